"""The likelihood region of a fit with a trend, for one quantity after another."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, runtime_checkable

import numpy as np
from scipy.special import ndtri

from xr_extremes.inference.climates import ClimateLikelihood
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.climb import Function, Limit, gradient_at_estimate
from xr_extremes.inference.intervals.region import Region
from xr_extremes.inference.intervals.run import offered_intervals
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.kernels.fitting.newton import SHAPE
from xr_extremes.models.model import Model

SIDES = (-1, 1)


@runtime_checkable
class Lopsided(Protocol):
    """Errors that only stand in for a likelihood, and lack its reach towards heavy tails."""

    def for_level(self, theta: np.ndarray) -> np.ndarray:
        """The parameters (cell, p) that bound a level, from those on the edge of the region."""


def interval_name(fit: Fitted) -> str:
    """That of the fit's levels, which rests on the same likelihood."""
    return offered_intervals(fit, Levels(np.ones(1)))[0].name


def _held_from_edge(
    likelihood: ClimateLikelihood, edge: np.ndarray, theta: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The slopes, with the barrier that keeps the profile of a level off the shape of -1."""
    value, gradient, hessian = likelihood.slopes(theta, cells)
    if (near := theta[:, SHAPE] < edge[cells]).any():
        room, left = edge[cells][near] + 1, theta[near, SHAPE] + 1
        value, gradient, hessian = value.copy(), gradient.copy(), hessian.copy()
        value[near] += np.where(left > 0, (room - left) ** 2 / left, np.inf)
        gradient[near, SHAPE] += 1 - (room / left) ** 2
        hessian[near, SHAPE, SHAPE] += 2 * room**2 / left**3
    return value, gradient, hessian


def curve_of(
    likelihood: ClimateLikelihood, climate: np.ndarray, theta: np.ndarray, cells: np.ndarray
) -> Curve:
    """The curves in a climate. A scale that has run down stays at zero, so that limits exist."""
    curve = likelihood.curve(theta, climate[cells], cells)
    return replace(curve, scale=np.fmax(curve.scale, 0))


@dataclass(frozen=True)
class Profile:
    """The region of a batch of cells at one confidence level."""

    likelihood: ClimateLikelihood
    plain: Region

    @classmethod
    def of(cls, likelihood: ClimateLikelihood, model: Model, ci: float) -> "Profile":
        """With the cut-off of chi-square, as the profile of a level has it."""
        theta = likelihood.theta
        slopes = partial(_held_from_edge, likelihood, np.minimum(theta[:, SHAPE], model.shape_edge))
        radius = np.full(len(theta), ndtri((1 + ci) / 2))
        return cls(likelihood, Region.of(slopes, theta, likelihood.free, radius))

    def level_bound(self, function: Function, side: int, limit: Limit) -> np.ndarray:
        """The bound of a level or of its rate, from its `limit` in the region."""
        if not isinstance(self.likelihood, Lopsided):
            return limit.value
        cells = np.arange(len(limit.value))
        theta = self.likelihood.for_level(self.plain.parameters(limit.point, cells))
        further = function(theta, cells)
        return np.where(side * further > side * limit.value, further, limit.value)

    def region_for(self, function: Function, stand_in: Function | None = None) -> Region:
        """The region, widened as this function needs; by `stand_in` where it has no slope."""
        gradient = gradient_at_estimate(self.plain, function)
        lacking = ~np.isfinite(gradient).all(axis=1) | ~gradient.any(axis=1)
        if stand_in is not None and lacking[self.plain.cells].any():
            gradient[lacking] = gradient_at_estimate(self.plain, stand_in)[lacking]
        widening = self.likelihood.widening(gradient)
        radius = self.plain.radius * np.sqrt(np.where(np.isfinite(widening), widening, 1))
        return replace(self.plain, radius=radius)
