"""Several series along one dimension, told apart by a column: stations, or members."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.geo.roles import role_of
from xr_extremes.record.layouts.forecasts import is_lead
from xr_extremes.record.layouts.layout import Change, Request, time_dim_if_clear, time_variable
from xr_extremes.record.layouts.spread import Spread
from xr_extremes.record.layouts.stations import names_stations, surely_names_stations
from xr_extremes.record.time_dim import holds_dates
from xr_extremes.warning import RecordWarning, warn

_MEMBER = re.compile(r"(ens(emble)?_?)?(member|number|reali[sz]ation|run)s?(_id)?|ens(emble)?")
_ALTITUDE = re.compile(r"alt(itude)?|elev(ation)?")
# Stamps that repeat in under this share of the rows are files that overlap, not series.
_SERIES_SHARE = 0.25
# Rows that rise in runs this long on average were joined; shorter runs were shuffled.
_RUN = 8
# A series is even if this share of its spacings is the same.
_EVEN = 0.9
_FROM_DATASET = (
    "If it is out of a ragged array or a table, call this on the Dataset with var=, or take it "
    "from `ds.extremes.as_record()`."
)


@dataclass(frozen=True)
class _Label:
    """A column that tells series apart, and becomes a dimension."""

    name: Hashable
    # The series of each row, or -1; and what each series is called.
    codes: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, name: Hashable, *columns: xr.Variable) -> "_Label":
        if len(columns) == 1:
            codes, values = pd.factorize(np.asarray(columns[0].values), sort=True)
            return cls(name, codes, np.asarray(values))
        codes, values = pd.factorize(columns[0].values + 1j * columns[1].values)
        return cls(name, codes, np.arange(len(values)))


def _repeats(row: np.ndarray, labels: list[_Label]) -> int:
    return int(pd.MultiIndex.from_arrays([row, *(one.codes for one in labels)]).duplicated().sum())


def _is_member(name: Hashable, variable: xr.Variable) -> bool:
    named = bool(_MEMBER.fullmatch(str(name).lower()))
    return named or variable.attrs.get("standard_name") == "realization" or is_lead(name, variable)


def _is_text(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "OSUT" and not holds_dates(variable)


def _station(columns: dict[Hashable, xr.Variable]) -> list[_Label]:
    named = [name for name, variable in columns.items() if surely_names_stations(name, variable)]
    named.sort(key=lambda name: "cf_role" not in columns[name].attrs)
    labels = (_Label.of(name, columns[name]) for name in named)
    # A column that numbers the rows names no stations.
    return [one for one in labels if 2 * one.values.size <= one.codes.size][:1]


def _further_labels(
    data: xr.Dataset, columns: dict[Hashable, xr.Variable], row: np.ndarray, labels: list[_Label]
) -> list[_Label]:
    """`labels`, and the other columns that it takes to tell rows of the same time apart."""
    members = [name for name, variable in columns.items() if _is_member(name, variable)]
    others = [
        name
        for name, variable in columns.items()
        if name not in members
        and not role_of(name, variable)
        and (name in data.coords or _is_text(variable))
    ]
    roles = {role_of(name, variable): variable for name, variable in columns.items()}
    named = [name for name, variable in columns.items() if names_stations(name, variable)]
    candidates = [partial(_Label.of, name, columns[name]) for name in [*members, *named]]
    for east, north in (("lon", "lat"), ("x", "y")):
        if east in roles and north in roles and "station" not in {*data.variables, *data.dims}:
            candidates.append(partial(_Label.of, "station", roles[east], roles[north]))
    candidates += [partial(_Label.of, name, columns[name]) for name in others]
    left = _repeats(row, labels)
    for number, candidate in enumerate(candidates):
        if left == 0 or (number >= len(members) and left < _SERIES_SHARE * row.size):
            break
        label = candidate()
        # A column of no known meaning tells rows apart by chance, unless its values are few.
        is_series = (2 if number < len(members + named) else _RUN) * label.values.size <= row.size
        if is_series and (fewer := _repeats(row, [*labels, label])) < left:
            labels, left = [*labels, label], fewer
    return labels


def _of_each_series(data: xr.Dataset, dim: Hashable, label: _Label) -> dict[Hashable, xr.Variable]:
    """The columns that describe the series and not the rows: names, positions and altitudes."""
    found = {}
    for name, variable in data.variables.items():
        is_place = role_of(name, variable) or _ALTITUDE.fullmatch(str(name).lower())
        describes = is_place or _is_text(variable) or names_stations(name, variable)
        if variable.dims != (dim,) or name in (dim, label.name) or holds_dates(variable):
            continue
        if describes or name in data.coords:
            known = label.codes >= 0
            groups = pd.Series(np.asarray(variable.values)[known]).groupby(label.codes[known])
            first, steady = groups.first(), groups.nunique() <= 1
            # As on a grid, a position that moves is no position.
            if steady.all() or (is_place and steady.any()):
                values = (first if steady.all() else first.where(steady)).to_numpy()
                found[name] = xr.Variable([label.name], values, variable.attrs)
    return found


def _side_by_side(
    time: Hashable, labels: list[_Label], request: Request, data: xr.Dataset
) -> xr.Dataset:
    (dim,) = data.variables[time].dims
    cells = {label.name: label.values.size for label in labels}
    codes = np.array([label.codes for label in labels])
    series = np.ravel_multi_index(tuple(codes.clip(0)), tuple(cells.values()))
    if unknown := np.count_nonzero(codes.min(axis=0) < 0):
        warn(RecordWarning, f"{unknown} rows have no {labels[0].name}, and were left out.")
    spread = Spread.of(data, time, np.where(codes.min(axis=0) < 0, -1, series), cells, request)
    coords: dict[Hashable, xr.Variable] = {}
    for label in labels:
        attrs = data.variables[label.name].attrs if label.name in data.variables else {}
        coords |= _of_each_series(data, dim, label)
        coords[label.name] = xr.Variable([label.name], label.values, attrs)
    found = spread(data.drop_vars(list(coords), errors="ignore"), request).assign_coords(coords)
    return found.squeeze([name for name, n in cells.items() if n == 1 and name not in request.pool])


def _doubt_one_series(data: xr.Dataset, dim: Hashable, dates: pd.Index) -> None:
    """Notice rows of several series that have lost the column that tells them apart."""
    if dates.hasnans:
        return
    if dates.has_duplicates:
        raise ValueError(
            f"The dates along {dim!r} repeat, and nothing says which series each row is of. "
            f"{_FROM_DATASET} If it is an ensemble, give the rows a coordinate 'member', and "
            f"pool='member'. If files overlap, leave out the duplicate rows."
        )
    jumps = np.count_nonzero(dates[1:] < dates[:-1])
    listed = {
        name
        for variable in data.data_vars.values()
        for name in str(variable.encoding.get("coordinates") or "").split()
    }
    lost = any(role_of(name, xr.Variable((), 0.0)) for name in listed - set(data.variables))
    if lost or 0 < _RUN * jumps < dates.size:
        sign = "has lost its positions" if lost else "jumps back in time"
        warn(
            RecordWarning,
            f"The record along {dim!r} {sign}, so it may hold several stations, but was read as "
            f"one series. {_FROM_DATASET} If it is one series, confirm that with dim={dim!r}.",
        )


def _is_spliced(dates: pd.Index, station: _Label) -> bool:
    """Whether stations take turns in one series: a mast was moved, or each step has the highest."""
    if not (dates.is_monotonic_increasing and dates.is_unique):
        return False
    spacings = pd.Series(dates[1:] - dates[:-1]).value_counts(normalize=True)
    changes = np.count_nonzero(np.diff(station.codes))
    return bool(changes < station.values.size or spacings.max() > _EVEN)


def long_table(data: xr.Dataset, request: Request) -> Change | None:
    """Rows with a date and a station or member, as pandas, `stack` and `concat` make them."""
    dim = time_dim_if_clear(data, request)
    columns = {n: v for n, v in data.variables.items() if v.dims == (dim,) and n != dim}
    if not columns or not data.sizes[dim]:
        return None
    indexed = dim in data.variables and holds_dates(data.variables[dim])
    if (time := dim if indexed else time_variable(data, 1, dim)) is None:
        return None
    columns = {name: variable for name, variable in columns.items() if name != time}
    dates = data.variables[time].to_index()
    if indexed and dates.is_monotonic_increasing and dates.is_unique:
        # `open_mfdataset` repeats an id along time, and an ordinary record is not read for that.
        columns = {name: v for name, v in columns.items() if v.chunks is None}
    labels = [_Label.of(name, columns[name]) for name in request.pool if name in columns]
    labels += [one for one in _station(columns) if one.name not in request.pool]
    if dates.has_duplicates:
        labels = _further_labels(data, columns, pd.factorize(dates)[0], labels)
    if not labels:
        if not indexed and (dates.has_duplicates or request.dim != dim):
            _doubt_one_series(data, dim, dates)
        return None
    if indexed and len(labels) == 1 and labels[0].name not in request.pool:
        if labels[0].values.size == 1:
            return None
        if _is_spliced(dates, labels[0]):
            if request.dim != dim:
                warn(
                    RecordWarning,
                    f"{labels[0].name!r} changes along {dim!r}, and its stations were read as one "
                    f"series. Confirm that with dim={dim!r}, or select the rows of one.",
                )
            return None
    for label in labels:
        is_member = label.name in columns and _is_member(label.name, columns[label.name])
        if is_member and label.name not in request.pool and not request.members_apart:
            raise ValueError(
                f"The dates along {dim!r} repeat for each {label.name!r}: this is an ensemble. To "
                f"count its members as further years, give pool={label.name!r}. For a result for "
                f"each, call `.extremes.as_record()` first."
            )
    return partial(_side_by_side, time, labels, request)
