"""Smooth and combine the sectors of a fit."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells, per_cell
from xr_extremes.inference.fitted import Fitted, described, single_curve
from xr_extremes.inference.sector_curves import Combined, present_rate, smoothed
from xr_extremes.inference.sector_factor import sector_factor
from xr_extremes.inference.statuses import report
from xr_extremes.kernels import status
from xr_extremes.models.table import MODELS, model_of
from xr_extremes.schema import (
    PER_SECTOR,
    SAMPLE_VARIABLES,
    SECTOR,
    Settings,
    labelled,
    result_order,
)


def _need_sectors(fit: Fitted, action: str) -> None:
    if fit.settings.trend:
        raise ValueError(f"A fit with a trend has no fixed sectors to {action}. Fit without one.")
    if SECTOR not in fit.dataset.dims or fit.settings.combined:
        raise ValueError(
            f"The fit of {fit.settings.subject} has no separate sectors to {action}. Fit with "
            f"direction=, and smooth before you combine."
        )


def sector_neighbours(fit: Fitted) -> np.ndarray:
    """For each sector, the positions of the two beside it."""
    centres = np.atleast_1d(fit.dataset[SECTOR].values) % 360
    order = np.argsort(centres)
    if centres.size < 3 or not np.allclose(np.diff(centres[order]), 360 / centres.size):
        raise ValueError(
            f"Smoothing needs three or more equal sectors all round the circle, and the fit has "
            f"{centres.tolist()}. Select or drop sectors after the intervals are made."
        )
    rank = np.argsort(order)
    return np.array([order[rank - 1], order[(rank + 1) % centres.size]])


def _smooth(settings: Settings, line: Settings, neighbours: np.ndarray, arrays: Arrays) -> Arrays:
    curve = smoothed(single_curve(settings, arrays), model_of(line), neighbours)
    # A sector with under one peak in ten years has no level to draw a line through.
    lost = ~curve.is_fitted & ~np.isnan(arrays["scale"])
    outcome = np.where(
        lost, status.TOO_FEW_VALUES, np.nan_to_num(arrays["status"], nan=status.NO_DATA)
    )
    return vars(curve) | {"location": settings.sign * curve.location, "status": outcome}


def smooth_sectors(fit: Fitted) -> xr.Dataset:
    """Replace each sector's model by a line through levels that are smoothed round the circle."""
    _need_sectors(fit, "smooth")
    if fit.model.logarithmic or fit.settings.borrowed:
        raise ValueError(
            "Smoothing does not apply to logarithmic tails or a borrowed shape. Use 'gw'."
        )
    if fit.settings.smoothed_from:
        raise ValueError("These sectors are smoothed already. Smooth the original fit, once.")
    settings = replace(fit.settings, dist=fit.model.line, smoothed_from=fit.settings.dist)
    model, inputs = model_of(settings), fit.parameters()
    roles = ["scale", "shape", "rate"] + ([] if model.over_threshold else ["location"])
    sizes = {SECTOR: fit.dataset.sizes[SECTOR]}
    outputs: Outputs = dict.fromkeys(roles, (sizes, "f8")) | {"status": (sizes, "i1")}
    smooth = partial(_smooth, fit.settings, settings, sector_neighbours(fit))
    found = map_cells(smooth, inputs | {"status": fit.variable("status")}, outputs, [SECTOR])
    found |= {role: inputs[role] for role in {"power"} & set(inputs)}
    kept = {
        n: v for n, v in fit.dataset.variables.items() if n in ("n", "depth", *SAMPLE_VARIABLES)
    }
    if settings.fixed_shape:
        kept["given_shape"] = inputs["shape"]
    variables = described(model, found, fit.source_attrs) | kept
    ordered = {name: result_order(variable) for name, variable in variables.items()}
    return labelled("fit", settings, ordered, fit.dataset.coords)


def _combine(settings: Settings, lazy: bool, arrays: Arrays) -> Arrays:
    outcomes = np.nan_to_num(arrays["status"], nan=status.NO_DATA)
    n = np.nan_to_num(arrays.get("n", np.ones(outcomes.shape)))
    rate = present_rate(arrays["rate"], outcomes, n)
    combined = Combined(single_curve(settings, arrays | {"rate": rate}), arrays["factor"], True)
    location, scale = combined.line()
    outcome = np.select(
        [(outcomes == status.NO_DATA).all(axis=1), np.isnan(arrays["factor"]), ~combined.is_fitted],
        [status.NO_DATA, status.MISSING_INPUT, status.SECTOR_UNFITTED],
        np.where((outcomes == status.FALLBACK_USED).any(axis=1), status.FALLBACK_USED, status.OK),
    )
    if lazy:
        report(outcome, settings, counted=False)
    line = {"location": settings.sign * location, "scale": scale, "factor": arrays["factor"]}
    return line | {"status": outcome, "rate": rate}


def combine_sectors(fit: Fitted, factor: Any = 1.0, exact: bool = True) -> xr.Dataset:
    """The fit for all directions together."""
    _need_sectors(fit, "combine")
    if isinstance(factor, str) and factor == "estimate":
        factor = sector_factor(fit.dataset)
    factors = per_cell("factor", factor, fit.dataset["status"].isel({SECTOR: 0}))
    if not is_lazy(factors) and (factors < 1).any():
        raise ValueError("factor= is the number of sectors that a storm tops: 1 or more.")
    settings = replace(
        fit.settings, combined="product" if exact else "line", sectors=fit.dataset.sizes[SECTOR]
    )
    own = {name: data.variable for name, data in fit.dataset.data_vars.items()}
    inputs = (
        fit.parameters() | {"factor": factors} | {k: own[k] for k in ("status", "n") if k in own}
    )
    lazy = any(map(is_lazy, inputs.values()))
    outputs: Outputs = {role: ({}, "f8") for role in ("location", "scale", "factor")} | {
        "status": ({}, "i1"),
        "rate": ({SECTOR: fit.dataset.sizes[SECTOR]}, "f8"),
    }
    found = map_cells(partial(_combine, settings, lazy), inputs, outputs, [SECTOR])
    if not lazy:
        report(found["status"].values, settings)
    own["rate"] = xr.Variable(found["rate"].dims, found.pop("rate").data, own["rate"].attrs)
    found |= {"power": own.pop("power")} if settings.power else {}
    own.pop("settings_id", None)
    variables = described(MODELS[0], found, fit.source_attrs) | {
        name if name in (*SAMPLE_VARIABLES, "given_shape") else f"{PER_SECTOR}{name}": result_order(
            v
        )
        for name, v in own.items()
    }
    return labelled("fit", settings, variables, fit.dataset.coords)
