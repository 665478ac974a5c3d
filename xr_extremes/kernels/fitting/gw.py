"""Estimators of the Generalized Weibull tail, on the excesses over the k-th largest value.

Of all N values, the share exp(-y (1 + shape x/scale)^(1/shape)) lies more than x above that
threshold. y, the `depth`, is about ln(N/k). See de Valk and Cai (2018), and de Valk and van den
Brink (2023).
"""

import math

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.compile import allocating, helper, inline, kernel, summing
from xr_extremes.kernels.fitting.elementary import box_cox, exp, log
from xr_extremes.kernels.fitting.estimator import (
    SUPPORT_MARGIN,
    Estimate,
    failure,
    fitter,
    l_moments,
    standardised,
)
from xr_extremes.kernels.fitting.likelihood import WEIBULL_SIGN, total
from xr_extremes.kernels.fitting.newton import (
    FREE_SCALE,
    FREE_SHAPE,
    SCALE,
    SHAPE,
    STATIONARY,
    minimiser,
    workspace,
)
from xr_extremes.kernels.fitting.profile import likelihood_kernels

# The Hill shape is sought between plus and minus this.
_WIDEST = 5.0
_MAX_STEPS, _LAST_STEP = 50, 1e-7
# Below this shape (exp(shape a) - 1)/shape cancels, and two terms of its series do better.
_SMALL_SHAPE = 1e-6
# Half the width of a central difference in the shape.
_NUDGE = 1e-3


@inline
def objective(x: np.ndarray, extra: np.ndarray, theta: np.ndarray, slopes: np.ndarray) -> float:
    """The negative log-likelihood, less a constant. `extra` holds the depth."""
    return total(x, theta, WEIBULL_SIGN, extra[0], slopes)


_minimise = minimiser(objective)


@allocating
def _mle(x: np.ndarray, fixed: float, depth: float) -> Estimate:
    """Maximum likelihood, from the exponential tail: shape 1, and scale = depth * mean excess."""
    unit, free = l_moments(x)[0] * depth, math.isnan(fixed)
    z, theta, work = standardised(x, 0.0, unit), np.zeros(STATIONARY), workspace(STATIONARY)
    extra = np.full(1, depth)
    moving = FREE_SCALE | (FREE_SHAPE if free else 0)
    theta[SHAPE] = 1.0 if free else fixed
    # A negative shape has an end point, which must lie beyond the largest value.
    theta[SCALE] = math.log(max(1.0, -SUPPORT_MARGIN * theta[SHAPE] * z[-1]))
    nll = _minimise(z, extra, theta, moving, work)
    if math.isnan(nll):
        return failure(status.NO_MAXIMUM)
    # Restore the data's units, and the constant that the objective leaves out.
    nll += x.size * (math.log(unit / depth) - depth)
    return 0.0, unit * math.exp(theta[SCALE]), theta[SHAPE], nll, status.OK


@summing
def _log_contrast(means: np.ndarray) -> float:
    """The mean logarithm of all but the last, less the logarithm of that."""
    logs = 0.0
    for i in range(means.size - 1):
        logs += log(means[i])
    return logs / (means.size - 1) - math.log(means[-1])


@helper
def _log_depths(depth: float, out: np.ndarray) -> None:
    """ln(t_i/y) for the k largest, where t_i is the mean exponential variate of rank i."""
    # t_i = digamma(N + 1) - digamma(i), so t_k = y and each rank up adds 1/i.
    t = depth
    for i in range(out.size - 1, -1, -1):
        out[i] = t / depth
        t += 1.0 / max(i, 1)
    # A loop of its own can use vector instructions; the running sum above cannot.
    for i in range(out.size):
        out[i] = log(out[i])


@helper
def _model_means(shape: float, log_depths: np.ndarray, work: np.ndarray) -> tuple[float, float]:
    """The contrast of the mean excesses that this shape implies, and the last of these."""
    # First the standardised level of each rank, then in place the mean excess over the next.
    inverse, small = 1.0 / shape, abs(shape) < _SMALL_SHAPE
    for i in range(work.size):
        a = log_depths[i]
        work[i] = a * (1.0 + 0.5 * shape * a) if small else (exp(shape * a) - 1.0) * inverse
    running = 0.0
    for i in range(work.size - 1):
        running += work[i]
        work[i] = running / (i + 1) - work[i + 1]
    return _log_contrast(work[:-1]), work[-2]


@inline
def _sample_means(x: np.ndarray, means: np.ndarray) -> None:
    """Fill `means` with the mean excess of the i largest values over the next, for i from 1."""
    n = x.size
    running, smallest = 0.0, math.inf
    for i in range(n):
        following = x[n - 2 - i] if i < n - 1 else 0.0  # the threshold itself comes last
        # A sum of weighted spacings has no negative term, so nothing cancels.
        running += (i + 1) * (x[n - 1 - i] - following)
        means[i] = running / (i + 1)
        smallest = min(smallest, means[i]) if means[i] > 0.0 else smallest
    # Ties at the top give a mean of zero, which has no logarithm.
    for i in range(n):
        means[i] = max(means[i], smallest)


@inline
def _match_contrast(target: float, log_depths: np.ndarray, work: np.ndarray) -> float:
    """The shape whose contrast is `target`, or NaN. That is nearly linear, so secants suffice."""
    before, shape = 0.0, 1.0
    missed = _model_means(before, log_depths, work)[0] - target
    for _ in range(_MAX_STEPS):
        miss = _model_means(shape, log_depths, work)[0] - target
        step = miss * (shape - before) / (miss - missed)
        before, missed, shape = shape, miss, min(max(shape - step, -_WIDEST), _WIDEST)
        if abs(step) < _LAST_STEP:
            break
        if shape == before:  # stuck at an end of the range
            return math.nan
    return shape


@allocating
def _hill(x: np.ndarray, shape: float, depth: float) -> Estimate:
    """The iterated Hill estimator, which compares the sample's mean excesses with the model's.

    The scale cancels in their `_log_contrast`, so that gives the shape. The scale is then the ratio
    of the two mean excesses over the threshold.
    """
    n = x.size
    log_depths, work, means = np.empty(n + 1), np.empty(n + 1), np.empty(n)
    _log_depths(depth, log_depths)
    _sample_means(x, means)
    if math.isnan(shape):
        shape = _match_contrast(_log_contrast(means), log_depths, work)
        if math.isnan(shape):
            return failure(status.NO_SOLUTION)
    return 0.0, means[-1] / _model_means(shape, log_depths, work)[1], shape, math.nan, status.OK


@kernel
def hill_slopes(
    n: np.ndarray, shape: np.ndarray, depth: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (cell, 2): the slopes to the shape of the contrast and of ln(last mean).

    Call them J and b. They give the Hill estimator's covariance:
    var(shape) = 1/(k J^2), and var(ln scale) = 1/k + b^2 var(shape).
    """
    for c in range(n.size):
        if not math.isnan(shape[c]):
            log_depths, own = work[0, : n[c] + 1], work[1, : n[c] + 1]
            _log_depths(depth[c], log_depths)
            high_contrast, high_mean = _model_means(shape[c] + _NUDGE, log_depths, own)
            low_contrast, low_mean = _model_means(shape[c] - _NUDGE, log_depths, own)
            out[c, 0] = (high_contrast - low_contrast) / (2 * _NUDGE)
            out[c, 1] = math.log(high_mean / low_mean) / (2 * _NUDGE)


mle = fitter(_mle)
hill = fitter(_hill)
likelihood = likelihood_kernels(objective, box_cox)
