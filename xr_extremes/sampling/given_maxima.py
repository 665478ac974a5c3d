"""Sample a record that has at most one row in each block, such as annual maxima.

Its values are their own maxima, so no kernel has to search for them, or be compiled. Without gaps
all that is passed on are read-only views, and the sample is written once.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy
from xr_extremes.kernels.sampling.grid import FILL_CODES, FILL_MAGNITUDE
from xr_extremes.record.calendar_blocks import Blocks
from xr_extremes.sampling.engine.maxima import Maxima, MaximaGatherer
from xr_extremes.sampling.engine.sampler import Given
from xr_extremes.sampling.engine.tiles import Tile
from xr_extremes.sampling.engine.watch import Watched


def has_single_rows(blocks: Blocks) -> bool:
    """Whether no block has more than one row."""
    return blocks.row_count == np.unique(blocks.segment_block).size


def _rows_of(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """These `rows` of `values`, NaN for a negative one; a read-only view if they are all rows."""
    if np.array_equal(rows, np.arange(len(values))):
        return np.broadcast_to(values, values.shape)
    return np.where(rows[:, None] < 0, np.nan, values[rows])


@dataclass(frozen=True)
class GivenGatherer(MaximaGatherer):
    """The one ``sign * value`` of each block, for blocks that `has_single_rows` accepts."""

    def scan(self, tile: Tile) -> Maxima:
        """Without gaps, `row` and `valid` are the same for all cells, and are stored once."""
        starts, _, block = self.blocks.within(tile.start, tile.stop)
        first = int(block[0]) if block.size else 0
        rows = np.full(block.max(initial=-1) + 1 - first, -1, np.int32)
        rows[block - first] = starts
        values, row = _rows_of(tile.values, rows), rows[:, None] + np.int32(tile.start)
        best = values if self.sign > 0 else -values
        low, high = values.min(initial=np.inf), values.max(initial=-np.inf)
        if low > max(FILL_CODES) and high < FILL_MAGNITUDE:  # which a NaN also fails
            row, valid = (np.broadcast_to(same, best.shape) for same in (row, np.int32(1)))
            return Maxima(best, row, valid, first)
        tile.suspect.append(bool(((values <= max(FILL_CODES)) | (values >= FILL_MAGNITUDE)).any()))
        is_valid, has_best = ~np.isnan(best), best > -np.inf
        best, row = np.where(has_best, best, -np.inf), np.where(has_best, row, -1)
        return Maxima(best, row, is_valid.astype(np.int32), first)


def finish_alike(
    finish: Callable[[Watched[Maxima], Given], Arrays],
    sign: float,
    watched: Watched[Maxima],
    given: Given,
) -> Arrays:
    """`finish`, of only the first cell if all have its times and coverage; then see `owned`."""
    best, row, valid, first_block = watched.kept
    is_stored_once = row.strides[1] == 0
    if not is_stored_once or watched.extra or watched.ends or given.years is not None:
        return finish(watched, given)
    first_cell = Maxima(best[:, :1], row[:, :1], valid[:, :1], first_block)
    found = finish(replace(watched, kept=first_cell), given)
    if np.isnan(found["value"]).any():  # a block is not covered well enough
        return finish(watched, given)
    value = (best if sign > 0 else -best).astype(float, copy=False).T
    shared = {name: np.broadcast_to(found[name].ravel(), value.shape) for name in found}
    return shared | {"value": value}


def owned(variable: xr.Variable) -> xr.Variable:
    """`variable`, copied if it is still one of the read-only views that `finish_alike` gives."""
    if is_lazy(variable) or variable.values.flags.writeable:
        return variable
    return variable.copy()
