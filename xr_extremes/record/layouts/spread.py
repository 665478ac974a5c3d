"""Spread the rows of a long table over a table of time by series."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.optional import require
from xr_extremes.record.layouts.common_axis import common_axis
from xr_extremes.record.layouts.layout import Request, without
from xr_extremes.record.packing import PACKING
from xr_extremes.schema import subject
from xr_extremes.units import plain

if TYPE_CHECKING:
    from dask.array import Array

_CHUNK_BYTES = 2**26
# Chunks of whole series need no merging, and are kept up to this many times the pieces.
_CLEAR_GAIN = 2
# A table in memory may be this large, or else this many times the rows that it is made of.
_MOST_BYTES = 2**31
_MOST_GROWTH = 4


def _with_room_for_gaps(variable: xr.Variable) -> xr.Variable:
    """Whole numbers as floats, described as if a file had been opened that way."""
    if variable.dtype.kind not in "iu":
        return variable
    encoding = {"dtype": variable.dtype, **variable.encoding}
    if PACKING & set(variable.attrs):
        variable = xr.decode_cf(xr.Dataset({"_": variable}), decode_timedelta=False)["_"].variable
    floats = variable.data.astype(np.result_type(np.float32, variable.dtype))
    return xr.Variable(variable.dims, floats, variable.attrs, encoding | variable.encoding)


def _table(values: np.ndarray, place: np.ndarray, *, size: tuple[int, int]) -> np.ndarray:
    gap = np.array("NaT" if values.dtype.kind == "m" else np.nan, values.dtype)
    table = np.full((math.prod(size), *values.shape[1:]), gap)
    table[place] = values
    return table.reshape(*size, *values.shape[1:])


@dataclass(frozen=True)
class Spread:
    """Where each row of a long table goes."""

    # The dimensions that run over the rows, and which of the rows are in use.
    source: tuple[Hashable, ...]
    used: np.ndarray
    time: Hashable
    axis: pd.Index
    cells: Mapping[Hashable, int]
    # For each used row: its place on the axis, and among the flattened cells.
    row: np.ndarray
    series: np.ndarray

    @classmethod
    def of(
        cls,
        data: xr.Dataset,
        time: Hashable,
        series: np.ndarray,
        cells: Mapping[Hashable, int],
        request: Request,
    ) -> "Spread":
        """For the dates in `time` and the series of each; a negative one marks an unused row."""
        dates = _starts(data, time)
        used = np.flatnonzero((series >= 0) & ~pd.isna(dates))
        if not used.size:
            raise ValueError(
                f"No row has both a date in {time!r} and a series. Check the selection."
            )
        label = " and ".join(map(str, cells))
        axis, row = common_axis(dates[used], series[used], label, has_years=request.has_years)
        return cls(data.variables[time].dims, used, time, axis, cells, row, series[used])

    def __call__(self, data: xr.Dataset, request: Request) -> xr.Dataset:
        """`data` by time and series."""
        spread = {
            name: self._spread(name, plain(array).variable)
            for name, array in data.data_vars.items()
            if request.wants(name)
            and set(self.source) <= set(array.dims)
            and not set(array.dims) - set(self.source) & set(self.cells)
            and array.dtype.kind in "iufm"
        }
        kept = without(data, *(dim for dim in self.source if dim not in self.cells))
        return kept.assign_coords({self.time: self.axis.rename(None)}).assign(spread)

    def _spread(self, name: Hashable, variable: xr.Variable) -> xr.Variable:
        variable = _with_room_for_gaps(variable.transpose(*self.source, ...))
        others = variable.shape[len(self.source) :]
        count = math.prod(self.cells.values())
        series_bytes = self.axis.size * math.prod(others) * variable.dtype.itemsize
        if variable.chunks is not None:
            table = self._lazily(variable.data, count)
        elif count * series_bytes > max(_MOST_BYTES, _MOST_GROWTH * variable.nbytes):
            raise ValueError(
                f"On one time axis the {count} series of {subject(name)} take "
                f"{count * series_bytes / 1e9:.0f} GB, mostly gaps. Call `.chunk()` first, so that "
                f"a few are spread out at a time."
            )
        else:
            values = variable.data.reshape(-1, *others)
            rows = values if self.used.size == len(values) else values[self.used]
            table = _table(rows, self.row * count + self.series, size=(self.axis.size, count))
        dims = (self.time, *self.cells, *variable.dims[len(self.source) :])
        table = table.reshape(self.axis.size, *self.cells.values(), *others)
        return xr.Variable(dims, table, variable.attrs, variable.encoding)

    def _lazily(self, data: "Array", count: int) -> "Array":
        """The table in chunks of whole series, or of whole steps if the rows run by time.

        Cut across the rows, every chunk of the table would need a piece of every chunk of `data`.
        """
        dask = require("dask", "dask")
        arrays = require("dask.array", "dask")
        values, used = _flattened(data, len(self.source), self.used)
        shape, others = (self.axis.size, count), values.shape[1:]
        total = math.prod(shape + others) * values.dtype.itemsize
        widths = [max(_CHUNK_BYTES * size // total, 1) for size in shape]
        groups = self.row // widths[0], self.series // widths[1]
        source = np.searchsorted(np.cumsum(values.chunks[0]), used, side="right")
        by_steps, by_series = (_pieces(group, source) for group in groups)
        axis = 0 if _CLEAR_GAIN * by_steps < by_series else 1

        order = np.lexsort((used, groups[axis]))
        firsts = range(0, shape[axis], widths[axis])
        parts = np.split(order, np.searchsorted(groups[axis][order], range(1, len(firsts))))
        chunks = []
        for first, part in zip(firsts, parts, strict=True):
            size, position = list(shape), [self.row[part], self.series[part]]
            size[axis] = min(widths[axis], shape[axis] - first)
            position[axis] -= first
            place = np.ravel_multi_index(position, size)
            table = dask.delayed(_table)(values[used[part]], place, size=tuple(size))
            chunks.append(arrays.from_delayed(table, (*size, *others), values.dtype))
        return arrays.concatenate(chunks, axis=axis)


def _flattened(data: "Array", rank: int, used: np.ndarray) -> tuple["Array", np.ndarray]:
    """`data` with its first `rank` axes as one, and where the `used` rows then lie.

    The axis with the most chunks leads, as dask joins the chunks of the others to reshape.
    """
    order = sorted(range(rank), key=lambda axis: -data.numblocks[axis])
    position = np.unravel_index(used, data.shape[:rank])
    data = data.transpose(*order, *range(rank, data.ndim))
    used = np.ravel_multi_index([position[axis] for axis in order], data.shape[:rank])
    return data.reshape(-1, *data.shape[rank:]), used


def _pieces(group: np.ndarray, source: np.ndarray) -> int:
    """How many distinct pairs there are of a row's `group` and its `source` chunk."""
    return len(pd.unique(source * (group.max() + 1) + group))


def _starts(data: xr.Dataset, name: Hashable) -> pd.Index:
    """The dates of all rows; where bounds show that they end their interval, its start."""
    time = data.variables[name]
    bounds = data.variables.get(time.attrs.get("bounds") or time.encoding.get("bounds"))
    if bounds is not None and bounds.dtype.kind == "M" and bounds.ndim == time.ndim + 1:
        edges = bounds.transpose(*time.dims, ...).values
        if np.array_equal(edges.max(axis=-1), time.values, equal_nan=True):
            return pd.Index(edges.min(axis=-1).ravel())
    dates = time.to_index() if time.ndim == 1 else pd.Index(time.values.ravel())
    if dates.dtype == object and pd.api.types.infer_dtype(dates) in ("date", "datetime"):
        return pd.DatetimeIndex(list(dates))  # Python's dates, or those with a time zone
    return dates
