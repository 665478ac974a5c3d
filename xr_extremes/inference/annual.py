"""The distribution of annual maxima that a peaks fit implies."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.inference.fitted import Fitted, described, single_curve
from xr_extremes.models.table import MODELS, model_of
from xr_extremes.schema import Settings, labelled, result_order


def _convert(settings: Settings, arrays: Arrays) -> Arrays:
    curve = single_curve(settings, arrays)
    return {
        "location": settings.sign * curve.at(np.log(curve.rate)[:, None])[:, 0],
        "scale": curve.scale * curve.rate**curve.shape,
        "shape": curve.shape,
        "rate": np.where(curve.rate == 0, 0.0, 1.0),
    }


def annual_gev(fit: Fitted) -> xr.Dataset:
    """The equivalent fit of annual maxima, without a sample."""
    if fit.model.annual_equivalent is None or fit.settings.combined or fit.settings.trend:
        able = dict.fromkeys(model.name for model in MODELS if model.annual_equivalent)
        raise ValueError(
            f"Only a fit of {' or '.join(able)} to peaks, without a trend and with its sectors "
            f"uncombined, has an annual GEV; this is {fit.settings.dist!r}."
        )
    settings = replace(
        fit.settings, sampling="blocks", borrowed=0, dist=fit.model.annual_equivalent
    )
    inputs = fit.parameters()
    outputs: Outputs = {role: ({}, float) for role in ("location", "scale", "shape", "rate")}
    found = map_cells(partial(_convert, fit.settings), inputs, outputs)
    found |= {n: fit.dataset.variables[n] for n in ("power", "n", "status") if n in fit.dataset}
    variables = described(model_of(settings), found, fit.source_attrs)
    return labelled("fit", settings, {n: result_order(v) for n, v in variables.items()}, fit.coords)
