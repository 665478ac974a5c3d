"""The time axis of a record, in any calendar, as whole ticks of a clock."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xr_extremes.record import durations
from xr_extremes.record.cadence import Cadence
from xr_extremes.record.durations import SECONDS_A_DAY, Duration

UNDATED = "none"
_NAT_TICKS = np.iinfo(np.int64).min
_UNKNOWN = Cadence(seconds=math.nan)


@dataclass(frozen=True)
class TimeAxis:
    """When each row of a record is, ascending."""

    clock: np.ndarray
    ticks_per_second: int
    calendar: str
    # The first of each month, from the January a year before the record to one a year after it.
    month_ticks: np.ndarray
    month_labels: np.ndarray
    # How much time a value stands for.
    cadence: Cadence = _UNKNOWN
    # For an ensemble whose members follow each other: the axis of one, which has the calendar.
    member: "TimeAxis | None" = None
    # The ticks between rows, if they are known to be always the same.
    spacing: int = 0

    @property
    def step(self) -> float:
        """The ticks that one value stands for: the fewest, if that changes."""
        return round(self.cadence.seconds * self.ticks_per_second, 6)

    @property
    def ticks_a_day(self) -> int:
        """The ticks in a day."""
        return SECONDS_A_DAY * self.ticks_per_second

    @property
    def mean_month(self) -> float:
        """The ticks in a month of average length."""
        return float(self.month_ticks[-1] - self.month_ticks[0]) / (self.month_ticks.size - 1)

    def read_as(self, cadence: Cadence) -> "TimeAxis":
        """The same times, with another reading of what they stand for."""
        return replace(self, cadence=cadence, member=self.member and self.member.read_as(cadence))

    def month_of_rows(self) -> np.ndarray:
        """The position in `month_ticks` of the month in which each row lies."""
        return np.searchsorted(self.month_ticks, self.clock, side="right") - 1

    def labels_of(self, months: np.ndarray) -> np.ndarray:
        """The starts of these months, which may lie beyond those of `month_labels`."""
        first = self.month_labels[0]
        if self.month_labels.dtype.kind == "M":
            return np.asarray(first.astype("M8[M]") + months.astype("m8[M]"), first.dtype)
        if self.calendar == UNDATED:
            return (months - 12) / 12
        start = self.month_labels[12]  # the January of the first row
        if not start.has_year_zero:  # no date before year 1 can be saved
            months = months.clip(12 * (2 - start.year))
        return np.array(
            [
                start.replace(year=start.year - 1 + m // 12, month=m % 12 + 1)
                for m in months.tolist()
            ]
        )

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
        return replace(self, clock=clock, ticks_per_second=per_second, member=self, spacing=0)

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
