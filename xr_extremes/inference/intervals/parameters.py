"""Intervals and standard errors of the parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from xr_extremes.inference.intervals.request import REPLICATES, Interval, Request, check_request
from xr_extremes.inference.intervals.run import (
    BOUNDS,
    TARGET,
    Found,
    choose_interval,
    offered_intervals,
    run_interval,
    with_estimate,
)
from xr_extremes.inference.intervals.target import Parameters
from xr_extremes.kernels.fitting.newton import SCALE
from xr_extremes.schema import BOUND, only, result_order

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted


def _target(fit: Fitted) -> Parameters:
    return Parameters(fit.kind.parameter_names(), fit.kind.location_terms())


def _by_name(fit: Fitted, by_target: xr.Variable) -> dict[str, xr.Variable]:
    """The entries of the estimated parameters."""
    names = fit.kind.parameter_names()
    return {name: by_target.isel({TARGET: names.index(name)}) for name in fit.kind.estimated()}


def _dataset(
    fit: Fitted, by_name: dict[str, xr.Variable], found: Found, interval: Interval
) -> xr.Dataset:
    variables = {name: result_order(variable) for name, variable in by_name.items()}
    for name, variable in variables.items():
        variable.attrs = only(fit.dataset[name].attrs, "long_name", "units", "grid_mapping")
    if interval.resamples:  # every model estimates its scale
        variables["failed_refits"] = result_order(found.failed.isel({TARGET: SCALE}))
    return xr.Dataset(variables, fit.coords, fit.settings.attrs() | {"interval": interval.name})


def parameter_intervals(
    fit: Fitted, ci: float, interval: str | None, seed: int, replicates: int | None
) -> xr.Dataset:
    """Each estimated parameter along `bound`."""
    check_request(ci, seed, replicates)
    fit.reserve(BOUND)
    request = Request(fit.kind, _target(fit), ci, seed, replicates or REPLICATES)
    chosen = choose_interval(fit, interval, request.target, replicates)
    found = run_interval(fit, chosen, request)
    by_name = {
        name: with_estimate(fit.variable(name), sides)
        for name, sides in _by_name(fit, found.sides).items()
    }
    return _dataset(fit, by_name, found, chosen).assign_coords({BOUND: BOUNDS}).assign_attrs(ci=ci)


def interval_with_errors(fit: Fitted) -> Interval:
    """The interval that gives standard errors: by a formula if there is one, else by resampling."""
    able = [interval for interval in offered_intervals(fit, _target(fit)) if interval.gives_error]
    return min(able, key=lambda interval: interval.resamples)


def standard_errors(fit: Fitted, seed: int) -> xr.Dataset:
    """The standard error of each estimated parameter."""
    request, interval = Request(fit.kind, _target(fit), seed=seed), interval_with_errors(fit)
    check_request(request.ci, seed, None)
    found = run_interval(fit, interval, request)
    return _dataset(fit, _by_name(fit, found.error), found, interval)
