"""Storm peaks, by the window rule and by the runs rule.

By the window rule a peak has no larger value less than `separation` away, on either side. That
needs no threshold, so one pass serves them all. By the runs rule a peak is the largest of a cluster
of exceedances.

A lane is one cell, or one sector of a cell.
"""

import numpy as np

from xr_extremes.kernels.compile import inline, kernel
from xr_extremes.kernels.sampling.events import Events, push
from xr_extremes.kernels.sampling.grid import Grid, at

# The directions of a search in time.
_EARLIER, _LATER = -1, 1


@inline
def _beats(other: float, value: float, step: int) -> bool:
    """Of equal values the earliest wins."""
    return other >= value if step < 0 else other > value


@kernel
def window_peaks(
    grid: Grid, codes: Grid, clock: np.ndarray, starts: np.ndarray, stops: np.ndarray,
    best: np.ndarray, row: np.ndarray, sign: float, separation: int, first: int, last: int,
    first_row: int, events: Events,
) -> None:  # fmt: skip
    """Push the peaks in rows `first` to `last`: values with no larger one within `separation`.

    The bins from `starts` to `stops` are shorter than `separation`, so only their maxima (`best`,
    at `row`) can be peaks. A neighbouring bin is read again only if it has a larger maximum, and
    that lies out of reach.
    """
    bins, lanes = best.shape
    floor, sectors = events.floor, lanes // grid.cells
    for b in range(bins):
        for lane in range(lanes):
            value = best[b, lane]
            if not (value > floor[lane] and first <= row[b, lane] < last):
                continue
            own = row[b, lane]
            cell, now, beaten = lane // sectors, clock[own], False
            # Two turns look at the bins' maxima, earlier and later, which settles most candidates.
            # Only then do two more go back to the record, which is far slower.
            for turn in range(4):
                step, rereads = _EARLIER if turn % 2 == 0 else _LATER, turn >= 2
                j = b + step
                while 0 <= j < bins and not beaten:
                    r = stops[j] - 1 if step < 0 else starts[j]  # the bin's nearest row
                    if abs(clock[r] - now) >= separation:
                        break
                    if _beats(best[j, lane], value, step):
                        beaten = abs(clock[row[j, lane]] - now) < separation
                        while rereads and not beaten and abs(clock[r] - now) < separation:
                            other = sign * at(grid, r, cell)
                            if _beats(other, value, step):
                                # Sectors are sampled apart: only the same one competes.
                                beaten = cell * sectors + at(codes, r, cell) == lane
                            r += step
                    j += step
            if not beaten:
                push(events, lane, value, first_row + own)


@kernel
def keep_window_peaks(
    value: np.ndarray, time: np.ndarray, separation: int, kept: np.ndarray
) -> None:
    """Mark the window peaks in lists (lane, event) of all exceedances, padded with NaN."""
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
        top = 0  # the largest so far of the current cluster
        for i in range(width):
            kept[lane, i] = False
            if value[lane, i] != value[lane, i]:
                continue
            if i == 0 or time[lane, i] - time[lane, i - 1] > separation:
                top = i
            elif value[lane, i] > value[lane, top]:
                kept[lane, top], top = False, i
            kept[lane, top] = True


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
