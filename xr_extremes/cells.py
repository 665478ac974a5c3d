"""Run an array function over every cell of labelled data: in threads, or lazily under dask."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

from xr_extremes.kernels.threads import progress, run_all
from xr_extremes.optional import require
from xr_extremes.relay import Relayed
from xr_extremes.units import Units, array_in, numbers_in

Arrays = dict[str, np.ndarray]
# Per output: the sizes of the dimensions it has beside the cells, and its type.
Outputs = Mapping[str, tuple[Mapping[str, int], DTypeLike]]

# Values per batch: small enough to stay in the processor's cache, and for the usual sample
# above the 500 cells at which a gufunc releases the GIL.
_BATCH_VALUES = 2**17
_GIL_CELLS = 512
_MOST_VALUES = 2**23
# A function of scalars still makes some temporaries for each cell.
_NARROWEST = 8


def is_lazy(data: xr.Dataset | xr.DataArray | xr.Variable) -> bool:
    """Whether an xarray object or variable holds dask data."""
    variables = data.variables.values() if isinstance(data, xr.Dataset) else [data]
    return any(variable.chunks is not None for variable in variables)  # a scalar's are ()


def broadcast_like(data: xr.Variable, like: xr.DataArray) -> xr.Variable:
    """`data` with all the dimensions of `like`, and its chunks if it has any, without copying."""
    if not is_lazy(like):
        return data.set_dims(like.sizes)
    # Chunks come first, as dask copies an array in memory out to its full size.
    chunks = like.variable.chunksizes
    narrow = data.chunk({dim: chunks[dim] for dim in data.dims}).set_dims(like.dims)
    wide = require("dask.array", "dask").broadcast_to(narrow.data, like.shape, like.chunks)
    return xr.Variable(like.dims, wide)


@dataclass(frozen=True)
class _Batches:
    """`function` on arrays whose cell axes are flattened and cut into batches."""

    function: Callable[[Arrays], Mapping[str, ArrayLike]]
    core_ranks: Mapping[str, int]
    outputs: Outputs
    batch: int
    parallel: bool

    def __call__(self, *arrays: np.ndarray) -> np.ndarray | tuple[np.ndarray, ...]:
        ranks = self.core_ranks.values()
        splits = [array.ndim - rank for array, rank in zip(arrays, ranks, strict=True)]
        shape = np.broadcast_shapes(*(a.shape[:k] for a, k in zip(arrays, splits, strict=True)))
        cells = math.prod(shape)
        flat = {
            name: np.broadcast_to(a, shape + a.shape[k:]).reshape(cells, *a.shape[k:])
            for name, a, k in zip(self.core_ranks, arrays, splits, strict=True)
        }
        results = {
            name: np.empty((cells, *sizes.values()), dtype)
            for name, (sizes, dtype) in self.outputs.items()
        }

        def run(start: int) -> None:
            part = slice(start, start + self.batch)
            # Cells without an answer are NaN by design, and are reported by status.
            with np.errstate(all="ignore"):
                found = self.function({name: array[part] for name, array in flat.items()})
            for name, result in results.items():
                result[part] = found[name]
            step()

        starts = range(0, cells, self.batch)
        with progress(len(starts), "cells", shown=self.parallel) as step:
            run_all(run, starts, parallel=self.parallel)
        shaped = tuple(result.reshape(shape + result.shape[1:]) for result in results.values())
        return shaped if len(shaped) > 1 else shaped[0]


def _batch_size(values_per_cell: int) -> int:
    """The cells per batch: as many as fit the cache, or enough to release the GIL if affordable."""
    width = max(values_per_cell, _NARROWEST)
    return max(_BATCH_VALUES // width, min(_GIL_CELLS, _MOST_VALUES // width), 1)


def map_cells(
    function: Callable[[Arrays], Mapping[str, ArrayLike]],
    inputs: Mapping[str, xr.Variable],
    outputs: Outputs,
    core: Iterable[Hashable] = (),
    batch: int | None = None,
) -> dict[str, xr.Variable]:
    """Apply `function` to batches of cells.

    It receives each input as an array (cell, *the `core` dimensions that input has) and returns
    each output as (cell, *its own dimensions). Every other dimension counts as cells. `batch`
    sets the cells per call where these are costly.
    """
    core = list(core)
    core_dims = {name: [dim for dim in core if dim in data.dims] for name, data in inputs.items()}
    lazy = any(is_lazy(data) for data in inputs.values())
    if batch is None:
        widths = [math.prod(inputs[n].sizes[d] for d in dims) for n, dims in core_dims.items()]
        batch = _batch_size(max(widths + [math.prod(own.values()) for own, _ in outputs.values()]))
    ranks = {name: len(dims) for name, dims in core_dims.items()}
    results = xr.apply_ufunc(
        Relayed(_Batches(function, ranks, outputs, batch, parallel=not lazy)),
        *(
            data.chunk(dict.fromkeys(core_dims[name], -1)) if is_lazy(data) else data
            for name, data in inputs.items()
        ),
        input_core_dims=list(core_dims.values()),
        output_core_dims=[list(sizes) for sizes, _ in outputs.values()],
        dask="parallelized",
        output_dtypes=[dtype for _, dtype in outputs.values()],
        dask_gufunc_kwargs={
            "output_sizes": {dim: n for sizes, _ in outputs.values() for dim, n in sizes.items()},
            "allow_rechunk": True,
        },
        keep_attrs=False,
    )
    return dict(zip(outputs, results if len(outputs) > 1 else [results], strict=True))


def per_cell(
    argument: str, given: object, like: xr.Dataset | xr.DataArray, units: Units | str = "1"
) -> xr.Variable:
    """A number, or a DataArray matched by its labels to the cells of `like`, in these `units`."""
    if not like.dims and (isinstance(given, list | tuple) or getattr(given, "shape", None)):
        raise ValueError(f"{argument}= takes a single number here, not an array. Give one value.")
    if isinstance(given, xr.DataArray):
        given = array_in(argument, given, units)
        if extra := [dim for dim in given.dims if dim not in like.dims]:
            raise ValueError(
                f"{argument}= has the dimension {extra[0]!r}, which the cells {tuple(like.dims)} "
                f"do not have. Select one value along it, or rename it."
            )
        return matched(argument, given, like).variable.to_base_variable().astype(float)
    given = numbers_in(argument, given, units)
    if isinstance(given, bool) or not isinstance(given, int | float | np.number | np.ndarray):
        raise ValueError(f"{argument}={given!r} must be a number, or a DataArray over the cells.")
    if np.ndim(given):
        raise ValueError(
            f"{argument}= is an array without dimension names. Wrap it in a DataArray with the "
            f"dimensions of the cells, {tuple(like.dims)}."
        )
    if not np.isfinite(given):
        raise ValueError(f"{argument}={given} must be finite.")
    return xr.Variable((), float(given))


def matched(argument: str, given: xr.DataArray, like: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """`given` in the order of the labels of `like`, all of which it must have."""
    for dim in set(given.dims) & set(like.dims):
        if dim in given.indexes and dim in like.indexes:
            ours, theirs = like.indexes[dim], given.indexes[dim]
            if ours.equals(theirs):
                continue
            if theirs.is_unique and (found := theirs.get_indexer(ours)).min(initial=0) >= 0:
                given = given.isel({dim: found})
                continue
        elif given.sizes[dim] == like.sizes[dim]:
            continue
        raise ValueError(
            f"{argument}= lies on other {dim!r} coordinates than the data. Put it on the same "
            f"ones first with `.reindex_like(data)`, which leaves NaN where it has no value. For "
            f"a grid, but never for stations, add method='nearest' and half a cell as tolerance=."
        )
    return given
