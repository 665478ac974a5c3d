"""Calendar arithmetic on the times of a sample, in each of the forms they come in."""

import numpy as np

from xr_extremes.record.calendar_blocks import parse_freq, stored_season
from xr_extremes.record.time_axis import UNDATED

# The days before each month, in a year without a leap day.
_DAYS_BEFORE = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def _year_and_days(time: np.ndarray, calendar: str) -> tuple[np.ndarray, ...]:
    """From numbers YYYYMMDD.fraction: the year, the days into it, and its length."""
    year = time // 10_000
    month = month_of(time) - 1
    day = time % 100 - 1
    if calendar == "360_day":
        return year, 30 * month + day, np.full(time.shape, 360.0)
    leap = year % 4 == 0
    if calendar != "julian":
        leap &= (year % 100 != 0) | (year % 400 == 0)
    leap = (leap | (calendar == "all_leap")) & (calendar != "noleap")
    before = _DAYS_BEFORE[np.nan_to_num(month).astype(int)] + (leap & (month > 1))
    return year, before + day, 365.0 + leap


def month_of(time: np.ndarray) -> np.ndarray:
    """The calendar month of dated times, from 1; NaN where missing."""
    if time.dtype.kind == "M":
        return np.where(np.isnat(time), np.nan, time.astype("M8[M]").view("i8") % 12 + 1)
    return np.asarray(time % 10_000 // 100)


def decimal_year(time: np.ndarray, calendar: str) -> np.ndarray:
    """The year and the part of it that has passed; NaN where missing."""
    if time.dtype.kind == "M":
        year, time = time.astype("M8[Y]"), time.astype("M8[s]")
        start, end = year.astype("M8[s]"), (year + np.timedelta64(1, "Y")).astype("M8[s]")
        return np.asarray(1970 + year.view("i8") + (time - start) / (end - start))
    if calendar == UNDATED:
        return time
    year, days, length = _year_and_days(time, calendar)
    return np.asarray(year + days / length)


def days_of(time: np.ndarray, calendar: str) -> np.ndarray:
    """A count of days, for the time between events; NaN where missing."""
    if time.dtype.kind == "M":
        return np.asarray((time.astype("M8[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "D"))
    if calendar == UNDATED:
        return 365.25 * time
    year, days, length = _year_and_days(time, calendar)
    if calendar in ("360_day", "noleap", "all_leap"):
        return np.asarray(year * length + days)
    # The Gregorian calendar skips the leap day in three of four century years.
    skipped = 0 if calendar == "julian" else (year - 1) // 100 - (year - 1) // 400
    return np.asarray(365 * year + (year - 1) // 4 - skipped + days)


def block_start_years(labels: np.ndarray) -> np.ndarray:
    """The starts of blocks in years, counting twelve equal months."""
    if labels.dtype.kind == "M":
        return 1970 + labels.astype("M8[M]").view("i8") / 12
    if labels.dtype == object:
        return np.array([date.year + (date.month - 1) / 12 for date in labels])
    return labels


def season_moments(freq: str, months: str, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation, in years, of the time in season of each block."""
    in_season = stored_season(months)
    length = parse_freq(freq, in_season)[0]
    month = np.rint(12 * starts).astype(int)[:, None] + np.arange(length)
    weight = in_season[month % 12] / in_season[month % 12].sum(axis=1, keepdims=True)
    mean = (weight * (month + 0.5)).sum(axis=1)
    # Between the middles of the months, plus the 1/12 of a uniform time within a month.
    variance = (weight * (month + 0.5 - mean[:, None]) ** 2).sum(axis=1) + 1 / 12
    return mean / 12, np.sqrt(variance) / 12
