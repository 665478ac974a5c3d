"""Where simulated fields have values, and in which units: those of a fit, or unit Frechet."""

from dataclasses import dataclass
from functools import partial, reduce
from operator import or_

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.arguments import read_at
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import At
from xr_extremes.inference.curve import LevelCurve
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
_WIDEST_LOG_RATE, _HALVINGS = 8.0, 46
# Relative, so that rounding never lets a year without a peak count as passing the threshold.
_SHORT_OF_THRESHOLD = 1e-9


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


def _threshold(curve: LevelCurve) -> np.ndarray:
    """The lowest level of each cell's curve, by bisection, as sectors and mixtures have several."""
    log_rate = np.zeros((len(curve.is_fitted), 1))
    for step in _WIDEST_LOG_RATE * 0.5 ** np.arange(_HALVINGS):
        has_level = ~np.isnan(curve.level(np.exp(log_rate)))
        log_rate += np.where(has_level, step, -step)
    lowest = curve.level(np.exp(log_rate - 2 * step))
    return np.asarray(lowest - _SHORT_OF_THRESHOLD * np.abs(lowest))


def _annual_extremes(kind: Kind, batch: Batch) -> Arrays:
    warn_of_short_years(batch)
    curve = kind.curve(batch)
    # A year stays within a level with the chance exp(-rate), and a field below z with exp(-1/z).
    level = curve.level(1 / batch["frechet"])
    calm = np.isnan(level) & ~np.isnan(batch["frechet"]) & curve.is_fitted[:, None]
    if calm.any():
        # NaN would pass for a masked place, and quantiles that skip it would come out too extreme.
        level = np.where(calm, _threshold(curve), level)
        warn(
            LevelWarning,
            f"Some simulated years of {kind.settings.subject} have no peak, and hold the threshold "
            f"because the fit says nothing of milder values. Counts and quantiles beyond the "
            f"threshold are right, but a mean is too extreme. For milder values too, simulate from "
            f"`fit.extremes.annual_gev()` or from a fit to annual maxima.",
        )
    level = batch.working.to_data(level)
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
        minima = self.fit.settings.sign < 0
        name = f"{label} simulated annual {'minimum' if minima else 'maximum'}".strip()
        return source | {"long_name": name, "minima": int(minima)}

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


def read_margins(like: Like, places: Places, at: At | None) -> Margins:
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
    fit.reserve(REALISATION, *conditions)
    return OfFit(places, fit, conditions)
