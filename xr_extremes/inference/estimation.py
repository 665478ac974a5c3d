"""Estimate parameters from samples held as plain arrays."""

from typing import NamedTuple

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.working_scale import along
from xr_extremes.kernels import status
from xr_extremes.models.model import Model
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
        for array in (self.location, self.scale, self.shape, self.nll):
            array[where] = np.nan
        self.status[where] = reason


def estimator_extra(
    model: Model, depth: np.ndarray | None, exposure: np.ndarray, like: np.ndarray
) -> np.ndarray | float:
    """The one number that an estimator may need beside the sample, to broadcast against `like`."""
    if depth is not None:
        return depth
    return along(exposure, like) if model.annual_parameters else 1.0


def own_extra(model: Model, batch: Batch, like: np.ndarray) -> np.ndarray | float:
    """`estimator_extra` for the sample of a batch as it is."""
    if not (model.depth or model.annual_parameters):  # the exposure takes a pass over the coverage
        return 1.0
    return estimator_extra(model, batch.depth(model), batch.sample.exposure(), like)


def annual_rate(n: np.ndarray) -> np.ndarray:
    """The rate of a model whose parameters are annual, whatever its sample."""
    return np.where(n > 0, 1.0, 0.0)


def estimate(
    settings: Settings,
    ordered: np.ndarray,
    shape: np.ndarray | float,
    extra: np.ndarray | float = 1.0,
) -> Estimates:
    """Fit samples that ascend along the last axis, NaN last. `shape` is NaN where it is free."""
    model = model_of(settings)
    shape = shape if model.has_shape else 0.0
    found = Estimates(*model.estimators[settings.method](ordered, shape, extra, model.fewest))
    if settings.fallback and (failed := found.status == status.NO_MAXIMUM).any():
        fixed, own = (np.broadcast_to(array, failed.shape)[failed] for array in (shape, extra))
        again = Estimates(*model.estimators[settings.fallback](ordered[failed], fixed, own, 0))
        again.status[:] = np.where(again.status, status.NO_MAXIMUM, status.FALLBACK_USED)
        for array, replacement in zip(found, again, strict=True):
            array[failed] = replacement
    return found
