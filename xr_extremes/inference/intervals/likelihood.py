"""Intervals from the likelihood: by its curvature (delta), or by following it (profile)."""

from dataclasses import dataclass

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.estimation import estimate, estimator_extra, working_sample
from xr_extremes.inference.fitted import polynomial, single_curve
from xr_extremes.inference.intervals.request import Request
from xr_extremes.inference.trend import free_parameters, trend_points
from xr_extremes.kernels.fitting import trend
from xr_extremes.kernels.fitting.profile import CONSTRAINT, LEVEL, Likelihood
from xr_extremes.schema import Settings

_STEP = 1e-5


@dataclass(frozen=True)
class Surface:
    """The likelihood of each cell around its maximum, standardised by the fit."""

    curve: Curve
    kernels: Likelihood
    x: np.ndarray
    extra: np.ndarray
    theta: np.ndarray
    free: int
    least: np.ndarray
    covariance: np.ndarray
    # The size on the working scale of one unit of each of `theta`; for the scale, of its log.
    units: np.ndarray

    @classmethod
    def of(cls, settings: Settings, arrays: Arrays) -> "Surface":
        """Evaluate the likelihood at the fitted parameters."""
        curve = single_curve(settings, arrays)
        zero, scale = np.zeros(curve.scale.shape), curve.scale
        theta, units = [zero, zero, curve.shape], [scale, zero + 1, zero + 1]
        kernels = curve.model.likelihood
        if settings.trend:
            kernels = trend.likelihood
            x, extra, span = trend_points(settings, arrays, arrays["at"], curve.location, scale)
            units += [scale / span, scale / span**2] * 2
            terms = [settings.sign * term for term in polynomial(arrays, "mu")[1:]]
            theta += list(np.array([*terms, *polynomial(arrays, "sigma")[1:]]) / units[3:])
        else:
            x = working_sample(settings, arrays)
            x -= 0 if curve.model.over_threshold else curve.location[:, None]
            x /= scale[:, None]
            x.sort()
            extra = np.zeros((len(x), CONSTRAINT + 1))
            extra[:, CONSTRAINT] = arrays.get("depth", 0.0)
        assert kernels is not None
        thetas, size = np.stack(theta, axis=1).astype(float, order="C"), len(theta)
        least, slopes = np.full(len(x), np.inf), np.zeros((len(x), size + 1, size))
        kernels.information(x, extra, thetas, least, slopes)

        free = free_parameters(settings)
        moves = np.array([bool(free >> i & 1) for i in range(size)])
        both = moves & moves[:, None]
        hessian = np.triu(slopes[:, :size]) + np.triu(slopes[:, :size], 1).transpose(0, 2, 1)
        hessian = np.where(both, hessian, np.eye(size))
        usable = (np.isfinite(least) & (np.linalg.det(hessian) > 0))[:, None, None]
        inverse = np.linalg.inv(np.where(usable, hessian, np.eye(size)))
        covariance = np.where(usable, inverse * both, np.nan)
        if own := curve.model.covariances.get(settings.method):
            covariance = own(arrays["n"], curve.shape, curve.depth, bool(free & 4))
        covariance *= _inflation(arrays)[..., None]
        return cls(curve, kernels, x, extra, thetas, free, least, covariance, np.stack(units, 1))

    def targets(self, request: Request) -> tuple[np.ndarray, ...]:
        """Of each (cell, target): w, the standardised estimate, and its gradient."""
        cells, size = self.theta.shape
        if not request.rates.size:
            return np.zeros((cells, size)), self.theta, np.tile(np.eye(size), (cells, 1, 1))
        w = self.curve.reduced(request.rates)
        level, by_shape, _ = growth_slopes(self.curve, w)
        gradient = np.zeros((*w.shape, size))
        gradient[..., 0], gradient[..., 1], gradient[..., 2] = 1, level, by_shape
        return w, level, gradient

    def unstandardised(self, request: Request, bounds: np.ndarray) -> np.ndarray:
        """Bounds (cell, target, side) on the working scale."""
        location, scale = self.curve.location[:, None], self.curve.scale[:, None]
        if request.rates.size:
            return np.asarray(location[..., None] + scale[..., None] * bounds)
        bounds = bounds * self.units[..., None]
        bounds[:, 0], bounds[:, 1] = location + bounds[:, 0], scale * np.exp(bounds[:, 1])
        return bounds


def _inflation(arrays: Arrays) -> np.ndarray:
    """The factor (cell, 1) by which serial dependence raises variances."""
    return arrays.get("variance_factor", np.ones(len(arrays["n"])))[:, None]


