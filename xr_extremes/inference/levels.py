"""Return levels and return periods of a fit."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy, map_cells, matched
from xr_extremes.errors import choose
from xr_extremes.inference.fitted import Fitted, curve_of
from xr_extremes.inference.intervals.request import Request, check_request
from xr_extremes.inference.intervals.table import (
    BOUNDS,
    INTERVALS,
    TARGET,
    choose_interval,
    run_interval,
    with_estimate,
)
from xr_extremes.inference.working_scale import to_data, to_working
from xr_extremes.record.read import plain
from xr_extremes.schema import BOUND, PERIOD, Settings, only, refuse_taken, result_order
from xr_extremes.warning import IntervalWarning, LevelWarning, warn


def number_axis(argument: str, given: Any, dim: str, attrs: dict[str, Any]) -> xr.Variable:
    """A number or a list of numbers, as a coordinate: scalar, or along `dim`."""
    values = np.array(given)
    if values.dtype.kind not in "iuf" or values.ndim > 1 or not values.size:
        raise ValueError(f"{argument}={given!r} must be a number, or a list of numbers.")
    if not np.isfinite(values).all():
        raise ValueError(f"{argument}={given!r} must be finite.")
    return xr.Variable((dim,) * values.ndim, values, attrs)


def read_periods(periods: Any) -> xr.Variable:
    """Return periods as a coordinate."""
    axis = number_axis("periods", periods, PERIOD, {"long_name": "return period", "units": "year"})
    if (axis <= 0).any():
        raise ValueError(f"periods={periods!r} must be positive numbers of years.")
    return axis


def _report_short(settings: Settings, lost: int, *, counted: bool) -> None:
    if lost:
        warn(
            LevelWarning,
            f"{lost if counted else 'Some'} levels of {settings.subject} are NaN because their "
            f"return period is too short: they lie below the threshold. Ask for longer periods, "
            f"or take more peaks.",
        )


def _levels(settings: Settings, rates: np.ndarray, lazy: bool, arrays: Arrays) -> Arrays:
    curve = curve_of(settings, arrays)
    level = to_data(settings, arrays, curve.level(rates))
    short = np.isnan(level).sum(axis=1) * curve.is_fitted
    _report_short(settings, lazy and short.any(), counted=False)
    return {"level": level, "short": short}


def _when(fit: Fitted, at: Any) -> dict[str, xr.Variable]:
    """The times or covariate values at which a fit with a trend is evaluated."""
    name = fit.settings.covariate or "year"
    if bool(fit.settings.trend) != (at is not None):
        raise ValueError(
            f"With a trend, results depend on the {name}: choose one or more with at=."
            if at is None
            else "at= applies to a fit with trend= only. Leave it out."
        )
    if at is None:
        return {}
    refuse_taken(["at"], fit.coords, fit.dataset.dims)
    return {"at": number_axis("at", at, "at", {"long_name": name})}


def check_level_options(periods: Any, ci: Any, interval: Any, seed: Any, replicates: Any) -> None:
    """Refuse what can be refused before the record is read."""
    read_periods(periods)
    if ci is not None:
        check_request(ci, seed, replicates)
    elif interval is not None or replicates is not None:
        raise ValueError("interval= and replicates= need a confidence level, such as ci=0.95.")
    if interval is not None:
        choose("interval", interval, INTERVALS)


def return_level(
    fit: Fitted,
    periods: Any,
    ci: float | None = None,
    interval: str | None = None,
    seed: int = 0,
    replicates: int | None = None,
    at: Any = None,
    strict: bool = True,
) -> xr.DataArray:
    """The level of each return period; if `strict`, an error when all lie below the threshold."""
    axis = read_periods(periods)
    years = np.atleast_1d(axis.values).astype(float)
    if fit.model.annual_chance and years.min() <= 1:
        raise ValueError(
            f"A return period of {years.min():g} years is too short for dist={fit.model.name!r}: "
            f"it is 1/(the chance per year), so it must exceed 1 year."
        )
    refuse_taken([PERIOD], fit.coords, fit.dataset.dims)
    when, rates = _when(fit, at), fit.model.exceedance_rate(years)
    inputs = fit.parameters() | when
    lazy = any(map(is_lazy, inputs.values()))
    found = map_cells(
        partial(_levels, fit.settings, rates, lazy),
        inputs,
        {"level": ({PERIOD: years.size}, float), "short": ({}, int)},
        fit.core,
    )
    levels = result_order(found["level"])
    if not lazy and (lost := int(found["short"].values.sum())):
        if strict and np.isnan(levels.values).all():
            raise ValueError(
                f"A return period of {years.max():g} years is too short for the peaks of "
                f"{fit.settings.subject}: its level lies below the threshold. It must exceed "
                f"1/rate; ask for a longer one, or take more peaks."
            )
        _report_short(fit.settings, lost, counted=True)
    source = fit.source_attrs
    label = source.get("long_name") or fit.settings.variable
    attrs = source | {"long_name": f"{label} return level".strip()} | fit.settings.attrs()
    coords = {PERIOD: axis} | when
    if ci is not None:
        refuse_taken([BOUND], fit.coords, fit.dataset.dims)
        inputs = fit.inputs() | when
        name = choose_interval(fit, interval, True, replicates)
        request = Request(fit.settings, ci, rates, seed, replicates or 1000)
        bounds = run_interval(fit, INTERVALS[name], request, inputs)["bounds"]
        bounds = xr.Variable([PERIOD if dim == TARGET else dim for dim in bounds.dims], bounds.data)
        levels = result_order(with_estimate(levels, bounds))
        if not lazy and (
            unbounded := int((levels.isnull().any(BOUND) & levels[:, 0].notnull()).sum())
        ):
            warn(
                IntervalWarning,
                f"{unbounded} levels of {fit.settings.subject} have NaN bounds: none was found.",
            )
        coords[BOUND] = xr.Variable(BOUND, BOUNDS)
        attrs |= {"ci": ci, "interval": name}
    return xr.DataArray(
        levels if axis.ndim else levels[0],
        fit.coords.assign(coords),
        name=fit.settings.variable or None,
        attrs=attrs,
    )


def _periods(settings: Settings, arrays: Arrays) -> Arrays:
    curve = curve_of(settings, arrays)
    rate = curve.exceedance_rate(to_working(settings, arrays, arrays["level"])[:, None])[:, 0]
    if (np.isnan(rate) & curve.is_fitted & ~np.isnan(arrays["level"])).any():
        warn(
            LevelWarning,
            f"Some levels lie below the threshold of {settings.subject}, where the fit says "
            f"nothing, so their period is NaN. Use a lower threshold for those.",
        )
    return {"period": curve.model.period(rate)}


def return_period(fit: Fitted, level: Any, at: Any = None) -> xr.DataArray:
    """The return period of each level, in years."""
    source = fit.source_attrs
    if isinstance(level, xr.Dataset):
        level = level[choose("level", fit.settings.variable, map(str, level), " in that Dataset")]
    if isinstance(level, xr.DataArray):
        if plain(level) is not level:
            raise ValueError("level= is a pint quantity. Give plain numbers in the data's units.")
        level = matched("level", level, fit.dataset)
    else:
        refuse_taken(["return_level"], fit.coords, fit.dataset.dims)
        units = only(source, "units")
        axis = number_axis("level", level, "return_level", units)
        level = xr.DataArray(axis, {"return_level": axis})
    when = _when(fit, at)
    inputs = {"level": level.variable.to_base_variable(), **fit.parameters(), **when}
    found = map_cells(partial(_periods, fit.settings), inputs, {"period": ({}, float)}, fit.core)
    periods = result_order(found["period"])
    own = {name: coord for name, coord in level.coords.items() if name not in fit.coords}
    mapping = only(source, "grid_mapping")
    attrs = {"long_name": "return period", "units": "year", **mapping, **fit.settings.attrs()}
    result = xr.DataArray(periods, fit.coords, name=fit.settings.variable or None, attrs=attrs)
    return result.assign_coords({name: coord.variable for name, coord in own.items()} | when)
