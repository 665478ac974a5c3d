"""Read and write the variables of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.integrity import unspread, with_checked_sample
from xr_extremes.inference.sector_curves import Combined
from xr_extremes.inference.statuses import status_attrs
from xr_extremes.inference.working_scale import to_working
from xr_extremes.models.model import Model
from xr_extremes.models.table import model_of
from xr_extremes.schema import (
    NODE,
    PER_SECTOR,
    SAMPLE_DIMS,
    SAMPLE_VARIABLES,
    SECTOR,
    Settings,
    cell_coords,
    kind_of,
    settings_of,
)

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
        return cls(unspread(data), settings_of(data))

    @property
    def model(self) -> Model:
        """The fitted model."""
        return model_of(self.settings)

    @property
    def coords(self) -> xr.Coordinates:
        """The coordinates of the cells."""
        return cell_coords(self.dataset, *self.core)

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

    @property
    def core(self) -> list[str]:
        """The dimensions that belong to one answer."""
        return [*([SECTOR] if self.settings.combined else []), *SAMPLE_DIMS, NODE]

    def parameters(self) -> dict[str, xr.Variable]:
        """The variables that `curve_of` needs."""
        settings, prefix = self.settings, PER_SECTOR if self.settings.combined else ""
        names = {
            role: name if name == "threshold" else prefix + name
            for role, name in parameter_names(self.model).items()
        }
        names |= {"power": "power"} if settings.power else {}
        names |= {name: name for name in trend_names(settings)}
        names |= {"factor": "factor"} if settings.combined else {}
        return {role: self.variable(name) for role, name in names.items()}

    @cached_property
    def _checked(self) -> xr.Dataset:
        return with_checked_sample(self.dataset)

    def sample(self) -> dict[str, xr.Variable]:
        """The variables of the sample."""
        if "value" not in self.dataset:
            raise ValueError(
                "This needs the sample behind the fit, and a fit made from parameters has none. "
                "Fit the record instead."
            )
        return {n: self._checked.variables[n] for n in SAMPLE_VARIABLES if n in self._checked}

    def inputs(self) -> dict[str, xr.Variable]:
        """The parameters, the sample, and all else that a refit needs."""
        prefix = PER_SECTOR if self.settings.combined else ""
        others = {"n": f"{prefix}n", "status": f"{prefix}status"}
        others |= {"depth": f"{prefix}depth"}
        others |= {name: name for name in ("shape_error", "given_shape", "trend_at", "trend_nodes")}
        found = {
            k: self.dataset.variables[name] for k, name in others.items() if name in self.dataset
        }
        return self.sample() | found | self.parameters()

    def require_plain(self, what: str) -> None:
        """Refuse a fit whose parameters are not simply those of its sample."""
        if self.settings.trend or self.settings.smoothed_from or self.settings.combined:
            raise ValueError(
                f"{what} needs a fit without a trend, whose sectors are not smoothed or combined."
            )


def parameter_names(model: Model) -> dict[str, str]:
    """The name in a fit of each array of a `Curve`."""
    return {
        "location": model.location,
        "scale": model.scale,
        "shape": model.shape,
        "rate": "rate",
    } | ({"depth": "depth"} if model.depth else {})


def trend_terms(settings: Settings) -> list[str]:
    """The names of a fit's trend coefficients."""
    degrees = dict(part.split("=") for part in settings.trend.split(",") if part)
    return [f"{name}_{i + 1}" for name, degree in degrees.items() for i in range(int(degree))]


def trend_names(settings: Settings) -> list[str]:
    """The variables that a trend adds to a fit."""
    return [*trend_terms(settings), "trend_origin"] if settings.trend else []


def polynomial(arrays: Arrays, name: str) -> tuple[np.ndarray, ...]:
    """The change of "mu" or "sigma" from the origin to `at`, and its t and t^2 terms there."""
    t = arrays["at"] - arrays["trend_origin"]
    linear, square = (arrays.get(f"{name}_{i}", np.zeros(t.shape)) for i in (1, 2))
    return t * (linear + t * square), linear + 2 * t * square, square


def single_curve(settings: Settings, arrays: Arrays) -> Curve:
    """The curve of each cell and sector on the working scale, from `Fitted.parameters`."""
    model, location, scale = model_of(settings), arrays["location"], arrays["scale"]
    if settings.trend:
        location, scale = (
            location + polynomial(arrays, "mu")[0],
            scale + polynomial(arrays, "sigma")[0],
        )
        scale = np.where(scale > 0, scale, np.nan)
    location = (
        to_working(settings, arrays, location) if model.over_threshold else settings.sign * location
    )
    return Curve(
        model,
        location,
        scale,
        arrays["shape"],
        arrays["rate"],
        arrays.get("depth") if model.depth else None,
    )


def curve_of(settings: Settings, arrays: Arrays) -> Curve | Combined:
    """The curve that gives the fit's levels, on the working scale."""
    curve = single_curve(settings, arrays)
    return (
        Combined(curve, arrays["factor"], settings.combined == "line")
        if settings.combined
        else curve
    )


def described(
    model: Model, by_role: Mapping[str, xr.Variable], source: Mapping[str, Any]
) -> dict[str, xr.Variable]:
    """The variables of a fit, with their names and attributes. `source` describes the data."""
    plain = {"units": source["units"]} if "units" in source else {}
    units = {"units": f"({source['units']})^power"} if plain and "power" in by_role else plain
    units = {"units": "1"} if model.logarithmic else units
    kept = {_SOURCE + key: value for key, value in source.items() if key != "grid_mapping"}
    mapping = {key: value for key, value in source.items() if key == "grid_mapping"}
    location = (
        {"long_name": "threshold", **plain}
        if model.over_threshold
        else {"long_name": "location", **units}
    )
    descriptions = {
        "location": (model.location, location),
        "scale": (model.scale, {"long_name": "scale", **units, **kept}),
        "shape": (model.shape, {"long_name": "shape", "units": "1"}),
        "rate": ("rate", {"long_name": "sample values per year", "units": "year-1"}),
        "power": ("power", {"long_name": "power to which the values were raised", "units": "1"}),
        "depth": (
            "depth",
            {"long_name": "-ln(chance that a step exceeds the threshold)", "units": "1"},
        ),
        "shape_error": (
            "shape_error",
            {"long_name": "standard error of the borrowed shape", "units": "1"},
        ),
        "factor": ("factor", {"long_name": "sectors that one storm tops", "units": "1"}),
        "n": ("n", {"long_name": "number of sample values", "units": "1", "nodata": 0}),
        "nll": ("nll", {"long_name": "negative log-likelihood", "units": "1"}),
        "status": ("status", status_attrs()),
    }
    return {
        name: xr.Variable(by_role[role].dims, by_role[role].data, {**attrs, **mapping})
        for role, (name, attrs) in descriptions.items()
        if role in by_role
    }
