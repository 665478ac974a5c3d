"""The generalised logistic distribution by L-moments (Hosking and Wallis 1997, appendix A.7).

A level is location + scale (exp(shape y) - 1)/shape, with y = ln(F/(1 - F)). The shape is minus
Hosking's k, and equals the L-skewness.
"""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import helper
from xr_extremes.kernels.fitting.estimator import Estimate, failure, fitter, l_moments

# Below this angle 1 - sin(angle)/angle loses more digits than its series does.
_SMALL_ANGLE = 0.1


@helper
def _pwm(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """With s = sin(pi shape)/(pi shape): scale = l2 s, and location = l1 - l2 (1 - s)/shape."""
    mean, spread, skewness = l_moments(x)
    shape = skewness if math.isnan(shape) else shape
    if not abs(shape) < 1.0:  # there is no mean
        return failure(status.NO_SOLUTION)
    angle = math.pi * shape
    if abs(angle) < _SMALL_ANGLE:
        q = angle * angle
        series = 1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * (1 / 362880 - q / 39916800)))
        sinc, offset = 1.0 - q * series, math.pi * angle * series
    else:
        sinc = math.sin(angle) / angle
        offset = (1.0 - sinc) / shape
    return mean - spread * offset, spread * sinc, shape, math.nan, status.OK


pwm = fitter(_pwm)
