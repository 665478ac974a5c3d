"""Gather every value above a floor, in memory order.

Both kernels count the valid values by (segment, cell), and return whether they saw what may be a
fill value.
"""

import numpy as np

from xr_extremes.kernels.compile import inline, kernel
from xr_extremes.kernels.events import Events, push
from xr_extremes.kernels.grid import Grid, at, by_rows, is_suspect
from xr_extremes.kernels.sectors import NO_DIRECTION
from xr_extremes.kernels.segments import across_cells, survey

# Above these bits, the row of an event holds the number of valid values before it.
ROW_BITS = 32
# Runs of time are first surveyed with vector instructions; few hold a value above the floor.
_ROW_RUN, _SERIES_RUN = 16, 64


@inline
def _push_run(
    grid: Grid, cell: int, start: int, stop: int, sign: float, first_row: int, events: Events,
    valid: int,
) -> None:  # fmt: skip
    """`valid` counts the cell's valid values up to `stop`."""
    for r in range(start, stop):
        valid -= at(grid, r, cell) == at(grid, r, cell)
    for r in range(start, stop):
        value = sign * at(grid, r, cell)
        if value > events.floor[cell]:
            push(events, cell, value, first_row + r + (valid << ROW_BITS))
        valid += value == value


@kernel
def gather_values(
    grid: Grid, starts: np.ndarray, stops: np.ndarray, sign: float, first_row: int, events: Events,
    count: np.ndarray, total: np.ndarray, best: np.ndarray, row: np.ndarray,
) -> bool:  # fmt: skip
    """Push the values of ``sign * grid`` that lie above their cell's floor.

    `total` counts the valid values of each cell. `best` and `row` are scratch space, by cell.
    """
    floor, suspect = events.floor, False
    if by_rows(grid):
        for s in range(starts.size):
            for start in range(starts[s], stops[s], _ROW_RUN):
                stop = min(start + _ROW_RUN, stops[s])
                for c in range(grid.cells):
                    best[c] = -np.inf
                suspect |= across_cells(grid, start, stop, sign, best, row, count[s])
                for c in range(grid.cells):
                    if best[c] > floor[c]:
                        _push_run(
                            grid, c, start, stop, sign, first_row, events, total[c] + count[s, c]
                        )
            for c in range(grid.cells):
                total[c] += count[s, c]
        return suspect
    for c in range(grid.cells):
        series = grid.flat[c * grid.cell_stride :]
        for s in range(starts.size):
            for start in range(starts[s], stops[s], _SERIES_RUN):
                stop = min(start + _SERIES_RUN, stops[s])
                valid, higher, odd = survey(series[start:stop], sign, floor[c])
                count[s, c] += valid
                suspect |= odd
                if higher:
                    _push_run(grid, c, start, stop, sign, first_row, events, total[c] + count[s, c])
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
                    if sector < sectors:
                        lane = c * sectors + sector
                        lane_count[lane] += 1
                        if sign * value > floor[lane]:
                            push(
                                events,
                                lane,
                                sign * value,
                                first_row + r + ((total[c] + seen - 1) << ROW_BITS),
                            )
                count[s, c] += seen
                total[c] += seen
    return suspect
