"""Pieces of a record, as views of its own memory wherever the kernels can read that.

A lane is one cell, or one sector of a cell.
"""

import itertools
import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xr_extremes.kernels.sampling.grid import (
    Grid,
    as_grid,
    is_borrowable,
)

# The most values that are read or converted at once: 64 MB in single precision.
_TILE_VALUES = 2**24
# Per-cell state for this many cells fits in the processor's fastest cache.
_TILE_CELLS = 2048
# In a smaller tile, the time goes to Python rather than to the kernel.
_FEWEST_TILE_VALUES = 2**18
ROWS_A_READ = 256


@dataclass(frozen=True)
class Tile:
    """Rows `start` to `stop` of some cells, as (row, cell), and the floor of each lane."""

    start: int
    values: np.ndarray
    codes: np.ndarray | None
    floors: np.ndarray
    # Gatherers add to it, for each kernel run, whether that saw what may be a fill value.
    suspect: list[bool]

    @property
    def stop(self) -> int:
        """The row after the last."""
        return self.start + self.values.shape[0]

    @property
    def lanes(self) -> int:
        """The number of cells times the number of sectors."""
        return self.floors.size

    @property
    def grid(self) -> Grid:
        """The values, for a kernel."""
        return as_grid(self.values)

    @property
    def code_grid(self) -> Grid:
        """The sector codes, for a kernel; without directions, all 0."""
        if self.codes is None:
            return as_grid(np.zeros((1, 1), np.uint8))._replace(row_stride=0, cell_stride=0)
        # A kernel walks values and codes together, so they need the same memory order.
        by_rows = self.grid.row_stride != 1
        if by_rows == (as_grid(self.codes).row_stride != 1):
            return as_grid(self.codes)
        return as_grid(self.codes.copy("C" if by_rows else "F"))

    def rows(self, start: int, stop: int) -> "Tile":
        """A view of those of these rows that the tile has."""
        start = min(max(start, self.start), self.stop)
        own = slice(start - self.start, max(stop, start) - self.start)
        codes = None if self.codes is None else self.codes[own]
        return replace(self, start=start, values=self.values[own], codes=codes)

    def copy(self) -> "Tile":
        """The same rows, no longer holding on to the memory they came from."""
        codes = None if self.codes is None else self.codes.copy()
        return replace(self, values=self.values.copy(), codes=codes)


def joined(first: Tile, second: Tile) -> Tile:
    """Two consecutive tiles as one."""
    values = np.concatenate([first.values, second.values])
    codes = None
    if first.codes is not None and second.codes is not None:
        codes = np.concatenate([first.codes, second.codes])
    return replace(first, values=values, codes=codes, suspect=[])


def floats(block: np.ndarray) -> np.ndarray:
    """A (row, ...) block as (row, cell) in native float32 or float64."""
    dtype = np.promote_types(block.dtype.newbyteorder("="), np.float32)
    table = np.asarray(block, np.float32 if dtype == np.float32 else np.float64)
    table = table.reshape(block.shape[0], -1)
    return table if is_borrowable(table) else table.copy()


def rounded_down(levels: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """`levels` in `dtype`, such that the same values of that type exceed them."""
    with np.errstate(over="ignore"):
        near = levels.astype(dtype)
    return np.where(near > levels, np.nextafter(near, dtype.type(-np.inf)), near)


def most_values() -> int:
    """The most values that a tile holds, unless it is a view of the record."""
    return _TILE_VALUES


def _strides(values: xr.Variable) -> dict[Hashable, int] | None:
    """The strides in memory; None if each slice is computed, decoded or read from a file."""
    if values.chunks or not getattr(values, "_in_memory", True):
        return None
    return dict(zip(values.dims, map(abs, values.values.strides), strict=True))


def memory_order(values: xr.Variable, time: Hashable) -> list[Hashable]:
    """The dimensions of the cells, from the longest stride to the shortest."""
    cells, strides = [dim for dim in values.dims if dim != time], _strides(values)
    return sorted(cells, key=lambda dim: -strides[dim]) if strides else cells


def _box_cells(values: xr.Variable, time: Hashable, threads: int) -> tuple[int, set[Hashable]]:
    """The cells that a box has room for, and the dimensions along which it must be one wide."""
    rows = values.sizes[time]
    strides = _strides(values)
    if strides is None:  # files are mostly stored by time step, and each read has a price
        return _TILE_VALUES // min(rows, ROWS_A_READ), set()
    dims = memory_order(values, time)
    outside = {dim for dim in dims if strides[dim] > strides[time]}
    if all(dim in outside or values.sizes[dim] == 1 for dim in dims):  # whole series in a row
        per_thread = max(values.size // threads, _FEWEST_TILE_VALUES)
        return min(_TILE_VALUES, per_thread) // rows, set()
    return max(_TILE_CELLS, _FEWEST_TILE_VALUES // rows), outside


def plan_tiles(
    values: xr.Variable, time: Hashable, threads: int
) -> tuple[list[slice], list[tuple[slice, ...]]]:
    """Cut a record into ranges of rows, and boxes of cells along `memory_order`."""
    dims = memory_order(values, time)
    room, outside = _box_cells(values, time, threads)
    # From the innermost dimension out; once one is cut, those outside it are one wide.
    sides: list[int] = []
    for dim in reversed(dims):
        size = values.sizes[dim]
        # An axis outside time in memory cannot be flattened together with those inside it.
        pieces = size if dim in outside else math.ceil(size / max(room, 1))
        sides.insert(0, math.ceil(size / pieces))
        room = room // size if pieces == 1 else 0
    boxes = itertools.product(*map(_cuts, (values.sizes[dim] for dim in dims), sides))
    # A tile that is a view of the record costs no memory, and may be larger.
    borrowed = _strides(values) is not None and values.dtype in (np.float32, np.float64)
    tile_values = 2 * _TILE_VALUES if borrowed else _TILE_VALUES
    return _cuts(values.sizes[time], max(tile_values // math.prod(sides), 1)), list(boxes)


def _cuts(size: int, length: int) -> list[slice]:
    return [slice(start, min(start + length, size)) for start in range(0, size, length)]
