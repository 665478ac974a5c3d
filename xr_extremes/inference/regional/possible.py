"""Keep what was observed within the fitted tail.

L-moments can put the end of a bounded tail below the record's largest value, even with a shape
that is shared. The probability ratio of that very event would then be 0 over 0.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xr_extremes.inference.curve import Curve
from xr_extremes.inference.intervals.covariance import as_saved, linear_error
from xr_extremes.inference.intervals.target import Levels

# The period of a record's largest value is at most this many times the length of the record. If
# the fit is right, one record in that many goes further.
_RECORDS = 100
# In standard errors. The search halves this, so it need only be far enough.
_FURTHEST = 256.0
_HALVINGS = 40


class Reaching(NamedTuple):
    """A curve with its covariance (site, 3, 3), and by how many scales its far end was raised."""

    curve: Curve
    covariance: np.ndarray
    raised: np.ndarray


def _moved(curve: Curve, step: np.ndarray) -> Curve:
    location, scale = curve.location + step[:, 0], curve.scale * np.exp(step[:, 1])
    return replace(curve, location=location, scale=scale, shape=curve.shape + step[:, 2])


def reaching(
    curve: Curve, covariance: np.ndarray, largest: np.ndarray, count: np.ndarray
) -> Reaching:
    """The nearest curve, by `covariance`, on which the `largest` of `count` values is possible."""
    level = Levels((curve.rate / (_RECORDS * count))[:, None])
    shortfall = (largest - level.of(curve)[:, 0]) / curve.scale
    needed = (curve.shape < 0) & (shortfall > 0)
    step = linear_error(curve, as_saved(covariance), level)[1][:, 0]
    near, far = np.zeros(len(count)), np.full(len(count), _FURTHEST)
    for _ in range(_HALVINGS if needed.any() else 0):
        middle = (near + far) / 2
        short = level.of(_moved(curve, middle[:, None] * step))[:, 0] < largest
        near, far = np.where(short, middle, near), np.where(short, far, middle)
    step = np.where(needed[:, None], far[:, None] * step, 0)
    # The value may be a rare chance as well as a sign of another tail, so the move counts as error.
    covariance = covariance + step[:, :, None] * step[:, None]
    return Reaching(_moved(curve, step), covariance, np.where(needed, shortfall, 0 * curve.scale))
