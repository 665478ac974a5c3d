"""What all estimators share: screening a sample, L-moments, and the gufunc around them."""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import Function, Gufunc, allocating, inline, summing

# location, scale, shape, negative log-likelihood, status
Estimate = tuple[float, float, float, float, int]

# Values whose relative difference is below this are apart by rounding error alone.
_ROUNDING = 1e-13
# A search for the maximum likelihood starts at a shape no further from 0 than this: well clear of
# -1, where the maximum ends, and of 1, where the L-moments that give the start do.
START_SHAPE_LIMIT = 0.7
# It starts at a scale this many times the least that keeps every value within the support.
SUPPORT_MARGIN = 1.05


@inline
def failure(reason: int) -> Estimate:
    """The estimate of a cell that cannot be fitted."""
    return math.nan, math.nan, math.nan, math.nan, reason


@inline
def valid_count(x: np.ndarray) -> int:
    """The length of an ascending sample less its NaN padding."""
    n = x.size
    while n > 0 and math.isnan(x[n - 1]):
        n -= 1
    return n


@inline
def _screen(x: np.ndarray, n: int, fewest: int) -> int:
    """The status of the first `n` values of ascending `x`: OK if an estimator may see them."""
    if n == 0:
        return status.NO_DATA
    if math.isinf(x[0]) or math.isinf(x[n - 1]):
        return status.INFINITE_VALUE
    if n < fewest:
        return status.TOO_FEW_VALUES
    noise = _ROUNDING * max(abs(x[0]), abs(x[n - 1]))
    if x[n - 1] - x[0] <= noise:
        return status.CONSTANT
    # A third distinct value exists if the second one is not the largest.
    i = 1
    while x[i] - x[0] <= noise:
        i += 1
    return status.OK if x[n - 1] - x[i] > noise else status.TOO_FEW_DISTINCT


@summing
def l_moments(x: np.ndarray) -> tuple[float, float, float]:
    """The first two L-moments and the L-skewness of ascending `x` (Hosking 1990).

    With ranks i from 0, b_r is the mean of x_i i (i-1)...(i-r+1) / ((n-1)...(n-r)). Then l1 = b0,
    l2 = 2 b1 - b0 and t3 = (6 b2 - 6 b1 + b0)/l2.
    """
    n = x.size
    b0 = b1 = b2 = 0.0
    for i in range(n):
        rank = float(np.int32(i))  # converting 32 bits vectorises, unlike 64
        above = x[i] - x[0]  # keeps a large datum out of the sums
        b0 += above
        b1 += above * rank
        b2 += above * rank * (rank - 1.0)
    b0 /= n
    b1 /= n * (n - 1.0)
    b2 /= n * (n - 1.0) * (n - 2.0)
    spread = 2.0 * b1 - b0
    return x[0] + b0, spread, (6.0 * b2 - 6.0 * b1 + b0) / spread


@allocating
def standardised(x: np.ndarray, centre: float, spread: float) -> np.ndarray:
    """A copy of `x` in which units and datum cannot matter."""
    z, precision = np.empty(x.size), 1.0 / spread
    for i in range(x.size):
        z[i] = (x[i] - centre) * precision
    return z


def fitter(estimate: Function) -> Gufunc:
    """Make a gufunc of ``estimate(x, shape, extra) -> Estimate``.

    The gufunc takes ascending, C-contiguous samples padded with NaN, the fixed shape (NaN if it is
    free), one model-specific number and the fewest values allowed. It gives location, scale,
    shape, negative log-likelihood, status and the number of values.
    """

    def fit(  # type: ignore[no-untyped-def]
        x, fixed, extra, fewest, location, scale, shape, nll, outcome, count  # noqa: ANN001
    ) -> None:  # fmt: skip
        n = valid_count(x)
        reason = _screen(x, n, fewest)
        result = estimate(x[:n], fixed, extra) if reason == status.OK else failure(reason)
        # Checked once here, so that an estimator with a closed form needs no guard of its own.
        centre, width, _, _, verdict = result
        if verdict == status.OK and not (0.0 < width < math.inf and math.isfinite(centre)):
            result = failure(status.NO_SOLUTION)
        # A gufunc gets each scalar output as an array of one element.
        location[0], scale[0], shape[0], nll[0], outcome[0] = result
        count[0] = n

    types = "void(f8[::1], f8, f8, i8, f8[:], f8[:], f8[:], f8[:], i1[:], i4[:])"
    return Gufunc(fit, types, "(n),(),(),()->(),(),(),(),(),()")
