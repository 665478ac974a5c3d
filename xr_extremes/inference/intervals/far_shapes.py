"""The part of a trend's confidence region that lies at shapes far from zero.

There the distribution has an end point close to the data, and a trend can tilt it to lean on
several of the highest or lowest values. That gives a short record a second ridge, and a profile
follows only one. So the region is also cut into slices of one shape each, and a bound is the
furthest in any.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xr_extremes.inference.intervals.surface import Points, Surface, as_bits, covariance_from
from xr_extremes.inference.intervals.target import Linearised
from xr_extremes.kernels.fitting import trend
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE, SHAPE

# Each walk leads away from zero. The first ends at the edge of the profile.
_WALKS = (np.linspace(-0.5, -0.95, 10), np.linspace(0.4, 1.2, 9))
# A cell is given up once the root of its deviance is this far beyond the cut-off.
_MARGIN = 0.5
# What is added to ln scale, in turn, until the end point clears the data.
_WIDENINGS = (0.2, 0.7, 1.5, 3.0)


class _Slice(NamedTuple):
    """The best parameters of some cells at one shape, and the root of their deviance."""

    cells: np.ndarray
    theta: np.ndarray
    root: np.ndarray


def _maximised(
    points: Points, cells: np.ndarray, start: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The best parameters near `start`, and their negative log-likelihood or NaN."""
    theta, nll, size = start.copy(), np.full(cells.size, np.nan), free.size
    for widening in _WIDENINGS:
        if not (left := np.flatnonzero(np.isnan(nll))).size:
            break
        trial, found, own = start[left], np.empty(left.size), cells[left]
        trial[:, SCALE] += widening
        work = np.empty((2 * size + 2, size))
        trend.maximise(points.x[own], points.extra[own], trial, as_bits(free), work, found)
        theta[left], nll[left] = trial, found
    return theta, nll


def _slices(
    surface: Surface, shapes: np.ndarray, free: np.ndarray, cutoff: np.ndarray
) -> Iterator[_Slice]:
    """At each shape, the cells whose region reaches it. `cutoff` is (cell)."""
    cells = np.flatnonzero(np.isfinite(surface.least))
    theta = surface.points.theta[cells]
    for shape in shapes:
        theta[:, SHAPE] = shape
        best, nll = _maximised(surface.points, cells, theta, free)
        root = np.sqrt(2 * np.maximum(nll - surface.least[cells], 0))
        if (inside := root < cutoff[cells]).any():
            yield _Slice(cells[inside], best[inside], root[inside])
        before_fit = surface.curve.shape[cells] / shape > 1
        going = (root < cutoff[cells] + _MARGIN) | before_fit
        cells, theta = cells[going], np.where(np.isnan(nll)[:, None], theta, best)[going]
        if not cells.size:
            return


def _limits_in(
    part: _Slice, surface: Surface, near: Linearised, free: np.ndarray, cutoff: np.ndarray
) -> np.ndarray:
    """The lowest and the highest level (cell, target, side) of a slice."""
    points, (cells, theta, root), size = surface.points, part, free.size
    x, extra, w = points.x[cells], points.extra[cells], np.ascontiguousarray(near.reduced[cells])
    nll, slopes = np.full(cells.size, np.inf), np.zeros((cells.size, size + 1, size))
    points.kernels.information(x, extra, theta, nll, slopes)
    rise = np.exp(theta[:, SCALE, None]) * surface.curve.model.growth(theta[:, SHAPE, None], w)
    gradient = np.zeros((*w.shape, size))
    gradient[..., LOCATION], gradient[..., SCALE] = 1, rise
    covariance = covariance_from(slopes[:, :size], free, np.isfinite(nll))
    towards = np.einsum("cij,ckj->cki", covariance, gradient)
    variance = (towards * gradient).sum(axis=-1)
    # The slice has used up part of the deviance, which shortens the first step.
    room = 1 - (root / cutoff[cells].max(axis=1)) ** 2
    error = np.sqrt(np.maximum(variance, 0) * room[:, None])
    limits, dense = np.full((*w.shape, 2), np.nan), np.ascontiguousarray
    points.kernels.limits(
        x, extra, theta, as_bits(free), surface.least[cells], near.codes, w,
        dense(theta[:, LOCATION, None] + rise), dense(error), dense(towards / variance[..., None]),
        cutoff[cells], np.empty((3, size)), np.empty((2 * size + 2, size)), limits,
    )  # fmt: skip
    # A slice is bounded, so an infinite limit is a search that failed.
    return np.where(np.isfinite(limits), limits, np.nan)


def with_far_shapes(
    limits: np.ndarray, surface: Surface, near: Linearised, free: np.ndarray, cutoff: np.ndarray
) -> np.ndarray:
    """The standardised `limits` (cell, target, side) of levels, widened to hold every slice."""
    held, furthest = free & (np.arange(free.size) != SHAPE), limits.copy()
    for shapes in _WALKS:
        for part in _slices(surface, shapes, held, cutoff.min(axis=1)):
            found, known = _limits_in(part, surface, near, held, cutoff), furthest[part.cells]
            furthest[part.cells] = np.where((found - known) * [-1, 1] > 0, found, known)
    return furthest
