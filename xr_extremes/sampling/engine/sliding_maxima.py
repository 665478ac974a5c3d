"""The block maxima of sliding windows, by a kernel that adds and compares in one go."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xr_extremes.kernels.sampling.sliding import window_maxima
from xr_extremes.sampling.engine.maxima import Maxima
from xr_extremes.sampling.engine.sliding import ByDuration, Slid, SlidingGatherer
from xr_extremes.sampling.engine.tiles import Tile
from xr_extremes.sampling.engine.window_sums import rings_for
from xr_extremes.units.accumulation import Nature

# The cells that the kernel takes side by side. Fewer if each is a stretch of memory of its own.
_BAND_OF_ROWS, _BAND_OF_SERIES = 256, 128
# Packing leaves dry steps a little below zero: by less than this share of the largest value.
_NEARLY_ZERO = 1e-3


class _Kept(NamedTuple):
    """The maxima of one duration."""

    whole: Maxima
    # With missing steps as zero, in the cells that have gaps: what a maximum is at least.
    at_least: Maxima | None


@dataclass(frozen=True)
class SlidingMaxima(SlidingGatherer):
    """It keeps the maxima of plain sums, and applies the factors at the end."""

    def _maxima(
        self, tile: Tile, block: np.ndarray, unbroken: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The best sum, its row and the count of whole windows, by (duration, block, cell)."""
        grid, steps = tile.grid, self.windows.steps
        shape = (len(steps), block.max() + 1, grid.cells)
        best, row = np.full(shape, -np.inf), np.full(shape, -1, np.int32)
        spoilt, whole = np.zeros(shape, np.int32), np.zeros(shape[:2], np.int32)
        band = _BAND_OF_SERIES if grid.row_stride == 1 else _BAND_OF_ROWS
        rings = rings_for(steps, min(band, grid.cells))
        window_maxima(grid, self.of_steps.sign, block, unbroken, rings, best, row, spoilt, whole)
        np.add(row, tile.start, out=row, where=row >= 0)
        return best, row, np.subtract(whole[..., None], spoilt, out=spoilt)

    def _at_least(self, tile: Tile, block: np.ndarray, valid: np.ndarray) -> np.ndarray | None:
        """The best sums with missing steps as zero, if gaps can hide any."""
        windows = self.windows
        if self.of_steps.sign < 0 or windows.nature is Nature.STATE or windows.steps[-1] == 1:
            return None
        # The start of the record is no gap.
        ends = (block[max(self._reach - tile.start, 0) :] >= 0).sum()
        cells = np.flatnonzero(valid[-1].sum(axis=0) < ends)
        # A first look at the cells without any window, so that a sea mask is not copied.
        if cells.size and not valid[0][:, cells].any(axis=0).all():
            cells = cells[~np.isnan(np.fmax.reduce(tile.values, axis=0)[cells])]
        if not cells.size:
            return None
        place = np.cumsum(windows.apart[tile.start : tile.stop]) - windows.apart[tile.start]
        filled = np.zeros((place[-1] + 1, cells.size), tile.values.dtype)
        filled[place] = tile.values[:, cells]
        filled[np.isnan(filled)] = 0
        own_block = np.full(len(filled), -1, np.int32)
        own_block[place] = block
        unbroken = np.arange(1, len(filled) + 1, dtype=np.int32)
        sums, _, _ = self._maxima(Tile(0, filled, None, tile.floors[:0], []), own_block, unbroken)
        # A missing step of a water balance may have been a loss.
        can_fall = filled.min(axis=0) < -_NEARLY_ZERO * filled.max(axis=0)
        best = np.full(valid.shape, -np.inf)
        best[..., cells] = np.where(can_fall, -np.inf, sums)
        return best

    def gather(self, tile: Tile, first: int) -> ByDuration:
        """From the windows that end at row `first` of `tile`, or later."""
        starts, stops, blocks = self.of_steps.blocks.within(first, tile.stop)
        first_block = int(blocks[0]) if blocks.size else 0
        block = np.full(len(tile.values), -1, np.int32)
        for start, stop, own in zip(starts, stops, blocks - first_block, strict=True):
            block[first - tile.start :][start:stop] = own
        found = self._maxima(tile, block, np.array(self.windows.unbroken[tile.start : tile.stop]))
        whole = [Maxima(*own, first_block) for own in zip(*found, strict=True)]
        if (at_least := self._at_least(tile, block, found[2])) is None:
            return [_Kept(own, None) for own in whole]
        by_duration = zip(whole, at_least, strict=True)
        return [_Kept(own, own._replace(best=best)) for own, best in by_duration]

    def _merged(self, pieces: Sequence[ByDuration]) -> ByDuration:
        merge, merged = self.of_steps.merge, []
        for parts in zip(*pieces, strict=True):
            bounds = [part.at_least for part in parts if part.at_least]
            whole = merge([part.whole for part in parts]) if len(parts) > 1 else parts[0].whole
            merged.append(_Kept(whole, merge(bounds) if bounds else None))
        return merged

    def results(self, slid: Slid) -> list[Any]:
        """The maxima, times the factor of each duration."""
        by_duration = zip(super().results(slid), self.windows.factors, strict=True)
        return [own.whole._replace(best=own.whole.best * factor) for own, factor in by_duration]

    def hidden_by_gaps(self, slid: Slid) -> list[Maxima | None]:
        """What the maxima of each duration are at least, where there are gaps."""
        by_duration = zip(super().results(slid), self.windows.factors, strict=True)
        return [
            own.at_least and own.at_least._replace(best=own.at_least.best * factor)
            for own, factor in by_duration
        ]
