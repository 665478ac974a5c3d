"""Fits whose location and scale change with time or a covariate (Coles 2001, chapters 6 and 7)."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells, matched
from xr_extremes.inference.fitted import Fitted, described, single_curve, trend_terms
from xr_extremes.inference.statuses import report
from xr_extremes.inference.working_scale import to_working
from xr_extremes.kernels import status
from xr_extremes.kernels.fitting import trend
from xr_extremes.kernels.fitting.profile import CONSTRAINT
from xr_extremes.models.table import model_of
from xr_extremes.record.calendar_blocks import parse_freq, stored_season
from xr_extremes.record.read import masked_numbers, read_record
from xr_extremes.record.stamps import block_start_years, decimal_year, season_moments
from xr_extremes.schema import BLOCK, NODE, Settings, labelled, only, result_order

# In the order of the kernel's parameters, after the first three.
TERMS = ("mu_1", "mu_2", "sigma_1", "sigma_2")


def free_parameters(settings: Settings) -> int:
    """A bit for each parameter of the kernel that is estimated."""
    model = model_of(settings)
    free = [not model.over_threshold, True, model.has_shape and not settings.fixed_shape]
    free += [name in trend_terms(settings) for name in TERMS]
    return sum(bit << i for i, bit in enumerate(free))


def trend_points(
    settings: Settings, arrays: Arrays, origin: np.ndarray, location: np.ndarray, scale: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The kernel's standardised `x` and `extra`, and the span of t that it counts as 1."""
    x, t = to_working(settings, arrays, arrays["value"]), arrays["trend_at"]
    density = weight = np.where(np.isnan(x), 0.0, 1.0)
    if "trend_nodes" in arrays:  # a Poisson process: integrate the threshold over observed time
        nodes = arrays["trend_nodes"].reshape(len(x), -1)
        exposure = np.nan_to_num(arrays["coverage"]).repeat(2, axis=1).astype(float)
        exposure *= arrays["years"][:, None] / exposure.sum(axis=1, keepdims=True)
        threshold = to_working(settings, arrays, arrays["threshold"])[:, None] + 0 * exposure
        x, t = np.hstack([x, threshold]), np.hstack([t, nodes])
        density, weight = np.hstack([density, 0 * exposure]), np.hstack([0 * weight, exposure])
    used = (density + weight) > 0
    t = np.where(used, t - origin[:, None], 0.0)
    span = np.abs(t).max(axis=1)
    points = np.stack([t / span[:, None], density, weight], axis=-1).reshape(len(x), -1)
    x = np.where(used, (x - location[:, None]) / scale[:, None], 0.0)
    return (
        np.ascontiguousarray(x),
        np.ascontiguousarray(np.pad(points, ((0, 0), (CONSTRAINT, 0)))),
        span,
    )


def _fit_cells(steady: Settings, settings: Settings, warns: bool, arrays: Arrays) -> Arrays:
    start = single_curve(steady, arrays)
    location, scale, rate = start.location, start.scale, start.rate
    if start.model.over_threshold:
        location, scale = start.at(np.log(rate)[:, None])[:, 0], scale * rate**start.shape
        rate = np.ones(rate.shape)
    x, extra, span = trend_points(settings, arrays, arrays["trend_origin"], location, scale)
    theta, nll = np.zeros((len(x), trend.PARAMETERS)), np.empty(len(x))
    theta[:, 2] = start.shape
    work = np.empty((2 * trend.PARAMETERS + 2, trend.PARAMETERS))
    trend.maximise(x, extra, theta, free_parameters(settings), work, nll)
    few = arrays["n"] < start.model.fewest + 2 * len(trend_terms(settings))
    outcome = np.select(
        [arrays["status"] != status.OK, np.isnan(span), few, np.isnan(nll)],
        [arrays["status"], status.MISSING_INPUT, status.TOO_FEW_VALUES, status.NO_MAXIMUM],
    )
    if warns:
        report(outcome, settings, counted=False)
    theta[outcome != status.OK], nll[outcome != status.OK] = np.nan, np.nan
    sign = settings.sign
    units = np.stack([sign / span, sign / span**2, 1 / span, 1 / span**2]) * scale
    return dict(zip(TERMS, theta[:, 3:].T * units, strict=True)) | {
        "location": sign * (location + scale * theta[:, 0]),
        "scale": scale * np.exp(theta[:, 1]),
        "shape": theta[:, 2],
        "rate": rate,
        "nll": nll + arrays["n"] * np.log(scale),
        "status": outcome,
    }


