"""Estimators of the Weibull distribution: of excesses, and of a whole record."""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import allocating, helper, kernel, summing
from xr_extremes.kernels.fitting.elementary import LN2, log
from xr_extremes.kernels.fitting.estimator import Estimate, failure, fitter, l_moments
from xr_extremes.kernels.fitting.gumbel import maximise_likelihood
from xr_extremes.kernels.fitting.profile import likelihood_kernels
from xr_extremes.kernels.sampling.grid import Grid, is_suspect


@allocating
def _mle(x: np.ndarray, shape: float, extra: float) -> Estimate:
    """The negated logarithms of Weibull values are Gumbel."""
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
    mean = 0.0
    for i in range(n):
        mean += math.exp(shape * (gumbel[0] - gumbel[i])) / n
    log_scale = math.log(mean) / shape - gumbel[0]
    nll = n * (1.0 + shape * log_scale - math.log(shape)) - (shape - 1.0) * log_sum
    return 0.0, math.exp(log_scale), shape, nll, status.OK


@helper
def _pwm(x: np.ndarray, shape: float, extra: float) -> Estimate:
    mean, spread, _ = l_moments(x)
    shape = -LN2 / math.log1p(-spread / mean) if math.isnan(shape) else shape
    if not shape > 0.0:
        return failure(status.NO_SOLUTION)
    return 0.0, mean / math.gamma(1.0 + 1.0 / shape), shape, math.nan, status.OK


@helper
def _objective(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
    shape, n = theta[2], x.size
    if not shape > 0.0:
        return math.inf
    logs = s0 = s1 = s2 = 0.0
    for i in range(n):
        v = math.log(x[i]) - theta[1]
        power = math.exp(shape * v)
        logs, s0, s1, s2 = logs + v, s0 + power, s1 + power * v, s2 + power * v * v
    slopes[0, 0] = slopes[0, 1] = slopes[0, 2] = slopes[3, 0] = 0.0
    slopes[1, 1], slopes[1, 2], slopes[2, 2] = shape**2 * s0, n - s0 - shape * s1, n / shape**2 + s2
    slopes[3, 1], slopes[3, 2] = shape * (n - s0), s1 - logs - n / shape
    return float(n * (theta[1] - math.log(shape)) - (shape - 1.0) * logs + s0)


@helper
def _growth(shape: float, w: float) -> tuple[float, float, float]:
    level, rise = w ** (1.0 / shape), -math.log(w) / shape**2
    return level, level * rise, level * rise * (rise - 2.0 / shape)


mle = fitter(_mle)
pwm = fitter(_pwm)
likelihood = likelihood_kernels(_objective, _growth)


@summing
def _add_powers(values: np.ndarray, work: np.ndarray, sums: np.ndarray) -> None:
    root, power, log_sum = work[0], work[1], 0.0
    for i in range(values.size):
        positive = values[i] > 0.0
        value = values[i] if positive else 1.0
        root[i], power[i] = math.sqrt(math.sqrt(value)), 1.0 if positive else 0.0
        log_sum += log(value)
    sums[-1] += log_sum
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
    """Add x^0, x^(1/4), x^(2/4), ... and lastly ln x of all positive values to `sums` (cell, :)."""
    values, run = work[2], work.shape[1]
    suspect = False
    for s in range(starts.size):
        for start in range(starts[s], stops[s], run):
            length = min(run, stops[s] - start)
            for c in range(grid.cells):
                for i in range(length):
                    values[i] = grid.flat[(start + i) * grid.row_stride + c * grid.cell_stride]
                    suspect |= is_suspect(values[i], values[i])
                _add_powers(values[:length], work, sums[c])
    return suspect
