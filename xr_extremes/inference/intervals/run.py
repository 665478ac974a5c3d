"""Choose an interval, and run it over the cells of a fit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy
from xr_extremes.errors import choose
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.clusters import level_inflation
from xr_extremes.inference.intervals.bootstrap import BOOTSTRAP
from xr_extremes.inference.intervals.closed import EXACT, KITE
from xr_extremes.inference.intervals.covariance import COVARIANCE
from xr_extremes.inference.intervals.l_moments import L_MOMENTS, takes_l_moments
from xr_extremes.inference.intervals.likelihood import CALIBRATED, DELTA, LOG_DELTA, PROFILE
from xr_extremes.inference.intervals.request import OF_PARTS, Bounds, Interval, Request
from xr_extremes.inference.intervals.target import Target
from xr_extremes.kernels import status
from xr_extremes.schema import BOUND
from xr_extremes.warning import IntervalWarning, warn

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

# Every name that `interval=` takes, so that a misspelt one is refused before the record is read.
INTERVAL_NAMES = [
    one.name
    for one in (
        EXACT,
        LOG_DELTA,
        CALIBRATED,
        PROFILE,
        BOOTSTRAP,
        DELTA,
        KITE,
        L_MOMENTS,
        COVARIANCE,
    )
] + [OF_PARTS]
BOUNDS = ["estimate", "lower", "upper"]
TARGET = "interval_target"
_MANY_FAILED = 0.1
# Resampled values per batch of cells: few enough for even progress, and for Ctrl-C to act soon.
_RESAMPLED_VALUES = 2**23
# And replicates, so that some hundreds of short samples still keep all threads busy to the end.
_REPLICATES = 2**16


class Found(NamedTuple):
    """`Bounds` for all cells, along `TARGET`. Only `error` is still on the working scale."""

    sides: xr.Variable
    error: xr.Variable
    failed: xr.Variable


def offered_intervals(fit: Fitted, target: Target) -> list[Interval]:
    """Those that this very fit has, the default first."""
    intervals = fit.kind.intervals(target)
    if fit.kind.intervals_need_sample and not fit.has_sample:
        raise ValueError(
            "This fit has no confidence intervals or standard errors. They need the sample behind "
            "it, and a fit made from parameters has none. Nor has one from `annual_gev`. Leave ci= "
            "out, or ask the fit of the record."
        )
    return intervals


def choose_interval(
    fit: Fitted, name: str | None, target: Target, replicates: int | None
) -> Interval:
    """The interval asked for, or the default."""
    offered = {interval.name: interval for interval in offered_intervals(fit, target)}
    context = f" for this fit ({fit.settings.dist} by {fit.settings.method}{fit.kind.label(None)})"
    name = next(iter(offered)) if name is None else choose("interval", name, offered, context)
    if replicates is not None and not offered[name].resamples:
        lacks = f"There is no bootstrap{context}. Leave it out."
        cure = "Ask for that, or leave it out." if BOOTSTRAP.name in offered else lacks
        raise ValueError(f"replicates= applies to interval='bootstrap', not {name!r}. {cure}")
    return offered[name]


def report_failures(request: Request, failed: np.ndarray, *, counted: bool) -> None:
    """Warn of the results (..., target) for which many refits have `failed`."""
    if shaky := (failed > _MANY_FAILED * request.replicates).any(axis=-1).sum():
        kind = request.kind
        others = [one.name for one in kind.intervals(request.target)]
        cures = [f"interval={name!r}" for name in others if name not in (BOOTSTRAP.name, OF_PARTS)]
        cures = cures[:1]
        if "pwm" in kind.model.estimators and kind.settings.method != "pwm":
            cures.append("method='pwm'")
        warn(
            IntervalWarning,
            f"For {shaky if counted else 'some'} results of {request.kind.settings.subject}, over "
            f"{_MANY_FAILED:.0%} of the bootstrap refits failed, so the interval is too narrow; "
            f"where over half did it is NaN. Use {', or '.join([*cures, 'a larger sample'])}.",
        )


def _as_arrays(bounds: Bounds) -> Arrays:
    shape = bounds.sides.shape[:-1]
    error, failed = np.full(shape, bounds.error), np.full(shape, bounds.failed)
    return {"sides": bounds.sides, "error": error, "failed": failed}


def _resample_fallbacks(request: Request, batch: Batch, found: Arrays) -> None:
    """Replace the bounds of cells whose likelihood has no maximum to go by."""
    cells, settings = batch["status"] == status.FALLBACK_USED, request.kind.settings
    if cells.any():
        by_fallback = replace(settings, method=settings.fallback, fallback="")
        again = replace(request.take(cells), kind=replace(request.kind, settings=by_fallback))
        own = L_MOMENTS if takes_l_moments(by_fallback, request.target) else BOOTSTRAP
        interval = again.kind.adapted(own, request.target)
        for name, array in _as_arrays(interval.find(again, batch.take(cells))).items():
            found[name][cells] = array


def find_bounds(interval: Interval, request: Request, batch: Batch) -> Arrays:
    """The fields of `Bounds` for a batch, with the sides as the user gets them."""
    found = _as_arrays(interval.find(request, batch))
    if request.kind.settings.fallback and not interval.resamples:
        _resample_fallbacks(request, batch, found)
    found["sides"] = request.target.to_data(batch.working, found["sides"])
    return found


def _run(interval: Interval, request: Request, lazy: bool, batch: Batch) -> Arrays:
    found = find_bounds(interval, request, batch)
    if lazy:
        report_failures(request, found["failed"], counted=False)
    return found


def inputs_of(
    fit: Fitted, interval: Interval, request: Request, conditions: Mapping[str, xr.Variable] | None
) -> dict[str, xr.Variable]:
    """What `interval` needs in its batch."""
    inputs = interval.inputs(fit, request) if interval.inputs else fit.kind.interval_inputs(fit)
    inputs |= dict(conditions or {})
    if request.target.is_level:
        inputs |= level_inflation(fit.model, inputs, fixed_shape=bool(fit.settings.fixed_shape))
    inputs.pop("time", None)  # no interval uses it
    return inputs


def cells_per_batch(
    interval: Interval, request: Request, inputs: Mapping[str, xr.Variable], core: list[str]
) -> int | None:
    """The cells that a bootstrap takes at once; None leaves it to `map_cells`."""
    if not interval.resamples:
        return None
    values = math.prod(inputs["value"].sizes.get(dim, 1) for dim in core)
    return max(min(_RESAMPLED_VALUES // values, _REPLICATES) // request.replicates, 1)


def run_interval(
    fit: Fitted,
    interval: Interval,
    request: Request,
    conditions: Mapping[str, xr.Variable] | None = None,
) -> Found:
    """Apply `interval` to every cell, under the `conditions` of its kind."""
    inputs = inputs_of(fit, interval, request, conditions)
    lazy = any(map(is_lazy, inputs.values()))
    core = [*fit.kind.linked, *fit.core, *interval.core]
    sizes = {dim: fit.dataset.sizes[dim] for dim in fit.kind.linked} | {TARGET: request.target.size}
    outputs: Outputs = {
        "sides": (sizes | {BOUND: 2}, float),
        "error": (sizes, float),
        "failed": (sizes, int),
    }
    cells = cells_per_batch(interval, request, inputs, core)
    found = Found(**fit.map(partial(_run, interval, request, lazy), inputs, outputs, core, cells))
    if not lazy:
        report_failures(request, found.failed.values, counted=True)
    return found


def with_estimate(estimate: xr.Variable, sides: xr.Variable) -> xr.Variable:
    """The estimate and its two bounds along `bound`; no bounds where there is no estimate."""
    bounds = [sides.isel({BOUND: side}).where(estimate.notnull()) for side in (0, 1)]
    return xr.Variable.concat(
        [estimate, *(bound.transpose(*estimate.dims) for bound in bounds)], BOUND
    )
