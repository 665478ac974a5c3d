"""The pairwise likelihood, and Newton's way to its maximum."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.spatial.max_stable import pair_sums
from xr_extremes.kernels.threads import checkpoint, run_all
from xr_extremes.spatial.max_stable.links import SMOOTH, Isotropic
from xr_extremes.spatial.max_stable.ranks import Frechet

# At the lower end dependence does not change with distance. The model ends at the upper one.
ROUGHEST, SMOOTHEST = 0.01, 2.0
_PAIRS_AT_ONCE = 2**13
_MOST_STEPS, _MOST_HALVINGS = 60, 20
_LONGEST_STEP = 1.0
# Newton's method doubles the digits, so the error after a step this short is about its square.
_LAST_STEP = 1e-3
_FLATTEST = 1e-12


class Local(NamedTuple):
    """A function at one point."""

    value: float
    gradient: np.ndarray
    hessian: np.ndarray

    def plus(self, other: "Local") -> "Local":
        """The sum of two functions."""
        return Local(
            self.value + other.value, self.gradient + other.gradient, self.hessian + other.hessian
        )

    def moved(self, step: np.ndarray) -> "Local":
        """A step further on, if the function is quadratic."""
        change = self.hessian @ step
        value = self.value + float((self.gradient + change / 2) @ step)
        return Local(value, self.gradient + change, self.hessian)


def likelihood(maxima: Frechet, pairs: Isotropic, parallel: bool, theta: np.ndarray) -> Local:
    """The log-likelihood on the unit Frechet scale, added over all pairs and their common years."""

    def run(start: int) -> Local:
        checkpoint()
        some = pairs[start : start + _PAIRS_AT_ONCE]
        (log_a, jacobian), sums = some.log_a(theta), np.empty((3, len(some)))
        pair_sums(*maxima, some.first, some.second, np.exp(log_a), sums)
        # einsum, because the threads of BLAS would compete with ours.
        hessian = np.einsum("ip,jp->ij", jacobian * sums[2], jacobian)
        gradient = np.einsum("ip,p->i", jacobian, sums[1])
        return Local(sums[0].sum(), gradient, hessian + some.bending(theta, sums[1]))

    total = Local(0.0, np.zeros(theta.size), np.zeros((theta.size, theta.size)))
    for part in run_all(run, range(0, len(pairs), _PAIRS_AT_ONCE), parallel=parallel):
        total = total.plus(part)
    return total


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
) -> tuple[np.ndarray, bool]:
    """The parameters at the maximum, and whether it was reached."""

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
            return bounded(theta + step), True
        step *= min(1, _LONGEST_STEP / length)
        for _ in range(_MOST_HALVINGS):
            trial = bounded(theta + step)
            if (there := function(trial)).value >= here.value:
                break
            step /= 2
        else:
            break
        theta, here = trial, there
    return theta, False
