"""Refit a steady fit with a trend."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.doubts.seasons import has_seasons, watch_seasons
from xr_extremes.inference.intervals.surface import free_bits
from xr_extremes.inference.kinds.trend import Trend
from xr_extremes.inference.statuses import report
from xr_extremes.inference.trend_times import (
    Covariate,
    read_covariates,
    trend_times,
    with_covariates,
)
from xr_extremes.inference.trends.design import with_trend
from xr_extremes.inference.trends.faults import (
    is_flat,
    lacks_true_zero,
    report_gaps,
    report_no_true_zero,
    warn_of_degrees,
)
from xr_extremes.inference.trends.points import KernelInput
from xr_extremes.inference.variables import described, outputs_for
from xr_extremes.kernels import status
from xr_extremes.kernels.fitting import trend
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE, SHAPE, STATIONARY
from xr_extremes.record.stamps import block_start_years
from xr_extremes.schema import BLOCK, labelled, only, result_order

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

# The values that each term needs, beyond those that the steady model does.
VALUES_PER_TERM = 2
_OF_INPUT = (status.FLAT_COVARIATE, status.NO_TRUE_ZERO)


def _report(kind: Trend, outcome: np.ndarray, *, quiet: bool, counted: bool) -> None:
    """Even a `quiet` fit says that its input is at fault."""
    if quiet:
        outcome = np.where(np.isin(outcome, _OF_INPUT), outcome, status.OK)
    report(outcome, kind.settings, counted=counted)
    if (outcome == status.NO_TRUE_ZERO).any():
        report_no_true_zero(kind.settings)


def _fit_cells(kind: Trend, batch: Batch) -> Arrays:
    design, sign = kind.design, kind.settings.sign
    batch = Batch(kind.settings, batch.arrays)  # it came with those of the steady fit
    start = kind.steady.lane_curve(batch)
    location, scale, rate = start.location, start.scale, start.rate
    if kind.is_process:
        (location, scale), rate = start.annual(), np.ones(rate.shape)
    given = KernelInput.of(batch, design.stacked(batch.arrays, "trend_origin"), location, scale)
    size = STATIONARY + len(design.terms)
    theta, nll = np.zeros((len(scale), size)), np.empty(len(scale))
    theta[:, SHAPE] = start.shape
    trend.maximise(
        given.x, given.extra, theta, free_bits(kind), np.empty((2 * size + 2, size)), nll
    )

    # Back from the kernel's standardised values and columns.
    terms = theta[:, STATIONARY:] * design.signs(sign) * scale[:, None] / given.span
    found = dict(zip(design.names, terms.T, strict=True)) | {
        "location": sign * (location + scale * theta[:, LOCATION]),
        "scale": scale * np.exp(theta[:, SCALE]),
        "shape": theta[:, SHAPE],
        "nll": nll + batch["n"] * np.log(scale),
    }
    height = np.where(np.isnan(nll), sign * location / scale, found["location"] / found["scale"])
    faults = {
        status.MISSING_INPUT: np.isnan(given.span).any(axis=1),
        status.TOO_FEW_VALUES: batch["n"] < start.model.fewest + VALUES_PER_TERM * len(terms.T),
        status.FLAT_COVARIATE: is_flat(batch, given),
        status.NO_TRUE_ZERO: design.is_proportional and lacks_true_zero(batch, height),
        status.NO_MAXIMUM: np.isnan(nll),
    }
    outcome = np.select(
        [batch["status"] != status.OK, *faults.values()], [batch["status"], *faults]
    )
    found = {role: np.where(outcome == status.OK, one, np.nan) for role, one in found.items()}
    return found | {"rate": rate, "status": outcome}


def _fit_and_report(kind: Trend, starts: np.ndarray, quiet: bool, batch: Batch) -> Arrays:
    """For a dask task, which knows of its own cells only."""
    found = _fit_cells(kind, batch)
    _report(kind, found["status"], quiet=quiet, counted=False)
    report_gaps(kind.settings, starts, batch.updated(status=found["status"]))
    return found


def _fitted(
    kind: Trend, steady: Fitted, inputs: dict[str, xr.Variable], quiet: bool
) -> dict[str, xr.Variable]:
    roles = ["location", "scale", "shape", "rate", "nll", "status", *kind.terms]
    outputs = outputs_for(kind.variables(), roles)
    starts = block_start_years(steady.dataset[BLOCK].values)
    if any(map(is_lazy, inputs.values())):
        return steady.map(partial(_fit_and_report, kind, starts, quiet), inputs, outputs)
    found = steady.map(partial(_fit_cells, kind), inputs, outputs)
    outcome = found["status"]
    _report(kind, outcome.values, quiet=quiet, counted=True)
    if (outcome == status.MISSING_INPUT).any():
        gaps = partial(report_gaps, kind.settings, starts)
        steady.map(gaps, inputs | {"status": outcome}, only(outputs, "status"), batch=outcome.size)
    return found


def _residuals(kind: Trend, batch: Batch) -> Arrays:
    """The block maxima in scales above the location, both as they are in each block."""
    design, sign = kind.design, kind.settings.sign
    at, origin = (design.stacked(batch.arrays, stem) for stem in ("trend_at", "trend_origin"))
    terms = np.array([batch[name] for name in design.names]).reshape(-1, len(at)).T
    location, scale = design.moved(
        sign * batch["location"][:, None],
        batch["scale"][:, None],
        (terms * design.signs(sign))[:, None],
        design.columns(at - origin[:, None]),
    )
    return {"residual": (batch.working.from_data(batch.sample.value) - location) / scale}


def watched_scale(kind: Trend, steady: Fitted, arrays: dict[str, xr.Variable]) -> xr.Variable:
    """The scale, with a warning if the covariate leaves seasons unexplained."""
    outputs: Outputs = {"residual": ({BLOCK: steady.dataset.sizes[BLOCK]}, float)}
    residual = steady.map(partial(_residuals, kind), arrays, outputs)["residual"]
    return watch_seasons(arrays["scale"], residual, steady.dataset, kind.settings)


def add_trend(
    steady: Fitted, degrees: str, covariate: Covariate | None, *, quiet: bool = False
) -> xr.Dataset:
    """Refit a maximum likelihood fit with a trend, starting from it."""
    kind = Trend(with_trend(steady.settings, degrees, list(read_covariates(covariate))))
    if kind.design.is_proportional:
        warn_of_degrees(kind.settings, steady.source_attrs)
    times = trend_times(steady, covariate)
    inputs = steady.inputs() | times
    found = _fitted(kind, steady, inputs, quiet)
    if covariate is not None and not quiet and has_seasons(kind.settings):
        found["scale"] = watched_scale(kind, steady, inputs | found)
    # Every variable spans the cells, as `.rio.clip` requires.
    cells = xr.zeros_like(steady.variable("coverage").isel({BLOCK: 0}), float)
    found |= {role: (cells + t).transpose(*cells.dims, ...) for role, t in times.items()}
    variables = described(kind.variables(), found | only(inputs, "n", "power"), steady.source_attrs)
    variables |= {name: result_order(variable) for name, variable in steady.sample().items()}
    fit = labelled("fit", kind.settings, variables, steady.dataset.coords)
    return with_covariates(fit, covariate)
