"""Estimators of the Generalized Weibull tail, on the excesses over the k-th largest value.

`depth` is y, about ln(N/k). See de Valk and Cai (2018), and de Valk and van den Brink (2023).
"""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import allocating, helper, inline, kernel, summing
from xr_extremes.kernels.fitting.elementary import box_cox, exp, log
from xr_extremes.kernels.fitting.estimator import Estimate, failure, fitter, l_moments, standardised
from xr_extremes.kernels.fitting.likelihood import total
from xr_extremes.kernels.fitting.newton import minimiser, workspace
from xr_extremes.kernels.fitting.profile import likelihood_kernels

_WIDEST = 5.0


@inline
def objective(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
    """The negative log-likelihood, less a constant."""
    return total(x, theta, 1.0, extra[0], slopes)


_minimise = minimiser(objective)


@allocating
def _mle(x: np.ndarray, fixed: float, depth: float) -> Estimate:
    unit, free = l_moments(x)[0] * depth, math.isnan(fixed)
    z, theta, work, extra = standardised(x, 0.0, unit), np.zeros(3), workspace(3), np.full(1, depth)
    theta[2] = 1.0 if free else fixed
    theta[1] = math.log(max(1.0, -1.05 * theta[2] * z[-1]))
    nll = _minimise(z, extra, theta, 0b110 if free else 0b010, work)
    if math.isnan(nll):
        return failure(status.NO_MAXIMUM)
    nll += x.size * (math.log(unit / depth) - depth)
    return 0.0, unit * math.exp(theta[1]), theta[2], nll, status.OK


@summing
def _log_contrast(means: np.ndarray) -> float:
    """The mean logarithm of all but the last, less the logarithm of that."""
    logs = 0.0
    for i in range(means.size - 1):
        logs += log(means[i])
    return logs / (means.size - 1) - math.log(means[-1])


@helper
def _log_depths(depth: float, out: np.ndarray) -> None:
    """ln(t_i/y) for the k largest, where t_i is the mean exponential variate of rank i."""
    t = depth
    for i in range(out.size - 1, -1, -1):
        out[i] = t / depth
        t += 1.0 / max(i, 1)
    for i in range(out.size):
        out[i] = log(out[i])


@helper
def _model_means(shape: float, log_depths: np.ndarray, work: np.ndarray) -> tuple[float, float]:
    """The contrast of the mean excesses that this shape implies, and the last of these."""
    inverse, small = 1.0 / shape, abs(shape) < 1e-6
    for i in range(work.size):
        a = log_depths[i]
        work[i] = a * (1.0 + 0.5 * shape * a) if small else (exp(shape * a) - 1.0) * inverse
    running = 0.0
    for i in range(work.size - 1):
        running += work[i]
        work[i] = running / (i + 1) - work[i + 1]
    return _log_contrast(work[:-1]), work[-2]


@allocating
def _hill(x: np.ndarray, shape: float, depth: float) -> Estimate:
    n = x.size
    log_depths, work, means = np.empty(n + 1), np.empty(n + 1), np.empty(n)
    _log_depths(depth, log_depths)
    running, smallest = 0.0, math.inf
    for i in range(n):
        following = x[n - 2 - i] if i < n - 1 else 0.0
        running += (i + 1) * (x[n - 1 - i] - following)
        means[i] = running / (i + 1)
        smallest = min(smallest, means[i]) if means[i] > 0.0 else smallest
    for i in range(n):
        means[i] = max(means[i], smallest)
    if math.isnan(shape):  # the secant method, on a function that is nearly linear
        target, before, shape = _log_contrast(means), 0.0, 1.0
        missed = _model_means(before, log_depths, work)[0] - target
        for _ in range(50):
            miss = _model_means(shape, log_depths, work)[0] - target
            step = miss * (shape - before) / (miss - missed)
            before, missed, shape = shape, miss, min(max(shape - step, -_WIDEST), _WIDEST)
            if abs(step) < 1e-7:
                break
            if shape == before:
                return failure(status.NO_SOLUTION)
    return 0.0, means[-1] / _model_means(shape, log_depths, work)[1], shape, math.nan, status.OK


@kernel
def hill_slopes(
    n: np.ndarray, shape: np.ndarray, depth: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (cell, 2): the slopes to the shape of the contrast and of ln(last mean)."""
    for c in range(n.size):
        if not math.isnan(shape[c]):
            log_depths, own = work[0, : n[c] + 1], work[1, : n[c] + 1]
            _log_depths(depth[c], log_depths)
            high, low = (
                _model_means(shape[c] + 1e-3, log_depths, own),
                _model_means(shape[c] - 1e-3, log_depths, own),
            )
            out[c, 0], out[c, 1] = (high[0] - low[0]) / 2e-3, math.log(high[1] / low[1]) / 2e-3


mle = fitter(_mle)
hill = fitter(_hill)
likelihood = likelihood_kernels(objective, box_cox)
