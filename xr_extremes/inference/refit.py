"""Refit samples whose units, single values or whole years, are drawn a given number of times."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.estimation import Estimates, annual_rate, estimate, estimator_extra
from xr_extremes.inference.samples import Sample
from xr_extremes.kernels.fitting.resample import SPARE, repeat_units
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings


class Unit(Enum):
    """What a bootstrap draws: the largest piece of a sample that is independent of the others."""

    VALUE = auto()
    YEAR = auto()


@dataclass(frozen=True)
class Draws:
    """How often each unit is drawn."""

    # (draw, unit)
    counts: np.ndarray
    # The unit of each (cell, block); None if the units are single values, by their rank.
    block_unit: np.ndarray | None = None


class _Units(NamedTuple):
    """Ascending values, and the unit of each; the longest resample; the exposure (cell, draw)."""

    values: np.ndarray
    unit: np.ndarray
    longest: int
    exposure: np.ndarray


def _by_rank(sample: Sample, values: np.ndarray, counts: np.ndarray) -> _Units:
    values.sort()
    values = np.ascontiguousarray(values[..., : counts.shape[1]])
    unit = np.broadcast_to(np.arange(values.shape[-1]), values.shape)
    return _Units(values, unit, int(counts.sum(axis=1).max()), sample.exposure()[:, None])


def _by_block(
    sample: Sample, values: np.ndarray, counts: np.ndarray, block_unit: np.ndarray
) -> _Units:
    order = np.argsort(values)
    values = np.take_along_axis(values, order, -1)
    block = np.take_along_axis(sample.block_of_values(), order, -1)
    unit = np.take_along_axis(block_unit, block.reshape(len(values), -1), 1).reshape(values.shape)
    # The number of values that each unit holds in each lane gives the length of every resample.
    held = np.zeros((values[..., 0].size, counts.shape[1]))
    lane = np.arange(len(held)).reshape(*values.shape[:-1], 1)
    np.add.at(held, (lane, unit), ~np.isnan(values))
    longest = np.einsum("lu,du->ld", held, counts).max()
    times = counts[:, block_unit].transpose(1, 0, 2) * sample.observed_blocks()[:, None]
    return _Units(values, unit, int(longest), sample.drawn_exposure(times))


def _resamples(units: _Units, counts: np.ndarray) -> np.ndarray:
    """Ascending samples (cell, draw, [sector], value), padded with NaN."""
    *lanes, width = units.values.shape
    values = units.values.reshape(-1, width)
    samples = np.empty((len(values), len(counts), units.longest + SPARE))
    repeat_units(values, np.array(units.unit.reshape(-1, width), order="C"), counts, samples)
    return np.moveaxis(samples.reshape(*lanes, *samples.shape[1:]), -2, 1)


def refit(settings: Settings, batch: Batch, draws: Draws) -> tuple[Curve, Estimates]:
    """The curves (cell, draw, [sector]) of the resamples. A fixed shape is the batch's."""
    model, sample = model_of(settings), batch.sample
    values = batch.fitted_values(model)
    if draws.block_unit is None:
        units = _by_rank(sample, values, draws.counts)
    else:
        units = _by_block(sample, values, draws.counts, draws.block_unit)
    samples = _resamples(units, draws.counts)

    def per_draw(array: np.ndarray) -> np.ndarray:
        return np.broadcast_to(array[:, None], samples.shape[:-1])

    shape = per_draw(batch["shape"]) if settings.fixed_shape else np.nan
    depth = per_draw(batch["depth"]) if model.depth else None
    extra = estimator_extra(model, depth, units.exposure, samples[..., 0])
    found = estimate(settings, samples, shape, extra)
    location = found.location
    if model.over_threshold:
        location = per_draw(batch.working.from_data(batch.peaks.threshold))
    if model.annual_parameters:
        rate = annual_rate(found.n)
    else:
        rate = sample.drawn_rate(found.n, units.exposure, batch.depth(model))
    rule = {name: per_draw(array) for name, array in batch.index_rule().items()}
    return Curve(model, location, found.scale, found.shape, rate, depth, **rule), found
