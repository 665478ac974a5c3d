"""From blocks to the tiles that a pass sees, and from the results of tiles to one result.

A storm may run on into the next block. Its parts then wait between the results, reduced to their
maxima, until they meet in the tree of merges. So no block is read twice, however long a storm is.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from xr_extremes.spatial.network import Network
from xr_extremes.spatial.streaming.blocks import Block, Remarks
from xr_extremes.spatial.streaming.sector_tables import SECTOR_TABLES, by_storm

# Something for each sector; a single one stands for all.
BySector = Sequence[Any]


def of_sector(arguments: Sequence[BySector], sector: int) -> list[Any]:
    """What each of `arguments` is for one sector."""
    return [one[sector if len(one) > 1 else 0] for one in arguments]


@dataclass(frozen=True)
class Tile:
    """Consecutive rows of the table of one sector, at some of its sites."""

    # As (row, site), in float32 or float64. Never write to them: they may be the caller's.
    values: np.ndarray
    # The number of its first row, out of `total` in the whole table.
    start: int
    total: int
    # The number of each of its sites, ascending.
    sites: np.ndarray
    # The same rows and sites of a second record.
    other: np.ndarray | None = None

    @property
    def stop(self) -> int:
        """The row after its last."""
        return self.start + len(self.values)


class _Fragment(NamedTuple):
    """What is known of a storm from `steps` of its steps."""

    storm: int
    steps: int
    block: Block


class Stretch(NamedTuple):
    """In the order of time: results by sector, and the storms that are still open between them."""

    parts: list["list[Any] | _Fragment"]
    remarks: Remarks


def _maxima(block: Block, sectors: int) -> Block:
    """A few rows that make the same storm as all: each sector's maximum, in the order they came."""
    if block.codes is None:
        return replace(block, values=np.fmax.reduce(block.values, keepdims=True), kept=None)
    tops, when = [], []
    for sector in range(sectors):
        own = np.where(block.codes == sector, block.values, np.nan)
        tops.append(np.fmax.reduce(own))
        when.append((own == tops[-1]).argmax(axis=0))
    order = np.argsort(when, axis=0)
    values = np.take_along_axis(np.array(tops), order, axis=0)
    return replace(block, values=values, codes=order.astype(block.codes.dtype), kept=None)


@dataclass(frozen=True)
class Pass:
    """One pass over a record. `storms` holds the first row of each storm, and then the end."""

    network: Network
    function: Callable[..., object]
    merge: Callable[[list[Any]], object]
    # Whether sectors that share a threshold are one table.
    pooled: bool

    def _tables(self, block: Block, starts: np.ndarray | None) -> Iterable[np.ndarray]:
        rule, count = SECTOR_TABLES[self.network.sector_thresholds], self.network.sector_count
        split = rule.pooled if self.pooled else rule.each

        def tables() -> Iterable[np.ndarray]:
            if block.codes is None:
                return [by_storm(block.values, starts)]
            return split(block.values, block.codes, count, starts)

        # The maxima of storms are slow to take, and mostly far smaller than their block.
        if block.kept is None or starts is None or starts.size * count > len(block.values):
            return tables()
        key = (block.start, block.values.shape, split)
        if key not in block.kept:
            block.kept[key] = list(tables())
        return block.kept[key]

    def _apply(
        self, block: Block, starts: np.ndarray | None, first: int, total: int,
        arguments: Sequence[BySector],
    ) -> list[Any]:  # fmt: skip
        return [
            self.function(
                Tile(values, first, total, block.sites, block.other), *of_sector(arguments, sector)
            )
            for sector, values in enumerate(self._tables(block, starts))
        ]

    def scan(self, block: Block, storms: np.ndarray | None, *arguments: BySector) -> Stretch:
        """The result for one block."""
        if storms is None:
            found = self._apply(block, None, block.start, self.network.rows.size, arguments)
            return Stretch([found], block.remarks)
        size, edges = len(block.values), storms - block.start
        # The storms from `first` up to `last` lie wholly within the block.
        first, last = int(edges.searchsorted(0)), int(edges.searchsorted(size, "right")) - 1

        def fragment(storm: int) -> list[_Fragment]:
            own = block.rows(max(edges[storm], 0), edges[storm + 1])
            return [_Fragment(storm, len(own.values), _maxima(own, self.network.sector_count))]

        parts: list[list[Any] | _Fragment] = []
        if edges[first] > 0:
            parts += fragment(first - 1)
        if first < last:
            inside, starts = block.rows(edges[first], edges[last]), edges[first:last] - edges[first]
            parts.append(self._apply(inside, starts, first, storms.size - 1, arguments))
        if first <= last and edges[last] < size:
            parts += fragment(last)
        return Stretch(parts, block.remarks)

    def _closed(
        self, fragments: list[_Fragment], storms: np.ndarray, arguments: Sequence[BySector]
    ) -> "list[Any] | _Fragment":
        """The parts of one storm as one, or its result if they are all of it."""
        storm, steps = fragments[0].storm, sum(one.steps for one in fragments)
        blocks = [one.block for one in fragments]
        codes = [block.codes for block in blocks if block.codes is not None]
        values = np.concatenate([block.values for block in blocks])
        block = replace(blocks[0], values=values, codes=np.concatenate(codes) if codes else None)
        if steps < storms[storm + 1] - storms[storm]:
            return _Fragment(storm, steps, _maxima(block, self.network.sector_count))
        return self._apply(block, np.zeros(1, int), storm, storms.size - 1, arguments)

    def join(self, stretches: list[Stretch], storms: np.ndarray, *arguments: BySector) -> Stretch:
        """Consecutive stretches as one."""

        def storm_of(part: object) -> tuple[int, int] | None:
            return (part.storm, int(part.block.sites[0])) if isinstance(part, _Fragment) else None

        closed: list[Any] = []
        given: list[Any] = [part for stretch in stretches for part in stretch.parts]
        for storm, group in groupby(given, storm_of):
            own = list(group)
            closed += own if storm is None else [self._closed(own, storms, arguments)]
        parts: list[Any] = []
        for storm, group in groupby(closed, storm_of):
            own = list(group)
            if storm is None:
                own = [[self.merge(list(sector)) for sector in zip(*own, strict=True)]]
            parts += own
        return Stretch(parts, sum((stretch.remarks for stretch in stretches), Remarks()))
