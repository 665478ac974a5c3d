"""The likelihood of each cell around its maximum."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.kernels.fitting.newton import SHAPE
from xr_extremes.kernels.fitting.profile import Likelihood

if TYPE_CHECKING:
    from xr_extremes.inference.kinds.kind import Kind


def is_free(kind: Kind) -> np.ndarray:
    """Whether each of the kernel's parameters is estimated."""
    return np.isin(kind.parameter_names(), kind.estimated())


def as_bits(free: np.ndarray) -> int:
    """A bit for each parameter that is free."""
    return sum(1 << int(position) for position in np.flatnonzero(free))


def free_bits(kind: Kind) -> int:
    """`is_free` as the kernels take it."""
    return as_bits(is_free(kind))


@dataclass(frozen=True)
class Points:
    """What the kernels of a likelihood take, standardised by the fit so that units drop out."""

    kernels: Likelihood
    x: np.ndarray
    extra: np.ndarray
    # The fitted parameters (cell, parameter): location, ln scale, shape, and any trend terms.
    theta: np.ndarray
    # The size on the working scale of one unit of each of `theta`.
    units: np.ndarray

    @classmethod
    def at_fit(cls, curve: Curve, kernels: Likelihood, x: np.ndarray, extra: np.ndarray) -> Points:
        """Standardised by its own fit, a curve has location 0 and scale 1."""
        zero = np.zeros(curve.scale.shape)
        theta = np.stack([zero, zero, curve.shape], axis=1).astype(float, order="C")
        return cls(kernels, x, extra, theta, np.stack([curve.scale, zero + 1, zero + 1], axis=1))

    def with_terms(self, terms: np.ndarray, units: np.ndarray) -> Points:
        """The points with more parameters (cell, term), given on the working scale."""
        theta = np.ascontiguousarray(np.hstack([self.theta, terms / units]))
        return replace(self, theta=theta, units=np.hstack([self.units, units]))


def covariance_from(upper: np.ndarray, free: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """The inverse of the Hessian whose `upper` triangle is given; 0 for fixed parameters."""
    both, identity = free & free[:, None], np.eye(free.size)
    hessian = np.where(both, np.triu(upper) + np.triu(upper, 1).transpose(0, 2, 1), identity)
    usable = (usable & (np.linalg.det(hessian) > 0))[:, None, None]
    return np.where(usable, np.linalg.inv(np.where(usable, hessian, identity)) * both, np.nan)


@dataclass(frozen=True)
class Surface:
    """The likelihood of a batch of cells at their fitted parameters."""

    curve: Curve
    points: Points
    # The negative log-likelihood there.
    least: np.ndarray
    # Of `points.theta`, with serial dependence allowed for.
    covariance: np.ndarray

    @classmethod
    def of(cls, kind: Kind, batch: Batch) -> Surface:
        """Evaluate the likelihood and its curvature."""
        curve, free = kind.lane_curve(batch), is_free(kind)
        points = kind.likelihood_points(batch, curve)
        cells, size = points.theta.shape
        least, slopes = np.full(cells, np.inf), np.zeros((cells, size + 1, size))
        points.kernels.information(points.x, points.extra, points.theta, least, slopes)
        if formula := curve.model.covariances.get(kind.settings.method):
            covariance = formula(batch["n"], curve.shape, curve.depth, bool(free[SHAPE]))
        else:
            covariance = covariance_from(slopes[:, :size], free, np.isfinite(least))
        return cls(curve, points, least, covariance * batch.sample.inflation()[:, None, None])

    @property
    def size(self) -> int:
        """The number of parameters, fixed ones too."""
        return int(self.points.theta.shape[1])
