"""Elementary functions: forms that are smooth through zero, and exp and log that vectorise."""

import math

import numpy as np

from xr_extremes.kernels.compile import helper, inline

EULER = 0.5772156649015329
LN2 = math.log(2.0)
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inline
def exp(x: float) -> float:
    """exp(x) to rounding error; it saturates outside +-708. libm's would block vectorisation."""
    x = 708.0 if x > 708.0 else x
    x = -708.0 if x < -708.0 else x
    shifted = x * (1.0 / LN2) + _ROUNDER
    k = shifted - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    series = low + r4 * (middle + r4 * (high + r4 * (1 / 479001600)))
    return series * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@inline
def log(x: float) -> float:
    """ln(x) to rounding error, for positive normal x only."""
    bits = np.float64(x).view(np.int64)
    offset = bits - _SQRT_HALF_BITS
    mantissa = np.int64(bits - (offset & (-1 << 52))).view(np.float64)
    biased = np.uint64(offset + (1024 << 52)) >> np.uint64(52)
    exponent = np.int64(np.int64(biased) + _ROUNDER_BITS).view(np.float64) - (_ROUNDER + 1024.0)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    q = s * s
    q2 = q * q
    q4 = q2 * q2
    low = (2.0 + q * (2 / 3)) + q2 * (2 / 5 + q * (2 / 7))
    middle = (2 / 9 + q * (2 / 11)) + q2 * (2 / 13 + q * (2 / 15))
    return float(exponent * LN2 + s * (low + q4 * (middle + q4 * (2 / 17 + q * (2 / 19)))))


@inline
def log_ratio(u: float) -> tuple[float, float, float, float]:
    """ln(1 + u)/u, its first two derivatives, and 1/(1 + u); for u > -1."""
    r = 1.0 / (1.0 + u)
    inverse = 1.0 / u
    far0 = log(1.0 + u) * inverse
    far1 = (r - far0) * inverse
    far2 = (-r * r - 2.0 * far1) * inverse
    # Near zero those differences cancel: use a series and run the same recurrence backwards.
    near2 = 2 / 3 + u * (-3 / 2 + u * (12 / 5 + u * (-10 / 3 + u * (30 / 7 - u * 5.25))))
    near1 = -0.5 * (r * r + u * near2)
    near0 = r - u * near1
    near = abs(u) < 0.01
    return near0 if near else far0, near1 if near else far1, near2 if near else far2, r


@helper
def box_cox(shape: float, w: float) -> tuple[float, float, float]:
    """(exp(shape w) - 1)/shape, and its first two derivatives to the shape."""
    a = shape * w
    if abs(a) < 0.01:
        second = 1 / 3 + a * (1 / 4 + a * (1 / 10 + a * (1 / 36 + a * (1 / 168))))
        grown = math.exp(a)
        first = 0.5 * (grown - a * second)
        value = grown - a * first
    else:
        rise, inverse = math.expm1(a), 1.0 / a
        value = rise * inverse
        first = (rise + 1.0 - value) * inverse
        second = (rise + 1.0 - 2.0 * first) * inverse
    return w * value, w * w * first, w * w * w * second
