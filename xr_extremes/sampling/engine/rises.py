"""Gather the rises of a record, from which its runs follow at any threshold.

A rise looks back one separation. So a tile gathers those past its first rows, and keeps its edge
rows; a merge gathers those just after a seam. A lane is one cell, or one sector of a cell.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.sampling.rises import Rises, Search, find_rises
from xr_extremes.record.calendar_blocks import Blocks
from xr_extremes.sampling.engine.tiles import Tile, joined


class Risen(NamedTuple):
    """The rises after `head` and up to the end of `tail`."""

    rises: Rises
    head: Tile
    tail: Tile


def chosen(rises: Rises, which: np.ndarray) -> Rises:
    """The rises that a mask or a list of places selects."""
    return Rises(*(column[which] for column in rises))


def in_sequence(pieces: Sequence[Rises]) -> Rises:
    """Several lists as one."""
    return Rises(*map(np.concatenate, zip(*pieces, strict=True)))


@dataclass(frozen=True)
class RiseGatherer:
    """The rises above given floors. `separation` is in ticks of `clock`."""

    blocks: Blocks
    sign: float
    clock: np.ndarray
    separation: int
    # Values from the one to the other, times the sign, count as missing.
    ignored: tuple[float, float] = (np.nan, np.nan)

    def _first_clear(self, start: int) -> int:
        """The first row that does not look back past row `start`."""
        if not start:
            return 0
        return int(np.searchsorted(self.clock, self.clock[start - 1] + self.separation, "right"))

    def _ends(self, head: Tile, tail: Tile) -> tuple[Tile, Tile]:
        in_reach = int(np.searchsorted(self.clock, self.clock[tail.stop - 1] - self.separation))
        return (
            head.rows(head.start, self._first_clear(head.start)).copy(),
            tail.rows(in_reach, tail.stop).copy(),
        )

    def _rises(self, tile: Tile, first: int, floors: np.ndarray) -> Rises:
        """Those from row `first` on, which looks back no further than `tile` goes."""
        clock = self.clock[tile.start : tile.stop] - self.clock[tile.start]
        in_season = np.zeros(clock.size, bool)
        for start, stop, _ in zip(*self.blocks.within(tile.start, tile.stop), strict=True):
            in_season[start:stop] = True
        search = Search(
            first=first - tile.start,
            sectors=floors.size // tile.values.shape[1],
            floor=floors,
            ignored=self.ignored,
            in_season=in_season,
            earliest=np.searchsorted(clock, clock - self.separation),
            latest=np.full(floors.size, -1),
            high=np.zeros(floors.size),
            high_row=np.full(floors.size, -1),
        )
        # The rises of a lane lie over a separation apart. Room that stays unused costs no memory.
        room = min(floors.size * (int(clock[-1]) // (self.separation + 1) + 1), tile.values.size)
        rises = Rises(*(np.empty(room, dtype) for dtype in ("i4", "f8", "i4", "f8")))
        size = find_rises(tile.grid, tile.code_grid, float(self.sign), search, rises)
        rises.row[:size] += tile.start
        return Rises(*(column[:size].copy() for column in rises))

    def scan(self, tile: Tile, floors: np.ndarray) -> Risen:
        """Gather the rises that one tile can decide alone."""
        rises = self._rises(tile, self._first_clear(tile.start), floors)
        return Risen(rises, *self._ends(tile, tile))

    def merge(self, parts: Sequence[Risen], floors: np.ndarray) -> Risen:
        """Join consecutive stretches, and gather the rises just after each seam."""
        head, tail, pieces = parts[0].head, parts[0].tail, [parts[0].rises]
        for part in parts[1:]:
            seam, first = tail.stop, max(tail.stop, self._first_clear(head.start))
            if first < part.head.stop:
                pieces.append(self._rises(joined(tail, part.head), first, floors))
            pieces.append(part.rises)
            # The end of a short stretch reaches into its neighbour.
            head, tail = self._ends(
                joined(head, part.head) if head.stop == seam else head,
                joined(tail, part.tail) if part.tail.start == seam else part.tail,
            )
        rises = in_sequence(pieces)
        return Risen(chosen(rises, rises.value > floors[rises.lane]), head, tail)
