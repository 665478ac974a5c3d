"""Which intervals a fit has, and running one over its cells."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells
from xr_extremes.errors import choose
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.bootstrap import bootstrap
from xr_extremes.inference.intervals.closed import exact, kite
from xr_extremes.inference.intervals.likelihood import delta, log_delta, profile
from xr_extremes.inference.intervals.request import Request
from xr_extremes.inference.sectors import sector_neighbours
from xr_extremes.inference.working_scale import to_data
from xr_extremes.kernels import status
from xr_extremes.schema import BOUND, SECTOR
from xr_extremes.warning import IntervalWarning, warn

Interval = Callable[[Request, Arrays], Arrays]

INTERVALS: dict[str, Interval] = {
    "exact": exact,
    "log-delta": log_delta,
    "calibrated": partial(profile, calibrated=True),
    "profile": profile,
    "bootstrap": bootstrap,
    "delta": delta,
    "kite": kite,
}
BOUNDS = ["estimate", "lower", "upper"]
TARGET = "interval_target"
_MANY_FAILED = 0.1


def available(fit: Fitted, for_levels: bool) -> list[str]:
    """The intervals of a fit, the default first."""
    model, settings = fit.model, fit.settings
    if settings.smoothed_from or settings.combined:
        if settings.borrowed:
            raise ValueError(
                "No interval carries a borrowed shape's error across combined sectors."
            )
        return ["bootstrap"]
    if settings.trend:
        return ["profile", "delta"]
    by_likelihood = settings.method == "mle" and model.likelihood is not None
    by_curvature = by_likelihood or settings.method in model.covariances
    on_top, own_shape = settings.sampling == "top", not settings.borrowed
    if not (own_shape or by_curvature):
        raise ValueError("An interval with a borrowed shape needs method='mle' or 'hill'.")
    offered = {
        "exact": for_levels and model.standard_sample is not None,
        "log-delta": for_levels
        and by_curvature
        and model.over_threshold
        and (on_top or not own_shape),
        "calibrated": for_levels and by_likelihood and own_shape and not on_top,
        "profile": by_likelihood and own_shape,
        "bootstrap": own_shape and (for_levels or not on_top or not by_curvature),
        "delta": by_curvature,
        "kite": for_levels and model.kite_variance is not None,
    }
    return [name for name in INTERVALS if offered[name]]


def choose_interval(fit: Fitted, interval: Any, for_levels: bool, replicates: Any) -> str:
    """The interval asked for, or the default."""
    names, settings = available(fit, for_levels), fit.settings
    context = f" for this fit ({settings.dist} by {settings.method})"
    name = names[0] if interval is None else choose("interval", interval, names, context)
    if replicates is not None and name != "bootstrap":
        raise ValueError(f"replicates= applies to interval='bootstrap', not {name!r}.")
    return name


def _report(request: Request, shaky: int, counted: bool) -> None:
    subject = request.settings.subject
    if shaky:
        warn(
            IntervalWarning,
            f"For {shaky if counted else 'some'} results of {subject}, over {_MANY_FAILED:.0%} of "
            f"the bootstrap refits failed, so the interval is too narrow; where over half did it "
            f"is NaN. Use another interval=, or method='pwm'.",
        )


def _run(interval: Interval, request: Request, lazy: bool, arrays: Arrays) -> Arrays:
    settings, found = request.settings, interval(request, arrays)
    found.setdefault("failed", np.zeros(found["bounds"].shape[:-1], int))
    if settings.fallback and interval is not bootstrap:
        # Their likelihood has no maximum to go by.
        cells = arrays["status"] == status.FALLBACK_USED
        other = replace(request, settings=replace(settings, method=settings.fallback, fallback=""))
        if cells.any():
            again = bootstrap(other, {name: array[cells] for name, array in arrays.items()})
            for name, array in found.items():
                array[cells] = again[name]
    if request.rates.size:
        found["bounds"] = to_data(settings, arrays, found["bounds"])[..., :: int(settings.sign)]
    if lazy:
        _report(request, (found["failed"] > _MANY_FAILED * request.replicates).sum(), False)
    return found


def run_interval(
    fit: Fitted, interval: Interval, request: Request, inputs: dict[str, xr.Variable], **more: Any
) -> dict[str, xr.Variable]:
    """Apply `interval` to every cell: `bounds` (..., target, side), `failed` and any `more`."""
    settings, core = fit.settings, fit.core
    sizes = {TARGET: request.rates.size or 3 + 4 * bool(settings.trend)}
    if settings.smoothed_from:
        request = replace(request, neighbours=sector_neighbours(fit))
        if not settings.combined:
            core, sizes = [SECTOR, *core], {SECTOR: fit.dataset.sizes[SECTOR], **sizes}
    outputs: Outputs = {"bounds": (sizes | {BOUND: 2}, float), "failed": (sizes, int)} | {
        name: (sizes, dtype) for name, dtype in more.items()
    }
    inputs = {name: data for name, data in inputs.items() if name != "time"}
    lazy = any(map(is_lazy, inputs.values()))
    values = math.prod(inputs["value"].sizes.get(dim, 1) for dim in core)
    batch = max(2**23 // (values * request.replicates), 1) if interval is bootstrap else None
    found = map_cells(partial(_run, interval, request, lazy), inputs, outputs, core, batch)
    if not lazy:
        shaky = (found["failed"].values > _MANY_FAILED * request.replicates).any(axis=-1).sum()
        _report(request, shaky, True)
    return found


def with_estimate(estimate: xr.Variable, bounds: xr.Variable) -> xr.Variable:
    """The estimate and its two bounds along `bound`; no bounds where there is no estimate."""
    sides = [bounds.isel({BOUND: side}).where(estimate.notnull()) for side in (0, 1)]
    return xr.Variable.concat(
        [estimate, *(side.transpose(*estimate.dims) for side in sides)], BOUND
    )
