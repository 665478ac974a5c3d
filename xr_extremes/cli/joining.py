"""Join the parts of a record that is split over files, by time, by station or by variable."""

from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.geo.crs import is_lonlat
from xr_extremes.geo.georeference import is_grid_mapping
from xr_extremes.geo.roles import role_of
from xr_extremes.geo.sites import find_sites
from xr_extremes.record.layouts.stations import names_stations
from xr_extremes.record.packing import PACKING
from xr_extremes.record.time_dim import find_time_dim
from xr_extremes.record.values import masked_numbers
from xr_extremes.units import size_in, units_of
from xr_extremes.warning import RecordWarning, warn

STATION = "station"
# ERA5 marks its latest months as another version of the same series.
_MAY_CHANGE = ("expver",)
_VALID_RANGE = ("valid_range", "valid_min", "valid_max")


def _concat(pieces: list[xr.Dataset], dim: Hashable) -> xr.Dataset:
    """Reads no values. A time or a station that one piece lacks is a gap in it."""
    return xr.concat(pieces, dim, "minimal", "minimal", "override", join="outer")


@dataclass(frozen=True)
class Part:
    """Some of the record, and the file that it is from."""

    source: str
    data: xr.Dataset


def _refuse(first: Part, second: Part, difference: str) -> NoReturn:
    raise ValueError(
        f"{first.source!r} and {second.source!r} cannot be joined: they have {difference}. "
        f"Give only files that are parts of one record, or run the command on each."
    )


def _check_alike(parts: Sequence[Part], name: Hashable, time: Hashable) -> None:
    first = parts[0]
    for part in parts[1:]:
        ours, theirs = first.data[name], part.data[name]
        if set(ours.dims) != set(theirs.dims):
            _refuse(first, part, f"the dimensions {ours.dims} and {theirs.dims}")
        units = units_of(ours) or "", units_of(theirs) or ""
        if units[0] != units[1] and not (all(units) and size_in(*units) == 1):
            _refuse(first, part, f"the units {units[0]!r} and {units[1]!r}")
        _check_clocks(first, part, time)
        _check_crs(first, part)


def _check_clocks(first: Part, second: Part, time: Hashable) -> None:
    if time not in first.data.indexes or time not in second.data.indexes:
        _refuse(first, second, "no dates to put them in order by")
    clocks = [_clock(one.data.indexes[time]) for one in (first, second)]
    if clocks[0] != clocks[1]:
        _refuse(first, second, f"times in {clocks[0]} and in {clocks[1]}")


def _check_crs(first: Part, second: Part) -> None:
    """Equal x and y are other places in another CRS, and a join keeps only the first."""
    both = (first.data, second.data)
    stated = {repr([v.attrs for v in one.variables.values() if is_grid_mapping(v)]) for one in both}
    if len(stated) == 1:  # spares the parsing of a CRS for each of many files
        return
    found = []
    with suppress(ValueError):  # a file that states none contradicts none
        found = [find_sites(one).crs for one in both]
    if found and found[0] != found[1] and not all(map(is_lonlat, found)):
        _refuse(first, second, f"different CRSs, {found[0].name!r} and {found[1].name!r}")


def _clock(index: pd.Index) -> str:
    if isinstance(index, xr.CFTimeIndex):
        return f"the calendar {index.calendar}"
    return "dates" if index.dtype.kind == "M" else "plain numbers"


def _masked_apart(parts: list[Part], name: Hashable) -> list[Part]:
    """Mask each file by its own packing and valid range, of which a join keeps only the first."""

    def storage(data: xr.DataArray) -> str:
        stated = {**data.encoding, **data.attrs}
        return repr([stated.get(key) for key in ("dtype", *PACKING, *_VALID_RANGE)])

    def masked(data: xr.DataArray) -> xr.Variable:
        attrs = {k: v for k, v in data.attrs.items() if k not in (*PACKING, *_VALID_RANGE)}
        return xr.Variable(data.dims, masked_numbers(data).data, attrs)

    if len({storage(part.data[name]) for part in parts}) == 1:
        return parts
    return [Part(one.source, one.data.assign({name: masked(one.data[name])})) for one in parts]