def _block_means(covariate: Any, fit: Fitted, starts: np.ndarray) -> xr.Variable:
    if not isinstance(covariate, xr.DataArray):
        raise ValueError("covariate= must be a DataArray along time, such as a value a year.")
    record, settings = read_record(covariate), fit.settings
    if extra := set(covariate.dims) - {record.dim, *fit.dataset["coverage"].dims}:
        raise ValueError(f"covariate= has the dimensions {extra}, which the data lack. Select one.")
    covariate = matched("covariate", covariate, fit.dataset.drop_vars("time"))
    record = read_record(xr.DataArray(masked_numbers(covariate), covariate.coords))
    in_season = stored_season(settings.months)
    length = parse_freq(settings.freq, in_season)[0]
    month = np.searchsorted(record.axis.month_ticks, record.axis.clock, side="right") - 1
    month += round(12 * block_start_years(record.axis.month_labels[:1])[0])
    into = month[:, None] - np.rint(12 * starts)
    counted = (into >= 0) & (into < length)
    if record.axis.step_months <= 1:
        counted &= in_season[month % 12, None]
    elif record.axis.step_months == 12 > length:  # a value a year holds for each of its blocks
        counted = month[:, None] // 12 == np.rint(12 * starts) // 12
    inside = xr.Variable((record.dim, BLOCK), counted.astype(float))
    if not inside.any():
        raise ValueError("covariate= shares no time with the record. Check its dates.")
    total, count = (
        xr.dot(xr.DataArray(part), xr.DataArray(inside), dim=[record.dim]).variable
        for part in (record.values.fillna(0), record.values.notnull())
    )
    return total / count.where(count > 0)


def _at_events(arrays: Arrays) -> Arrays:
    index = np.nan_to_num(arrays["year_index"]).astype(int)
    return {"at": np.take_along_axis(arrays["by_block"], index, 1)}


def _positions(fit: Fitted, covariate: Any) -> dict[str, xr.Variable]:
    """The t of each sample value and, for peaks, of two nodes a year that integrate over it."""
    sample, settings = fit.sample(), fit.settings
    starts = block_start_years(fit.dataset[BLOCK].values)
    centre, spread = (
        xr.Variable(BLOCK, a) for a in season_moments(settings.freq, settings.months, starts)
    )
    if covariate is not None:
        centre, spread = _block_means(covariate, fit, starts), 0 * spread
    found = {"trend_origin": centre.mean(BLOCK), "trend_at": centre}
    if "year_index" not in sample:
        return found
    if covariate is None:
        decimal = partial(decimal_year, calendar=settings.calendar)
        at = xr.apply_ufunc(decimal, sample["time"], dask="parallelized", output_dtypes=[float])
    else:
        event = sample["value"].dims[-1]
        inputs = {"year_index": sample["year_index"], "by_block": centre}
        outputs: Outputs = {"at": ({str(event): fit.dataset.sizes[event]}, float)}
        at = map_cells(_at_events, inputs, outputs, fit.core)["at"]
    return found | {"trend_at": at, "trend_nodes": centre + spread * xr.Variable(NODE, [-1, 1])}


def add_trend(
    steady: xr.Dataset, degrees: str, covariate: Any, *, quiet: bool = False
) -> xr.Dataset:
    """Refit a maximum likelihood fit with a trend, starting from it."""
    fit = Fitted.of(steady)
    name = "" if covariate is None else str(getattr(covariate, "name", None) or "covariate")
    settings = replace(fit.settings, trend=degrees, covariate=name)
    positions = _positions(fit, covariate)
    inputs = fit.inputs() | positions
    lazy = any(map(is_lazy, inputs.values()))
    roles = ["location", "scale", "shape", "rate", "nll", *trend_terms(settings)]
    outputs: Outputs = {role: ({}, "f8") for role in roles} | {"status": ({}, "i1")}
    refit = partial(_fit_cells, fit.settings, settings, lazy and not quiet)
    found = map_cells(refit, inputs, outputs, fit.core)
    if not (lazy or quiet):
        report(found["status"].values, settings)
    variables = described(model_of(settings), found | only(inputs, "n", "power"), fit.source_attrs)
    per = name or "year"
    for term in trend_terms(settings):
        text = f"change of {term[:-2]} per {per}{' squared' * term.endswith('2')} from trend_origin"
        attrs = {"long_name": text, **only(fit.source_attrs, "grid_mapping")}
        variables[term] = xr.Variable(found[term].dims, found[term].data, attrs)
    # Every variable spans the cells, as `.rio.clip` requires.
    cells = steady["coverage"].variable.isel({BLOCK: 0})
    for key, position in positions.items():
        position = (xr.zeros_like(cells, float) + position).transpose(*cells.dims, ...)
        variables[key] = xr.Variable(position.dims, position.data, {"long_name": per})
    variables = {k: result_order(v) for k, v in (variables | fit.sample()).items()}
    return labelled("fit", settings, variables, steady.coords)