def _borrowed_variance(
    request: Request, surface: Surface, w: np.ndarray, arrays: Arrays
) -> np.ndarray:
    """What the error of a borrowed shape adds, the other parameters being refitted."""
    settings, curve = request.settings, surface.curve
    if not settings.borrowed:
        return np.zeros(w.shape)
    ordered, sides = np.sort(working_sample(settings, arrays)), []
    for change in (1e-3, -1e-3):
        found = estimate(
            settings, ordered, curve.shape + change, estimator_extra(settings, arrays, curve.shape)
        )
        location, scale = found.location / curve.scale, found.scale / curve.scale
        level = location[:, None] + scale[:, None] * curve.growth(w, change)
        sides.append(
            level if request.rates.size else np.column_stack([location, scale, found.shape])
        )
    return np.asarray(((sides[0] - sides[1]) / 2e-3 * arrays["shape_error"][:, None]) ** 2)


def growth_slopes(curve: Curve, w: np.ndarray) -> tuple[np.ndarray, ...]:
    """The standardised level at `w`, and its slopes to the shape and to w."""

    def growth(by_shape: float, by_w: float) -> np.ndarray:
        return curve.growth(w + by_w, by_shape)

    by_shape = (growth(_STEP, 0) - growth(-_STEP, 0)) / (2 * _STEP)
    return growth(0, 0), by_shape, (growth(0, _STEP) - growth(0, -_STEP)) / (2 * _STEP)


def _rate_variance(request: Request, surface: Surface, w: np.ndarray, arrays: Arrays) -> np.ndarray:
    """What the Poisson count of peaks adds to the variance of a standardised level."""
    if not (surface.curve.model.over_threshold and request.rates.size):
        return np.zeros(w.shape)
    # A Generalized Weibull tail's term is the error of its threshold.
    slope = growth_slopes(surface.curve, w if surface.curve.depth is None else 0 * w)[2]
    return np.asarray(slope**2 / (arrays["n"][:, None] + ("steps" in arrays)) * _inflation(arrays))


def delta_errors(request: Request, arrays: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """The estimates (cell, target) and their standard errors, on the working scale."""
    surface = Surface.of(request.settings, arrays)
    w, estimate, gradient = surface.targets(request)
    variance = np.einsum("cki,cij,ckj->ck", gradient, surface.covariance, gradient)
    variance += _borrowed_variance(request, surface, w, arrays)
    error = np.sqrt(variance + _rate_variance(request, surface, w, arrays))
    estimate = surface.unstandardised(request, estimate[..., None])[..., 0]
    if request.rates.size:
        return estimate, error * surface.curve.scale[:, None]
    error[:, 1] *= surface.curve.scale
    return estimate, error * surface.units


def delta(request: Request, arrays: Arrays) -> Arrays:
    """The estimate, plus and minus a multiple of its standard error."""
    estimate, error = delta_errors(request, arrays)
    return {"bounds": estimate[..., None] + error[..., None] * request.normal}


def log_delta(request: Request, arrays: Arrays) -> Arrays:
    """`delta` on the logarithm of the level's height above the threshold."""
    level, error = delta_errors(request, arrays)
    threshold = single_curve(request.settings, arrays).location[:, None, None]
    height = level[..., None] - threshold
    return {"bounds": threshold + height * np.exp(error[..., None] / height * request.normal)}


def profile(request: Request, arrays: Arrays, calibrated: bool = False) -> Arrays:
    """Where the deviance reaches its cut-off.

    If `calibrated`, the cut-off allows for the size of the sample, and the bounds for an uncertain
    rate of peaks.
    """
    surface = Surface.of(request.settings, arrays)
    w, estimate, gradient = surface.targets(request)
    towards = np.einsum("cij,ckj->cki", surface.covariance, gradient)
    variance = (towards * gradient).sum(axis=-1)
    n, size = arrays["n"][:, None].astype(float), surface.theta.shape[1]
    shift, spread = surface.curve.model.calibration if calibrated and surface.free & 4 else (0, 0)
    cutoff = np.abs(request.normal) * np.sqrt(1 + spread / n)
    cutoff += np.array([-1, 1]) * np.minimum(shift / np.sqrt(n), cutoff / 2)
    cutoff *= np.sqrt(_inflation(arrays))
    targets = np.full(w.shape[1], LEVEL) if request.rates.size else np.arange(size)
    in_range = (w > 0) | (not surface.curve.model.over_threshold) | (targets != LEVEL)
    bounds = np.where(variance == 0, estimate, np.nan)[..., None].repeat(2, axis=-1)
    edge = surface.curve.model.shape_edge
    surface.extra[:, CONSTRAINT - 1] = np.minimum(surface.curve.shape, edge)
    dense = np.ascontiguousarray
    surface.kernels.limits(
        surface.x, surface.extra, surface.theta, surface.free, surface.least, targets,
        dense(surface.curve.stretched(w)),
        dense(estimate), dense(np.sqrt(variance / _inflation(arrays)) * in_range),
        dense(towards / variance[..., None]),
        cutoff, np.empty((3, size)), np.empty((2 * size + 2, size)), bounds,
    )  # fmt: skip
    if calibrated:
        by_rate = np.sqrt(_rate_variance(request, surface, w, arrays))[..., None] * request.normal
        width = np.hypot(bounds - estimate[..., None], by_rate)
        bounds = estimate[..., None] + np.sign(request.normal) * width
    return {"bounds": surface.unstandardised(request, bounds)}
