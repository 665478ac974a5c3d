"""The adjusted percentile bootstrap of Coles and Simiu (2003).

Cells with equally many values, or years, get the same draws: so neither chunks nor threads nor
the other cells affect a result.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from xr_extremes.allocator import keep_freed_memory
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import LevelCurve
from xr_extremes.inference.intervals.request import Bounds, Interval, Request
from xr_extremes.inference.refit import Draws, Unit

# Resampled values in a group of refits. Draws of years come in larger groups, which spreads the
# fixed cost of smoothing and combining.
_VALUES = 2**20
_YEAR_ALLOWANCE = 8
# A replicate this many central ranges from the median counts as no further in the mean.
_FENCE = 3
_CENTRAL_RANGE_AND_MEDIAN = (0.025, 0.975, 0.5)


@lru_cache(maxsize=32)
def _counts(seed: int, units: int, poisson: bool, first: int, draws: int) -> np.ndarray:
    """How often each unit is in each draw. Under `poisson` the total is left to chance too."""
    rng = np.random.default_rng([seed, units, first])
    if poisson:
        return rng.poisson(1.0, (draws, units)).astype(np.uint8)
    drawn = rng.integers(units, size=(draws, units)) + units * np.arange(draws)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(np.uint8)


def _refits(
    request: Request, batch: Batch, units: int, block_unit: np.ndarray | None
) -> Iterator[LevelCurve]:
    """The curves (cell, draw, ...) of cells that have `units` units, some draws at a time."""
    by_value = block_unit is None
    poisson = by_value and batch.sample.random_count
    step = max(_VALUES // units, 1)
    rows = max(_YEAR_ALLOWANCE * _VALUES // (units if by_value else batch.sample.value[0].size), 1)
    for first in range(0, request.replicates, step):
        counts = _counts(request.seed, units, poisson, first, min(step, request.replicates - first))
        for start in range(0, len(counts), rows):
            yield request.kind.refit(batch, Draws(counts[start : start + rows], block_unit))


def _replicates(
    request: Request, batch: Batch, units: int, block_unit: np.ndarray | None
) -> np.ndarray:
    """The targets (cell, [sector], target, draw) of those cells."""
    curves: Iterable[LevelCurve] = _refits(request, batch, units, block_unit)
    if request.refits is not None:
        key = (request.kind.settings, *(array.tobytes() for array in batch.arrays.values()))
        if key not in request.refits:
            request.refits[key] = list(curves)
        curves = request.refits[key]
    pieces = [request.target.for_draws().of(curve) for curve in curves]
    return np.moveaxis(np.concatenate(pieces, axis=1), 1, -1)


def _groups(
    request: Request, batch: Batch, fitted: np.ndarray, wanted: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Small groups of cells that have equally many units, each with its replicates."""
    sample, block_unit = batch.sample, None
    if request.kind.unit is Unit.YEAR:
        observed = sample.observed_blocks()
        units, block_unit = observed.sum(axis=1), np.maximum(observed.cumsum(axis=1) - 1, 0)
    else:
        units = sample.count()
    for count in np.unique(units[fitted & (units > 0)]).tolist():
        alike = np.flatnonzero(fitted & (units == count))
        width = count if block_unit is None else sample.value[0].size // _YEAR_ALLOWANCE
        size = max(_VALUES // (request.replicates * max(width, 1)), 1)
        for cells in np.array_split(alike, -(-alike.size // size)):
            if wanted[cells].any():
                own_units = None if block_unit is None else block_unit[cells]
                yield cells, _replicates(request.take(cells), batch.take(cells), count, own_units)


def _percentiles(ordered: np.ndarray, good: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Linear interpolation among the first `good` of `ordered`; np.nanquantile is far slower."""
    position = np.maximum(good - 1, 0)[..., None] * shares
    below = np.take_along_axis(ordered, np.floor(position).astype(int), -1)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), -1)
    return np.asarray(below + position % 1 * (above - below))


def _adjusted(request: Request, estimate: np.ndarray, draws: np.ndarray) -> Bounds:
    """Percentiles of the draws, shifted so that their mean is the estimate."""
    draws = np.ascontiguousarray(np.where(np.isfinite(draws), draws, np.nan))
    draws.sort()
    good = np.count_nonzero(~np.isnan(draws), axis=-1)
    found = _percentiles(draws, good, np.array([*request.tails, *_CENTRAL_RANGE_AND_MEDIAN]))
    lower, upper, low, high, median = np.moveaxis(found, -1, 0)
    # One wild refit of a heavy tail would otherwise drag the mean, and so both bounds, away.
    reach = _FENCE * (high - low)
    draws = np.clip(draws, (median - reach)[..., None], (median + reach)[..., None])
    mean = np.nansum(draws, axis=-1) / good
    nan_if_too_few = np.where(good >= request.replicates / 2, 0.0, np.nan)
    shift = estimate - mean + nan_if_too_few
    sides = [np.minimum(lower + shift, estimate), np.maximum(upper + shift, estimate)]
    error = np.sqrt(np.nansum((draws - mean[..., None]) ** 2, -1) / (good - 1)) + nan_if_too_few
    return Bounds(np.stack(sides, -1), error, (request.replicates - good) * np.isfinite(estimate))


def _bootstrap(request: Request, batch: Batch) -> Bounds:
    keep_freed_memory()
    curve = request.kind.curve(batch)
    estimate = request.target.of(curve)
    sides, error = np.full((*estimate.shape, 2), np.nan), np.full(estimate.shape, np.nan)
    failed = np.zeros(estimate.shape, int)
    fitted = wanted = np.isfinite(estimate).reshape(len(estimate), -1).any(axis=1)
    if request.refits is not None:  # the groups must be the same whatever is asked of them
        fitted = curve.is_fitted.reshape(len(estimate), -1).any(axis=1)
    for cells, draws in _groups(request, batch, fitted, wanted):
        found = _adjusted(request, estimate[cells], draws)
        sides[cells], error[cells], failed[cells] = found.sides, found.error, found.failed
    return Bounds(sides, error, failed)


BOOTSTRAP = Interval("bootstrap", _bootstrap, resamples=True, gives_error=True)
