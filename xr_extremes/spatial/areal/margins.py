"""How often each site tops its level, and how well that is known."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from scipy.special import ndtr

from xr_extremes.cells import Arrays
from xr_extremes.inference.arguments import Numbers, read_periods
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import At
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.levels import read_conditions, return_level
from xr_extremes.inference.periods import read_level, return_period
from xr_extremes.schema import BOUND, PERIOD
from xr_extremes.warning import ExtremesWarning, LevelWarning, collected, emit, quietly

Level = Numbers | xr.DataArray | xr.Dataset

# The errors, in standard deviations, at which each site's rate is tabulated.
SCORES = np.linspace(-3.5, 3.5, 15)
SCORE = "areal_score"
# Those at which the fit's own interval is asked for, and the yearly rates along which.
_ASKED_SCORES = (1.0, 2.0)
_ASKED_RATES = np.array([10, 3, 1, 0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6])


@dataclass(frozen=True)
class Margins:
    """Variables over the sites and all else that varies, and the coordinates of the latter."""

    # NaN where a site has no fit or no level, or its level lies below the threshold.
    rate: xr.Variable
    is_fitted: xr.Variable
    # None if the levels are the true ones of a period, and so free of error.
    level: xr.Variable | None
    coords: dict[Hashable, xr.Variable]


def _is_fitted(kind: Kind, batch: Batch) -> Arrays:
    return {"fitted": kind.curve(batch).is_fitted}


def _rates_of_cells(kind: Kind, batch: Batch) -> Arrays:
    return {"rate": kind.exceedance_rate(batch, batch["level"])}


def _fitted_sites(fit: Fitted, at: At | None) -> xr.Variable:
    inputs = fit.parameters() | read_conditions(fit, at)
    return fit.map(partial(_is_fitted, fit.kind), inputs, {"fitted": ({}, bool)})["fitted"]


def _rates(fit: Fitted, level: xr.Variable, at: At | None) -> xr.Variable:
    inputs = {"level": level, **fit.parameters(), **read_conditions(fit, at)}
    return fit.map(partial(_rates_of_cells, fit.kind), inputs, {"rate": ({}, float)})["rate"]


def margins_of_periods(fit: Fitted, period: Numbers, at: At | None) -> Margins:
    """Every site at its own true level of each period."""
    fit.reserve(PERIOD)
    axis = read_periods(period)
    if fit.model.annual_chance and axis.min() <= 1:
        raise ValueError(
            f"period={period!r} is 1/(the chance per year) for this fit, so it must exceed 1."
        )
    rate = xr.Variable(axis.dims, fit.model.exceedance_rate(axis.values.astype(float)))
    # The levels are not needed, so neither is the time at which a trend would give them.
    parameters = fit.kind.parameters()
    if at is None and fit.kind.takes_at:
        scale = next(one.name for one in parameters if one.role == "scale")
        fitted = fit.variable(scale).to_base_variable().notnull()
    else:
        fitted = _fitted_sites(fit, at)
    conditions = {} if at is None else read_conditions(fit, at)
    coords = dict(fit.coords.assign({PERIOD: axis} | conditions).variables)
    return Margins(rate * xr.ones_like(fitted).where(fitted), fitted, None, coords)


def margins_of_levels(fit: Fitted, level: Level, at: At | None) -> Margins:
    """Every site at a stated level."""
    levels = read_level(fit, level)
    if BOUND in levels.dims:
        raise ValueError(
            "level= has the dimension 'bound', and the periods of its bounds are no interval. "
            "Pass `level.sel(bound='estimate')`, with ci= for an interval."
        )
    # For what it has to say of units and short records. Thresholds matter inside regions only.
    with collected() as said:
        coords = dict(return_period(fit, level, at).coords.variables)
    heard: list[ExtremesWarning] = [one for one in said if not isinstance(one, LevelWarning)]
    emit(heard)
    coords.pop(BOUND, None)
    variable = levels.variable.to_base_variable()
    return Margins(_rates(fit, variable, at), _fitted_sites(fit, at), variable, coords)


def _equivalent_levels(level: np.ndarray, curves: np.ndarray, sign: float) -> np.ndarray:
    """(..., score): the levels that are as rare by the estimate as `level` is by each bound.

    `curves` is (..., rate, bound), with the bounds in rising order and the estimate in the middle.
    """
    asked = np.array([*(-z for z in _ASKED_SCORES[::-1]), 0, *_ASKED_SCORES])
    piece = np.clip(np.searchsorted(asked, SCORES) - 1, 0, asked.size - 2)
    part = (SCORES - asked[piece]) / np.diff(asked)[piece]
    shape = np.broadcast_shapes(level.shape, curves.shape[:-2])
    level = sign * np.broadcast_to(level, shape)
    curves = np.broadcast_to(sign * curves[..., :: int(sign)], (*shape, *curves.shape[-2:]))
    found = np.full((*shape, SCORES.size), np.nan)
    for cell in np.ndindex(shape):
        known = curves[cell][np.isfinite(curves[cell]).all(axis=1)]
        if known.size:
            moved = np.maximum.accumulate(known[:, piece] + part * np.diff(known)[:, piece])
            estimate = known[:, asked.size // 2]
            shifts = [np.interp(level[cell], one, one - estimate) for one in moved.T]
            found[cell] = level[cell] - shifts
    return sign * found


def rates_by_score(fit: Fitted, level: xr.Variable, at: At | None, seed: int) -> xr.Variable:
    """The rate of each site along `SCORE`, were its curve that many standard errors higher.

    It is read from the fit's own intervals, so it is as skew as they are, for any kind of fit.
    """
    periods = fit.model.period(_ASKED_RATES)
    with quietly():
        near, far = (
            return_level(fit, periods, 2 * ndtr(z) - 1, seed=seed, at=at, strict=False).variable
            for z in _ASKED_SCORES
        )
    rising = [far[:, 1], near[:, 1], near[:, 0], near[:, 2], far[:, 2]]
    curves = xr.Variable.concat(rising, "_bound")
    curves = xr.Variable(["_rate" if d == PERIOD else d for d in curves.dims], curves.values)
    equivalent = xr.apply_ufunc(
        partial(_equivalent_levels, sign=fit.settings.sign),
        level,
        curves,
        input_core_dims=[[], ["_rate", "_bound"]],
        output_core_dims=[[SCORE]],
    )
    return _rates(fit, equivalent, at)
