"""From the errors of a regional fit's parameters to what it saves of them."""

from itertools import combinations_with_replacement

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.intervals.covariance import as_saved, linear_error
from xr_extremes.inference.intervals.target import Levels

GAIN_PERIOD = 100
_STEP = 1e-5


def covariance_of(*deviations: np.ndarray) -> np.ndarray:
    """The covariance (site, i, j) of some estimates, from their deviations (site, year)."""
    covariance = np.empty((len(deviations[0]), len(deviations), len(deviations)))
    for i, j in combinations_with_replacement(range(len(deviations)), 2):
        covariance[:, i, j] = covariance[:, j, i] = np.einsum(
            "sy,sy->s", deviations[i], deviations[j]
        )
    return covariance


def _from_count(curve: Curve, batch: Batch) -> np.ndarray:
    """The covariance of location, ln scale and shape that stands for the error of the rate.

    A higher rate raises every level. For a GEV or GPD a higher location and scale do just the same;
    for other models they are chosen to do so at a near level and at a far one.
    """
    w = np.array([1.0, 5.0]) + np.zeros((len(curve.scale), 1))
    growth = curve.growth(w)
    slope = (curve.growth(w + _STEP) - curve.growth(w - _STEP)) / (2 * _STEP)
    if curve.depth is not None:  # the error is that of the threshold, and shifts all levels alike
        slope = np.repeat(1 / curve.depth[:, None], 2, axis=1)
    by_scale = np.diff(slope)[:, 0] / np.diff(growth)[:, 0]
    by_location = curve.scale * (slope[:, 0] - by_scale * growth[:, 0])
    step = np.column_stack([by_location, by_scale, 0 * by_scale])
    variance = batch.without_dry_blocks().sample.rate_variance(batch["n"])
    return np.asarray(variance[:, None, None] * step[:, :, None] * step[:, None])


def with_errors(curve: Curve, batch: Batch, together: np.ndarray, alone: np.ndarray) -> Arrays:
    """The saved covariance and the gain, from covariances (site, 3, 3) with and without sharing."""
    counted = _from_count(curve, batch)
    saved, unshared = as_saved(together + counted), as_saved(alone + counted)
    level = Levels(curve.model.exceedance_rate(np.array([float(GAIN_PERIOD)])))
    error, own_error = (linear_error(curve, one, level)[0][:, 0] for one in (saved, unshared))
    return saved | {"gain": (own_error / error) ** 2}
