"""Where in time, or at which value of a covariate, each part of a sample lies."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells, matched
from xr_extremes.record.calendar_blocks import parse_freq, stored_season
from xr_extremes.record.layouts.table import arranged_array
from xr_extremes.record.read import read_record
from xr_extremes.record.stamps import block_start_years, decimal_year, season_moments
from xr_extremes.record.values import masked_numbers
from xr_extremes.schema import BLOCK, NODE

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted


def _block_means(covariate: xr.DataArray, fit: Fitted, starts: np.ndarray) -> xr.Variable:
    """The mean of the covariate over the season of each block; `starts` are in years."""
    if not isinstance(covariate, xr.DataArray):
        raise ValueError("covariate= must be a DataArray along time, such as a value a year.")
    covariate = arranged_array(covariate, None)[0]
    record, settings = read_record(covariate), fit.settings
    if extra := set(covariate.dims) - {record.dim, *fit.dataset["coverage"].dims}:
        raise ValueError(f"covariate= has the dimensions {extra}, which the data lack. Select one.")
    covariate = matched("covariate", covariate, fit.dataset.drop_vars("time"))
    record = read_record(xr.DataArray(masked_numbers(covariate), covariate.coords))
    in_season = stored_season(settings.months)
    length = parse_freq(settings.freq, in_season)[0]
    month = record.axis.month_of_rows()
    month += round(12 * block_start_years(record.axis.month_labels[:1])[0])
    # Months since year 0: how far each covariate value lies into each block.
    into = month[:, None] - np.rint(12 * starts)
    counted = (into >= 0) & (into < length)
    if record.axis.cadence.months <= 1:
        counted &= in_season[month % 12, None]
    elif record.axis.cadence.months >= 12 > length:  # a value a year holds for each of its blocks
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


def trend_times(fit: Fitted, covariate: xr.DataArray | None) -> dict[str, xr.Variable]:
    """The t of each sample value and, for peaks, of two nodes a year that integrate over it."""
    sample, settings = fit.sample(), fit.settings
    starts = block_start_years(fit.dataset[BLOCK].values)
    centre, spread = (
        xr.Variable(BLOCK, a) for a in season_moments(settings.freq, settings.months, starts)
    )
    if covariate is not None:
        centre, spread = _block_means(covariate, fit, starts), 0 * spread
    found = {"trend_origin": centre.mean(BLOCK), "trend_at": centre}
    if settings.value_dim == BLOCK:
        return found
    if covariate is None:
        decimal = partial(decimal_year, calendar=settings.calendar)
        at = xr.apply_ufunc(decimal, sample["time"], dask="parallelized", output_dtypes=[float])
    else:
        event = sample["value"].dims[-1]
        inputs = {"year_index": sample["year_index"], "by_block": centre}
        outputs: Outputs = {"at": ({str(event): fit.dataset.sizes[event]}, float)}
        at = map_cells(_at_events, inputs, outputs, fit.core)["at"]
    # Two-point Gauss quadrature: nodes one standard deviation either side of the season's centre.
    return found | {"trend_at": at, "trend_nodes": centre + spread * xr.Variable(NODE, [-1, 1])}
