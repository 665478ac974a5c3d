"""The exact threshold of all sites together, and a summary of what exceeds it, in two passes.

The first counts the values and draws a pilot sample, which puts the threshold between two bounds.
The second keeps the values between those, and only counts and sums above them. The pilot's places
depend on nothing but the size of the table, so neither does the summary.
"""

from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.sampling.bits import flag_space, gather_above
from xr_extremes.kernels.sampling.grid import as_grid
from xr_extremes.schema import subject
from xr_extremes.spatial.streaming.passes import Later, Passes
from xr_extremes.spatial.streaming.table import TIME_BLOCKS, Share, valid_count
from xr_extremes.spatial.streaming.tiles import Tile

# A table of up to so many values needs no pilot, and up to so many excesses are kept as they are.
_SMALL_TABLE = 400_000
EXACT_EXCESSES = 50_000
# A bound fails less than once in 1e11 records: standard deviations, and more for a small count.
_MARGIN, _SLACK = 7, 30
# The fit of a bounded tail hangs on its largest values, so about so many stay exact.
_EXACT_TOP = 5000
# Bins are single-precision numbers less these low bits: 512 of them from a number to its double.
_DROPPED_BITS = 14
_VALUES_AT_ONCE = 2**21
# By block of time: ascending keys in the first row, and what adds up for each in the others.
Tallies = dict[int, np.ndarray]


class Pooled(NamedTuple):
    """The threshold, out of `valid` values."""

    level: float
    valid: int
    exceedances: int
    # If asked for, by block of time: the excesses in one row and how often they occur in another.
    excesses: list[np.ndarray]


class _Bounds(NamedTuple):
    """The threshold lies from `low` to `high`. Values above `high`, up to `top`, go in bins."""

    valid: int
    k: int
    low: float = -np.inf
    high: float = np.inf
    top: float = np.inf
    # A typical excess, which sets the width of the bins.
    scale: float = 1.0


class _Tail(NamedTuple):
    """Exact values with their counts; bins with their counts and sums; the least in a bin."""

    exact: Tallies
    bins: Tallies
    least: float


