"""Gather the maximum of each block and lane in one pass.

A lane is one cell, or one sector of a cell.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.sampling.sector_maxima import sector_maxima, sieve_for
from xr_extremes.kernels.sampling.segments import segment_maxima
from xr_extremes.record.calendar_blocks import Blocks
from xr_extremes.sampling.engine.tiles import Tile


class Maxima(NamedTuple):
    """`best` and its `row` by (block, lane) and `valid` by (block, cell), from `first_block` on."""

    best: np.ndarray
    row: np.ndarray
    valid: np.ndarray
    first_block: int


def _nothing(
    slots: int, blocks: int, lanes: int, cells: int, dtype: np.dtype
) -> tuple[np.ndarray, ...]:
    best, row = np.full((slots, lanes), -np.inf, dtype), np.full((slots, lanes), -1, np.int32)
    return best, row, np.zeros((blocks, cells), np.int32)


def no_maxima(tile: Tile, block: np.ndarray, slots: int) -> Maxima:
    """Room for so many maxima of each lane, and for the counts of segments in these blocks."""
    first, last = (int(block[0]), int(block[-1])) if block.size else (0, -1)
    cells, dtype = tile.values.shape[1], tile.values.dtype
    best, row, valid = _nothing(slots, last + 1 - first, tile.lanes, cells, dtype)
    return Maxima(best, row, valid, first)


def maxima_in(tile: Tile, blocks: Blocks, sign: float, *, by_segment: bool) -> Maxima:
    """The maxima of each block, or of each segment, with rows counted from the tile's first."""
    starts, stops, block = blocks.within(tile.start, tile.stop)
    first = int(block[0]) if block.size else 0
    slots = np.arange(block.size) if by_segment else block - first
    grid = tile.grid
    dtype = tile.values.dtype
    best, row, valid, _ = no_maxima(tile, block, slots.max(initial=-1) + 1)
    work = (starts, stops, slots, block - first, dtype.type(sign), best, row, valid)
    if tile.codes is None:
        tile.suspect.append(segment_maxima(grid, tile.floors, *work))
    else:
        sieve = sieve_for(grid.cells, dtype)
        tile.suspect.append(sector_maxima(grid, tile.code_grid, *work, sieve))
    return Maxima(best, row, valid, first)


@dataclass(frozen=True)
class MaximaGatherer:
    """The maximum of ``sign * value`` in each block."""

    blocks: Blocks
    sign: float

    def scan(self, tile: Tile) -> Maxima:
        """Gather from one tile."""
        found = maxima_in(tile, self.blocks, self.sign, by_segment=False)
        if tile.start:
            np.add(found.row, tile.start, out=found.row, where=found.row >= 0)
        return found

    def merge(self, parts: Sequence[Maxima]) -> Maxima:
        """Join consecutive stretches."""
        filled = [part for part in parts if len(part.best)]
        if not filled:
            return parts[0]
        first = filled[0].first_block
        last = filled[-1]
        blocks = last.first_block + len(last.best) - first
        best, row, valid = _nothing(
            blocks, blocks, last.best.shape[1], last.valid.shape[1], last.best.dtype
        )
        for part in filled:
            own = slice(part.first_block - first, part.first_block - first + len(part.best))
            # Strictly higher, so that of equal maxima the earliest stays, however time is cut.
            higher = part.best > best[own]
            np.copyto(best[own], part.best, where=higher)
            np.copyto(row[own], part.row, where=higher)
            valid[own] += part.valid
        return Maxima(best, row, valid, first)
