"""Standard errors of a bivariate fit, for independent steps and for steps that come in storms."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.special import bdtrc

from xr_extremes.spatial.joint_tails.joint_likelihood import Censored

STEP = 1e-4
# Independent steps follow each other this closely in one record of a thousand.
_CHANCE = 1e-3
_BLOCKS = 100


def is_clustered(data: Censored) -> bool:
    """Whether an extreme step follows another more often than chance allows."""
    extreme = data.row_of_step > 0
    runs_on = np.count_nonzero(extreme[1:] & extreme[:-1])
    return bool(bdtrc(runs_on - 1, np.count_nonzero(extreme[:-1]), extreme.mean()) < _CHANCE)


def covariance(
    terms: Callable[[np.ndarray], np.ndarray], data: Censored, p: np.ndarray, free: np.ndarray
) -> np.ndarray:
    """Of the `free` parameters, from the `terms` of the likelihood; NaN if it has no clear peak.

    This is the inverse of the observed information. Where steps cluster, it is the sandwich of that
    with the scores summed by block of time.
    """
    steps = STEP * np.eye(p.size)[free]
    curvature = np.zeros((len(steps), len(steps)))
    for one, two in product((1, -1), repeat=2):
        for i, step in enumerate(steps):
            curvature[i] += one * two * terms((p + one * step + two * steps).T) @ data.weight
    if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] <= 0:
        return np.full_like(curvature, np.nan)
    inverse = np.linalg.inv(curvature / (2 * STEP) ** 2)
    if not is_clustered(data):
        return inverse
    scores = (terms((p + steps).T) - terms((p - steps).T)) / (2 * STEP)
    block = np.arange(data.row_of_step.size) * _BLOCKS // data.row_of_step.size
    by_block = np.array([np.bincount(block, score[data.row_of_step]) for score in scores])
    return np.asarray(inverse @ (_BLOCKS * np.cov(by_block)) @ inverse)