def _pilot_places(sites: int, rows: np.ndarray) -> np.ndarray:
    """Random places in the flattened table: about as many as will lie between the bounds."""
    size = rows.size * sites
    count = 0 if size <= _SMALL_TABLE else max(round(size ** (2 / 3)), _SMALL_TABLE // 4)
    return np.sort(np.random.default_rng(0).integers(size, size=count))


def _census(sites: int, derived: bool, tile: Tile, places: np.ndarray) -> tuple[int, np.ndarray]:
    first, last = places.searchsorted([tile.start * sites, tile.stop * sites])
    row, site = np.divmod(places[first:last], sites)
    column = tile.sites.searchsorted(site)
    own = tile.sites.take(column, mode="clip") == site
    pilot = tile.values[row[own] - tile.start, column[own]]
    # In a table of sectors or storms, -inf stands for time that does not compete.
    valid = np.count_nonzero(tile.values > -np.inf) if derived else valid_count(tile.values, False)
    return int(valid), pilot[pilot > -np.inf]


def _censuses(parts: list[tuple[int, np.ndarray]]) -> tuple[int, np.ndarray]:
    return sum(valid for valid, _ in parts), np.concatenate([pilot for _, pilot in parts])


def _bounds(
    share: Share, sites: int, census: tuple[int, np.ndarray], places: np.ndarray, rows: np.ndarray
) -> _Bounds:
    valid, pilot = census[0], np.sort(census[1])[::-1]
    k, drawn = int(share.of(valid)), places.size / (rows.size * sites)
    expected = (k + 1) * drawn
    margin = _MARGIN * np.sqrt(expected)
    under, over = int(expected + margin + _SLACK), min(int(expected - margin), pilot.size) - 1
    low = float(pilot[under]) if under < pilot.size else -np.inf
    if k <= EXACT_EXCESSES or over < 0:
        return _Bounds(valid, k, low)
    high, top = float(pilot[over]), float(pilot[min(int(_EXACT_TOP * drawn), over)])
    scale = next((s for s in (pilot[over // 2] - high, top - high) if 0 < s < np.inf), 1.0)
    return _Bounds(valid, k, low, high, top, float(scale))


def _from(values: np.ndarray, low: float) -> np.ndarray:
    """The values from `low` up, but for -inf."""
    least = np.nextafter(np.array([low], values.dtype), values.dtype.type(-np.inf))
    length, found = max(_VALUES_AT_ONCE // values.shape[1], 1), []
    out = np.empty(values[:length].size + 1, values.dtype)
    for start in range(0, len(values), length):
        grid = as_grid(values[start : start + length])
        size = gather_above(grid, least, *flag_space(max(grid.rows, grid.cells)), out)
        found.append(out[:size].copy())
    return np.concatenate(found)


def _in_bins(
    values: np.ndarray, origin: float, scale: float, weights: np.ndarray | None = None
) -> np.ndarray:
    """Keys, counts and sums. Bins are even near `origin`, and widen in proportion further up."""
    keys = (values - origin + scale).astype(np.float32, copy=False).view(np.int32) >> _DROPPED_BITS
    first = keys.min()
    place = np.subtract(keys, first, dtype=np.intp)
    count = np.bincount(place, weights)
    total = np.bincount(place, values if weights is None else values * weights)
    used = np.flatnonzero(count)
    return np.array([used + first, count[used], total[used]], float)


def _by_block(tile: Tile) -> Iterator[tuple[int, np.ndarray]]:
    edges = np.linspace(0, tile.total, TIME_BLOCKS + 1).astype(int).clip(tile.start, tile.stop)
    for block, (start, stop) in enumerate(pairwise(edges - tile.start)):
        if start < stop:
            yield block, tile.values[start:stop]


def _tail(with_excesses: bool, tile: Tile, bounds: _Bounds) -> _Tail:
    exact, bins, least = {}, {}, np.inf
    for block, rows in _by_block(tile):
        values = _from(rows, bounds.low)
        binned = (values > bounds.high) & (values <= bounds.top)
        exact[block] = np.array(np.unique(values.compress(~binned), return_counts=True), float)
        if (values := values.compress(binned)).size:
            one_bin = np.array([[0.0], [values.size]])
            bins[block] = _in_bins(values, bounds.high, bounds.scale) if with_excesses else one_bin
            least = min(least, float(values.min()))
    return _Tail(exact, bins, least)


def _added(parts: list[Tallies]) -> Tallies:
    found = {}
    for block in {block for part in parts for block in part}:
        own = [part[block] for part in parts if block in part]
        if len(own) > 1:
            keys, *amounts = np.concatenate(own, axis=1)
            order = np.argsort(keys, kind="stable")  # fast on runs that are sorted
            keys = keys[order]
            starts = np.flatnonzero(np.append(keys.size > 0, keys[1:] != keys[:-1]))
            own = [np.array([keys[starts], *(np.add.reduceat(a[order], starts) for a in amounts)])]
        found[block] = own[0]
    return found


def _tails(parts: list[_Tail]) -> _Tail:
    exact, bins, least = zip(*parts, strict=True)
    return _Tail(_added(list(exact)), _added(list(bins)), min(least))


def _excesses(tail: _Tail, bounds: _Bounds, level: float) -> list[np.ndarray]:
    """As in `Pooled`. The mean of a bin stands for its values."""
    found = []
    for block, exact in sorted(tail.exact.items()):
        exact = exact[:, exact[0].searchsorted(level, "right") :]
        bins = [tail.bins[block]] if block in tail.bins else []
        if bounds.high < np.inf and (near := exact[0].searchsorted(bounds.high, "right")):
            bins.append(_in_bins(exact[0, :near], level, bounds.scale, exact[1, :near]))
            exact = exact[:, near:]
        points = np.hstack([exact, *([total / count, count] for _, count, total in bins)])
        points[0] -= level
        found.append(points)
    return [points for points in found if points.size]


def _pooled(name: str, with_excesses: bool, tail: _Tail, bounds: _Bounds) -> Pooled:
    """The (k + 1)-th largest value.

    On tied values it would inflate the excesses, so it then moves midway to the next value.
    """
    tallies = list(tail.exact.values())
    if binned := sum(own[1].sum() for own in tail.bins.values()):
        tallies.append(np.array([[tail.least], [binned]]))

    def above(level: float, *, equal_too: bool = False) -> int:
        starts = (own[0].searchsorted(level, "left" if equal_too else "right") for own in tallies)
        return int(sum(own[1, start:].sum() for own, start in zip(tallies, starts, strict=True)))

    too_few = bounds.low > -np.inf and above(-np.inf) <= bounds.k
    if too_few or above(bounds.high) > bounds.k:
        raise ValueError(
            f"The values of {subject(name)} changed between two readings. Its chunks must give "
            f"the same values each time: seed what is random, or `.persist()` it."
        )
    if not above(-np.inf):
        return Pooled(np.nan, bounds.valid, 0, [])
    # Each tally in turn narrows the search, which spares a sort of all together.
    under, level = -np.inf, np.inf
    for values, _ in tallies:
        first, last = values.searchsorted([under, level])
        place = bisect_left(values, True, first, last, key=lambda value: above(value) <= bounds.k)
        under = values[place - 1] if place > first else under
        level = float(values[place]) if place < last else level
    exceedances = above(level)
    if exceedances and above(level, equal_too=True) > exceedances + 1:
        level = (level + min(v.min(where=v > level, initial=np.inf) for v, _ in tallies)) / 2
    excesses = _excesses(tail, bounds, level) if with_excesses else []
    return Pooled(float(level), bounds.valid, above(level), excesses)


def pooled_threshold(passes: Passes, share: Share, *, with_excesses: bool = False) -> Later:
    """The `Pooled` of each sector, or the one that they have in common."""
    network = passes.network
    sites, derived = network.site_count, bool(network.separation or network.record.sectors)
    places = passes.then(partial(_pilot_places, sites), passes.rows)
    census = passes.over_tiles(partial(_census, sites, derived), _censuses, places, pooled=True)
    bounds = passes.then(partial(_bounds, share, sites), census, places, passes.rows)
    tail = passes.over_tiles(partial(_tail, with_excesses), _tails, bounds, pooled=True)
    return passes.then(partial(_pooled, network.record.name, with_excesses), tail, bounds)
