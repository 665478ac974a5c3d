"""Where the stations are: from their own table or a second one, and in which CRS."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import xarray as xr

from xr_extremes.geo.crs import CRSLike, read_crs
from xr_extremes.geo.sites import find_sites
from xr_extremes.tables import vocabulary as words
from xr_extremes.tables.cells import Column
from xr_extremes.tables.dates import with_words
from xr_extremes.tables.numbers import Numbers, holds_numbers
from xr_extremes.tables.options import Options
from xr_extremes.tables.rows import Field, loosely, tidy_id, with_units
from xr_extremes.tables.table import Table
from xr_extremes.warning import RecordWarning, warn

_DEGREES = {"lon": "degrees_east", "lat": "degrees_north"}
_WEST_OR_SOUTH = re.compile(r"(.*[\W_])?(w|s|west|south)", re.I)
_COMPASS = re.compile(
    r"(\d{1,3}(?:[.,]\d+)?)\s*(?:[°º]\s*(?:([0-5]?\d(?:[.,]\d+)?)\s*['\u2032]\s*"
    r"(?:([0-5]?\d(?:[.,]\d+)?)\s*(?:\"|''|\u2033)\s*)?)?)?(?P<side>[NSEW])"
)
_SIDES = {"lon": "EW", "lat": "NS"}
_PAIRS = (("lon", "lat"), ("x", "y"))
_MOST_NAMED = 8


def place_columns(columns: list[Column]) -> dict[str, Column]:
    """The columns that describe a station, by the name of their coordinate."""
    found = {
        role: column
        for role, pattern in {**words.PLACES, "name": words.NAME}.items()
        for column in reversed(columns)
        if pattern.fullmatch(column.key) and any(column.words)
    }
    for pair in _PAIRS:  # a lone "y" is a value
        if not all(role in found for role in pair):
            found = {role: one for role, one in found.items() if role not in pair}
    # The elevation of the water is a value too.
    if (
        "alt" in found
        and found["alt"].key.startswith("elev")
        and len(found) == 1 + ("name" in found)
    ):
        del found["alt"]
    return found


def _signed(word: str, role: str) -> str:
    """Degrees such as 4.3W or 52°06'N as a plain number. Other words stay as they are."""
    found = _COMPASS.fullmatch(word)
    if found is None or found["side"] not in _SIDES[role]:
        return word
    parts = [float((part or "0").replace(",", ".")) for part in found.groups()[:3]]
    degrees = parts[0] + parts[1] / 60 + parts[2] / 3600
    return f"{-degrees if found['side'] in 'SW' else degrees:.9f}"


def _degrees(column: Column, role: str, numbers: Numbers) -> Field:
    """Longitudes or latitudes, positive to the east and north."""
    signed = [_signed(word, role) for word in column.words]
    if signed != column.words.tolist():
        pointed = replace(numbers, options=replace(numbers.options, decimal="."))
        values = pointed.read(with_words(column, [word.replace(",", ".") for word in signed]))
        return Field(values, {"units": _DEGREES[role]})
    values = numbers.read(column, is_small=True)
    if np.nanmax(abs(values), initial=0) > 360:
        return Field(values, with_units(column.units))
    is_reversed = any(map(_WEST_OR_SOUTH.fullmatch, (column.units or "", column.key)))
    # Under "lon (W)", negative numbers say west a second time.
    if is_reversed and (values > 0).any():
        values = -values
    return Field(values, {"units": _DEGREES[role]})


def details_in(places: dict[str, Column], numbers: Numbers) -> dict[str, Field]:
    """The positions and names in each row."""
    # Positions often come from another program than the values, with another decimal mark.
    own = Numbers.of(places.values(), numbers.sep, numbers.options)
    numbers = replace(own, usual=own.usual or numbers.usual)
    details = {}
    for role, column in places.items():
        if role == "name":
            details[role] = Field(column.text)
        elif role in _DEGREES:
            details[role] = _degrees(column, role, numbers)
        else:
            details[role] = Field(numbers.read(column), with_units(column.units))
    return details


def ids_in(stations: Table) -> set[str]:
    """All words in a table of stations that could be their ids."""
    return {tidy_id(word) for column in _id_columns(stations, None) for word in column.words}


def _id_columns(stations: Table, name: str | None) -> list[Column]:
    stated = [column] if name and (column := stations.get(name)) else []
    named = [*stations.like(words.STATION), *stations.like(words.NAME)]
    others = [one for one in stations.columns if one.key in ("id", "code", "nr", "no", "number")]
    return stated + named + others or stations.columns[:1]


