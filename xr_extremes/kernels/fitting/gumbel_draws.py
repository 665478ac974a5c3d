"""Gumbel fits by maximum likelihood to many resamples of one sample, side by side.

A resample is the sample with a count for each value, so it is never written out. The inner loops
run over the draws, which fills the vector lanes however short the sample is. Start, steps and
statuses are those of `gumbel.mle` on the resample itself.
"""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import helper, inline, kernel, summing
from xr_extremes.kernels.fitting.elementary import LN2, exp, log
from xr_extremes.kernels.fitting.estimator import _ROUNDING, valid_count
from xr_extremes.kernels.fitting.gumbel import (
    LAST_STEP,
    MAX_STEPS,
    cumulants,
    halley_step,
    log_weight_after,
)

# Draws that are fitted together: enough for the vector lanes, and few enough for the first cache.
_TILE = 128
# Nine draws in ten need this many steps. The others take the rest one by one.
_SHARED_STEPS = 2
_CACHE_LINE = 64  # bytes
# The rows of `work`, which has a column for each draw of a tile. MEAN is counted from LOWEST, and
# BETWEEN is the number of values that differ from both extremes. S0 to S3 are the sums of `_terms`.
COUNT, LOWEST, HIGHEST, MEAN, SPREAD, BETWEEN, PRECISION, LOG_WEIGHT, MOVING = range(9)
S0, S1, S2, S3 = range(9, 13)


@helper
def _describe(x: np.ndarray, unit: np.ndarray, counts: np.ndarray, work: np.ndarray) -> None:
    """Find the size, the extremes and two L-moments of each resample of ascending `x`."""
    count, lowest, highest = work[COUNT], work[LOWEST], work[HIGHEST]
    mean, spread, between = work[MEAN], work[SPREAD], work[BETWEEN]
    for d in range(_TILE):
        lowest[d], highest[d] = math.inf, -math.inf
        count[d] = mean[d] = spread[d] = between[d] = 0.0
    for i in range(x.size):
        value, times = x[i], counts[unit[i]]
        for d in range(_TILE):
            is_drawn = times[d] > 0.0
            lowest[d] = min(lowest[d], value if is_drawn else math.inf)
            highest[d] = max(highest[d], value if is_drawn else -math.inf)
    for i in range(x.size):
        value, times = x[i], counts[unit[i]]
        for d in range(_TILE):
            drawn, before, low, high = times[d], count[d], lowest[d], highest[d]
            above = drawn * (value - low) if drawn > 0.0 else 0.0
            count[d] = before + drawn
            mean[d] += above
            # The copies take the ranks from `before` on; this is twice their mean rank.
            spread[d] += above * (2.0 * before + drawn - 1.0)
            between[d] += drawn if min(value - low, high - value) > _noise(low, high) else 0.0
    for d in range(_TILE):
        mean[d] /= count[d]
        spread[d] = spread[d] / (count[d] * (count[d] - 1.0)) - mean[d]


@inline
def _noise(lowest: float, highest: float) -> float:
    """The distance below which two values of a sample count as equal."""
    return _ROUNDING * max(abs(lowest), abs(highest))


@inline
def _screen(work: np.ndarray, d: int, fewest: int) -> int:
    """The status of a described resample: OK if it may be fitted."""
    lowest, highest = work[LOWEST, d], work[HIGHEST, d]
    if work[COUNT, d] == 0.0:
        return status.NO_DATA
    if math.isinf(lowest) or math.isinf(highest):
        return status.INFINITE_VALUE
    if work[COUNT, d] < fewest:
        return status.TOO_FEW_VALUES
    if highest - lowest <= _noise(lowest, highest):
        return status.CONSTANT
    return status.OK if work[BETWEEN, d] > 0.0 else status.TOO_FEW_DISTINCT


@inline
def _terms(above: float, precision: float, drawn: float) -> tuple[float, float, float, float]:
    """The weight exp(-z) of a value's copies, times the powers 0 to 3 of z = above precision."""
    z = above * precision
    # `exp` saturates, so a value far below the lowest one drawn still weighs 0.
    weight = drawn * exp(-z)
    return weight, weight * z, weight * z * z, weight * z * z * z


@helper
def _sum_tile(x: np.ndarray, unit: np.ndarray, counts: np.ndarray, work: np.ndarray) -> None:
    """Sum the `_terms` of every draw."""
    lowest, precision = work[LOWEST], work[PRECISION]
    s0, s1, s2, s3 = work[S0], work[S1], work[S2], work[S3]
    for d in range(_TILE):
        s0[d] = s1[d] = s2[d] = s3[d] = 0.0
    for i in range(x.size):
        value, times = x[i], counts[unit[i]]
        for d in range(_TILE):
            t0, t1, t2, t3 = _terms(value - lowest[d], precision[d], times[d])
            s0[d], s1[d], s2[d], s3[d] = s0[d] + t0, s1[d] + t1, s2[d] + t2, s3[d] + t3


