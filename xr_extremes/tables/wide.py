"""Tables whose headings are data themselves: stations, years or months."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from xr_extremes.tables import vocabulary as words
from xr_extremes.tables.cells import Column
from xr_extremes.tables.header import is_crosstab
from xr_extremes.tables.numbers import Numbers
from xr_extremes.tables.options import Options
from xr_extremes.tables.positions import details_in, place_columns
from xr_extremes.tables.rows import Field, Rows, loosely, tidy_id
from xr_extremes.tables.table import Table
from xr_extremes.warning import RecordWarning, warn

_ID = re.compile(r"[a-z]{0,3}_?\d{3,}\w*|\d+|(station|stn|site|gauge|gage)_?\w+")
_UNNAMED = "value"


def _melted(table: Table, across: list[Column], part: str, name: str) -> Table:
    """A row for each cell of the columns `across`, whose headings become the column `part`."""
    count, lines = len(table.lines), np.tile(table.lines, len(across))
    gone = set(map(id, across))
    kept = [
        replace(one, codes=np.tile(one.codes, len(across)), lines=lines)
        for one in table.columns
        if id(one) not in gone and not words.SUMMARY.fullmatch(one.key) and one.key != "annual"
    ]
    when = np.repeat(np.arange(len(across)), count), np.array([x.name for x in across], object)
    codes, cells = pd.factorize(np.concatenate([one.text for one in across]))
    added = [
        Column(part, part, None, *when, table.source, lines),
        Column(name, name, across[0].units, codes, cells, table.source, lines),
    ]
    return replace(table, columns=kept + added, lines=lines)


def as_long(table: Table, options: Options) -> Table:
    """The table with its times down the rows, if it has years or months across the top."""
    if options.layout is not None:
        return table
    keys, name = [one.key for one in table.columns], options.name or _UNNAMED
    if table.like(words.PARTS["year"]):
        months = [one for one in table.columns if one.key in words.MONTHS]
        if len(months) >= 3:
            return _melted(table, months, "month", name)
    is_dated = any(words.DATE_LIKE.fullmatch(one.words[0]) for one in table.columns)
    if is_crosstab(keys) and not (options.time or is_dated or any(map(words.names_time, keys))):
        across = [one for one in table.columns if words.is_datum(one.name)]
        return _melted(table, across, "date", name)
    return table


def _counts_days_or_hours(keys: list[str]) -> bool:
    numbers = [
        int(found[1]) for key in keys if (found := re.fullmatch(r"\D{0,5}(\d\d?)(_00)?", key))
    ]
    return sorted(numbers) in [list(range(*ends)) for ends in ((24,), (1, 13), (1, 25), (1, 32))]


def is_wide(table: Table, values: list[Column], options: Options, known: Collection[str]) -> bool:
    """Whether the columns of values are stations, in a table that has no column of those."""
    if options.layout is not None or options.station is False:
        return options.layout == "wide"
    values = [one for one in values if not words.COVARIATE.fullmatch(one.key)]
    keys, known = [one.key for one in values], set(map(loosely, known))
    if table.places or any(loosely(tidy_id(one.name)) in known for one in values):
        return True
    if _counts_days_or_hours(keys):
        raise ValueError(
            f"The {len(keys)} numbered columns of {table.source} may be months, days or hours. If "
            f"so, give each value a row of its own. If they are stations, give layout='wide'."
        )
    if len(values) < 2 or len({one.units for one in values}) > 1:
        return False
    if options.name or all(map(_ID.fullmatch, keys)):
        return True
    # Among many stations, one may be called Windsor.
    within = sum(bool(words.QUANTITY.search(key)) for key in keys)
    whole = sum(any(map(words.QUANTITY.fullmatch, key.split("_"))) for key in keys)
    if 3 * within + 6 * whole >= len(keys):
        return False
    warn(
        RecordWarning,
        f"The columns {[one.name for one in values][:4]} of {table.source} were read as stations. "
        f"Confirm that with layout='wide', or give layout='long' if they are different quantities.",
    )
    return True


def _positions(
    places: Table | None, stations: pd.Categorical, options: Options
) -> dict[str, Field]:
    """The position of each row's station, from the rows under the header."""
    if places is None:
        return {}
    ids, *columns = places.columns
    listed = {tidy_id(name): row for row, name in enumerate(ids.text)}
    rows = np.array([listed.get(name, -1) for name in stations.categories])[stations.codes]
    details = details_in(place_columns(columns), Numbers(options, places.sep))
    return {
        role: replace(one, values=np.where(rows >= 0, one.values[rows], np.nan))
        for role, one in details.items()
    }


def stations_side_by_side(rows: Rows, places: Table | None, options: Options) -> Rows:
    """Rows with a field for each station, as rows with one field and a station."""
    own = {name: one for name, one in rows.fields.items() if not (one.is_text or one.is_aside)}
    units = {one.attrs.get("units") for one in own.values()} - {None}
    if len(units) > 1:
        raise ValueError(
            f"The stations in {rows.source} are in different units: {sorted(map(str, units))}. "
            f"Convert them, or choose those of one unit with var=."
        )
    count = len(own)
    values = np.concatenate([one.values for one in own.values()])
    fields = {options.name or _UNNAMED: Field(values, {"units": units.pop()} if units else {})}
    for name, one in rows.fields.items():
        if one.is_aside:
            fields[name] = replace(one, values=np.tile(one.values, count))
    codes, ids = pd.factorize(np.array([tidy_id(name) for name in own], object))
    stations = pd.Categorical.from_codes(
        np.repeat(codes, len(rows.lines)), pd.Index(ids, dtype=object)
    )
    others = {
        name: pd.Categorical.from_codes(np.tile(one.codes, count), one.categories)
        for name, one in rows.labels.items()
    }
    return replace(
        rows,
        lines=np.tile(rows.lines, count),
        seconds=np.tile(rows.seconds, count),
        fields=fields,
        labels={"station": stations, **others},
        details=_positions(places, stations, options),
    )
