"""Which variables of a Dataset have extremes."""

import re
from collections.abc import Hashable
from typing import TypeAlias, TypeVar, cast

import numpy as np
import xarray as xr

from xr_extremes.cells import matched
from xr_extremes.errors import choose
from xr_extremes.geo.georeference import attach_georeference
from xr_extremes.record.quantities import QUANTITY_KINDS
from xr_extremes.record.time_dim import find_time_dim, timed_dims

Data = TypeVar("Data", bound=xr.Dataset | xr.DataArray)
# The name of one variable of a Dataset, or several names.
VariableNames: TypeAlias = Hashable | list[Hashable] | list[str]

_ANGLE_UNITS = re.compile(r"deg(ree)?s?([ _](true|t|from.*|clockwise.*))?|°|rad(ian)?s?")
_DIRECTION_NAME = re.compile(r"direction|(^|_|wind|from|w)dir($|[_\d])|^(wd|dd|mwd|ddvec)\d*$")


def is_direction(name: Hashable, data: xr.DataArray) -> bool:
    """Whether its standard name, its units or else its name are those of a direction."""
    if str(data.attrs.get("standard_name")).endswith(("from_direction", "to_direction")):
        return True
    if units := str(data.attrs.get("units", "")).strip().lower():
        return bool(_ANGLE_UNITS.fullmatch(units))
    return bool(_DIRECTION_NAME.search(str(name).lower()))


def _supporting(dataset: xr.Dataset) -> set[Hashable]:
    """The names of variables that only describe others."""
    linked = {
        word
        for variable in dataset.variables.values()
        for key in ("bounds", "climatology", "grid_mapping")
        for word in str(variable.attrs.get(key) or variable.encoding.get(key, "")).split()
    }
    return {
        name
        for name, variable in dataset.variables.items()
        if name in linked
        or str(name).endswith(("_bnds", "_bounds"))
        or {"grid_mapping_name", "flag_meanings"} & set(variable.attrs)
    }


def with_wrf_dates(data: xr.Dataset) -> xr.Dataset:
    """WRF holds its times as text, such as "2020-01-31_18:00:00", in a variable of their own."""
    undated = "Time" in data.dims and "Time" not in data.coords
    if not (undated and "Times" in data and data["Times"].ndim == 1):
        return data
    text = data["Times"].values.astype(str)
    return data.assign_coords(Time=np.char.replace(text, "_", "T").astype("M8[s]"))


def stamped_at_start(
    data: Data, direction: xr.DataArray | None
) -> tuple[Data, xr.DataArray | None]:
    """A Dataset whose times, if its bounds show them to end their interval, start it instead.

    Otherwise the last value of a year would count for the next. WRF's text times become dates.
    The `direction` moves along.
    """
    if not isinstance(data, xr.Dataset):
        return data, direction
    dataset, direction = _moved_to_lower_bounds(with_wrf_dates(data), direction)
    return cast("Data", dataset), direction


def _moved_to_lower_bounds(
    data: xr.Dataset, direction: xr.DataArray | None
) -> tuple[xr.Dataset, xr.DataArray | None]:
    for dim, index in data.indexes.items():
        name = data[dim].attrs.get("bounds") or data[dim].encoding.get("bounds")
        if name not in data.variables or not hasattr(index, "hour") or data[name].ndim != 2:
            continue
        # Only a stamp on the first of a month can fall in the wrong block; else read nothing.
        if data[name].dtype.kind in "MO" and (index.day == 1).any():
            bounds = data[name].transpose(dim, ...).values
            if (bounds.max(axis=1) == index.values).all():
                starts = {dim: bounds.min(axis=1)}
                if direction is not None and dim in direction.indexes:
                    direction = matched("direction", direction, data).assign_coords(starts)
                data = data.assign_coords(starts)
    return data, direction


def timed_variables(dataset: xr.Dataset, dim: object = None) -> list[Hashable]:
    """The quantities that vary in time, whatever the layout; none in a table of stations."""
    dims, supporting = timed_dims(dataset), _supporting(dataset)
    return [
        name
        for name, data in dataset.data_vars.items()
        if (dim in data.dims or dims & set(data.dims))
        and data.dtype.kind in "iufm"
        and name not in supporting
        and not is_direction(name, data)
    ]


def records_in(
    dataset: xr.Dataset,
    var: VariableNames | None = None,
    dim: Hashable | None = None,
    direction: xr.DataArray | None = None,
) -> dict[Hashable, xr.DataArray]:
    """The variables named by `var`, or else all that hold a quantity which varies in time."""
    dataset = attach_georeference(dataset)
    if var is not None:
        names: list[Hashable] = list(var) if isinstance(var, list | tuple) else [var]
        for name in names:
            if name not in dataset.data_vars:
                choose("var", name, map(str, dataset.data_vars))
    else:
        dim = find_time_dim(dataset, dim)
        supporting = _supporting(dataset)
        supporting.add(getattr(direction, "name", None))
        names = [
            name
            for name, data in dataset.data_vars.items()
            if dim in data.dims
            and data.dtype.kind in QUANTITY_KINDS
            and name not in supporting
            and not is_direction(name, data)
        ]
    if not names:
        raise ValueError(
            f"The Dataset has no numeric variable that varies in time, directions aside; it holds "
            f"{list(dataset.data_vars)}. Name one with var=."
        )
    return {name: dataset[name] for name in names}


def one_record(
    data: xr.Dataset | xr.DataArray,
    var: VariableNames | None = None,
    dim: Hashable | None = None,
    direction: xr.DataArray | None = None,
) -> xr.DataArray:
    """The one variable that a sample or fit is made of."""
    if isinstance(data, xr.DataArray):
        if var is not None:
            raise ValueError("var= chooses from a Dataset and does not apply to a DataArray.")
        return data
    found = records_in(data, var, dim, direction)
    if var is None:  # time spans beside one number tend to describe it
        found = {name: one for name, one in found.items() if one.dtype.kind != "m"} or found
    if len(found) > 1:
        raise ValueError(
            f"A sample or fit is of one variable, and the Dataset has {list(found)}. "
            f"Choose one, such as var={next(iter(found))!r}."
        )
    return next(iter(found.values()))


def direction_in(
    data: xr.Dataset | xr.DataArray, direction: xr.DataArray | str | None
) -> xr.DataArray | None:
    """The directions, given as an array or by name."""
    if direction is None or isinstance(direction, xr.DataArray):
        return direction
    if not isinstance(direction, str):
        raise ValueError("direction= must be a DataArray, or the name of a variable.")
    if isinstance(data, xr.DataArray) and direction not in data.coords:
        raise ValueError(
            f"A DataArray has no variable {direction!r}. Pass direction=ds[{direction!r}], or call "
            f"this on the Dataset."
        )
    known = data.variables if isinstance(data, xr.Dataset) else data.coords
    return data[choose("direction", direction, map(str, known))]
