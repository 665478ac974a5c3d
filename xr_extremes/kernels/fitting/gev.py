"""Estimators of the generalised extreme value distribution.

F(x) = exp(-(1 + shape (x - location)/scale)^(-1/shape)). A positive shape is a heavy tail: it is
minus Hosking's k, and minus scipy's c.
"""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import allocating, helper, inline
from xr_extremes.kernels.fitting.elementary import EULER, LN2, box_cox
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
    FREE_LOCATION,
    FREE_SCALE,
    FREE_SHAPE,
    LOCATION,
    SCALE,
    SHAPE,
    STATIONARY,
    minimiser,
    workspace,
)
from xr_extremes.kernels.fitting.profile import likelihood_kernels

_LN3 = math.log(3.0)
# A search from the L-moment shape can run off past a maximum that one from elsewhere finds.
_OTHER_STARTS = (0.0, -0.5, 0.5)
# Newton's method on the L-skewness. The error left is about the square of the last step.
_MAX_STEPS, _LAST_STEP = 60, 1e-7
# Below this shape (Gamma(1 - shape) - 1)/shape cancels, and gives way to its Taylor series: Euler's
# constant, and then these coefficients.
_SMALL_SHAPE = 1e-4
_GAMMA_LINEAR, _GAMMA_SQUARE = 0.9890559953279725, 0.9074790760808863


@inline
def objective(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
    """The negative log-likelihood. At a shape of -1 and below it has no minimum."""
    # The weight 1 adds the term -ln F(x), in which a GEV's density differs from a GPD's.
    return total(x, theta, PARETO_SIGN, 1.0, slopes) if theta[SHAPE] > -1.0 else math.inf


_minimise = minimiser(objective)


@inline
def _rough_shape(skewness: float) -> float:
    """The shape from the L-skewness, as approximated by Hosking, Wallis and Wood (1985)."""
    c = 2.0 / (3.0 + skewness) - LN2 / _LN3
    return -c * (7.8590 + 2.9554 * c)


@helper
def _match_moments(shape: float) -> tuple[float, float]:
    """Location and scale at which the first two L-moments are 0 and 1.

    l2 = scale Gamma(1 - shape) (2^shape - 1)/shape
    l1 = location + scale (Gamma(1 - shape) - 1)/shape
    """
    gamma = math.gamma(1.0 - shape)
    scale = 1.0 / (gamma * box_cox(shape, LN2)[0])
    if abs(shape) < _SMALL_SHAPE:
        return -scale * (EULER + shape * (_GAMMA_LINEAR + shape * _GAMMA_SQUARE)), scale
    return -scale * (gamma - 1.0) / shape, scale


@helper
def _pwm(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """Match the L-moments (Hosking 1990).

    The shape solves (t3 + 3)/2 = (3^shape - 1)/(2^shape - 1). Both differences are taken by
    `box_cox`, which keeps their ratio smooth through shape 0.
    """
    mean, spread, skewness = l_moments(x)
    if math.isnan(shape):
        shape, target = _rough_shape(skewness), 0.5 * (skewness + 3.0)
        for _ in range(_MAX_STEPS):
            three, three_slope, _unused = box_cox(shape, _LN3)
            two, two_slope, _unused = box_cox(shape, LN2)
            # Newton's step on three/two - target, by the quotient rule.
            step = (three - target * two) * two / (three_slope * two - three * two_slope)
            shape -= step
            if abs(step) < _LAST_STEP:
                break
        else:
            return failure(status.NO_SOLUTION)
    if not shape < 1.0:  # such a distribution has no mean
        return failure(status.NO_SOLUTION)
    location, scale = _match_moments(shape)
    return mean + spread * location, spread * scale, shape, math.nan, status.OK


@allocating
def _mle(x: np.ndarray, fixed: float, extra: float) -> Estimate:
    """Maximum likelihood, by Newton's method from the L-moment estimate.

    The shape is estimated if `fixed` is NaN. Some samples have no maximum: that is reported, and
    never replaced by a clipped value.
    """
    mean, spread, skewness = l_moments(x)
    z, theta, work = standardised(x, mean, spread), np.empty(STATIONARY), workspace(STATIONARY)
    free = math.isnan(fixed)
    moving = FREE_LOCATION | FREE_SCALE | (FREE_SHAPE if free else 0)
    start = min(max(_rough_shape(skewness), -START_SHAPE_LIMIT), START_SHAPE_LIMIT)
    shape = start if free else fixed
    # The closing NaN only gives the last start its turn.
    for next_shape in (*_OTHER_STARTS, math.nan):
        location, scale = _match_moments(min(shape, START_SHAPE_LIMIT))
        # The support needs scale > shape (location - z) for every z.
        reach = max(shape * (location - z[0]), shape * (location - z[-1]))
        scale = max(scale, SUPPORT_MARGIN * reach)
        theta[LOCATION], theta[SCALE], theta[SHAPE] = location, math.log(scale), shape
        # This objective reads no `extra`, so any array will do for it.
        nll = _minimise(z, z, theta, moving, work)
        if not math.isnan(nll):
            nll += x.size * math.log(spread)  # back to a density in the data's units
            location, scale = mean + spread * theta[LOCATION], spread * math.exp(theta[SCALE])
            return location, scale, theta[SHAPE], nll, status.OK
        # With the shape fixed, another start would only repeat this one.
        if not free:
            break
        shape = next_shape
    return failure(status.NO_MAXIMUM)


pwm = fitter(_pwm)
mle = fitter(_mle)
likelihood = likelihood_kernels(objective, box_cox)
