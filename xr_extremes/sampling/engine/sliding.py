"""Run a gatherer for each duration over the sliding windows of a record, in one pass.

A tile gathers the windows that lie within it, and keeps its edge rows. A merge gathers those that
lie across a seam.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xr_extremes.kernels.sampling.bits import census
from xr_extremes.record.windows import Windows
from xr_extremes.sampling.engine.maxima import Maxima, MaximaGatherer
from xr_extremes.sampling.engine.sampler import Gatherer
from xr_extremes.sampling.engine.tiles import Tile, joined
from xr_extremes.sampling.engine.window_sums import window_sums

# The values whose windows are held at once, for each duration.
_STRIP_VALUES = 2**19
# Few, as a piece of peaks holds edge rows for every duration.
_MOST_UNMERGED = 2
# So much of each tile shows whether values mostly rise, as in a running total.
_PROBED_ROWS, _PROBED_CELLS = 2**14, 4

# What the gatherer of each duration has kept of one stretch of time.
ByDuration = list[Any]


@dataclass(frozen=True)
class Slid:
    """What is kept of the rows from the start of `head` to the end of `tail`."""

    # Of the windows that end after `head`; None if the stretch is no longer than that.
    kept: ByDuration | None
    head: Tile
    tail: Tile
    # The extremes and the counts of single steps.
    steps: Maxima
    # How often the probed values rose, and how often they fell.
    moves: np.ndarray

    @property
    def floors(self) -> np.ndarray | None:
        """Those of the gatherers by (cell, duration), if they have any."""
        return _floors(self.kept)


def _floors(kept: ByDuration | None) -> np.ndarray | None:
    if kept is None or not hasattr(kept[0], "floors"):
        return None
    return np.stack([part.floors for part in kept], axis=1).ravel()


def _moves(values: np.ndarray) -> np.ndarray:
    probed = values[:_PROBED_ROWS, :: 1 + values.shape[1] // _PROBED_CELLS]
    return np.array([(probed[1:] > probed[:-1]).sum(), (probed[1:] < probed[:-1]).sum()])


@dataclass(frozen=True)
class SlidingGatherer:
    """The `gatherers`, one for each duration, see a window as a value at the row where it ends."""

    windows: Windows
    gatherers: tuple[Gatherer[Any], ...]
    of_steps: MaximaGatherer

    @property
    def _reach(self) -> int:
        """The rows before its last that the longest window needs."""
        return self.windows.steps[-1] - 1

    def _first_whole(self, start: int) -> int:
        """The first row whose windows need nothing that comes before row `start`."""
        return start + self._reach if start else 0

    def _merged(self, pieces: Sequence[ByDuration]) -> ByDuration:
        if len(pieces) == 1:
            return pieces[0]
        by_duration = zip(self.gatherers, zip(*pieces, strict=True), strict=True)
        return [gatherer.merge(parts) for gatherer, parts in by_duration]

    def _strip(self, tile: Tile, first: int, floors: np.ndarray) -> ByDuration:
        windows, kept = self.windows, []
        unbroken = windows.unbroken[first : tile.stop]
        for i, sums in enumerate(window_sums(tile.values, windows.steps)):
            values = sums[first - tile.start :] * windows.factors[i]
            values[unbroken < windows.steps[i]] = np.nan
            own_floors = floors[i :: len(windows.steps)].copy()
            kept.append(self.gatherers[i].scan(Tile(first, values, None, own_floors, [])))
        return kept

    def gather(self, tile: Tile, first: int) -> ByDuration:
        """From the windows that end at row `first` of `tile`, or later."""
        rows = max(_STRIP_VALUES // tile.values.shape[1], 2 * self._reach, 1)
        pieces: list[ByDuration] = []
        for done, start in enumerate(range(first, tile.stop, rows), 1):
            raised = _floors(pieces[0]) if pieces else None
            strip = tile.rows(start - self._reach, start + rows)
            pieces.append(self._strip(strip, start, tile.floors if raised is None else raised))
            if done.bit_count() == 1 or len(pieces) > _MOST_UNMERGED:
                pieces = [self._merged(pieces)]
        return self._merged(pieces)

    def results(self, slid: Slid) -> ByDuration:
        """What each gatherer has kept of a whole record."""
        assert slid.kept is not None
        return slid.kept

    def hidden_by_gaps(self, slid: Slid) -> list[Maxima | None]:
        """Nothing is known of the windows that were dropped."""
        return [None] * len(self.gatherers)

    def _ends(self, head: Tile, tail: Tile) -> tuple[Tile, Tile]:
        return (
            head.rows(head.start, self._first_whole(head.start)).copy(),
            tail.rows(tail.stop - self._reach, tail.stop).copy(),
        )

    def scan(self, tile: Tile) -> Slid:
        """Gather the windows that one tile holds whole."""
        steps = self.of_steps.scan(replace(tile, floors=np.full(tile.values.shape[1], -np.inf)))
        if self.of_steps.blocks.months:  # windows reach into rows that are out of season
            census(tile.grid, counts := np.zeros(2, np.int64))
            tile.suspect.append(bool(counts[1]))
        first = self._first_whole(tile.start)
        kept = self.gather(tile, first) if first < tile.stop else None
        return Slid(kept, *self._ends(tile, tile), steps, _moves(tile.values))

    def merge(self, parts: Sequence[Slid]) -> Slid:
        """Join consecutive stretches, and gather the windows across each seam."""
        head, tail, pieces = parts[0].head, parts[0].tail, [parts[0].kept]
        for part in parts[1:]:
            seam, first = tail.stop, max(tail.stop, self._first_whole(head.start))
            if first < part.head.stop:
                pieces.append(self.gather(joined(tail, part.head), first))
            pieces.append(part.kept)
            # The end of a short stretch reaches into its neighbour.
            head, tail = self._ends(
                joined(head, part.head) if head.stop == seam else head,
                joined(tail, part.tail) if part.tail.start == seam else part.tail,
            )
        kept = [piece for piece in pieces if piece is not None]
        steps = self.of_steps.merge([part.steps for part in parts])
        moves = np.sum([part.moves for part in parts], axis=0)
        return Slid(self._merged(kept) if kept else None, head, tail, steps, moves)
