"""Find the time dimension of a record."""

from collections.abc import Hashable

import xarray as xr

from xr_extremes.schema import subject

_TIME_NAMES = ("time", "valid_time", "times", "t", "date", "datetime", "year", "years")


def holds_dates(variable: xr.Variable) -> bool:
    """Whether a coordinate holds numpy, pandas or cftime dates."""
    if variable.dtype.kind == "M":
        return True
    if variable.dtype != object or variable.size == 0:
        return False
    if isinstance(variable, xr.IndexVariable) and variable.to_index().dtype.kind == "M":
        return True  # with a time zone, in older releases of xarray
    return hasattr(variable[(0,) * variable.ndim].values.item(), "timetuple")


def is_named_time(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a variable is called time, by its name or its standard name."""
    return str(name).lower() in _TIME_NAMES or variable.attrs.get("standard_name") == "time"


def time_coordinate(data: xr.DataArray | xr.Dataset, dim: Hashable) -> xr.Variable | None:
    """The coordinate that says when each step along `dim` is."""
    own = data.coords[dim].variable if dim in data.coords else None
    if own is not None and holds_dates(own):
        return own
    dated = {
        name: coord.variable
        for name, coord in data.coords.items()
        if coord.dims == (dim,) and holds_dates(coord.variable)
    }
    named = [name for name in dated if str(name).lower() in _TIME_NAMES]
    if len(candidates := named or list(dated)) == 1:
        return dated[candidates[0]]
    return own


def _evidence(data: xr.DataArray | xr.Dataset, dim: Hashable) -> int:
    """How surely `dim` is time: 0 not at all, up to 3 for an index of dates."""
    own = data.coords[dim].variable if dim in data.coords else None
    if own is not None and holds_dates(own):
        return 3
    attrs = {} if own is None else own.attrs
    if (
        str(dim).lower() in _TIME_NAMES
        or attrs.get("axis") == "T"
        or attrs.get("standard_name") == "time"
        or " since " in str(attrs.get("units"))
    ):
        return 2
    other = time_coordinate(data, dim)
    return int(other is not None and holds_dates(other))


def timed_dims(data: xr.Dataset) -> set[Hashable]:
    """The dimensions along which time may run, in any layout."""
    dated = [v for name, v in data.variables.items() if is_named_time(name, v)]
    return {d for d in data.dims if _evidence(data, d)} | {d for v in dated for d in v.dims}


def find_time_dim(data: xr.DataArray | xr.Dataset, dim: Hashable | None = None) -> Hashable:
    """Return `dim` if given, and otherwise the one dimension that is time."""
    name = subject(data.name if isinstance(data, xr.DataArray) else None)
    dims = tuple(data.dims)
    if dim is not None:
        if dim not in dims:
            raise ValueError(f"dim={dim!r} is not a dimension of {name}, which has {dims}.")
        return dim
    evidence = {d: score for d in dims if (score := _evidence(data, d))}
    # A dimension of one step, such as a reference time, counts only if there is no other.
    longer = {d: score for d, score in evidence.items() if data.sizes[d] > 1} or evidence
    best = [d for d, score in longer.items() if score == max(longer.values())]
    if len(best) == 1:
        return best[0]
    if best:
        best.sort(key=lambda d: -data.sizes[d])  # the shorter is more likely the starts of runs
        raise ValueError(
            f"Both {best[0]!r} and {best[1]!r} could be the time dimension of {name}. "
            f"Choose one with dim={best[0]!r}."
        )
    raise ValueError(
        f"None of the dimensions {dims} of {name} is time. Give one a coordinate of dates, or "
        f"name it with dim= and give the time between values with step=, such as step='1h'."
    )
