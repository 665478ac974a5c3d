"""Where a record enters: checked, decoded, in time order, and stripped of what results drop."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xr_extremes.gis.georeference import grid_mapping_name
from xr_extremes.sampling.time_axis import TimeAxis, read_time_axis
from xr_extremes.sampling.time_dim import find_time_dim
from xr_extremes.schema import cell_coords, subject

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
# Other attributes (valid_range, cell_methods, ...) need not hold for an extreme of the data.
_DESCRIPTIVE = ("units", "long_name", "standard_name")


@dataclass(frozen=True)
class Record:
    """A record that is ready to be sampled."""

    name: str
    dim: Hashable
    values: xr.Variable
    axis: TimeAxis
    coords: xr.Coordinates
    attrs: dict[str, Any]

    @property
    def cells(self) -> xr.DataArray:
        """A labelled stand-in for one time step, against which per-cell arguments are matched."""
        return xr.DataArray(self.values.isel({self.dim: 0}), self.coords)


def numbers(data: xr.DataArray) -> xr.Variable:
    """The values of `data`, with declared packing and fill values decoded, lazily."""
    if data.dtype.kind not in "iuf":
        raise ValueError(
            f"The values of {subject(data.name)} are of type {data.dtype}, not real numbers. "
            f"Convert them with `.astype(float)`, or choose another variable."
        )
    values = data.variable.to_base_variable()
    values.attrs = {key: value for key, value in data.attrs.items() if key in _PACKING}
    values.encoding = {}
    return xr.decode_cf(xr.Dataset({"_": values}))["_"].variable if values.attrs else values


def result_coords(data: xr.DataArray, dim: Hashable) -> xr.Coordinates:
    """The coordinates that results keep, free of file encodings and of links to dropped bounds."""
    kept = cell_coords(data, dim).to_dataset().drop_encoding().copy()
    if "time" in kept.coords and kept["time"].ndim == 0:
        kept = kept.drop_vars("time")  # a reference time; a sample needs the name
    for coord in kept.variables.values():
        coord.attrs = {k: v for k, v in coord.attrs.items() if k not in ("bounds", "_FillValue")}
    return kept.coords


def result_attrs(data: xr.DataArray) -> dict[str, Any]:
    """The attributes that results keep."""
    attrs = {key: data.attrs[key] for key in _DESCRIPTIVE if key in data.attrs}
    if mapping := grid_mapping_name(data):
        attrs["grid_mapping"] = mapping
    return attrs


def read_record(data: xr.DataArray, dim: Hashable | None = None, step: Any = None) -> Record:
    """Prepare `data` for sampling, without reading or changing its values."""
    dim = find_time_dim(data, dim)
    if empty := [d for d, size in data.sizes.items() if size == 0]:
        raise ValueError(
            f"The selection of {subject(data.name)} is empty along {empty[0]!r}. Check it: a "
            f"slice must run in the direction of its coordinate."
        )
    axis, order = read_time_axis(data, dim, step)
    return Record(
        name="" if data.name is None else str(data.name),
        dim=dim,
        values=numbers(data).isel({dim: order}),
        axis=axis,
        coords=result_coords(data, dim),
        attrs=result_attrs(data),
    )
