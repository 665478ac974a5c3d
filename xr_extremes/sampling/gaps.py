"""Find thresholds that lie in an empty stretch under the values, as between zeros and storms.

Every excess then holds the width of that stretch, which a model takes for part of the tail.
Values come as lists (lane, event), padded with NaN.
"""

import numpy as np

from xr_extremes.sampling.rounding_steps import descending, find_ladders

# A gap is no accident if an exponential tail leaves one so wide with less than this chance.
# Few storms over a floor of zeros need less proof, and so does a mere warning.
_TO_MOVE, _TO_MOVE_OFF_ZERO, _TO_WARN = 1e-6, 1e-2, 1e-4
# It must also be so many times the rounding step, and any gap in the lower half of the values.
_WIDER = 2.5
_FEWEST = 3
# If this share of the values is in one tie, the step may be as wide as all of them span.
_HEAP = 0.3


def _lowest_over(value: np.ndarray, threshold: np.ndarray) -> np.ndarray:
    return np.asarray(np.min(value, axis=1, where=value > threshold[:, None], initial=np.inf))


def _coarsest_step(top: np.ndarray, n: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """How coarse a rounding the ties allow, where finer values may lie between; 0 without ties."""
    found = np.zeros(len(top))
    for lane in np.flatnonzero((top[:, :-1] == top[:, 1:]).any(axis=1)):
        excess = top[lane, : n[lane]] - top[lane, n[lane] - 1]
        distinct, ties = np.unique(excess[excess > 0], return_counts=True)
        # The heaviest tie over the lowest value is likely the next rung of the coarsest step.
        rung = distinct[ties.argmax()] if ties.max() > 1 else 0
        found[lane] = max(rung, np.median(distinct) / 2)
        heaped = max(ties.max(), np.sum(excess == 0)) > _HEAP * n[lane]
        reaches_zero = 0 < top[lane, n[lane] - 1] <= gap[lane]
        if heaped and not reaches_zero:
            found[lane] = max(found[lane], np.ptp(excess))
    return found


@np.errstate(all="ignore")  # a lane without values gives NaN
def _just_under(
    value: np.ndarray, lowest: np.ndarray, gap: np.ndarray, chance: np.ndarray | float
) -> np.ndarray:
    """The threshold that suits the values from `lowest` up if `gap` is wide, and else NaN."""
    kept, found = value >= lowest[:, None], np.full(len(value), np.nan)
    n = np.count_nonzero(kept, axis=1)
    total = np.sum(value, axis=1, where=kept, dtype=float) - n * lowest
    # The gap times n is one more exponential spacing, beside the n - 1 that make up the total.
    unlikely = (1 + n * gap / total) ** (1.0 - n) < chance
    lanes = np.flatnonzero(unlikely & (n >= _FEWEST) & (total > 0))
    if not lanes.size:
        return found
    top, n = descending(np.where(kept[lanes], value[lanes], np.nan)), n[lanes]
    gaps = top[:, :-1] - top[:, 1:]
    step = np.min(gaps, axis=1, where=gaps > 0, initial=np.inf)
    rounded, ladder = find_ladders(top)
    step[rounded] = np.maximum(step[rounded], ladder.step)
    lower_half = np.arange(gaps.shape[1]) >= (n[:, None] - 1) // 2
    widest = np.max(gaps, axis=1, where=lower_half & (gaps > 0), initial=0)
    wide = gap[lanes] > _WIDER * np.max([widest, step, _coarsest_step(top, n, gap[lanes])], axis=0)
    # The lowest of n excesses is on average 1/n of their mean; a rounded one is half a step.
    under = np.maximum(total[lanes] / (n - 1) / n, step / 2)
    found[lanes] = np.where(wide & (2 * under < gap[lanes]), lowest[lanes] - under, np.nan)
    return found


def out_of_gaps(value: np.ndarray, picked: np.ndarray) -> np.ndarray:
    """Thresholds that were `picked` midway between two values, raised out of any wide gap."""
    lowest = _lowest_over(value, picked)
    off_zero = (picked == 0) | (2 * picked == lowest)
    chance = np.where(off_zero, _TO_MOVE_OFF_ZERO, _TO_MOVE)
    return np.asarray(np.fmax(picked, _just_under(value, lowest, 2 * (lowest - picked), chance)))


def better_than_given(value: np.ndarray, given: np.ndarray) -> np.ndarray:
    """A threshold just under the values where the `given` one lies far below them; else NaN."""
    lowest = _lowest_over(value, given)
    return _just_under(value, lowest, lowest - given, _TO_WARN)
