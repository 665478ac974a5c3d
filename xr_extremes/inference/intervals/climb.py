"""Profile likelihood limits of any function of the parameters.

The profile interval of a function is its range over the likelihood region (Venzon and Moolgavkar
1988). So each limit is found by Newton's method along the edge of that region. Every step stays on
the edge and must gain, so a single infinite value on the way proves that there is no limit.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from xr_extremes.inference.intervals.region import Edge, Region, dot, times

# (theta, cells) -> a value for each row. A cell may have many rows. Values may be infinite or NaN.
Function = Callable[[np.ndarray, np.ndarray], np.ndarray]

# These three are in standard errors: the step of finite differences, the gain that is not worth
# another step, and the gain that may be left when no step delivers it, as at a kink.
_NUDGE, _NEGLIGIBLE, _ROUGH = 1e-4, 1e-5, 2e-2
_MOST_STEPS, _MOST_HALVINGS = 60, 12
# The least bend that a step reckons with; that of a linear function on a ball is 1.
_LEAST_BEND = 0.05


class Limit(NamedTuple):
    """The extreme value for each cell, NaN if none was found, and the point that has it."""

    value: np.ndarray
    point: np.ndarray


def values_at(
    region: Region, function: Function, points: np.ndarray, cells: np.ndarray
) -> np.ndarray:
    """The function at points (..., cell, axis)."""
    theta = region.parameters(points, cells)
    rows = np.broadcast_to(cells, theta.shape[:-1])
    return function(theta.reshape(-1, theta.shape[-1]), rows.ravel()).reshape(rows.shape)


@cache
def _pairs(size: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(size, 1)


def _derivatives(
    region: Region, function: Function, point: np.ndarray, value: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gradient and the Hessian, and whether the function is infinite right beside the point."""
    size, (i, j) = region.size, _pairs(region.size)
    steps = _NUDGE * region.axes[cells].transpose(2, 0, 1)
    theta = region.parameters(point, cells) + np.concatenate([steps, -steps, steps[i] + steps[j]])
    near = function(theta.reshape(-1, theta.shape[-1]), np.tile(cells, len(theta)))
    near = near.reshape(len(theta), -1)
    up, down, both = np.split(near - value, [size, 2 * size])
    hessian = np.empty((len(cells), size, size))
    hessian[:, range(size), range(size)] = (up + down).T
    hessian[:, i, j] = hessian[:, j, i] = (both - up[i] - up[j]).T
    ends = np.asarray(np.isposinf(near).any(axis=0))
    return (up - down).T / (2 * _NUDGE), hessian / _NUDGE**2, ends


