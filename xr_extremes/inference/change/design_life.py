"""The level that is passed with a given chance in a span of years (Rootzén and Katz 2013)."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy
from xr_extremes.inference.arguments import Numbers, number_axis
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.change.doubts import Doubt, below_threshold, report_results
from xr_extremes.inference.change.life import Life, read_life
from xr_extremes.inference.change.profile import SIDES, Profile, curve_of, interval_name
from xr_extremes.inference.change.summed_years import level_of_summed_rate
from xr_extremes.inference.climates import (
    ALL,
    ClimateLikelihood,
    climate_in,
)
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.climb import limit_of
from xr_extremes.inference.intervals.request import check_request
from xr_extremes.inference.intervals.run import BOUNDS
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.levels import return_level
from xr_extremes.inference.trend_times import Covariate
from xr_extremes.inference.trends.design import Design
from xr_extremes.schema import BOUND, PERIOD, result_order

CHANCE = "chance"
# Cells times years in a batch. The profile takes some twenty curves of each at once.
_BATCH_YEARS = 2**14
# A mean climate lowers a level by half the variance of the seasons, in scales. It is doubted if
# a fairly rare level moves by this many scales from one block to the next.
_SEASONAL, _RARE_VARIATE = 0.15, 3.0


def _read_years(start: object, end: object) -> np.ndarray:
    years = []
    for name, year in {"start": start, "end": end}.items():
        number = np.asarray(int(year) if isinstance(year, str) and year.isdecimal() else year)
        if number.ndim or number.dtype.kind not in "iuf" or not float(number).is_integer():
            raise ValueError(f"{name}={year!r} must be a whole calendar year, such as 2030.")
        years.append(int(number))
    if years[1] < years[0]:
        raise ValueError(
            f"end={end!r} lies before start={start!r}. Give the last year of the design life, "
            f"not its length."
        )
    return np.arange(years[0], years[1] + 1)


def _read_chances(chance: Numbers) -> xr.Variable:
    about = {"long_name": "chance of exceedance in the design life", "units": "1"}
    axis = number_axis(CHANCE, chance, CHANCE, about)
    if ((axis <= 0) | (axis >= 1)).any():
        raise ValueError(f"chance={chance!r} must lie between 0 and 1, such as 0.1 for 10%.")
    return axis


def _level(
    likelihood: ClimateLikelihood,
    climates: np.ndarray,
    exceedances: np.ndarray,
    theta: np.ndarray,
    cells: np.ndarray,
) -> np.ndarray:
    return level_of_summed_rate(curve_of(likelihood, climates, theta, cells), exceedances[cells])


def _hides_seasons(
    likelihood: ClimateLikelihood, batch: Batch, years: np.ndarray | None
) -> np.ndarray:
    """Whether the fitted blocks of one year differ too much for their mean climate to serve."""
    design = Design.of(batch.settings)
    if years is None or design.saved("trend_at", design.covariates[0]) not in batch.arrays:
        return np.zeros(len(likelihood.theta), bool)
    blocks = likelihood.curve(likelihood.theta, design.stacked(batch.arrays, "trend_at"), ALL)
    rare = blocks.at(np.array([_RARE_VARIATE]))[..., 0]
    steps = (np.diff(rare, axis=1) / blocks.scale[:, 1:])[:, np.diff(years) == 0]
    return np.asarray(np.nansum(steps**2, axis=1) > _SEASONAL**2 * np.isfinite(steps).sum(axis=1))


def _levels_of_cells(kind: Kind, life: Life, ci: float | None, lazy: bool, batch: Batch) -> Arrays:
    likelihood, climates = kind.climate_likelihood(batch), climate_in(batch, life.argument)
    theta = likelihood.theta
    given = np.isfinite(theta.sum(axis=1) + climates.sum(axis=(1, 2)))
    asked = given & likelihood.curve(theta, climates, ALL).is_fitted.all(axis=1)
    # A curve gives the rate of a whole year, also where its climate holds for a part of one.
    exceedances = -np.log1p(-batch[CHANCE]) * life.stretches_a_year
    level = partial(_level, likelihood, climates, exceedances)
    found = [np.where(asked, level(theta, np.arange(len(theta))), np.nan)]
    if ci is not None:
        profile = Profile.of(likelihood, kind.model, ci)
        region = profile.region_for(level)
        cells = region.cells[asked[region.cells]]
        limits = [profile.level_bound(level, s, limit_of(region, level, s, cells)) for s in SIDES]
        found += limits[:: int(kind.settings.sign)]
    levels = batch.working.to_data(np.stack(found, axis=1))
    doubts = (
        Doubt.NO_SCALE * (given & ~asked)
        | Doubt.BELOW_THRESHOLD * below_threshold(batch, levels[:, 0])
        | Doubt.NO_BOUNDS * (asked & np.isnan(levels).any(axis=1))
        | Doubt.SEASONS * (asked & _hides_seasons(likelihood, batch, life.averaged))
    )
    if lazy:
        report_results(kind.settings, doubts, counted=False)
    return {"level": levels, "doubts": doubts}


def _with_trend(fit: Fitted, life: Life, chances: xr.Variable, ci: float | None) -> xr.DataArray:
    fit.reserve(life.argument)
    inputs = fit.kind.interval_inputs(fit) | life.climates | {CHANCE: chances}
    inputs.pop("time", None)  # the likelihood has no use for it
    lazy = any(map(is_lazy, inputs.values()))
    outputs: Outputs = {"level": ({BOUND: len(BOUNDS) if ci else 1}, float), "doubts": ({}, int)}
    stretches = max(one.sizes.get(life.argument, 1) for one in life.climates.values())
    of_cells = partial(_levels_of_cells, fit.kind, replace(life, climates={}), ci, lazy)
    cells = max(_BATCH_YEARS // stretches, 1)
    found = fit.map(of_cells, inputs, outputs, [*fit.core, life.argument], cells)
    if not lazy:
        report_results(fit.settings, found["doubts"].values, counted=True)
    levels = xr.DataArray(
        result_order(found["level"]).transpose(*chances.dims, ...),
        fit.coords,
        name=fit.settings.variable or None,
        attrs=fit.source_attrs | fit.settings.attrs(),
    )
    if ci is None:
        return levels.isel({BOUND: 0})
    return levels.assign_coords({BOUND: BOUNDS}).assign_attrs(ci=ci, interval=interval_name(fit))


def _steady(fit: Fitted, years: int, chances: xr.Variable, ci: float | None) -> xr.DataArray:
    """All years are alike, so it is the return level that has its share of the exceedances."""
    periods = fit.model.period(-np.log1p(-chances.values) / years)
    levels = return_level(fit, periods, ci).drop_vars(PERIOD)
    return levels.rename({PERIOD: CHANCE}) if chances.ndim else levels


def design_life_level(
    fit: Fitted,
    start: int,
    end: int,
    chance: Numbers,
    ci: float | None = None,
    covariate: Covariate | None = None,
) -> xr.DataArray:
    """The level that is passed at least once from `start` to `end`, both included, by `chance`."""
    years, chances = _read_years(start, end), _read_chances(chance)
    if ci is not None:
        check_request(ci, 0, None)
        fit.reserve(BOUND)
    fit.reserve(CHANCE)
    if covariate is not None and not fit.settings.covariate:
        raise ValueError(
            f"covariate= gives the future of the covariate of a trend, and the fit of "
            f"{fit.settings.subject} has none. Leave it out, or give covariate= to the fit too."
        )
    if fit.kind.takes_at:
        levels = _with_trend(fit, read_life(fit, years, covariate), chances, ci)
    else:
        levels = _steady(fit, years.size, chances, ci)
    label = fit.source_attrs.get("long_name") or fit.settings.variable
    return levels.assign_coords({CHANCE: chances}).assign_attrs(
        long_name=f"{label} design life level".strip(),
        design_life_start=int(years[0]),
        design_life_end=int(years[-1]),
    )
