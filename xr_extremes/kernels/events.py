"""Lists of events in time order, one for each lane: a cell, or a sector of a cell."""

from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.grid import Grid, by_rows
from xr_extremes.kernels.sectors import NO_DIRECTION


class Events(NamedTuple):
    """`value` and `row` are (event, lane). Only values above a lane's `floor` are of interest.

    A lane that fills up is thinned to its `keep` largest values, and its floor rises.
    """

    value: np.ndarray
    row: np.ndarray
    size: np.ndarray
    floor: np.ndarray
    keep: int


def no_events(floor: np.ndarray, keep: int, most: int) -> Events:
    """Empty lists, which will be offered at most `most` events each."""
    shape = (min(2 * keep, most) + 1, floor.size)
    size = np.zeros(floor.size, np.int64)
    return Events(np.empty(shape), np.empty(shape, np.int64), size, floor.astype(float), int(keep))


@helper
def _kth_largest(values: np.ndarray, k: int) -> float:
    """Quickselect, which reorders `values`; k counts from 0."""
    low, high = 0, values.size - 1
    while low < high:
        a, b, c = values[low], values[(low + high) // 2], values[high]
        pivot = max(min(a, b), min(max(a, b), c))
        # Both sweeps are free of branches on the data, which would mispredict half the time.
        above = low
        for i in range(low, high + 1):
            value = values[i]
            values[i], values[above] = values[above], value
            above += value > pivot
        if k < above:
            high = above - 1
            continue
        equal = above
        for i in range(above, high + 1):
            value = values[i]
            values[i], values[equal] = values[equal], value
            equal += value == pivot
        if k < equal:
            return float(pivot)
        low = equal
    return float(values[k])


@helper
def _thin(events: Events, lane: int) -> None:
    value, row, size = events.value, events.row, events.size[lane]
    scratch = np.empty(size)
    for i in range(size):
        scratch[i] = value[i, lane]
    least = _kth_largest(scratch, events.keep - 1)
    ties = events.keep
    for i in range(size):
        ties -= value[i, lane] > least
    kept = 0
    for i in range(size):
        tie = (value[i, lane] == least) & (ties > 0)
        wanted = tie | (value[i, lane] > least)
        value[kept, lane], row[kept, lane] = value[i, lane], row[i, lane]
        ties -= tie
        kept += wanted
    events.size[lane], events.floor[lane] = kept, least


@helper
def push(events: Events, lane: int, value: float, row: int) -> None:
    """Add an event that lies above the lane's floor, and after all others in it."""
    size = events.size[lane]
    events.value[size, lane], events.row[size, lane] = value, row
    events.size[lane] = size + 1
    if size + 1 == events.value.shape[0]:
        _thin(events, lane)


@kernel
def extend(events: Events, later: Events) -> None:
    """Add the events of a later stretch of time."""
    floor, size, value = events.floor, later.size, later.value
    for i in range(value.shape[0]):
        for lane in range(size.size):
            if i < size[lane] and value[i, lane] > floor[lane]:
                push(events, lane, value[i, lane], later.row[i, lane])


@kernel
def thin_all(events: Events) -> None:
    """Leave no lane with more events than it has to keep."""
    for lane in range(events.size.size):
        if events.size[lane] > events.keep:
            _thin(events, lane)


@inline
def sector_at(codes: Grid, row: int, cell: int) -> int:
    """The sector code of one value; 0 if there are no directions."""
    return int(codes.flat[row * codes.row_stride + cell * codes.cell_stride])


@kernel
def gather_values(
    grid: Grid, codes: Grid, starts: np.ndarray, stops: np.ndarray, sign: float, first_row: int,
    events: Events, count: np.ndarray, lane_count: np.ndarray,
) -> None:  # fmt: skip
    """Push all values above the floor; count valid ones by (segment, cell) and by lane."""
    flat, floor = grid.flat, events.floor
    sectors = floor.size // grid.cells
    # Short runs of time, cell by cell, stay in the cache whichever way memory is laid out.
    run = 8 if by_rows(grid) else grid.rows
    for s in range(starts.size):
        for start in range(starts[s], stops[s], run):
            for c in range(grid.cells):
                seen = 0
                for r in range(start, min(start + run, stops[s])):
                    value = sign * flat[np.uint64(r * grid.row_stride + c * grid.cell_stride)]
                    sector = sector_at(codes, r, c)
                    if value != value or sector == NO_DIRECTION:
                        continue
                    seen += 1
                    if sector < sectors:
                        lane = np.uint64(c * sectors + sector)
                        lane_count[lane] += 1
                        if value > floor[lane]:
                            push(events, lane, value, first_row + r)
                count[s, c] += seen
