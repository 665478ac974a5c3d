"""Beside what a gatherer keeps, note how much time the values of each cell stand for.

Counts of valid values say it all for most cells. The rest are looked at month by month, and a month
that a tile cuts waits for its other part, so that no chunking changes the answer.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from xr_extremes.kernels.sampling.sectors import NO_DIRECTION
from xr_extremes.record.coarse_steps import FEWEST_IN_RHYTHM
from xr_extremes.record.observed import Observation, Seen
from xr_extremes.sampling.engine.sampler import Gatherer
from xr_extremes.sampling.engine.tiles import Tile

# A month at twice the step lacks half its rows; this leaves room for an uneven axis.
_LEAST_LACKING = 0.3


class Counted(Protocol):
    """A partial result that counts valid values by (block, cell), from `first_block` on."""

    @property
    def valid(self) -> np.ndarray:
        """The counts."""

    @property
    def first_block(self) -> int:
        """The block of the first count."""


Kept = TypeVar("Kept", bound=Counted)


class _Piece(NamedTuple):
    """Part of a month. `valid` is (row, cell), or has one row if all rows are alike."""

    month: int
    rows: int
    valid: np.ndarray


@dataclass(frozen=True)
class Watched(Generic[Kept]):
    """What a gatherer has `kept` of a stretch of time, and what was noted beside it."""

    kept: Kept
    # By block: the steps that each cell's values stand for, beyond one each.
    extra: dict[int, np.ndarray]
    waiting: list[_Piece]
    ends: tuple[np.ndarray, np.ndarray] | None
    # If what is kept are sliding windows: the counts of the steps that they are made of.
    of_steps: Counted | None = None

    @property
    def floors(self) -> np.ndarray | None:
        """Those of the gatherer, if it has any."""
        return getattr(self.kept, "floors", None)

    def seen(self, blocks: int) -> Seen:
        """The findings for a whole record of so many blocks."""
        values = self.kept.valid
        if lacking := blocks - len(values):
            before = self.kept.first_block
            values = np.pad(values, ((before, lacking - before), (0, 0)))
        steps = values.astype(float) if self.extra else values
        for block, extra in self.extra.items():
            steps[block] += extra
        return Seen(values, steps, self.ends)


def _is_valid(tile: Tile, start: int, stop: int) -> np.ndarray:
    part = tile.rows(start, stop)
    valid = ~np.isnan(part.values)
    return valid if part.codes is None else valid & (part.codes != NO_DIRECTION)


@dataclass(frozen=True)
class Watcher(Generic[Kept]):
    """A gatherer, and the notes that `observation` needs."""

    gatherer: Gatherer[Kept]
    observation: Observation

    def scan(self, tile: Tile) -> Watched[Kept]:
        """Gather from one tile."""
        kept = self.gatherer.scan(tile)
        cadence = self.observation.axis.cadence
        if not cadence.has_gaps:
            return Watched(kept, {}, [], self._ends(tile))
        found: Watched[Kept] = Watched(kept, {}, [], None)
        if not cadence.months and len(kept.valid):
            self._note_months(tile, found)
        return found

    def _ends(self, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last row in season that has a value, for each cell."""
        cells, total = tile.values.shape[1], self.observation.axis.clock.size
        first, last = np.full(cells, total), np.full(cells, -1)
        for start, stop, _ in zip(
            *self.observation.blocks.within(tile.start, tile.stop), strict=True
        ):
            valid = _is_valid(tile, tile.start + start, tile.start + stop)
            some = valid.any(axis=0)
            first = np.where(some & (last < 0), tile.start + start + valid.argmax(axis=0), first)
            last = np.where(some, tile.start + stop - 1 - valid[::-1].argmax(axis=0), last)
        return first, last

    def _note_months(self, tile: Tile, found: Watched[Kept]) -> None:
        months, counts = self.observation.blocks.by_month, found.kept.valid
        first = np.searchsorted(months.stops, tile.start, side="right")
        month = np.arange(first, np.searchsorted(months.starts, tile.stop))
        starts = np.maximum(months.starts[month], tile.start)
        stops = np.minimum(months.stops[month], tile.stop)
        block = months.block[month] - found.kept.first_block
        # By block of this tile: the most rows that any cell with values lacks.
        rows = np.bincount(block, stops - starts, len(counts))
        fewest = counts.min(axis=1)
        if not fewest.all():
            fewest = np.where(counts > 0, counts, rows[:, None]).min(axis=1)
        lacking = (rows - fewest)[block]

        own_rows = months.stops[month] - months.starts[month]
        cut = stops - starts < own_rows
        for i in np.flatnonzero(cut):
            alike = lacking[i] == 0
            valid = counts[block[i], None] > 0 if alike else _is_valid(tile, starts[i], stops[i])
            found.waiting.append(_Piece(int(month[i]), int(stops[i] - starts[i]), valid))
        # The axis itself may lack rows, as that of one 3-hourly station with step="1h" does.
        lacking += np.maximum(months.expected[month] - own_rows, 0)
        doubtful = (lacking >= _LEAST_LACKING * months.expected[month]) & (
            own_rows > FEWEST_IN_RHYTHM
        )
        for i in np.flatnonzero(~cut & (doubtful | (months.steps_of_a_row[month] > 1))):
            self._add_month(found.extra, int(month[i]), _is_valid(tile, starts[i], stops[i]))

    def _add_month(self, extra: dict[int, np.ndarray], month: int, valid: np.ndarray) -> None:
        """Add to `extra` what the `valid` (row, cell) values of a whole month stand for."""
        count, steps = self.observation.steps_in_month(month, valid)
        if (more := steps - count).any():
            block = int(self.observation.blocks.by_month.block[month])
            extra[block] = extra.get(block, 0) + more

    def merge(self, parts: Sequence[Watched[Kept]]) -> Watched[Kept]:
        """Join consecutive stretches, and look at the months that are now whole."""
        extra: dict[int, np.ndarray] = {}
        by_month: dict[int, list[_Piece]] = {}
        for part in parts:
            for block, more in part.extra.items():
                extra[block] = extra.get(block, 0) + more
            for piece in part.waiting:
                by_month.setdefault(piece.month, []).append(piece)
        months, waiting = self.observation.blocks.by_month, []
        for month, pieces in by_month.items():
            rows = months.stops[month] - months.starts[month]
            if sum(piece.rows for piece in pieces) < rows:
                waiting += pieces
            elif rows < months.expected[month] or not _all_alike(pieces):
                masks = [np.broadcast_to(p.valid, (p.rows, p.valid.shape[1])) for p in pieces]
                self._add_month(extra, month, np.concatenate(masks))
        ends = None
        if known := [part.ends for part in parts if part.ends]:
            firsts, lasts = zip(*known, strict=True)
            ends = np.min(firsts, axis=0), np.max(lasts, axis=0)
        return Watched(self.gatherer.merge([part.kept for part in parts]), extra, waiting, ends)


def _all_alike(pieces: list[_Piece]) -> bool:
    """Whether each cell has a value at all rows of these pieces, or at none."""
    return all(len(p.valid) == 1 and np.array_equal(p.valid, pieces[0].valid) for p in pieces)
