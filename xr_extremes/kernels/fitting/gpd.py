"""Estimators of the generalised Pareto distribution and its exponential case, on excesses.

F(x) = 1 - (1 + shape x/scale)^(-1/shape). The threshold is already subtracted, so every estimator
gives a location of 0.
"""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import allocating, helper, inline
from xr_extremes.kernels.fitting.elementary import box_cox
from xr_extremes.kernels.fitting.estimator import (
    START_SHAPE_LIMIT,
    SUPPORT_MARGIN,
    Estimate,
    failure,
    fitter,
    l_moments,
    standardised,
)
from xr_extremes.kernels.fitting.likelihood import PARETO_SIGN, total
from xr_extremes.kernels.fitting.newton import (
    FREE_SCALE,
    FREE_SHAPE,
    SCALE,
    SHAPE,
    STATIONARY,
    minimiser,
    workspace,
)
from xr_extremes.kernels.fitting.profile import likelihood_kernels

# A search from the L-moment shape can run off past a maximum that one from elsewhere finds.
_OTHER_STARTS = (0.0, -0.5)


@inline
def objective(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
    """The negative log-likelihood. At a shape of -1 and below it has no minimum."""
    return total(x, theta, PARETO_SIGN, 0.0, slopes) if theta[SHAPE] > -1.0 else math.inf


_minimise = minimiser(objective)


@helper
def _pwm(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """Match the L-moments (Hosking 1990): shape = 2 - l1/l2, and scale = (1 - shape) l1."""
    mean, spread, _ = l_moments(x)
    shape = 2.0 - mean / spread if math.isnan(shape) else shape
    return 0.0, (1.0 - shape) * mean, shape, math.nan, status.OK


@allocating
def _mle(x: np.ndarray, fixed: float, extra: float) -> Estimate:
    """Maximum likelihood, by Newton's method from the L-moment estimate, in units of the mean."""
    mean, spread, _ = l_moments(x)
    z, theta, work = standardised(x, 0.0, mean), np.zeros(STATIONARY), workspace(STATIONARY)
    free = math.isnan(fixed)
    moving = FREE_SCALE | (FREE_SHAPE if free else 0)
    shape = min(max(2.0 - mean / spread, -START_SHAPE_LIMIT), START_SHAPE_LIMIT) if free else fixed
    # The closing NaN only gives the last start its turn.
    for next_shape in (*_OTHER_STARTS, math.nan):
        # The scale that gives a mean of 1, unless the end point would then cut off the largest.
        scale = max(1.0 - min(shape, START_SHAPE_LIMIT), -SUPPORT_MARGIN * shape * z[-1])
        theta[SCALE], theta[SHAPE] = math.log(scale), shape
        # This objective reads no `extra`, so any array will do for it.
        nll = _minimise(z, z, theta, moving, work)
        if not math.isnan(nll):
            nll += x.size * math.log(mean)  # back to a density in the data's units
            return 0.0, mean * math.exp(theta[SCALE]), theta[SHAPE], nll, status.OK
        if not free:
            break
        shape = next_shape
    return failure(status.NO_MAXIMUM)


@helper
def _mean_excess(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """Regress the mean excess on the threshold, weighted by the number of excesses.

    The mean excess over u is (scale + shape u)/(1 - shape), so shape = slope/(1 + slope). This is
    eq. B5 of Larsen et al. (2013), with its sign error put right.
    """
    n = x.size
    above = 0.0
    # The sums of the regression: of the weight w, times the threshold u and the mean excess e.
    w = wu = wuu = we = wue = 0.0
    for i in range(n - 1, -1, -1):
        above += x[i]
        count = n - i
        # Each distinct value is a threshold once, if it leaves at least two excesses.
        if count < 2 or (i > 0 and x[i - 1] == x[i]):
            continue
        u = x[i - 1] if i > 0 else 0.0
        # Ties mean rounded data. A threshold on a recorded value would then overstate the excesses
        # by half a unit, so it goes midway to the next.
        if i > 0 and (x[i] == x[i + 1] or (i > 1 and x[i - 2] == u)):
            u = 0.5 * (u + x[i])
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
    """The scale is the mean excess, by maximum likelihood and by L-moments alike."""
    mean = l_moments(x)[0]
    return 0.0, mean, 0.0, x.size * (math.log(mean) + 1.0), status.OK


pwm = fitter(_pwm)
mle = fitter(_mle)
mean_excess = fitter(_mean_excess)
exponential = fitter(_exponential)
likelihood = likelihood_kernels(objective, box_cox)
