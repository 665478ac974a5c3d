"""The errors of a fit across durations, with the year as the independent unit.

One storm sets the maxima of several durations, so their scores are added up within each year before
they are squared (a clustered sandwich). A record that missed the great storms would look both mild
and certain. So the scores are those of an ideal sample: the fitted quantile at each value's rank.
It has the errors that the fit implies, and its ranks keep which durations share which storm.
"""

import numpy as np

from xr_extremes.inference.scaling.law import Law
from xr_extremes.inference.scaling.likelihood import (
    ETA,
    MUT,
    SHAPE,
    SIZE,
    THETA,
    Density,
    chain,
    off_zero,
)

# The plotting position is (rank - this)/(n + 1 - twice this). Set by `studies/scaling.py`.
_POSITION = 0.55
# Towards a shape of -0.5 the information grows without bound, which no real record bears out.
_LIGHTEST = -0.3


def _ideal_scores(intensity: np.ndarray, point: np.ndarray) -> np.ndarray:
    """To a duration's mut, ln scale and shape: (cell, duration, block, 3), with a mean of 0."""
    seen = ~np.isnan(intensity)
    count = np.maximum(seen.sum(axis=2, keepdims=True), 1)
    rank = np.argsort(np.argsort(intensity, axis=2, kind="stable"), axis=2) + 1
    below = np.where(seen, (rank - _POSITION) / (count + 1 - 2 * _POSITION), 0.5)
    shape = off_zero(np.maximum(point[:, SHAPE], _LIGHTEST))
    z = np.expm1(-shape[:, None, None] * np.log(-np.log(below))) / shape[:, None, None]
    to_z, to_shape, *_ = Density.at(z, shape, seen).slopes()
    scores = np.stack([to_z, (z + point[:, MUT, None, None]) * to_z, -to_shape], axis=-1)
    return np.asarray(
        (scores - (scores.sum(2, keepdims=True) / count[..., None])) * seen[..., None]
    )


def deviations(
    intensity: np.ndarray, hours: np.ndarray, year: np.ndarray, point: np.ndarray, free: np.ndarray
) -> np.ndarray:
    """What each year adds to the error of the parameters: (cell, year, SIZE).

    `year` is that of each block. Products of deviations add up to covariances.
    """
    scores = _ideal_scores(intensity, point)
    links = chain(Law(point[:, ETA], point[:, THETA]), hours) * free
    information = (links.mT @ (scores.mT @ scores) @ links).sum(axis=1) + np.eye(SIZE) * ~free
    unit = 1 / np.sqrt(np.einsum("cii->ci", information))
    units = unit[:, :, None] * unit[:, None]
    inverse = np.linalg.pinv(information * units, hermitian=True) * units
    in_year = np.arange(year.max() + 1)[:, None] == year
    return np.asarray(in_year @ (scores @ links).sum(axis=1) @ inverse)
