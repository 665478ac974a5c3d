"""The negative log-likelihood that the GEV, the GPD and the Generalized Weibull tail share.

With z = (x - location)/scale and g = ln(1 + shape z)/shape, one value contributes
``ln(scale) + (shape - sign) g + weight exp(sign g)``. Parameters are (location, ln scale, shape).

====================  ====  ======
model                 sign  weight
====================  ====  ======
GEV                   -1    1
GPD                   -1    0
Generalized Weibull   +1    y
====================  ====  ======

In the names of derivatives, k stands for the shape: `f_zk` is that of f to z and to the shape.
"""

import math

import numpy as np

from xr_extremes.kernels.compile import inline, summing
from xr_extremes.kernels.fitting.elementary import exp, log_ratio
from xr_extremes.kernels.fitting.newton import GRADIENT, LOCATION, SCALE, SHAPE

# The `sign` of the GEV and the GPD, and that of the Generalized Weibull tail.
PARETO_SIGN, WEIBULL_SIGN = -1.0, 1.0

Terms = tuple[float, float, float, float, float, float]


@inline
def terms(z: float, shape: float, sign: float, density: float, weight: float) -> Terms:
    """One value's term less ln(scale), and its derivatives: z, shape, z z, z shape, shape shape.

    `density` is 1 for an observed value. It is 0 for a point that only adds to the expected number
    of exceedances of a Poisson process.
    """
    # Writing g as z ln(1 + u)/u, with u = shape z, makes it smooth through shape 0.
    ratio, ratio1, ratio2, g_z = log_ratio(shape * z)
    g, g_k, g_kk = z * ratio, z * z * ratio1, z * z * z * ratio2
    tail = weight * exp(sign * g) if weight != 0.0 else 0.0
    by_g = density * (shape - sign) + sign * tail
    return (
        density * (shape - sign) * g + tail,
        by_g * g_z,
        density * g + by_g * g_k,
        g_z * g_z * (tail - by_g * shape),
        g_z * (density + tail * g_k - by_g * z * g_z),
        g_k * (2.0 * density + tail * g_k) + by_g * g_kk,
    )


@summing
def total(
    x: np.ndarray, theta: np.ndarray, sign: float, weight: float, slopes: np.ndarray
) -> float:
    """The sum over ascending `x`, in the form that `newton` asks of an objective."""
    location, shape, n = theta[LOCATION], theta[SHAPE], x.size
    precision = exp(-theta[SCALE])
    # The support is an interval, so checking both ends keeps that branch out of the loop.
    lowest, highest = (x[0] - location) * precision, (x[n - 1] - location) * precision
    if not (shape * lowest > -1.0 and shape * highest > -1.0):
        return math.inf
    # Separate sums stay in registers, which lets the loop use vector instructions.
    f = f_z = f_zz = f_zk = f_k = f_kk = z_f_z = z_f_zz = zz_f_zz = z_f_zk = 0.0
    for i in range(n):
        z = (x[i] - location) * precision
        value, by_z, by_k, by_zz, by_zk, by_kk = terms(z, shape, sign, 1.0, weight)
        f += value
        f_z += by_z
        f_k += by_k
        f_zz += by_zz
        f_zk += by_zk
        f_kk += by_kk
        z_f_z += z * by_z
        z_f_zz += z * by_zz
        zz_f_zz += z * z * by_zz
        z_f_zk += z * by_zk
    # The chain rule, with dz/d(location) = -1/scale and dz/d(ln scale) = -z.
    slopes[LOCATION, LOCATION] = f_zz * precision * precision
    slopes[LOCATION, SCALE] = (z_f_zz + f_z) * precision
    slopes[LOCATION, SHAPE] = -f_zk * precision
    slopes[SCALE, SCALE] = zz_f_zz + z_f_z
    slopes[SCALE, SHAPE] = -z_f_zk
    slopes[SHAPE, SHAPE] = f_kk
    slopes[GRADIENT, LOCATION] = -f_z * precision
    slopes[GRADIENT, SCALE] = n - z_f_z
    slopes[GRADIENT, SHAPE] = f_k
    return f + n * theta[SCALE]
