"""A regional fit of maxima or excesses: share their L-moments, and solve for the parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.regional.borrowing import Borrowing, none_borrowed
from xr_extremes.inference.regional.errors import covariance_of, with_errors
from xr_extremes.inference.regional.freaks import freak_samples, wildness
from xr_extremes.inference.regional.moments import (
    Field,
    l_moments,
    site_slices,
    sort_with_years,
    standard_parameters,
    year_of_values,
    year_slices,
)
from xr_extremes.inference.regional.sharing import Shared, Sharing, Statistics
from xr_extremes.inference.samples import Sample
from xr_extremes.kernels import status
from xr_extremes.models.model import Model

# Gives the group of each value, and the number of groups. A jackknife leaves out one at a time.
Grouping = Callable[[Sample], tuple[np.ndarray, int]]

# The placeholder for a ratio that is not known, or not used: any that every family can have.
_ANY_RATIO = 0.3
# Half the step of the central difference in the ratio.
_STEP = 1e-4
# These two are set by the coverage on maps with a known truth: see `studies/regional.py`.
# The plotting position of an ideal sample is (rank - this)/(n + 1 - twice this).
_POSITION = 0.7
# Ranks miss the rare storm that is both wide and huge, which matters the more sites are averaged.
# A variance that sharing has all but removed is raised by this share of itself.
_WIDE_STORMS = 0.6
# The standard deviation of a Gumbel distribution, in spreads.
_DEVIATION = 1.85


@dataclass(frozen=True)
class _Ranks:
    """The `year` (site, rank) of each finite value from the smallest up, and their `count`."""

    year: np.ndarray
    years: int
    count: np.ndarray


def _ordered(model: Model, batch: Batch, grouping: Grouping) -> tuple[np.ndarray, _Ranks]:
    """The finite values of each site, ascending with NaN last; and their years."""
    values = batch.fitted_values(model)
    values[np.isinf(values)] = np.nan
    year, years = grouping(batch.sample)
    ordered, year = sort_with_years(values, year)
    return ordered, _Ranks(year, years, np.count_nonzero(~np.isnan(values), axis=1))


def _statistics(
    model: Model, ordered: np.ndarray, ranks: _Ranks, unknown: np.ndarray, parallel: bool
) -> Statistics:
    """Each site's own; placeholders without any error where they are `unknown`."""
    first, second, third = l_moments(ordered, ranks.year, ranks.years, parallel)
    level, spread, above = first, second, third
    if model.over_threshold:
        third.deviations[:] = 0
        level, spread, above = Field(np.zeros(len(unknown)), third.deviations), first, second
    spread.value[unknown] = 0
    ratio = np.where(unknown, _ANY_RATIO, above.value / spread.value)
    # In place, as a million sites leave no room for copies.
    of_ratio = above.deviations
    of_ratio -= ratio[:, None] * spread.deviations
    of_ratio /= spread.value[:, None]
    for deviations in (level.deviations, spread.deviations, of_ratio):
        deviations[unknown] = 0
    return Statistics(level, spread, Field(ratio, of_ratio))