@summing
def _sum_draw(
    x: np.ndarray, unit: np.ndarray, counts: np.ndarray, work: np.ndarray, d: int
) -> None:
    """Sum the `_terms` of one draw."""
    s0 = s1 = s2 = s3 = 0.0
    for i in range(x.size):
        t0, t1, t2, t3 = _terms(x[i] - work[LOWEST, d], work[PRECISION, d], counts[unit[i], d])
        s0, s1, s2, s3 = s0 + t0, s1 + t1, s2 + t2, s3 + t3
    work[S0, d], work[S1, d], work[S2, d], work[S3, d] = s0, s1, s2, s3


@inline
def _step(work: np.ndarray, d: int) -> None:
    """Take a step from the sums, unless the draw has arrived. No branch blocks vectorisation."""
    precision, log_weight, moves = work[PRECISION, d], work[LOG_WEIGHT, d], work[MOVING, d] > 0.0
    first, second, third = cumulants(work[S0, d], work[S1, d], work[S2, d], work[S3, d])
    step = halley_step(work[MEAN, d] * precision, first, second, third)
    after = log_weight_after(step, log(work[S0, d] / work[COUNT, d]), first, second, third)
    work[PRECISION, d] = precision * (1.0 + max(step, -0.5)) if moves else precision
    work[LOG_WEIGHT, d] = after if moves else log_weight
    work[MOVING, d] = moves & (not abs(step) < LAST_STEP)


@helper
def _maximise(x: np.ndarray, unit: np.ndarray, counts: np.ndarray, work: np.ndarray) -> None:
    """Bring the precision of the draws that are `MOVING` from its start to its best value."""
    for _ in range(_SHARED_STEPS):
        _sum_tile(x, unit, counts, work)
        for d in range(_TILE):
            _step(work, d)
    for d in range(_TILE):
        for _ in range(_SHARED_STEPS, MAX_STEPS):
            if not work[MOVING, d]:
                break
            _sum_draw(x, unit, counts, work, d)
            _step(work, d)


@helper
def _finish(
    work: np.ndarray, location: np.ndarray, scale: np.ndarray, nll: np.ndarray, outcome: np.ndarray
) -> None:
    """Write the estimates of a tile, and NaN with its reason where there is none."""
    for d in range(_TILE):
        precision, log_weight = work[PRECISION, d], work[LOG_WEIGHT, d]
        location[d], scale[d] = work[LOWEST, d] - log_weight / precision, 1.0 / precision
        nll[d] = work[COUNT, d] * (1.0 - log(precision) + work[MEAN, d] * precision + log_weight)
    for d in range(_TILE):
        is_sound = 0.0 < scale[d] < math.inf and math.isfinite(location[d])
        if work[MOVING, d]:
            outcome[d] = status.NO_MAXIMUM
        elif outcome[d] == status.OK and not is_sound:
            outcome[d] = status.NO_SOLUTION
        if outcome[d] != status.OK:
            location[d] = scale[d] = nll[d] = math.nan


@inline
def _finite_part(x: np.ndarray) -> tuple[int, int]:
    """Where the finite values of ascending `x` start and end."""
    first = end = 0
    for value in x:
        first += value == -math.inf
        end += value < math.inf
    return first, end


@kernel
def _fit_tiles(
    ordered: np.ndarray,
    unit: np.ndarray,
    counts: np.ndarray,
    fewest: int,
    work: np.ndarray,
    out: tuple[np.ndarray, ...],
) -> None:
    """Fill the arrays `out` (lane, tile, draw) for the `counts` (tile, unit, draw)."""
    location, scale, nll, outcome, n = out
    for lane in range(ordered.shape[0]):
        x = ordered[lane, : valid_count(ordered[lane])]
        # No resample that is fitted has an infinite value, and 0 times it would be NaN.
        first, end = _finite_part(x)
        for tile in range(counts.shape[0]):
            _describe(x, unit[lane], counts[tile], work)
            for d in range(_TILE):
                outcome[lane, tile, d] = reason = _screen(work, d, fewest)
                n[lane, tile, d] = work[COUNT, d]
                work[MOVING, d] = reason == status.OK
                work[PRECISION, d] = LN2 / work[SPREAD, d]  # the L-moment estimate
            _maximise(x[first:end], unit[lane, first:end], counts[tile], work)
            at = lane, tile
            _finish(work, location[at], scale[at], nll[at], outcome[at])


def _aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line. Vectors that straddle two lines are slower to store."""
    size = 8 * math.prod(shape)
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][:size].view(float).reshape(shape)


def mle(
    ordered: np.ndarray, unit: np.ndarray, counts: np.ndarray, fewest: int
) -> tuple[np.ndarray, ...]:
    """What `gumbel.mle` gives, as (lane, draw), for the resamples that `repeat_units` makes."""
    draws, units = counts.shape
    # The last tile is filled up with empty resamples.
    padded = np.pad(counts, ((0, -draws % _TILE), (0, 0))).reshape(-1, _TILE, units)
    tiles = _aligned_zeros(len(padded), units, _TILE)
    tiles[:] = padded.transpose(0, 2, 1)
    size = (len(ordered), len(tiles), _TILE)
    out = tuple(np.empty(size, dtype) for dtype in (float, float, float, np.int8, np.int32))
    _fit_tiles(ordered, unit, tiles, fewest, _aligned_zeros(S3 + 1, _TILE), out)
    location, scale, nll, outcome, n = (a.reshape(len(ordered), -1)[:, :draws] for a in out)
    return location, scale, 0.0 * scale, nll, outcome, n