def _unit(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    length = np.sqrt(dot(vectors, vectors))
    return vectors / length[:, None], length


def _across(matrix: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The part of a symmetric matrix that lies at right angles to a unit vector."""
    along = times(matrix, direction)
    along -= dot(along, direction)[:, None] / 2 * direction
    outer = along[:, :, None] * direction[:, None, :]
    return np.asarray(matrix - outer - outer.mT)


def _solved(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Gaussian elimination in which each pivot is made positive, so that the step goes uphill."""
    matrix, vector = matrix.transpose(1, 2, 0).copy(), vector.T.copy()
    for i in range(len(vector)):
        matrix[i, i] = np.maximum(np.abs(matrix[i, i]), _LEAST_BEND)
        factor = matrix[i + 1 :, i] / matrix[i, i]
        matrix[i + 1 :] -= factor[:, None] * matrix[i]
        vector[i + 1 :] -= factor * vector[i]
    for i in reversed(range(len(vector))):
        vector[i] -= (matrix[i, i + 1 :] * vector[i + 1 :]).sum(axis=0)
        vector[i] /= matrix[i, i]
    return vector.T


def _newton_step(
    edge: Edge, gradient: np.ndarray, hessian: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A step along the edge, and the gain that it promises in standard errors.

    Only the bend of the function's contours counts, so a steep function such as the logarithm of a
    vanishing chance takes the same steps as a gentle one with the same contours.
    """
    (uphill, slope), (outward, steepness) = _unit(gradient), _unit(edge.gradient)
    # Near the limit the contours and the edge are parallel; far from it their bends are unrelated.
    parallel = dot(uphill, outward)
    contours = (
        _across(hessian, uphill) * (steepness * np.maximum(parallel, 0) / slope)[:, None, None]
    )
    bend = _across(edge.hessian - contours, outward) + outward[:, :, None] * outward[:, None, :]
    along = uphill - parallel[:, None] * outward
    step = _solved(bend, along * steepness[:, None])
    step -= dot(step, outward)[:, None] * outward
    # The far side of the region is level too, but no limit.
    gain = np.where(parallel > 0, dot(step, along) / 2, np.inf)
    return step / np.maximum(np.sqrt(dot(step, step) / dot(edge.point, edge.point)), 1)[
        :, None
    ], gain


def _advance(
    region: Region,
    function: Function,
    cells: np.ndarray,
    edge: Edge,
    value: np.ndarray,
    step: np.ndarray,
) -> np.ndarray:
    """Move `edge` and `value` by the step or a part of it, where that gains. Say where it did."""
    left = np.flatnonzero(np.isfinite(step).all(axis=1))
    moved = np.zeros(len(cells), bool)
    for halvings in range(_MOST_HALVINGS):
        if not left.size:
            break
        own, part = cells[left], step[left] / 2**halvings
        # A step along the tangent leaves the region, by about this much in the deviance.
        excess = np.maximum(dot(part, times(edge.hessian[left], part)), 0)
        shrink = 1 / np.sqrt(1 + excess / dot(edge.point[left], edge.gradient[left]))
        trial = region.edge((edge.point[left] + part) * shrink[:, None], own)
        found = values_at(region, function, trial.point, own)
        gains = found > value[left]
        for kept, new in zip((*edge, value), (*trial, found), strict=True):
            kept[left[gains]] = new[gains]
        moved[left[gains]], left = True, left[~gains]
    return moved


def _climbed(
    region: Region, function: Function, edge: Edge, value: np.ndarray, cells: np.ndarray
) -> Limit:
    """The highest value on the edge, from points that have this `value`."""
    limit = Limit(np.where(np.isinf(value), value, np.nan), edge.point.copy())
    left, goes_on = np.arange(len(cells)), np.isfinite(value)
    for steps_left in reversed(range(_MOST_STEPS)):
        left, value, edge = left[goes_on], value[goes_on], Edge(*(a[goes_on] for a in edge))
        if not left.size:
            break
        gradient, hessian, ends = _derivatives(region, function, edge.point, value, cells[left])
        step, gain = _newton_step(edge, gradient, hessian)
        step[gain < _NEGLIGIBLE], value[ends] = np.nan, np.inf
        moved = _advance(region, function, cells[left], edge, value, step)
        stops, is_level = ~moved | (steps_left == 0), ~gradient.any(axis=1)
        done = np.isinf(value) | (stops & ((gain < _ROUGH) | is_level))
        limit.value[left[done]], limit.point[left] = value[done], edge.point
        goes_on = moved & ~done
    return limit


def gradient_at_estimate(region: Region, function: Function) -> np.ndarray:
    """The gradient (cell, parameter) to theta, which is 0 for the parameters that are fixed."""
    cells, free = np.arange(len(region.theta)), np.flatnonzero(region.axes.any(axis=(0, 2)))
    errors = np.sqrt(dot(region.axes, region.axes))
    gradient = np.zeros(region.theta.shape)
    for i in free:
        nudge = _NUDGE * errors * (np.arange(errors.shape[-1]) == i)
        rise = function(region.theta + nudge, cells) - function(region.theta - nudge, cells)
        gradient[:, i] = rise / (2 * nudge[:, i])
    return gradient


def _steepest(region: Region, function: Function, cells: np.ndarray) -> np.ndarray:
    """The limit of the delta method, as a point. Any point serves a function that is level."""
    nudges = _NUDGE * np.eye(region.size)[:, None, :].repeat(len(cells), axis=1)
    up, down = values_at(region, function, np.stack([nudges, -nudges]), cells)
    gradient = (up - down).T
    gradient[~gradient.any(axis=1)] = 1
    return np.asarray(_unit(gradient)[0] * region.radius[cells, None])


def _best_start(
    region: Region, function: Function, starts: Sequence[np.ndarray], cells: np.ndarray
) -> tuple[Edge, np.ndarray]:
    edge = region.edge(starts[0], cells)
    value = values_at(region, function, edge.point, cells)
    for start in starts[1:]:
        # The edge costs more than the function, and is sought only for a start that promises.
        promises = ~(values_at(region, function, start, cells) <= value)
        trial = region.edge(np.where(promises[:, None], start, np.nan), cells)
        found = values_at(region, function, trial.point, cells)
        gains = (found > value) | np.isnan(value)
        for kept, new in zip((*edge, value), (*trial, found), strict=True):
            kept[gains] = new[gains]
    return edge, value


def limit_of(
    region: Region,
    function: Function,
    side: int,
    cells: np.ndarray,
    starts: Sequence[np.ndarray] = (),
) -> Limit:
    """The lowest (`side` -1) or highest (1) value of a function in the regions of some `cells`.

    `starts` are more points (cell, axis) on the edge, or NaN, from which the search may set out.
    Where the estimate is not finite it needs one with a finite value. Without that, the limit is
    the infinity that the starts have, or else NaN. The result has a row for every cell.
    """

    def signed(theta: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return side * function(theta, rows)

    value = np.full(len(region.theta), np.nan)
    point = np.full((len(value), region.size), np.nan)
    if not cells.size:
        return Limit(value, point)
    estimate = signed(region.theta[cells], cells)
    value[cells[np.isposinf(estimate)]] = np.inf
    cells, estimate = (array[~np.isposinf(estimate)] for array in (cells, estimate))
    if cells.size:
        points = [_steepest(region, signed, cells), *(start[cells] for start in starts)]
        found = _climbed(region, signed, *_best_start(region, signed, points, cells), cells)
        value[cells] = np.where(estimate > found.value, estimate, found.value)
        point[cells] = found.point
    return Limit(side * value, point)