def _common_units(batch: Batch, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope and offset that take each site's working values to units that all sites share.

    Where the power differs by site, so do the units. Those of the data then serve, along the
    tangent at the site's typical `level`.
    """
    power = batch.working.power
    if power is None or np.ptp(power) == 0:
        return np.ones(level.shape), np.zeros(level.shape)
    in_data_units = batch.settings.sign * batch.working.to_data(level)
    slope = np.where(level == 0, 1.0, in_data_units / (power * level))
    return slope, in_data_units - slope * level


def _rescale(own: Statistics, slope: np.ndarray, offset: np.ndarray | float) -> None:
    for field in (own.level, own.spread):
        np.multiply(field.value, slope, out=field.value)
        np.multiply(field.deviations, slope[:, None], out=field.deviations)
    np.add(own.level.value, offset, out=own.level.value)


def _ideal_sample(ranks: _Ranks, model: Model, scale: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The fitted quantile at each rank, less the location.

    A record that happened to miss the great storms looks both mild and certain to a jackknife. The
    ideal sample has the errors that the fit implies, and its ranks keep who shares which storm.
    """
    ideal, rank = np.empty(ranks.year.shape), np.arange(1, ranks.year.shape[1] + 1)
    for part in site_slices(len(scale)):
        counts, which = np.unique(ranks.count[part, None], return_inverse=True)
        below = (rank - _POSITION) / (counts[:, None] + 1 - 2 * _POSITION)
        w = -np.log1p(-below) if model.over_threshold else -np.log(-np.log(below))
        w = np.where(rank <= counts[:, None], w, np.nan)[which.ravel()]
        ideal[part] = scale[part, None] * model.growth(shape[part, None], w)
    return ideal


def _jacobian(
    model: Model, spread: np.ndarray, ratio: np.ndarray, fixed: np.ndarray | float
) -> np.ndarray:
    """The slopes (site, 3, 3) of location, ln scale and shape to level, spread and ratio."""
    low, at, high = (standard_parameters(model, ratio + d, fixed) for d in (-_STEP, 0, _STEP))
    slopes = np.zeros((len(spread), 3, 3))
    slopes[:, 0, 0], slopes[:, 0, 1], slopes[:, 1, 1] = 1, at.location, 1 / spread
    slopes[:, 0, 2] = spread * (high.location - low.location) / (2 * _STEP)
    slopes[:, 1, 2] = np.log(high.scale / low.scale) / (2 * _STEP)
    slopes[:, 2, 2] = (high.shape - low.shape) / (2 * _STEP)
    return slopes


def _covariances(
    ideal: Statistics, shared: Shared, ratio: Borrowing
) -> tuple[np.ndarray, np.ndarray]:
    """Of level, spread and ratio (site, 3, 3): from the site alone, and shared with the bias in."""
    alone, together = np.zeros((2, len(ratio.value), 3, 3))
    for years in year_slices(ideal.level.deviations):
        own = [one.deviations[:, years].copy() for one in (ideal.level, ideal.spread, ideal.ratio)]
        alone += covariance_of(*own)
        together += covariance_of(*shared.deviations(*own[:2]), ratio.deviations(own[2]))
    left = np.nan_to_num(np.einsum("sii->si", together) / np.einsum("sii->si", alone))
    widening = np.sqrt(1 + _WIDE_STORMS * np.clip(1 - left, 0, 1))
    together *= widening[:, :, None] * widening[:, None]
    by_spread = np.array([shared.link, 1.0, 0.0])
    together += shared.spread_bias[:, None, None] * np.outer(by_spread, by_spread)
    together[:, 0, 0] += shared.level_bias
    together[:, 2, 2] += ratio.squared_bias
    return alone, together


def _in_common_units(model: Model, batch: Batch, own: Statistics) -> tuple[np.ndarray, np.ndarray]:
    """Rescale `own` in place, and give the slope and offset. Excesses get a level to guide them."""
    if not model.over_threshold:
        slope, offset = _common_units(batch, own.level.value)
        _rescale(own, slope, offset)
        return slope, offset
    own.level.value[:] = batch.working.from_data(batch.peaks.threshold)
    slope, offset = _common_units(batch, own.level.value + own.spread.value)
    _rescale(own, slope, offset)
    # About the level of once a year. With one threshold for all, the rate shows where the coast is.
    own.level.value[:] += np.median(own.spread.value[own.spread.value > 0]) * np.log(batch["rate"])
    return slope, offset


def _error_of_few(shared: Shared, count: np.ndarray) -> np.ndarray:
    """The covariance (site, 3, 3) from the mean of values that are too few for a jackknife."""
    ones = np.ones(count.shape)
    moves = np.column_stack([ones, shared.spread_per_level, 0 * ones])
    variance = (_DEVIATION * shared.spread) ** 2 / count
    return np.asarray(variance[:, None, None] * moves[:, :, None] * moves[:, None])


def fit_by_moments(
    model: Model,
    batch: Batch,
    sharing: Sharing,
    parallel: bool,
    grouping: Grouping = year_of_values,
) -> Arrays:
    """The variables of a regional fit by role, for sites that all have values."""
    unknown = batch["status"] != status.OK
    ordered, ranks = _ordered(model, batch, grouping)
    wild = wildness(ordered, ranks.count)
    own = _statistics(model, ordered, ranks, unknown, parallel)
    del ordered  # here and below, to make room on a large map
    slope, offset = _in_common_units(model, batch, own)

    known = ~unknown
    features = own.level.value[known], own.spread.value[known], wild[known]
    sites = sharing.standing(ranks.count, unknown, lambda near: freak_samples(near, *features))
    shared = sharing.level_and_spread(own, sites, fixed_level=model.over_threshold)
    fixed = batch["shape"] if batch.settings.fixed_shape else np.nan
    ratio = none_borrowed(np.full(unknown.shape, _ANY_RATIO))
    if model.has_shape and not batch.settings.fixed_shape:
        relative_spread = np.where(sites.lends, own.spread.value / shared.spread, 0)
        ratio = sharing.shape(sites.quantity(own.ratio, 1.0), relative_spread)
    del own

    standard = standard_parameters(model, ratio.value, fixed)
    scale = shared.spread * standard.scale
    ideal = _ideal_sample(ranks, model, np.nan_to_num(scale, nan=1), np.nan_to_num(standard.shape))
    of_ideal = _statistics(model, ideal, ranks, unknown, parallel)
    del ideal
    alone, together = _covariances(of_ideal, shared, ratio)
    del of_ideal
    if not model.over_threshold:
        together[unknown] += _error_of_few(shared, ranks.count)[unknown]
    jacobian = _jacobian(model, shared.spread, ratio.value, fixed)
    jacobian[:, 0] /= slope[:, None]

    location = (shared.level + shared.spread * standard.location - offset) / slope
    if model.over_threshold:
        location = batch.working.from_data(batch.peaks.threshold)
    outcome = np.where(scale > 0, unknown * status.FROM_NEIGHBOURS, status.NO_SOLUTION)
    lost = np.where(scale > 0, 0.0, np.nan)
    location = location + lost
    curve = Curve(model, location, scale / slope + lost, standard.shape + lost, batch["rate"])
    alone, together = (jacobian @ one @ jacobian.transpose(0, 2, 1) for one in (alone, together))
    return with_errors(curve, batch, together, np.where(known[:, None, None], alone, np.nan)) | {
        "location": batch.settings.sign * location,
        "scale": curve.scale,
        "shape": curve.shape,
        "status": outcome,
        "lends": sites.lends,
        "bandwidth_location": np.asarray(shared.level_bandwidth),
        "bandwidth_spread": np.asarray(shared.spread_bandwidth),
        "bandwidth_shape": np.asarray(ratio.bandwidth),
    }
