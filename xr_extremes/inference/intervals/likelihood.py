"""Intervals from the likelihood: by its curvature (delta), or by following it (profile)."""

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.intervals.far_shapes import with_far_shapes
from xr_extremes.inference.intervals.request import Bounds, Interval, Request
from xr_extremes.inference.intervals.surface import Surface, free_bits, is_free
from xr_extremes.inference.intervals.target import Linearised
from xr_extremes.kernels.fitting.newton import SHAPE
from xr_extremes.kernels.fitting.profile import SHAPE_EDGE


def _estimate_and_error(request: Request, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """The estimates (cell, target) and their standard errors, by the delta method."""
    surface, target = Surface.of(request.kind, batch), request.target
    near = target.linearised(surface)
    variance = np.einsum("cki,cij,ckj->ck", near.gradient, surface.covariance, near.gradient)
    variance += request.kind.outside_variance(batch, target)
    variance += target.count_variance(surface.curve, batch)
    estimate = target.unstandardised(surface, near.estimate[..., None])[..., 0]
    return estimate, np.sqrt(variance) * target.unit(surface)


def _delta(request: Request, batch: Batch) -> Bounds:
    """The estimate, plus and minus a multiple of its standard error."""
    estimate, error = _estimate_and_error(request, batch)
    return Bounds(estimate[..., None] + error[..., None] * request.normal, error)


def _log_delta(request: Request, batch: Batch) -> Bounds:
    """The delta method on the logarithm of the level's height above the threshold."""
    level, error = _estimate_and_error(request, batch)
    threshold = request.kind.lane_curve(batch).location[:, None, None]
    height = level[..., None] - threshold
    return Bounds(threshold + height * np.exp(error[..., None] / height * request.normal))


def _cutoffs(request: Request, batch: Batch, shift: float, spread: float) -> np.ndarray:
    """The root of the deviance (cell, side) at the bounds; see `Model.calibration`."""
    n = batch["n"][:, None].astype(float)
    cutoff = np.abs(request.normal) * np.sqrt(1 + spread / n)
    # At a low confidence level the full shift would carry a bound across the estimate.
    cutoff += np.array([-1, 1]) * np.minimum(shift / np.sqrt(n), cutoff / 2)
    return np.asarray(cutoff * np.sqrt(batch.sample.inflation())[:, None])


def _limits(
    request: Request, batch: Batch, surface: Surface, near: Linearised, cutoff: np.ndarray
) -> np.ndarray:
    """The standardised (cell, target, side) at which the profile reaches `cutoff`."""
    points, size = surface.points, surface.size
    # The quadratic approximation gives the first step, and how the parameters follow the target.
    towards = np.einsum("cij,ckj->cki", surface.covariance, near.gradient)
    variance = (towards * near.gradient).sum(axis=-1)
    error = np.sqrt(variance / batch.sample.inflation()[:, None]) * near.exists
    limits = np.where(variance == 0, near.estimate, np.nan)[..., None].repeat(2, axis=-1)
    points.extra[:, SHAPE_EDGE] = np.minimum(surface.curve.shape, surface.curve.model.shape_edge)
    dense = np.ascontiguousarray
    points.kernels.limits(
        points.x, points.extra, points.theta, free_bits(request.kind), surface.least, near.codes,
        dense(near.reduced), dense(near.estimate), dense(error),
        dense(towards / variance[..., None]),
        cutoff, np.empty((3, size)), np.empty((2 * size + 2, size)), limits,
    )  # fmt: skip
    return limits


def _profile(request: Request, batch: Batch) -> Bounds:
    """Where the deviance reaches the quantile of chi-square (Coles 2001)."""
    surface = Surface.of(request.kind, batch)
    near = request.target.linearised(surface)
    limits = _limits(request, batch, surface, near, _cutoffs(request, batch, 0, 0))
    return Bounds(request.target.unstandardised(surface, limits))


def _trend_profile(request: Request, batch: Batch) -> Bounds:
    """A profile whose levels also look for the second ridge that a trend can have."""
    surface, free = Surface.of(request.kind, batch), is_free(request.kind)
    near, cutoff = request.target.linearised(surface), _cutoffs(request, batch, 0, 0)
    limits = _limits(request, batch, surface, near, cutoff)
    if request.target.is_level and free[SHAPE]:
        limits = with_far_shapes(limits, surface, near, free, cutoff)
    return Bounds(request.target.unstandardised(surface, limits))


def _calibrated(request: Request, batch: Batch) -> Bounds:
    """A profile whose cut-off allows for the size of the sample, widened for an uncertain rate."""
    surface, target = Surface.of(request.kind, batch), request.target
    near = target.linearised(surface)
    constants = surface.curve.model.calibration if is_free(request.kind)[SHAPE] else (0, 0)
    limits = _limits(request, batch, surface, near, _cutoffs(request, batch, *constants))
    by_count = np.sqrt(target.count_variance(surface.curve, batch))[..., None] * request.normal
    width = np.hypot(limits - near.estimate[..., None], by_count)
    limits = near.estimate[..., None] + np.sign(request.normal) * width
    return Bounds(target.unstandardised(surface, limits))


DELTA = Interval("delta", _delta, gives_error=True)
LOG_DELTA = Interval("log-delta", _log_delta, levels_only=True)
PROFILE = Interval("profile", _profile)
TREND_PROFILE = Interval("profile", _trend_profile)
CALIBRATED = Interval("calibrated", _calibrated, levels_only=True)
