"""A piece of a record as the sampling kernels see it, and the checks that run over all of it."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from xr_extremes.kernels.compile import inline, kernel

# Codes that archives use for "missing", often without saying so.
FILL_CODES = (-999.0, -9999.0, -32767.0, -32768.0, -99999.0)
FILL_MAGNITUDE = 9.9e19


class Grid(NamedTuple):
    """Time rows by cells in borrowed memory; one of the two strides is 1.

    A flat array and strides, unlike a strided 2-D array, tell the compiler which runs of memory
    are contiguous.
    """

    flat: np.ndarray
    rows: int
    cells: int
    row_stride: int
    cell_stride: int


def _strides(table: np.ndarray) -> tuple[int, int]:
    rows, cells = table.shape
    row_stride, cell_stride = (stride // table.itemsize for stride in table.strides)
    if cells == 1:
        return (row_stride, rows * row_stride) if rows > 1 else (1, 1)
    return (row_stride if rows > 1 else cells * cell_stride), cell_stride


def is_borrowable(table: np.ndarray) -> bool:
    """Whether one axis of a (row, cell) array is contiguous, and the other runs forward."""
    return table.flags.aligned and min(_strides(table)) == 1


def as_grid(table: np.ndarray) -> Grid:
    """View a (row, cell) array as a `Grid`, copying it only if it cannot be borrowed."""
    table = table if is_borrowable(table) else table.copy()
    (rows, cells), (row_stride, cell_stride) = table.shape, _strides(table)
    span = (rows - 1) * row_stride + (cells - 1) * cell_stride + 1
    flat = as_strided(table, (span,), (table.itemsize,), writeable=False)
    return Grid(flat, rows, cells, row_stride, cell_stride)


@inline
def by_rows(grid: Grid) -> bool:
    """Whether the cells of one time step lie side by side."""
    return grid.cell_stride == 1 and grid.row_stride != 1


@inline
def lines(grid: Grid) -> tuple[int, int, int]:
    """The number, length and spacing of the contiguous runs."""
    if by_rows(grid):
        return grid.rows, grid.cells, grid.row_stride
    return grid.cells, grid.rows, grid.cell_stride


@kernel
def may_hold_fill(grid: Grid, limits: np.ndarray) -> bool:
    """Whether any value is at or beyond `limits`, the lowest and highest unsuspected values."""
    count, length, spacing = lines(grid)
    if length == spacing:
        count, length = 1, count * length
    low, high = limits[0], limits[1]
    found = False
    for line in range(count):
        values = grid.flat[line * spacing : line * spacing + length]
        for i in range(length):
            found |= (values[i] <= low) | (values[i] >= high)
    return found
