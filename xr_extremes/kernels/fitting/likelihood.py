"""The negative log-likelihood that the GEV, the GPD and the Generalized Weibull tail share.

With z = (x - location)/scale and g = ln(1 + shape z)/shape, one value contributes
``ln(scale) + (shape - sign) g + weight exp(sign g)``. Parameters are (location, ln scale, shape).
"""

import math

import numpy as np

from xr_extremes.kernels.compile import inline, summing
from xr_extremes.kernels.fitting.elementary import exp, log_ratio

Terms = tuple[float, float, float, float, float, float]


@inline
def terms(z: float, shape: float, sign: float, density: float, weight: float) -> Terms:
    """One value's term less ln(scale), and its derivatives: z, shape, z z, z shape, shape shape."""
    ratio, ratio1, ratio2, r = log_ratio(shape * z)
    g, g1, g2 = z * ratio, z * z * ratio1, z * z * z * ratio2
    tail = weight * exp(sign * g) if weight != 0.0 else 0.0
    slope = density * (shape - sign) + sign * tail
    return (
        density * (shape - sign) * g + tail,
        slope * r,
        density * g + slope * g1,
        r * r * (tail - slope * shape),
        r * (density + tail * g1 - slope * z * r),
        g1 * (2.0 * density + tail * g1) + slope * g2,
    )


@summing
def total(
    x: np.ndarray, theta: np.ndarray, sign: float, weight: float, slopes: np.ndarray
) -> float:
    """The sum over ascending `x`, in the form that `newton` asks of an objective."""
    location, shape, n = theta[0], theta[2], x.size
    precision = exp(-theta[1])
    lowest, highest = (x[0] - location) * precision, (x[n - 1] - location) * precision
    if not (shape * lowest > -1.0 and shape * highest > -1.0):
        return math.inf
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
    slopes[0, 0] = f_zz * precision * precision
    slopes[0, 1] = (z_f_zz + f_z) * precision
    slopes[0, 2] = -f_zk * precision
    slopes[1, 1] = zz_f_zz + z_f_z
    slopes[1, 2] = -z_f_zk
    slopes[2, 2] = f_kk
    slopes[3, 0] = -f_z * precision
    slopes[3, 1] = n - z_f_z
    slopes[3, 2] = f_k
    return f + n * theta[1]
