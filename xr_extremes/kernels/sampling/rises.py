"""Reduce a record to what decides its runs at every threshold.

Only a value that tops all within the separation before it can start a run, or be the maximum of
one. If the next such value follows within the separation, the two share a run whenever both exceed,
and the first is never its maximum. So such a chain is one rise: its last value, and the largest
that came `before` its first. Over a threshold, a rise starts a run unless `before` exceeds too.

A lane is one cell, or one sector of a cell.
"""

from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.sampling.grid import Grid, at, by_rows
from xr_extremes.kernels.sampling.sectors import NO_DIRECTION


class Rises(NamedTuple):
    """One list for all lanes, in which the rises of each lane are in time order."""

    lane: np.ndarray
    value: np.ndarray
    row: np.ndarray
    before: np.ndarray


class Search(NamedTuple):
    """Rises are sought from row `first` on, among the values above the `floor` of their lane."""

    first: int
    sectors: int
    floor: np.ndarray
    # Values from the one to the other count as missing.
    ignored: tuple[float, float]
    # For each row: whether it is in season, and the first row within the separation.
    in_season: np.ndarray
    earliest: np.ndarray
    # For each lane: the place of its latest rise in the list, at first -1.
    latest: np.ndarray
    # For each lane: a high value of late and its row, at first -1. It rules out most that follow.
    high: np.ndarray
    high_row: np.ndarray


@inline
def _counts(search: Search, value: float, row: int) -> bool:
    return bool(search.in_season[row]) and not search.ignored[0] <= value <= search.ignored[1]


@inline
def _largest_before(
    grid: Grid, codes: Grid, sign: float, search: Search, row: int, cell: int
) -> tuple[float, int]:
    """The largest value of the lane within the separation and its row, or one that is no lower."""
    value, sector = sign * at(grid, row, cell), at(codes, row, cell)
    largest, largest_row, earliest = -np.inf, -1, search.earliest[row]
    # The nearer half is always searched, since its largest value spares many later searches.
    halfway = (earliest + row) // 2
    for r in range(row - 1, earliest - 1, -1):
        if r < halfway and largest >= value:
            break
        other = sign * at(grid, r, cell)
        if other > largest and at(codes, r, cell) == sector and _counts(search, other, r):
            largest, largest_row = other, r
    return largest, largest_row


@helper
def _add(
    grid: Grid, codes: Grid, sign: float, search: Search, rises: Rises, size: int, row: int,
    cell: int,
) -> int:  # fmt: skip
    """Add a rise if this value tops all within the separation; return the size of the list."""
    value, lane = sign * at(grid, row, cell), cell * search.sectors + at(codes, row, cell)
    before, before_row = _largest_before(grid, codes, sign, search, row, cell)
    if before >= value:
        search.high[lane], search.high_row[lane] = before, before_row
        return size
    rises.lane[size], rises.value[size], rises.row[size] = lane, value, row
    rises.before[size], search.latest[lane] = before, size
    search.high[lane], search.high_row[lane] = value, row
    return size + 1


@inline
def _visit(
    grid: Grid, codes: Grid, sign: float, search: Search, rises: Rises, size: int, row: int,
    cell: int,
) -> int:  # fmt: skip
    """Take in one value, and return the size of the list."""
    value, sector = sign * at(grid, row, cell), at(codes, row, cell)
    lane = np.uint64(cell * search.sectors + sector)
    if sector == NO_DIRECTION or not value > search.floor[lane]:
        return size
    earliest = search.earliest[np.uint64(row)]
    is_ruled_out = (value <= search.high[lane]) & (search.high_row[lane] >= earliest)
    if is_ruled_out or not _counts(search, value, row):
        return size
    latest = search.latest[lane]
    # While the latest rise is within the separation, it is the `high` that this value has topped.
    if latest < 0 or rises.row[latest] < earliest:
        return int(_add(grid, codes, sign, search, rises, size, row, cell))
    rises.value[latest], rises.row[latest] = value, row
    search.high[lane], search.high_row[lane] = value, row
    return size


@kernel
def find_rises(grid: Grid, codes: Grid, sign: float, search: Search, rises: Rises) -> int:
    """List the rises of ``sign * grid``, reading it in memory order, and return their number."""
    size = 0
    if by_rows(grid):
        for row in range(search.first, grid.rows):
            for cell in range(grid.cells):
                size = _visit(grid, codes, sign, search, rises, size, row, cell)
    else:
        for cell in range(grid.cells):
            for row in range(search.first, grid.rows):
                size = _visit(grid, codes, sign, search, rises, size, row, cell)
    return size
