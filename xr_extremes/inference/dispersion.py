"""Yearly counts of peaks that vary more than those of a Poisson process.

Stormy and quiet years make the counts less informative than the likelihood takes them to be. The
sizes of the peaks are not affected, so only the part of an error that comes from the counts is
scaled by their dispersion (quasi-likelihood).
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.special import chdtrc

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.intervals.request import Bounds, Interval, Request
from xr_extremes.inference.intervals.surface import Points, Surface, is_free
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.trends.design import Design
from xr_extremes.inference.trends.points import rows_of, standard_parameters, zero_of
from xr_extremes.kernels.fitting.newton import SHAPE
from xr_extremes.kernels.fitting.trend import COLUMNS, WEIGHT
from xr_extremes.models.excesses import GPD

_STEP = 1e-5
# Counts more regular than this are taken for luck, which must not make a test keener.
_LEAST_DISPERSION = 0.5
_FEWEST_FREEDOM = 2
# Intervals stay those of the likelihood, as other tools give them, unless the counts refute it.
_SIGNIFICANCE = 0.05


def _expected(design: Design, points: Points, theta: np.ndarray, years: int) -> np.ndarray:
    """The peaks (cell, year) under the kernel's `theta`. The last points are two nodes a year."""
    nodes = rows_of(points.extra, points.x.shape[1])[:, -2 * years :]
    exposure, threshold = nodes[..., WEIGHT], points.x[:, -2 * years :]
    location, scale = standard_parameters(
        design, theta, zero_of(points.extra), nodes[..., COLUMNS:]
    )
    standard, shape = (threshold - location) / scale, theta[:, SHAPE, None]
    counts = np.where(exposure > 0, exposure * np.exp(-GPD.reduced(shape, standard)), 0.0)
    return np.asarray(counts[:, ::2] + counts[:, 1::2])


def _over(amount: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """`amount / expected`, and 0 for the years that were not observed."""
    return np.asarray(np.where(expected > 0, amount / expected, 0.0))


@dataclass(frozen=True)
class Counts:
    """The yearly counts of a batch of cells, beside those that a fit with a trend expects."""

    expected: np.ndarray
    # Pearson's ratio of their variance to that of a Poisson count, and its degrees of freedom.
    dispersion: np.ndarray
    freedom: np.ndarray

    @classmethod
    def of(cls, kind: Kind, batch: Batch, points: Points) -> "Counts":
        """Count the peaks. Too few years to tell are taken as Poisson."""
        peaks, (cells, years) = batch.peaks, batch.peaks.coverage.shape
        place = np.arange(cells)[:, None] * years + peaks.block_of_values()
        seen = np.bincount(place[~np.isnan(peaks.value)], minlength=cells * years)
        design = Design.of(kind.settings)
        expected = _expected(design, points, points.theta, years)
        pearson = _over((seen.reshape(cells, years) - expected) ** 2, expected).sum(axis=1)
        # The rate has a level, and a term for each column.
        freedom = np.count_nonzero(expected > 0, axis=1) - 1 - len(design.distinct)
        known = freedom >= _FEWEST_FREEDOM
        dispersion = np.where(known, np.maximum(pearson / freedom, _LEAST_DISPERSION), 1.0)
        return cls(expected, dispersion, np.where(known, freedom, np.inf))

    def deviance_scale(
        self, simpler: np.ndarray, deviance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What to divide the deviance against a fit that expects `simpler` by, and its freedom."""
        of_counts = _over((self.expected - simpler) ** 2, (self.expected + simpler) / 2).sum(axis=1)
        share = np.where(deviance > 0, np.minimum(of_counts / deviance, 1), 0.0)
        scale = 1 + share * (self.dispersion - 1)
        # Satterthwaite's degrees of freedom, as only a part of the scale is estimated.
        return scale, self.freedom * (scale / (share * self.dispersion)) ** 2


def count_inflation(kind: Kind, batch: Batch, surface: Surface, gradient: np.ndarray) -> np.ndarray:
    """The factor on the variances (cell, target) with these gradients, by the sandwich formula."""
    design, points = Design.of(kind.settings), surface.points
    counts = Counts.of(kind, batch, points)
    years = counts.expected.shape[1]
    slopes = np.zeros((*points.theta.shape, years))
    for i in np.flatnonzero(is_free(kind)):
        moved = points.theta + _STEP * (np.arange(surface.size) == i)
        slopes[:, i] = (_expected(design, points, moved, years) - counts.expected) / _STEP
    towards = gradient @ surface.covariance
    of_counts = _over((towards @ slopes) ** 2, counts.expected[:, None]).sum(axis=-1)
    share = np.nan_to_num(of_counts / (towards * gradient).sum(axis=-1)).clip(0, 1)
    beyond_chance = chdtrc(counts.freedom, counts.freedom * counts.dispersion) < _SIGNIFICANCE
    excess = np.where(beyond_chance, counts.dispersion - 1, 0)
    return np.asarray(1 + share * excess[:, None])


def _widening(request: Request, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """The estimates (cell, target), and the factor on their errors."""
    surface, target = Surface.of(request.kind, batch), request.target
    near = target.linearised(surface)
    estimate = target.unstandardised(surface, near.estimate[..., None])[..., 0]
    return estimate, np.sqrt(count_inflation(request.kind, batch, surface, near.gradient))


def _widened(interval: Interval, request: Request, batch: Batch) -> Bounds:
    bounds, (estimate, factor) = interval.find(request, batch), _widening(request, batch)
    sides = estimate[..., None] + (bounds.sides - estimate[..., None]) * factor[..., None]
    return replace(bounds, sides=sides, error=bounds.error * factor)


@cache
def with_dispersion(interval: Interval) -> Interval:
    """`interval`, widened where the counts vary more than a Poisson process has them."""
    return replace(interval, find=partial(_widened, interval))
