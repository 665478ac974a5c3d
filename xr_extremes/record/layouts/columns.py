"""Times that stand in the columns of a table: as dates, or as year, month, day and hour."""

from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.record.layouts.layout import (
    Change,
    Request,
    dated_by,
    dated_indexes,
    is_dated,
    spans_values,
    time_dim_if_clear,
    time_variable,
)
from xr_extremes.warning import RecordWarning, warn

FIELDS = ("year", "month", "day", "dayofyear", "doy", "hour", "minute")
_CURE = "Give the rows a coordinate of dates in their own calendar, from `xr.date_range`."


def date_column(data: xr.Dataset, request: Request) -> Change | None:
    """Dates held as a data variable, as `DataFrame.to_xarray` leaves them."""
    if dated_indexes(data) or (name := time_variable(data, 1)) not in data.data_vars:
        return None
    if time_dim_if_clear(data, request) not in (None, *data.variables[name].dims):
        return None
    return lambda data: data.set_coords([name])


def _fields(data: xr.Dataset, dim: Hashable) -> dict[str, Hashable]:
    return {
        str(name).lower(): name
        for name, variable in data.variables.items()
        if str(name).lower() in FIELDS and variable.dims == (dim,) and variable.dtype.kind in "iu"
    }


def _time_of_day(fields: Mapping[str, np.ndarray]) -> np.ndarray:
    return np.asarray(3600 * fields.get("hour", 0) + 60 * fields.get("minute", 0)).astype("m8[s]")


def _dates(fields: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The dates, and whether each exists: a full table of months by days has a 30 February."""
    start = (fields["year"] - 1970).astype("M8[Y]")
    day, days_if_360 = fields.get("dayofyear", fields.get("doy")), 360
    if day is None:
        day = fields.get("day", np.ones(1, int))
        if "month" in fields:
            month = fields["month"] - (fields["month"].min() > 0)
            start, days_if_360 = start + month.astype("m8[M]"), 30
    day = day - (day.min() > 0)  # counted from 0 or from 1
    if day.min() == 0 and day.max() + 1 == days_if_360:
        raise ValueError(f"The years of this record seem to have 360 days. {_CURE}")
    days = start.astype("M8[D]") + day.astype("m8[D]")
    return days + _time_of_day(fields), days.astype(start.dtype) == start


def _dated(dim: Hashable, names: Mapping[str, Hashable], data: xr.Dataset) -> xr.Dataset:
    dates, exists = _dates({field: data[name].values.astype(int) for field, name in names.items()})
    data = data.drop_vars(list(names.values()))
    if not exists.all():
        rest = data[[name for name in data.data_vars if dim in data[name].dims]]
        rest = rest.isel({dim: ~exists})
        lost = f"{(~exists).sum()} rows along {dim!r} are on days that do not exist"
        if is_lazy(rest):
            warn(RecordWarning, f"{lost}, and were left out. If they hold values: {_CURE}")
        elif any(v.dtype.kind == "f" and v.notnull().any() for v in rest.data_vars.values()):
            raise ValueError(f"{lost}, such as 29 February 2001, and hold values. {_CURE}")
        data, dates = data.isel({dim: exists}), dates[exists]
    return dated_by(data, "date" if "time" in data.variables else "time", dim, dates)


def calendar_fields(data: xr.Dataset, request: Request) -> Change | None:
    """Rows that are dated by a year, and perhaps a month, a day, an hour and a minute."""
    year = next((name for name in data.variables if str(name).lower() == "year"), None)
    if year is None or year in data.dims or data.variables[year].ndim != 1 or request.has_step:
        return None
    dims = data.variables[year].dims
    names = _fields(data, dims[0])
    if (
        "year" not in names
        or not spans_values(data, dims)
        or not data.sizes[dims[0]]
        or any(v.ndim and is_dated(name, v) for name, v in data.variables.items())
        or any(" since " in str(v.attrs.get("units")) for v in data.variables.values())
        or time_dim_if_clear(data, request) not in (None, *dims)
    ):
        return None
    return partial(_dated, dims[0], names)


def repeated_years(data: xr.Dataset, request: Request) -> Change | None:
    """A table indexed by year, with several rows a year. With dates it is like any long table."""
    dim = next((dim for dim in data.dims if str(dim).lower() == "year"), None)
    if dim not in data.xindexes or data.variables[dim].dtype.kind not in "iu":
        return None
    years = data.variables[dim].to_index()
    if years.is_unique or time_variable(data, 1, dim) is not None:
        return None
    names = _fields(data, dim)
    return partial(_dated, dim, names) if len(names) > 1 else partial(_years_as_dates, dim)


def _years_as_dates(dim: Hashable, data: xr.Dataset) -> xr.Dataset:
    return data.assign_coords({dim: _dates({"year": data[dim].values.astype(int)})[0]})


def hour_column(data: xr.Dataset, request: Request) -> Change | None:
    """Rows that are dated by a day, with the hour beside it."""
    if not any(str(name).lower() == "hour" and name not in data.dims for name in data.variables):
        return None
    if (name := time_variable(data, 1)) is None:
        return None
    days = data.variables[name]
    names = {k: v for k, v in _fields(data, days.dims[0]).items() if k in ("hour", "minute")}
    if "hour" not in names or (index := days.to_index()).is_unique:
        return None
    if not (index.floor("D") == index).all():
        return None
    since = _time_of_day({field: data[own].values.astype(int) for field, own in names.items()})
    dates = days.values + (since.astype(object) if days.dtype == object else since)
    return lambda data: dated_by(data.drop_vars([name, *names.values()]), name, days.dims[0], dates)
