"""Rules that pick a threshold in each lane from its largest values.

Each takes lists (lane, event) padded with NaN, and gives NaN for a lane that has too few. A picked
threshold lies midway between the lowest value kept and the next lower distinct one: on a recorded
value of rounded data it would inflate every excess by half the resolution. Where a record mixes
steps of rounding, it lies midway between the heavy ties of the coarsest.

A lane is one cell, or one sector of a cell.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xr_extremes.kernels.fitting import gpd
from xr_extremes.kernels.sampling.decluster import join_levels
from xr_extremes.models.model import inverse_box_cox
from xr_extremes.sampling.rounding_steps import Ladder, descending, find_ladders

FEWEST_SCANNED, MOST_SCANNED = 10, 300
# A shape's steadiness is judged over this many thresholds on either side.
_STABILITY_REACH = 10
_FEWEST_EXCESSES = 3
# A rank this near a whole number is that number.
_RANK_SLACK = 1e-9
# From this many ties on a threshold, as a share of the values above it, the bias matters.
TIED_SHARE = 0.05
# A value this near a midpoint, in steps, is on it.
_ON_MIDPOINT = 0.01


def cuts_between_rungs(top: np.ndarray, ladder: Ladder) -> np.ndarray:
    """As `cuts`, with only the thresholds that lie midway between two rungs of the ladder."""
    upper, lower, step = top[:, :-1], top[:, 1:], ladder.step[:, None]
    slack = _ON_MIDPOINT * step
    middle = ladder.midpoint_near((upper + lower) / 2 - slack)
    found = np.where((lower - slack <= middle) & (middle < upper - slack), middle, np.nan)
    lane, column = np.nonzero(found <= lower + slack)
    # A finer step has a value on this midpoint, which is left out. For its part of the record
    # the true cut lies half a fine step higher, so if that tie is heavy the threshold goes halfway.
    tie, kept = lower[lane, column], column + 1
    last = kept + np.maximum(np.ceil(TIED_SHARE * kept).astype(int), 2) - 1
    heavy = top[lane, np.minimum(last, top.shape[1] - 1)] == tie
    fine_step = np.minimum(upper[lane, column] - tie, ladder.step[lane] / 2)
    found[lane, column] = tie + heavy * fine_step / 4
    return found


def cuts(top: np.ndarray) -> np.ndarray:
    """In column n - 1, the threshold that keeps the n largest; NaN if ties leave no good one."""
    upper, lower = top[:, :-1], top[:, 1:]
    # Between neighbouring floats the midpoint can round up to the value that must exceed it.
    found = np.where(
        upper > lower, np.minimum((upper + lower) / 2, np.nextafter(upper, lower)), np.nan
    )
    mixed, ladder = find_ladders(top, mixed_only=True)
    found[mixed] = cuts_between_rungs(top[mixed], ladder)
    return found


def _pick(thresholds: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """The threshold of least cost in each lane; a NaN cost rules one out."""
    cost = np.where(np.isnan(thresholds) | np.isnan(cost), np.inf, cost)
    best = np.argmin(cost, axis=1)[:, None]
    found = np.take_along_axis(thresholds, best, 1)[:, 0]
    return np.where(np.isfinite(cost.min(axis=1)), found, np.nan)


def for_count(value: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Keep as nearly `count` values as ties allow, and fewer than twice that."""
    thresholds = cuts(descending(value))
    kept = np.arange(1, value.shape[1] + 1)
    count = count[:, None]
    return _pick(thresholds, np.where(kept <= 2 * np.ceil(count), np.abs(kept - count), np.nan))


def for_run_count(
    value: np.ndarray, time: np.ndarray, separation: int, count: np.ndarray
) -> np.ndarray:
    """The highest threshold that leaves as nearly `count` runs as any does."""
    thresholds = cuts(descending(value))
    joins = np.empty_like(value)
    join_levels(value, time, separation, joins)
    joins.sort()
    kept = np.arange(1, value.shape[1] + 1)
    # A kept value starts a run, unless the threshold is below the level at which it joins one.
    apart = np.array([j.searchsorted(u, "right") for j, u in zip(joins, thresholds, strict=True)])
    runs = kept - (kept.size - apart)
    count = count[:, None]
    # Far enough down runs merge, and their number passes `count` a second time.
    passed = np.cumsum((runs >= count) & ~np.isnan(thresholds), axis=1) > 1
    return _pick(
        thresholds, np.where(passed | (runs > 2 * np.ceil(count)), np.nan, abs(runs - count))
    )


