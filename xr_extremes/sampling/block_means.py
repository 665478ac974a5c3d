"""The mean of each calendar block."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.record.calendar_blocks import Blocks, Months, calendar_blocks, covered
from xr_extremes.record.read import Record
from xr_extremes.sampling.engine.sampler import Sampler
from xr_extremes.sampling.engine.stream import stream
from xr_extremes.sampling.engine.tiles import Tile
from xr_extremes.sampling.sample import as_sample, base_settings
from xr_extremes.schema import BLOCK


@dataclass(frozen=True)
class _Sums:
    """Gathers the total and the valid count, as (2, block, cell)."""

    blocks: Blocks

    def scan(self, tile: Tile) -> np.ndarray:
        tile.suspect.append(True)  # no kernel has looked for fill values
        sums = np.zeros((2, self.blocks.expected.size, tile.values.shape[1]))
        for start, stop, block in zip(*self.blocks.within(tile.start, tile.stop), strict=True):
            valid = ~np.isnan(values := tile.values[start:stop])
            sums[:, block] += values.sum(axis=0, dtype=float, where=valid), valid.sum(axis=0)
        return sums

    def merge(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        return np.asarray(sum(parts))


def _finish(blocks: Blocks, min_coverage: float, sums: np.ndarray) -> Arrays:
    total, valid = sums
    coverage = blocks.coverage(valid)
    mean = np.where(covered(coverage, min_coverage), (total / valid).T, np.nan)
    return {"value": mean, "coverage": coverage}


def block_means(
    record: Record, *, freq: str = "YS", min_coverage: float = 0.8, months: Months | None = None
) -> xr.Dataset:
    """The mean `value` of each block that is covered well enough."""
    if record.sectors:
        raise ValueError("direction= does not apply to means. Leave it out.")
    blocks = calendar_blocks(record.axis, freq, months)
    sizes = {BLOCK: blocks.expected.size}
    outputs = {"value": (sizes, "f8"), "coverage": (sizes, "f4")}
    found = stream(
        Sampler(_Sums(blocks), partial(_finish, blocks, min_coverage), {}, outputs), record
    )
    return as_sample(base_settings("means", record, blocks, False), found, record, blocks)
