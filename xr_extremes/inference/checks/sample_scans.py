"""How a fit depends on the length of the record, and in which months its extremes fall."""

from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.inference.arguments import Numbers, read_periods
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.checks.early import MOST_LENGTHS
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.parameters import interval_with_errors
from xr_extremes.inference.intervals.request import Request
from xr_extremes.inference.intervals.run import TARGET, run_interval
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.inference.kinds.kind import Kind, Use
from xr_extremes.inference.levels import return_level
from xr_extremes.inference.refit import Draws
from xr_extremes.record.calendar_blocks import blocks_per_year, year_of_blocks
from xr_extremes.record.stamps import block_start_years, month_of
from xr_extremes.record.time_axis import UNDATED
from xr_extremes.schema import (
    BLOCK,
    PERIOD,
    SAMPLE_DIMS,
    cell_coords,
    refuse_taken,
    sample_settings,
)
from xr_extremes.units import numbers_in

_SHORTEST = 3
# A run counts if this share of its years was observed.
_COMPLETE = 0.8
# The share of a standard error over which the slope of the working scale is taken.
_STEP = 1e-3


def _runs(
    kind: Kind, target: Levels, year: np.ndarray, lengths: np.ndarray, batch: Batch
) -> Arrays:
    """A run of years is a resample that draws each of them once, and the others not at all."""
    settings, working = kind.settings, batch.working
    cells, years = len(batch.sample.value), np.arange(year[-1] + 1)
    share = batch.sample.block_shares() / blocks_per_year(settings.freq, settings.months)
    level = np.full((cells, lengths.size, years.size), np.nan)
    for i, length in enumerate(lengths):
        into = years - years[: years.size - length + 1, None]
        window = ((into >= 0) & (into < length)).astype(np.uint8)
        found = target.of(kind.refit(batch, Draws(window, np.tile(year, (cells, 1)))))[..., 0]
        complete = np.einsum("cb,wb->cw", share, window[:, year]) >= _COMPLETE * length
        level[:, i, : len(window)] = np.where(complete, found, np.nan)
    level = working.to_data(level)
    count = np.count_nonzero(~np.isnan(level), axis=2)
    mean = np.nansum(level, axis=2) / count
    spread = np.sqrt(
        np.nansum((level - mean[..., None]) ** 2, axis=2) / np.where(count > 1, count, np.nan)
    )
    nudged = working.to_data(working.from_data(batch["whole"]) + _STEP * batch["error"])
    error = np.abs(nudged - batch["whole"]) / _STEP
    error = error[:, None] * np.sqrt(share.sum(axis=1)[:, None] / lengths)
    return {"level": level, "mean": mean, "spread": spread, "standard_error": error}


def record_length_scan(fit: Fitted, period: float, lengths: Numbers | None) -> xr.Dataset:
    """The level from every run of consecutive years."""
    fit.kind.require(Use.REFIT, "The record-length scan")
    fit.reserve("length", "start")
    period, lengths = numbers_in("period", period, "year"), numbers_in("lengths", lengths, "year")
    inputs, settings = fit.inputs(), fit.settings
    if blocks_per_year(settings.freq, settings.months) < 1:
        raise ValueError(
            "The record-length scan cannot cut blocks of several years. Sample the record by the "
            "year, with freq='YS'."
        )
    year = year_of_blocks(settings.freq, settings.months, fit.dataset.sizes[BLOCK])
    years = int(year[-1]) + 1
    if lengths is None:
        count = np.clip(years - _SHORTEST + 1, 0, MOST_LENGTHS)
        lengths = np.linspace(_SHORTEST, years, count).round().astype(int)
    lengths = np.atleast_1d(lengths)
    if not 0 < lengths.size <= MOST_LENGTHS or not np.isin(lengths, range(1, years + 1)).all():
        raise ValueError(
            f"lengths= must list up to {MOST_LENGTHS} whole numbers from 1 to {years} years."
        )
    target = Levels(fit.model.exceedance_rate(np.array([float(period)])))
    inputs["whole"] = return_level(fit, period).variable
    errors = run_interval(fit, interval_with_errors(fit), Request(fit.kind, target)).error
    inputs["error"] = errors.isel({TARGET: 0})
    described = {
        "level": ("return level from this run of years", None),
        "mean": ("mean level of the runs", None),
        "spread": ("standard deviation of the runs, which overlap", None),
        "standard_error": ("standard error of a record this long", None),
    }
    outputs: Outputs = {name: ({"length": lengths.size}, float) for name in described} | {
        "level": ({"length": lengths.size, "start": years}, float)
    }
    found = fit.map(partial(_runs, fit.kind, target, year, lengths.astype(int)), inputs, outputs)
    starts = block_start_years(fit.dataset[BLOCK].values)[np.unique(year, return_index=True)[1]]
    coords = {
        "length": xr.Variable("length", lengths, {"long_name": "record length", "units": "year"}),
        "start": xr.Variable("start", starts, {"long_name": "first year"}),
        PERIOD: read_periods(period),
    }
    found["whole"], described["whole"] = inputs["whole"], ("level from the whole record", None)
    return as_result(
        found, described, fit.coords.assign(coords), fit.source_attrs, settings.attrs()
    )


def _shares(arrays: Arrays) -> Arrays:
    month = np.where(np.isnan(arrays["value"]), np.nan, month_of(arrays["time"]))
    counts = np.stack([(month == m).sum(axis=1) for m in range(1, 13)], axis=1)
    return {"share": counts / counts.sum(axis=1, keepdims=True)}


def month_shares(sample: xr.Dataset) -> xr.DataArray:
    """The share of the sample that falls in each calendar month."""
    if sample_settings(sample).calendar == UNDATED:
        raise ValueError(
            "A record without dates has no months. Give it the dates on which its values occurred."
        )
    refuse_taken(["month"], sample.coords, sample.dims)
    inputs = {name: sample.variables[name] for name in ("value", "time")}
    found = map_cells(_shares, inputs, {"share": ({"month": 12}, float)}, SAMPLE_DIMS)
    coords = cell_coords(sample, *SAMPLE_DIMS).assign(month=np.arange(1, 13))
    described = {"share": ("share of the sample", "1")}
    return as_result(found, described, coords, sample["value"].attrs, {})["share"]
