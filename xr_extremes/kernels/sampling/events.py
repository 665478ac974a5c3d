"""Lists of events in time order, one for each lane: one cell, or one sector of a cell.

They keep the largest values of a stream. Thinning a full list now and then costs a constant time
per event and keeps the time order, neither of which a heap would do.
"""

from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel


class Events(NamedTuple):
    """`value` and `row` are (lane, event). Only values above a lane's `floor` are of interest.

    With room for twice `keep` events, a full lane is thinned to its `keep` largest and its floor
    rises. With less room, `size` goes on counting events that are not stored.
    """

    value: np.ndarray
    row: np.ndarray
    size: np.ndarray
    floor: np.ndarray
    keep: int
    scratch: np.ndarray


def no_events(floor: np.ndarray, keep: int, room: int) -> Events:
    """Empty lists, with `room` events each unless thinning needs fewer."""
    shape = (floor.size, max(min(2 * keep, room), 1))
    value, row, size = np.empty(shape), np.empty(shape, np.int64), np.zeros(floor.size, np.int64)
    return Events(value, row, size, floor.astype(float), int(keep), np.empty(shape[1]))


@helper
def kth_largest(values: np.ndarray, k: int) -> float:
    """Quickselect, which reorders `values`; k counts from 0."""
    low, high = 0, values.size - 1
    while low < high:
        first, middle, last = values[low], values[(low + high) // 2], values[high]
        # The median of three, so that sorted input is not the worst case.
        pivot = max(min(first, middle), min(max(first, middle), last))
        # Both sweeps are free of branches on the data, which would mispredict half the time.
        above = low
        for i in range(low, high + 1):
            value = values[i]
            values[i], values[above] = values[above], value
            above += value > pivot
        if k < above:
            high = above - 1
            continue
        # Setting the pivot's equals aside keeps rounded data, with their many ties, fast.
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
    """Keep the lane's `keep` largest events, in time order, and raise its floor to the least."""
    value, row, size = events.value[lane], events.row[lane], events.size[lane]
    scratch = events.scratch[:size]
    for i in range(size):
        scratch[i] = value[i]
    least = kth_largest(scratch, events.keep - 1)
    # The places left for values equal to the least go to the earliest of them.
    ties = events.keep
    for i in range(size):
        ties -= value[i] > least
    kept = np.uint64(0)
    for i in range(size):
        tie = (value[i] == least) & (ties > 0)
        wanted = tie | (value[i] > least)
        # Always write, and advance only if wanted: again no branch on the data.
        value[kept], row[kept] = value[i], row[i]
        ties -= tie
        kept += np.uint64(wanted)
    events.size[lane], events.floor[lane] = kept, least


@inline
def push(events: Events, lane: int, value: float, row: int) -> None:
    """Add an event that lies above the lane's floor, and after all others in it."""
    size = events.size[lane]
    events.size[lane] = size + 1
    if size < events.value.shape[1]:
        events.value[lane, size], events.row[lane, size] = value, row
        if size + 1 == 2 * events.keep:
            _thin(events, lane)


@kernel
def extend(events: Events, later: Events, shift: np.ndarray) -> None:
    """Add the events of a later stretch of time, with each lane's `shift` added to their rows."""
    for lane in range(later.size.size):
        value, row = later.value[lane], later.row[lane]
        for i in range(later.size[lane]):
            if value[i] > events.floor[lane]:
                push(events, lane, value[i], row[i] + shift[lane])


@kernel
def tidy(events: Events, width: int) -> None:
    """Thin every lane to the events it has to keep, and pad it to `width` with NaN and -1.

    The lanes end up `width` apart, at the start of their memory.
    """
    values, rows = events.value.flat, events.row.flat
    for lane in range(events.size.size):
        if events.size[lane] > events.keep:
            _thin(events, lane)
        start, size = lane * width, events.size[lane]
        for i in range(size if start < lane * events.value.shape[1] else 0):
            values[start + i], rows[start + i] = events.value[lane, i], events.row[lane, i]
        for i in range(size, width):
            values[start + i], rows[start + i] = np.nan, -1
