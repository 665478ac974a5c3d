"""The sample of block maxima.

A lane is one cell, or one sector of a cell.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy
from xr_extremes.record.calendar_blocks import (
    Months,
    covered,
)
from xr_extremes.record.durations import Duration, Durations
from xr_extremes.record.observed_blocks import BlockObservation, covered_blocks
from xr_extremes.record.read import Record
from xr_extremes.record.seasons import warn_of_missing_season
from xr_extremes.sampling.dither import Dither, read_resolution
from xr_extremes.sampling.engine.gather import Gathered, PeakGatherer, ValueGatherer
from xr_extremes.sampling.engine.maxima import Maxima, MaximaGatherer
from xr_extremes.sampling.engine.sampler import RECORDED, Gatherer, Given, Sampler
from xr_extremes.sampling.engine.watch import Watched, Watcher
from xr_extremes.sampling.events import largest_in_groups
from xr_extremes.sampling.given_maxima import GivenGatherer, finish_alike, has_single_rows, owned
from xr_extremes.sampling.plans import Found, Plan
from xr_extremes.sampling.sample import base_settings
from xr_extremes.sampling.series import read_series
from xr_extremes.schema import BLOCK, Settings
from xr_extremes.warning import RecordWarning, warn

# A block with enough steps still needs this share of `min_coverage` in whole windows.
_FEWEST_WINDOWS = 0.25


def _counts(block: np.ndarray, used: np.ndarray, blocks: int) -> np.ndarray:
    """How many of the `used` (cell, event) lie in each (cell, block)."""
    place = (np.arange(len(block))[:, None] * blocks + block)[used]
    return np.bincount(place, minlength=len(block) * blocks).reshape(-1, blocks)


def _gatherer(
    observation: BlockObservation, sign: float, separation: Duration | None
) -> Gatherer[Any]:
    axis, blocks = observation.axis, observation.blocks
    if separation is not None:  # only storm peaks compete, so a storm across New Year counts once
        return PeakGatherer(blocks, sign, axis.clock.size, axis.clock, axis.ticks(separation))
    if observation.own_years:  # the block of a value is known once all of its cell's are
        return ValueGatherer(blocks, sign, axis.clock.size)
    return MaximaGatherer(blocks, sign)


def _opens_record(observation: BlockObservation, steps: np.ndarray) -> np.ndarray:
    """Which (cell, block), with so many valid `steps`, are the first of a cell or a member."""
    axis = observation.axis
    members = axis.clock.size // (axis.member or axis).clock.size
    has_values = (steps > 0).reshape(len(steps), members, -1)
    return np.asarray(has_values & (has_values.cumsum(axis=2) == 1)).reshape(steps.shape)


def _usable(
    observation: BlockObservation,
    settings: Settings,
    window: int,
    watched: Watched[Any],
    coverage: np.ndarray,
) -> np.ndarray:
    """Which (cell, block) are covered well enough to have a maximum."""
    least = settings.min_coverage
    if watched.of_steps is None:
        return covered(coverage, least)
    # The steps decide, so that all durations rest on the same years wherever they can.
    steps = replace(watched, kept=watched.of_steps).seen(coverage.shape[1])
    has_steps = covered(observation.coverage(steps), least)
    is_short = has_steps & ~covered(coverage, least)
    if is_short.any():
        # No window ends in the first steps of a record. That is a partial block, and no gap.
        lost = (steps.values - watched.seen(coverage.shape[1]).values).T
        is_partial = is_short & _opens_record(observation, steps.values.T) & (lost < window)
        has_steps, is_short = has_steps & ~is_partial, is_short & ~is_partial
    # A cell with a coarser step than the axis has no whole window, and would pass for masked.
    has_no_window = steps.values.any(axis=0) & ~coverage.any(axis=1)
    if is_short.any() or (least and has_no_window.any()):
        warn(
            RecordWarning,
            f"In some blocks of {settings.subject}, gaps leave fewer whole windows than "
            f"min_coverage={least:g}, as a window with a missing step is dropped; `coverage` shows "
            f"which. Their maxima may be too low, and under {least * _FEWEST_WINDOWS:g} they have "
            f"none. If the missing steps were dry, use `.fillna(0)`; fill short breaks in a smooth "
            f"series with `.interpolate_na`. With min_coverage=0 every block is kept, even one "
            f"that is mostly missing.",
        )
    return np.asarray(has_steps & covered(coverage, least * _FEWEST_WINDOWS))


def _finish(
    observation: BlockObservation,
    settings: Settings,
    window: int,
    dither: Dither | None,
    watched: Watched[Maxima] | Watched[Gathered],
    given: Given,
) -> Arrays:
    axis, blocks, part = observation.axis, observation.blocks, watched.kept
    seen = watched.seen(blocks.expected.size)
    if isinstance(part, Maxima):
        best, row = part.best.T, part.row.T
    else:
        value, row = part.lists
        if observation.own_years:
            block = observation.own_year_of(row)
            seen = seen._replace(values=_counts(block, row >= 0, blocks.expected.size).T)
        else:
            block = blocks.block_of(row)
        best, event = largest_in_groups(value, block, blocks.expected.size)
        row = np.where(event < 0, -1, np.take_along_axis(row, event, 1))
    coverage = observation.block_coverage(seen, given.years)
    warn_of_missing_season(coverage, blocks.labels, settings)
    best, row = (array.reshape(len(coverage), -1, blocks.expected.size) for array in (best, row))
    kept = _usable(observation, settings, window, watched, coverage)[:, None]
    # A covered block can still lack a value: none in this sector, or no storm that peaks in it.
    if settings.sectors or settings.separation:
        kept = kept & (row >= 0)
    value = np.multiply(best, settings.sign, dtype=float)
    if not kept.all():
        value, row = np.where(kept, value, np.nan), np.where(kept, row, -1)
    found = {"value": value, "time": axis.stamps(row), "coverage": coverage}
    if dither:
        lanes = settings.sign * value.reshape(-1, value.shape[-1])
        noisy = dither.for_lanes(lanes, given).added(lanes, row.reshape(lanes.shape))
        found |= {"value": settings.sign * noisy, RECORDED: value}
    return found


def _sampler(
    observation: BlockObservation, settings: Settings, separation: Duration | None, window: int
) -> Sampler[Watched[Any]]:
    axis, sizes = observation.axis, {BLOCK: observation.blocks.expected.size}
    return Sampler(
        Watcher(_gatherer(observation, settings.sign, separation), observation),
        partial(_finish, observation, settings, window, Dither.of(axis.clock.size, settings)),
        per_lane={"value": (sizes, np.float64), "time": (sizes, axis.stamp_dtype)},
        per_cell={"coverage": (sizes, np.float32)},
    )


def _for_given_maxima(
    sampler: Sampler[Watched[Any]],
    record: Record,
    observation: BlockObservation,
    settings: Settings,
) -> Sampler[Watched[Any]]:
    """`sampler` without the search for maxima, if the record consists of nothing else."""
    needs_more = settings.sectors or settings.separation or observation.own_years
    if needs_more or not has_single_rows(observation.blocks):
        return sampler
    gatherer = Watcher(GivenGatherer(observation.blocks, settings.sign), observation)
    # Noise differs from cell to cell, and dask would hand out the views as they are.
    if settings.resolution or is_lazy(record.values):
        return replace(sampler, gatherer=gatherer)
    finish = partial(finish_alike, sampler.finish, settings.sign)
    return replace(sampler, gatherer=gatherer, finish=finish)


def block_maxima(
    record: Record,
    *,
    freq: str = "YS",
    min_coverage: float = 0.8,
    separation: Duration | None = None,
    resolution: float | None = None,
    months: Months | None = None,
    minima: bool = False,
    durations: Durations | None = None,
    statistic: str | None = None,
    step_correction: bool = False,
) -> Plan[xr.Dataset]:
    """The largest value of each calendar block that is covered well enough."""
    series = read_series(record, durations, statistic, step_correction, minima)
    observation = covered_blocks(record, freq, min_coverage, months)
    settings = base_settings("blocks", record, observation, minima, separation)
    step = read_resolution(resolution, record)
    settings = replace(settings, min_coverage=float(min_coverage), resolution=step)
    each = zip(series.each(settings, separation), series.steps, strict=True)
    samplers = [_sampler(observation, *own, window) for own, window in each]
    if durations is None:
        samplers = [_for_given_maxima(samplers[0], record, observation, settings)]

    def labelled(found: Found) -> xr.Dataset:
        found = {name: owned(variable) for name, variable in found.items()}
        return series.as_sample(settings, found, observation.blocks, separation)

    return series.plan(samplers, observation, settings).then(labelled)
