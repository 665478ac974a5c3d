"""The interval of a fit that has saved the covariance of its parameters.

The errors of location, ln scale and shape are taken as normal. A bound is the target's value at the
point of their ellipsoid where, to first order, it is largest or smallest. Far levels grow
exponentially with the last two, so the interval comes out as skew as the error is.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.intervals.request import Bounds, Interval, Request
from xr_extremes.inference.intervals.target import Target
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE, SHAPE

_PARAMETERS = ("location", "scale", "shape")
# The roles of the saved variables: the standard error of each, and the correlation of each pair.
ERRORS = [f"{name}_error" for name in _PARAMETERS]
CORRELATIONS = {
    (i, j): f"{_PARAMETERS[i]}_{_PARAMETERS[j]}_correlation" for i, j in combinations(range(3), 2)
}
# Half the step of a central difference, in standard errors.
_STEP = 1e-3
# The reduced variate of a 100-year level, by whose growth the heaviness of any tail is measured.
_FAR = 4.6
# A tail whose growth is 1% more has errors this many % larger. Set by `studies/regional.py`.
_ERROR_GROWTH = 0.75
# Following that further makes the widest intervals wider still, and covers no more.
_MOST_HEAVIER = 1.5


def as_saved(covariance: np.ndarray) -> Arrays:
    """The variables, by role, for a covariance (cell, 3, 3) of location, ln scale and shape.

    The location is that on the working scale. Over a threshold it is the threshold, whose error
    stands for that of the rate too.
    """
    error = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    saved = {role: error[:, i] for i, role in enumerate(ERRORS)}
    for (i, j), role in CORRELATIONS.items():
        both = error[:, i] * error[:, j]
        saved[role] = covariance[:, i, j] / np.where(both == 0, 1.0, both)
    return saved


def _moved(curve: Curve, step: np.ndarray) -> Curve:
    return replace(
        curve,
        location=curve.location + step[:, LOCATION],
        scale=curve.scale * np.exp(step[:, SCALE]),
        shape=curve.shape + step[:, SHAPE],
    )


def linear_error(curve: Curve, saved: Arrays, target: Target) -> tuple[np.ndarray, np.ndarray]:
    """The standard error (cell, target), and the step (cell, target, 3) that gains one of these."""
    error = np.stack([saved[role] for role in ERRORS], axis=1)
    correlation = np.tile(np.eye(3), (len(error), 1, 1))
    for (i, j), role in CORRELATIONS.items():
        correlation[:, i, j] = correlation[:, j, i] = saved[role]
    steps = [_STEP * error * one for one in np.eye(3)]
    rises = [target.of(_moved(curve, step)) - target.of(_moved(curve, -step)) for step in steps]
    slope = np.stack(rises, axis=-1) / (2 * _STEP)
    towards = slope @ correlation
    total = np.sqrt(np.maximum((towards * slope).sum(axis=-1), 0))
    return total, error[:, None] * towards / np.where(total == 0, 1.0, total)[..., None]


def lengthened(curve: Curve, step: np.ndarray) -> np.ndarray:
    """`step` (cell, parameter), lengthened if it leads to a heavier tail.

    The errors are those of the fitted tail. If the truth is heavier, they are larger too.
    """
    far = np.full((len(step), 1), _FAR)
    heavier = _moved(curve, step).growth(far) / curve.growth(far)
    return np.asarray(step * np.clip(heavier, 1, _MOST_HEAVIER) ** _ERROR_GROWTH)


def _bounds(request: Request, batch: Batch) -> Bounds:
    curve, target = request.kind.lane_curve(batch), request.target
    error, step = linear_error(curve, batch.arrays, target)
    sides = np.empty((*error.shape, 2))
    for k in range(target.size):
        for side, z in enumerate(request.normal):
            far = lengthened(curve, z * step[:, k]) if target.is_level else z * step[:, k]
            sides[:, k, side] = target.of(_moved(curve, far))[:, k]
    return Bounds(sides, error)


COVARIANCE = Interval("covariance", _bounds, gives_error=True)
