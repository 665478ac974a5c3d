"""Fit a model to every cell of a record or a sample."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells, per_cell
from xr_extremes.errors import choose
from xr_extremes.inference.estimation import estimate
from xr_extremes.inference.fitted import described
from xr_extremes.inference.statuses import report
from xr_extremes.kernels import status
from xr_extremes.models.model import Model
from xr_extremes.models.table import MODELS, models_named
from xr_extremes.sampling.calendar_blocks import blocks_per_year
from xr_extremes.sampling.table import take_sample
from xr_extremes.schema import BLOCK, Settings, kind_of, labelled, settings_of


def _model_settings(model: Model, method: Any, shape: Any, fallback: Any) -> dict[str, Any]:
    context = f" for dist={model.name!r}"
    method = choose("method", method or next(iter(model.estimators)), model.estimators, context)
    if shape is not None and not model.has_shape:
        raise ValueError(f"shape= does not apply{context}, whose shape is set. Leave it out.")
    if fallback is not None:
        if method != "mle":
            raise ValueError(f"fallback= stands in for method='mle', not {method!r}. Leave it out.")
        choose("fallback", fallback, (name for name in model.estimators if name != "mle"), context)
    return {
        "dist": model.name,
        "method": method,
        "fixed_shape": int(shape is not None),
        "fallback": fallback or "",
    }


def _fit_cells(settings: Settings, lazy: bool, arrays: Arrays) -> Mapping[str, Any]:
    ordered = np.multiply(arrays["value"], settings.sign, dtype=float, order="C")
    ordered.sort()
    found = estimate(settings, ordered, arrays.get("shape", np.nan))
    if settings.fixed_shape:
        found.fail(~np.isfinite(arrays["shape"]), status.MISSING_INPUT)
    if (empty := found.status == status.NO_DATA).any():
        # Data in blocks that are all too incomplete deserve a warning; a masked cell does not.
        found.status[empty & (arrays["coverage"] > 0).any(axis=-1)] = status.TOO_FEW_VALUES
    if lazy:
        report(found.status, settings, counted=False)
    rate = blocks_per_year(settings.freq, settings.months)
    return found._asdict() | {"location": settings.sign * found.location, "rate": rate}


def _sample_of(
    data: xr.Dataset | xr.DataArray, model: Model, options: dict[str, Any]
) -> xr.Dataset:
    if isinstance(data, xr.DataArray) or kind_of(data) == "record":
        return take_sample(data, model.sampling, options.pop("var", None), options)
    if options:
        raise ValueError(
            f"{next(iter(options))}= does not apply to a sample that is already taken. If it is a "
            f"sampling option, give it when sampling the record."
        )
    return data[["value", "time", "coverage"]]


def fit(
    data: xr.Dataset | xr.DataArray,
    dist: str | None = None,
    *,
    method: str | None = None,
    shape: Any = None,
    fallback: str | None = None,
    **options: Any,
) -> xr.Dataset:
    """Fit `dist`; `options` are for sampling."""
    model = MODELS[0] if dist is None else models_named(dist)[0]
    chosen = _model_settings(model, method, shape, fallback)
    sample = _sample_of(data, model, options)
    settings = replace(settings_of(sample), **chosen)
    if sample.sizes.get(BLOCK, 1) < model.fewest:
        raise ValueError(
            f"The record of {settings.subject} is too short: it has {sample.sizes.get(BLOCK, 1)} "
            f"blocks, and dist={model.name!r} needs {model.fewest} at the very least. Use a longer "
            f"record."
        )
    inputs = {name: sample.variables[name] for name in ("value", "coverage")}
    if shape is not None:
        inputs["shape"] = per_cell("shape", shape, sample["value"].isel({BLOCK: 0}))
    lazy = any(map(is_lazy, inputs.values()))
    types = dict.fromkeys(["location", "scale", "shape", "rate"], "f8") | {
        "n": "i4",
        "status": "i1",
    }
    types |= {"nll": "f8"} if settings.method == "mle" else {}
    outputs: Outputs = {name: ({}, dtype) for name, dtype in types.items()}
    found = map_cells(partial(_fit_cells, settings, lazy), inputs, outputs, [BLOCK])
    if not lazy:
        report(found["status"].values, settings)
    variables = described(model, found, sample["value"].attrs)
    variables |= {name: sample.variables[name] for name in ("value", "time", "coverage")}
    return labelled("fit", settings, variables, sample.coords)
