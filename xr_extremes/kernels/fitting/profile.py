"""Observed information and profile likelihood limits, for any objective of `newton`.

The profile of a target (a level or a parameter) is the least negative log-likelihood with that
target held. Its limits lie where the root of the deviance, sqrt(2 (profile - minimum)), reaches a
cut-off: for the plain interval, the normal quantile.

Samples arrive standardised by their own fit, so the first three parameters (location, ln scale,
shape) are (0, 0, shape) at the maximum. A level is ``location + scale * growth(shape, w)``, where w
is the reduced variate of its return period.
"""

import math
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.compile import Function, helper, inline, kernel
from xr_extremes.kernels.fitting.estimator import valid_count
from xr_extremes.kernels.fitting.newton import (
    FREE_LOCATION,
    FREE_SHAPE,
    LOCATION,
    SCALE,
    SHAPE,
    minimiser,
)

# A target is the position of a parameter, or this.
LEVEL = -1

# An objective has only `extra` for its settings, so each row starts with `CONSTRAINT` slots that
# say what is held. The model's own numbers follow them.
CONSTRAINT = 4
_HELD_LEVEL = 0
_REDUCED_VARIATE = 1
_ELIMINATED = 2  # the parameter that follows from the level, or `_NONE`
SHAPE_EDGE = 3  # the shape below which a barrier rises; the only slot that the caller fills
_NONE = -1

# The search for a limit. Steps and distances are in asinh of the target.
_MAX_STEPS = 200
_MAX_FAILURES = 24  # in a row; every second one halves the step
_LONGEST_FIRST_STEP = 1.0
_LONGEST_STEP = 2.0
_UNBOUNDED = 30.0  # 5e12 scales from the location
# Newton's last step is taken without a check, which about squares its tolerance.
_NEWTON_TOLERANCE = 1e-3
_BRACKET_TOLERANCE = 1e-5
# Rounding can put a profile just below the minimum, where the deviance has no root.
_LEAST_DEVIANCE = 1e-300
# What a second try adds to ln scale, to move the end point of the support away from the data.
_WIDENING = 0.5


class Likelihood(NamedTuple):
    """The kernels that give intervals from one likelihood."""

    information: kernel
    limits: kernel


@inline
def _hessian(slopes: np.ndarray, i: int, j: int) -> float:
    """Any entry, although only the upper triangle is stored."""
    return float(slopes[min(i, j), max(i, j)])


@inline
def _add_barrier(shape: float, edge: float, slopes: np.ndarray) -> float:
    """Return the penalty (edge - shape)^2/(1 + shape), and add its derivatives to `slopes`.

    A ridge that runs into shape -1, where no maximum exists, is thus led along that edge. The
    penalty and its slope are zero at `edge`, so Newton's method meets no kink.
    """
    gradient = slopes.shape[1]
    room, left = edge + 1.0, shape + 1.0
    slopes[gradient, SHAPE] += 1.0 - (room / left) ** 2
    slopes[SHAPE, SHAPE] += 2.0 * room * room / left**3
    return (room - left) ** 2 / left


@inline
def _fold_in(slopes: np.ndarray, gone: int, by_other: float, by_shape: float) -> None:
    """The part of the chain rule that takes the first derivatives of the parameter `gone`."""
    size = gradient = slopes.shape[1]
    other, slope = SCALE if gone == LOCATION else LOCATION, slopes[gradient, gone]
    for i in range(size):
        by_i = by_other if i == other else by_shape if i == SHAPE else 0.0
        # The row and column of `gone` are read throughout, so they must stay as they are.
        for j in range(i, size if i != gone else 0):
            by_j = by_other if j == other else by_shape if j == SHAPE else 0.0
            if j != gone:
                cross = _hessian(slopes, i, gone) * by_j + _hessian(slopes, j, gone) * by_i
                slopes[i, j] += cross + slopes[gone, gone] * by_i * by_j
        slopes[gradient, i] += slope * by_i


