"""Measures of pairs of sites, on a record that need not fit in memory.

Pairs are taken in groups, one after the other. For each, a pass collects what the measure needs of
the group's sites, such as their tails. A record in memory is one group.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise
from typing import TypeVar

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.spatial.pairwise.pair_groups import pair_groups
from xr_extremes.spatial.pairwise.site_series import columns, series_of, whole_series
from xr_extremes.spatial.pairwise.site_tails import Tails, block_edges, joined, tails_above
from xr_extremes.spatial.pairwise.tail_floors import (
    SAMPLE_TYPE,
    Survey,
    depth,
    merged_surveys,
    sample_size,
    sampled_rows,
    survey_of,
)
from xr_extremes.spatial.streaming.passes import Later, Passes
from xr_extremes.spatial.streaming.table import Share
from xr_extremes.spatial.streaming.tiles import Tile

T = TypeVar("T")
# From what was collected, the two places in it of each pair, whether to use threads, and any
# further arguments, to arrays (..., pair).
Measure = Callable[..., Arrays]

# A group may collect as much as so many of dask's chunks. Work on it takes a few times that.
_CHUNKS_A_GROUP = 2.25
_USUAL_CHUNK_BYTES = 2**27
# The sample may take this part of a group's room.
_SAMPLE_SHARE = 0.75
# Two bit sets.
_BYTES_A_ROW = 2 / 8
# Ranking a series takes several arrays of its length.
_SERIES_COPIES = 4


def group_bytes() -> int:
    """The room for what is collected of one group."""
    if (dask := sys.modules.get("dask")) is None:
        return int(_CHUNKS_A_GROUP * _USUAL_CHUNK_BYTES)
    size = dask.config.get("array.chunk-size", _USUAL_CHUNK_BYTES)
    return int(_CHUNKS_A_GROUP * dask.utils.parse_bytes(size))


def chained(parts: list[list[T]]) -> list[T]:
    """Lists as one."""
    return list(chain.from_iterable(parts))


def _survey(site_count: int, tile: Tile, sampled: np.ndarray) -> Survey:
    found = columns(tile, site_count)
    return merged_surveys([survey_of(v, own, tile.start, sampled, tile.total) for own, v in found])


def _levels_of(sites: np.ndarray, levels: np.ndarray, *after: object) -> object:
    return sites, levels[:, sites]


def _tails_of(site_count: int, tile: Tile, wanted: tuple[np.ndarray, np.ndarray]) -> list[Tails]:
    """`wanted` has sites, and the levels (block of time or 1, site) that their tails exceed."""
    found = []
    edges = np.clip(block_edges(tile.total) - tile.start, 0, len(tile.values))
    for sites, values in columns(tile, site_count, wanted[0]):
        levels = wanted[1][:, np.searchsorted(wanted[0], sites)]
        # The tile is cut only where a level changes.
        blocks = np.flatnonzero(np.append(True, (levels[1:] != levels[:-1]).any(axis=1)))
        ends = pairwise(edges[[*blocks, -1]].tolist())
        for own, (start, stop) in zip(levels[blocks], ends, strict=True):
            if start < stop:
                found.append(tails_above(values[start:stop], own, sites, tile.start + start))
    return found


def _joined(parts: list[list[Tails]]) -> list[Tails]:
    return [joined(found)] if (found := chained(parts)) else []


def _measured(
    measure: Measure, whole: Callable[..., object], first: np.ndarray, second: np.ndarray,
    parallel: bool, parts: object, *arguments: object,
) -> Arrays:  # fmt: skip
    return measure(whole(parts), first, second, parallel, *arguments)


def _in_order(groups: Sequence[np.ndarray], parts: list[Arrays]) -> Arrays:
    found = {}
    for name, one in parts[0].items():
        found[name] = np.empty((*one.shape[:-1], sum(map(len, groups))), one.dtype)
        for pairs, part in zip(groups, parts, strict=True):
            found[name][..., pairs] = part[name]
    return found


def _first(value: T, *after: object) -> T:
    return value


def _of_tile(
    measure: Measure, first: np.ndarray, second: np.ndarray, tile: Tile, levels: np.ndarray
) -> Arrays:
    return measure(tails_above(tile.values, levels[0], tile.sites, 0), first, second, False)


def _added(parts: list[Arrays]) -> Arrays:
    return {name: np.sum([part[name] for part in parts], axis=0) for name in parts[0]}


@dataclass(frozen=True)
class PairPasses:
    """The passes for the pairs of sites `first` and `second`, numbered as by `columns`."""

    passes: Passes
    first: np.ndarray
    second: np.ndarray

    @property
    def parallel(self) -> bool:
        """Whether a measure may use threads, which it may not within a task."""
        return self.passes.in_memory

    @property
    def rows(self) -> int:
        """The number of rows in the table."""
        return self.passes.network.rows.size

    @property
    def _value_bytes(self) -> int:
        return np.promote_types(self.passes.network.record.values.dtype, np.float32).itemsize

    @property
    def _sample_size(self) -> int:
        sites = max(self.passes.network.site_count, int(self.second[-1]) + 1)
        room = _SAMPLE_SHARE * group_bytes() / (sites * SAMPLE_TYPE.itemsize)
        return sample_size(self.rows, int(room))

    def survey(self) -> Later:
        """The `Survey` of all sites, from one pass."""
        passes = self.passes
        sampled = passes.given(sampled_rows(self.rows, self._sample_size))
        boxes = passes.by_box(partial(_survey, passes.network.site_count), merged_surveys, sampled)
        return passes.gather(merged_surveys, boxes)

    def _groups(self, bytes_a_row: float) -> list[np.ndarray]:
        if self.passes.in_memory:
            return [np.arange(self.first.size)]
        return pair_groups(self.first, self.second, int(group_bytes() / (bytes_a_row * self.rows)))

    def _tail_groups(self, share: Share) -> list[np.ndarray]:
        size = self._sample_size
        kept = min(depth(share, np.array(size), size / self.rows) / size, 1)
        return self._groups(float(kept) * self._value_bytes + _BYTES_A_ROW)

    def _by_group(
        self, groups: list[np.ndarray], collect: Callable[[np.ndarray, list[Later]], Later],
        whole: Callable[..., object], measure: Measure, arguments: Sequence[Later],
    ) -> Later:  # fmt: skip
        found: list[Later] = []
        for pairs in groups:
            first, second = self.first, self.second
            if len(groups) > 1:
                first, second = first[pairs], second[pairs]
            used = np.zeros(max(first.max(), second.max()) + 1, bool)
            used[first] = used[second] = True
            if not used.all():
                place = np.cumsum(used) - 1
                first, second = place[first], place[second]
            # Each group waits for the one before, or all would be in memory together.
            parts = collect(np.flatnonzero(used), found[-1:])
            run = partial(_measured, measure, whole, first, second, self.parallel)
            found.append(self.passes.then(run, parts, *arguments))
        if len(groups) == 1:
            return found[0]
        return self.passes.gather(partial(_in_order, groups), found)

    def on_tails(self, measure: Measure, share: Share, levels: Later, *arguments: Later) -> Later:
        """`measure` of the `Tails` over `levels`, for which `share` is expected to be needed."""
        passes, scan = self.passes, partial(_tails_of, self.passes.network.site_count)

        def collect(sites: np.ndarray, after: list[Later]) -> Later:
            wanted = passes.then(partial(_levels_of, sites), levels, *after)
            return passes.over_tiles(scan, _joined, wanted, sites=sites % passes.network.site_count)

        return self._by_group(self._tail_groups(share), collect, joined, measure, arguments)

    def summed_on_tails(self, measure: Measure, share: Share, levels: Later) -> Later:
        """As `on_tails`, for sums over time. If tiles have all sites, one pass does for all."""
        if len(self.passes.boxes) > 1 or len(self._tail_groups(share)) == 1:
            return self.on_tails(measure, share, levels)
        scan = partial(_of_tile, measure, self.first, self.second)
        return self.passes.over_tiles(scan, _added, levels)

    def on_series(self, measure: Measure) -> Later:
        """`measure` of whole `Series`."""
        groups = self._groups(_SERIES_COPIES * self._value_bytes)
        return self._by_group(
            groups, partial(collect_series, self.passes), whole_series, measure, ()
        )


def collect_series(passes: Passes, sites: np.ndarray, after: list[Later]) -> Later:
    """The parts of the `Series` of some sites, from a pass that waits for the steps `after`."""
    wanted = passes.then(partial(_first, sites), *after)
    scan = partial(series_of, passes.network.site_count)
    return passes.over_tiles(scan, chained, wanted, sites=sites % passes.network.site_count)
