"""From rows to a Dataset, with time along one dimension and stations along another."""

import math
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.tables.absent import absent_cells, full_axis
from xr_extremes.tables.joining import join
from xr_extremes.tables.options import Options
from xr_extremes.tables.rows import Field, Rows, has_values, loosely
from xr_extremes.units import size_in
from xr_extremes.warning import RecordWarning, warn

Place = Callable[[int], str]


def _places(parts: list[Rows]) -> Place:
    ends = np.cumsum([len(part.lines) for part in parts])

    def place(row: int) -> str:
        number = int(ends.searchsorted(row, "right"))
        return f"{parts[number].source}, line {parts[number].lines[row - ends[number]]}"

    return place


def _in_natural_order(labels: pd.Categorical) -> pd.Categorical:
    """Sorted, so that the order of rows and files does not matter, and with 9 before 10."""

    def key(label: str) -> tuple[list[str], str]:
        return [x.zfill(20) if x.isdigit() else x for x in re.split(r"(\d+)", label)], label

    return labels.reorder_categories(pd.Index(sorted(labels.categories, key=key), dtype=object))


def _doubt_spellings(ids: pd.Index) -> None:
    seen: dict[str, str] = {}
    for name in ids:
        if (other := seen.setdefault(loosely(name), name)) != name:
            warn(
                RecordWarning,
                f"{other!r} and {name!r} were read as two stations, but differ only in leading "
                f"zeros or letter case. If they are one, write them alike.",
            )
            return


def _chosen_rows(
    name: str, field: Field, cell: np.ndarray, rows: np.ndarray, rule: str | None, place: Place
) -> np.ndarray:
    """Of `rows`, which are sorted by cell, one for each cell. A gap yields to a value."""
    rows = rows[field.values[rows] != "" if field.is_text else ~np.isnan(field.values[rows])]
    if rule in ("max", "min") and not field.is_text:
        rows = rows[np.lexsort((field.values[rows], cell[rows]))]
    again = cell[rows[1:]] == cell[rows[:-1]]
    if rule is None and not field.is_text:
        clash = np.flatnonzero(again & (field.values[rows[1:]] != field.values[rows[:-1]]))
        if clash.size:
            one, other = rows[clash[0] : clash[0] + 2]
            raise ValueError(
                f"{place(one)} and {place(other)} give {name!r} for the same time and station, as "
                f"{field.values[one]:.10g} and {field.values[other]:.10g} (such pairs: "
                f"{clash.size}). If a column tells them apart, name it with station=, time= or "
                f"by=. If each file is a station, give layout='files'. Else remove one row, or "
                f"choose with duplicates='max', 'min', 'first' or 'last'."
            )
    kept = np.ones(rows.size, bool)
    kept[slice(-1) if rule in ("max", "last") else slice(1, None)] = ~again
    return np.asarray(rows[kept])