def _labels(data: xr.Dataset, name: Hashable, time: Hashable) -> xr.Dataset:
    """The coordinates that say which cells a part has."""
    cells = set(data[name].dims) - {time}
    kept = {
        key: coord
        for key, coord in data.coords.variables.items()
        if set(coord.dims) <= cells and coord.dtype.kind not in "Mm" and key not in _MAY_CHANGE
    }
    return xr.Dataset(coords=kept).compute()


def _differing(first: xr.Dataset, second: xr.Dataset) -> list[Hashable]:
    shared = [key for key in first.variables if key in second.variables]
    return [key for key in shared if not first.variables[key].equals(second.variables[key])]


def _without_repeats(data: xr.Dataset, name: Hashable, time: Hashable) -> xr.Dataset | None:
    """One row for each time, if rows of one time agree wherever both have a value."""
    index = data.indexes[time]
    if not (repeated := index.duplicated(keep=False)).any():
        return data
    rows = data.isel({time: repeated}).compute()
    values = rows[name].transpose(time, ...)
    codes, _ = pd.factorize(np.asarray(index[repeated]))
    groups = pd.DataFrame(values.values.reshape(len(codes), -1)).groupby(codes)
    highest = groups.max().to_numpy()
    if not np.array_equal(highest, groups.min().to_numpy(), equal_nan=True):
        return None
    rows[name] = values.copy(data=highest[codes].reshape(values.shape)).transpose(*data[name].dims)
    return _concat([data.isel({time: ~repeated}), rows.drop_duplicates(time)], time)


def _along_time(parts: Sequence[Part], name: Hashable, time: Hashable) -> Part:
    parts = sorted(parts, key=lambda part: part.data.indexes[time].min())
    # Only a coordinate that all have can be joined, such as the bounds of time.
    timed = [{k for k, v in part.data.variables.items() if time in v.dims} for part in parts]
    odd = set.union(*timed) - set.intersection(*timed)
    joined = _concat([p.data.drop_vars(odd, errors="ignore") for p in parts], time)
    if (single := _without_repeats(joined, name, time)) is None:
        times = joined.indexes[time]
        first = times[times.duplicated()][0]
        owners = [part for part in parts if first in part.data.indexes[time]]
        _refuse(owners[0], owners[-1], f"other values for the same times, from {first} on")
    in_order = single.indexes[time].is_monotonic_increasing
    return Part(parts[0].source, single if in_order else single.sortby(time))


def names_site(key: Hashable, coord: xr.Variable) -> bool:
    """Whether a variable is the id or the name of a station."""
    return names_stations(key, coord) or key == "name"


def _with_station_dim(part: Part, name: Hashable, time: Hashable, own: list[Hashable]) -> Part:
    """A file of one site, whose `own` labels are scalars, as a list of one station."""
    labels = _labels(part.data, name, time).variables
    moved = {k: v for k, v in labels.items() if not v.ndim and (k in own or role_of(k, v))}
    data = part.data.drop_vars(moved)
    data = data.assign({name: data[name].variable.set_dims((*data[name].dims, STATION))})
    return Part(part.source, data.assign_coords({k: v.set_dims(STATION) for k, v in moved.items()}))


def _by_station(groups: list[list[Part]], name: Hashable, time: Hashable) -> xr.Dataset:
    """Join groups of parts, of which each has other cells."""
    labels = [_labels(group[0].data, name, time) for group in groups]
    keys = list(dict.fromkeys(key for one in labels[1:] for key in _differing(labels[0], one)))
    coords = {key: labels[0].variables[key] for key in keys}
    dims = {dim for coord in coords.values() for dim in coord.dims}
    is_grid = any(key in dims and role_of(key, coord) for key, coord in coords.items())
    are_sites = any(role_of(key, c) or names_site(key, c) for key, c in coords.items())
    first, second = groups[0][0], groups[1][0]
    scalars = [key for key, coord in coords.items() if not coord.ndim]
    if is_grid or len(dims) > 1 or (dims and scalars) or not (dims or are_sites):
        _refuse(first, second, f"different {' and '.join(map(repr, keys)) or 'sizes'}")
    parts = [_along_time(group, name, time) for group in groups]
    if not dims:
        parts = [_with_station_dim(part, name, time, keys) for part in parts]
    dim = dims.pop() if dims else STATION
    if dim not in parts[0].data.indexes:
        own = parts[0].data.coords.variables.items()
        if ids := [k for k, v in own if v.dims == (dim,) and names_site(k, v)]:
            parts = [
                Part(p.source, p.data.assign_coords({dim: p.data[ids[0]].values})) for p in parts
            ]
    known = [one for part in parts for one in part.data.indexes.get(dim, [])]
    if len(set(known)) == len(known):
        return _concat([_less_time_labels(part.data, time) for part in parts], dim)
    # Stations come and go from file to file.
    labels = [_labels(part.data, name, time) for part in parts]
    try:
        all_labels = xr.merge(labels, compat="no_conflicts", join="outer")
    except ValueError:
        _refuse(first, second, "one station id with different names or positions")
    bare = [
        Part(
            p.source,
            p.data.drop_vars(set(all_labels.coords) - set(all_labels.indexes), errors="ignore"),
        )
        for p in parts
    ]
    return _along_time(bare, name, time).data.assign_coords(all_labels.coords)


