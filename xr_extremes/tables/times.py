"""Which columns say when a row is, and the time that they give together."""

import re
from dataclasses import dataclass

import numpy as np

from xr_extremes.tables import vocabulary as words
from xr_extremes.tables.cells import Column
from xr_extremes.tables.dates import CLOCK, DAY, YEAR, read_clocks, read_dates, with_words
from xr_extremes.tables.options import Options
from xr_extremes.tables.table import Table

_ORDER = ("year", "month", "day", "hour", "minute", "second")
_SAMPLE = 50
# A season such as 1990/91 is known by its first year.
_WHOLE = re.compile(r"(\d{1,4})([.,]0*|(?<=\d{4})/\d\d|(?<=\d{4})[-/]\d{4})?")
_SEASON = re.compile(r"(\d{4})[-/](\d\d|\d{4})")
_LIKELY_YEAR = re.compile(r"(1[6-9]|2[01])\d\d")


@dataclass(frozen=True)
class Times:
    """When each row is: in seconds since 1970, or NaN."""

    seconds: np.ndarray
    # The columns that were read, and those that only repeat them.
    read: list[Column]
    spare: list[Column]
    are_years: bool = False
    in_utc: bool = False

    def check(self, has_values: np.ndarray) -> None:
        """Refuse values without a time. A full table of months by days has an empty 30 February."""
        if (lost := np.isnan(self.seconds) & has_values).any():
            row, first = int(lost.argmax()), self.read[0]
            written = " ".join(one.words[one.codes[row]] for one in self.read)[:60]
            raise ValueError(
                f"{first.source}, line {first.lines[row]}: {written!r} under "
                f"{[one.name for one in self.read]} is no date with a year of four digits (rows "
                f"like it: {lost.sum()}). Correct it, give its form, such as "
                f"date_format='%d-%m-%y', or name the right columns with time=."
            )


def _mostly(column: Column, pattern: re.Pattern[str]) -> bool:
    some = [word for word in column.words[:_SAMPLE] if word]
    return 2 * sum(bool(pattern.fullmatch(word)) for word in some) > len(some)


def _is_clock(column: Column) -> bool:
    return _mostly(column, CLOCK) and any(":" in word for word in column.words[:_SAMPLE])


def _named_parts(columns: list[Column]) -> dict[str, Column]:
    parts = {
        part: column
        for part, pattern in words.PARTS.items()
        for column in reversed(columns)
        if pattern.fullmatch(column.key)
    }
    # By themselves, these are millimetres, a direction and a minimum.
    short = {key: [one for one in columns if one.key == key] for key in ("mm", "dd", "min", "mn")}
    if "year" in parts and "month" not in parts and short["mm"] and (short["dd"] or "day" in parts):
        parts["month"] = short["mm"].pop(0)
    if "month" in parts and "day" not in parts and short["dd"]:
        parts["day"] = short["dd"][0]
    if "hour" in parts and "minute" not in parts:
        for one in short["mm"] + short["min"] + short["mn"]:
            beside = [*map(id, columns)].index(id(parts["hour"])) + 1
            if columns[beside : beside + 1] and columns[beside] is one and _is_minute(one):
                parts["minute"] = one
    return parts


def _is_minute(column: Column) -> bool:
    return bool(column.matches(re.compile(r"[0-5]?[05]")).all())


def _seasons_as_years(column: Column) -> Column:
    """A column of 2000-01, 2001-02 and so on, which are no months, as one of their first years."""
    found = []
    for word in filter(None, column.words):
        season = _SEASON.fullmatch(word)
        if season is None or not str(int(season[1]) + 1).endswith(season[2]):
            return column
        found.append(season)
    return with_words(column, [word[:4] for word in column.words]) if len(found) > 1 else column


def _unnamed_years(table: Table, options: Options) -> dict[str, Column]:
    """Seasons under any name, or the years that R and pandas write as the names of rows."""
    for column in table.columns:
        if _seasons_as_years(column) is not column:
            return {"year": column}
    first = table.columns[0]
    is_index = first.key == "column_1" and options.step is None
    return {"year": first} if is_index and first.matches(_LIKELY_YEAR).all() else {}


