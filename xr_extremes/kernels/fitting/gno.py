"""The generalised normal distribution by L-moments (Hosking and Wallis 1997, appendix A.8).

A level is location + scale (exp(shape y) - 1)/shape, with y the normal quantile: a lognormal with
a free end point, mirrored for a negative shape. The shape is minus Hosking's k.
"""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import helper, summing
from xr_extremes.kernels.fitting.estimator import Estimate, failure, fitter, l_moments

_ROOT_PI, _ROOT_3 = math.sqrt(math.pi), math.sqrt(3.0)
# The shape over the L-skewness, as both tend to 0.
_SLOPE = 2.0 * _ROOT_PI / _ROOT_3
# Below this, the terms after the first of each series are lost in rounding.
_TINY = 1e-8
# The error that Newton's method leaves is about the square of its last step.
_MAX_STEPS, _LAST_STEP, _ROUNDING = 60, 1e-8, 1e-15

# Gauss-Legendre over u from 0 to 1/sqrt(3). The integrand is even, so half of a rule will do.
_NODES, _WEIGHTS = (half[8:] for half in np.polynomial.legendre.leggauss(16))
_STRETCH = 1.0 + _NODES**2 / 3.0
_SHARES = 6.0 / math.pi / _ROOT_3 * _WEIGHTS / _STRETCH


@summing
def _l_skewness(h: float) -> tuple[float, float]:
    """The L-skewness at the shape 2 h > 0, and its slope to h.

    It is 6/sqrt(pi) times the integral of erf(x/sqrt(3)) exp(-x^2) up to h, over erf(h). As for
    Owen's T, that integral is one of (1 - exp(-h^2 (1 + u^2)))/(1 + u^2) over a fixed range.
    """
    total = 0.0
    for i in range(_STRETCH.size):
        total -= _SHARES[i] * math.expm1(-h * h * _STRETCH[i])
    inverse = 1.0 / math.erf(h)
    value = total * inverse
    rise = 3.0 * math.erf(h / _ROOT_3) - value
    return value, 2.0 / _ROOT_PI * math.exp(-h * h) * rise * inverse


@helper
def _shape_of(skewness: float) -> float:
    """The shape that has this L-skewness; NaN if there is none."""
    target = abs(skewness)
    if target < _TINY:
        return _SLOPE * skewness
    if not target < 1.0:
        return math.nan
    # Right at 0, and within a few percent up to 1, where 1 - t3 falls about as exp(-h^2).
    h = 0.5 * _SLOPE * math.sqrt(-math.log1p(-target * target))
    for _ in range(_MAX_STEPS):
        value, slope = _l_skewness(h)
        step = (value - target) / slope
        h -= step
        if abs(step) < _LAST_STEP * h or abs(value - target) < _ROUNDING:
            return math.copysign(2.0 * h, skewness)
    return math.nan


@helper
def _pwm(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """With g = exp(shape^2/2): l2 = scale g erf(shape/2)/shape, l1 = median + scale (g-1)/shape."""
    mean, spread, skewness = l_moments(x)
    shape = _shape_of(skewness) if math.isnan(shape) else shape
    if math.isnan(shape):
        return failure(status.NO_SOLUTION)
    if abs(shape) < _TINY:
        scale = spread * _ROOT_PI
        return mean - 0.5 * scale * shape, scale, shape, math.nan, status.OK
    unit, half_square = spread / math.erf(0.5 * shape), 0.5 * shape * shape
    location = mean + unit * math.expm1(-half_square)
    return location, unit * shape * math.exp(-half_square), shape, math.nan, status.OK


pwm = fitter(_pwm)
