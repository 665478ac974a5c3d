"""The estimates with each year left out in turn, and the other years ranked again.

The smoothness may pass its upper bound here, which would otherwise hide its error. So each fit
counts from the gradient of all years, which is not zero on that bound.
"""

from functools import partial

import numpy as np

from xr_extremes.kernels.threads import checkpoint, run_all
from xr_extremes.spatial.max_stable.likelihood import (
    ROUGHEST,
    Local,
    Maximum,
    likelihood,
    maximise,
)
from xr_extremes.spatial.max_stable.links import SMOOTH, Isotropic
from xr_extremes.spatial.max_stable.ranks import Ranks

# The pairs times the square of the years, up to which each fit is made anew: a third of a second.
MOST_REFITTED = 10_000_000


def _refitted(ranks: Ranks, pairs: Isotropic, fit: Maximum, year: int) -> np.ndarray:
    rest, tilt = ranks.without(year), fit.local.gradient

    def function(theta: np.ndarray) -> Local:
        own = likelihood(rest, pairs, theta)
        return own._replace(value=own.value - tilt @ theta, gradient=own.gradient - tilt)

    return maximise(function, fit.theta, np.inf).theta


def _one_step(ranks: Ranks, fit: Maximum, year: int) -> np.ndarray:
    """One Newton step, from a gradient that loses the year and moves with the other ranks."""
    checkpoint()
    shift, years = ranks.without(year).logs - ranks.frechet.logs, ranks.values.shape[1]
    shift[np.isnan(shift)] = 0
    gradient = np.einsum("psy,sy->p", fit.local.pulls, shift) - fit.local.scores[:, year]
    theta = fit.theta - np.linalg.solve(fit.local.hessian * (years - 1) / years, gradient)
    theta[SMOOTH] = max(theta[SMOOTH], ROUGHEST)
    return np.asarray(theta)


def left_out(ranks: Ranks, pairs: Isotropic, fit: Maximum, parallel: bool) -> np.ndarray:
    """The parameters as (year, parameter). The likelihood of `fit` must be `by_year`."""
    years = ranks.values.shape[1]
    few = len(pairs) * years**2 <= MOST_REFITTED
    without = partial(_refitted, ranks, pairs, fit) if few else partial(_one_step, ranks, fit)
    return np.array(run_all(without, range(years), parallel=parallel and few))
