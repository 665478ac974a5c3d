"""Refit samples whose units, single values or whole years, are drawn a given number of times."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.estimation import Estimates, annual_rate, estimate, estimator_extra
from xr_extremes.inference.samples import Sample
from xr_extremes.kernels.fitting import gumbel, gumbel_draws
from xr_extremes.kernels.fitting.resample import SPARE, repeat_units
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings

# Resampled values that are written out at once: few enough to stay in the cache.
_WRITTEN_VALUES = 2**19
# Estimators that have a faster form for resamples, which takes the counts as weights.
_BY_COUNTS: dict[object, Callable[..., tuple[np.ndarray, ...]]] = {gumbel.mle: gumbel_draws.mle}
# That form fits many draws at once, and gains nothing for fewer than this.
_MANY_DRAWS = 40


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
    """Ascending values, and the unit of each; the exposure (cell, draw)."""

    values: np.ndarray
    unit: np.ndarray
    exposure: np.ndarray

    def lanes(self) -> tuple[np.ndarray, np.ndarray]:
        """The values and their units as the kernels take them: (lane, value)."""
        width = self.values.shape[-1]
        values = np.ascontiguousarray(self.values.reshape(-1, width))
        return values, np.array(self.unit.reshape(-1, width), order="C")

    def by_cell(self, array: np.ndarray) -> np.ndarray:
        """A kernel's result (lane, draw, ...) as (cell, draw, [sector], ...), without a copy."""
        sectors = self.values.shape[1:-1]
        return np.moveaxis(array.reshape(-1, *sectors, *array.shape[1:]), 1 + len(sectors), 1)


def _by_rank(sample: Sample, values: np.ndarray, counts: np.ndarray) -> _Units:
    values.sort()
    values = np.ascontiguousarray(values[..., : counts.shape[1]])
    unit = np.broadcast_to(np.arange(values.shape[-1]), values.shape)
    return _Units(values, unit, sample.exposure()[:, None])


def _by_block(
    sample: Sample, values: np.ndarray, counts: np.ndarray, block_unit: np.ndarray
) -> _Units:
    order = np.argsort(values)
    values = np.take_along_axis(values, order, -1)
    block = np.take_along_axis(sample.block_of_values(), order, -1)
    unit = np.take_along_axis(block_unit, block.reshape(len(values), -1), 1).reshape(values.shape)
    times = counts[:, block_unit].transpose(1, 0, 2) * sample.observed_blocks()[:, None]
    return _Units(values, unit, sample.drawn_exposure(times))


def _longest(units: _Units, counts: np.ndarray) -> int:
    """The length of the longest resample."""
    values, unit = units.lanes()
    held = np.zeros((len(values), counts.shape[1]))  # how many values each unit has in each lane
    lane, position = np.nonzero(~np.isnan(values))
    np.add.at(held, (lane, unit[lane, position]), 1.0)
    # Most lanes of maxima are alike in this.
    distinct = np.array(list({row.tobytes(): row for row in held}.values()))
    return int(np.einsum("lu,du->ld", distinct, counts).max())


def _fit_written_out(
    settings: Settings, units: _Units, counts: np.ndarray, shape: np.ndarray, extra: np.ndarray
) -> Estimates:
    """Write out the resamples of a few cells at a time, in the same place, and fit them."""
    values, unit = units.lanes()
    cells, width = len(units.values), _longest(units, counts) + SPARE
    sectors = len(values) // cells
    step = min(max(_WRITTEN_VALUES // (sectors * len(counts) * width), 1), cells)
    room, parts = np.empty((step * sectors, len(counts), width)), []
    for first in range(0, cells, step):
        some, lanes = slice(first, first + step), slice(first * sectors, (first + step) * sectors)
        samples = room[: len(values[lanes])]
        repeat_units(values[lanes], unit[lanes], counts, samples)
        parts.append(estimate(settings, units.by_cell(samples), shape[some], extra[some]))
    return Estimates(*map(np.concatenate, zip(*parts, strict=True)))


def refit(settings: Settings, batch: Batch, draws: Draws) -> tuple[Curve, Estimates]:
    """The curves (cell, draw, [sector]) of the resamples. A fixed shape is the batch's."""
    model, sample = model_of(settings), batch.sample
    values = batch.fitted_values(model)
    if draws.block_unit is None:
        units = _by_rank(sample, values, draws.counts)
    else:
        units = _by_block(sample, values, draws.counts, draws.block_unit)
    size = (len(values), len(draws.counts), *values.shape[1:-1])

    def per_draw(array: np.ndarray) -> np.ndarray:
        return np.broadcast_to(array[:, None], size)

    depth = per_draw(batch["depth"]) if model.depth else None
    by_counts = _BY_COUNTS.get(model.estimators[settings.method])
    if by_counts and not settings.fallback and len(draws.counts) >= _MANY_DRAWS:
        results = by_counts(*units.lanes(), draws.counts, model.fewest)
        found = Estimates(*map(units.by_cell, results))
    else:
        free = np.broadcast_to(np.nan, size)
        shape = per_draw(batch["shape"]) if settings.fixed_shape else free
        extra = np.broadcast_to(estimator_extra(model, depth, units.exposure, free), size)
        found = _fit_written_out(settings, units, draws.counts, shape, extra)
    location = found.location
    if model.over_threshold:
        location = per_draw(batch.working.from_data(batch.peaks.threshold))
    if model.annual_parameters:
        rate = annual_rate(found.n)
    else:
        rate = sample.drawn_rate(found.n, units.exposure, batch.depth(model))
    rule = {name: per_draw(array) for name, array in batch.index_rule().items()}
    return Curve(model, location, found.scale, found.shape, rate, depth, **rule), found
