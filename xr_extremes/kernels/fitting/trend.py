"""The likelihood of a GEV or a Poisson process whose location and scale are quadratic in t.

Parameters: location, ln scale and shape at t = 0; then the t and t^2 terms of the location, and
those of the scale. `extra` holds three numbers for each point: its t, 1 if it is an observed
extreme, and its weight in the expected number of exceedances.
"""

import math

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.fitting.elementary import box_cox
from xr_extremes.kernels.fitting.likelihood import terms
from xr_extremes.kernels.fitting.newton import minimiser
from xr_extremes.kernels.fitting.profile import CONSTRAINT, likelihood_kernels

PARAMETERS = 7
_ACTS_ON = (0, 1, 2, 0, 0, 1, 1)


@inline
def _leverage(i: int, t: float, scale: float) -> float:
    """The change of the location, scale or shape at t per unit of parameter i."""
    if i < 3:
        return scale if i == 1 else 1.0
    return t if i % 2 else t * t


@helper
def objective(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
    """The negative log-likelihood."""
    shape, base, total = theta[2], math.exp(theta[1]), 0.0
    if not shape > -1.0:
        return math.inf
    for i in range(PARAMETERS + 1):
        for j in range(PARAMETERS):
            slopes[i, j] = 0.0
    for point in range(x.size):
        t, density, weight = extra[3 * point], extra[3 * point + 1], extra[3 * point + 2]
        if density == 0.0 and weight == 0.0:
            continue
        scale = base + t * (theta[5] + t * theta[6])
        z = (x[point] - theta[0] - t * (theta[3] + t * theta[4])) / scale
        if scale > 0.0 and density == 0.0 and shape < 0.0 and shape * z <= -1.0:
            continue  # at this time the threshold lies beyond the end point
        if not (scale > 0.0 and shape * z > -1.0):
            return math.inf
        value, f_z, f_k, f_zz, f_zk, f_kk = terms(z, shape, -1.0, density, weight)
        total += value + density * math.log(scale)
        r = 1.0 / scale
        first = (-f_z * r, (density - z * f_z) * r, f_k)
        mixed, twice = (z * f_zz + f_z) * r * r, (z * (z * f_zz + 2.0 * f_z) - density) * r * r
        second = (
            (f_zz * r * r, mixed, -f_zk * r),
            (mixed, twice, -z * f_zk * r),
            (-f_zk * r, -z * f_zk * r, f_kk),
        )
        for i in range(PARAMETERS):
            leverage, row = _leverage(i, t, base), second[_ACTS_ON[i]]
            slopes[PARAMETERS, i] += leverage * first[_ACTS_ON[i]]
            for j in range(i, PARAMETERS):
                slopes[i, j] += leverage * _leverage(j, t, base) * row[_ACTS_ON[j]]
    slopes[1, 1] += slopes[PARAMETERS, 1]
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
