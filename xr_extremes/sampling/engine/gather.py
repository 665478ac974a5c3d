"""Gather the largest values, or the largest storm peaks, of each lane in one pass.

A lane is one cell, or one sector of a cell.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.sampling.bits import flag_space
from xr_extremes.kernels.sampling.events import Events, extend, no_events, tidy
from xr_extremes.kernels.sampling.top_values import ROW_BITS, RUN, gather_by_sector, gather_values
from xr_extremes.kernels.sampling.window_peaks import (
    Bins,
    Search,
    find_reach,
    maxima_and_window_peaks,
    window_peaks,
)
from xr_extremes.record.calendar_blocks import Blocks
from xr_extremes.sampling.engine.maxima import maxima_in, no_maxima
from xr_extremes.sampling.engine.tiles import Tile, joined, rounded_down

# Bins times lanes that are held at once.
_BIN_MAXIMA = 2**22
_FEWEST_BINS_TO_HALVE = 64
# A prime, so that it keeps step with no daily or tidal cycle.
_PILOT_STRIDE = 127
# The pilot's count above a floor is about Poisson; allow it this many standard deviations.
_PILOT_MARGIN = 6
_FEWEST_PILOT_EVENTS = 50
# A first guess at the room for events: one value in so many passes a floor, and a few more.
_VALUES_PER_EVENT = 32
_SPARE_EVENTS = 64


class Gathered(NamedTuple):
    """What a stretch of time holds. `valid` counts values by (block, cell), from `first_block`."""

    events: Events
    first_block: int
    valid: np.ndarray
    # For values: the valid ones in each lane.
    lane_valid: np.ndarray | int = 0
    # For peaks: the rows at either end, which decide the peaks near the edge of a neighbour.
    ends: tuple[Tile, Tile] | None = None

    @property
    def lists(self) -> tuple[np.ndarray, np.ndarray]:
        """Values and rows as (lane, event), padded with NaN and -1."""
        # The low bits hold the row, and the high bits `valid_before`.
        row = self.events.row << (64 - ROW_BITS)
        row >>= 64 - ROW_BITS  # this keeps the sign, and so the -1 of padding
        return self.events.value, row

    @property
    def valid_before(self) -> np.ndarray:
        """For each of gathered values, its position in the series with the gaps closed."""
        return self.events.row >> ROW_BITS

    @property
    def floors(self) -> np.ndarray:
        """The value in each lane below which no other stretch has anything to add."""
        return self.events.floor


def _trimmed(events: Events) -> Events:
    width = max(min(int(events.size.max()), events.keep), 1)
    tidy(events, width)
    lanes, room = events.value.shape
    value, row = (lists.ravel()[: lanes * width].reshape(lanes, width) for lists in events[:2])
    # Fresh memory is slow to get, so a copy is made only where it frees the larger part.
    if 2 * width < room:
        value, row = value.copy(), row.copy()
    return events._replace(value=value, row=row)


def _in_sequence(pieces: Sequence[Events], shifts: np.ndarray | None = None) -> Events:
    """Consecutive lists as one, with `shifts` (piece, lane) added to their rows."""
    # A piece's own events can lie on its floor.
    floor = np.nextafter(np.max([piece.floor for piece in pieces], axis=0), -np.inf)
    events = no_events(floor, pieces[0].keep, int(np.sum([p.size for p in pieces], axis=0).max()))
    if shifts is None:
        shifts = np.zeros((len(pieces), floor.size), np.int64)
    for piece, shift in zip(pieces, shifts, strict=True):
        extend(events, piece, shift)
    return _trimmed(events)


def _by_block(block: np.ndarray, count: np.ndarray) -> tuple[int, np.ndarray]:
    """Add up counts by (segment, cell) whose blocks ascend."""
    if not block.size:
        return 0, count
    valid = np.zeros((block[-1] + 1 - block[0], count.shape[1]), np.int32)
    numbers, first = np.unique(block, return_index=True)
    valid[numbers - block[0]] = np.add.reduceat(count, first)
    return int(block[0]), valid


def _total_valid(parts: Sequence[Gathered]) -> tuple[int, np.ndarray]:
    blocks = np.concatenate([part.first_block + np.arange(len(part.valid)) for part in parts])
    return _by_block(blocks, np.concatenate([part.valid for part in parts]))


@dataclass(frozen=True)
class ValueGatherer:
    """The `keep` largest values above the floor."""

    blocks: Blocks
    sign: float
    keep: int

    def _pilot_floors(self, tile: Tile) -> np.ndarray | None:
        """Floors that very likely leave `keep` values, from a thin sample of a long tile."""
        expected = self.keep / _PILOT_STRIDE
        pilot = tile.values[::_PILOT_STRIDE]
        rank = int(expected + _PILOT_MARGIN * np.sqrt(expected))
        if tile.codes is not None or expected < _FEWEST_PILOT_EVENTS or 4 * rank > len(pilot):
            return None
        found = -np.partition(-self.sign * pilot, rank, axis=0)[rank]
        return None if np.isnan(found).any() else found.astype(float)

    def scan(self, tile: Tile) -> Gathered:
        """Gather from one tile."""
        if np.isneginf(tile.floors).all() and (floors := self._pilot_floors(tile)) is not None:
            found = self._scan(replace(tile, floors=floors), 2 * self.keep)
            # If the pilot set a floor too high, some lane falls short, and all is scanned again.
            if (found.events.size == self.keep).all():
                return found
        return self._scan(tile)

    def _scan(self, tile: Tile, room: int = 0) -> Gathered:
        """A second time, with more `room`, if unusually much is found."""
        starts, stops, block = self.blocks.within(tile.start, tile.stop)
        share = 1 if np.isneginf(tile.floors).all() else _VALUES_PER_EVENT
        room = room or _SPARE_EVENTS + tile.values.size // (share * tile.lanes) * 2
        events = no_events(tile.floors, self.keep, min(room, tile.grid.rows))
        count = np.zeros((block.size, tile.grid.cells), np.int32)
        work = (
            starts,
            stops,
            tile.values.dtype.type(self.sign),
            tile.start,
            events,
            count,
            np.zeros(tile.grid.cells, np.int64),
        )
        if tile.codes is None:
            rough = rounded_down(tile.floors, tile.values.dtype)
            flags = flag_space(max(tile.lanes, RUN))
            tile.suspect.append(gather_values(tile.grid, *work, rough, *flags))
            lane_valid = count.sum(axis=0)
        else:
            lane_valid = np.zeros(tile.lanes, np.int64)
            tile.suspect.append(gather_by_sector(tile.grid, tile.code_grid, *work, lane_valid))
        if (most := int(events.size.max())) > events.value.shape[1]:
            return self._scan(tile, most)
        return Gathered(_trimmed(events), *_by_block(block, count), lane_valid)

    def merge(self, parts: Sequence[Gathered]) -> Gathered:
        """Join consecutive stretches."""
        # Each stretch counted `valid_before` from its own start.
        valid = np.array([part.valid.sum(axis=0, dtype=np.int64) for part in parts])
        sectors = parts[0].floors.size // valid.shape[1]
        before = (valid.cumsum(axis=0) - valid).repeat(sectors, axis=1)
        events = _in_sequence([part.events for part in parts], before << ROW_BITS)
        return Gathered(events, *_total_valid(parts), sum(part.lane_valid for part in parts))


@dataclass(frozen=True)
class PeakGatherer:
    """The `keep` largest window peaks above the floor. `separation` is in ticks of `clock`."""

    blocks: Blocks
    sign: float
    keep: int
    clock: np.ndarray
    separation: int

    @cached_property
    def bins(self) -> Blocks:
        """The blocks, in segments shorter than `separation`: each holds at most one peak."""
        blocks = self.blocks
        bin_of_row = (self.clock - self.clock[0]) // self.separation
        cuts = np.union1d(np.flatnonzero(np.diff(bin_of_row)) + 1, blocks.starts)
        segment = np.searchsorted(blocks.starts, cuts, side="right") - 1
        inside = (segment >= 0) & (cuts < blocks.stops[segment])
        starts, segment = cuts[inside], segment[inside]
        stops = np.minimum(np.append(starts[1:], self.clock.size), blocks.stops[segment])
        return replace(
            blocks, starts=starts, stops=stops, segment_block=blocks.segment_block[segment]
        )

    def _clear_after(self, start: int, windows: int = 1) -> int:
        """The first row from `start` on that is out of reach of the rows before `start`."""
        reach = int(self.clock[start - 1]) + windows * self.separation
        return int(np.searchsorted(self.clock, min(reach, self.clock[-1] + 1))) if start else 0

    def _clear_before(self, stop: int, windows: int = 1) -> int:
        """The end of the rows before `stop` that are out of reach of the rows from `stop` on."""
        if stop == self.clock.size:
            return stop
        reach = int(self.clock[stop]) - windows * self.separation
        return int(np.searchsorted(self.clock, max(reach, self.clock[0] - 1), side="right"))

    def _ends(self, head: Tile, tail: Tile) -> tuple[Tile, Tile]:
        """Two windows at either end: one of undecided rows, and one that these compete with."""
        return (
            head.rows(head.start, self._clear_after(head.start, 2)).copy(),
            tail.rows(self._clear_before(tail.stop, 2), tail.stop).copy(),
        )

    def _search(self, tile: Tile, first: int, last: int) -> Search:
        clock = np.array(self.clock[tile.start : tile.stop])
        earliest, latest = np.empty(clock.size, np.int32), np.empty(clock.size, np.int32)
        find_reach(clock, self.separation, earliest, latest)
        lanes = np.empty(tile.lanes, np.uint32)
        return Search(first - tile.start, last - tile.start, tile.start, earliest, latest, lanes)

    def _peaks(self, tile: Tile, first: int, last: int) -> Gathered:
        """The peaks in rows `first` to `last`, whose windows lie within `tile`."""
        starts, stops, block = self.bins.within(tile.start, tile.stop)
        grid, search = tile.grid, self._search(tile, first, last)
        record = grid, tile.code_grid, tile.values.dtype.type(self.sign)
        events = no_events(tile.floors, self.keep, block.size)
        if tile.codes is None and grid.row_stride != 1 and grid.cell_stride == 1:
            best, row, valid, first_block = no_maxima(tile, block, block.size)
            work = Bins(starts, stops, best, row), search, events, block - first_block, valid
            tile.suspect.append(maxima_and_window_peaks(*record, *work))
        else:
            best, row, valid, first_block = maxima_in(tile, self.bins, self.sign, by_segment=True)
            window_peaks(*record, Bins(starts, stops, best, row), search, events)
        return Gathered(_trimmed(events), first_block, valid)

    def scan(self, tile: Tile) -> Gathered:
        """Gather the peaks that one tile can decide alone."""
        bins = self.bins.within(tile.start, tile.stop)[0].size
        # A short separation makes many bins, whose maxima would not fit in memory at once.
        if bins > _FEWEST_BINS_TO_HALVE and bins * tile.lanes > _BIN_MAXIMA:
            middle = (tile.start + tile.stop) // 2
            halves = tile.rows(tile.start, middle), tile.rows(middle, tile.stop)
            return self.merge([self.scan(half) for half in halves])
        found = self._peaks(tile, self._clear_after(tile.start), self._clear_before(tile.stop))
        return found._replace(ends=self._ends(tile, tile))

    def merge(self, parts: Sequence[Gathered]) -> Gathered:
        """Join consecutive stretches, and decide the peaks around each seam."""
        ends = [part.ends for part in parts if part.ends]
        head, tail = ends[0]
        pieces = [parts[0].events]
        for part, (next_head, next_tail) in zip(parts[1:], ends[1:], strict=True):
            seam = tail.stop
            # The rows that neither side could decide alone, and the two together can.
            first = max(self._clear_after(head.start), self._clear_before(seam))
            last = min(self._clear_before(next_tail.stop), self._clear_after(seam))
            if first < last:
                pieces.append(self._peaks(joined(tail, next_head), first, last).events)
            pieces.append(part.events)
            # The end of a short stretch reaches into its neighbour.
            head, tail = self._ends(
                joined(head, next_head) if head.stop == seam else head,
                joined(tail, next_tail) if next_tail.start == seam else next_tail,
            )
        return Gathered(_in_sequence(pieces), *_total_valid(parts), ends=(head, tail))
