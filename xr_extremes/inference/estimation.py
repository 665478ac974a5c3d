"""Estimate parameters from samples held as plain arrays."""

from typing import NamedTuple

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings


class Estimates(NamedTuple):
    """What an estimator gives, for each sample."""

    location: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    nll: np.ndarray
    status: np.ndarray
    n: np.ndarray

    def fail(self, where: np.ndarray, reason: int) -> None:
        """Withdraw the estimates of the samples that have data, where `where` holds."""
        where = where & (self.status != status.NO_DATA)
        for array in self[:4]:
            array[where] = np.nan
        self.status[where] = reason


def estimate(settings: Settings, ordered: np.ndarray, shape: np.ndarray | float) -> Estimates:
    """Fit samples that ascend along the last axis, NaN last. `shape` is NaN where it is free."""
    model = model_of(settings)
    found = Estimates(*model.estimators[settings.method](ordered, shape, 0.0, model.fewest))
    if settings.fallback and (failed := found.status == status.NO_MAXIMUM).any():
        fixed = np.broadcast_to(shape, failed.shape)[failed]
        again = Estimates(*model.estimators[settings.fallback](ordered[failed], fixed, 0.0, 0))
        again.status[:] = np.where(again.status, status.NO_MAXIMUM, status.FALLBACK_USED)
        for array, replacement in zip(found, again, strict=True):
            array[failed] = replacement
    return found
