"""Estimators of the Weibull distribution: of excesses, and of a whole record.

F(x) = 1 - exp(-(x/scale)^shape).
"""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import allocating, helper, kernel, summing
from xr_extremes.kernels.fitting.elementary import LN2, log
from xr_extremes.kernels.fitting.estimator import Estimate, failure, fitter, l_moments
from xr_extremes.kernels.fitting.gumbel import maximise_likelihood
from xr_extremes.kernels.fitting.newton import GRADIENT, LOCATION, SCALE, SHAPE
from xr_extremes.kernels.fitting.profile import likelihood_kernels
from xr_extremes.kernels.sampling.grid import Grid, is_suspect


@allocating
def _mle(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """Maximum likelihood, by way of -ln x, which is Gumbel with location -ln(scale).

    Its scale is 1/shape. The sum of ln x turns that likelihood into the one of x.
    """
    n = x.size
    gumbel, log_sum = np.empty(n), 0.0
    for i in range(n):
        gumbel[i] = -math.log(x[n - 1 - i])
        log_sum -= gumbel[i]
    if math.isnan(shape):
        location, scale, _, nll, outcome = maximise_likelihood(gumbel, shape, extra)
        return 0.0, math.exp(-location), 1.0 / scale, nll + log_sum, outcome
    if not shape > 0.0:
        return failure(status.NO_SOLUTION)
    # With the shape fixed, scale^shape = mean(x^shape). Powers of x/max(x) cannot overflow.
    mean = 0.0
    for i in range(n):
        mean += math.exp(shape * (gumbel[0] - gumbel[i])) / n
    log_scale = math.log(mean) / shape - gumbel[0]
    nll = n * (1.0 + shape * log_scale - math.log(shape)) - (shape - 1.0) * log_sum
    return 0.0, math.exp(log_scale), shape, nll, status.OK


@helper
def _pwm(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """Match the L-moments: l2/l1 = 1 - 2^(-1/shape), and l1 = scale Gamma(1 + 1/shape)."""
    mean, spread, _ = l_moments(x)
    shape = -LN2 / math.log1p(-spread / mean) if math.isnan(shape) else shape
    if not shape > 0.0:
        return failure(status.NO_SOLUTION)
    return 0.0, mean / math.gamma(1.0 + 1.0 / shape), shape, math.nan, status.OK


@helper
def _objective(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
    """The negative log-likelihood, in the form that `newton` asks."""
    shape, n = theta[SHAPE], x.size
    if not shape > 0.0:
        return math.inf
    # With v = ln(x/scale): the sum of v, and s_j, the sum of v^j (x/scale)^shape.
    logs = s0 = s1 = s2 = 0.0
    for i in range(n):
        v = math.log(x[i]) - theta[SCALE]
        power = math.exp(shape * v)
        logs, s0, s1, s2 = logs + v, s0 + power, s1 + power * v, s2 + power * v * v
    # The location is the threshold, which never moves.
    slopes[LOCATION, LOCATION] = slopes[LOCATION, SCALE] = 0.0
    slopes[LOCATION, SHAPE] = slopes[GRADIENT, LOCATION] = 0.0
    slopes[SCALE, SCALE] = shape**2 * s0
    slopes[SCALE, SHAPE] = n - s0 - shape * s1
    slopes[SHAPE, SHAPE] = n / shape**2 + s2
    slopes[GRADIENT, SCALE] = shape * (n - s0)
    slopes[GRADIENT, SHAPE] = s1 - logs - n / shape
    return float(n * (theta[SCALE] - math.log(shape)) - (shape - 1.0) * logs + s0)


@helper
def _growth(shape: float, w: float) -> tuple[float, float, float]:
    """The standardised level w^(1/shape), and its first two derivatives to the shape."""
    level, rise = w ** (1.0 / shape), -math.log(w) / shape**2
    return level, level * rise, level * rise * (rise - 2.0 / shape)


mle = fitter(_mle)
pwm = fitter(_pwm)
likelihood = likelihood_kernels(_objective, _growth)


@summing
def _add_powers(values: np.ndarray, work: np.ndarray, sums: np.ndarray) -> None:
    """Add one run of one cell's values to its `sums`. The first two rows of `work` are scratch."""
    root, power, log_sum = work[0], work[1], 0.0
    for i in range(values.size):
        # Any other value, NaN too, gets the logarithm 0 and powers of 0, without a branch.
        positive = values[i] > 0.0
        value = values[i] if positive else 1.0
        root[i], power[i] = math.sqrt(math.sqrt(value)), 1.0 if positive else 0.0
        log_sum += log(value)
    sums[-1] += log_sum
    # Each power is the one before times the fourth root, which is far cheaper than pow.
    for j in range(sums.size - 1):
        total = 0.0
        for i in range(values.size):
            total += power[i]
            power[i] *= root[i]
        sums[j] += total


@kernel
def power_sums(
    grid: Grid, starts: np.ndarray, stops: np.ndarray, work: np.ndarray, sums: np.ndarray
) -> bool:
    """Add x^0, x^(1/4), x^(2/4), ... and lastly ln x of all positive values to `sums` (cell, :).

    The likelihood needs the sum of x^shape at a shape not yet known. Sums at fixed powers merge
    across chunks, and give it by interpolation. Returns whether it saw what may be a fill value.
    """
    values, run = work[2], work.shape[1]
    suspect = False
    for s in range(starts.size):
        for start in range(starts[s], stops[s], run):
            length = min(run, stops[s] - start)
            # A short run is copied, so that the many passes over it read contiguous cache.
            for c in range(grid.cells):
                for i in range(length):
                    values[i] = grid.flat[(start + i) * grid.row_stride + c * grid.cell_stride]
                    suspect |= is_suspect(values[i], values[i])
                _add_powers(values[:length], work, sums[c])
    return suspect
