"""KNMI's daily and hourly station files, as the legend at the top of each explains them."""

import re
from dataclasses import dataclass, replace

import numpy as np

from xr_extremes.tables.cells import Column
from xr_extremes.tables.dates import read_clocks, read_dates
from xr_extremes.tables.numbers import Numbers
from xr_extremes.tables.options import Options
from xr_extremes.tables.providers.provider import Provider
from xr_extremes.tables.rows import Field, Rows, has_values, labels_in, with_units
from xr_extremes.tables.table import Table
from xr_extremes.tables.times import Times
from xr_extremes.tables.vocabulary import is_unit


@dataclass(frozen=True)
class _Quantity:
    name: str
    meaning: str
    units: str
    per_unit: int = 10
    # Whether -1 stands for less than half of the smallest step.
    has_trace: bool = False
    gaps: tuple[int, ...] = ()
    is_default: bool = True
    # What a season of values exceeds anywhere, in the file's own steps.
    least_top: int = 0


# North is 360, while 0 is calm and 990 is variable.
_DIRECTION = _Quantity("wind_direction", "mean wind direction", "degree", 1, gaps=(0, 990))
_DAILY = {
    "FHX": _Quantity("wind_speed", "highest hourly mean wind speed", "m s-1", least_top=40),
    "FXX": _Quantity("wind_gust", "highest gust", "m s-1", least_top=60),
    "FG": _Quantity("wind_mean", "daily mean wind speed", "m s-1"),
    "DDVEC": _DIRECTION,
    "FHXH": _Quantity("hour_of_max", "hour of the highest hourly mean wind speed", "1", 1),
    "RH": _Quantity("precipitation", "daily precipitation", "mm", has_trace=True),
    "RHX": _Quantity("precipitation_max", "highest hourly precipitation", "mm", has_trace=True),
    "TX": _Quantity("temperature_max", "highest temperature", "degC"),
    "TN": _Quantity("temperature_min", "lowest temperature", "degC"),
    "TG": _Quantity("temperature_mean", "daily mean temperature", "degC"),
    "PN": _Quantity("pressure_min", "lowest hourly sea level pressure", "hPa"),
}
_HOURLY = {
    "FH": _Quantity("wind_speed", "hourly mean wind speed", "m s-1"),
    "FX": _Quantity("wind_gust", "highest gust", "m s-1"),
    "DD": _DIRECTION,
    "RH": _Quantity("precipitation", "hourly precipitation", "mm", has_trace=True),
    "T": _Quantity("temperature", "temperature", "degC"),
    "P": _Quantity("pressure", "sea level pressure", "hPa"),
}
# These keep KNMI's names, and are read on request or if the file has nothing else.
_OTHERS = {
    code: _Quantity(code, "see KNMI's legend", units, per_unit, code == "SQ", is_default=False)
    for codes, units, per_unit in (
        ("FHVEC FHN FF", "m s-1", 10),
        ("T10N T10 TD", "degC", 10),
        ("PG PX", "hPa", 10),
        ("SQ DR", "h", 10),
        ("EV24", "mm", 10),
        ("Q", "J cm-2", 1),
        ("SP UG UX UN U", "%", 1),
    )
    for code in codes.split()
}
# As categories, the hours are not fitted along with the rest of a Dataset.
_HOURS = {
    "flag_values": np.arange(1.0, 25),
    "flag_meanings": " ".join(f"h{n + 1}" for n in range(24)),
}
_SEASON = 90
_POSITION = re.compile(r"[#\s]*(\d{3}):?\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)?\s*(.*)")


def _signs_of_conversion(
    column: Column, values: np.ndarray, quantity: _Quantity
) -> tuple[np.ndarray, str]:
    """The rows that were converted already, and what shows it. Most winds are whole m/s."""
    filled = ~np.isnan(values)
    if quantity.per_unit > 1 and is_unit(column.units or "") and "0" not in str(column.units):
        return filled, f"is said to be in {column.units}"
    if quantity.least_top and filled.sum() >= _SEASON and values[filled].max() < quantity.least_top:
        return filled, "is too low for tenths, as are all the others"
    return values % 1 > 0, "has decimals"


def _field(column: Column, quantity: _Quantity, numbers: Numbers) -> Field:
    values = numbers.read(column)
    converted, sign = _signs_of_conversion(column, values, quantity)
    if converted.any():
        chosen = np.isin(np.arange(column.words.size), column.codes[converted])
        raise ValueError(
            f"{column.first(chosen)} {sign}, but KNMI writes whole numbers, often of tenths. "
            f"Use the file as served. If it was converted, give layout='long' to read it as it is."
        )
    if quantity.has_trace:
        values[values == -1] = 0
    values[np.isin(values, quantity.gaps)] = np.nan
    attrs = with_units(quantity.units, long_name=f"{column.name.upper()}: {quantity.meaning}")
    return Field(values / quantity.per_unit, attrs | (_HOURS if column.key == "fhxh" else {}))


def _details(stations: Column, notes: list[str]) -> dict[str, Field]:
    listed = {found[1]: found for found in map(_POSITION.fullmatch, notes) if found}
    if not listed:
        return {}
    own = [listed.get(word) for word in stations.words]
    details = {}
    for group, name, units in (
        (2, "lon", "degrees_east"),
        (3, "lat", "degrees_north"),
        (4, "alt", "m"),
    ):
        values = np.array([float(one[group] or "nan") if one else np.nan for one in own])
        details[name] = Field(values[stations.codes], {"units": units})
    names = np.array([one[5].strip() if one else "" for one in own], object)
    return details | {"name": Field(names[stations.codes])}


def _read(table: Table, notes: list[str], options: Options) -> Rows:
    hour, date, stations = (
        table.get("HH") or table.get("H"),
        table.named("YYYYMMDD"),
        table.named("STN"),
    )
    known = (_HOURLY if hour else _DAILY) | _OTHERS
    codes = {quantity.name: code for code, quantity in known.items()}
    present = [code for code in known if table.get(code)]
    wanted = [codes.get(name, name.upper()) for name in options.var]
    wanted = wanted or [code for code in present if known[code].is_default] or present
    numbers, fields = Numbers(options, table.sep), {}
    for code in wanted or ["FH" if hour else "FHX"]:
        quantity = known.get(code, _Quantity(code, "as in the file", "", 1))
        fields[quantity.name] = _field(table.named(code), quantity, numbers)
    if not options.var:
        fields = {
            name: one for name, one in fields.items() if has_values({name: one}).any()
        } or fields
    times = Times(read_dates(date, options)[0], [date], [])
    time_attrs: dict[str, object] = {"time_zone": "UTC"}
    if hour:
        # Hour 24 runs from 23:00. Stamped at its end, the last hour would count for the next year.
        seconds = times.seconds + read_clocks(hour)[0] - 3600
        times = replace(times, seconds=seconds, read=[date, hour])
        time_attrs["long_name"] = "start of the hour"
    times.check(has_values(fields))
    labels, details = {"station": labels_in(stations)}, _details(stations, notes)
    found = (times.seconds, fields, labels, details, time_attrs, {"source": "KNMI"})
    return Rows(table.source, table.lines, "time", *found)


KNMI = Provider(frozenset({"stn", "yyyymmdd"}), _read)
