"""Find the window peaks of a record: values with no larger one within a separation.

Time is cut into bins that are shorter than the separation, so only their maxima can be peaks. The
maxima of the neighbouring bins settle most of these. A neighbour is read again only if it has a
larger maximum, and that lies out of reach. Of equal values the earliest wins.

A lane is one cell, or one sector of a cell.
"""

from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.sampling.events import Events, push
from xr_extremes.kernels.sampling.grid import Grid, at
from xr_extremes.kernels.sampling.segments import across_cells, to_exact_rows


class Bins(NamedTuple):
    """The rows `starts` to `stops`, with their maxima `best` at `row`, both as (bin, lane)."""

    starts: np.ndarray
    stops: np.ndarray
    best: np.ndarray
    row: np.ndarray


class Search(NamedTuple):
    """Peaks are sought in rows `first` to `last` of a grid that starts at `first_row`."""

    first: int
    last: int
    first_row: int
    # For each row: the first row within its reach, and the one after the last.
    earliest: np.ndarray
    latest: np.ndarray
    # Scratch space for a list of lanes.
    lanes: np.ndarray


@kernel
def find_reach(
    clock: np.ndarray, separation: int, earliest: np.ndarray, latest: np.ndarray
) -> None:
    """Fill in the reach of each row, as `Search` has it."""
    low = high = 0
    for r in range(clock.size):
        while low < r and clock[r] - clock[low] >= separation:
            low += 1
        while high < clock.size and clock[high] - clock[r] < separation:
            high += 1
        earliest[r], latest[r] = low, high


@inline
def _list_candidates(bins: Bins, b: int, search: Search, floor: np.ndarray) -> int:
    """List the lanes whose maximum in bin `b` is wanted, and survives those of the next bins."""
    before, after = max(b - 1, 0), min(b + 1, bins.starts.size - 1)
    best, row, count = bins.best, bins.row, 0
    # No branch here depends on the data, since about half of the maxima survive.
    for lane in range(floor.size):
        value, own = best[b, lane], row[b, lane]
        wanted = (value > floor[lane]) & (search.first <= own) & (own < search.last)
        safe = np.uint64(max(own, 0))  # an empty bin has no row
        early = (best[before, lane] >= value) & (row[before, lane] >= search.earliest[safe])
        late = (best[after, lane] > value) & (row[after, lane] < search.latest[safe])
        search.lanes[np.uint64(count)] = lane
        count += wanted & (not (early & (before < b))) & (not late)
    return count


@inline
def _is_beaten(
    grid: Grid, codes: Grid, sign: float, bins: Bins, b: int, lane: int, search: Search
) -> bool:
    """Whether a value within reach beats the maximum of this bin and lane."""
    value, own = bins.best[b, lane], bins.row[b, lane]
    earliest, latest = search.earliest[own], search.latest[own]
    cell, sector = lane, 0
    if bins.best.shape[1] > grid.cells:
        cell, sector = divmod(lane, bins.best.shape[1] // grid.cells)
    # Both searches start at the far end, which lies nearest to the larger maximum. Sectors are
    # sampled apart: only the same one competes.
    j = b - 1
    while j >= 0 and bins.stops[j] > earliest:
        if bins.best[j, lane] >= value:
            for r in range(max(earliest, bins.starts[j]), bins.stops[j]):
                if sign * at(grid, r, cell) >= value and at(codes, r, cell) == sector:
                    return True
        j -= 1
    j = b + 1
    while j < bins.starts.size and bins.starts[j] < latest:
        if bins.best[j, lane] > value:
            for r in range(min(latest, bins.stops[j]) - 1, bins.starts[j] - 1, -1):
                if sign * at(grid, r, cell) > value and at(codes, r, cell) == sector:
                    return True
        j += 1
    return False


@helper
def _push_peaks(
    grid: Grid, codes: Grid, sign: float, bins: Bins, b: int, search: Search, events: Events
) -> None:
    for i in range(_list_candidates(bins, b, search, events.floor)):
        lane = np.int64(search.lanes[i])
        if not _is_beaten(grid, codes, sign, bins, b, lane, search):
            push(events, lane, bins.best[b, lane], search.first_row + bins.row[b, lane])


@kernel
def window_peaks(
    grid: Grid, codes: Grid, sign: float, bins: Bins, search: Search, events: Events
) -> None:
    """Push the peaks of ``sign * grid``, given the maxima of its `bins`."""
    for b in range(bins.starts.size):
        _push_peaks(grid, codes, sign, bins, b, search, events)


@kernel
def maxima_and_window_peaks(
    grid: Grid, codes: Grid, sign: float, bins: Bins, search: Search, events: Events,
    blocks: np.ndarray, count: np.ndarray,
) -> bool:  # fmt: skip
    """`segment_maxima` and `window_peaks` in one, for a grid that is `by_rows`, without sectors.

    Reading a cell again takes a cache line for each value. So each bin is settled as soon as the
    bins within its reach are read, while all these are still in the cache.
    """
    suspect, read, total = False, 0, bins.starts.size
    for b in range(total):
        latest = search.latest[bins.stops[b] - 1]
        while read < total and (read <= b + 1 or bins.starts[read] < latest):
            start, stop = bins.starts[read], bins.stops[read]
            best, row = bins.best[read], bins.row[read]
            suspect |= across_cells(grid, start, stop, sign, best, row, count[blocks[read]])
            to_exact_rows(grid, events.floor, sign, best, row)
            read += 1
        _push_peaks(grid, codes, sign, bins, b, search, events)
    return suspect
