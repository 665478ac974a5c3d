"""Return levels of a fit."""

from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells
from xr_extremes.errors import choose
from xr_extremes.inference.arguments import Numbers, read_at, read_periods
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import At
from xr_extremes.inference.doubts.crossing import watch_crossing
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.request import REPLICATES, Request, check_request
from xr_extremes.inference.intervals.run import (
    BOUNDS,
    INTERVAL_NAMES,
    TARGET,
    choose_interval,
    run_interval,
    with_estimate,
)
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.negative_lows import count_negative, report_negative, watched_sample
from xr_extremes.inference.recorded_threshold import threshold_attrs
from xr_extremes.inference.short_records import warn_of_short_years, years_to_watch
from xr_extremes.inference.trends.support import threshold_to_watch, warn_of_unsupported
from xr_extremes.schema import BOUND, PERIOD, result_order
from xr_extremes.warning import IntervalWarning, LevelWarning, warn


def check_level_options(
    periods: Numbers, ci: float | None, interval: str | None, seed: int, replicates: int | None
) -> None:
    """Refuse what can be refused before the record is read."""
    read_periods(periods)
    check_interval_options(ci, interval, seed, replicates)


def check_interval_options(
    ci: float | None, interval: str | None, seed: int, replicates: int | None
) -> None:
    """Refuse options of an interval that no fit can meet."""
    if ci is not None:
        check_request(ci, seed, replicates)
    elif interval is not None or replicates is not None:
        raise ValueError("interval= and replicates= need a confidence level, such as ci=0.95.")
    if interval is not None:
        choose("interval", interval, INTERVAL_NAMES)


def read_conditions(fit: Fitted, at: At | None) -> dict[str, xr.Variable]:
    """The coordinates that `at` stands for."""
    conditions = fit.kind.conditions(read_at(at, fit.dataset))
    fit.reserve(*conditions)
    return conditions


def _report_lost(kind: Kind, count: int | str) -> None:
    cause = (
        "their return period is too short: they lie below the threshold. Ask for longer periods, "
        "or take more peaks"
        if kind.model.over_threshold
        else "the parameters give none. Check that these are in the range of the model"
    )
    warn(LevelWarning, f"{count} levels of {kind.settings.subject} are NaN because {cause}.")


def _levels_of_cells(kind: Kind, target: Levels, lazy: bool, batch: Batch) -> Arrays:
    warn_of_short_years(batch)
    curve = kind.curve(batch)
    level = batch.working.to_data(target.of(curve))
    if kind.takes_at:
        warn_of_unsupported(batch, curve, level)
    short = np.isnan(level).sum(axis=1) * curve.is_fitted
    if lazy and short.any():
        _report_lost(kind, "Some")
    signs = count_negative(batch["value"], level) if "value" in batch.arrays else {}
    if lazy and signs:
        report_negative(kind.settings, signs["crosses"], signs["overshoots"], counted=False)
    return {"level": level, "short": short, **signs}


def _estimates(
    fit: Fitted, years: np.ndarray, conditions: dict[str, xr.Variable], strict: bool
) -> xr.Variable:
    """The levels along `PERIOD`, with a word on those that lie below a threshold or zero."""
    watched, target = watched_sample(fit), Levels(fit.model.exceedance_rate(years))
    inputs = fit.parameters() | conditions | watched | years_to_watch(fit) | threshold_to_watch(fit)
    lazy = any(map(is_lazy, inputs.values()))
    outputs: Outputs = {"level": ({PERIOD: years.size}, float), "short": ({}, int)}
    if watched:
        outputs = {**outputs, "crosses": ({}, bool), "overshoots": ({}, bool)}
    found = fit.map(partial(_levels_of_cells, fit.kind, target, lazy), inputs, outputs)
    if watched and not lazy:
        signs = found["crosses"].values, found["overshoots"].values
        report_negative(fit.settings, *signs, counted=True)
    if not lazy and (lost := int(found["short"].values.sum())):
        if strict and fit.model.over_threshold and np.isnan(found["level"].values).all():
            raise ValueError(
                f"A return period of {years.max():g} years is too short for the peaks of "
                f"{fit.settings.subject}: its level lies below the threshold. It must exceed "
                f"1/rate; ask for a longer one, or take more peaks."
            )
        _report_lost(fit.kind, lost)
    return result_order(found["level"])


def _report_unbounded(subject: str, count: int | str) -> None:
    warn(IntervalWarning, f"{count} levels of {subject} have NaN bounds: none was found.")


def _watched_sides(subject: str, arrays: Arrays) -> Arrays:
    if (np.isnan(arrays["sides"]).any(axis=-1) & ~np.isnan(arrays["level"])).any():
        _report_unbounded(subject, "Some")
    return {"sides": arrays["sides"]}


def _bounded(fit: Fitted, levels: xr.Variable, sides: xr.Variable) -> xr.Variable:
    """The levels and their bounds along `BOUND`, with a word on those that have none."""
    sides = xr.Variable([PERIOD if dim == TARGET else dim for dim in sides.dims], sides.data)
    subject = fit.settings.subject
    if is_lazy(levels) or is_lazy(sides):
        inputs, watch = {"level": levels, "sides": sides}, partial(_watched_sides, subject)
        sides = map_cells(watch, inputs, {"sides": ({BOUND: 2}, float)}, [BOUND])["sides"]
    elif count := int((sides.isnull().any(BOUND) & levels.notnull()).sum()):
        _report_unbounded(subject, count)
    return result_order(with_estimate(levels, sides))


def return_level(
    fit: Fitted,
    periods: Numbers,
    ci: float | None = None,
    interval: str | None = None,
    seed: int = 0,
    replicates: int | None = None,
    at: At | None = None,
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
    fit.reserve(PERIOD)
    conditions = read_conditions(fit, at)
    levels = watch_crossing(fit, _estimates(fit, years, conditions, strict), years)
    source = fit.source_attrs
    label = source.get("long_name") or fit.settings.variable
    attrs = source | {"long_name": f"{label} return level".strip()} | fit.settings.attrs()
    attrs |= threshold_attrs(fit) if strict else {}  # scans join the levels of many thresholds
    coords = {PERIOD: axis} | conditions
    if ci is not None:
        fit.reserve(BOUND)
        target = Levels(fit.model.exceedance_rate(years))
        chosen = choose_interval(fit, interval, target, replicates)
        request = Request(fit.kind, target, ci, seed, replicates or REPLICATES)
        levels = _bounded(fit, levels, run_interval(fit, chosen, request, conditions).sides)
        coords[BOUND] = xr.Variable(BOUND, BOUNDS)
        attrs |= {"ci": ci, "interval": chosen.name}
    return xr.DataArray(
        levels if axis.ndim else levels[0],
        fit.coords.assign(coords),
        name=fit.settings.variable or None,
        attrs=attrs,
    )
