"""The sample of block maxima.

A lane is one cell, or one sector of a cell.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.record.calendar_blocks import (
    Blocks,
    Months,
    blocks_per_year,
    calendar_blocks,
    covered,
)
from xr_extremes.record.durations import Duration
from xr_extremes.record.read import Record
from xr_extremes.record.seasons import refuse_one_season, warn_of_missing_season
from xr_extremes.record.time_axis import TimeAxis
from xr_extremes.sampling.engine.gather import Gathered, PeakGatherer
from xr_extremes.sampling.engine.maxima import Maxima, MaximaGatherer
from xr_extremes.sampling.engine.sampler import Gatherer, Sampler
from xr_extremes.sampling.engine.stream import stream
from xr_extremes.sampling.sample import as_sample, base_settings
from xr_extremes.schema import BLOCK, Settings


def largest_in_groups(value: np.ndarray, group: np.ndarray, groups: int) -> tuple[np.ndarray, ...]:
    """Of lists (lane, event): the largest value by (lane, group), and its first position or -1."""
    best = np.full((len(value), groups), -np.inf)
    where = np.full((len(value), groups), value.size)
    lane, event = np.nonzero(~np.isnan(value))
    value, group = value[lane, event], group[lane, event]
    np.maximum.at(best, (lane, group), value)
    top = value == best[lane, group]
    np.minimum.at(where, (lane[top], group[top]), event[top])
    return best, np.where(best > -np.inf, where, -1)


def _finish(axis: TimeAxis, blocks: Blocks, settings: Settings, part: Maxima | Gathered) -> Arrays:
    if isinstance(part, Maxima):
        best, row = part.best.T, part.row.T
    else:
        value, row = part.lists
        best, event = largest_in_groups(value, blocks.block_of(row), blocks.expected.size)
        row = np.where(event < 0, -1, np.take_along_axis(row, event, 1))
    coverage = blocks.coverage(part.valid)
    warn_of_missing_season(coverage, blocks.labels, settings)
    best, row = (array.reshape(len(coverage), -1, blocks.expected.size) for array in (best, row))
    kept = covered(coverage, settings.min_coverage)[:, None]
    # A covered block can still lack a value: none in this sector, or no storm that peaks in it.
    if settings.sectors or settings.separation:
        kept = kept & (row >= 0)
    value = np.multiply(best, settings.sign, dtype=float)
    if not kept.all():
        value, row = np.where(kept, value, np.nan), np.where(kept, row, -1)
    return {"value": value, "time": axis.stamps(row), "coverage": coverage}


def block_maxima(
    record: Record,
    *,
    freq: str = "YS",
    min_coverage: float = 0.8,
    separation: Duration | None = None,
    months: Months | None = None,
    minima: bool = False,
) -> xr.Dataset:
    """The largest value of each calendar block that is covered well enough."""
    if not isinstance(min_coverage, int | float | np.number) or not 0 <= min_coverage <= 1:
        raise ValueError(f"min_coverage={min_coverage!r} must be a share from 0 to 1, such as 0.8.")
    blocks = calendar_blocks(record.axis, freq, months)
    settings = base_settings("blocks", record, blocks, minima, separation)
    settings = replace(settings, min_coverage=float(min_coverage))
    if blocks_per_year(settings.freq, settings.months) > 1:
        refuse_one_season(record.axis, months, record.name)
    if not covered(best := blocks.best_coverage.max(), min_coverage):
        raise ValueError(
            f"The record of {settings.subject} is too short or too sparse: its fullest block "
            f"is {best:.0%} covered, under min_coverage={min_coverage}. If it holds one season, "
            f"name that with months=; otherwise use a longer record, or shorter blocks (freq=)."
        )
    clock = record.axis.clock
    # With a separation only storm peaks compete, so a storm across New Year counts once.
    gatherer: Gatherer[Any] = (
        MaximaGatherer(blocks, settings.sign)
        if separation is None
        else PeakGatherer(blocks, settings.sign, clock.size, clock, record.axis.ticks(separation))
    )
    sizes = {BLOCK: blocks.expected.size}
    sampler = Sampler(
        gatherer,
        partial(_finish, record.axis, blocks, settings),
        per_lane={"value": (sizes, np.float64), "time": (sizes, record.axis.stamp_dtype)},
        per_cell={"coverage": (sizes, np.float32)},
    )
    return as_sample(settings, stream(sampler, record), record, blocks)
