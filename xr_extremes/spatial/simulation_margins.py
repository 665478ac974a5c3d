"""Where simulated fields have values, and in which units: those of a fit, or unit Frechet."""

from dataclasses import dataclass
from functools import partial, reduce
from operator import or_

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.arguments import Numbers, read_at
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.negative_lows import count_negative, report_negative, watched_sample
from xr_extremes.inference.short_records import warn_of_short_years, years_to_watch
from xr_extremes.record.values import masked_numbers
from xr_extremes.schema import kind_of
from xr_extremes.spatial.places import Like, Places
from xr_extremes.units import plain
from xr_extremes.warning import LevelWarning, warn

REALISATION = "realisation"


def _at_each_place(found: xr.Variable, places: Places) -> xr.Variable:
    return found.any([dim for dim in found.dims if dim not in places.sizes])


@dataclass(frozen=True)
class UnitFrechet:
    """The fields as they are simulated."""

    places: Places

    name = "unit_frechet"

    @property
    def attrs(self) -> dict[str, object]:
        """Those of the result."""
        return {"long_name": "simulated maximum on the unit Frechet scale", "units": "1"}

    @property
    def conditions(self) -> dict[str, xr.Variable]:
        """It has none."""
        return {}

    def present(self) -> xr.Variable:
        """The places at which any variable ever has a value."""
        data = self.places.data
        if kind_of(data) == "sample":  # a site may be observed and have no peak
            return _at_each_place(data.variables["coverage"] > 0, self.places)
        spanning = [
            plain(one) for one in data.data_vars.values() if set(self.places.sizes) <= set(one.dims)
        ]
        found = [
            _at_each_place(masked_numbers(one).notnull(), self.places)
            for one in spanning
            if one.dtype.kind in "iuf" and one.size
        ]
        return reduce(or_, found) if found else xr.Variable((), True)

    def of(self, frechet: xr.Variable) -> xr.Variable:
        """The fields in these margins."""
        return frechet


def _is_fitted(kind: Kind, batch: Batch) -> Arrays:
    return {"fitted": kind.curve(batch).is_fitted}


def _annual_extremes(kind: Kind, batch: Batch) -> Arrays:
    warn_of_short_years(batch)
    curve = kind.curve(batch)
    # A year stays within a level with the chance exp(-rate), and a field below z with exp(-1/z).
    level = batch.working.to_data(curve.level(1 / batch["frechet"]))
    if (np.isnan(level) & ~np.isnan(batch["frechet"]) & curve.is_fitted[:, None]).any():
        warn(
            LevelWarning,
            f"Some simulated years of {kind.settings.subject} are NaN, as they have no peak beyond "
            f"the threshold and the fit says nothing of milder values. Counts of years past a level "
            f"beyond the threshold are right, but a mean or quantile that skips NaN is too "
            f"extreme. For a value in every year, simulate from `fit.extremes.annual_gev()` or "
            f"from a fit to annual maxima.",
        )
    if "value" in batch.arrays:
        signs = count_negative(batch["value"], level)
        report_negative(kind.settings, signs["crosses"], signs["overshoots"], counted=False)
    return {"level": level}


@dataclass(frozen=True)
class OfFit:
    """Each field as one year's extremes, in the units of the data."""

    places: Places
    fit: Fitted
    conditions: dict[str, xr.Variable]

    @property
    def name(self) -> str | None:
        """That of the fitted variable."""
        return self.fit.settings.variable or None

    @property
    def attrs(self) -> dict[str, object]:
        """Those of the result."""
        source = self.fit.source_attrs
        label = source.get("long_name") or self.fit.settings.variable
        extreme = "maximum" if self.fit.settings.sign > 0 else "minimum"
        return source | {"long_name": f"{label} simulated annual {extreme}".strip()}

    def present(self) -> xr.Variable:
        """The places that have a fit."""
        inputs = self.fit.parameters() | self.conditions
        found = self.fit.map(partial(_is_fitted, self.fit.kind), inputs, {"fitted": ({}, bool)})
        return _at_each_place(found["fitted"], self.places)

    def of(self, frechet: xr.Variable) -> xr.Variable:
        """The fields in these margins."""
        fit = self.fit
        inputs = {"frechet": frechet} | fit.parameters() | self.conditions
        inputs |= watched_sample(fit) | years_to_watch(fit)
        outputs = {"level": ({REALISATION: frechet.sizes[REALISATION]}, float)}
        core = [*fit.core, REALISATION]
        return fit.map(partial(_annual_extremes, fit.kind), inputs, outputs, core)["level"]


Margins = UnitFrechet | OfFit


def read_margins(like: Like, places: Places, at: Numbers | None) -> Margins:
    """The margins that `like` asks for."""
    if not isinstance(like, xr.Dataset) or kind_of(like) != "fit":
        if at is not None:
            raise ValueError("at= needs a fit with a trend as like=. Pass one, or leave at= out.")
        return UnitFrechet(places)
    fit = Fitted.of(like)
    cells = {dim: size for one in fit.parameters().values() for dim, size in one.sizes.items()}
    for dim, size in cells.items():
        if size > 1 and dim not in (*places.sizes, *fit.core):
            raise ValueError(
                f"The fit has the dimension {dim!r}, and the model does not say how extremes hang "
                f"together along it. Select one, as with `.isel({dim}=0)`; for all direction "
                f"sectors at once, use `.extremes.combine_sectors()`."
            )
    conditions = fit.kind.conditions(read_at(at, fit.dataset))
    fit.reserve(*conditions)
    return OfFit(places, fit, conditions)
