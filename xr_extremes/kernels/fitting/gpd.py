"""Estimators of the generalised Pareto distribution and its exponential case, on excesses."""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import allocating, helper, inline
from xr_extremes.kernels.fitting.elementary import box_cox
from xr_extremes.kernels.fitting.estimator import Estimate, failure, fitter, l_moments, standardised
from xr_extremes.kernels.fitting.likelihood import total
from xr_extremes.kernels.fitting.newton import minimiser, workspace
from xr_extremes.kernels.fitting.profile import likelihood_kernels

_OTHER_STARTS = (0.0, -0.5)


@inline
def objective(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
    """The negative log-likelihood. At a shape of -1 and below it has no minimum."""
    return total(x, theta, -1.0, 0.0, slopes) if theta[2] > -1.0 else math.inf


_minimise = minimiser(objective)


@helper
def _pwm(x: np.ndarray, shape: float, extra: float) -> Estimate:
    mean, spread, _ = l_moments(x)
    shape = 2.0 - mean / spread if math.isnan(shape) else shape
    return 0.0, (1.0 - shape) * mean, shape, math.nan, status.OK


@allocating
def _mle(x: np.ndarray, fixed: float, extra: float) -> Estimate:
    mean, spread, _ = l_moments(x)
    z, theta, work = standardised(x, 0.0, mean), np.zeros(3), workspace(3)
    free = math.isnan(fixed)
    shape = min(max(2.0 - mean / spread, -0.7), 0.7) if free else fixed
    for next_shape in (*_OTHER_STARTS, math.nan):
        theta[1], theta[2] = math.log(max(1.0 - min(shape, 0.7), -1.05 * shape * z[-1])), shape
        nll = _minimise(z, z, theta, 0b110 if free else 0b010, work)
        if not math.isnan(nll):
            nll += x.size * math.log(mean)
            return 0.0, mean * math.exp(theta[1]), theta[2], nll, status.OK
        if not free:
            break
        shape = next_shape
    return failure(status.NO_MAXIMUM)


@helper
def _mean_excess(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """Regress the mean excess on the threshold, weighted by the number of excesses."""
    n = x.size
    above = w = wu = wuu = we = wue = 0.0
    for i in range(n - 1, -1, -1):
        above += x[i]
        count = n - i
        if count < 2 or (i > 0 and x[i - 1] == x[i]):
            continue
        u = x[i - 1] if i > 0 else 0.0
        if i > 0 and (x[i] == x[i + 1] or (i > 1 and x[i - 2] == u)):
            u = 0.5 * (u + x[i])  # rounded data
        excess = above / count - u
        w += count
        wu += count * u
        wuu += count * u * u
        we += count * excess
        wue += count * u * excess
    slope = (w * wue - wu * we) / (w * wuu - wu * wu) if math.isnan(shape) else shape / (1 - shape)
    if not slope > -1.0:
        return failure(status.NO_SOLUTION)
    scale = (we - slope * wu) / (w * (1.0 + slope))
    return 0.0, scale, slope / (1.0 + slope) if math.isnan(shape) else shape, math.nan, status.OK


@helper
def _exponential(x: np.ndarray, shape: float, extra: float) -> Estimate:
    mean = l_moments(x)[0]
    return 0.0, mean, 0.0, x.size * (math.log(mean) + 1.0), status.OK


pwm = fitter(_pwm)
mle = fitter(_mle)
mean_excess = fitter(_mean_excess)
exponential = fitter(_exponential)
likelihood = likelihood_kernels(objective, box_cox)
