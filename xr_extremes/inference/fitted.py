"""Read and write the variables of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.statuses import status_attrs
from xr_extremes.models.model import Model
from xr_extremes.models.table import model_of
from xr_extremes.schema import SAMPLE_DIMS, Settings, cell_coords, kind_of, settings_of

# Where a fit's scale parameter keeps what levels need to know of the fitted variable.
_SOURCE = "source_"


@dataclass(frozen=True)
class Fitted:
    """A fit, with its settings read."""

    dataset: xr.Dataset
    settings: Settings

    @classmethod
    def of(cls, data: xr.Dataset | xr.DataArray) -> "Fitted":
        """Read a fit."""
        if not isinstance(data, xr.Dataset) or kind_of(data) != "fit":
            raise ValueError("This needs a fit. Call it on the result of `.extremes.fit(...)`.")
        return cls(data, settings_of(data))

    @property
    def model(self) -> Model:
        """The fitted model."""
        return model_of(self.settings)

    @property
    def coords(self) -> xr.Coordinates:
        """The coordinates of the cells."""
        return cell_coords(self.dataset, *SAMPLE_DIMS)

    @property
    def source_attrs(self) -> dict[str, Any]:
        """The units, names and grid mapping of the fitted variable."""
        scale = self.variable(self.model.scale)
        attrs = {
            k.removeprefix(_SOURCE): v for k, v in scale.attrs.items() if k.startswith(_SOURCE)
        }
        if mapping := scale.attrs.get("grid_mapping") or scale.encoding.get("grid_mapping"):
            attrs["grid_mapping"] = mapping
        return attrs

    def variable(self, name: str) -> xr.Variable:
        """A variable that the fit must have."""
        if name not in self.dataset:
            raise ValueError(
                f"The fit of {self.settings.subject} has lost its variable {name!r}, which is "
                f"needed here. Use the whole Dataset that `.extremes.fit` gave."
            )
        return self.dataset.variables[name]

    def parameters(self) -> dict[str, xr.Variable]:
        """The variables that `curve_of` needs."""
        model = self.model
        names = {"location": model.location, "scale": model.scale, "shape": model.shape}
        return {role: self.variable(name) for role, name in (names | {"rate": "rate"}).items()}


def curve_of(settings: Settings, arrays: Arrays) -> Curve:
    """The curve of maxima, from the values of `Fitted.parameters`."""
    location = settings.sign * arrays["location"]
    return Curve(model_of(settings), location, arrays["scale"], arrays["shape"], arrays["rate"])


def described(
    model: Model, by_role: Mapping[str, xr.Variable], source: Mapping[str, Any]
) -> dict[str, xr.Variable]:
    """The variables of a fit, with their names and attributes. `source` describes the data."""
    units = {"units": source["units"]} if "units" in source else {}
    kept = {_SOURCE + key: value for key, value in source.items() if key != "grid_mapping"}
    mapping = {key: value for key, value in source.items() if key == "grid_mapping"}
    descriptions = {
        "location": (model.location, {"long_name": "location", **units}),
        "scale": (model.scale, {"long_name": "scale", **units, **kept}),
        "shape": (model.shape, {"long_name": "shape", "units": "1"}),
        "rate": ("rate", {"long_name": "sample values per year", "units": "year-1"}),
        "n": ("n", {"long_name": "number of sample values", "units": "1"}),
        "nll": ("nll", {"long_name": "negative log-likelihood", "units": "1"}),
        "status": ("status", status_attrs()),
    }
    return {
        name: xr.Variable(by_role[role].dims, by_role[role].data, {**attrs, **mapping})
        for role, (name, attrs) in descriptions.items()
        if role in by_role
    }
