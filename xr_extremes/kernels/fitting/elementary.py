"""Elementary functions: forms that are smooth through zero, and exp and log that vectorise."""

import math

import numpy as np

from xr_extremes.kernels.compile import helper, inline

EULER = 0.5772156649015329
LN2 = math.log(2.0)
# ln 2 in two parts. The first ends in zero bits, so its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
# The layout of a float64.
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_EXP_LIMIT = 708.0  # exp of plus or minus this is still a normal number
# Below this, closed forms that divide by their argument lose more digits than a short series.
_NEAR_ZERO = 0.01


@inline
def exp(x: float) -> float:
    """exp(x) to rounding error; it saturates outside +-708. libm's would block vectorisation."""
    x = _EXP_LIMIT if x > _EXP_LIMIT else x
    x = -_EXP_LIMIT if x < -_EXP_LIMIT else x
    # With x = k ln 2 + r and |r| <= ln(2)/2, exp(x) = 2^k exp(r).
    shifted = x * (1.0 / LN2) + _ROUNDER
    k = shifted - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    # Taylor's series to r^12, in groups that the processor can work on side by side (Estrin).
    r2 = r * r
    r4 = r2 * r2
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    series = low + r4 * (middle + r4 * (high + r4 * (1 / 479001600)))
    # 2^k is made by moving k from the low bits of `shifted` into the exponent field.
    power_bits = (np.float64(shifted).view(np.int64) + _EXPONENT_BIAS) << _MANTISSA_BITS
    return series * np.int64(power_bits).view(np.float64)


@inline
def log(x: float) -> float:
    """ln(x) to rounding error, for positive normal x only."""
    # Split x into 2^exponent times a mantissa between sqrt(1/2) and sqrt(2).
    bits = np.float64(x).view(np.int64)
    offset = bits - _SQRT_HALF_BITS
    mantissa = np.int64(bits - (offset & (-1 << _MANTISSA_BITS))).view(np.float64)
    # AVX2 can neither shift signed 64-bit integers nor convert them to floats. So 1024 is added to
    # keep the exponent positive, and `_ROUNDER` is used in reverse.
    biased = np.uint64(offset + (1024 << _MANTISSA_BITS)) >> np.uint64(_MANTISSA_BITS)
    exponent = np.int64(np.int64(biased) + _ROUNDER_BITS).view(np.float64) - (_ROUNDER + 1024.0)
    # ln(mantissa) = 2 atanh(s) = 2 (s + s^3/3 + s^5/5 + ...), with |s| < 0.18.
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
    # Both forms are computed and one is picked, since a branch would block vectorisation.
    near = abs(u) < _NEAR_ZERO
    return near0 if near else far0, near1 if near else far1, near2 if near else far2, r


@helper
def box_cox(shape: float, w: float) -> tuple[float, float, float]:
    """(exp(shape w) - 1)/shape, and its first two derivatives to the shape.

    This is the height, in scales above the location, of the GEV or GPD level with the reduced
    variate w. It tends to w at shape 0, the Gumbel and exponential case.
    """
    # Work on (exp(a) - 1)/a. As in `log_ratio`, a recurrence links its derivatives, and is run
    # downwards from a series near zero.
    a = shape * w
    if abs(a) < _NEAR_ZERO:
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
