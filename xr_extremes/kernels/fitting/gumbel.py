"""Estimators of the Gumbel distribution, F(x) = exp(-exp(-(x - location)/scale)).

Sums are taken of x - x[0], which keeps a large datum out of them.
"""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import helper, inline, summing
from xr_extremes.kernels.fitting.elementary import EULER, LN2, exp, log
from xr_extremes.kernels.fitting.estimator import Estimate, failure, fitter, l_moments

MAX_STEPS = 100
# Halley's method leaves an error of about the cube of its last step.
LAST_STEP = 5e-4


@helper
def _pwm(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """Match the L-moments (Hosking 1990): l2 = scale ln 2, and l1 = location + EULER scale."""
    mean, spread, _ = l_moments(x)
    scale = spread / LN2
    return mean - EULER * scale, scale, 0.0, math.nan, status.OK


@inline
def cumulants(s0: float, s1: float, s2: float, s3: float) -> tuple[float, float, float]:
    """The first three cumulants, from the weighted sums of the powers 0 to 3."""
    inverse = 1.0 / s0
    mean = s1 * inverse
    variance = s2 * inverse - mean * mean
    return mean, variance, s3 * inverse - mean * (3.0 * variance + mean * mean)


@inline
def halley_step(mean: float, first: float, second: float, third: float) -> float:
    """The step as a share of the precision, from the plain mean of z and its weighted cumulants."""
    # Newton's step; then Halley's correction, held to a factor of two since it is reliable only
    # near the root.
    step = (1.0 + first - mean) / (1.0 + second)
    return step / min(max(1.0 - 0.5 * step * (2.0 + third) / (1.0 + second), 0.5), 2.0)


@inline
def log_weight_after(
    step: float, before: float, first: float, second: float, third: float
) -> float:
    """The logarithm of the mean weight after a small step, by Taylor's series."""
    return before - step * (first - step * (second / 2 - step * third / 6))


@summing
def _weighted_moments(x: np.ndarray, precision: float) -> tuple[float, float, float, float]:
    """The mean weight, and three cumulants of z = (x - x[0]) precision under weights exp(-z)."""
    s0 = s1 = s2 = s3 = 0.0
    for i in range(x.size):
        z = (x[i] - x[0]) * precision
        # z >= 0, so no weight overflows, and the first is 1.
        weight = exp(-z)
        s0 += weight
        s1 += weight * z
        s2 += weight * z * z
        s3 += weight * z * z * z
    first, second, third = cumulants(s0, s1, s2, s3)
    return s0 / x.size, first, second, third


@helper
def maximise_likelihood(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """Halley's method on 1/scale, in which the likelihood is concave once the location is out.

    With z = (x - x[0])/scale, the best location is x[0] - scale ln mean(exp(-z)). The scale then
    solves mean(z) = 1 + sum(z exp(-z))/sum(exp(-z)).
    """
    mean, spread, _ = l_moments(x)
    precision = LN2 / spread  # the L-moment estimate
    for _ in range(MAX_STEPS):
        weight, first, second, third = _weighted_moments(x, precision)
        step = halley_step((mean - x[0]) * precision, first, second, third)
        precision *= 1.0 + max(step, -0.5)  # stays positive
        if abs(step) < LAST_STEP:
            log_weight = log_weight_after(step, math.log(weight), first, second, third)
            nll = x.size * (1.0 - math.log(precision) + (mean - x[0]) * precision + log_weight)
            return x[0] - log_weight / precision, 1.0 / precision, 0.0, nll, status.OK
    return failure(status.NO_MAXIMUM)


@summing
def _lsq(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """Regress the i-th smallest value on its plotting position, y = -ln(-ln(i/(n + 1)))."""
    n = x.size
    sum_y = sum_yy = sum_x = sum_xy = 0.0
    for i in range(n):
        y = -log(-log((i + 1.0) / (n + 1.0)))
        sum_y += y
        sum_yy += y * y
        sum_x += x[i] - x[0]
        sum_xy += (x[i] - x[0]) * y
    scale = (n * sum_xy - sum_x * sum_y) / (n * sum_yy - sum_y * sum_y)
    return x[0] + (sum_x - scale * sum_y) / n, scale, 0.0, math.nan, status.OK


@helper
def _ximis(x: np.ndarray, shape: float, years: float) -> Estimate:
    """Regress storm peaks on the mean annual variate of their rank (Harris 2009).

    For rank m from the top, that variate has the mean y = ln(years) - digamma(m) and the variance
    trigamma(m). The weights are 1/variance.
    """
    y, variance = math.log(years) + EULER, math.pi**2 / 6
    # The sums of the regression: of the weight w, times the variate y and the value x.
    w = wy = wyy = wx = wxy = 0.0
    for rank in range(1, x.size + 1):
        value, weight = x[x.size - rank] - x[0], 1.0 / variance
        w, wy, wyy = w + weight, wy + weight * y, wyy + weight * y * y
        wx, wxy = wx + weight * value, wxy + weight * value * y
        # The recurrences of digamma and trigamma, neither of which numba has.
        y, variance = y - 1.0 / rank, variance - 1.0 / rank**2
    scale = (w * wxy - wx * wy) / (w * wyy - wy * wy)
    return x[0] + (wx - scale * wy) / w, scale, 0.0, math.nan, status.OK


ximis = fitter(_ximis)
pwm = fitter(_pwm)
mle = fitter(maximise_likelihood)
lsq = fitter(_lsq)
