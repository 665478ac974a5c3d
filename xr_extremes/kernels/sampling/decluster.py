"""Storm peaks in lists of exceedances, by the window rule and by the runs rule.

By the window rule a peak has no larger value less than `separation` away, on either side. That
needs no threshold, so one pass serves them all. By the runs rule a peak is the largest of a cluster
of exceedances.

A lane is one cell, or one sector of a cell.
"""

import numpy as np

from xr_extremes.kernels.compile import inline, kernel

# The directions of a search in time.
_EARLIER, _LATER = -1, 1


@inline
def _beats(other: float, value: float, step: int) -> bool:
    """Of equal values the earliest wins."""
    return other >= value if step < 0 else other > value


@kernel
def keep_window_peaks(
    value: np.ndarray, time: np.ndarray, separation: int, kept: np.ndarray
) -> None:
    """Mark the window peaks in lists (lane, event) of all exceedances; NaN is no event."""
    lanes, width = value.shape
    for lane in range(lanes):
        for i in range(width):
            # Exceedances suffice, since nothing below the threshold can beat one.
            peak = value[lane, i] == value[lane, i]
            for step in (_EARLIER, _LATER):
                j = i + step
                while peak and 0 <= j < width and abs(time[lane, j] - time[lane, i]) < separation:
                    peak = not _beats(value[lane, j], value[lane, i], step)
                    j += step
            kept[lane, i] = peak


@kernel
def keep_run_maxima(value: np.ndarray, time: np.ndarray, separation: int, kept: np.ndarray) -> None:
    """As `keep_window_peaks`; a cluster ends after more than `separation` without an exceedance."""
    lanes, width = value.shape
    for lane in range(lanes):
        top = last = -1  # the largest so far of the current cluster, and its latest
        for i in range(width):
            kept[lane, i] = False
            if value[lane, i] != value[lane, i]:
                continue
            if last < 0 or time[lane, i] - time[lane, last] > separation:
                top = i
            elif value[lane, i] > value[lane, top]:
                kept[lane, top], top = False, i
            kept[lane, top], last = True, i


@kernel
def join_levels(value: np.ndarray, time: np.ndarray, separation: int, level: np.ndarray) -> None:
    """For each event, the threshold below which it continues a run instead of starting one.

    That is the lesser of its own value and the largest within `separation` before it. The number of
    runs over any threshold then follows by counting, without declustering again.
    """
    lanes, width = value.shape
    for lane in range(lanes):
        for i in range(width):
            own, before, j = value[lane, i], -np.inf, i - 1
            while j >= 0 and before < own and time[lane, i] - time[lane, j] <= separation:
                before = max(before, value[lane, j])
                j -= 1
            level[lane, i] = min(before, own) if own == own else -np.inf
