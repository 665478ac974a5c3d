"""Gather the maximum of each block and lane in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.segments import sector_maxima, segment_maxima
from xr_extremes.sampling.calendar_blocks import Blocks
from xr_extremes.sampling.tiles import Tile


class Maxima(NamedTuple):
    """`best` and its `row` by (block, lane) and `valid` by (block, cell), from `first_block` on."""

    best: np.ndarray
    row: np.ndarray
    valid: np.ndarray
    first_block: int


def _nothing(slots: int, lanes: int, cells: int, dtype: np.dtype) -> tuple[np.ndarray, ...]:
    best, row = np.full((slots, lanes), -np.inf, dtype), np.full((slots, lanes), -1, np.int32)
    return best, row, np.zeros((slots, cells), np.int32)


def maxima_in(
    tile: Tile, starts: np.ndarray, stops: np.ndarray, slots: np.ndarray, sign: float
) -> tuple[np.ndarray, ...]:
    """The maximum, its row in the tile and the valid count, of the segments of each slot."""
    dtype = tile.values.dtype
    found = _nothing(slots.max(initial=-1) + 1, tile.lanes, tile.grid.cells, dtype)
    if tile.codes is None:
        segment_maxima(tile.grid, starts, stops, slots, dtype.type(sign), *found)
    else:
        sector_maxima(tile.grid, tile.code_grid, starts, stops, slots, dtype.type(sign), *found)
    return found


@dataclass(frozen=True)
class MaximaGatherer:
    """The maximum of ``sign * value`` in each block."""

    blocks: Blocks
    sign: float

    def scan(self, tile: Tile) -> Maxima:
        """Gather from one tile."""
        starts, stops, block = self.blocks.within(tile.start, tile.stop)
        first = block[0] if block.size else 0
        best, row, valid = maxima_in(tile, starts, stops, block - first, self.sign)
        if tile.start:
            np.add(row, tile.start, out=row, where=row >= 0)
        return Maxima(best, row, valid, first)

    def merge(self, parts: Sequence[Maxima]) -> Maxima:
        """Join consecutive stretches."""
        filled = [part for part in parts if len(part.best)]
        if not filled:
            return parts[0]
        first, last = filled[0].first_block, filled[-1]
        blocks = last.first_block + len(last.best) - first
        best, row, valid = _nothing(
            blocks, last.best.shape[1], last.valid.shape[1], last.best.dtype
        )
        for part in filled:
            own = slice(part.first_block - first, part.first_block - first + len(part.best))
            higher = part.best > best[own]
            np.copyto(best[own], part.best, where=higher)
            np.copyto(row[own], part.row, where=higher)
            valid[own] += part.valid
        return Maxima(best, row, valid, first)
