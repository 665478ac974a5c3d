"""Return periods of a fit."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells, matched
from xr_extremes.errors import choose
from xr_extremes.inference.arguments import Numbers, number_axis
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import At
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.inversion import rate_bounds
from xr_extremes.inference.intervals.request import REPLICATES, Interval, Request
from xr_extremes.inference.intervals.run import (
    BOUNDS,
    TARGET,
    choose_interval,
    with_estimate,
)
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.levels import read_conditions
from xr_extremes.inference.short_records import warn_of_short_years, years_to_watch
from xr_extremes.inference.trends.design import Design
from xr_extremes.inference.trends.requests import value_role
from xr_extremes.inference.trends.support import threshold_to_watch, warn_of_unsupported
from xr_extremes.schema import BOUND, SAMPLE_DIMS, only, result_order
from xr_extremes.units import Converted, Units, array_in, numbers_in
from xr_extremes.warning import IntervalWarning, LevelWarning, warn

# A level is far outside a fit at this many times the rise between the levels of these periods.
_FAR_RISES, _PROBED_YEARS = 10, (10.0, 100.0)
# The dimension of a list of levels.
_LEVELS = "return_level"


def _warn_if_far(kind: Kind, converted: Converted, batch: Batch) -> None:
    """Warn if most levels lie far outside the fit, and did not before they were converted."""
    target = Levels(kind.model.exceedance_rate(np.array(_PROBED_YEARS)))
    usual, rare = batch.working.to_data(target.of(kind.curve(batch))).T
    level, reach = batch["level"], _FAR_RISES * np.abs(rare - usual)
    after, before = np.abs(level - usual), np.abs(converted.undone(level) - usual)
    if 2 * ((after > reach) & (2 * before < reach)).sum() > np.isfinite(after).sum():
        converted.warn_of_label(kind.settings.subject)


def _periods_of_cells(kind: Kind, converted: Converted | None, batch: Batch) -> Arrays:
    warn_of_short_years(batch)
    if converted:
        _warn_if_far(kind, converted, batch)
    curve, rate = kind.curve(batch), kind.exceedance_rate(batch, batch["level"])
    if kind.takes_at:
        warn_of_unsupported(batch, curve, batch["level"][:, None])
    if (np.isnan(rate) & curve.is_fitted & ~np.isnan(batch["level"])).any():
        side, other = ("above", "higher") if kind.settings.minima else ("below", "lower")
        warn(
            LevelWarning,
            f"Some levels lie {side} the threshold of {kind.settings.subject}, where the fit says "
            f"nothing, so their period is NaN. Use a {other} threshold for those.",
        )
    return {"period": curve.model.period(rate), "rate": rate}


def _of_variable(fit: Fitted, level: Numbers | xr.DataArray | xr.Dataset) -> Numbers | xr.DataArray:
    if isinstance(level, xr.Dataset):
        return level[choose("level", fit.settings.variable, map(str, level), " in that Dataset")]
    return level


def read_level(fit: Fitted, level: Numbers | xr.DataArray | xr.Dataset) -> xr.DataArray:
    """Levels in the units of the fit, on its cells."""
    level = _of_variable(fit, level)
    if isinstance(level, xr.DataArray):
        # The climate in which the level was found would pass for that of the answer.
        stale = [value_role("at", name) for name in Design.of(fit.settings).covariates if name]
        level = level.drop_vars(stale, errors="ignore")
        return matched("level", array_in("level", level, Units.of(fit.source_attrs)), fit.dataset)
    level = numbers_in("level", level, Units.of(fit.source_attrs))
    fit.reserve(_LEVELS)
    axis = number_axis("level", level, _LEVELS, only(fit.source_attrs, "units"))
    return xr.DataArray(axis, {_LEVELS: axis})


def _report_unbounded(subject: str, count: int | str) -> None:
    warn(IntervalWarning, f"{count} periods of {subject} have NaN bounds: none was found.")


def _ordered_sides(kind: Kind, lazy: bool, arrays: Arrays) -> Arrays:
    """The periods of the bounds of a rate, on either side of the estimate."""
    period, (lower, upper) = arrays["period"], kind.model.period(arrays["rates"]).T
    sides = np.stack([np.minimum(lower, period), np.maximum(upper, period)], axis=-1)
    missing = np.isnan(sides).any(axis=-1) & ~np.isnan(period)
    if lazy and missing.any():
        _report_unbounded(kind.settings.subject, "Some")
    return {"sides": sides, "missing": missing}


def _renamed(variable: xr.Variable, names: Mapping[str, str]) -> xr.Variable:
    return xr.Variable([names.get(str(dim), dim) for dim in variable.dims], variable.data)


def _along_target(variable: xr.Variable, shared: bool) -> xr.Variable:
    if shared:
        return _renamed(variable, {_LEVELS: TARGET})
    return variable.set_dims((TARGET, *variable.dims))


def _bounded(
    fit: Fitted,
    interval: Interval,
    request: Request,
    found: dict[str, xr.Variable],
    conditions: dict[str, xr.Variable],
) -> xr.Variable:
    """The periods and their bounds along `BOUND`, with a word on those that have none."""
    # Listed levels share one bootstrap. Otherwise each is a cell, whose search can end by itself.
    shared = interval.resamples and _LEVELS in set(found["level"].dims) - set(fit.dataset.dims)
    level, rate = (_along_target(found[role], shared) for role in ("level", "rate"))
    rates = rate_bounds(fit, interval, request, level, rate, conditions)
    rates = _renamed(rates, {TARGET: _LEVELS}) if shared else rates.isel({TARGET: 0})
    inputs, lazy = {"period": found["period"], "rates": rates}, is_lazy(rates)
    outputs: Outputs = {"sides": ({BOUND: 2}, float), "missing": ({}, bool)}
    ordered = map_cells(partial(_ordered_sides, fit.kind, lazy), inputs, outputs, [BOUND])
    if not lazy and (count := int(ordered["missing"].sum())):
        _report_unbounded(fit.settings.subject, count)
    return with_estimate(found["period"], ordered["sides"])


def _refuse_bounded(levels: xr.DataArray) -> None:
    if BOUND in levels.dims:
        raise ValueError(
            "level= has the dimension 'bound', and ci= would add another. Pass "
            "`level.sel(bound='estimate')` for the interval of its period, or leave ci= out for "
            "the period of each bound."
        )


def return_period(
    fit: Fitted,
    level: Numbers | xr.DataArray | xr.Dataset,
    at: At | None = None,
    ci: float | None = None,
    interval: str | None = None,
    seed: int = 0,
    replicates: int | None = None,
) -> xr.DataArray:
    """The return period of each level, in years."""
    level = _of_variable(fit, level)
    converted = Converted.of("level", level, Units.of(fit.source_attrs))
    levels, conditions = read_level(fit, level), read_conditions(fit, at)
    # Levels along the sample, such as the fit's own values, each get their own answer.
    aliases = {dim: f"{dim} of level" for dim in SAMPLE_DIMS}
    asked = _renamed(levels.variable, aliases)
    inputs = {"level": asked, **fit.parameters(), **conditions}
    inputs |= years_to_watch(fit) | threshold_to_watch(fit)
    outputs: Outputs = {"period": ({}, float), "rate": ({}, float)}
    found = fit.map(partial(_periods_of_cells, fit.kind, converted), inputs, outputs)
    mapping = only(fit.source_attrs, "grid_mapping")
    attrs = {"long_name": "return period", "units": "year", **mapping, **fit.settings.attrs()}
    own = {name: coord.variable for name, coord in levels.coords.items() if name not in fit.coords}
    years = found["period"]
    if ci is not None:
        _refuse_bounded(levels)
        fit.reserve(BOUND)
        # The search puts in the rates; any will do to choose the interval.
        target = Levels(np.ones(1))
        chosen = choose_interval(fit, interval, target, replicates)
        request = Request(fit.kind, target, ci, seed, replicates or REPLICATES)
        years = _bounded(fit, chosen, request, found | {"level": inputs["level"]}, conditions)
        own[BOUND] = xr.Variable(BOUND, BOUNDS)
        attrs |= {"ci": ci, "interval": chosen.name}
    name = fit.settings.variable or None
    years = _renamed(years, {alias: dim for dim, alias in aliases.items()})
    periods = xr.DataArray(result_order(years), fit.coords, name=name, attrs=attrs)
    return periods.assign_coords(own | conditions)
