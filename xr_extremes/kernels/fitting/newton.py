"""Damped Newton minimisation, for any objective with analytic derivatives.

An objective is called as ``objective(x, extra, theta, slopes)``. It returns its value, infinite
where `theta` is not allowed, and writes the upper triangle of its Hessian to the first rows of
`slopes` and its gradient to the row below them.
"""

import math

import numpy as np

from xr_extremes.kernels.compile import Function, allocating, helper, inline

# Positions in `theta`. The scale is held as its logarithm, so that no step can make it negative.
LOCATION, SCALE, SHAPE = 0, 1, 2
# A mask `free` has bit i set if parameter i may move.
FREE_LOCATION, FREE_SCALE, FREE_SHAPE = 1 << LOCATION, 1 << SCALE, 1 << SHAPE
# For a model without further parameters: their number, and the gradient's row in `slopes`.
STATIONARY = GRADIENT = 3

# These caps end the search on a likelihood that has no maximum.
_MAX_STEPS = 80
_MAX_HALVINGS = 30
# The decrement g' H^-1 g is twice the fall that a step promises, whatever the parameters' units.
# The last step is taken without a check, which squares this tolerance.
_DECREMENT = 1e-9
_NOT_POSITIVE_DEFINITE = -1.0  # no true decrement is negative
_LEAST_DAMPING, _DAMPING_GROWTH, _MOST_DAMPING = 1e-3, 4.0, 1e9
# Armijo's rule: a step must deliver this share of the fall that the gradient predicts.
_SUFFICIENT_FALL = 1e-4
# Near the minimum that fall drowns in the objective's relative rounding error.
_ROUNDING = 1e-13


@allocating
def workspace(size: int) -> np.ndarray:
    """Room for the slopes (size + 1 rows), a factorisation (size rows) and a step (one row)."""
    return np.empty((2 * size + 2, size))


@inline
def _solve(work: np.ndarray, size: int, free: int, damping: float) -> float:
    """Put the Newton step in the last row, and return its decrement if there is one.

    This solves (H + damping (1 + |diag H|)) step = -gradient. It is written out because a call of
    LAPACK costs more than so small a system, and cannot skip the held parameters.
    """
    gradient, factor, step = size, size + 1, 2 * size + 1  # rows of `work`
    decrement = 0.0
    # L D L': L below the diagonal, 1/D on it and L D above it. A held parameter has zero rows.
    for i in range(size):
        moves = (free >> i) & 1
        pivot = work[i, i] + damping * (1.0 + abs(work[i, i])) if moves else 1.0
        residual = -work[gradient, i] if moves else 0.0
        for j in range(i):
            entry = work[j, i] if moves & (free >> j) else 0.0
            for k in range(j):
                entry -= work[factor + k, i] * work[factor + j, k]
            lower = entry * work[factor + j, j]
            work[factor + j, i], work[factor + i, j] = entry, lower
            pivot -= lower * entry
            residual -= lower * work[step, j]
        if not pivot > 0.0:
            return _NOT_POSITIVE_DEFINITE
        work[factor + i, i] = 1.0 / pivot
        work[step, i] = residual
        decrement += residual * residual * work[factor + i, i]
    # The forward substitution went along with the factorisation; this is the backward one.
    for i in range(size - 1, -1, -1):
        value = work[step, i] * work[factor + i, i]
        for j in range(i + 1, size):
            value -= work[factor + j, i] * work[step, j]
        work[step, i] = value
    return decrement


def minimiser(objective: Function) -> Function:
    """Compile Newton's method for `objective`."""

    @helper
    def minimise(
        x: np.ndarray, extra: np.ndarray, theta: np.ndarray, free: int, work: np.ndarray
    ) -> float:
        """Move the parameters whose bit is set in `free`; return the minimum, or NaN if none."""
        size = theta.size
        step = 2 * size + 1
        value = objective(x, extra, theta, work)
        if not value < math.inf:
            return math.nan
        for _ in range(_MAX_STEPS):
            # Away from the minimum the Hessian may be indefinite. Damping (Levenberg-Marquardt)
            # then turns the step towards steepest descent.
            damping, decrement = 0.0, _NOT_POSITIVE_DEFINITE
            while damping < _MOST_DAMPING:
                decrement = _solve(work, size, free, damping)
                if decrement >= 0.0:
                    break
                damping = max(_DAMPING_GROWTH * damping, _LEAST_DAMPING)
            if not decrement >= 0.0:
                return math.nan
            # A short damped step proves nothing: it may be at a saddle.
            if damping == 0.0 and decrement < _DECREMENT:
                for i in range(size):
                    theta[i] += work[step, i]
                return value - 0.5 * decrement
            # Samples are standardised, so a move of over 1 in any parameter is a wild one.
            longest = 1.0
            for i in range(size):
                longest = max(longest, abs(work[step, i]))
            length, taken = 1.0 / longest, 0.0
            for _ in range(_MAX_HALVINGS):
                for i in range(size):
                    theta[i] += (length - taken) * work[step, i]
                taken = length
                # This also leaves the slopes in `work` for the next step.
                trial = objective(x, extra, theta, work)
                if trial <= value - _SUFFICIENT_FALL * length * decrement + _ROUNDING * abs(value):
                    break
                length *= 0.5
            else:
                return math.nan
            value = trial
        return math.nan

    return minimise
