"""The estimates with each year left out in turn, and the other years ranked again.

The nearest pairs, which feel a shift of ranks most, are worked out anew for each year. In a small
network those are all. The others enter by the quadratic expansion of their likelihood, with a
gradient that has lost the year's share and has moved with the ranks to first order.
"""

import numpy as np

from xr_extremes.kernels.spatial.max_stable import add_influences
from xr_extremes.kernels.threads import checkpoint, run_all
from xr_extremes.spatial.max_stable.likelihood import Local, likelihood, maximise
from xr_extremes.spatial.max_stable.links import Isotropic
from xr_extremes.spatial.max_stable.ranks import Frechet, Ranks

# The pairs that are worked out anew, times the square of the years.
EXACT_WORK = 7_000_000
_PAIRS_AT_ONCE = 2**13
# Each share of the pairs has sums of its own. A fixed number keeps results equal on any machine.
_SHARES = 8


def _influences(
    maxima: Frechet, pairs: Isotropic, theta: np.ndarray, parallel: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The `scores` and `pulls` of `add_influences`."""
    sites, years = maxima.logs.shape
    starts = range(0, len(pairs), _PAIRS_AT_ONCE)

    def run(share: int) -> tuple[np.ndarray, np.ndarray]:
        scores, pulls = np.zeros((theta.size, years)), np.zeros((theta.size, sites, years))
        for start in starts[share::_SHARES]:
            checkpoint()
            some = pairs[start : start + _PAIRS_AT_ONCE]
            (log_a, jacobian), work = some.log_a(theta), np.empty((3, years))
            given = (some.first, some.second, np.exp(log_a), np.ascontiguousarray(jacobian))
            add_influences(*maxima, *given, work, scores, pulls)
        return scores, pulls

    scores, pulls = zip(*run_all(run, range(_SHARES), parallel=parallel), strict=True)
    return np.sum(scores, axis=0), np.sum(pulls, axis=0)


def _near_and_far(pairs: Isotropic, count: int) -> tuple[Isotropic, Isotropic]:
    near = np.full(len(pairs), count >= len(pairs))
    if count < len(pairs):
        near[np.argpartition(pairs.lags[0], count)[:count]] = True
    return pairs[near], pairs[~near]


def left_out(
    ranks: Ranks, pairs: Isotropic, theta: np.ndarray, whole: Local, parallel: bool
) -> np.ndarray:
    """The parameters as (year, parameter), around the estimate `theta` with the likelihood `whole`.

    The smoothness may pass its upper bound, which would otherwise hide its error.
    """
    maxima, years = ranks.frechet, ranks.values.shape[1]
    near, far = _near_and_far(pairs, EXACT_WORK // years**2)
    of_near = likelihood(maxima, near, parallel, theta)
    scores, pulls = _influences(maxima, far, theta, parallel)
    hessian = (whole.hessian - of_near.hessian) * (years - 1) / years

    def without(year: int) -> np.ndarray:
        rest = ranks.without(year)
        shift = rest.logs - maxima.logs
        shift[np.isnan(shift)] = 0
        # Counted from the gradient of all years, which is not zero on a bound.
        gradient = np.einsum("psy,sy->p", pulls, shift) - scores[:, year] - of_near.gradient
        of_far = Local(0.0, gradient, hessian)

        def function(trial: np.ndarray) -> Local:
            return likelihood(rest, near, False, trial).plus(of_far.moved(trial - theta))

        return maximise(function, theta, np.inf)[0]

    return np.array(run_all(without, range(years), parallel=parallel))
