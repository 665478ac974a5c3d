"""Damped Newton minimisation, for any objective with analytic derivatives.

An objective is called as ``objective(x, extra, theta, slopes)``. It returns its value, infinite
where `theta` is not allowed, and writes the upper triangle of its Hessian to the first rows of
`slopes` and its gradient to the row below them.
"""

import math
from typing import Any

import numpy as np

from xr_extremes.kernels.compile import Function, allocating, helper, inline

_MAX_STEPS = 80
_MAX_HALVINGS = 30
# The last step is taken without a check, which squares this tolerance.
_DECREMENT = 1e-9


@allocating
def workspace(size: int) -> np.ndarray:
    """Room for the slopes, a factorisation and a step."""
    return np.empty((2 * size + 2, size))


@inline
def _solve(work: np.ndarray, size: int, free: int, damping: float) -> float:
    """Put the Newton step in the last row; return its decrement, or -1 if not positive definite."""
    factor, step = size + 1, 2 * size + 1
    decrement = 0.0
    # L D L': L below the diagonal, 1/D on it and L D above it. A held parameter has zero rows.
    for i in range(size):
        moves = (free >> i) & 1
        pivot = work[i, i] + damping * (1.0 + abs(work[i, i])) if moves else 1.0
        residual = -work[size, i] if moves else 0.0
        for j in range(i):
            entry = work[j, i] if moves & (free >> j) else 0.0
            for k in range(j):
                entry -= work[factor + k, i] * work[factor + j, k]
            lower = entry * work[factor + j, j]
            work[factor + j, i], work[factor + i, j] = entry, lower
            pivot -= lower * entry
            residual -= lower * work[step, j]
        if not pivot > 0.0:
            return -1.0
        work[factor + i, i] = 1.0 / pivot
        work[step, i] = residual
        decrement += residual * residual * work[factor + i, i]
    for i in range(size - 1, -1, -1):
        value = work[step, i] * work[factor + i, i]
        for j in range(i + 1, size):
            value -= work[factor + j, i] * work[step, j]
        work[step, i] = value
    return decrement


def minimiser(objective: Function) -> Any:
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
            damping, decrement = 0.0, -1.0
            while damping < 1e9:
                decrement = _solve(work, size, free, damping)
                if decrement >= 0.0:
                    break
                damping = max(4.0 * damping, 1e-3)
            if not decrement >= 0.0:
                return math.nan
            if damping == 0.0 and decrement < _DECREMENT:
                for i in range(size):
                    theta[i] += work[step, i]
                return value - 0.5 * decrement
            longest = 1.0
            for i in range(size):
                longest = max(longest, abs(work[step, i]))
            length, taken = 1.0 / longest, 0.0
            for _ in range(_MAX_HALVINGS):
                for i in range(size):
                    theta[i] += (length - taken) * work[step, i]
                taken = length
                trial = objective(x, extra, theta, work)
                if trial <= value - 1e-4 * length * decrement + 1e-13 * abs(value):
                    break
                length *= 0.5
            else:
                return math.nan
            value = trial
        return math.nan

    return minimise
