"""The interval of a single cell's fit by L-moments, as a regional fit would give it without others.

The bootstrap cannot draw a value above the record, and so is far too narrow for a skewed family.
This takes the errors of the L-moments from an ideal sample of the fitted distribution instead.
"""

from dataclasses import replace

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.intervals.covariance import COVARIANCE
from xr_extremes.inference.intervals.request import Bounds, Interval, Request
from xr_extremes.inference.regional.by_moments import fit_by_moments
from xr_extremes.inference.regional.sharing import Alone
from xr_extremes.kernels import status


def _bounds(request: Request, batch: Batch) -> Bounds:
    shape = (len(batch["status"]), request.target.size)
    sides, error = np.full((*shape, 2), np.nan), np.full(shape, np.nan)
    # A cell that is always dry has a good status, and no values to fit.
    if (fitted := (batch["status"] == status.OK) & (batch["n"] > 0)).any():
        own = batch.take(fitted)
        saved = fit_by_moments(request.kind.model, own, Alone(), parallel=False)
        found = COVARIANCE.find(request, replace(own, arrays=saved | own.arrays))
        sides[fitted], error[fitted] = found.sides, found.error
    return Bounds(sides, error)


L_MOMENTS = Interval("l-moments", _bounds, gives_error=True)
