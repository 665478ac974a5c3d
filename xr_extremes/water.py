"""Prepare water levels for extreme value analysis."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.kernels.sampling.decluster import keep_window_peaks
from xr_extremes.record import durations
from xr_extremes.record.missing import warn_of_fill, without_fill
from xr_extremes.record.read import STEP_ATTRIBUTE, masked_numbers, read_record
from xr_extremes.record.stamps import block_start_years, decimal_year
from xr_extremes.record.time_dim import find_time_dim
from xr_extremes.sampling.block_means import block_means
from xr_extremes.sampling.peak_rules import positive_number
from xr_extremes.schema import BLOCK, only, subject
from xr_extremes.warning import one_warning

__all__ = ["detrend", "high_tides", "skew_surge"]


def high_tides(
    level: xr.DataArray, separation: str = "6h", *, dim: Hashable | None = None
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
    record = read_record(level, dim)
    clock = record.axis.clock
    if level.size != clock.size:
        raise ValueError(
            f"Each site of {subject(level.name)} has its own tides. Select one with `.sel`."
        )
    values, fill_values = without_fill(np.asarray(record.values, float).reshape(1, -1))
    warn_of_fill(record.name, fill_values)
    kept = np.empty(values.shape, bool)
    keep_window_peaks(values, np.array(clock)[None], record.axis.ticks(separation), kept)
    unbroken = ~np.isnan(values[0, 1:] + values[0, :-1]) & (np.diff(clock) < 1.5 * record.axis.step)
    rows = np.flatnonzero(kept[0] & np.append(False, unbroken) & np.append(unbroken, False))
    if rows.size < 2:
        raise ValueError(f"{subject(level.name)} holds under two high tides. Use a longer series.")
    # Not from the usual spacing: where some days have one tide, the other is no gap.
    observed = np.diff(clock)[unbroken].sum() / record.axis.ticks_per_second
    tides = level.isel({record.dim: np.arange(clock.size)[record.order][rows]})
    step = f"{observed / rows.size:.0f}s"
    return xr.DataArray(
        values[0, rows].reshape(tides.shape),
        tides.coords,
        tides.dims,
        level.name,
        record.attrs | {STEP_ATTRIBUTE: step},
    )


def skew_surge(
    level: xr.DataArray, tide: xr.DataArray, separation: str = "6h", *, dim: Hashable | None = None
) -> xr.DataArray:
    """Subtract from each high tide the nearest astronomical high tide.

    Parameters
    ----------
    level, tide : xarray.DataArray
        The observed and the astronomical series at one site, in the same units.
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
    if len({data.attrs["units"] for data in (level, tide) if "units" in data.attrs}) > 1:
        raise ValueError("level and tide have different units. Convert one of them.")
    high, astronomical = (high_tides(data, separation, dim=dim) for data in (level, tide))
    own, other = find_time_dim(high, dim), find_time_dim(astronomical, dim)
    reach = np.timedelta64(round(durations.seconds("separation", separation)), "s").item()
    nearest = astronomical.indexes[other].get_indexer(high.indexes[own], "nearest", tolerance=reach)
    expected = xr.Variable(
        [own], np.where(nearest < 0, np.nan, astronomical.values.ravel()[nearest])
    )
    attrs = only(high.attrs, "units", "grid_mapping", STEP_ATTRIBUTE) | {"long_name": "skew surge"}
    return xr.DataArray(high.variable - expected, high.coords, name="skew_surge", attrs=attrs)


def _trend(middles: np.ndarray, width: float, reference: int | None, arrays: Arrays) -> Arrays:
    means, valid = np.nan_to_num(arrays["value"]), ~np.isnan(arrays["value"])
    apart = middles[:, None] - middles
    kernel = np.maximum(1 - np.abs(apart / width) ** 3, 0) ** 3
    w0, w1, w2 = (valid @ (kernel * apart**p) for p in range(3))
    s0, s1 = (means @ (kernel * apart**p) for p in range(2))
    spread = w0 * w2 - w1**2
    trend = np.where(spread > 1e-9 * w0 * w2, (w2 * s0 - w1 * s1) / spread, s0 / w0)
    last = middles.size - 1 - np.argmax(valid[:, ::-1], axis=1)
    anchor = trend[np.arange(len(trend)), last if reference is None else reference]
    return {"rise": trend - anchor[:, None]}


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
        any full year.

    References
    ----------
    De Valk and van den Brink (2023), KNMI report WR-23-01.

    Examples
    --------
    >>> rising = xr.DataArray(np.arange(20.0), {"year": np.arange(2000, 2020)})
    >>> detrend(rising, 2010).round(6).values[[0, -1]].tolist()
    [10.0, 10.0]
    """
    record, width = (
        read_record(level, dim),
        positive_number("bandwidth", bandwidth, np.inf, "a number of years"),
    )
    means = block_means(record)
    years = block_start_years(means[BLOCK].values).round().astype(int)
    if years.size < 3 or (reference_year is not None and reference_year not in years):
        raise ValueError(
            f"The record covers {years[0]} to {years[-1]}. Detrending needs three years or more, "
            f"with reference_year= among them."
        )
    reference = None if reference_year is None else int(reference_year - years[0])
    outputs: Outputs = {"rise": ({BLOCK: years.size}, float)}
    rise = map_cells(
        partial(_trend, years + 0.5, width, reference),
        {"value": means["value"].variable},
        outputs,
        [BLOCK],
    )["rise"]
    rows, year = np.arange(record.axis.clock.size), np.empty(record.axis.clock.size, int)
    year[rows[record.order]] = (
        decimal_year(record.axis.stamps(rows), record.axis.calendar) - years[0]
    )
    values = masked_numbers(level)
    if values.chunks:
        rise = rise.chunk({BLOCK: 1})
    shifted = values - rise.isel({BLOCK: xr.Variable([record.dim], year)})
    return xr.DataArray(
        shifted,
        level.coords,
        name=level.name,
        attrs=record.attrs | only(level.attrs, STEP_ATTRIBUTE),
    )
