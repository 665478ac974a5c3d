"""Turns a recipe for any block of hours and sites into a Dataset, in memory or lazy."""

from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.optional import require

Chunks: TypeAlias = Mapping[str, Any] | Literal["auto"] | None
# (consecutive hour numbers, lon, lat) -> float32 values of shape (hour, *lon.shape)
Recipe: TypeAlias = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

_LAZY_ABOVE_BYTES = 3e9


def check_whole(minimum: int, **arguments: int) -> None:
    """Refuse any argument that is not a whole number of at least `minimum`."""
    for name, value in arguments.items():
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise TypeError(f"{name}={value!r} is not a whole number; pass an int.")
        if value < minimum:
            raise ValueError(f"{name}={value} is too small; pass {minimum} or more.")


def hourly_times(start: int | str, years: int) -> pd.DatetimeIndex:
    """Every hour of `years` years from a year or a date."""
    check_whole(1, years=years)
    try:
        first = pd.Timestamp(str(start)).as_unit("s")
    except ValueError:
        first = pd.NaT
    if first is pd.NaT or first.tz is not None:
        raise ValueError(
            f"start={start!r} is not a year or a date without a time zone; "
            'pass, say, 1991 or "1991-07-01".'
        )
    end = first + pd.DateOffset(years=int(years))
    # Seconds, since nanoseconds end in 2262 and a check of rare levels takes a long record.
    return pd.date_range(first, end, freq="h", inclusive="left", unit="s")


def assemble(
    variables: Mapping[str, tuple[Recipe, dict[str, str]]],
    time: pd.DatetimeIndex,
    sites: xr.Dataset,
    chunks: Chunks,
) -> xr.Dataset:
    """A record with one variable for each (recipe, attributes), time first."""
    lat, lon = xr.broadcast(sites["lat"], sites["lon"])
    sizes = {"time": time.size, **{str(dim): size for dim, size in lat.sizes.items()}}
    size_in_bytes = np.dtype(np.float32).itemsize * len(variables) * time.size * lat.size
    if chunks is None and size_in_bytes > _LAZY_ABOVE_BYTES:
        chunks = "auto"

    record = sites.assign_coords(time=("time", time, {"standard_name": "time", "axis": "T"}))
    for name, (recipe, attrs) in variables.items():
        if chunks is None:
            values = recipe(np.arange(time.size), lon.values, lat.values)
        else:
            values = _lazily(name, recipe, lon.values, lat.values, _chunk_sizes(chunks, sizes))
        # In the encoding, as xarray's decode_coords="all" and rioxarray both keep it.
        record[name] = xr.Variable(tuple(sizes), values, attrs, {"grid_mapping": "crs"})
    return record.assign_attrs(Conventions="CF-1.8", source="xr_extremes.synthetic")


def _chunk_sizes(chunks: Chunks, sizes: dict[str, int]) -> tuple[tuple[int, ...], ...]:
    if chunks == "auto":
        chunks = {"time": "auto"}
    if not isinstance(chunks, Mapping):
        raise TypeError(
            f'chunks={chunks!r} is not understood; pass "auto" or a dict such as {{"time": 8760}}.'
        )
    if unknown := [dim for dim in chunks if dim not in sizes]:
        raise ValueError(f"chunks names {unknown}, which the record lacks; use {list(sizes)}.")
    wanted = tuple(chunks.get(dim, -1) for dim in sizes)
    for dim, size in zip(sizes, wanted, strict=True):
        if isinstance(size, int) and size < 1 and size != -1:
            raise ValueError(f"chunks gives {dim!r} a size of {size}; pass 1 or more, or -1.")
    array = require("dask.array", "dask")
    return array.core.normalize_chunks(wanted, tuple(sizes.values()), dtype=np.float32)


def _lazily(
    name: str, recipe: Recipe, lon: np.ndarray, lat: np.ndarray, chunks: tuple[tuple[int, ...], ...]
) -> Any:
    dask, array = require("dask", "dask"), require("dask.array", "dask")
    axes = tuple(range(len(chunks)))
    # A key of its own, so that the recipe's noise is in the graph once and not in every task.
    shared = dask.delayed(recipe, pure=True, traverse=False)
    # `blockwise` takes each argument followed by the axes of the result along which it runs.
    return array.blockwise(
        _follow,
        axes,
        *(shared, None),
        *(array.arange(sum(chunks[0]), chunks=chunks[:1]), axes[:1]),
        *(array.from_array(lon, chunks=chunks[1:]), axes[1:]),
        *(array.from_array(lat, chunks=chunks[1:]), axes[1:]),
        token=name,
        meta=np.empty((0,) * len(axes), np.float32),
    )


def _follow(recipe: Recipe, hours: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Call the recipe, which reaches a task as an argument since it is a key of the graph."""
    return recipe(hours, lon, lat)
