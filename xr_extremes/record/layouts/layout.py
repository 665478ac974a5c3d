"""What a layout is, and the questions that all layouts ask of the data."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.record.time_dim import find_time_dim, holds_dates, is_named_time


@dataclass(frozen=True)
class Request:
    """What the user has said that bears on the layout."""

    dim: Hashable | None = None
    pool: tuple[Hashable, ...] = ()
    has_step: bool = False
    has_years: bool = False
    # The variables that are worth rearranging; None for all.
    wanted: frozenset[Hashable] | None = None
    # Whether stacked members are asked for side by side, so that nothing is left to guess.
    members_apart: bool = False

    def wants(self, name: Hashable) -> bool:
        """Whether a data variable is needed."""
        return self.wanted is None or name in self.wanted


Change: TypeAlias = Callable[[xr.Dataset], xr.Dataset]
# A layout looks at the labels only, and gives the change that undoes it, or None if it is absent.
Layout: TypeAlias = Callable[[xr.Dataset, Request], Change | None]


def time_dim_if_clear(data: xr.Dataset, request: Request) -> Hashable | None:
    """The time dimension; None where reading the record will have to complain."""
    if request.dim in data.dims:
        return request.dim
    pooled = {dim: slice(1) for dim in request.pool if dim in data.dims}
    try:
        return find_time_dim(data.isel(pooled) if pooled else data)
    except ValueError:
        return None


def is_dated(name: Hashable, variable: xr.Variable) -> bool:
    """`holds_dates`, without computing what is more likely text."""
    is_unread = variable.dtype == object and variable.chunks is not None
    return (not is_unread or is_named_time(name, variable)) and holds_dates(variable)


def dated_by(data: xr.Dataset, name: Hashable, dim: Hashable, dates: np.ndarray) -> xr.Dataset:
    """`data` with dates for its rows: as their index, if that makes them one series."""
    data = data.assign_coords({name: (dim, dates)})
    return data.swap_dims({dim: name}) if name != dim and pd.Index(dates).is_unique else data


def dated_indexes(data: xr.Dataset) -> list[Hashable]:
    """The dimensions that are labelled by dates."""
    return [dim for dim in data.dims if dim in data.xindexes and holds_dates(data.variables[dim])]


def spans_values(data: xr.Dataset, dims: tuple[Hashable, ...]) -> bool:
    """Whether some quantity varies along all of `dims`, which none does along those of bounds."""
    return any(
        set(dims) <= set(data.variables[name].dims) and data.variables[name].dtype.kind in "iufm"
        for name in data.data_vars
    )


def time_variable(data: xr.Dataset, ndim: int, along: Hashable | None = None) -> Hashable | None:
    """The one variable of dates with `ndim` dimensions, or among several the one called time."""
    dated = [
        name
        for name, variable in data.variables.items()
        if variable.ndim == ndim
        and along in (None, *variable.dims)
        and spans_values(data, variable.dims)
        and is_dated(name, variable)
    ]
    found = [name for name in dated if is_named_time(name, data.variables[name])] or dated
    return found[0] if len(found) == 1 else None


def without(data: xr.Dataset, *dims: Hashable) -> xr.Dataset:
    """`data` less all that varies along `dims`."""
    return data.drop_vars([name for name, v in data.variables.items() if set(v.dims) & set(dims)])