def _less_time_labels(data: xr.Dataset, time: Hashable) -> xr.Dataset:
    """Without the coordinates along time, which would hold for the first station only."""
    return data.drop_vars([k for k, v in data.coords.items() if time in v.dims and k != time])


def _with_one_time(parts: Sequence[Part], dim: Hashable | None) -> tuple[list[Part], Hashable]:
    """The parts with one name for time, which ERA5 has called both `time` and `valid_time`."""
    times = [find_time_dim(part.data[_name_in(part)], dim) for part in parts]
    time = times[0]
    renamed = [
        Part(p.source, p.data.drop_vars([time], errors="ignore").rename({own: time}))
        if own != time
        else p
        for p, own in zip(parts, times, strict=True)
    ]
    return renamed, time


def _name_in(part: Part) -> Hashable:
    return next(iter(part.data.data_vars))


def joined_variable(parts: list[Part], name: Hashable, dim: Hashable | None) -> Part:
    """One variable from all its parts, which hold no other, in any order."""
    if len(parts) == 1:
        return parts[0]
    parts, time = _with_one_time(parts, dim)
    _check_alike(parts, name, time)
    groups: list[tuple[xr.Dataset, list[Part]]] = []
    for part in _masked_apart(parts, name):
        labels = _labels(part.data, name, time)
        if (group := next((g for own, g in groups if not _differing(own, labels)), None)) is None:
            groups.append((labels, [part]))
        else:
            group.append(part)
    if len(groups) == 1:
        return _along_time(groups[0][1], name, time)
    return Part(parts[0].source, _by_station([group for _, group in groups], name, time))


def _check_times(first: Part, second: Part, time: Hashable) -> None:
    if time not in first.data.indexes and time not in second.data.indexes:
        return
    _check_clocks(first, second, time)
    ours, theirs = first.data.indexes[time], second.data.indexes[time]
    if not (shared := int(ours.isin(theirs).sum())):
        _refuse(first, second, "no time in common")
    if shared < max(len(ours), len(theirs)):
        warn(
            RecordWarning,
            f"{_name_in(first)!r} has {len(ours):,} times and {_name_in(second)!r} has "
            f"{len(theirs):,}, of which they share {shared:,}. The others count as gaps. Check "
            f"that no file is missing.",
        )


def side_by_side(
    parts: Sequence[Part], dim: Hashable | None, components: Collection[Hashable]
) -> xr.Dataset:
    """Variables of the same cells in one Dataset. A time that one lacks is a gap in it."""
    parts, time = _with_one_time(parts, dim)
    first = parts[0]
    labels = _labels(first.data, _name_in(first), time)
    for part in parts[1:]:
        keys = _differing(labels, _labels(part.data, _name_in(part), time))
        # A vane need not be at the height of the anemometer, but v must be at that of u.
        if _name_in(part) not in components:
            keys = [k for k in keys if labels[k].ndim or role_of(k, labels.variables[k])]
        if keys:
            _refuse(first, part, f"different {' and '.join(map(repr, keys))}")
        _check_crs(first, part)
        _check_times(first, part, time)
    datasets = [part.data for part in parts]
    return xr.merge(datasets, compat="override", join="outer", combine_attrs="override")
