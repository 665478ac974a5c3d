"""Storm peaks, by the window rule and by the runs rule."""

import numpy as np

from xr_extremes.kernels.compile import inline, kernel
from xr_extremes.kernels.sampling.events import Events, push
from xr_extremes.kernels.sampling.grid import Grid, at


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
            for turn in range(4):  # the maxima on both sides, and only then the values
                step = -1 if turn % 2 == 0 else 1
                j = b + step
                while 0 <= j < bins and not beaten:
                    r = stops[j] - 1 if step < 0 else starts[j]
                    if abs(clock[r] - now) >= separation:
                        break
                    if _beats(best[j, lane], value, step):
                        beaten = abs(clock[row[j, lane]] - now) < separation
                        while turn >= 2 and not beaten and abs(clock[r] - now) < separation:
                            other = sign * at(grid, r, cell)
                            if _beats(other, value, step):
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
            peak = value[lane, i] == value[lane, i]
            for step in (-1, 1):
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
        top = 0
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
    """For each event, the threshold below which it continues a run instead of starting one."""
    lanes, width = value.shape
    for lane in range(lanes):
        for i in range(width):
            own, before, j = value[lane, i], -np.inf, i - 1
            while j >= 0 and before < own and time[lane, i] - time[lane, j] <= separation:
                before = max(before, value[lane, j])
                j -= 1
            level[lane, i] = min(before, own) if own == own else -np.inf
