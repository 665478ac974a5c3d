"""Which values exceed the pooled threshold and which are missing, for whole series of some sites.

One pass turns the tiles into bit sets and sorts these into bands of sites. Unless the record is in
memory they wait deflated, at about a hundredth of its size, and a band is unpacked when it is used.
"""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.sampling.bits import sum_by_group
from xr_extremes.spatial.streaming.passes import Later, Passes
from xr_extremes.spatial.streaming.table import Table
from xr_extremes.spatial.streaming.threshold import Pooled
from xr_extremes.spatial.streaming.tiles import Tile

_WORD_ROWS = 64
# A band has up to so many values and sites; a small network still has several, for the threads.
_BAND_VALUES = 2**26
_MOST_SITES, _FEWEST_SITES, _FEWEST_BANDS = 4096, 256, 8


def _every(rows: int) -> np.ndarray:
    """The bit set of all rows. The bits that pad the last word are no rows."""
    padded = np.arange(rows + -rows % _WORD_ROWS)
    return np.packbits(padded < rows, bitorder="little").view(np.uint64)


def sums(
    bits: np.ndarray, group: np.ndarray, weight: np.ndarray | None = None, *, pool: bool = False
) -> np.ndarray:
    """By (site, group of rows), or if `pool` by group: the count, or weight, of set rows."""
    weight = np.ones(group.size) if weight is None else weight
    out = np.zeros((1 if pool else len(bits), group.max() + 1))
    sum_by_group(bits, group, weight, np.empty(group.size, np.int64), out)
    return out[0] if pool else out


@dataclass(frozen=True)
class Band:
    """Bit sets (site, word) of some `sites`. `rows` places each row among those in season."""

    above: np.ndarray
    missing: np.ndarray
    sites: np.ndarray
    rows: np.ndarray

    @cached_property
    def valid(self) -> np.ndarray:
        """The rows that are not missing."""
        return np.asarray(self.missing ^ _every(self.rows.size))

    def valid_sums(self, group: np.ndarray) -> np.ndarray:
        """By (site, group of rows): the number of valid rows."""
        return np.asarray(np.bincount(group) - sums(self.missing, group))

    def select(self, chosen: np.ndarray) -> "Band":
        """Some of its sites."""
        return Band(self.above[chosen], self.missing[chosen], self.sites[chosen], self.rows)


class _Piece(NamedTuple):
    """The bits of a band from row `start` on; None where none is set."""

    start: int
    above: np.ndarray | bytes | None
    missing: np.ndarray | bytes | None


def _stored(bits: np.ndarray, deflate: bool) -> np.ndarray | bytes | None:
    if not bits.any():
        return None
    if not deflate:
        return bits
    # Sparse bits have runs of zeros, and no other repeats that are worth a search.
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return packer.compress(bits.data) + packer.flush()


def _pieces(width: int, deflate: bool, tile: Tile, pooled: Pooled) -> list[list[_Piece]]:
    above, missing = Table(tile.values, 0, np.empty(0), parallel=False).bits(pooled.level)
    missing ^= _every(len(tile.values))
    return [
        [_Piece(tile.start, *(_stored(bits[i : i + width], deflate) for bits in (above, missing)))]
        for i in range(0, len(above), width)
    ]


def _in_order(parts: list[list[list[_Piece]]]) -> list[list[_Piece]]:
    return [[piece for own in band for piece in own] for band in zip(*parts, strict=True)]


def _insert(whole: np.ndarray, stored: np.ndarray | bytes | None, start: int) -> None:
    if stored is None:
        return
    if isinstance(stored, bytes):
        stored = np.frombuffer(zlib.decompress(stored), np.uint64).reshape(len(whole), -1)
    word, shift = divmod(start, _WORD_ROWS)
    whole[:, word : word + stored.shape[1]] |= stored << np.uint64(shift)
    if shift:
        spill = whole[:, word + 1 : word + 1 + stored.shape[1]]
        spill |= stored[:, : spill.shape[1]] >> np.uint64(_WORD_ROWS - shift)


def _on_band(
    function: Callable[..., object], pieces: list[_Piece], sites: np.ndarray, rows: np.ndarray,
    *arguments: object,
) -> object:  # fmt: skip
    above, missing = np.zeros((2, sites.size, -(-rows.size // _WORD_ROWS)), np.uint64)
    for piece in pieces:
        _insert(above, piece.above, piece.start)
        _insert(missing, piece.missing, piece.start)
    return function(Band(above, missing, sites, rows), *arguments)


def _by_site(sites: Sequence[np.ndarray], parts: list[dict[str, np.ndarray]]) -> object:
    count, found = sum(map(len, sites)), {}
    for name, first in parts[0].items():
        found[name] = np.empty((*first.shape[:-1], count), first.dtype)
        for own, part in zip(sites, parts, strict=True):
            found[name][..., own] = part[name]
    return found


class Exceedances:
    """The bands of a record, from one pass over it."""

    def __init__(self, passes: Passes, pooled: Later) -> None:
        network, self._passes = passes.network, passes
        shared_out = max(-(-network.site_count // _FEWEST_BANDS), _FEWEST_SITES)
        width = max(min(_BAND_VALUES // network.rows.size, _MOST_SITES, shared_out), 1)
        boxes = passes.by_box(partial(_pieces, width, not passes.in_memory), _in_order, pooled)
        self._sites: list[np.ndarray] = []
        self._bands: list[tuple[Later, Later]] = []
        for sites, box in zip(passes.boxes, boxes, strict=True):
            for band, start in enumerate(range(0, sites.size, width)):
                self._sites.append(own := sites[start : start + width])
                self._bands.append((passes.then(itemgetter(band), box), passes.given(own)))

    def each(self, function: Callable[..., object], *arguments: Later) -> list[Later]:
        """``function(band, *arguments)`` for each `Band`."""
        jobs = [(*band, self._passes.rows, *arguments) for band in self._bands]
        return self._passes.each(partial(_on_band, function), jobs)

    def by_site(self, function: Callable[..., object], *arguments: Later) -> Later:
        """As `each`, for a function that gives a dict of arrays (..., site); joined."""
        return self._passes.gather(partial(_by_site, self._sites), self.each(function, *arguments))
