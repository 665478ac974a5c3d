"""The Pearson type III distribution by L-moments (Hosking and Wallis 1997, appendix A.9).

Location, scale and shape are its mean, deviation and skewness. It is a gamma distribution of order
a = 4/skewness^2, mirrored for a negative skewness, and the normal distribution at 0.
"""

import math

import numpy as np
from scipy.special import betainc

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import helper
from xr_extremes.kernels.fitting.estimator import Estimate, failure, fitter, l_moments

_DEGREE, _ROUNDS = 44, 20
# From this order on, Stirling's series to 1/a^9 is exact to rounding.
_LARGE_ORDER = 15.0


def _order_over_odds(position: np.ndarray) -> np.ndarray:
    """The order a over (1 - t3^2)/t3^2, where t3^2 runs from 0 to 1 as `position` does from -1.

    The L-skewness is t3 = 6 I(1/3; a, 2 a) - 3, with I the incomplete beta function. The ratio
    stays between 0.10 and 0.19, so plain iteration gains a digit a round.
    """
    odds, ratio = (1 - position) / (1 + position), np.full(position.shape, 0.14)
    for _ in range(_ROUNDS):
        order = ratio * odds
        square = (6 * betainc(order, 2 * order, 1 / 3) - 3) ** 2
        ratio = order * square / (1 - square)
    return ratio


# The equation is solved here once, as a Chebyshev series, which spares each fit a search.
_SERIES = np.array(np.polynomial.Chebyshev.interpolate(_order_over_odds, _DEGREE).coef, float)


@helper
def _shape_of(skewness: float) -> float:
    """The skewness that goes with an L-skewness between -1 and 1."""
    position = 2.0 * skewness * skewness - 1.0
    last = before = 0.0
    for i in range(_DEGREE, 0, -1):  # Clenshaw's recurrence
        last, before = 2.0 * position * last + (_SERIES[i] - before), last
    ratio = position * last + _SERIES[0] - before
    return 2.0 * skewness / math.sqrt(ratio * (1.0 - skewness) * (1.0 + skewness))


@helper
def _deviation_over_l2(shape: float) -> float:
    """sqrt(pi a) Gamma(a)/Gamma(a + 1/2), which tends to sqrt(pi) at the shape 0."""
    r = 0.25 * shape * shape  # 1/a
    if r * _LARGE_ORDER > 1.0:
        return math.sqrt(math.pi / r) * math.gamma(1.0 / r) / math.gamma(1.0 / r + 0.5)
    q = r * r
    series = 1 / 8 - q * (1 / 192 - q * (1 / 640 - q * (17 / 14336 - q * (31 / 18432))))
    return math.sqrt(math.pi) * math.exp(r * series)


@helper
def _pwm(x: np.ndarray, shape: float, extra: float) -> Estimate:
    mean, spread, skewness = l_moments(x)
    if math.isnan(shape):
        if not abs(skewness) < 1.0:
            return failure(status.NO_SOLUTION)
        shape = _shape_of(skewness)
    return mean, spread * _deviation_over_l2(shape), shape, math.nan, status.OK


pwm = fitter(_pwm)
