"""The tab-separated RDB files of the U.S. Geological Survey: annual peaks, and series."""

import re
from dataclasses import replace

import numpy as np

from xr_extremes.tables.cells import Column
from xr_extremes.tables.dates import read_dates, with_words
from xr_extremes.tables.numbers import Numbers
from xr_extremes.tables.options import Options
from xr_extremes.tables.providers.provider import Provider
from xr_extremes.tables.rows import Field, Rows, has_values, labels_in, with_units
from xr_extremes.tables.table import Table
from xr_extremes.tables.times import Times
from xr_extremes.tables.vocabulary import STATION
from xr_extremes.warning import RecordWarning, warn

_FLOW = "ft3 s-1"
_PEAKS = {
    "peak_va": ("annual peak streamflow", _FLOW),
    "gage_ht": ("gage height at the peak streamflow", "ft"),
    "ag_gage_ht": ("highest gage height, if not at the peak streamflow", "ft"),
}
_DOUBTFUL_CODES = {
    "7": "historic floods, known because they were large, which makes levels too high",
    "O": "from outside the systematic record, which can make levels too high",
    "3": "caused by a dam failure",
    "4": "censored: the true flow was less",
    "8": "censored: the true flow was greater, which can make levels too low",
}
_PARTIAL = re.compile(r"(\d{4})(?:-00-00|-00|-(\d\d)(?:-00)?)?")
_SERIES = re.compile(r"(?:\d+_)?(\d{5})(?:_(\d{5}))?")
_PARAMETERS = {
    "00060": ("discharge", _FLOW),
    "00065": ("gage_height", "ft"),
    "00045": ("precipitation", "inch"),
    "00010": ("water_temperature", "degC"),
}
_STATISTICS = {"00001": "_max", "00002": "_min", "00003": "", "00006": "", None: ""}
# What stands in place of a value, as for ice or a broken gauge.
_REASONS = ("Ice", "Eqp", "Ssn", "Dis", "Bkw", "Rat", "Mnt", "Pr", "Tst", "***")
_STANDARD_HOURS = {"A": -4, "E": -5, "C": -6, "M": -7, "P": -8, "AK": -9, "H": -10}
_OFFSETS = {
    "UTC": 0,
    **{f"{zone}ST": hours for zone, hours in _STANDARD_HOURS.items()},
    **{f"{zone}DT": hours + 1 for zone, hours in _STANDARD_HOURS.items()},
}
_SITE = re.compile(r"#\s*USGS (\d{8,15}) (.+)")


def _rows(table: Table, notes: list[str], times: Times, fields: dict[str, Field]) -> Rows:
    times.check(has_values(fields))
    sites = table.get("site_no") or next(iter(table.like(STATION)), None)
    if sites is None:
        return Rows(table.source, table.lines, "time", times.seconds, fields)
    listed = {found[1]: found[2] for found in map(_SITE.fullmatch, notes) if found}
    names = np.array([listed.get(word, "") for word in sites.words], object)
    details = {"name": Field(names[sites.codes])} if any(names) else {}
    zone: dict[str, object] = {"time_zone": "UTC"} if times.in_utc else {}
    found = (fields, {"station": labels_in(sites)}, details, zone, {"source": "USGS"})
    return Rows(table.source, table.lines, "time", times.seconds, *found)


def _with_code(codes: Column, code: str) -> np.ndarray:
    return np.array([code in re.findall(r"B[dm]|\w", word) for word in codes.words])[codes.codes]


def _completed(dates: Column) -> Column:
    """Dates without a day or a month, placed so that they stay in their water year."""
    found = [_PARTIAL.fullmatch(word) for word in dates.words]
    whole = [
        f"{one[1]}-{one[2] or '04'}-01" if one else word
        for word, one in zip(dates.words, found, strict=True)
    ]
    return with_words(dates, whole)


def _screened(flows: np.ndarray, codes: Column, dates: Column, options: Options) -> np.ndarray:
    if options.drop_codes is not None:
        for code in options.drop_codes:
            flows = np.where(_with_code(codes, code), np.nan, flows)
        return flows
    for code, meaning in _DOUBTFUL_CODES.items():
        if (marked := _with_code(codes, code) & ~np.isnan(flows)).any():
            warn(
                RecordWarning,
                f"{marked.sum()} peaks in {codes.source} have the code {code} ({meaning}), the "
                f"first on {dates.text[marked][0]}, line {codes.lines[marked][0]}. They were taken "
                f"as ordinary annual maxima. Leave them out with drop_codes=[{code!r}], or keep "
                f"all peaks with drop_codes=[].",
            )
    return flows


def _read_peaks(table: Table, notes: list[str], options: Options) -> Rows:
    measured = [one for one in table.columns if one.key in _PEAKS]
    numbers, dates, fields = Numbers.of(measured, table.sep, options), table.named("peak_dt"), {}
    for column in map(table.named, options.var or ["peak_va"]):
        meaning, units = _PEAKS.get(column.key, (column.name, None))
        values = numbers.read(column)
        codes = table.get("peak_cd" if column.key == "peak_va" else f"{column.key}_cd")
        if codes and column.key == "peak_va":
            values = _screened(values, codes, dates, options)
        fields[column.key] = Field(values, with_units(units, long_name=meaning))
        if codes:
            fields[codes.key] = Field(codes.text, {"long_name": "qualification codes"})
    seconds = read_dates(_completed(dates), options)[0]
    # A row with only a gage height is no peak, and may share its water year with one.
    seconds = np.where(has_values(fields), seconds, np.nan)
    return _rows(table, notes, Times(seconds, [dates], []), fields)


def _read_series(table: Table, notes: list[str], options: Options) -> Rows:
    numbers = Numbers(replace(options, missing=(*options.missing, *_REASONS)), table.sep, ".")
    fields = {}
    for column in table.like(_SERIES):
        # The number of the series comes first, and may itself have five digits.
        parts = column.key.split("_")
        parameter, statistic = [*parts[1:], None][:2] if len(parts) > 1 else (parts[0], None)
        name, units = _PARAMETERS.get(str(parameter), (f"p{parameter}", None))
        name += _STATISTICS.get(statistic, f"_{statistic}")
        name = f"{name}_{parts[0]}" if name in fields else name
        if not options.var or {name, column.name} & set(options.var):
            fields[name] = Field(numbers.read(column), with_units(units))
            if codes := table.get(f"{column.name}_cd"):
                fields[f"{name}_cd"] = Field(codes.text, {"long_name": "qualification codes"})
    if not fields:
        column = table.named(options.var[0] if options.var else "discharge")
        fields[column.name] = Field(numbers.read(column), with_units(column.units))
    dates = table.named("datetime")
    times = Times(read_dates(dates, options)[0], [dates], [])
    if zones := table.get("tz_cd"):
        hours = np.array([_OFFSETS.get(word, np.nan) for word in zones.words])[zones.codes]
        times = Times(times.seconds - 3600 * hours, [dates, zones], [], in_utc=True)
    return _rows(table, notes, times, fields)


USGS_PEAKS = Provider(frozenset({"peak_dt", "peak_va"}), _read_peaks)
USGS_SERIES = Provider(frozenset({"agency_cd", "site_no", "datetime"}), _read_series)
