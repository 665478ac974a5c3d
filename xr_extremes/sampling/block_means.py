"""The mean of each calendar block."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.record.calendar_blocks import Blocks, Months, covered
from xr_extremes.record.observed_blocks import BlockObservation, covered_blocks
from xr_extremes.record.read import Record
from xr_extremes.sampling.engine.sampler import Given, Sampler
from xr_extremes.sampling.engine.tiles import Tile
from xr_extremes.sampling.engine.watch import Watched, Watcher
from xr_extremes.sampling.plans import Plan
from xr_extremes.sampling.sample import as_sample, base_settings
from xr_extremes.schema import BLOCK


class _Totals(NamedTuple):
    """The sum and the number of the valid values, by (block, cell)."""

    total: np.ndarray
    valid: np.ndarray
    first_block: int = 0


@dataclass(frozen=True)
class _Sums:
    """Gathers the totals of all blocks."""

    blocks: Blocks

    def scan(self, tile: Tile) -> _Totals:
        tile.suspect.append(True)  # no kernel has looked for fill values
        sums = np.zeros((2, self.blocks.expected.size, tile.values.shape[1]))
        for start, stop, block in zip(*self.blocks.within(tile.start, tile.stop), strict=True):
            valid = ~np.isnan(values := tile.values[start:stop])
            sums[:, block] += values.sum(axis=0, dtype=float, where=valid), valid.sum(axis=0)
        return _Totals(sums[0], sums[1])

    def merge(self, parts: Sequence[_Totals]) -> _Totals:
        total = np.sum([part.total for part in parts], axis=0)
        return _Totals(total, np.sum([part.valid for part in parts], axis=0))


def _finish(
    observation: BlockObservation, min_coverage: float, part: Watched[_Totals], given: Given
) -> Arrays:
    total, valid, _ = part.kept
    coverage = observation.block_coverage(part.seen(len(valid)), given.years)
    mean = np.where(covered(coverage, min_coverage), (total / valid).T, np.nan)
    return {"value": mean, "coverage": coverage}


def plan_means(
    record: Record, *, freq: str = "YS", min_coverage: float = 0.8, months: Months | None = None
) -> Plan[xr.Dataset]:
    """The mean `value` of each block that is covered well enough."""
    if record.sectors:
        raise ValueError("direction= does not apply to means. Leave it out.")
    observation = covered_blocks(record, freq, min_coverage, months)
    blocks = observation.blocks
    sizes = {BLOCK: blocks.expected.size}
    outputs = {"value": (sizes, "f8"), "coverage": (sizes, "f4")}
    finish = partial(_finish, observation, min_coverage)
    sampler = Sampler(Watcher(_Sums(blocks), observation), finish, {}, outputs)
    settings = base_settings("means", record, observation, False)
    return Plan(sampler, record, None, lambda found: as_sample(settings, found, record, blocks))


def block_means(record: Record) -> xr.Dataset:
    """The mean `value` of each calendar year that is covered well enough."""
    return plan_means(record).run()
