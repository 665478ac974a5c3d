"""The likelihood of a GEV or a Poisson process whose location and scale are quadratic in t.

Parameters: location, ln scale and shape at t = 0; then the t and t^2 terms of the location, and
those of the scale. `extra` holds three numbers for each point: its t, 1 if it is an observed
extreme, and its weight in the expected number of exceedances.

With Y = 1 + shape (x - location(t))/scale(t), the negative log-likelihood is the sum over extremes
of ln scale(t) + (1 + 1/shape) ln Y, plus the weighted sum of Y^(-1/shape). For a GEV that second
sum runs over the maxima. For a Poisson process it is the integral over observed time, at the
threshold (Deltares 2009).
"""

import math

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.fitting.elementary import box_cox
from xr_extremes.kernels.fitting.likelihood import PARETO_SIGN, terms
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE, SHAPE, STATIONARY, minimiser
from xr_extremes.kernels.fitting.profile import CONSTRAINT, likelihood_kernels

PARAMETERS = 7
_LOCATION_T, _LOCATION_T2, _SCALE_T, _SCALE_T2 = range(STATIONARY, PARAMETERS)
# What each parameter changes at a given t.
_ACTS_ON = (LOCATION, SCALE, SHAPE, LOCATION, LOCATION, SCALE, SCALE)
_GRADIENT = PARAMETERS  # its row in `slopes`


@inline
def _leverage(i: int, t: float, scale: float) -> float:
    """The change of the location, scale or shape at t per unit of parameter i."""
    if i < STATIONARY:
        return scale if i == SCALE else 1.0
    return t if i % 2 else t * t  # the linear terms are at the odd positions


@helper
def objective(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
    """The negative log-likelihood, in the form that `newton` asks."""
    shape, base, total = theta[SHAPE], math.exp(theta[SCALE]), 0.0
    if not shape > -1.0:
        return math.inf
    for i in range(PARAMETERS + 1):
        for j in range(PARAMETERS):
            slopes[i, j] = 0.0
    for point in range(x.size):
        t, density, weight = extra[3 * point], extra[3 * point + 1], extra[3 * point + 2]
        if density == 0.0 and weight == 0.0:
            continue  # padding, or a gap
        scale = base + t * (theta[_SCALE_T] + t * theta[_SCALE_T2])
        moved = t * (theta[_LOCATION_T] + t * theta[_LOCATION_T2])
        z = (x[point] - theta[LOCATION] - moved) / scale
        if scale > 0.0 and density == 0.0 and shape < 0.0 and shape * z <= -1.0:
            continue  # at this time the threshold lies beyond the end point
        if not (scale > 0.0 and shape * z > -1.0):
            return math.inf
        value, f_z, f_k, f_zz, f_zk, f_kk = terms(z, shape, PARETO_SIGN, density, weight)
        total += value + density * math.log(scale)
        # The gradient and the Hessian to the location, scale and shape at this t. The parameters
        # act on those linearly, each with its leverage.
        r = 1.0 / scale
        first = (-f_z * r, (density - z * f_z) * r, f_k)
        mixed, twice = (z * f_zz + f_z) * r * r, (z * (z * f_zz + 2.0 * f_z) - density) * r * r
        second = (
            (f_zz * r * r, mixed, -f_zk * r),
            (mixed, twice, -z * f_zk * r),
            (-f_zk * r, -z * f_zk * r, f_kk),
        )
        for i in range(PARAMETERS):
            # Only the upper triangle is filled, which is all that `newton` reads.
            leverage, row = _leverage(i, t, base), second[_ACTS_ON[i]]
            slopes[_GRADIENT, i] += leverage * first[_ACTS_ON[i]]
            for j in range(i, PARAMETERS):
                slopes[i, j] += leverage * _leverage(j, t, base) * row[_ACTS_ON[j]]
    # Only the scale is not linear in its parameter, a logarithm, which adds this term.
    slopes[SCALE, SCALE] += slopes[_GRADIENT, SCALE]
    return total


_minimise = minimiser(objective)
likelihood = likelihood_kernels(objective, box_cox)


@kernel
def maximise(
    x: np.ndarray,
    extra: np.ndarray,
    theta: np.ndarray,
    free: int,
    work: np.ndarray,
    nll: np.ndarray,
) -> None:
    """Move each row of `theta` to the maximum; `nll` is NaN where there is none."""
    for c in range(nll.size):
        nll[c] = _minimise(x[c], extra[c, CONSTRAINT:], theta[c], free, work)