def _rows_of(ids: list[str], column: Column) -> np.ndarray:
    """The row of each station in the second table, or -1."""
    listed = [tidy_id(word) for word in column.text]
    exact = {name: row for row, name in enumerate(listed)}
    spellings = Counter(map(loosely, exact))
    loose = {loosely(name): row for name, row in exact.items() if spellings[loosely(name)] == 1}
    rows = [exact.get(name, loose.get(loosely(name), -1)) for name in ids]
    pairs = zip(ids, rows, strict=True)
    if near := [(name, listed[row]) for name, row in pairs if row >= 0 and name != listed[row]]:
        warn(
            RecordWarning,
            f"The station {near[0][0]!r} was taken to be {near[0][1]!r} of {column.source}; "
            f"{len(near)} ids match only without their leading zeros or letter case. Check that, "
            f"and write the ids alike in both tables.",
        )
    return np.array(rows)


def with_stations(data: xr.Dataset, stations: Table, options: Options) -> xr.Dataset:
    """`data` with each column of the table of stations as a coordinate."""
    if "station" not in data.dims and len(stations.lines) == 1:
        only = tidy_id(_id_columns(stations, None)[0].words[0])
        data = data.expand_dims(station=[only], axis=-1)
    ids = data["station"].values.tolist() if "station" in data.dims else []
    wanted = set(map(loosely, ids))

    def matched(column: Column) -> int:
        return len(wanted & {loosely(tidy_id(word)) for word in column.words})

    key = max(_id_columns(stations, options.station or None), key=matched)
    places = place_columns([one for one in stations.columns if one is not key])
    if not matched(key) or not {"lon", "x"} & set(places):
        raise ValueError(
            f"{stations.source} must have a column 'station' with the ids of the data, which are "
            f"{ids[:_MOST_NAMED]}, and 'lon' and 'lat' or 'x' and 'y'. It has the columns "
            f"{[one.name for one in stations.columns]} and ids like {key.words[:3].tolist()}. "
            f"Rename what differs, or name the data's column of ids with station=."
        )
    numbers = Numbers.of(stations.columns, stations.sep, options)
    details = details_in(places, numbers)
    taken = {id(key), *map(id, places.values())}
    for one in stations.columns:
        if id(one) not in taken and one.name not in data.variables and any(one.words):
            details[one.name] = _further_detail(one, numbers)
    rows = _rows_of(ids, key)
    _check_listed_once(key, rows, details)
    for name, detail in details.items():
        gap = "" if detail.is_text else np.nan
        own = data[name].values if name in data.coords and data[name].ndim else gap
        values = np.where(rows >= 0, detail.values[rows], own)
        data.coords[name] = (
            "station",
            values.astype(str if detail.is_text else float),
            detail.attrs,
        )
    return data


def _further_detail(column: Column, numbers: Numbers) -> Field:
    """Numbers if they all are, to serve as a covariate, and otherwise text."""
    is_id = words.STATION.fullmatch(column.key) or any(
        word[:1] == "0" and word[1:2].isdigit() for word in column.words
    )
    if not is_id and holds_numbers(column, numbers.options):
        try:
            return Field(numbers.read(column), with_units(column.units))
        except ValueError:
            pass
    return Field(column.text)


def _check_listed_once(key: Column, rows: np.ndarray, details: dict[str, Field]) -> None:
    places = np.array([details[role].values for role in words.PLACES if role in details]).T
    for row in rows[rows >= 0]:
        same = np.flatnonzero(key.codes == key.codes[row])
        if not np.allclose(places[same], places[row], rtol=0, atol=0, equal_nan=True):
            raise ValueError(
                f"{key.source} puts the station {key.words[key.codes[row]]!r} in several places, "
                f"on the lines {key.lines[same].tolist()}. Keep one of them."
            )


def report_unplaced(data: xr.Dataset) -> None:
    """Name the stations without a position, if others have one."""
    pairs = [pair for pair in _PAIRS if all(name in data.coords for name in pair)]
    if pairs and "station" in data.dims:
        placed = np.any([(data[east] + data[north]).notnull() for east, north in pairs], axis=0)
        if lost := data["station"].values[~placed].tolist():
            warn(
                RecordWarning,
                f"{len(lost)} stations have no position: {lost[:_MOST_NAMED]}. They can be fitted, "
                f"but not mapped. Add them to the table that you give as stations=.",
            )


def with_crs(data: xr.Dataset, given: CRSLike) -> xr.Dataset:
    """`data` with a grid mapping, after a check that its positions can be in that CRS."""
    crs = read_crs("crs", given)
    find_sites(data, crs=crs)
    if crs.is_projected and "x" not in data.coords:
        data = data.rename(lon="x", lat="y")
    data = data.assign_coords(spatial_ref=xr.Variable((), 0, {"crs_wkt": crs.to_wkt()}))
    for name in data.data_vars:
        data.variables[name].encoding["grid_mapping"] = "spatial_ref"
    return data
