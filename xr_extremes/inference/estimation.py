"""Estimate parameters from samples held as plain arrays."""

from typing import NamedTuple

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.working_scale import along, to_working
from xr_extremes.kernels import status
from xr_extremes.models.table import model_of
from xr_extremes.record.calendar_blocks import blocks_per_year, covered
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


def working_sample(settings: Settings, arrays: Arrays) -> np.ndarray:
    """The values that the estimators see, in time order: excesses, where there is a threshold."""
    values = to_working(settings, arrays, arrays["value"])
    if model_of(settings).over_threshold:
        values -= to_working(settings, arrays, arrays["threshold"])[..., None]
    return values


def sample_rate(settings: Settings, arrays: Arrays, n: np.ndarray) -> np.ndarray:
    """The number of sample values a year, for samples of size `n`."""
    if model_of(settings).annual_parameters:
        return np.where(n > 0, 1.0, 0.0)
    if "steps" in arrays:  # clusters a year above the threshold, which is a sample value too
        steps = arrays["steps"]
        above = steps * np.exp(-arrays["depth"]) if "depth" in arrays else n + 1.0
        return np.where(n > 0, above * arrays["extremal_index"] / along(arrays["years"], n), 0.0)
    if settings.sampling != "blocks":
        return np.asarray(n / along(arrays["years"], n))
    rate = np.full(n.shape, float(blocks_per_year(settings.freq, settings.months)))
    if settings.sectors or settings.separation:  # an observed block can lack a maximum
        observed = covered(arrays["coverage"], settings.min_coverage).sum(axis=-1)
        rate *= n / along(arrays.get("observed", observed), n)
    return rate


def estimator_extra(settings: Settings, arrays: Arrays, like: np.ndarray) -> np.ndarray | float:
    """The one number that an estimator may need beside the sample."""
    if "depth" in arrays:
        return arrays["depth"]
    return along(arrays["years"], like) if model_of(settings).annual_parameters else 1.0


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
