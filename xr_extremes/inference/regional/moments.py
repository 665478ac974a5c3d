"""L-moments by site with their errors by year, and the parameters that L-moments stand for.

Neighbours share storms, so their errors are correlated; years are independent. So an error is held
as one deviation for each year, from a jackknife. The sum over years of the product of two sites'
deviations is their covariance, and deviations pass through any linear step as the values do.
"""

from dataclasses import dataclass

import numpy as np

from xr_extremes.inference.estimation import Estimates
from xr_extremes.inference.samples import Sample
from xr_extremes.kernels.spatial.jackknife import SCRATCH_ROWS, jackknife_l_moments
from xr_extremes.kernels.threads import run_all
from xr_extremes.models.model import Model
from xr_extremes.record.calendar_blocks import year_of_blocks

# Longer records are left out in this many interleaved groups of years, which bounds the work.
MOST_YEARS = 60
_SITES_AT_ONCE = 2**13
_DEVIATIONS_AT_ONCE = 6_000_000


@dataclass(frozen=True)
class Field:
    """An estimate at each site, and its `deviations` (site, year)."""

    value: np.ndarray
    deviations: np.ndarray

    def covariance(self, other: "Field") -> np.ndarray:
        """With the estimate of `other` at the same site."""
        return np.asarray(np.einsum("sy,sy->s", self.deviations, other.deviations))

    def variance(self) -> np.ndarray:
        """At each site."""
        return self.covariance(self)


def site_slices(sites: int) -> list[slice]:
    """Runs of sites that are short enough for their temporaries to stay small."""
    return [slice(start, start + _SITES_AT_ONCE) for start in range(0, sites, _SITES_AT_ONCE)]


def year_slices(deviations: np.ndarray) -> list[slice]:
    """Runs of the years of (site, year), for the same end. Covariances add up over them."""
    sites, years = deviations.shape
    width = max(_DEVIATIONS_AT_ONCE // sites, 1)
    return [slice(start, start + width) for start in range(0, years, width)]


def group_of_blocks(sample: Sample) -> tuple[np.ndarray, int]:
    """The year, or group of years, in which each block lies; and the number of these."""
    settings = sample.settings
    group = year_of_blocks(settings.freq, settings.months, sample.coverage.shape[-1]) % MOST_YEARS
    return group, int(group.max()) + 1


def year_of_values(sample: Sample) -> tuple[np.ndarray, int]:
    """`group_of_blocks` for each value."""
    group, groups = group_of_blocks(sample)
    return group.astype(np.int8)[sample.block_of_values()], groups


def sort_with_years(values: np.ndarray, year: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`values` (site, value) ascending with NaN last, and their years in the same order."""
    order = np.argsort(values, axis=1)
    return np.take_along_axis(values, order, 1), np.take_along_axis(year, order, 1)


def l_moments(
    ordered: np.ndarray, year: np.ndarray, years: int, parallel: bool = True
) -> tuple[Field, Field, Field]:
    """l1, l2 and l3 of the result of `sort_with_years`; NaN where values are too few."""
    moments = np.empty((len(ordered), 3))
    deviations = [np.empty((len(ordered), years)) for _ in range(3)]

    def run(part: slice) -> None:
        scratch, own = np.empty((SCRATCH_ROWS, years + 1)), [array[part] for array in deviations]
        jackknife_l_moments(ordered[part], year[part], scratch, moments[part], *own)

    run_all(run, site_slices(len(ordered)), parallel=parallel)
    first, second, third = (Field(moments[:, i].copy(), deviations[i]) for i in range(3))
    return first, second, third


def standard_parameters(model: Model, ratio: np.ndarray, shape: np.ndarray | float) -> Estimates:
    """The parameters at which `model` has a spread of 1, and this `ratio` unless `shape` is given.

    For maxima the mean is 0, the spread is l2 and the ratio is l3/l2. For excesses the spread is l1
    and the ratio is l2/l1. Three values can have any L-moments, so the model's own estimator solves
    for the parameters, from three values that have these.
    """
    if model.over_threshold:
        three = np.stack([1 - 1.5 * ratio, 1 + 0 * ratio, 1 + 1.5 * ratio], axis=-1)
    else:
        three = np.stack([0.5 * ratio - 1.5, -ratio, 0.5 * ratio + 1.5], axis=-1)
    return Estimates(*model.estimators["pwm"](three, shape if model.has_shape else 0.0, 1.0, 3))
