"""Estimators of the generalised extreme value distribution."""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import allocating, helper, inline
from xr_extremes.kernels.fitting.elementary import EULER, LN2, box_cox
from xr_extremes.kernels.fitting.estimator import Estimate, failure, fitter, l_moments, standardised
from xr_extremes.kernels.fitting.likelihood import total
from xr_extremes.kernels.fitting.newton import minimiser, workspace
from xr_extremes.kernels.fitting.profile import likelihood_kernels

_LN3 = math.log(3.0)
# A search from the L-moment shape can run off past a maximum that one from elsewhere finds.
_OTHER_STARTS = (0.0, -0.5, 0.5)


@inline
def objective(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
    """The negative log-likelihood. At a shape of -1 and below it has no minimum."""
    return total(x, theta, -1.0, 1.0, slopes) if theta[2] > -1.0 else math.inf


_minimise = minimiser(objective)


@inline
def _rough_shape(skewness: float) -> float:
    """The approximation of Hosking, Wallis and Wood (1985)."""
    c = 2.0 / (3.0 + skewness) - LN2 / _LN3
    return -c * (7.8590 + 2.9554 * c)


@helper
def _match_moments(shape: float) -> tuple[float, float]:
    """Location and scale at which the first two L-moments are 0 and 1."""
    gamma = math.gamma(1.0 - shape)
    scale = 1.0 / (gamma * box_cox(shape, LN2)[0])
    if abs(shape) < 1e-4:
        return -scale * (EULER + shape * (0.9890559953279725 + shape * 0.9074790760808863)), scale
    return -scale * (gamma - 1.0) / shape, scale


@helper
def _pwm(x: np.ndarray, shape: float, extra: float) -> Estimate:
    mean, spread, skewness = l_moments(x)
    if math.isnan(shape):
        shape, target = _rough_shape(skewness), 0.5 * (skewness + 3.0)
        for _ in range(60):
            three, three_slope, _unused = box_cox(shape, _LN3)
            two, two_slope, _unused = box_cox(shape, LN2)
            step = (three - target * two) * two / (three_slope * two - three * two_slope)
            shape -= step
            if abs(step) < 1e-7:
                break
        else:
            return failure(status.NO_SOLUTION)
    if not shape < 1.0:
        return failure(status.NO_SOLUTION)
    location, scale = _match_moments(shape)
    return mean + spread * location, spread * scale, shape, math.nan, status.OK


@allocating
def _mle(x: np.ndarray, fixed: float, extra: float) -> Estimate:
    mean, spread, skewness = l_moments(x)
    z, theta, work = standardised(x, mean, spread), np.empty(3), workspace(3)
    free = math.isnan(fixed)
    shape = min(max(_rough_shape(skewness), -0.7), 0.7) if free else fixed
    for next_shape in (*_OTHER_STARTS, math.nan):
        location, scale = _match_moments(min(shape, 0.7))
        reach = max(shape * (location - z[0]), shape * (location - z[-1]))
        theta[0], theta[1], theta[2] = location, math.log(max(scale, 1.05 * reach)), shape
        nll = _minimise(z, z, theta, 0b111 if free else 0b011, work)
        if not math.isnan(nll):
            nll += x.size * math.log(spread)
            return mean + spread * theta[0], spread * math.exp(theta[1]), theta[2], nll, status.OK
        if not free:
            break
        shape = next_shape
    return failure(status.NO_MAXIMUM)


pwm = fitter(_pwm)
mle = fitter(_mle)
likelihood = likelihood_kernels(objective, box_cox)
