"""The interval of a single cell's fit by L-moments, as a regional fit would give it without others.

The bootstrap cannot draw a value above the record, and so is far too narrow for a skewed family.
This takes the errors of the L-moments from an ideal sample of the fitted distribution instead.
"""

from dataclasses import replace

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.intervals.covariance import COVARIANCE
from xr_extremes.inference.intervals.request import Bounds, Interval, Request
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.regional.by_moments import fit_by_moments
from xr_extremes.inference.regional.moments import MOST_YEARS
from xr_extremes.inference.regional.sharing import Alone
from xr_extremes.inference.samples import SAMPLE_TYPES, Sample
from xr_extremes.kernels import status
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings


def takes_l_moments(settings: Settings, target: Target) -> bool:
    """Whether a fit with these settings has this interval for `target`."""
    model = model_of(settings)
    if settings.method != "pwm" or not SAMPLE_TYPES[settings.sampling].independent:
        return False
    # Of the models with a likelihood, the bootstrap fails only for levels that rest on a shape.
    return model.likelihood is None or (model.has_shape and target.is_level)


def _each_value(sample: Sample) -> tuple[np.ndarray, int]:
    """A group for each value, as far as they go round. A short record has too few years for it."""
    group = np.arange(sample.value.shape[-1]) % MOST_YEARS
    return np.broadcast_to(group.astype(np.int8), sample.value.shape), int(group.max()) + 1


def _bounds(request: Request, batch: Batch) -> Bounds:
    shape = (len(batch["status"]), request.target.size)
    sides, error = np.full((*shape, 2), np.nan), np.full(shape, np.nan)
    # A cell that is always dry has a good status, and no values to fit.
    fitted = np.isin(batch["status"], [status.OK, status.FALLBACK_USED]) & (batch["n"] > 0)
    if fitted.any():
        own = batch.take(fitted).updated(status=np.full(fitted.sum(), status.OK))
        saved = fit_by_moments(request.kind.model, own, Alone(), False, _each_value)
        found = COVARIANCE.find(request.take(fitted), replace(own, arrays=saved | own.arrays))
        sides[fitted], error[fitted] = found.sides, found.error
    return Bounds(sides, error)


L_MOMENTS = Interval("l-moments", _bounds, gives_error=True)
