"""The block maxima of sliding windows, by a kernel that adds and compares in one go."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xr_extremes.kernels.sampling.sliding import window_maxima
from xr_extremes.sampling.engine.maxima import Maxima
from xr_extremes.sampling.engine.sliding import ByDuration, Slid, SlidingGatherer
from xr_extremes.sampling.engine.tiles import Tile
from xr_extremes.sampling.engine.window_sums import rings_for

# The cells that the kernel takes side by side. Fewer if each is a stretch of memory of its own.
_BAND_OF_ROWS, _BAND_OF_SERIES = 256, 128


@dataclass(frozen=True)
class SlidingMaxima(SlidingGatherer):
    """It keeps the maxima of plain sums, and applies the factors at the end."""

    def gather(self, tile: Tile, first: int) -> ByDuration:
        """From the windows that end at row `first` of `tile`, or later."""
        grid, steps = tile.grid, self.windows.steps
        starts, stops, blocks = self.of_steps.blocks.within(first, tile.stop)
        first_block = int(blocks[0]) if blocks.size else 0
        block = np.full(grid.rows, -1, np.int32)
        for start, stop, own in zip(starts, stops, blocks - first_block, strict=True):
            block[first - tile.start :][start:stop] = own
        shape = (len(steps), block.max() + 1, grid.cells)
        best, row = np.full(shape, -np.inf), np.full(shape, -1, np.int32)
        spoilt, whole = np.zeros(shape, np.int32), np.zeros(shape[:2], np.int32)
        band = _BAND_OF_SERIES if grid.row_stride == 1 else _BAND_OF_ROWS
        unbroken = np.array(self.windows.unbroken[tile.start : tile.stop])
        rings = rings_for(steps, min(band, grid.cells))
        window_maxima(grid, self.of_steps.sign, block, unbroken, rings, best, row, spoilt, whole)
        np.add(row, tile.start, out=row, where=row >= 0)
        valid = np.subtract(whole[..., None], spoilt, out=spoilt)
        return [Maxima(*own, first_block) for own in zip(best, row, valid, strict=True)]

    def results(self, slid: Slid) -> list[Any]:
        """The maxima, times the factor of each duration."""
        by_duration = zip(super().results(slid), self.windows.factors, strict=True)
        return [kept._replace(best=kept.best * factor) for kept, factor in by_duration]
