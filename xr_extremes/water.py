"""Prepare water levels for extreme value analysis."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.kernels.sampling.decluster import keep_window_peaks
from xr_extremes.record import durations
from xr_extremes.record.durations import Duration
from xr_extremes.record.find_cadence import find_cadence
from xr_extremes.record.layouts.table import arranged_array
from xr_extremes.record.observed import warn_of_times
from xr_extremes.record.read import STEP_ATTRIBUTE, Record, read_record
from xr_extremes.record.stamps import block_start_years, decimal_year
from xr_extremes.record.time_axis import TimeAxis
from xr_extremes.record.time_dim import find_time_dim
from xr_extremes.record.values import masked_numbers
from xr_extremes.sampling.block_means import block_means
from xr_extremes.sampling.peak_rules import positive_number
from xr_extremes.schema import BLOCK, only, subject
from xr_extremes.units import Units, array_in, number_in
from xr_extremes.warning import one_warning

__all__ = ["detrend", "high_tides", "skew_surge"]

# Stamps this many steps apart have a gap between them: halfway from one step to two.
_GAP_STEPS = 1.5
_FEWEST_YEARS = 3
# A local fit whose determinant is relatively smaller than this rests on a single year.
_SINGULAR = 1e-9
_YEAR = "_year"
_DETRENDED = " (detrended to "


def high_tides(
    level: xr.DataArray, separation: Duration = "6h", *, dim: Hashable | None = None
) -> xr.DataArray:
    """Find the high tides in the water level at one site.

    Parameters
    ----------
    level : xarray.DataArray
        A series. Dask data are computed, as the number of tides depends on them.
    separation : str or timedelta, default "6h"
        A high tide has no higher level this near. One beside a gap or an end is left out.
    dim : str, optional
        The time dimension.

    Returns
    -------
    xarray.DataArray
        The levels at the times of high tide. An attribute holds the observed time per tide, which
        samplers take as the step.

    References
    ----------
    De Valk and van den Brink (2023), KNMI report WR-23-01.

    Examples
    --------
    >>> time = xr.date_range("2000", periods=75, freq="h")
    >>> high_tides(xr.DataArray(np.sin(np.arange(75) / 1.977), {"time": time})).size
    6
    """
    level, dim = arranged_array(level, dim)
    record = read_record(level, dim)
    if level.size != record.axis.clock.size:
        raise ValueError(
            f"Each site of {subject(level.name)} has its own tides. Select one with `.sel`."
        )
    values = record.missing.masked(np.asarray(record.values, float).reshape(1, -1))
    # Without its NaN, the axis shows where the series was read less often.
    known = np.flatnonzero(~np.isnan(values[0]))
    record, values = _with_rows(record, known), values[:, known]
    warn_of_times(record)
    unbroken = _unbroken(record.axis)
    rows = _peak_rows(record, values, unbroken, separation) if known.size > 2 else known[:0]
    if rows.size < 2:
        raise ValueError(f"{subject(level.name)} holds under two high tides. Use a longer series.")
    # Not from the usual spacing: where some days have one tide, the other is no gap.
    observed = np.diff(record.axis.clock)[unbroken].sum() / record.axis.ticks_per_second
    tides = level.isel({record.dim: _input_positions(record)[rows]})
    step = f"{observed / rows.size:.0f}s"
    return xr.DataArray(
        values[0, rows].reshape(tides.shape),
        tides.coords,
        tides.dims,
        level.name,
        record.attrs | {STEP_ATTRIBUTE: step},
    )


def _with_rows(record: Record, rows: np.ndarray) -> Record:
    """The record with the time axis of some of its rows only."""
    axis = replace(record.axis, clock=record.axis.clock[rows], spacing=0)
    if 2 < rows.size < record.axis.clock.size:
        axis = replace(axis, cadence=find_cadence(axis, None, subject(record.name)))
    return replace(record, axis=axis, order=_input_positions(record)[rows])


def _unbroken(axis: TimeAxis) -> np.ndarray:
    """For each two neighbouring rows, whether no gap parts them."""
    step = axis.step * axis.cadence.steps_of_a_row(axis.month_of_rows())
    return np.asarray(np.diff(axis.clock) < _GAP_STEPS * np.maximum(step[1:], step[:-1]))


def _peak_rows(
    record: Record, values: np.ndarray, unbroken: np.ndarray, separation: Duration
) -> np.ndarray:
    """The rows of the high tides in `values`, which is (1, row) as the kernel wants it."""
    is_peak = np.empty(values.shape, bool)
    clock = np.array(record.axis.clock)[None]
    keep_window_peaks(values, clock, record.axis.ticks(separation), is_peak)
    # Beside a gap or an end, the true peak may have been missed.
    seen_before, seen_after = np.append(False, unbroken), np.append(unbroken, False)
    return np.flatnonzero(is_peak[0] & seen_before & seen_after)


def _input_positions(record: Record) -> np.ndarray:
    """Where each row of the record, which is in time order, stood in the input."""
    return np.arange(record.values.sizes[record.dim])[record.order]


def skew_surge(
    level: xr.DataArray,
    tide: xr.DataArray,
    separation: Duration = "6h",
    *,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """Subtract from each high tide the nearest astronomical high tide.

    Parameters
    ----------
    level, tide : xarray.DataArray
        The observed and the astronomical series at one site. The surge has the units of `level`.
    separation, dim : optional
        As in `high_tides`. The surge is NaN with no astronomical high tide within `separation`.

    Returns
    -------
    xarray.DataArray
        The surge at each observed high tide.

    References
    ----------
    De Valk and van den Brink (2023), KNMI report WR-23-01.

    Examples
    --------
    >>> time = xr.date_range("2000", periods=75, freq="h")
    >>> tide = xr.DataArray(np.sin(np.arange(75) / 1.977), {"time": time})
    >>> round(float(skew_surge(tide + 0.5, tide).mean()), 3)
    0.5
    """
    high, astronomical = (high_tides(data, separation, dim=dim) for data in (level, tide))
    astronomical = array_in("tide", astronomical, Units.of(high.attrs))
    own, other = find_time_dim(high, dim), find_time_dim(astronomical, dim)
    reach = np.timedelta64(round(durations.seconds("separation", separation)), "s").item()
    nearest = astronomical.indexes[other].get_indexer(high.indexes[own], "nearest", tolerance=reach)
    in_reach = nearest >= 0  # pandas gives -1 for no match
    expected = xr.Variable([own], np.where(in_reach, astronomical.values.ravel()[nearest], np.nan))
    attrs = only(high.attrs, "units", "grid_mapping", STEP_ATTRIBUTE) | {"long_name": "skew surge"}
    return xr.DataArray(high.variable - expected, high.coords, name="skew_surge", attrs=attrs)


def _local_linear(middles: np.ndarray, width: float, means: np.ndarray) -> np.ndarray:
    """Smooth `means` (cell, year): at each year, the value of a line fitted to those around it."""
    valid, means = ~np.isnan(means), np.nan_to_num(means)
    apart = middles[:, None] - middles
    tricube = np.maximum(1 - np.abs(apart / width) ** 3, 0) ** 3
    # The normal equations of the weighted line a + b apart are [[w0, w1], [w1, w2]] (a, b) =
    # (s0, s1). Cramer's rule gives a; where there is no slope to fit, the weighted mean serves.
    w0, w1, w2 = (valid @ (tricube * apart**power) for power in range(3))
    s0, s1 = (means @ (tricube * apart**power) for power in range(2))
    determinant = w0 * w2 - w1**2
    has_slope = determinant > _SINGULAR * w0 * w2
    return np.where(has_slope, (w2 * s0 - w1 * s1) / determinant, s0 / w0)


def _rise(middles: np.ndarray, width: float, reference: int | None, arrays: Arrays) -> Arrays:
    """The trend of each cell, less its value in block `reference` or its own last full year."""
    trend = _local_linear(middles, width, arrays["value"])
    valid = ~np.isnan(arrays["value"])
    last = middles.size - 1 - np.argmax(valid[:, ::-1], axis=1)
    anchor = trend[np.arange(len(trend)), last if reference is None else reference]
    return {"rise": trend - anchor[:, None]}


def _year_of_each_step(record: Record, first_year: int) -> xr.Variable:
    """Whole years since `first_year`, in the order of the input."""
    rows = np.arange(record.axis.clock.size)
    elapsed = decimal_year(record.axis.stamps(rows), record.axis.calendar) - first_year
    year = np.empty(rows.size, int)
    year[_input_positions(record)] = elapsed.astype(int)
    return xr.Variable([record.dim], year)


def _less_rise(values: np.ndarray, rise: np.ndarray, year: np.ndarray) -> np.ndarray:
    """`values` less the `rise` (..., year) in the `year` of each step."""
    rise, year = (a[(None,) * (values.ndim + 1 - a.ndim)] for a in (rise, year[..., None]))
    return np.asarray(values - np.take_along_axis(rise, year, -1)[..., 0])


def _detrended_name(level: xr.DataArray, reference_year: float | None) -> str:
    """A long name, as that is what fits keep and what summaries, reports and plots show."""
    label = str(level.attrs.get("long_name") or level.name or "level").partition(_DETRENDED)[0]
    year = "its last full year" if reference_year is None else int(reference_year)
    return f"{label}{_DETRENDED}{year})"


@one_warning
def detrend(
    level: xr.DataArray,
    reference_year: int | None = None,
    *,
    bandwidth: float = 30,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """Remove the slow change of the annual mean, leaving a reference year as it is.

    The change is a local linear fit with tricube weights, to the years that are 80% covered. Each
    year is shifted as a whole.

    Parameters
    ----------
    level : xarray.DataArray
        A record, at any number of sites.
    reference_year : int, optional
        By default the last full year of each site.
    bandwidth : float, default 30
        The half-width of the weights, in years.
    dim : str, optional
        The time dimension.

    Returns
    -------
    xarray.DataArray
        The record as it would have been in the reference year; NaN further than `bandwidth` from
        any full year. Its `long_name`, which summaries and reports show, says "detrended".

    References
    ----------
    De Valk and van den Brink (2023), KNMI report WR-23-01.

    Examples
    --------
    >>> rising = xr.DataArray(np.arange(20.0), {"year": np.arange(2000, 2020)})
    >>> detrend(rising, 2010).round(6).values[[0, -1]].tolist()
    [10.0, 10.0]
    """
    level, dim = arranged_array(level, dim)
    record = read_record(level, dim)
    bandwidth = number_in("bandwidth", bandwidth, "year")
    width = positive_number("bandwidth", bandwidth, np.inf, "a number of years")
    reference_year = number_in("reference_year", reference_year, "year")
    means = block_means(record)
    years = block_start_years(means[BLOCK].values).round().astype(int)
    if years.size < _FEWEST_YEARS or (reference_year is not None and reference_year not in years):
        raise ValueError(
            f"The record covers {years[0]} to {years[-1]}. Detrending needs three years or more, "
            f"with reference_year= among them."
        )
    reference = None if reference_year is None else int(reference_year - years[0])
    outputs: Outputs = {"rise": ({BLOCK: years.size}, float)}
    rise = map_cells(
        partial(_rise, years + 0.5, width, reference),
        {"value": means["value"].variable},
        outputs,
        [BLOCK],
    )["rise"]
    values = masked_numbers(level)
    year = _year_of_each_step(record, years[0])
    rise = rise.transpose(..., BLOCK)
    rise = xr.Variable((*rise.dims[:-1], _YEAR), rise.data)
    if chunks := values.chunksizes:
        # Indexing `rise` by step would give a chunk for each step. This keeps those of the record.
        year = year.chunk({record.dim: chunks[record.dim]})
        rise = rise.chunk({dim: chunks.get(dim, -1) for dim in rise.dims})
    shifted = xr.apply_ufunc(
        _less_rise,
        values,
        rise,
        year,
        input_core_dims=[[], [_YEAR], []],
        dask="parallelized",
        output_dtypes=[float],
    )
    return xr.DataArray(
        shifted,
        level.coords,
        name=level.name,
        attrs=record.attrs
        | only(level.attrs, STEP_ATTRIBUTE)
        | {"long_name": _detrended_name(level, reference_year)},
    )
