"""The table of each sector: over one threshold common to all, or each over its own."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xr_extremes.kernels.sampling.sectors import NO_DIRECTION
from xr_extremes.spatial.table import Table


def _in_sector(values: np.ndarray, codes: np.ndarray, sector: int) -> np.ndarray:
    """The values of one sector. Time in other sectors is observed, and never exceeds: -inf."""
    elsewhere = np.where((codes == NO_DIRECTION) | np.isnan(values), np.nan, -np.inf)
    return np.where(codes == sector, values, elsewhere.astype(values.dtype))


def by_storm(steps: Table, values: np.ndarray, starts: np.ndarray | None) -> Table:
    """A table like `steps` of these values, or of their maxima in the storms from `starts`."""
    if starts is not None:
        values = np.fmax.reduceat(values, starts)
    return Table(values, int(np.count_nonzero(values > -np.inf)), steps.rows, steps.parallel)


def _own(steps: Table, codes: np.ndarray, count: int, starts: np.ndarray | None) -> Iterator[Table]:
    for sector in range(count):
        yield by_storm(steps, _in_sector(steps.values, codes, sector), starts)


def _common(
    steps: Table, codes: np.ndarray, count: int, starts: np.ndarray | None
) -> Iterator[Table]:
    # A value without a direction is in no sector, so it must not move their threshold.
    values = np.where(codes == NO_DIRECTION, np.nan, steps.values)
    whole = by_storm(steps, values, starts)
    if starts is not None:
        # A storm counts once at a site, in the sector of its first peak, so that shares add up.
        peaks = np.repeat(whole.values, np.diff(starts, append=len(values)), axis=0)
        step = np.arange(len(values), dtype=np.int32)[:, None]
        first = np.minimum.reduceat(np.where(values == peaks, step, step[-1]), starts)
        codes = np.take_along_axis(np.broadcast_to(codes, values.shape), first, axis=0)
    for sector in range(count):
        own = _in_sector(whole.values, codes, sector)
        yield replace(whole, values=own, whole=whole, parts=count)


# Each gives its tables one at a time, as each is as large as the record.
SECTOR_TABLES = {"common": _common, "own": _own}
