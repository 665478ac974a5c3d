"""The whole series of some sites, for the measures that need every value."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xr_extremes.spatial.streaming.tiles import Tile


class Series(NamedTuple):
    """Values (site, row) of `sites`, from row `start` on."""

    sites: np.ndarray
    start: int
    values: np.ndarray


def union(sites: Sequence[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray | slice]]:
    """All of several rising lists of sites, and the places of each list among those."""
    used = np.zeros(max(own[-1] for own in sites) + 1, bool)
    for own in sites:
        used[own] = True
    place = np.cumsum(used) - 1
    return np.flatnonzero(used), [_as_slice(place[own]) for own in sites]


def _as_slice(rising: np.ndarray) -> np.ndarray | slice:
    """A slice where possible, which makes a view and not a copy."""
    in_a_row = rising[-1] - rising[0] == rising.size - 1
    return slice(rising[0], rising[-1] + 1) if in_a_row else rising


def columns(
    tile: Tile, site_count: int, wanted: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The `wanted` sites that a tile has, and their values (row, site).

    The sites of a second record are numbered on from the `site_count` of the first.
    """
    for sites, values in ((tile.sites, tile.values), (tile.sites + site_count, tile.other)):
        own = np.arange(sites.size) if wanted is None else np.flatnonzero(np.isin(sites, wanted))
        if values is not None and own.size:
            yield sites[own], values[:, _as_slice(own)]


def series_of(site_count: int, tile: Tile, wanted: np.ndarray) -> list[Series]:
    """Copies, as a view would keep the whole tile in memory."""
    found = columns(tile, site_count, wanted)
    return [Series(sites, tile.start, values.T.copy()) for sites, values in found]


def whole_series(parts: Sequence[Series]) -> Series:
    """From parts that cover all rows of some sites."""
    sites, places = union([part.sites for part in parts])
    rows = max(part.start + part.values.shape[1] for part in parts)
    values = np.empty((sites.size, rows), np.result_type(*{part.values.dtype for part in parts}))
    for (_, start, part), place in zip(parts, places, strict=True):
        values[place, start : start + part.shape[1]] = part
    return Series(sites, 0, values)
