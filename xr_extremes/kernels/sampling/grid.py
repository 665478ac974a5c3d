"""A piece of a record as the sampling kernels see it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from xr_extremes.kernels.compile import inline

# Codes that archives use for "missing", often without saying so.
FILL_CODES = (-999.0, -9999.0, -32767.0, -32768.0, -99999.0)
# Just below 1e20, the least of the huge fill values; netCDF's own is 9.97e36.
FILL_MAGNITUDE = 9.9e19
# Two comparisons catch all of these. They only raise a suspicion, which the caller checks exactly.
_SUSPECT_LOW, _SUSPECT_HIGH = np.float32(max(FILL_CODES)), np.float32(0.99 * FILL_MAGNITUDE)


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
    """The row and cell strides in elements."""
    rows, cells = table.shape
    row_stride, cell_stride = (stride // table.itemsize for stride in table.strides)
    # numpy leaves the stride of an axis of length 1 arbitrary, so give it a harmless one.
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
def at(grid: Grid, row: int, cell: int) -> Any:
    """One value."""
    # An unsigned index spares numba's check for a negative one.
    return grid.flat[np.uint64(row * grid.row_stride + cell * grid.cell_stride)]


@inline
def lines(grid: Grid) -> tuple[int, int, int]:
    """The number, length and spacing of the contiguous runs."""
    if by_rows(grid):
        return grid.rows, grid.cells, grid.row_stride
    return grid.cells, grid.rows, grid.cell_stride


@inline
def is_suspect(low: float, high: float) -> bool:
    """Whether values could hold a fill value. Kernels check as they go, to spare a second read."""
    return bool((low <= _SUSPECT_LOW) | (high >= _SUSPECT_HIGH))