def _constrained(objective: Function, growth: Function) -> Function:
    """Compile `objective` under the constraint at the start of `extra`."""

    @helper
    def at_level(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
        """The objective with one parameter eliminated, whose slope becomes that to the level."""
        level, w, gone = extra[_HELD_LEVEL], extra[_REDUCED_VARIATE], int(extra[_ELIMINATED])
        other, gradient = SCALE if gone == LOCATION else LOCATION, theta.size
        # Derivatives of the eliminated parameter to the level, the `other` one, and the shape.
        by_level = by_other = by_shape = by_other2 = by_both = by_shape2 = 0.0
        if gone != _NONE:
            height, height_slope, height_bend = growth(theta[SHAPE], w)
            if gone == LOCATION:  # location = level - scale * height
                scale = math.exp(theta[SCALE])
                theta[LOCATION], by_level = level - scale * height, 1.0
                by_other, by_shape = -scale * height, -scale * height_slope
                by_other2, by_both, by_shape2 = by_other, by_shape, -scale * height_bend
            elif (level - theta[LOCATION]) / height > 0.0:  # scale = (level - location)/height
                rise = level - theta[LOCATION]
                theta[SCALE], by_level = math.log(rise / height), 1.0 / rise
                by_other, by_shape = -by_level, -height_slope / height
                by_other2 = -by_level * by_level
                by_shape2 = by_shape * by_shape - height_bend / height
            else:
                return math.inf
        value = objective(x, extra[CONSTRAINT:], theta, slopes)
        if value < math.inf and theta[SHAPE] < extra[SHAPE_EDGE]:
            value += _add_barrier(theta[SHAPE], extra[SHAPE_EDGE], slopes)
        if gone == _NONE or not value < math.inf:
            return float(value)
        slope = slopes[gradient, gone]
        _fold_in(slopes, gone, by_other, by_shape)
        # The rest of the chain rule: the eliminated parameter is itself curved.
        slopes[other, other] += slope * by_other2
        slopes[other, SHAPE] += slope * by_both
        slopes[SHAPE, SHAPE] += slope * by_shape2
        slopes[gradient, gone] = slope * by_level
        return float(value)

    return at_level


def _follower(minimise: Function) -> Function:
    """Compile the search for one limit; `minimise` is Newton's method under the constraint."""

    @helper
    def follow(
        x: np.ndarray, extra: np.ndarray, free: int, held: int, least: float, start: float,
        step: float, cutoff: float, good: np.ndarray, drift: np.ndarray, theta: np.ndarray,
        work: np.ndarray,
    ) -> float:  # fmt: skip
        """Follow the profile from `start` until the root of the deviance reaches `cutoff`.

        That root is nearly linear in the target, so Newton's method finds the place in a few steps;
        bisection guards it. Far levels grow exponentially with the shape, so steps are taken in
        asinh of the target. The sign of the first `step` chooses the side.

        `good` is the last solution and `drift` its change per unit of step. `held` is the parameter
        that is the target, or that a level eliminates.
        """
        size = gradient = theta.size
        side, here, failures = math.copysign(1.0, step), math.asinh(start), 0
        inside, beyond = here, side * math.inf  # these bracket the limit
        for _ in range(_MAX_STEPS):
            target, second_try = math.sinh(here + step), failures % 2 == 1
            # A first try extrapolates along the ridge, which can leave the support. A second starts
            # from a bland point within it: with no upper end point, or else a wider scale.
            for i in range(size):
                theta[i] = good[i] + (0.0 if second_try else step * drift[i])
            if second_try and free & FREE_SHAPE and held != SHAPE:
                theta[SHAPE] = max(theta[SHAPE], 0.0)
            elif second_try:
                theta[SCALE] += _WIDENING
            extra[_HELD_LEVEL] = target
            if extra[_ELIMINATED] == _NONE:
                theta[held] = target
            value = minimise(x, extra, theta, free & ~(1 << held), work)
            if math.isnan(value):
                failures += 1
                step *= 0.5 if second_try else 1.0
                if failures < _MAX_FAILURES:
                    continue
                # The ridge ends: no bound on the shape, or far upwards; a failure otherwise.
                return side * math.inf if held == SHAPE or side > 0 else math.nan
            for i in range(size):
                drift[i], good[i] = (theta[i] - good[i]) / step, theta[i]
            here, failures = here + step, 0
            root = math.sqrt(max(2.0 * (value - least), _LEAST_DEVIANCE))
            inside, beyond = (here, beyond) if root < cutoff else (inside, here)
            # The other parameters are at their optimum, so the slope of the profile is the partial
            # derivative to the target. That of the root is this over the root; cosh undoes asinh.
            step = (cutoff - root) * root / (work[gradient, held] * math.cosh(here))
            if abs(cutoff - root) < _NEWTON_TOLERANCE and abs(step) < _NEWTON_TOLERANCE:
                return math.sinh(here + step)
            if abs(beyond - inside) < _BRACKET_TOLERANCE:
                return target
            if not (side * inside < side * (here + step) < side * beyond):
                step = 0.5 * (inside + beyond) - here
            step = min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
            if abs(here) > _UNBOUNDED:
                return side * math.inf
        return math.nan

    return follow


def likelihood_kernels(objective: Function, growth: Function) -> Likelihood:
    """Compile the kernels for `objective`.

    ``growth(shape, w)`` gives a standardised level, and its first two derivatives to the shape.
    """
    follow = _follower(minimiser(_constrained(objective, growth)))

    @kernel
    def information(
        x: np.ndarray, extra: np.ndarray, theta: np.ndarray, value: np.ndarray, slopes: np.ndarray
    ) -> None:
        """Fill `value` and `slopes` for each cell: the Hessian is the observed information."""
        for c in range(value.size):
            n = valid_count(x[c])
            if n > 0:
                value[c] = objective(x[c, :n], extra[c, CONSTRAINT:], theta[c], slopes[c])

    @kernel
    def limits(
        x: np.ndarray, extra: np.ndarray, theta: np.ndarray, free: int, least: np.ndarray,
        targets: np.ndarray, w: np.ndarray, estimate: np.ndarray, error: np.ndarray,
        drift: np.ndarray, cutoff: np.ndarray, scratch: np.ndarray, work: np.ndarray,
        out: np.ndarray,
    ) -> None:  # fmt: skip
        """Fill `out` (cell, target, side) wherever the standard `error` is positive.

        `least` is each cell's minimum, and `cutoff` is (cell, side), the lower side first. `w`,
        `estimate` and `error` are (cell, target). `drift` (cell, target, parameter) is the change
        of the parameters per unit of the target. `scratch` has room for three sets of parameters,
        and `work` is a `workspace`.
        """
        good, own_drift, trial = scratch[0], scratch[1], scratch[2]
        for c in range(least.size):
            edge = extra[c, SHAPE_EDGE]
            for k, target in enumerate(targets):
                # Eliminating the scale straightens the ridge, except for levels near the location.
                gone = LOCATION if free & FREE_LOCATION and abs(w[c, k]) < 1.0 else SCALE
                # A held shape cannot run off, and a barrier would only distort its profile.
                extra[c, SHAPE_EDGE] = -math.inf if target == SHAPE else edge
                extra[c, _REDUCED_VARIATE] = w[c, k]
                extra[c, _ELIMINATED] = gone if target == LEVEL else _NONE
                stretch = math.hypot(1.0, estimate[c, k])  # units of the target per unit of asinh
                for side in range(2 if error[c, k] > 0.0 else 0):
                    for i in range(theta.shape[1]):
                        good[i], own_drift[i] = theta[c, i], drift[c, k, i] * stretch
                    # The first guess is the bound of the delta method.
                    reach = min(cutoff[c, side] * error[c, k] / stretch, _LONGEST_FIRST_STEP)
                    out[c, k, side] = follow(
                        x[c, : valid_count(x[c])], extra[c], free,
                        gone if target == LEVEL else target, least[c], estimate[c, k],
                        (2 * side - 1) * reach, cutoff[c, side], good, own_drift, trial, work,
                    )  # fmt: skip

    return Likelihood(information, limits)
