"""The time axis of a record, in any calendar, as whole ticks of a clock."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.optional import require
from xr_extremes.record import durations
from xr_extremes.record.durations import SECONDS_A_DAY, Duration
from xr_extremes.record.time_dim import holds_dates, time_coordinate
from xr_extremes.schema import subject
from xr_extremes.warning import RecordWarning, warn

UNDATED = "none"
# So many equal steps in a row are a pattern, not chance.
_STEADY_STEPS = 50
# Steps that differ by this factor are not the same step.
_UNEVEN = 1.22
_UNDATED_MONTH = 365.25 * SECONDS_A_DAY / 12
# The share of the record's time that may pass at another step than the usual one.
_MOST_AT_OTHER_STEP = 0.02
# Calendar months differ from their mean length by less than this share.
_MONTH_SLACK = 0.1
_NAT_TICKS = np.iinfo(np.int64).min
# The years that 64 bits of nanoseconds can date, and how many a difference can span.
_FIRST_NS_YEAR = np.datetime64("1678")
_LAST_NS_YEAR = np.datetime64("2262")
_MOST_NS_YEARS = 290


@dataclass(frozen=True)
class TimeAxis:
    """When each row of a record is, ascending."""

    clock: np.ndarray
    ticks_per_second: int
    calendar: str
    # The first of each month, from the January a year before the record to one a year after it.
    month_ticks: np.ndarray
    month_labels: np.ndarray
    # The ticks that one value stands for; and the months, if that is a whole number of them.
    step: float = 0.0
    step_months: int = 0
    # For an ensemble whose members follow each other: the axis of one, which has the calendar.
    member: "TimeAxis | None" = None
    # The ticks between rows, if they are known to be always the same.
    spacing: int = 0

    @cached_property
    def month_rows(self) -> np.ndarray:
        """The first row of each month of `month_ticks`."""
        if self.spacing:
            rows = -((self.clock[0] - self.month_ticks) // self.spacing)  # division, rounding up
            return np.asarray(rows).clip(0, self.clock.size)
        return np.searchsorted(self.clock, self.month_ticks)

    def pooled(self, members: int) -> "TimeAxis":
        """The axis so many times over, further apart than any separation."""
        ticks = self.clock - self.clock[0]
        # No finer than milliseconds, so that many members end to end do not overflow.
        per_second = min(self.ticks_per_second, 1000)
        ticks //= self.ticks_per_second // per_second
        clock = (np.arange(members)[:, None] * 2 * (ticks[-1] + 1) + ticks).ravel()
        step = self.step * per_second / self.ticks_per_second
        return replace(
            self, clock=clock, ticks_per_second=per_second, step=step, member=self, spacing=0
        )

    def ticks(self, separation: Duration, *, round_down: bool = False) -> int:
        """A separation in whole ticks; one longer than the record is as good as any."""
        exact = round(durations.seconds("separation", separation) * self.ticks_per_second, 3)
        span = int(self.clock[(self.member or self).clock.size - 1] - self.clock[0])
        return min(math.floor(exact) if round_down else math.ceil(exact), span + 1)

    def stamps(self, rows: np.ndarray) -> np.ndarray:
        """The times of `rows`, missing where these are negative.

        Dates of other calendars than numpy's have no missing value that survives a file, so they
        are numbers YYYYMMDD.fraction. An undated record gives years since its start.
        """
        if self.member:
            return self.member.stamps(np.where(rows < 0, rows, rows % self.member.clock.size))
        # In the memory order of `rows`, which spares a transposing copy.
        order = np.argsort(rows.strides)[::-1]
        ticks = self.clock.take(rows.transpose(order)).transpose(np.argsort(order))
        if self.month_labels.dtype.kind == "M":
            if rows.min(initial=0) < 0:
                ticks[rows < 0] = _NAT_TICKS
            return ticks.view(self.month_labels.dtype)
        if self.calendar == UNDATED:
            one_year = self.month_ticks[24]  # the months start a year before tick 0
            return np.where(rows < 0, np.nan, ticks / one_year)
        month = np.searchsorted(self.month_ticks, ticks, side="right") - 1
        days = (ticks - self.month_ticks[month]) / (SECONDS_A_DAY * self.ticks_per_second)
        year = self.month_labels[0].year + month // 12
        return np.where(rows < 0, np.nan, year * 10_000 + (month % 12 + 1) * 100 + 1 + days)

    @property
    def stamp_dtype(self) -> np.dtype:
        """The type of `stamps`."""
        return self.month_labels.dtype if self.month_labels.dtype.kind == "M" else np.dtype(float)

    @property
    def stamp_attrs(self) -> dict[str, str]:
        """The attributes that explain `stamps`."""
        if self.stamp_dtype.kind == "M":
            return {"long_name": "time of occurrence"}
        units = "year" if self.calendar == UNDATED else "day as %Y%m%d.%f"
        return {"long_name": "time of occurrence", "units": units}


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
            # Blocks follow UTC: local clocks repeat an hour each autumn.
            utc = pd.DatetimeIndex(pd.to_datetime(index, utc=True, cache=False))
            return _numpy_dates(utc.tz_convert(None).values)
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


def _counted(time: xr.Variable | None, rows: int, step: Duration | None, where: str) -> TimeAxis:
    """The axis of a record without dates, whose rows are `step` apart."""
    if step is None:
        raise ValueError(
            f"{where} holds no dates. Assign dates to it (`pd.to_datetime` reads text), rename it "
            f"to 'year' if it counts years, or give the time between values, such as step='1h'."
        )
    if time is not None and time.dtype.kind in "iuf" and time.size > 1:
        spacing = np.diff(time.values.astype(float))
        if not (spacing[0] > 0 and np.allclose(spacing, spacing[0], rtol=0.2, atol=0)):
            raise ValueError(
                f"{where} holds numbers that do not rise evenly, so step= cannot place them. "
                f"Assign dates, or reindex to an even axis with NaN in the gaps."
            )
    length = durations.whole_months(step) * _UNDATED_MONTH or durations.seconds("step", step)
    tick = max(round(1000 * length), 1)
    return _undated(np.arange(0, rows * tick, tick, dtype=np.int64), tick)


def _refuse_changing_step(axis: TimeAxis, spacing: np.ndarray, usual: float, name: str) -> None:
    """A long, even stretch at another step would get a wrong coverage, and so a wrong rate."""
    starts = np.append(0, np.flatnonzero(np.diff(spacing)) + 1)
    lengths = np.diff(starts, append=spacing.size)
    own = spacing[starts]
    other = (lengths >= _STEADY_STEPS) & (np.abs(np.log(own / usual)) > np.log(_UNEVEN))
    if (lengths * own)[other].sum() > _MOST_AT_OTHER_STEP * spacing.sum():
        hours = np.array([usual, own[other][0]]) / (3600 * axis.ticks_per_second)
        raise ValueError(
            f"The time step of {name} changes: it is mostly {hours[0]:g} h, but {hours[1]:g} h "
            f"from {axis.stamps(starts[other][:1])[0]}. Resample it to the longer step, or, to "
            f"count the absent steps as gaps, give the shorter one as step=."
        )


def _usual_step(axis: TimeAxis, name: str) -> float:
    """The ticks between most rows."""
    spacing = np.diff(axis.clock)
    if spacing.min() == spacing.max():
        return float(spacing[0])
    # The lower median is a spacing that occurs, which the mean of the middle two need not be.
    ticks = float(np.quantile(spacing, 0.5, method="lower"))
    _refuse_changing_step(axis, spacing, ticks, name)
    usual = (spacing < _UNEVEN * ticks) & (_UNEVEN * spacing > ticks)
    if spacing.size >= _STEADY_STEPS and usual.mean() < 1 / 3:
        warn(
            RecordWarning,
            f"The times of {name} have no regular step, so its observed time is a guess from "
            f"their median spacing. If these are events picked from a record, use that record; "
            f"else give step=.",
        )
    return ticks


def _with_step(axis: TimeAxis, step: Duration | None, name: str) -> TimeAxis:
    """`axis` with the step that is given, or else the one that its times show."""
    month = float(axis.month_ticks[-1] - axis.month_ticks[0]) / (axis.month_ticks.size - 1)
    if step is not None:
        months = durations.whole_months(step)
        ticks = months * month or durations.seconds("step", step) * axis.ticks_per_second
        if _UNEVEN * (axis.clock[-1] - axis.clock[0]) < ticks * (axis.clock.size - 1):
            raise ValueError(
                f"step={step!r} is longer than the time between the values of {name}. Resample "
                f"the record to that step, or give its shortest one."
            )
        if months:
            return replace(axis, step=ticks, step_months=months)
    else:
        ticks = _usual_step(axis, name)
    months = round(ticks / month)
    if months and abs(ticks - months * month) <= _MONTH_SLACK * month:
        # Annual values stay annual however many years are absent.
        months = 12 if months % 12 == 0 else months
        return replace(axis, step=months * month, step_months=months)
    return replace(axis, step=ticks)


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
                f"first at {axis.stamps(repeated[:1])[0]}, as when files overlap. Keep one of "
                f"each with `.drop_duplicates({dim!r})`."
            )
    if step is None and uneven_step is not None:
        spacing = np.diff(axis.clock)
        even = (spacing == spacing[0]).all()
        whole_days = not (spacing % (SECONDS_A_DAY * axis.ticks_per_second)).any()
        step = None if even or whole_days else uneven_step
    return _with_step(axis, step, name), order
