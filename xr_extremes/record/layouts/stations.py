"""The layouts that CF (appendix H.2) gives to time series at stations."""

import re
from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.geo.roles import role_of
from xr_extremes.record.layouts.layout import Change, Request, dated_indexes, time_variable
from xr_extremes.record.layouts.spread import Spread

_STATION = re.compile(
    r"(station|stn|site|gauge|gage|buoy|location|platform|timeseries)s?_?"
    r"(id|name|no|nr|number|code|index)?|id|wmo(_id)?|icao"
)
# Of these names, those that mean nothing else: a "gauge" may as well be what one has measured.
_SURELY_STATION = re.compile(r"station|stn|site")
SELECT_LATER = "Select stations or times after `.extremes.as_record()`, not before."


def names_stations(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a variable says, by its role or its name, which station a value is of."""
    is_id = variable.attrs.get("cf_role") == "timeseries_id"
    return (
        is_id
        or "instance_dimension" in variable.attrs
        or bool(_STATION.fullmatch(str(name).lower()))
    )


def surely_names_stations(name: Hashable, variable: xr.Variable) -> bool:
    """`names_stations`, beyond doubt even where no dates repeat."""
    is_named = _SURELY_STATION.match(str(name).lower()) and "units" not in variable.attrs
    return names_stations(name, variable) and bool(is_named or "cf_role" in variable.attrs)


def station_ids(data: xr.Dataset, request: Request) -> Change | None:
    """Ids that are data variables, as in the orthogonal layout and that of a single series."""
    ids = [n for n in data.data_vars if data.variables[n].attrs.get("cf_role") == "timeseries_id"]
    return (lambda data: data.set_coords(ids)) if ids else None


def _marked(data: xr.Dataset, attribute: str) -> Hashable | None:
    return next((name for name, v in data.variables.items() if attribute in v.attrs), None)


def _by_station(
    time: Hashable,
    station: Hashable,
    series: np.ndarray,
    count: int,
    request: Request,
    data: xr.Dataset,
) -> xr.Dataset:
    return Spread.of(data, time, series, {station: count}, request)(data, request)


def _ragged(
    data: xr.Dataset,
    marker: Hashable,
    obs: Hashable,
    station: Hashable,
    series: np.ndarray,
    request: Request,
) -> Change:
    if (time := time_variable(data, 1, obs)) is None:
        raise ValueError(
            f"This is a ragged array, by {marker!r}, but no one variable along {obs!r} holds its "
            f"dates. Call that variable 'time', and open the file without decode_times=False."
        )
    count = data.sizes.get(station, int(series.max(initial=0)) + 1)
    return lambda data: _by_station(time, station, series, count, request, data.drop_vars([marker]))


def contiguous_ragged(data: xr.Dataset, request: Request) -> Change | None:
    """One station after another, with a count of the rows of each."""
    if (marker := _marked(data, "sample_dimension")) is None:
        return None
    counts = data.variables[marker]
    if (obs := counts.attrs["sample_dimension"]) not in data.dims:
        return None
    if _marked(data, "instance_dimension") is not None:
        raise ValueError(
            "This ragged array holds profiles within stations. Make a table with a row for each "
            "station and time at one level first."
        )
    sizes = np.nan_to_num(counts.values).astype(int).clip(0).ravel()
    spare = data.sizes[obs] - sizes.sum()
    time = time_variable(data, 1, obs)
    # CF lets a file keep room at the end for rows to come.
    is_room = spare > 0 and time is not None and data[time][-spare:].isnull().all()
    if spare and not is_room:
        raise ValueError(
            f"{marker!r} counts {sizes.sum()} rows, but {obs!r} has {data.sizes[obs]}, so which "
            f"station each is of is lost. {SELECT_LATER}"
        )
    if counts.ndim != 1:
        return None  # one station, with just its own rows
    series = np.append(np.arange(sizes.size).repeat(sizes), np.full(spare, -1))
    return _ragged(data, marker, obs, counts.dims[0], series, request)


def indexed_ragged(data: xr.Dataset, request: Request) -> Change | None:
    """Rows in any order, each with the number of its station."""
    if (marker := _marked(data, "instance_dimension")) is None:
        return None
    index = data.variables[marker]
    if index.ndim != 1:
        return None
    station = index.attrs["instance_dimension"]
    series = np.nan_to_num(index.values, nan=-1).astype(int)
    # With one station selected, its dimension is gone and its id is a scalar.
    is_single = any(not v.ndim and names_stations(n, v) for n, v in data.variables.items())
    if is_single and station not in data.dims and np.unique(series[series >= 0]).size == 1:
        return lambda data: data.drop_vars([marker])
    if series.max(initial=0) >= data.sizes.get(station, 0 if is_single else np.inf):
        raise ValueError(f"{marker!r} points to stations that {station!r} lacks. {SELECT_LATER}")
    return _ragged(data, marker, index.dims[0], station, series, request)


def _is_station_dim(data: xr.Dataset, dim: Hashable) -> bool:
    return bool(_STATION.fullmatch(str(dim).lower())) or any(
        v.dims == (dim,) and (names_stations(name, v) or role_of(name, v))
        for name, v in data.variables.items()
    )


def incomplete_table(data: xr.Dataset, request: Request) -> Change | None:
    """Dates by station and row, padded where a station has fewer."""
    if (name := time_variable(data, 2)) is None or dated_indexes(data):
        return None
    time = data.variables[name]
    # Along years, these are the dates of annual maxima; with dim= and step= the rows are counted.
    by_year = any("year" in str(dim).lower() for dim in data.dims)
    if by_year or (request.dim in time.dims and request.has_step):
        return None
    station = max(
        time.dims,
        key=lambda dim: (dim != request.dim, _is_station_dim(data, dim), -data.sizes[dim]),
    )
    count = data.sizes[station]
    series = xr.Variable([station], np.arange(count)).set_dims(time.sizes).values.ravel()
    return partial(_by_station, name, station, series, count, request)
