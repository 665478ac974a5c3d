"""Fit a model to every cell of a record or a sample."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells, per_cell
from xr_extremes.inference.clusters import warn_of_clusters
from xr_extremes.inference.estimation import estimate, estimator_extra, sample_rate, working_sample
from xr_extremes.inference.fit_options import choose_model, model_settings, read_trend
from xr_extremes.inference.fitted import Fitted, described
from xr_extremes.inference.integrity import unspread, with_checked_sample
from xr_extremes.inference.intervals.parameters import standard_errors
from xr_extremes.inference.statuses import report
from xr_extremes.inference.trend import add_trend
from xr_extremes.kernels import status
from xr_extremes.models.model import Model
from xr_extremes.models.table import model_of
from xr_extremes.record.calendar_blocks import covered
from xr_extremes.sampling.parent_shape import parent_weibull_shape
from xr_extremes.sampling.table import SAMPLERS, check_options, split_record
from xr_extremes.schema import (
    BLOCK,
    SAMPLE_DIMS,
    SAMPLE_VARIABLES,
    Settings,
    kind_of,
    labelled,
    result_order,
    sample_settings,
)


def _lacks_values(settings: Settings, arrays: Arrays) -> np.ndarray:
    """Where an empty sample deserves a warning. A masked cell and an unvisited sector do not."""
    has_data = np.asarray((arrays["coverage"] > 0).any(axis=-1))
    if settings.sectors:
        return has_data & ~covered(arrays["coverage"], settings.min_coverage).any(axis=-1)
    return has_data


def _fit_cells(
    settings: Settings, warns: bool, warns_of_tails: bool, arrays: Arrays
) -> Mapping[str, Any]:
    ordered = working_sample(settings, arrays)
    ordered.sort()
    model, tail = model_of(settings), {}
    if model.depth:
        k = np.count_nonzero(~np.isnan(ordered), axis=1) + 1
        arrays = arrays | (tail := {"depth": model.depth(settings.method, arrays["steps"], k)})
    found = estimate(
        settings,
        ordered,
        arrays.get("shape", np.nan),
        estimator_extra(settings, arrays, ordered[:, 0]),
    )
    if settings.power:
        edge = arrays["threshold"][:, None] if "threshold" in arrays else arrays["value"]
        negative, positive = (
            (side * arrays["value"] > 0).any(axis=1) | (side * edge > 0).any(axis=1)
            for side in (-1, 1)
        )
        found.fail(np.asarray(negative & positive), status.WRONG_SIGN)
    if (empty := found.status == status.NO_DATA).any():
        found.status[empty & _lacks_values(settings, arrays)] = status.TOO_FEW_VALUES
    for name in {"shape", "power"} & set(arrays):
        found.fail(~np.isfinite(arrays[name]), status.MISSING_INPUT)
    if model.logarithmic:
        found.status[negative := settings.sign * arrays["threshold"] <= 0] = status.WRONG_SIGN
        found.fail(np.asarray(negative), status.WRONG_SIGN)
    if warns_of_tails and "steps" in arrays:
        warn_of_clusters(settings, arrays, np.where(found.status == status.OK, found.n, np.nan))
    if settings.threshold_rule == "given":
        found.fail(np.isnan(arrays["threshold"]), status.MISSING_INPUT)
    if warns:
        report(found.status, settings, counted=False)
    location, rate = settings.sign * found.location, sample_rate(settings, arrays, found.n)
    return found._asdict() | tail | {"location": location, "rate": rate}


def _sample_and_power(
    data: xr.Dataset | xr.DataArray, model: Model, power: Any, options: dict[str, Any]
) -> tuple[xr.Dataset, xr.Variable | None]:
    if isinstance(data, xr.DataArray) or kind_of(data) == "record":
        check_options(model.sampling, options)
        record, options = split_record(data, options)
        sample = SAMPLERS[model.sampling](record, **options)
        if isinstance(power, str):
            return sample, parent_weibull_shape(record, options.get("months"))
    elif options:
        raise ValueError(
            f"{next(iter(options))}= does not apply to a sample that is already taken. If it is a "
            f"sampling option, give it when sampling the record."
        )
    elif isinstance(power, str):
        raise ValueError("power='weibull' needs the whole record. Fit that, not a sample of it.")
    else:
        sample = with_checked_sample(unspread(data))
    if power is None:
        return sample, None
    given = per_cell("power", power, sample["coverage"].isel({BLOCK: 0}))
    if not is_lazy(given) and (given <= 0).any():
        raise ValueError("power= must be positive, such as 2 for dynamic pressure.")
    return sample, given


def _refuse_hopeless(sample: xr.Dataset, settings: Settings, model: Model) -> None:
    value, coverage = sample["value"], sample["coverage"]
    if BLOCK in value.dims and value.sizes[BLOCK] < model.fewest:
        raise ValueError(
            f"The record of {settings.subject} is too short: it has {value.sizes[BLOCK]} blocks, "
            f"and dist={model.name!r} needs {model.fewest} at the very least. Use a longer record."
        )
    if BLOCK not in value.dims and not is_lazy(value) and value.isnull().all() and coverage.any():
        cause = "the threshold lies beyond all data. Move it, or use rate= or quantile="
        raise ValueError(
            f"There are no peaks of {settings.subject} to fit: "
            f"{cause if settings.threshold_rule == 'given' else 'the record is too short'}."
        )


def _borrowed(lender: Fitted, settings: Settings, power: xr.Variable | None) -> tuple[Any, Any]:
    """The shape of another fit, and its standard error."""
    model, theirs, data = model_of(settings), lender.model, lender.dataset
    same_shape = (theirs.shape, theirs.logarithmic) == (model.shape, model.logarithmic)
    if not (same_shape and theirs.has_shape):
        raise ValueError(f"shape= must be a fit with the shape of {model.name!r}.")
    alike = (lender.settings.minima, lender.settings.power) == (settings.minima, settings.power)
    if alike and power is not None and power.ndim == 0 and not is_lazy(data["power"]):
        alike = not (abs(data["power"].variable - power) > 1e-9).any()
    if not alike:
        raise ValueError(
            "shape= is a fit with another minima= or power=, so its shape means something else. "
            "Make both fits with the same options."
        )
    # A shape that the lender itself held fixed has no error of its own.
    errors = standard_errors(lender, 0) if "value" in data else data[[]]
    return data[model.shape], errors.get(model.shape, data.get("shape_error", 0.0))


def fit(
    data: xr.Dataset | xr.DataArray,
    dist: str | None = None,
    *,
    method: str | None = None,
    shape: Any = None,
    power: Any = None,
    fallback: str | None = None,
    trend: Any = None,
    covariate: Any = None,
    **options: Any,
) -> xr.Dataset:
    """Fit `dist`; `options` are for sampling."""
    model = choose_model(data, dist, method, options)
    chosen = model_settings(model, method, shape, power, fallback)
    trend = read_trend(model, chosen, trend, covariate)
    sample, powers = _sample_and_power(data, model, power, options)
    settings = replace(sample_settings(sample), **chosen)
    _refuse_hopeless(sample, settings, model)
    given = {} if powers is None else {"power": powers}
    if shape is not None:
        lanes = sample["value"].isel(dict.fromkeys(SAMPLE_DIMS, 0), missing_dims="ignore")
        if isinstance(shape, xr.Dataset):
            if trend:
                raise ValueError("A borrowed shape does not go with trend=. Give shape= a number.")
            shape, error = _borrowed(Fitted.of(shape), settings, powers)
            given["shape_error"] = per_cell("shape", error, lanes)
            settings = replace(settings, borrowed=1)
        given["shape"] = per_cell("shape", shape, lanes)
    if not trend:
        return fit_sample(sample, settings, given)
    return add_trend(fit_sample(sample, settings, given, quiet=True), trend, covariate)


def fit_sample(
    sample: xr.Dataset, settings: Settings, given: dict[str, xr.Variable], *, quiet: bool = False
) -> xr.Dataset:
    """Fit the model of `settings`, with any shape or power `given`."""
    model = model_of(settings)
    kept = {name: sample.variables[name] for name in SAMPLE_VARIABLES if name in sample}
    inputs = {name: kept[name] for name in kept if name not in ("time", "year_index")} | given
    lazy = any(map(is_lazy, inputs.values()))
    types = dict.fromkeys(["scale", "shape", "rate"], "f8") | {"n": "i4", "status": "i1"}
    types |= {} if model.over_threshold else {"location": "f8"}
    types |= {"nll": "f8"} if settings.method == "mle" else {}
    types |= {"depth": "f8"} if model.depth else {}
    outputs: Outputs = {name: ({}, dtype) for name, dtype in types.items()}
    found = map_cells(
        partial(_fit_cells, settings, lazy and not quiet, not quiet), inputs, outputs, SAMPLE_DIMS
    )
    if not (lazy or quiet):
        report(found["status"].values, settings)
    if settings.borrowed:
        found["shape_error"] = xr.zeros_like(found["shape"]) + given["shape_error"]
    if settings.power:
        found["power"] = given["power"] * xr.ones_like(kept["coverage"].isel({BLOCK: 0}))
    variables = described(model, found, kept["value"].attrs) | kept
    ordered = {name: result_order(variable) for name, variable in variables.items()}
    return labelled("fit", settings, ordered, sample.coords)
