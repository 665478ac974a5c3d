"""What each column of a table is for, and so what its rows are."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from xr_extremes.record import durations
from xr_extremes.tables import vocabulary as words
from xr_extremes.tables.cells import Column
from xr_extremes.tables.numbers import Numbers, holds_numbers
from xr_extremes.tables.options import Options
from xr_extremes.tables.positions import details_in, place_columns
from xr_extremes.tables.rows import Field, Rows, has_values, labels_in, with_units
from xr_extremes.tables.spills import doubt_spills
from xr_extremes.tables.table import Table
from xr_extremes.tables.times import Times, read_times
from xr_extremes.tables.wide import as_long, is_wide, stations_side_by_side
from xr_extremes.warning import RecordWarning, warn


def _without(columns: list[Column], *taken: Column | None) -> list[Column]:
    gone = set(map(id, taken))
    return [one for one in columns if id(one) not in gone]


def _numbers_rows(column: Column, times: Times | None) -> bool:
    """Whether each row has an id of its own that it takes no station to explain."""
    if column.key != "id" or column.words.size < column.codes.size:
        return False
    return times is None or pd.Index(times.seconds).is_unique


def _station_column(
    table: Table, free: list[Column], times: Times | None, options: Options
) -> Column | None:
    if options.station is not None or options.layout == "wide":
        return table.named(options.station) if options.station else None
    # A "gauge" with units or decimals is what was measured, and an "id" may number the rows.
    ids = [
        one
        for one in free
        if (words.STATION.fullmatch(one.key) or one.key == "id")
        and any(one.words)
        and not one.units
        and not (one.key.startswith("ga") and one.matches(re.compile(r"-?\d+[.,]\d+")).any())
        and not _numbers_rows(one, times)
    ]
    ids.sort(key=lambda one: (not re.search(r"(id|no|nr|number|code)$", one.key), one.key))
    if any(not np.array_equal(one.codes, ids[0].codes) for one in ids):
        raise ValueError(
            f"In {table.source}, each of {[one.name for one in ids]} could name the stations, and "
            f"they differ. Choose one, such as station={ids[0].name!r}."
        )
    names = [one for one in free if words.NAME.fullmatch(one.key) and any(one.words)]
    return next(iter(ids + names), None)


def _stations_by_position(details: dict[str, Field]) -> pd.Categorical | None:
    for east, north in (("lon", "lat"), ("x", "y")):
        if east in details and north in details:
            codes, places = pd.factorize(details[east].values + 1j * details[north].values)
            if 1 < len(places) <= codes.size / 2:
                ids = [f"{place.real:.12g} {place.imag:.12g}" for place in places]
                return pd.Categorical.from_codes(codes, pd.Index(ids, dtype=object))
    return None


def _counted(table: Table, labels: dict[str, pd.Categorical], step: str | None) -> Times:
    """The times of rows that have none: each series has a row for every step."""
    if step is None:
        raise ValueError(
            f"None of the columns {[one.name for one in table.columns][:20]} of {table.source} "
            f"holds dates or years. Name the one that does with time=. If the rows follow each "
            f"other without dates, give the time between them: step='1YS' for annual maxima, or "
            f"such as step='1D'."
        )
    count = np.arange(len(table.lines))
    if len(table.columns) == 1 and np.median(np.diff(table.lines, prepend=0)) == 1:
        count = (table.lines - table.lines[0]).astype(int)  # an empty line is an empty cell
    if labels:
        series = [one.codes for one in labels.values()]
        count = pd.Series(count).groupby(series).cumcount().to_numpy()
    if durations.whole_months(step) == 12:
        return Times((count - 1969).astype("M8[Y]").astype("M8[s]").astype(float), [], [], True)
    return Times(count * float(durations.seconds("step", step)), [], [])


def _is_counter(column: Column) -> bool:
    return bool(words.COUNTER.fullmatch(column.key)) and all(map(str.isdigit, column.words))


def _doubt_one_series(texts: list[Column]) -> None:
    for one in texts:
        filled = np.array([bool(word) for word in one.words])
        is_label = filled.all() and 1 < one.words.size <= one.codes.size / 2
        if is_label and not words.FLAG.fullmatch(one.key):
            warn(
                RecordWarning,
                f"The rows of {one.source} were read as one series, though the column "
                f"{one.name!r} has {one.words[:3].tolist()}. If those are stations, give "
                f"station={one.name!r}; if not, give station=False.",
            )


def _stated_units(table: Table, values: list[Column], is_split: bool) -> list[Column]:
    """The columns of values, with the units from a column of those."""
    for column in table.like(words.UNIT)[:1]:
        stated = [word for word in column.words if word]
        if len(stated) == 1 and len(values) == 1:
            return [replace(values[0], units=values[0].units or stated[0])]
        if len(stated) > 1 and not is_split:
            raise ValueError(
                f"{column.first(column.words == stated[1])} differs from {stated[0]!r} above it. "
                f"Convert the values to one unit, or keep them apart with by={column.name!r}."
            )
    return values


def _value_columns(table: Table, free: list[Column], options: Options) -> list[Column]:
    values = [table.named(name) for name in options.var] or [
        one
        for one in free
        if not (words.FLAG.fullmatch(one.key) or words.UNIT.fullmatch(one.key) or _is_counter(one))
        and holds_numbers(one, options)
    ]
    if not any(any(one.words) for one in values):
        raise ValueError(
            f"{table.source} has no column of values among {[one.name for one in table.columns]}. "
            f"Name it with var=, or the separator with sep=."
        )
    return values


def _refuse_stations(table: Table, places: dict[str, Column]) -> None:
    """Rows without dates, each in a place of its own, are no record."""
    axes = [places[role].codes for role in ("lon", "lat", "x", "y") if role in places]
    if axes and len(set(zip(*axes, strict=True))) > len(table.lines) / 2:
        raise ValueError(
            f"{table.source} has positions but no dates, so it seems to be a table of stations. "
            f"Give it with stations=, and not among the tables of values. If it does hold dates, "
            f"name their column with time=."
        )


def read_rows(table: Table, options: Options, known_ids: Collection[str]) -> Rows:
    """The rows of a table of no known provider. `known_ids` are those in the table of stations."""
    table = as_long(table, options)
    asked = [table.named(name) for name in options.var]
    times = read_times(replace(table, columns=_without(table.columns, *asked)), options)
    free = _without(table.columns, *asked, *(times.read + times.spare if times else ()))
    station = _station_column(table, free, times, options)
    by = [table.named(name) for name in options.by] or [
        one
        for one in free
        if words.LABEL.fullmatch(one.key) and 1 < one.words.size <= one.codes.size / 2
        if not one.key.startswith("duration") or _is_crossed(one, times)
    ]
    places = place_columns(_without(free, station, *by))
    if times is None and options.step is None:
        _refuse_stations(table, places)
    free = _without(free, station, *by, *places.values())
    values = _value_columns(table, free, options)
    texts = [
        one
        for one in _without(free, *values)
        if any(one.words) and (words.FLAG.fullmatch(one.key) or not holds_numbers(one, options))
    ]
    doubt_spills(table, values, texts, options)
    values = _stated_units(table, values, bool(by))
    numbers = Numbers.of(values, table.sep, options)
    details = details_in(places, numbers)

    labels = {_dimension(one): labels_in(one) for one in by}
    if station is not None:
        labels = {"station": labels_in(station), **labels}
    elif options.station is None and (placed := _stations_by_position(details)) is not None:
        labels = {"station": placed, **labels}
    axis = "time" if times else "elapsed"
    times = times or _counted(table, labels, options.step)
    wide = "station" not in labels and is_wide(table, values, options, known_ids)
    if "station" not in labels and options.station is None and not wide:
        _doubt_one_series(texts)

    values = [one for one in values if wide or asked or any(one.words)]
    covariates = [one for one in values if words.COVARIATE.fullmatch(one.key) and not asked]
    aside = {one.heading for one in covariates} if len(covariates) < len(values) else set()
    names = [one.name for one in values]
    fields = {
        one.name if names.count(one.name) == 1 else one.heading: Field(
            numbers.read(one), with_units(one.units), one.heading in aside
        )
        for one in values
    }
    times.check(has_values(fields))
    rows = Rows(
        table.source,
        table.lines,
        "year" if times.are_years else axis,
        times.seconds,
        fields | {one.name: Field(one.text) for one in texts},
        labels,
        details,
        {"time_zone": "UTC"} if times.in_utc else {},
    )
    return stations_side_by_side(rows, table.places, options) if wide else rows


def _is_crossed(column: Column, times: Times | None) -> bool:
    """Whether times recur for each label. The duration of a storm is a value like any other."""
    return times is not None and 2 * np.unique(times.seconds).size <= column.codes.size


def _dimension(column: Column) -> str:
    """Durations carry their units along, to become time spans."""
    is_span = column.key.startswith("duration") and column.units
    return f"duration [{column.units}]" if is_span else column.name
