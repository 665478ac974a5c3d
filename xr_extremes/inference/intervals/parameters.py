"""Intervals and standard errors of the parameters."""

from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.bootstrap import bootstrap
from xr_extremes.inference.intervals.likelihood import delta_errors
from xr_extremes.inference.intervals.request import Request, check_request
from xr_extremes.inference.intervals.table import (
    BOUNDS,
    INTERVALS,
    TARGET,
    Interval,
    available,
    choose_interval,
    run_interval,
    with_estimate,
)
from xr_extremes.inference.trend import TERMS, free_parameters
from xr_extremes.schema import BOUND, only, refuse_taken, result_order


def _estimated(fit: Fitted) -> dict[str, int]:
    """The name of each estimated parameter, and its place among the targets."""
    if fit.settings.combined:
        return {"mu": 0, "sigma": 1}
    model, free = fit.model, free_parameters(fit.settings)
    names = [model.location, model.scale, model.shape, *TERMS]
    return {name: i for i, name in enumerate(names) if free >> i & 1}


def _run(fit: Fitted, interval: Interval, request: Request, **more: Any) -> dict[str, xr.Variable]:
    inputs = fit.inputs()
    inputs |= {"at": inputs["trend_origin"]} if fit.settings.trend else {}
    return run_interval(fit, interval, request, inputs, **more)


def _dataset(
    fit: Fitted, by_name: dict[str, xr.Variable], failed: xr.Variable, name: str
) -> xr.Dataset:
    variables = {key: result_order(variable) for key, variable in by_name.items()}
    for key, variable in variables.items():
        variable.attrs = only(fit.dataset[key].attrs, "long_name", "units", "grid_mapping")
    if name == "bootstrap":
        variables["failed_refits"] = result_order(failed.isel({TARGET: 1}))
    return xr.Dataset(variables, fit.coords, fit.settings.attrs() | {"interval": name})


def parameter_intervals(
    fit: Fitted, ci: float, interval: Any, seed: int, replicates: Any
) -> xr.Dataset:
    """Each estimated parameter along `bound`."""
    check_request(ci, seed, replicates)
    refuse_taken([BOUND], fit.coords, fit.dataset.dims)
    name = choose_interval(fit, interval, False, replicates)
    found = _run(
        fit, INTERVALS[name], Request(fit.settings, ci, np.empty(0), seed, replicates or 1000)
    )
    by_name = {}
    for key, place in _estimated(fit).items():
        bounds = found["bounds"].isel({TARGET: place})
        if fit.settings.minima and key.startswith("mu"):
            bounds = -bounds.isel({BOUND: slice(None, None, -1)})
        by_name[key] = with_estimate(fit.variable(key), bounds)
    return (
        _dataset(fit, by_name, found["failed"], name)
        .assign_coords({BOUND: BOUNDS})
        .assign_attrs(ci=ci)
    )


def _from_curvature(request: Request, arrays: Arrays) -> Arrays:
    error = delta_errors(request, arrays)[1]
    return {"error": error, "bounds": np.zeros((*error.shape, 2))}


def errors_of(fit: Fitted, request: Request) -> tuple[str, dict[str, xr.Variable]]:
    """The standard `error` of each target: from the information if there is one, else resampled."""
    name = "delta" if "delta" in available(fit, False) else "bootstrap"
    return name, _run(fit, _from_curvature if name == "delta" else bootstrap, request, error=float)


def standard_errors(fit: Fitted, seed: int) -> xr.Dataset:
    """The standard error of each estimated parameter."""
    check_request(0.95, seed, None)
    name, found = errors_of(fit, Request(fit.settings, 0.95, np.empty(0), seed))
    by_name = {key: found["error"].isel({TARGET: i}) for key, i in _estimated(fit).items()}
    return _dataset(fit, by_name, found["failed"], name)
