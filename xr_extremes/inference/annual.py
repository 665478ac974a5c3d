"""The distribution of annual maxima that a peaks fit implies."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Kind, Use
from xr_extremes.inference.kinds.stationary import Stationary
from xr_extremes.inference.variables import described, outputs_for
from xr_extremes.models.table import MODELS
from xr_extremes.schema import labelled, only

# A GEV has no room for an extremal index that rises; it gets that of the 100-year level.
_HELD_AT = 0.01


def _convert(kind: Kind, batch: Batch) -> Arrays:
    curve = kind.lane_curve(batch).with_index_held(_HELD_AT)
    location, scale = curve.annual()
    return {
        "location": kind.settings.sign * location,
        "scale": scale,
        "shape": curve.shape,
        "rate": np.where(curve.rate == 0, 0.0, 1.0),
    }


def annual_gev(fit: Fitted) -> xr.Dataset:
    """The equivalent fit of annual maxima, without a sample."""
    fit.kind.require(Use.ANNUAL)
    if fit.model.annual_equivalent is None:
        able = dict.fromkeys(model.name for model in MODELS if model.annual_equivalent)
        raise ValueError(
            f"Only a fit of {' or '.join(able)} to peaks has an annual GEV; this is "
            f"{fit.settings.dist!r}."
        )
    # It keeps neither a sample nor errors, so all that marks where these came from goes.
    plain = replace(fit.settings, borrowed=0, regional="", interpolated=0, index_of_level=0)
    settings = replace(plain, sampling="blocks", dist=fit.model.annual_equivalent)
    declared, inputs = Stationary(settings).variables(), fit.parameters()
    outputs = outputs_for(declared, ["location", "scale", "shape", "rate"])
    found = fit.map(partial(_convert, fit.kind), inputs, outputs)
    found |= only(inputs | fit.details(), "power", "n", "status")
    return labelled("fit", settings, described(declared, found, fit.source_attrs), fit.coords)