def _of_each_station(
    field: Field, station: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The last value that each station has, and the rows that differ from it."""
    known = (field.values != "" if field.is_text else ~np.isnan(field.values)) & (station >= 0)
    values = np.full(count, np.array("", object) if field.is_text else np.nan)
    values[station[known]] = field.values[known]
    return values, np.flatnonzero(known & (values[station] != field.values))


def _details(rows: Rows, stations: pd.Categorical | None, place: Place) -> dict[str, xr.Variable]:
    codes = np.zeros(len(rows.lines), int) if stations is None else stations.codes
    count = 1 if stations is None else len(stations.categories)
    found = {}
    for name, field in rows.details.items():
        values, differing = _of_each_station(field, codes, count)
        if differing.size and not field.is_text:
            row = differing[0]
            warn(
                RecordWarning,
                f"{place(row)} has {name} {field.values[row]:.10g}, while a later row of that "
                f"station has {values[codes[row]]:.10g}, which was taken. If these are two "
                f"stations, give each an id; if not, give the rows one position.",
            )
        variable = xr.Variable(
            "station", values.astype(str if field.is_text else float), field.attrs
        )
        found[name] = variable[0] if stations is None else variable
    return found


def _time_coordinate(rows: Rows, seconds: np.ndarray) -> xr.Variable:
    if rows.axis == "year":
        return xr.Variable("year", seconds.astype("M8[s]").astype("M8[Y]").astype(int) + 1970)
    kind = "m8[s]" if rows.axis == "elapsed" else "M8[s]"
    return xr.Variable("time", seconds.astype(kind), rows.time_attrs)


def _label_coordinate(name: str, labels: pd.Index) -> xr.Variable:
    if name == "station":
        return xr.Variable(name, labels.to_numpy(str), {"cf_role": "timeseries_id"})
    numbers = pd.to_numeric(labels, errors="coerce").to_numpy()
    if np.isnan(numbers).any() or np.unique(numbers).size < numbers.size:
        return xr.Variable(name, labels.to_numpy(str))
    if (span := re.fullmatch(r"duration \[(.+)\]", name)) and (size := size_in(span[1], "s")):
        return xr.Variable("duration", np.round(numbers * size).astype(int).astype("m8[s]"))
    return xr.Variable(name, numbers)


def _simplest(variable: xr.Variable, is_text: bool) -> xr.Variable:
    """Text that is the same at all times, or a covariate that is the same at all stations."""
    if variable.ndim == 1:
        return variable
    table = variable.values.reshape(variable.shape[0], -1)
    if is_text:
        own = [set(column) - {""} for column in table.T]
        if any(len(words) > 1 for words in own):
            return variable
        steady = np.array([min(words, default="") for words in own])
        return xr.Variable(variable.dims[1:], steady.reshape(variable.shape[1:]))
    low, high = (end.reduce(table, axis=1) for end in (np.fmin, np.fmax))
    same = np.array_equal(low, high, equal_nan=True)
    return xr.Variable(variable.dims[:1], low, variable.attrs) if same else variable


def assemble(parts: list[Rows], options: Options) -> xr.Dataset:
    """The Dataset of the rows of all tables."""
    rows, place = join(parts), _places(parts)
    labels = {name: _in_natural_order(one) for name, one in rows.labels.items()}
    usable = np.isfinite(rows.seconds)
    for name, one in labels.items():
        if (lost := (one.codes < 0) & has_values(rows.fields)).any():
            raise ValueError(
                f"{place(int(lost.argmax()))} has values but no {name} (rows like it: "
                f"{lost.sum()}). Fill it in on every row."
            )
        usable &= one.codes >= 0
    if "station" in labels:
        _doubt_spellings(labels["station"].categories)
    seconds = np.where(usable, rows.seconds, 0).astype(np.int64)
    times = np.sort(pd.unique(seconds[usable]))
    if options.absent is not None and times.size:
        times = full_axis(rows, times, options)
    shape = (times.size, *(len(one.categories) for one in labels.values()))
    if math.prod(shape) * len(rows.fields) > options.max_megabytes * 1e6:
        raise ValueError(
            f"The {times.size} distinct times of {rows.source}, for each of {math.prod(shape[1:])} "
            f"series, would take {8e-6 * math.prod(shape) * len(rows.fields):.0f} MB. Choose "
            f"columns with var=, open fewer stations at once, or raise max_megabytes=."
        )
    axes = [_time_coordinate(rows, times)]
    axes += [_label_coordinate(name, one.categories) for name, one in labels.items()]
    dims = [axis.dims[0] for axis in axes]
    cell = times.searchsorted(seconds)
    for one in labels.values():
        cell = cell * len(one.categories) + one.codes
    order = np.flatnonzero(usable)[np.argsort(cell[usable], kind="stable")]
    listed = np.zeros(shape, bool)
    listed.flat[cell[order]] = True

    coords = dict(zip(dims, axes, strict=True)) | _details(rows, labels.get("station"), place)
    variables = {}
    for name, field in rows.fields.items():
        chosen = _chosen_rows(name, field, cell, order, options.duplicates, place)
        values = np.full(shape, np.array("", object) if field.is_text else np.nan)
        values.flat[cell[chosen]] = field.values[chosen]
        if options.absent is not None and not (field.is_text or field.is_aside):
            values[absent_cells(listed, times, options)] = options.absent
        variable = xr.Variable(dims, values, field.attrs)
        # A remark on one row says nothing of the station.
        if field.is_aside or (field.is_text and not field.attrs and chosen.size == listed.sum()):
            variable = _simplest(variable, field.is_text)
        name = f"{name}_column" if name in coords else name
        if field.is_aside or dims[0] not in variable.dims:
            coords[name] = variable
        else:
            variables[name] = variable
    return xr.Dataset(variables, coords, rows.attrs)
