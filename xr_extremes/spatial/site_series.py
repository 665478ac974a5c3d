"""The whole series of some sites, for the measures that need every value."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xr_extremes.spatial.tiles import Tile


class Series(NamedTuple):
    """Values (site, row) of `sites`, from row `start` on."""

    sites: np.ndarray
    start: int
    values: np.ndarray


def columns(
    tile: Tile, site_count: int, wanted: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The `wanted` sites that a tile has, and their values (row, site).

    The sites of a second record are numbered on from the `site_count` of the first.
    """
    for sites, values in ((tile.sites, tile.values), (tile.sites + site_count, tile.other)):
        own = np.arange(sites.size) if wanted is None else np.flatnonzero(np.isin(sites, wanted))
        if values is not None and own.size:
            in_a_row = own[-1] - own[0] == own.size - 1
            yield sites[own], values[:, own[0] : own[-1] + 1] if in_a_row else values.take(own, 1)


def series_of(site_count: int, tile: Tile, wanted: np.ndarray) -> list[Series]:
    """Copies, as a view would keep the whole tile in memory."""
    found = columns(tile, site_count, wanted)
    return [Series(sites, tile.start, values.T.copy()) for sites, values in found]


def whole_series(parts: Sequence[Series]) -> Series:
    """From parts that cover all rows of some sites."""
    sites = np.unique(np.concatenate([part.sites for part in parts]))
    rows = max(part.start + part.values.shape[1] for part in parts)
    values = np.empty((sites.size, rows), np.result_type(*{part.values.dtype for part in parts}))
    for own, start, part in parts:
        values[np.searchsorted(sites, own), start : start + part.shape[1]] = part
    return Series(sites, 0, values)
