"""Keep what was observed within the fitted tail.

L-moments can put the end of a bounded tail below the record's largest value, the more so with a
shape that is shared. The probability ratio of that very event would then be 0 over 0.
"""

from dataclasses import replace

import numpy as np

from xr_extremes.inference.curve import Curve
from xr_extremes.inference.intervals.covariance import as_saved, linear_error
from xr_extremes.inference.intervals.target import Levels

# The period of a record's largest value is at most this many times the length of the record. If
# the fit is right, one record in that many goes further.
_RECORDS = 100
# In standard errors. A value that needs more is a fault, and no reason to change the fit.
_FURTHEST = 12.0
_HALVINGS = 30


def moved(curve: Curve, step: np.ndarray) -> Curve:
    """By a `step` (site, 3) in location, ln scale and shape."""
    location, scale = curve.location + step[:, 0], curve.scale * np.exp(step[:, 1])
    return replace(curve, location=location, scale=scale, shape=curve.shape + step[:, 2])


def reaching(
    curve: Curve, covariance: np.ndarray, largest: np.ndarray, count: np.ndarray
) -> tuple[Curve, np.ndarray]:
    """The nearest curve on which the `largest` of `count` values is possible, and how far it is.

    The distance is in standard errors, by `covariance` (site, 3, 3); infinite where the curve is
    left as it was although the value lies beyond its end.
    """
    level = Levels((curve.rate / (_RECORDS * count))[:, None])
    step = linear_error(curve, as_saved(covariance), level)[1][:, 0]

    def falls_short(distance: np.ndarray) -> np.ndarray:
        return np.asarray(level.of(moved(curve, distance[:, None] * step))[:, 0] < largest)

    near, far = np.zeros(len(count)), np.full(len(count), _FURTHEST)
    needed, hopeless = (curve.shape < 0) & falls_short(near), falls_short(far)
    for _ in range(_HALVINGS if needed.any() else 0):
        middle = (near + far) / 2
        short = falls_short(middle)
        near, far = np.where(short, middle, near), np.where(short, far, middle)
    distance = np.where(needed & ~hopeless, far, 0.0)
    curve = moved(curve, np.where(distance[:, None] > 0, distance[:, None] * step, 0))
    beyond = needed & (curve.exceedance_rate(largest[:, None])[:, 0] == 0)
    return curve, np.where(beyond, np.inf, distance)
