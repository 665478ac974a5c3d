"""From words to dates and times of day, in seconds since 1970. What is none becomes NaN."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from xr_extremes.tables.cells import Column
from xr_extremes.tables.options import Options
from xr_extremes.tables.vocabulary import MONTHS, ZONE, ZONES
from xr_extremes.warning import RecordWarning, warn

DAY = 86_400
YEAR = re.compile(r"\d{4}([.,]0*)?")
CLOCK = re.compile(
    r"(\d\d?)(?::?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?)?\s*"
    rf"({ZONE})?(?:([-+])(\d\d?):?(\d\d)?)?",
    re.I,
)
_STAMP = re.compile(
    r"(.*?)(?:(?:,?\s+|[T_])(\d\d?:\d.*)|(?<=\d)T(\d.*)|(?<=^\d{8}) ?(\d{2,6}))?", re.S
)
_YEAR_FIRST = re.compile(
    r"(\d{4})(?:[-/. ](\d\d?)[-/. ](\d\d?)|[-/](\d\d?)|(\d\d)(\d\d)?)?(?:\.0)?"
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ])\s?(\d\d?)\2\s?(\d{4})")
# What a spreadsheet makes of 20240131, while it has all of the digits.
_SHOWN_AS_NUMBER = re.compile(r"\d\d([.,\s])\d{3}\1\d{3}|\d[.,]\d{7}E\+?0?7", re.I)
_SERIAL = re.compile(r"\d{1,5}([.,]\d*)?")
_EPOCH = dt.date(1970, 1, 1).toordinal()
# The day on which each of Excel's counts reaches 1970.
_EXCEL = {"excel": 25_569, "excel1904": 24_107}
_YEARS = range(1000, 3000)


def _day(year: int, month: int, day: int) -> float:
    try:
        days = dt.date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return np.nan
    return days * DAY if year in _YEARS else np.nan


def _with_month_name(word: str) -> float:
    months = [MONTHS[name] for name in re.findall(r"[^\W\d_]+", word.lower()) if name in MONTHS]
    numbers = sorted(re.findall(r"\d+", word), key=len)
    if len(months) != 1 or len(numbers) not in (1, 2) or len(numbers[-1]) != 4:
        return np.nan
    return _day(int(numbers[-1]), months[0], int(numbers[0]) if len(numbers) == 2 else 1)


def _date(word: str, dayfirst: bool) -> float:
    if _SHOWN_AS_NUMBER.fullmatch(word):
        word = re.sub(r"\D", "", word)[:8]
    if found := _YEAR_FIRST.fullmatch(word):
        year, month, day = [*(int(part) for part in found.groups() if part), 1, 1][:3]
        return _day(year, month, day)
    if found := _YEAR_LAST.fullmatch(word):
        day, month = map(int, found.group(1, 3) if dayfirst else found.group(3, 1))
        return _day(int(found[4]), month, day)
    return _with_month_name(word)


def _doubt_swapped(column: Column, dates: np.ndarray) -> None:
    """A spreadsheet set to the other order converts the days up to 12, and leaves the rest."""
    converted = [one for one in map(_YEAR_FIRST.fullmatch, dates) if one and one[3]]
    if converted and all(int(one[3]) <= 12 for one in converted):
        chosen = np.array([word.startswith(converted[-1][0]) for word in column.words])
        raise ValueError(
            f"{column.first(chosen)} is written otherwise than the dates after the 12th, so a "
            f"spreadsheet may have swapped its day and month. Use the file as it was before, or "
            f"give dayfirst= if all dates are right."
        )


def _is_day_first(column: Column, dates: np.ndarray) -> bool:
    found = [one for one in map(_YEAR_LAST.fullmatch, dates) if one]
    day_first, month_first = (sum(int(one[part]) > 12 for one in found) for part in (1, 3))
    if found and day_first + month_first == len(found):
        _doubt_swapped(column, dates)
    if day_first or month_first:
        return day_first >= month_first
    # No country writes the month first with points.
    if unsure := [one[0] for one in found if one[2] != "." and int(one[1]) != int(one[3])]:
        chosen = np.array([word.startswith(unsure[0]) for word in column.words])
        raise ValueError(
            f"{column.first(chosen)} can have the day or the month first, and no other date tells "
            f"which. Give dayfirst=True or dayfirst=False."
        )
    return True


def clock(word: str) -> tuple[float, float]:
    """A time of day, and its offset from UTC or NaN. 24:00 is the end of the day."""
    found = CLOCK.fullmatch(word)
    if found is None:
        return (np.nan if word not in ("", "--:--") else 0.0), np.nan
    hour, minute = int(found[1]), int(found[2] or 0)
    second = round(float((found[3] or "0").replace(",", ".")))
    if found[4] and hour <= 12:
        hour = hour % 12 + 12 * (found[4].lower() == "p")
    offset = 3600.0 * ZONES[found[5].lower()] if found[5] else np.nan
    if found[6]:
        offset = int(found[6] + "1") * (3600 * int(found[7]) + 60 * int(found[8] or 0))
    seconds = 3600 * hour + 60 * minute + second
    return (seconds if minute < 60 and second <= 60 and seconds <= DAY else np.nan), offset


def _serials(column: Column, system: str | None) -> np.ndarray:
    is_serial = column.matches(_SERIAL)
    if system is None:
        warn(
            RecordWarning,
            f"{column.first(is_serial)} was read as Excel's count of days since 1900. Confirm that "
            f"with date_format='excel', or give date_format='excel1904' for an old Mac's.",
        )
    days = [float(word.replace(",", ".")) for word in np.where(is_serial, column.words, "nan")]
    seconds = (np.array(days) - _EXCEL[system or "excel"]) * DAY
    # Five decimals of a day leave an hour up to half a second off, and four up to five seconds.
    minutes = 60 * np.round(seconds / 60)
    return np.asarray(
        minutes if np.nanmax(abs(seconds - minutes), initial=0) < 5 else seconds.round()
    )


def _are_serials(column: Column) -> bool:
    filled = [word for word in column.words if word]
    return all(map(_SERIAL.fullmatch, filled)) and any(re.match(r"[1-7]\d{4}", x) for x in filled)


def _by_format(column: Column, form: str) -> np.ndarray:
    dates = pd.to_datetime(column.words, format=form, errors="coerce", utc=True).tz_convert(None)
    if "%y" in form:  # observations do not lie in the future
        dates = dates.where(dates <= pd.Timestamp.now(), dates - pd.DateOffset(years=100))
    return np.where(dates.isna(), np.nan, dates.to_numpy().astype("M8[s]").astype(float))


def _parts(word: str) -> tuple[str, str]:
    """The date and the time of day in a stamp."""
    if len(word) > 13 and word[10] in "T " and word[13] == ":":  # most stamps, and much quicker
        return word[:10].rstrip(","), word[11:]
    found = _STAMP.fullmatch(word)
    assert found is not None
    return found[1], found[2] or found[3] or found[4] or ""


def read_dates(column: Column, options: Options) -> tuple[np.ndarray, np.ndarray]:
    """The local time in each row, and its offset from UTC or NaN."""
    form, offsets = options.date_format, np.full(column.words.size, np.nan)
    if form in _EXCEL or (form is None and _are_serials(column)):
        seconds = _serials(column, form)
    elif form is not None:
        seconds = _by_format(column, form)
    else:
        days: dict[str, int] = {}
        times: dict[str, int] = {}
        pairs = (
            (days.setdefault(day, len(days)), times.setdefault(time, len(times)))
            for day, time in map(_parts, column.words)
        )
        day_codes, time_codes = np.fromiter(pairs, np.dtype((np.int32, 2))).T
        dayfirst = options.dayfirst
        if dayfirst is None:
            dayfirst = _is_day_first(column, np.fromiter(days, object))
        since, offsets = np.array([clock(time) for time in times])[time_codes].T
        seconds = np.array([_date(day, dayfirst) for day in days])[day_codes] + since
    return seconds[column.codes], offsets[column.codes]


def read_clocks(column: Column) -> tuple[np.ndarray, np.ndarray]:
    """The time of day in each row, from 6, 600 or 06:00, and its offset from UTC or NaN."""
    words = [re.sub(r"^(\d+)[.,]0$", r"\1", word) for word in column.words]
    # In a column with 1230, a 30 is half past midnight.
    if any(word.isdigit() and len(word) > 2 for word in words):
        words = [word.zfill(4) if word.isdigit() else word for word in words]
    since, offsets = np.array([clock(word) for word in words])[column.codes].T
    return since, offsets


def with_words(column: Column, words: list[str]) -> Column:
    """The column with each of its words spelled anew."""
    return replace(column, words=np.array(words, object))
