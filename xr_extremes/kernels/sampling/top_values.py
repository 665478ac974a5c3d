"""Gather every value above a floor, in memory order.

Both kernels count the valid values by (segment, cell), and return whether they saw what may be a
fill value. A lane is one cell, or one sector of a cell.
"""

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.sampling.bits import flag_word, lowest_bit
from xr_extremes.kernels.sampling.events import Events, push
from xr_extremes.kernels.sampling.grid import Grid, at, by_rows, is_suspect
from xr_extremes.kernels.sampling.sectors import NO_DIRECTION

# Above these bits, the row of an event holds the number of valid values before it. That is its
# position with the gaps closed, which the measures of serial dependence need.
ROW_BITS = 32
# Values are flagged with vector instructions, a run at a time; few lie above the floor.
RUN = 512
# Rows that stay in the cache while `gather_by_sector` goes through them cell by cell.
_ROW_RUN = 16
# More than the relative rounding error of a float32, so a rough floor never passes the true one.
_ROUGH_MARGIN = 1e-6


@helper
def _flag_row(
    values: np.ndarray, sign: float, floor: np.ndarray, count: np.ndarray, flags: np.ndarray
) -> tuple[bool, bool]:
    """Flag and count one row; return whether any value is flagged, and whether any is suspect."""
    higher = suspect = np.int32(0)
    for c in range(count.size):
        above = np.int32(sign * values[c] > floor[c])
        flags[c], higher = above, np.int32(higher | above)
        count[c] += np.int32(values[c] == values[c])
        suspect = np.int32(suspect | np.int32(is_suspect(values[c], values[c])))
    return bool(higher), bool(suspect)


@helper
def _flag_series(
    values: np.ndarray, sign: float, floor: float, flags: np.ndarray
) -> tuple[int, bool, bool]:
    """Flag a run of one cell; return its valid count, and then as `_flag_row`."""
    valid = higher = suspect = np.int32(0)
    for i in range(values.size):
        above = np.int32(sign * values[i] > floor)
        flags[i], higher = above, np.int32(higher | above)
        valid = np.int32(valid + np.int32(values[i] == values[i]))
        suspect = np.int32(suspect | np.int32(is_suspect(values[i], values[i])))
    return int(valid), bool(higher), bool(suspect)


@inline
def _push_flagged(
    values: np.ndarray, sign: float, words: np.ndarray, events: Events, cell: int, row: int,
    before: int,
) -> None:  # fmt: skip
    """Push from a run without gaps, in which the i-th value has `before` + i valid ones ahead."""
    for start in range(0, values.size, 64):
        word = flag_word(words, start)
        while word:
            i = start + lowest_bit(word)
            word &= word - np.uint64(1)
            # Flags beyond a short run are stale, and a push may have raised the floor.
            if i < values.size and sign * values[i] > events.floor[cell]:
                push(events, cell, sign * values[i], row + i + ((before + i) << ROW_BITS))


@inline
def _push_among_gaps(
    values: np.ndarray, sign: float, events: Events, cell: int, row: int, before: int
) -> None:
    """Push from a run with gaps, which takes counting the valid values one by one."""
    for i in range(values.size):
        if sign * values[i] > events.floor[cell]:
            push(events, cell, sign * values[i], row + i + (before << ROW_BITS))
        before += values[i] == values[i]


@kernel
def gather_values(
    grid: Grid, starts: np.ndarray, stops: np.ndarray, sign: float, first_row: int, events: Events,
    count: np.ndarray, total: np.ndarray, rough: np.ndarray, flags: np.ndarray, words: np.ndarray,
) -> bool:  # fmt: skip
    """Push the values of ``sign * grid`` that lie above their cell's floor.

    `total` counts the valid values of each cell. `rough` holds the floors, rounded down to the
    values' type. `flags` and `words` are the `flag_space` of a row and of a `RUN`.
    """
    floor, suspect = events.floor, False
    if by_rows(grid):
        for s in range(starts.size):
            seen = count[s]
            for r in range(starts[s], stops[s]):
                values = grid.flat[r * grid.row_stride :]
                higher, suspect_here = _flag_row(values, sign, rough, seen, flags)
                suspect |= suspect_here
                for start in range(0, grid.cells if higher else 0, 64):
                    word = flag_word(words, start)
                    while word:
                        c = start + lowest_bit(word)
                        word &= word - np.uint64(1)
                        # The flags came from the rough floor, which spares converting values.
                        if sign * values[c] > floor[c]:
                            before = (total[c] + seen[c] - 1) << ROW_BITS
                            push(events, c, sign * values[c], first_row + r + before)
                            if floor[c] > rough[c]:
                                rough[c] = floor[c] - _ROUGH_MARGIN * abs(floor[c])
            for c in range(grid.cells):
                total[c] += seen[c]
        return suspect
    for c in range(grid.cells):
        series = grid.flat[c * grid.cell_stride :]
        for s in range(starts.size):
            for start in range(starts[s], stops[s], RUN):
                values = series[start : min(start + RUN, stops[s])]
                valid, higher, suspect_here = _flag_series(values, sign, floor[c], flags)
                suspect |= suspect_here
                before = total[c] + count[s, c]
                if higher and valid == values.size:
                    _push_flagged(values, sign, words, events, c, first_row + start, before)
                elif higher:
                    _push_among_gaps(values, sign, events, c, first_row + start, before)
                count[s, c] += valid
            total[c] += count[s, c]
    return suspect


@kernel
def gather_by_sector(
    grid: Grid, codes: Grid, starts: np.ndarray, stops: np.ndarray, sign: float, first_row: int,
    events: Events, count: np.ndarray, total: np.ndarray, lane_count: np.ndarray,
) -> bool:  # fmt: skip
    """`gather_values` by sector, which also counts the valid values of each lane."""
    floor, suspect = events.floor, False
    sectors = floor.size // grid.cells
    run = _ROW_RUN if by_rows(grid) else grid.rows
    for s in range(starts.size):
        for start in range(starts[s], stops[s], run):
            for c in range(grid.cells):
                seen = 0
                for r in range(start, min(start + run, stops[s])):
                    value, sector = at(grid, r, c), at(codes, r, c)
                    suspect |= is_suspect(value, value)
                    if value != value or sector == NO_DIRECTION:
                        continue
                    seen += 1
                    # Outside every sector the time is observed, but the value has no lane.
                    if sector < sectors:
                        lane = c * sectors + sector
                        lane_count[lane] += 1
                        if sign * value > floor[lane]:
                            before = (total[c] + seen - 1) << ROW_BITS
                            push(events, lane, sign * value, first_row + r + before)
                count[s, c] += seen
                total[c] += seen
    return suspect
