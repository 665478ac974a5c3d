"""Models of the top fraction of all values (de Valk and van den Brink 2023)."""

from dataclasses import replace

import numpy as np
from scipy.special import digamma

from xr_extremes.kernels.fitting import gw
from xr_extremes.models.excesses import EXPONENTIAL, GPD
from xr_extremes.models.model import Model, box_cox, inverse_box_cox


def _depth(method: str, steps: np.ndarray, k: np.ndarray) -> np.ndarray:
    """-ln(the chance that a step exceeds the k-th largest); for Hill, its expected value."""
    return np.asarray(digamma(steps + 1.0) - digamma(k) if method == "hill" else np.log(steps / k))


def _hill_covariance(n: np.ndarray, shape: np.ndarray, depth: np.ndarray, free: bool) -> np.ndarray:
    """The asymptotic covariance of (threshold, ln scale, shape) from k = n + 1 values.

    With J the slope of the estimating equation to the shape, and b (`drag`) that of the log weight
    in the scale: var(shape) = 1/(k J^2), var(ln scale) = 1/k + b^2 var(shape), cov = -b var(shape).
    """
    slopes, n = np.full((n.size, 2), np.nan), np.nan_to_num(n).astype(np.int64)
    gw.hill_slopes(n, np.array(shape), np.array(depth), np.empty((2, n.max() + 1)), slopes)
    of_shape, drag = free / ((n + 1) * slopes[:, 0] ** 2), slopes[:, 1]
    covariance = np.zeros((n.size, 3, 3))
    covariance[:, 1, 1], covariance[:, 2, 2] = 1 / (n + 1) + drag**2 * of_shape, of_shape
    covariance[:, 1, 2] = covariance[:, 2, 1] = -drag * of_shape
    return covariance


GW = Model(
    name="gw",
    sampling="top",
    estimators={"hill": gw.hill, "mle": gw.mle},
    fewest=10,
    growth=box_cox,
    reduced=inverse_box_cox,
    location="threshold",
    shape="rho",
    depth=_depth,
    likelihood=gw.likelihood,
    special_cases=("exponential", "weibull-tail"),
    covariances={"hill": _hill_covariance},
    top_weight=1.25,
)
LOG_GW = replace(
    GW, name="log-gw", logarithmic=True, special_cases=("weibull-tail",), top_weight=1.5
)
# The log-GW tail of shape 0, whose scale is the Weibull tail's index.
WEIBULL_TAIL = replace(
    LOG_GW,
    name="weibull-tail",
    scale="rho",
    shape="log_gw_shape",
    has_shape=False,
    special_cases=(),
    top_weight=1.0,
)

TOP_GPD = replace(GPD, sampling="top", takes_trend=False, top_weight=0.5)
TOP_EXPONENTIAL = replace(EXPONENTIAL, sampling="top", takes_trend=False, kite_variance=None)
