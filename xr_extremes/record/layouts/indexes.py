"""Indexes that are not plain labels: custom ones, periods, intervals and stacked times."""

from collections.abc import Hashable
from typing import TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from xr_extremes.record.layouts.layout import Change, Request, dated_indexes, is_dated
from xr_extremes.record.time_dim import is_named_time

Data = TypeVar("Data", bound=xr.Dataset | xr.DataArray)


def _custom(data: xr.Dataset | xr.DataArray) -> list[Hashable]:
    return [name for name, index in data.xindexes.items() if not isinstance(index, PandasIndex)]


def with_plain_indexes(data: Data) -> Data:
    """`data` with ordinary coordinates in place of those that pandas cannot index."""
    if not (names := _custom(data)):
        return data
    coords = {name: data.coords.variables[name] for name in names}
    plain = {name: xr.Variable(v.dims, np.asarray(v.values), v.attrs) for name, v in coords.items()}
    return cast("Data", data.drop_vars(names).assign_coords(plain))


def custom_indexes(data: xr.Dataset, request: Request) -> Change | None:
    """Indexes such as `NDPointIndex` and `RangeIndex`, whose coordinates are kept."""
    return with_plain_indexes if _custom(data) else None


def _starts(index: pd.Index) -> pd.Index | None:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp(how="start")
    if isinstance(index, pd.IntervalIndex) and isinstance(index.left, pd.DatetimeIndex):
        return index.left
    return None


def _holds_spans(variable: xr.Variable) -> bool:
    if variable.ndim != 1 or variable.dtype.kind != "O":
        return False
    if isinstance(variable.dtype, pd.PeriodDtype | pd.IntervalDtype):
        return True
    readable = variable.size > 0 and variable.chunks is None
    return readable and isinstance(variable[:1].values[0], pd.Period | pd.Interval)


def spans_of_time(data: xr.Dataset, request: Request) -> Change | None:
    """Periods and intervals of time, which are dated by their start."""
    if any(data.sizes[dim] > 1 for dim in dated_indexes(data)):
        return None  # they label cells, as the windows of a moving analysis do
    starts = {}
    for name, variable in data.variables.items():
        if _holds_spans(variable):
            index = variable.to_index()
            found = _starts(pd.Index(list(index)) if index.dtype == object else index)
            if found is not None:
                starts[name] = (variable.dims, found.rename(None), variable.attrs)
    return (lambda data: data.drop_vars(list(starts)).assign_coords(starts)) if starts else None


def _tells_time(name: Hashable, variable: xr.Variable) -> bool:
    return str(name).lower() == "year" or is_dated(name, variable) or _holds_spans(variable)


def stacked_time(data: xr.Dataset, request: Request) -> Change | None:
    """A MultiIndex that holds the time. Its levels become columns, as of a long table."""
    stacked = [
        dim
        for dim in data.dims
        if dim in data.xindexes
        and data.xindexes.is_multi(dim)
        and dim not in request.pool
        and (
            dim == request.dim
            or is_named_time(dim, data.variables[dim])
            or any(_tells_time(n, v) for n, v in data.variables.items() if v.dims == (dim,))
        )
    ]
    if request.dim not in stacked and any(data.sizes[dim] > 1 for dim in dated_indexes(data)):
        return None
    return (lambda data: data.reset_index(stacked)) if stacked else None
