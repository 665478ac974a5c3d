"""Where in time, or at which value of a covariate, each part of a sample lies."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells, matched
from xr_extremes.inference.trends.asking import FITTED_RANGE, GIVEN_RANGE, first_month
from xr_extremes.inference.trends.design import Design, with_trend
from xr_extremes.record.calendar_blocks import parse_freq, stored_season
from xr_extremes.record.layouts.table import arranged_array
from xr_extremes.record.read import Record, read_record
from xr_extremes.record.stamps import block_start_years, decimal_year, season_moments
from xr_extremes.record.values import masked_numbers
from xr_extremes.schema import (
    BLOCK,
    NODE,
    TREND_YEAR,
    Settings,
    only,
    refuse_taken,
    result_order,
    settings_of,
)
from xr_extremes.units import attrs_of

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

Covariate = xr.DataArray | xr.Dataset | Mapping[str, xr.DataArray]


def _series_in(data: xr.Dataset) -> dict[str, xr.DataArray]:
    """The variables of a Dataset, but for the bounds and the grid mapping of a file."""
    described = [one.attrs | one.encoding for one in data.variables.values()]
    aside = {about.get(key) for about in described for key in ("bounds", "grid_mapping")}
    return {str(name): one for name, one in data.items() if name not in aside}


def read_covariates(covariate: Covariate | None) -> dict[str, xr.DataArray]:
    """Each covariate by its name; none for a trend in time."""
    if covariate is None:
        return {}
    if isinstance(covariate, xr.Dataset):
        found = _series_in(covariate)
    elif isinstance(covariate, Mapping):
        found = {str(name): one for name, one in covariate.items()}
    else:
        found = {str(getattr(covariate, "name", None) or "covariate"): covariate}
    if not found or not all(isinstance(one, xr.DataArray) and one.ndim for one in found.values()):
        raise ValueError(
            "covariate= must be a DataArray along time, such as a value a year, or a Dataset that "
            "holds only such arrays."
        )
    if len(found) > 1 and (odd := [name for name in found if re.search("[,/]|^$", name)]):
        raise ValueError(
            f"The name of the covariate {odd[0]!r} becomes part of the names of parameters, so it "
            f"cannot hold a comma or a slash. Rename it."
        )
    return found


def _on_own_axis(covariate: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """A yearly series without the gaps that a Dataset pads it with, beside finer ones."""
    filled = covariate.dropna(dim, how="all")
    if filled.sizes[dim] in (0, 1, covariate.sizes[dim]) or not hasattr(filled[dim], "dt"):
        return covariate
    dates = filled[dim].dt
    is_yearly = np.unique(dates.year).size == filled.sizes[dim] and np.ptp(dates.month.values) == 0
    return filled if is_yearly else covariate


def covariate_record(covariate: xr.DataArray, fit: xr.Dataset) -> Record:
    """The covariate on the cells of the fit, with NaN for its gaps."""
    if covariate.dtype == bool:  # a step, as when a mast was moved
        covariate = covariate.astype(float)
    covariate = arranged_array(covariate, None)[0]
    dim = read_record(covariate).dim
    if extra := set(covariate.dims) - {dim, *fit["coverage"].dims}:
        raise ValueError(
            f"covariate= has the dimensions {extra}, which the data lack, or which pool= has "
            f"joined. Select one. Pooled members share one covariate, such as the mean of theirs."
        )
    covariate = matched("covariate", covariate, fit.drop_vars("time"))
    if not is_lazy(covariate):
        covariate = _on_own_axis(covariate, dim)
    values = masked_numbers(covariate)
    # An infinite value is as useless as a gap, and would spoil the sums of all other blocks.
    return read_record(xr.DataArray(values.where(np.isfinite(values)), covariate.coords))


def _months(record: Record) -> np.ndarray:
    """The month of each value, counted from year 0."""
    first = round(12 * block_start_years(record.axis.month_labels[:1])[0])
    return np.asarray(record.axis.month_of_rows() + first)


def covariate_by_block(
    record: Record, settings: Settings, starts: np.ndarray, length: int
) -> xr.Variable:
    """The mean over the season of each block of `length` months; `starts` are in years."""
    in_season, month = stored_season(settings.months), _months(record)
    # How far each covariate value lies into each block.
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


def _of_blocks(record: Record, fit: xr.Dataset) -> xr.Variable:
    settings = settings_of(fit)
    length = parse_freq(settings.freq, stored_season(settings.months))[0]
    return covariate_by_block(record, settings, block_start_years(fit[BLOCK].values), length)


def _of_years(record: Record, settings: Settings) -> xr.DataArray:
    """The mean over the season of each year that the covariate reaches into."""
    month = first_month(settings)
    years = np.unique((_months(record) - month) // 12).astype(np.int32)
    means = covariate_by_block(record, settings, years + month / 12, 12)
    return xr.DataArray(means, {BLOCK: years}).rename({BLOCK: TREND_YEAR})


def _times(fit: Fitted, covariate: xr.DataArray | None) -> dict[str, xr.Variable]:
    sample, settings = fit.sample(), fit.settings
    starts = block_start_years(fit.dataset[BLOCK].values)
    centre, spread = (
        xr.Variable(BLOCK, a) for a in season_moments(settings.freq, settings.months, starts)
    )
    if covariate is not None:
        centre, spread = (
            _of_blocks(covariate_record(covariate, fit.dataset), fit.dataset),
            0 * spread,
        )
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


def trend_times(fit: Fitted, covariate: Covariate | None) -> dict[str, xr.Variable]:
    """The climate of each sample value and, for peaks, of two nodes a year."""
    covariates = read_covariates(covariate)
    design = Design.of(with_trend(fit.settings, "", list(covariates)))
    return {
        design.saved(stem, name): variable
        for name in design.covariates
        for stem, variable in _times(fit, covariates.get(name)).items()
    }


def _ends(values: np.ndarray) -> np.ndarray:
    return np.array([np.fmin.reduce(values), np.fmax.reduce(values)], float)


def with_covariates(fit: xr.Dataset, covariate: Covariate | None) -> xr.Dataset:
    """A new fit with a trend, with the units of its covariates and their values in all years."""
    if covariate is None:
        return fit
    refuse_taken([TREND_YEAR], fit.coords, fit.dims)
    settings, kept, origins = settings_of(fit), {}, {}
    design = Design.of(settings)
    for name, series in read_covariates(covariate).items():
        record, about = (
            covariate_record(series, fit),
            only(attrs_of(series), "units", "units_metadata"),
        )
        origin = fit.variables[design.saved("trend_origin", name)].copy(deep=False)
        yearly = _of_years(record, settings)
        yearly.attrs = origin.attrs | about
        origin.attrs |= about
        if record.values.ndim == 1 and not is_lazy(record.values):
            origin.attrs[FITTED_RANGE] = _ends(_of_blocks(record, fit).values)
            origin.attrs[GIVEN_RANGE] = _ends(record.values.values)
        kept[design.saved("trend_covariate", name)] = yearly
        origins[design.saved("trend_origin", name)] = origin
    aligned = xr.align(*kept.values(), join="outer")
    # Every variable spans the cells, as `.rio.clip` requires.
    cells = xr.zeros_like(fit.variables["coverage"].isel({BLOCK: 0}), float)
    spread = {}
    for name, yearly in zip(kept, aligned, strict=True):
        spread[name] = result_order((cells + yearly.variable).transpose(*cells.dims, ...))
        spread[name].attrs = yearly.attrs
    years = xr.Variable(TREND_YEAR, aligned[0][TREND_YEAR].values, {"long_name": "year"})
    return fit.assign(origins | spread).assign_coords({TREND_YEAR: years})
