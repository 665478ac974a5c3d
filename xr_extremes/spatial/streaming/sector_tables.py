"""The table of each sector: over one threshold common to all, or each over its own."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.sampling.sectors import NO_DIRECTION

# From values, their sectors, the number of sectors and the first row of each storm, to tables.
Tables = Callable[[np.ndarray, np.ndarray, int, np.ndarray | None], Iterator[np.ndarray]]


def by_storm(values: np.ndarray, starts: np.ndarray | None) -> np.ndarray:
    """The values, or their maxima in the storms from `starts`."""
    return values if starts is None else np.fmax.reduceat(values, starts)


def _in_sectors(values: np.ndarray, codes: np.ndarray, count: int) -> Iterator[np.ndarray]:
    """The values of each sector. Time in other sectors is observed, and never exceeds: -inf."""
    unknown, never = np.array([np.nan, -np.inf], values.dtype)
    elsewhere = np.where((codes == NO_DIRECTION) | np.isnan(values), unknown, never)
    for sector in range(count):
        yield np.where(codes == sector, values, elsewhere)


def _own(
    values: np.ndarray, codes: np.ndarray, count: int, starts: np.ndarray | None
) -> Iterator[np.ndarray]:
    return (by_storm(own, starts) for own in _in_sectors(values, codes, count))


def _together(
    values: np.ndarray, codes: np.ndarray, count: int, starts: np.ndarray | None
) -> Iterator[np.ndarray]:
    # A value without a direction is in no sector, so it must not move their threshold.
    yield by_storm(np.where(codes == NO_DIRECTION, np.nan, values), starts)


def _common(
    values: np.ndarray, codes: np.ndarray, count: int, starts: np.ndarray | None
) -> Iterator[np.ndarray]:
    if starts is None:
        return _in_sectors(values, codes, count)
    # A storm counts once at a site, in the sector of its first peak, so that shares add up.
    values = np.where(codes == NO_DIRECTION, np.nan, values)
    whole = by_storm(values, starts)
    peaks = np.repeat(whole, np.diff(starts, append=len(values)), axis=0)
    step = np.arange(len(values), dtype=np.int32)[:, None]
    first = np.minimum.reduceat(np.where(values == peaks, step, step[-1]), starts)
    return _in_sectors(whole, np.take_along_axis(codes, first, axis=0), count)


class SectorRule(NamedTuple):
    """How a record falls into tables. They come one at a time, as each is as large as all."""

    # One for each sector.
    each: Tables
    # One for each threshold.
    pooled: Tables
    shared: bool


SECTOR_TABLES = {
    "common": SectorRule(_common, _together, shared=True),
    "own": SectorRule(_own, _own, shared=False),
}
