"""The pairwise likelihood, and Newton's way to its maximum."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.spatial.max_stable import pair_sums
from xr_extremes.kernels.threads import checkpoint, run_all, thread_count
from xr_extremes.spatial.max_stable.links import SMOOTH, Isotropic
from xr_extremes.spatial.max_stable.ranks import Frechet

# At the lower end dependence does not change with distance. The model ends at the upper one.
ROUGHEST, SMOOTHEST = 0.01, 2.0
_PAIRS_AT_ONCE = 2**12
_MOST_STEPS, _MOST_HALVINGS = 60, 20
_LONGEST_STEP = 1.0
# Newton's method doubles the digits, so the error after a step this short is about its square.
_LAST_STEP = 3e-3
_FLATTEST = 1e-12


class Local(NamedTuple):
    """The log-likelihood at one point. `scores` and `pulls` are as in `pair_sums`."""

    value: float
    gradient: np.ndarray
    hessian: np.ndarray
    scores: np.ndarray
    pulls: np.ndarray

    def moved(self, step: np.ndarray) -> "Local":
        """A short step further on."""
        change = self.hessian @ step
        value = self.value + float((self.gradient + change / 2) @ step)
        return self._replace(value=value, gradient=self.gradient + change)


def likelihood(
    maxima: Frechet,
    pairs: Isotropic,
    theta: np.ndarray,
    *,
    parallel: bool = False,
    by_year: bool = False,
) -> Local:
    """On the unit Frechet scale, added over all pairs and their common years."""
    starts = range(0, len(pairs), _PAIRS_AT_ONCE)
    shares = min(thread_count() if parallel else 1, len(starts))
    (sites, years), followed = maxima.logs.shape, theta.size if by_year else 0

    def run(share: int) -> Local:
        value, gradient, hessian = 0.0, np.zeros(theta.size), np.zeros((theta.size, theta.size))
        scores, pulls = np.zeros((followed, years)), np.zeros((followed, sites, years))
        for start in starts[share::shares]:
            checkpoint()
            some = pairs[start : start + _PAIRS_AT_ONCE]
            log_a, jacobian = some.log_a(theta)
            work, sums = np.empty((3, years)), np.empty((3, len(some)))
            given = (some.first, some.second, np.exp(log_a), jacobian)
            pair_sums(*maxima, *given, work, sums, scores, pulls)
            value += sums[0].sum()
            # einsum, because the threads of BLAS would compete with ours.
            gradient += np.einsum("ip,p->i", jacobian, sums[1])
            hessian += np.einsum("ip,jp->ij", jacobian * sums[2], jacobian)
            hessian += some.bending(theta, sums[1])
        return Local(value, gradient, hessian, scores, pulls)

    parts = zip(*run_all(run, range(shares), parallel=parallel), strict=True)
    return Local._make(reduce(np.add, part) for part in parts)


class Maximum(NamedTuple):
    """Where a search ended."""

    theta: np.ndarray
    local: Local
    reached: bool


def _uphill(gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
    """Newton's step, turned uphill where the function is not concave."""
    curvatures, axes = np.linalg.eigh(hessian)
    sizes = np.maximum(np.abs(curvatures), _FLATTEST)
    return np.asarray(axes @ (gradient @ axes / sizes))


def _step(here: Local, theta: np.ndarray, smoothest: float) -> np.ndarray:
    step = _uphill(here.gradient, here.hessian)
    room = np.array([ROUGHEST, smoothest]) - theta[SMOOTH]
    outward = room[0] >= 0 > step[SMOOTH] or room[1] <= 0 < step[SMOOTH]
    if outward:
        free = np.arange(theta.size) != SMOOTH
        step[SMOOTH], step[free] = 0, _uphill(here.gradient[free], here.hessian[free][:, free])
    return step


def maximise(
    function: Callable[[np.ndarray], Local], theta: np.ndarray, smoothest: float = SMOOTHEST
) -> Maximum:
    """Climb from `theta`, with the smoothness within its bounds."""

    def bounded(trial: np.ndarray) -> np.ndarray:
        trial[SMOOTH] = min(max(trial[SMOOTH], ROUGHEST), smoothest)
        return trial

    here = function(theta)
    for _ in range(_MOST_STEPS):
        if not np.isfinite(here.hessian).all():
            break
        step = _step(here, theta, smoothest)
        length = np.abs(step).max()
        if length < _LAST_STEP:
            last = bounded(theta + step)
            return Maximum(last, here.moved(last - theta), reached=True)
        step *= min(1, _LONGEST_STEP / length)
        for _ in range(_MOST_HALVINGS):
            trial = bounded(theta + step)
            if (there := function(trial)).value >= here.value:
                break
            step /= 2
        else:
            break
        theta, here = trial, there
    return Maximum(theta, here, reached=False)
