"""Turn the time coordinate of a record, in any of its forms, into a `TimeAxis`."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.optional import require
from xr_extremes.record import durations
from xr_extremes.record.durations import SECONDS_A_DAY, Duration
from xr_extremes.record.find_cadence import find_cadence
from xr_extremes.record.time_axis import UNDATED, TimeAxis
from xr_extremes.record.time_dim import holds_dates, time_coordinate
from xr_extremes.schema import subject

_UNDATED_MONTH = 365.25 * SECONDS_A_DAY / 12
# The years that 64 bits of nanoseconds can date, and how many a difference can span.
_FIRST_NS_YEAR = np.datetime64("1678")
_LAST_NS_YEAR = np.datetime64("2262")
_MOST_NS_YEARS = 290


def _numpy_dates(dates: np.ndarray) -> TimeAxis:
    ticks = dates.view("i8")
    first, last = np.array([ticks.min(), ticks.max()]).view(dates.dtype).astype("M8[Y]")
    month = np.timedelta64(1, "M")
    months = np.arange(first - 12 * month, last + 25 * month, month)
    # In nanoseconds, the months around the record and the time between them could overflow.
    fits = months[0] > _FIRST_NS_YEAR and months[-1] < _LAST_NS_YEAR
    if np.datetime_data(dates.dtype)[0] == "ns" and not (
        fits and months.size < _MOST_NS_YEARS * 12
    ):
        dates = dates.astype("M8[us]")
    labels = months.astype(dates.dtype)
    per_second = np.datetime64(1, "s").astype(dates.dtype).astype(np.int64)
    return TimeAxis(dates.view("i8"), int(per_second), "standard", labels.view("i8"), labels)


def _without_zone(index: pd.Index) -> np.ndarray:
    """Dates on the clock that the blocks follow.

    That is UTC, as local clocks repeat an hour each autumn. But a stamp for a day or more names a
    period of its own clock: midnight on 1 May in Berlin is May, though it is still April in UTC.
    """
    utc = pd.DatetimeIndex(pd.to_datetime(index, utc=True, cache=False)).tz_convert(None)
    if getattr(index[0], "tzinfo", None) is None or index.size < 2:
        return np.asarray(utc.values)
    if index.dtype == object:  # each with its own offset, as text from summer and winter has
        local = pd.DatetimeIndex([stamp.replace(tzinfo=None) for stamp in index])
    else:
        local = index.tz_localize(None)
    # The shortest day, in spring, has 23 hours.
    daily = np.median(np.diff(np.sort(utc.values))) >= np.timedelta64(23, "h")
    made_in_utc = (utc == utc.normalize()).all()
    return np.asarray((local if daily and local.is_unique and not made_in_utc else utc).values)


def _cftime_dates(dates: np.ndarray) -> TimeAxis:
    cftime = require("cftime", "io")
    first, last = dates.min(), dates.max()
    origin = first.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    zero = {"calendar": first.calendar, "has_year_zero": first.has_year_zero}
    months = [(y, m) for y in range(first.year, last.year + 2) for m in range(1, 13)]
    labels = [origin.replace(year=y, month=m) for y, m in [*months, (last.year + 2, 1)]]
    unit = f"microseconds since {origin.isoformat(' ')}"
    ticks = np.asarray(cftime.date2num(labels, unit, **zero), dtype=np.int64)
    if first.year == 1 and not first.has_year_zero:  # this calendar has no year before it
        before = ticks[:12] - ticks[12]
        earlier = [cftime.datetime(0, m, 1, calendar="noleap") for m in range(1, 13)]
    else:
        earlier = [origin.replace(year=first.year - 1, month=m) for m in range(1, 13)]
        before = np.asarray(cftime.date2num(earlier, unit, **zero), dtype=np.int64)
    clock = np.asarray(cftime.date2num(dates, unit, **zero), dtype=np.int64)
    return TimeAxis(
        clock, 10**6, first.calendar, np.concatenate([before, ticks]), np.array(earlier + labels)
    )


def _undated(milliseconds: np.ndarray, spacing: int = 0) -> TimeAxis:
    last = milliseconds[-1] if spacing else milliseconds.max()
    years = int(last / (12_000 * _UNDATED_MONTH)) + 1
    months = np.arange(-12, 12 * (years + 1) + 1)
    ticks = months * round(1000 * _UNDATED_MONTH)
    return TimeAxis(milliseconds, 1000, UNDATED, ticks, months / 12, spacing=spacing)


def _is_year_axis(dim: Hashable, time: xr.Variable) -> bool:
    named = "year" in str(dim).lower() or str(time.attrs.get("units")).lower() in ("year", "years")
    return named and time.dtype.kind in "iuf" and bool(np.all(time.values % 1 == 0))


def _read(data: xr.DataArray, dim: Hashable, step: Duration | None) -> TimeAxis:
    where = f"The time axis {dim!r} of {subject(data.name)}"
    time = time_coordinate(data, dim)
    if time is not None:
        if time.to_index().isna().any():
            raise ValueError(f"{where} has missing stamps. Drop those steps from the record.")
        if holds_dates(time):
            index = time.to_index()
            if isinstance(index, xr.CFTimeIndex):
                return _cftime_dates(index.values)
            return _numpy_dates(_without_zone(index))
        if " since " in str(time.attrs.get("units")):
            raise ValueError(
                f"{where} holds undecoded numbers ({time.attrs['units']}). Open the file without "
                f"decode_times=False, or call `xr.decode_cf` on the Dataset."
            )
        if time.dtype.kind == "m":
            return _undated((time.values - time.values.min()).astype("m8[ms]").view("i8"))
        if _is_year_axis(dim, time):
            return _numpy_dates((time.values.astype(np.int64) - 1970).view("M8[Y]").astype("M8[s]"))
    return _counted(time, data.sizes[dim], step, where)


def _as_numbers(time: xr.Variable | None) -> np.ndarray:
    """The labels of an axis if they are numbers, or dates as text; else none."""
    if time is not None and time.dtype.kind in "iuf":
        return time.values.astype(float)
    if time is not None and time.dtype.kind in "OU":
        dates = pd.to_datetime(time.values, format="ISO8601", errors="coerce", utc=True)
        if not dates.isna().any():
            return np.asarray((dates - dates[0]).total_seconds())
    return np.empty(0)


def _counted(time: xr.Variable | None, rows: int, step: Duration | None, where: str) -> TimeAxis:
    """The axis of a record without dates, whose rows are `step` apart."""
    if step is None:
        raise ValueError(
            f"{where} holds no dates. Assign dates to it (`pd.to_datetime` reads text), rename it "
            f"to 'year' if it counts years in whole numbers, or give the time between values if no "
            f"row is absent, such as step='1h'."
        )
    spacing = np.diff(_as_numbers(time))
    if spacing.size and not (spacing[0] > 0 and np.allclose(spacing, spacing[0], 0.2, 0)):
        raise ValueError(
            f"{where} holds labels that do not rise evenly, so step= cannot place them. "
            f"Assign dates, or reindex to an even axis with NaN in the gaps."
        )
    length = durations.whole_months(step) * _UNDATED_MONTH or durations.seconds("step", step)
    tick = max(round(1000 * length), 1)
    return _undated(np.arange(0, rows * tick, tick, dtype=np.int64), tick)


def read_time_axis(
    data: xr.DataArray,
    dim: Hashable,
    step: Duration | None = None,
    uneven_step: Duration | None = None,
) -> tuple[TimeAxis, slice | np.ndarray]:
    """The time axis of `data`, and the selection along `dim` that puts its rows in that order.

    `uneven_step` is the step that uneven times stand for. Resampling makes it stale.
    """
    name = subject(data.name)
    if data.sizes[dim] < (2 if step is None else 1):
        raise ValueError(
            f"The record of {name} has {data.sizes[dim]} time steps: too short. Extremes need "
            f"years of data; check the selection along {dim!r}."
        )
    axis = _read(data, dim, step)
    order: slice | np.ndarray = slice(None)
    if not axis.spacing and not (axis.clock[1:] > axis.clock[:-1]).all():
        # A reversed record stays a view; any other order costs a copy.
        order = slice(None, None, -1) if np.diff(axis.clock).max() < 0 else np.argsort(axis.clock)
        axis = replace(axis, clock=np.ascontiguousarray(axis.clock[order]))
        if (repeated := np.flatnonzero(np.diff(axis.clock) == 0)).size:
            raise ValueError(
                f"The time axis of {name} has {repeated.size} repeated (duplicate) stamps, the "
                f"first at {axis.stamps(repeated[:1])[0]}. If they are ensemble members or "
                f"stations, give the rows a coordinate 'member' or 'station'; pool='member' then "
                f"counts members as further years. If files overlap, keep one of each stamp with "
                f"`.drop_duplicates({dim!r})`."
            )
    if step is None and uneven_step is not None:
        spacing = np.diff(axis.clock)
        even = (spacing == spacing[0]).all()
        whole_days = not (spacing % axis.ticks_a_day).any()
        step = None if even or whole_days else uneven_step
    return replace(axis, cadence=find_cadence(axis, step, name)), order
