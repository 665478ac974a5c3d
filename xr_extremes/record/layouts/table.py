"""The table of layouts, and the one function that applies it."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeVar, cast

import xarray as xr

from xr_extremes.cells import matched
from xr_extremes.record.layouts import columns, forecasts, indexes, stations
from xr_extremes.record.layouts.layout import Layout, Request
from xr_extremes.record.layouts.long_table import long_table
from xr_extremes.record.variables import direction_in, stamped_at_start, with_wrf_dates

Data = TypeVar("Data", bound=xr.Dataset | xr.DataArray)

# In this order, each on the result of those before: a stacked time first becomes a long table.
LAYOUTS: tuple[Layout, ...] = (
    indexes.custom_indexes,
    indexes.stacked_time,
    indexes.spans_of_time,
    stations.station_ids,
    stations.contiguous_ragged,
    stations.indexed_ragged,
    forecasts.forecast_steps,
    stations.incomplete_table,
    columns.date_column,
    columns.calendar_fields,
    columns.repeated_years,
    columns.hour_column,
    forecasts.forecast_rows,
    long_table,
)
# What an array and its directions are called while they are variables of a Dataset.
_VALUES, _DIRECTION = "<values>", "<direction>"


def _names(given: Hashable | Iterable[Hashable] | None) -> tuple[Hashable, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def _request(data: xr.Dataset, options: Mapping[str, Any]) -> Request:
    names = _names(options.get("var"))
    # A misspelt name is refused later, with a list of all that there are.
    is_known = names and all(name in data.data_vars for name in names)
    return Request(
        dim=options.get("dim"),
        pool=_names(options.get("pool")),
        has_step=options.get("step") is not None,
        has_years=options.get("years") is not None,
        wanted=frozenset({*names, _DIRECTION}) if is_known else None,
    )


def _with_direction(data: xr.Dataset, direction: xr.DataArray | None) -> xr.Dataset:
    if direction is None or not set(direction.dims) <= set(data.dims):
        return data  # already plain; if not, reading the record says what is wrong
    found = matched("direction", direction, indexes.with_plain_indexes(data))
    return data.assign({_DIRECTION: found.variable})


def _rearranged(
    data: Data, direction: xr.DataArray | None, request: Request
) -> tuple[Data, xr.DataArray | None]:
    given = data.to_dataset(name=_VALUES) if isinstance(data, xr.DataArray) else data
    found = given = with_wrf_dates(cast("xr.Dataset", given))
    for layout in LAYOUTS:
        if (change := layout(found, request)) is not None:
            found = change(_with_direction(found, direction) if found is given else found)
    if found is given:
        return data, direction
    if direction is not None and _DIRECTION in found:
        direction = found[_DIRECTION].rename(direction.name)
        found = found.drop_vars(_DIRECTION)
    if not isinstance(data, xr.DataArray):
        return cast("Data", found), direction
    if _VALUES not in found:
        return data, direction  # not numbers, which reading the record will say
    return cast("Data", found[_VALUES].rename(data.name)), direction


def arranged(data: Data, options: Mapping[str, Any]) -> tuple[Data, dict[str, Any]]:
    """`data` with one time dimension and cells beside it, and the `options` that go with that.

    Every record passes here before it is read. A plain one comes back as it is.
    """
    direction = direction_in(data, options.get("direction"))
    if direction is not None:
        direction = indexes.with_plain_indexes(direction)
    request = _request(data if isinstance(data, xr.Dataset) else xr.Dataset(), options)
    found, direction = stamped_at_start(*_rearranged(data, direction, request))
    changed: dict[str, Any] = {} if direction is None else {"direction": direction}
    if request.dim in data.dims and request.dim not in found.dims:
        changed["dim"] = None
    return found, {**options, **changed}


def arranged_array(da: xr.DataArray, dim: Hashable | None) -> tuple[xr.DataArray, Hashable | None]:
    """`arranged`, for a function whose only option is `dim`."""
    found, options = arranged(da, {"dim": dim})
    return found, options["dim"]


def as_record(data: Data) -> Data:
    """`data` by time and cells, with the members of a stacked ensemble side by side."""
    request = Request(members_apart=True)
    return stamped_at_start(*_rearranged(data, None, request))[0]
