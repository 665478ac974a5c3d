"""How the extremal index rises with the level, as storms get shorter towards the top.

At a level that a step exceeds with the chance exp(-y), the index is min(1, a y^b). The rule is
fitted to the storms among ever fewer of the largest values.
"""

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.record.time_axis import TimeAxis

# Exceedances that are further apart than this belong to different storms. In a slow record, such
# as that of a lake, it takes so many times the mean length of a cluster.
_STORM_GAP, _CLUSTER_LENGTHS = "96h", 3
# The numbers of largest values that are looked at: so many, from the fewest up to all.
_COUNTS, _FEWEST = 12, 20
# The most that b can be. It must also stay under y, or a higher level would have more storms.
_STEEPEST, _SHARE_OF_DEPTH = 2.0, 0.9


def storm_gap(axis: TimeAxis, index: np.ndarray) -> np.ndarray:
    """The steps between storms, for lanes with this extremal `index` at the threshold."""
    # With steps of several days, it is neighbouring steps that share a storm.
    usual = max(axis.ticks(_STORM_GAP) // axis.step, 1)
    return np.fmax(usual, np.floor(_CLUSTER_LENGTHS * (1 / index - 1))).astype(np.int64)


def _storms_among_largest(
    value: np.ndarray, position: np.ndarray, floors: np.ndarray, gap: np.ndarray
) -> np.ndarray:
    """From each of the rising `floors` up: the values, the storms seen, and the storms there were.

    Two storms that come within `gap` of each other by chance are seen as one. But the wait beyond
    `gap` has the same mean as the wait from any moment, and so shows how many there were.
    """
    lanes = len(value)
    lane = np.arange(lanes).repeat(value.shape[1])
    value, position = value.ravel(), position.ravel()
    found = np.empty((3, *floors.shape))
    for column in range(floors.shape[1]):
        kept = np.flatnonzero(value >= floors[:, column].take(lane))
        lane, value, position = lane.take(kept), value.take(kept), position.take(kept)
        wait = np.diff(position) * (np.diff(lane) == 0)
        long = np.flatnonzero(wait > gap.take(lane[1:]))
        breaks = np.bincount(lane.take(long), minlength=lanes)
        beyond = np.bincount(lane.take(long), wait.take(long) - gap.take(lane.take(long)), lanes)
        count, span = np.bincount(lane, minlength=lanes), np.bincount(lane[1:], wait, lanes)
        storms = np.minimum(1 + breaks * span / np.maximum(beyond, 1), count)
        found[:, :, column] = count, 1 + breaks, storms
    return found


def fit_storm_rule(
    value: np.ndarray,
    position: np.ndarray,
    descending: np.ndarray,
    k: np.ndarray,
    steps: np.ndarray,
    gap: np.ndarray,
    depth: float,
) -> Arrays:
    """The index at the threshold, where y is `depth`, and the power b of each lane.

    The lists (lane, event) of `value` and `position` are in the order of time, and `descending`
    holds the same values by size. The sample is the `k` largest of so many `steps`, in which
    `position` and `gap` are counted too.
    """
    fewest = np.minimum(k, _FEWEST)[:, None]
    wanted = np.rint(k[:, None] * (fewest / k[:, None]) ** np.linspace(0, 1, _COUNTS))
    rank = np.nan_to_num(wanted).astype(int).clip(1) - 1
    floors = np.take_along_axis(descending, rank, 1)
    counts, seen, storms = _storms_among_largest(value, position, floors, gap)

    # A line through ln(index) against ln(y / depth), weighted by the storms behind each point.
    x, y = np.log(np.log(steps[:, None] / counts) / depth), np.log(storms / counts)
    weight = seen / seen.sum(axis=1, keepdims=True)
    mean_x, mean_y = (weight * x).sum(axis=1), (weight * y).sum(axis=1)
    spread = np.where(counts[:, :1] > counts[:, -1:], x - mean_x[:, None], 0)
    slope = np.nan_to_num((weight * spread * y).sum(axis=1) / (weight * spread**2).sum(axis=1))
    slope = slope.clip(0, min(_STEEPEST, _SHARE_OF_DEPTH * depth))
    # Where every step is tied with the threshold, y is 0 and the line is flat.
    index = np.minimum(np.exp(mean_y - np.where(slope > 0, slope * mean_x, 0)), 1)
    known = np.where(k > 0, 0, np.nan)
    return {"level_index": index + known, "level_index_power": slope + known}
