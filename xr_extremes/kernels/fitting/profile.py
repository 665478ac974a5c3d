"""Observed information and profile likelihood limits, for any objective of `newton`.

Samples arrive standardised by their own fit, so the first three parameters (location, ln scale,
shape) are (0, 0, shape) at the maximum, and a level is ``growth(shape, w)``.
"""

import math
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.compile import Function, helper, inline, kernel
from xr_extremes.kernels.fitting.estimator import valid_count
from xr_extremes.kernels.fitting.newton import minimiser

# Each row of `extra` starts with a constraint: room for the level, its w and the parameter that
# follows from these; and the shape below which a barrier rises. A target of -1 is a level; any
# other is that parameter.
CONSTRAINT = 4
LEVEL = -1
_TOLERANCE = 1e-5


class Likelihood(NamedTuple):
    """The kernels that give intervals from one likelihood."""

    information: kernel
    limits: kernel


@inline
def _entry(slopes: np.ndarray, i: int, j: int) -> float:
    return float(slopes[min(i, j), max(i, j)])


def _constrained(objective: Function, growth: Function) -> Function:
    @helper
    def at_level(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
        """The objective with one parameter eliminated, whose slope becomes that to the level."""
        level, w, gone, size = extra[0], extra[1], int(extra[2]), theta.size
        other = 1 - gone
        # Derivatives of the eliminated parameter to the level, the `other` one, and the shape.
        by_level = by_o = by_k = by_oo = by_ok = by_kk = 0.0
        if gone != LEVEL:
            h, h1, h2 = growth(theta[2], w)
            if gone == 0:
                scale = math.exp(theta[1])
                theta[0], by_level = level - scale * h, 1.0
                by_o, by_k = -scale * h, -scale * h1
                by_oo, by_ok, by_kk = by_o, by_k, -scale * h2
            elif (level - theta[0]) / h > 0.0:
                theta[1], by_level = math.log((level - theta[0]) / h), 1.0 / (level - theta[0])
                by_o, by_k = -by_level, -h1 / h
                by_oo, by_kk = -by_level * by_level, by_k * by_k - h2 / h
            else:
                return math.inf
        value = objective(x, extra[CONSTRAINT:], theta, slopes)
        if value < math.inf and theta[2] < extra[3]:
            # A ridge that runs into shape -1, where no maximum exists, is led along that edge.
            room, left = extra[3] + 1.0, theta[2] + 1.0
            value += (room - left) ** 2 / left
            slopes[size, 2] += 1.0 - (room / left) ** 2
            slopes[2, 2] += 2.0 * room * room / left**3
        if gone == LEVEL or not value < math.inf:
            return float(value)
        slope = slopes[size, gone]
        for i in range(size):
            a = by_o if i == other else by_k if i == 2 else 0.0
            for j in range(i, size if i != gone else 0):
                b = by_o if j == other else by_k if j == 2 else 0.0
                if j != gone:
                    cross = _entry(slopes, i, gone) * b + _entry(slopes, j, gone) * a
                    slopes[i, j] += cross + slopes[gone, gone] * a * b
            slopes[size, i] += slope * a
        slopes[other, other] += slope * by_oo
        slopes[other, 2] += slope * by_ok
        slopes[2, 2] += slope * by_kk
        slopes[size, gone] = slope * by_level
        return float(value)

    return at_level


def _follower(minimise: Function) -> Function:
    @helper
    def follow(
        x: np.ndarray, extra: np.ndarray, free: int, held: int, least: float, start: float,
        step: float, cutoff: float, good: np.ndarray, drift: np.ndarray, theta: np.ndarray,
        work: np.ndarray,
    ) -> float:  # fmt: skip
        """Follow the profile from `start` until the root of the deviance reaches `cutoff`.

        `good` is the last solution and `drift` its change per unit of the target. Far levels grow
        exponentially with the shape, so steps are taken in asinh of the target.
        """
        size, side = theta.size, math.copysign(1.0, step)
        here, beyond, failures = math.asinh(start), side * math.inf, 0
        inside = here
        for _ in range(200):
            target = math.sinh(here + step)
            for i in range(size):
                theta[i] = good[i] + (step * drift[i] if failures % 2 == 0 else 0.0)
            # Every other try starts from a bland point that lies within the support.
            if failures % 2 and free & 4 and held != 2:
                theta[2] = max(theta[2], 0.0)
            elif failures % 2:
                theta[1] += 0.5
            extra[0] = target
            if extra[2] == LEVEL:
                theta[held] = target
            value = minimise(x, extra, theta, free & ~(1 << held), work)
            if math.isnan(value):
                failures += 1
                step *= 1.0 if failures % 2 else 0.5
                if failures < 24:
                    continue
                # The ridge ends: no bound on the shape, or far upwards; a failure otherwise.
                return side * math.inf if held == 2 or side > 0 else math.nan
            for i in range(size):
                drift[i], good[i] = (theta[i] - good[i]) / step, theta[i]
            here, failures = here + step, 0
            root = math.sqrt(max(2.0 * (value - least), 1e-300))
            inside, beyond = (here, beyond) if root < cutoff else (inside, here)
            step = (cutoff - root) * root / (work[size, held] * math.cosh(here))
            if abs(cutoff - root) < 1e-3 and abs(step) < 1e-3:
                return math.sinh(here + step)
            if abs(beyond - inside) < _TOLERANCE:
                return target
            if not (side * inside < side * (here + step) < side * beyond):
                step = 0.5 * (inside + beyond) - here
            step = min(max(step, -2.0), 2.0)
            if abs(here) > 30.0:
                return side * math.inf
        return math.nan

    return follow


def likelihood_kernels(objective: Function, growth: Function) -> Likelihood:
    """Compile the kernels for `objective`; `growth` gives a level and its slopes to the shape."""
    follow = _follower(minimiser(_constrained(objective, growth)))

    @kernel
    def information(
        x: np.ndarray, extra: np.ndarray, theta: np.ndarray, value: np.ndarray, slopes: np.ndarray
    ) -> None:
        """Fill `value` and `slopes` for each cell."""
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
        """Fill `out` (cell, target, side) wherever the standard `error` is positive."""
        for c in range(least.size):
            edge = extra[c, 3]
            for k, target in enumerate(targets):
                # Eliminating the scale straightens the ridge, except for levels near the location.
                gone = 0 if free & 1 and abs(w[c, k]) < 1.0 else 1
                extra[c, 3] = -math.inf if target == 2 else edge
                extra[c, 1], extra[c, 2] = w[c, k], gone if target == LEVEL else LEVEL
                stretch = math.hypot(1.0, estimate[c, k])
                for side in range(2 if error[c, k] > 0.0 else 0):
                    for i in range(theta.shape[1]):
                        scratch[0, i], scratch[1, i] = theta[c, i], drift[c, k, i] * stretch
                    step = (2 * side - 1) * min(cutoff[c, side] * error[c, k] / stretch, 1.0)
                    out[c, k, side] = follow(
                        x[c, : valid_count(x[c])], extra[c], free,
                        gone if target == LEVEL else target, least[c], estimate[c, k], step,
                        cutoff[c, side], scratch[0], scratch[1], scratch[2], work,
                    )  # fmt: skip

    return Likelihood(information, limits)
