"""The likelihood of a GEV or a Poisson process whose location and scale follow a design matrix.

Parameters: location, ln scale and shape where all columns are 0; then one term for each column.
The first terms are added to the location, and the others to the scale. In the proportional model,
location and scale are instead both multiplied by exp(sum of the terms / location), with the
location counted from the true zero of the data.

With Y = 1 + shape (x - location)/scale, the negative log-likelihood is the sum over extremes
of ln scale + (1 + 1/shape) ln Y, plus the weighted sum of Y^(-1/shape). For a GEV that second
sum runs over the maxima. For a Poisson process it is the integral over observed time, at the
threshold (Deltares 2009).

In the names of derivatives, m stands for the location, s for ln scale, k for the shape, and u for
the sum of the terms that act on the scale.
"""

import math

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.fitting.elementary import box_cox, exp
from xr_extremes.kernels.fitting.likelihood import PARETO_SIGN, Terms, terms
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE, SHAPE, STATIONARY, minimiser
from xr_extremes.kernels.fitting.profile import CONSTRAINT, likelihood_kernels

# `extra` starts with the number of terms that are added to the location, 1 for the proportional
# model, and the true zero on the standardised scale.
HEADER = 3
_SHIFTS, _PROPORTIONAL, _ZERO = range(HEADER)
# A row for each point follows: 1 if it is an observed extreme, its weight in the expected number
# of exceedances, and its columns.
DENSITY, WEIGHT, COLUMNS = range(3)

Five = tuple[float, float, float, float, float]
# Of one point: the derivatives to m, s, mm, ms, mk, ss and sk; and those to u, um, us, uk and uu.
Point = tuple[tuple[float, float, float, float, float, float, float], Five]


@inline
def _added(f: Terms, z: float, density: float, r: float, base: float) -> Point:
    """Where the scale, 1/r, is `base` + u."""
    _, f_z, _, f_zz, f_zk, _ = f
    share, once = base * r, density - z * f_z
    mixed, twice = (z * f_zz + f_z) * r, z * (z * f_zz + 2.0 * f_z) - density
    ss = share * (share * twice + once)
    return (
        (-f_z * r, share * once, f_zz * r * r, share * mixed, -f_zk * r, ss, -share * z * f_zk),
        (r * once, r * mixed, r * share * twice, -r * z * f_zk, r * r * twice),
    )


@inline
def _multiplied(f: Terms, z: float, density: float, r: float, height: float, u: float) -> Point:
    """Where all grows by exp(u/height); `height` is the location above zero, and 1/r the scale."""
    _, f_z, _, f_zz, f_zk, _ = f
    # First to the exponent e, of which z + height/scale is a falling exponential.
    q, inverse = z + height * r, 1.0 / height
    e, em, es, ek = density - q * f_z, f_zz * q * r, q * (z * f_zz + f_z), -q * f_zk
    ee = q * (q * f_zz + f_z)
    # The location is also in the exponent, which has this slope to it.
    via = -u * inverse * inverse
    mm = f_zz * r * r + via * (2.0 * em + via * ee - 2.0 * e * inverse)
    ms, mk = (z * f_zz + f_z) * r + via * es, via * ek - f_zk * r
    um = inverse * (em + via * ee - e * inverse)
    return (
        (via * e - f_z * r, density - z * f_z, mm, ms, mk, z * (z * f_zz + f_z), -z * f_zk),
        (inverse * e, um, inverse * es, inverse * ek, inverse * inverse * ee),
    )


@helper
def objective(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
    """The negative log-likelihood, in the form that `newton` asks."""
    size = gradient = theta.size
    first_of_scale, proportional = STATIONARY + int(extra[_SHIFTS]), extra[_PROPORTIONAL] != 0.0
    location, shape, base = theta[LOCATION], theta[SHAPE], math.exp(theta[SCALE])
    zero, precision = extra[_ZERO], 1.0 / base
    height = location - zero
    # The fit lies at 0, and a proportional location cannot leave that side of the true zero.
    if not shape > -1.0 or (proportional and not height * zero < 0.0):
        return math.inf
    for i in range(size + 1):
        for j in range(size):
            slopes[i, j] = 0.0
    total = m = s = k = mm = ms = mk = ss = sk = kk = 0.0
    for point in range(x.size):
        row = HEADER + point * (COLUMNS + size - STATIONARY)
        density, weight = extra[row + DENSITY], extra[row + WEIGHT]
        if density == 0.0 and weight == 0.0:
            continue  # padding, or a gap
        column = row + COLUMNS - STATIONARY  # plus the position of a parameter
        moved = u = 0.0
        for i in range(STATIONARY, first_of_scale):
            moved += theta[i] * extra[column + i]
        for i in range(first_of_scale, size):
            u += theta[i] * extra[column + i]
        r, log_scale, above = precision, theta[SCALE], x[point] - location - moved
        if proportional:
            log_scale += u / height
            above = (x[point] - zero) * exp(-u / height) - height
        elif u != 0.0:
            if not base + u > 0.0:
                return math.inf
            r, log_scale = 1.0 / (base + u), math.log(base + u)
        z = above * r
        if density == 0.0 and shape < 0.0 and shape * z <= -1.0:
            continue  # at this time the threshold lies beyond the end point
        if not shape * z > -1.0:
            return math.inf
        f = terms(z, shape, PARETO_SIGN, density, weight)
        if proportional:
            own, by_u = _multiplied(f, z, density, r, height, u)
        else:
            own, by_u = _added(f, z, density, r, base)
        total, k, kk = total + f[0] + density * log_scale, k + f[2], kk + f[5]
        m, s, mm, ms, mk = m + own[0], s + own[1], mm + own[2], ms + own[3], mk + own[4]
        ss, sk = ss + own[5], sk + own[6]
        # Only the upper triangle is filled, which is all that `newton` reads.
        for j in range(STATIONARY, size):
            by = (own[0], own[2], own[3], own[4], by_u[1]) if j < first_of_scale else by_u
            lever = extra[column + j]
            slopes[gradient, j] += lever * by[0]
            slopes[LOCATION, j] += lever * by[1]
            slopes[SCALE, j] += lever * by[2]
            slopes[SHAPE, j] += lever * by[3]
            for i in range(STATIONARY, j + 1):
                slopes[i, j] += lever * extra[column + i] * (by[1] if i < first_of_scale else by[4])
    slopes[gradient, LOCATION], slopes[gradient, SCALE], slopes[gradient, SHAPE] = m, s, k
    slopes[LOCATION, LOCATION], slopes[LOCATION, SCALE], slopes[LOCATION, SHAPE] = mm, ms, mk
    slopes[SCALE, SCALE], slopes[SCALE, SHAPE], slopes[SHAPE, SHAPE] = ss, sk, kk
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


@kernel
def evaluate(
    x: np.ndarray,
    extra: np.ndarray,
    cells: np.ndarray,
    theta: np.ndarray,
    value: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Fill `value` and `slopes`, with the whole Hessian, at a `theta` for each of `cells`."""
    for row, c in enumerate(cells):
        value[row] = objective(x[c], extra[c, CONSTRAINT:], theta[row], slopes[row])
        for i in range(theta.shape[1]):
            for j in range(i):
                slopes[row, i, j] = slopes[row, j, i]
