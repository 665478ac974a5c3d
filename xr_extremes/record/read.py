"""Where a record enters: checked, decoded, in time order, and stripped of what results drop."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import broadcast_like, is_lazy, matched, per_cell
from xr_extremes.errors import choose
from xr_extremes.geo.georeference import grid_mapping_name
from xr_extremes.geo.grib import with_grib_grid
from xr_extremes.record.directions import Sectors, SectorsLike, read_sectors
from xr_extremes.record.durations import Duration
from xr_extremes.record.missing import NOTHING_STATED, Missing, read_missing
from xr_extremes.record.read_time import read_time_axis
from xr_extremes.record.stored.wrappers import is_transposed_unread
from xr_extremes.record.time_axis import TimeAxis
from xr_extremes.record.time_dim import find_time_dim
from xr_extremes.record.values import numbers
from xr_extremes.schema import NODE, SAMPLE_DIMS, SECTOR, cell_coords, only, refuse_taken, subject
from xr_extremes.units import plain

# Where a series with uneven times, such as high tides, says what step it stands for.
STEP_ATTRIBUTE = "extremes_step"
# Other attributes (valid_range, cell_methods, ...) need not hold for an extreme of the data.
_DESCRIPTIVE = ("units", "units_metadata", "long_name", "standard_name")


@dataclass(frozen=True)
class Record:
    """A record that is ready to be sampled."""

    name: str
    dim: Hashable
    values: xr.Variable
    axis: TimeAxis
    # The selection along `dim` that put the input in time order.
    order: slice | np.ndarray
    coords: xr.Coordinates
    attrs: dict[str, Any]
    # With the dimensions of `values`, in any order.
    direction: xr.Variable | None = None
    sectors: Sectors | None = None
    # The length of the record in each cell, if the user states it.
    years: xr.Variable | None = None
    missing: Missing = NOTHING_STATED
    direction_missing: Missing = NOTHING_STATED
    # Results drop this attribute, which tells an amount for each step from a state.
    cell_methods: str = ""

    @property
    def lanes(self) -> xr.Dataset:
        """The labels of the lanes, against which per-cell arguments are matched.

        A lane is one cell, or one sector of a cell.
        """
        cells = xr.Dataset({"_": self.values.isel({self.dim: 0})}, self.coords)
        return cells.assign_coords({SECTOR: self.sectors.coordinate}) if self.sectors else cells


def result_coords(data: xr.DataArray, dim: Hashable) -> xr.Coordinates:
    """The coordinates that results keep, free of file encodings and of links to dropped bounds."""
    kept = cell_coords(with_grib_grid(data), dim).to_dataset().drop_encoding().copy()
    if "time" in kept.coords and kept["time"].ndim == 0:
        kept = kept.drop_vars("time")  # a reference time; a sample needs the name
    for coord in kept.variables.values():
        coord.attrs = {k: v for k, v in coord.attrs.items() if k not in ("bounds", "_FillValue")}
    return kept.coords


def result_attrs(data: xr.DataArray) -> dict[str, Any]:
    """The attributes that results keep."""
    attrs = only(plain(data).attrs, *_DESCRIPTIVE)
    if mapping := grid_mapping_name(data):
        attrs["grid_mapping"] = mapping
    return attrs


def _direction_beside(data: xr.DataArray, direction: xr.DataArray, dim: Hashable) -> xr.Variable:
    if dim not in direction.dims or not set(direction.dims) <= set(data.dims):
        raise ValueError(
            f"direction= has the dimensions {direction.dims}, and {subject(data.name)} has "
            f"{data.dims}. It needs {dim!r} and no others than those; rename or select first."
        )
    values = numbers(matched("direction", direction, data))
    return values if values.ndim == data.ndim else broadcast_like(values, data)


def _in_order(values: xr.Variable, dim: Hashable, order: slice | np.ndarray) -> xr.Variable:
    """Even a selection of all is made, so that nothing is ever cached in the caller's object."""
    if isinstance(order, slice) and order == slice(None) and is_transposed_unread(values):
        return values  # which has no cache
    return values.isel({dim: order})


def read_record(
    data: xr.DataArray,
    dim: Hashable | None = None,
    step: Duration | None = None,
    direction: xr.DataArray | None = None,
    sectors: SectorsLike | None = None,
    pool: str | Iterable[str] | None = None,
    years: float | xr.DataArray | None = None,
) -> Record:
    """Prepare `data` for sampling, without reading or changing its values."""
    data = plain(data)
    if direction is None and sectors is not None:
        raise ValueError("sectors= needs direction=: an array, or the name of a variable.")
    pooled = [pool] if isinstance(pool, str) else list(() if pool is None else pool)
    for name in pooled:
        choose("pool", name, (str(d) for d in data.dims if d != dim))
    # Cut to one member, a pooled dimension of dates (forecast starts) is no rival for time.
    dim = find_time_dim(data.isel(dict.fromkeys(pooled, slice(1))) if pooled else data, dim)
    if dim in pooled:
        raise ValueError(f"pool={dim!r} is the time dimension. Name the other one with dim=.")
    if empty := [d for d, size in data.sizes.items() if size == 0]:
        raise ValueError(
            f"The selection of {subject(data.name)} is empty along {empty[0]!r}. Check it: a "
            f"slice must run in the direction of its coordinate."
        )
    refuse_taken({*SAMPLE_DIMS, NODE} - {dim, *pooled}, data.dims)
    axis, order = read_time_axis(data, dim, step, data.attrs.get(STEP_ATTRIBUTE))
    record = Record(
        name="" if data.name is None else str(data.name),
        dim=dim,
        values=_in_order(numbers(data), dim, order),
        axis=axis,
        order=order,
        coords=result_coords(data, dim),
        attrs=result_attrs(data),
        missing=read_missing(data),
        direction_missing=NOTHING_STATED if direction is None else read_missing(direction),
        cell_methods=str(data.attrs.get("cell_methods", "")),
    )
    if direction is not None:
        beside = _in_order(_direction_beside(data, direction, dim), dim, order)
        record = replace(record, direction=beside, sectors=read_sectors(sectors, plain(direction)))
    if years is not None:
        record = replace(record, years=_stated_years(record, years, pooled))
    return _pooled(record, pooled) if pooled else record


def _stated_years(record: Record, years: float | xr.DataArray, pooled: list[str]) -> xr.Variable:
    """The stated length of each cell's record, added up over the members that are pooled."""
    stated = per_cell("years", years, replace(record, sectors=None).lanes, "year")
    if not is_lazy(stated) and ((stated <= 0) | np.isinf(stated)).any():
        raise ValueError("years= must be the positive length of the record, such as years=40.")
    members = {dim: record.values.sizes[dim] for dim in pooled}
    return (
        stated.set_dims({**members, **stated.sizes}).sum(pooled, skipna=False) if pooled else stated
    )


def _pooled(record: Record, dims: list[str]) -> Record:
    """The record with its members end to end."""

    def joined(values: xr.Variable) -> xr.Variable:
        cells = [dim for dim in values.dims if dim not in (*dims, record.dim)]
        ordered = values.compute() if values.chunks is None else values
        data = ordered.transpose(*dims, record.dim, *cells).data
        return xr.Variable((record.dim, *cells), data.reshape(-1, *data.shape[len(dims) + 1 :]))

    values = joined(record.values)
    return replace(
        record,
        values=values,
        direction=None if record.direction is None else joined(record.direction),
        axis=record.axis.pooled(values.shape[0] // record.axis.clock.size),
        coords=cell_coords(record.coords.to_dataset(), *dims),
    )