def at_quantile(value: np.ndarray, valid: np.ndarray, quantile: float) -> np.ndarray:
    """Numpy's quantile of all `valid` values, moved off any tied value that it touches."""
    top = descending(value)
    # Ranks count from the top, since only the largest values were gathered.
    position = (1 - quantile) * np.maximum(valid - 1, 0)
    upper_rank = np.floor(position + _RANK_SLACK).astype(int)

    def ranked(rank: np.ndarray) -> np.ndarray:
        return np.take_along_axis(top, np.clip(rank, -1, top.shape[1] - 1)[:, None], 1)[:, 0]

    upper, lower = ranked(upper_rank), ranked(upper_rank + 1)
    fraction = position - upper_rank
    exact = np.where(
        (fraction > _RANK_SLACK) & (upper > lower), upper + fraction * (lower - upper), upper
    )
    tied = (upper == lower) | (upper == ranked(upper_rank - 1)) | (lower == ranked(upper_rank + 2))
    above = np.where(top > exact[:, None], top, np.inf).min(axis=1)
    below = np.where(top <= exact[:, None], top, -np.inf).max(axis=1)
    found = np.where(tied & np.isfinite(above), (above + below) / 2, exact)
    mixed, ladder = find_ladders(top, mixed_only=True)
    good = cuts_between_rungs(top[mixed], ladder)
    # It can only move up: the values below the quantile were not gathered.
    higher = np.fmin.reduce(np.where(good >= below[mixed, None], good, np.nan), axis=1)
    found[mixed] = np.where(np.isnan(higher), found[mixed], higher)
    return found


def just_below(value: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Keep the values from `least` up."""
    below = np.where(value < least[:, None], value, -np.inf).max(axis=1)
    lowest = np.where(np.isfinite(below), (below + least) / 2, least)
    top = descending(value)
    mixed, ladder = find_ladders(top, mixed_only=True)
    good = cuts_between_rungs(top[mixed], ladder)
    lower = np.fmax.reduce(np.where(good < least[mixed, None], good, np.nan), axis=1)
    lowest[mixed] = np.where(np.isnan(lower), lowest[mixed], lower)
    return np.where(np.isfinite(least), lowest, np.nan)


def _scan(value: np.ndarray, score: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, ...]:
    """The threshold of each distinct sample in the scanned range, and `score` of its excesses."""
    top = descending(value)
    thresholds = cuts(top)[:, :MOST_SCANNED]
    scores = np.full(thresholds.shape, np.nan)
    for n in range(FEWEST_SCANNED, thresholds.shape[1] + 1):
        excesses = top[:, n - 1 :: -1] - thresholds[:, n - 1, None]
        scores[:, n - 1] = score(np.ascontiguousarray(excesses))
    return thresholds, scores


def most_stable(value: np.ndarray) -> np.ndarray:
    """Where the GPD shape by L-moments is steadiest and nearest zero (Deltares 2009)."""
    thresholds, shape = _scan(
        value, lambda excesses: gpd.pwm(excesses, np.nan, 0.0, _FEWEST_EXCESSES)[2]
    )
    reach = _STABILITY_REACH

    def near_sum(numbers: np.ndarray) -> np.ndarray:
        padded = np.pad(np.nan_to_num(numbers), ((0, 0), (reach, reach)))
        return np.asarray(sliding_window_view(padded, 2 * reach + 1, axis=1).sum(axis=-1))

    count = near_sum(np.isfinite(shape))
    variance = np.maximum(near_sum(shape**2) / count - (near_sum(shape) / count) ** 2, 0)
    # The spread of the shape over nearby thresholds, plus its mean distance from zero.
    cost = np.sqrt(variance) + near_sum(np.abs(shape)) / count
    return _pick(thresholds, np.where(np.isnan(shape), np.nan, cost))


def _ks_distance(excesses: np.ndarray) -> np.ndarray:
    _, scale, shape, *_ = gpd.mle(excesses, np.nan, 0.0, _FEWEST_EXCESSES)
    reduced = inverse_box_cox(shape[:, None], excesses / scale[:, None])
    n = excesses.shape[1]
    # The empirical distribution steps by 1/n: half of that on either side of each midpoint.
    return np.asarray(np.abs(-np.expm1(-reduced) - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n)


def least_ks(value: np.ndarray) -> np.ndarray:
    """Where the excesses lie nearest their fitted GPD, by the Kolmogorov-Smirnov distance."""
    return _pick(*_scan(value, _ks_distance))