def _found(table: Table, options: Options) -> dict[str, Column]:
    """The time columns by their part: "date", "hour", and those of `_ORDER`."""
    parts = _named_parts(table.columns)
    named = [one for one in table.like(words.DATE) if any(one.words)]
    clocks = [one for one in named if _is_clock(one)]
    dates = [one for one in named if not _is_clock(one)]
    if not dates and "year" not in parts:
        dates = [one for one in table.columns if _mostly(one, words.DATE_LIKE)]
        dates = [one for one in dates if _seasons_as_years(one) is one]
        parts |= {} if dates else _unnamed_years(table, options)
    if len(dates) == 2 or (dates and "day" in parts and "year" in parts):
        clocks += [one for one in dates if one.key in ("time", "tijd", "zeit") and _is_hour(one)]
        dates = [one for one in dates if not any(one is clock for clock in clocks)]
    if len(dates) > 1:
        raise ValueError(
            f"{table.source} has dates in {[one.name for one in dates]}. Say which is the time of "
            f"the values, such as time={dates[0].name!r}."
        )
    if clocks:
        parts["hour"] = clocks[0]
    return parts | ({"date": dates[0]} if dates else {})


def _is_hour(column: Column) -> bool:
    return _mostly(column, re.compile(r"\d{1,4}"))


def _stated(table: Table, names: tuple[str, ...]) -> dict[str, Column]:
    columns = [table.named(name) for name in names]
    if len(columns) == 1 or not _mostly(columns[0], YEAR):
        return dict(zip(("date", *_ORDER[3:]), columns, strict=False))
    named = _named_parts(columns)
    is_clear = len(named) == len(columns) and "year" in named
    return named if is_clear else dict(zip(_ORDER, columns, strict=False))


def _whole(column: Column) -> np.ndarray:
    numbers = [
        int(found[1])
        if (found := _WHOLE.fullmatch(word))
        else words.MONTHS.get(word.lower().rstrip("."), np.nan)
        for word in column.words
    ]
    return np.array(numbers, float)[column.codes]


def _from_parts(parts: dict[str, Column]) -> np.ndarray:
    year = _whole(_seasons_as_years(parts["year"]))
    month = _whole(parts["month"]) if "month" in parts else np.ones(1)
    counted = parts.get("day") or (None if "month" in parts else parts.get("dayofyear"))
    day = np.ones(1) if counted is None else _whole(counted)
    known = (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1)
    if "month" in parts or counted is not None:
        known &= year >= 1000  # 98 is no year, but the years of a model run may count from 1
    start = np.where(known, 12 * (year - 1970) + month - 1, 0).astype(int).astype("M8[M]")
    start = start if "month" in parts else start.astype("M8[Y]")
    days = start.astype("M8[D]") + np.where(known, day - 1, 0).astype(int).astype("m8[D]")
    return np.where(known & (days.astype(start.dtype) == start), days.astype(float) * DAY, np.nan)


def read_times(table: Table, options: Options) -> Times | None:
    """The times of the rows, or None if no column gives them."""
    parts = _stated(table, options.time) if options.time else _found(table, options)
    if "date" in parts:
        dates = parts["date"] if options.date_format else _seasons_as_years(parts["date"])
        seconds, offsets = read_dates(dates, options)
        read = [parts["date"]]
        are_years = options.date_format is None and _mostly(dates, YEAR)
        are_years = are_years and not (seconds[np.isfinite(seconds)] % DAY).any()
    elif "year" in parts:
        seconds, offsets = _from_parts(parts), np.full(len(table.lines), np.nan)
        read = [parts[part] for part in ("year", "month", "day", "dayofyear") if part in parts]
        are_years = len(read) == 1
    else:
        return None
    if not are_years and not (seconds % DAY > 0).any():
        if "hour" in parts:
            since, own = read_clocks(parts["hour"])
            seconds, offsets = seconds + since, np.where(np.isnan(own), offsets, own)
            read.append(parts["hour"])
        for part, length in (("minute", 60), ("second", 1)):
            if part in parts and "hour" in parts and not (seconds % (60 * length) > 0).any():
                seconds = seconds + length * _whole(parts[part])
                read.append(parts[part])
    spare = [*parts.values(), *_named_parts(table.columns).values()]
    zoned = np.isfinite(offsets)
    # Midnight with an offset names a day of that clock, which UTC would move to the day before.
    if not zoned.any() or not (seconds % DAY > 0).any():
        return Times(seconds, read, spare, are_years)
    if (bare := ~zoned & np.isfinite(seconds)).any():
        raise ValueError(
            f"{table.source}, line {table.lines[bare.argmax()]} has no offset from UTC, while line "
            f"{table.lines[zoned.argmax()]} has one. Give all of the times an offset, or none."
        )
    return Times(seconds - offsets, read, spare, in_utc=True)
