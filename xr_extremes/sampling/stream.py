"""Drive a sampler over a record: in memory, in a file or in dask, each value is read once.

A sampler is a `Reducer`. Each tile gives a partial result, and neighbours in time merge exactly,
so that no chunking changes the answer and none needs a rechunk.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import getitem
from typing import Any, Protocol

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy
from xr_extremes.errors import warn
from xr_extremes.kernels.threads import run_all, thread_count
from xr_extremes.optional import require
from xr_extremes.sampling.record import Record
from xr_extremes.sampling.tiles import Tile, floats, memory_order, plan_tiles, without_fill
from xr_extremes.schema import subject

_MERGE_WIDTH = 8


class Reducer(Protocol):
    """A sampler."""

    @property
    def outputs(self) -> Outputs:
        """What `finish` gives."""

    def scan(self, tile: Tile) -> Any:
        """The partial result of one tile."""

    def merge(self, parts: Sequence[Any]) -> Any:
        """The partial result of consecutive ones for the same cells."""

    def finish(self, part: Any) -> Arrays:
        """Arrays (cell, ...) from the partial result of all rows."""


@dataclass(frozen=True)
class _Part:
    result: Any
    fill_values: int


def _scan(reducer: Reducer, block: np.ndarray, *, start: int) -> _Part:
    values, fill_values = without_fill(floats(block))
    return _Part(reducer.scan(Tile(start, values)), fill_values)


def _merge(reducer: Reducer, *parts: _Part) -> _Part:
    if len(parts) == 1:
        return parts[0]
    return _Part(reducer.merge([p.result for p in parts]), sum(p.fill_values for p in parts))


def _finish(reducer: Reducer, part: _Part, *, shape: Sequence[int]) -> Arrays:
    found = reducer.finish(part.result)
    return {name: array.reshape(*shape, *array.shape[1:]) for name, array in found.items()}


def _warn_of_fill(name: str, count: int) -> None:
    if count:
        warn(
            f"{count} values of {subject(name)} are undeclared fill values (such as -9999 or "
            f"9.97e36) and were treated as missing. Mask them with `.where` to confirm this."
        )


def _finish_chunk(reducer: Reducer, part: _Part, *, shape: Sequence[int], name: str) -> Arrays:
    _warn_of_fill(name, part.fill_values)
    return _finish(reducer, part, shape=shape)


def _eager(reducer: Reducer, record: Record, cells: list[Hashable]) -> Arrays:
    row_ranges, boxes = plan_tiles(record.values, record.dim, thread_count())
    dims = (record.dim, *cells)
    by_box = len(boxes) >= 4 * thread_count() or len(row_ranges) == 1

    def scan(box: tuple[slice, ...], rows: slice) -> _Part:
        piece = record.values.isel(dict(zip(dims, (rows, *box), strict=True)))
        return _scan(reducer, piece.load().transpose(*dims).values, start=rows.start)

    def reduce(box: tuple[slice, ...]) -> tuple[Arrays, int]:
        parts: list[_Part] = []
        for first in range(0, len(row_ranges), group := 16 * thread_count()):
            scanned = run_all(partial(scan, box), row_ranges[first:][:group], parallel=not by_box)
            parts = [_merge(reducer, *parts, *scanned)]
        shape = [side.stop - side.start for side in box]
        return _finish(reducer, parts[0], shape=shape), parts[0].fill_values

    found = run_all(reduce, boxes, parallel=by_box)
    _warn_of_fill(record.name, sum(count for _, count in found))
    if len(found) == 1:
        return found[0][0]
    results = {
        key: np.empty((*map(record.values.sizes.__getitem__, cells), *sizes.values()), dtype)
        for key, (sizes, dtype) in reducer.outputs.items()
    }
    for box, (arrays, _) in zip(boxes, found, strict=True):
        for key, result in results.items():
            result[box] = arrays[key]
    return results


def _lazy(reducer: Reducer, record: Record, cells: list[Hashable]) -> dict[str, Any]:
    array, base = require("dask.array", "dask"), require("dask.base", "dask")
    graphs = require("dask.highlevelgraph", "dask")
    data, name = record.values.transpose(record.dim, *cells).data, record.name
    token = base.tokenize(reducer, data, name)
    # One shared copy of the reducer, whose time axis is as long as the record.
    shared = f"sampler-{token}"
    tasks: dict[Any, Any] = {shared: reducer}
    starts = np.cumsum((0, *data.chunks[0]))
    for box in np.ndindex(data.numblocks[1:]):
        shape = [sizes[i] for sizes, i in zip(data.chunks[1:], box, strict=True)]
        keys = []
        for i in np.flatnonzero(data.chunks[0]).tolist():
            keys.append((f"scan-{token}", i, *box))
            tasks[keys[-1]] = (partial(_scan, start=int(starts[i])), shared, (data.name, i, *box))
        for level in range(math.ceil(math.log2(len(keys)) / math.log2(_MERGE_WIDTH))):
            groups = [keys[i : i + _MERGE_WIDTH] for i in range(0, len(keys), _MERGE_WIDTH)]
            keys = [(f"merge-{token}", level, i, *box) for i in range(len(groups))]
            tasks |= {k: (_merge, shared, *group) for k, group in zip(keys, groups, strict=True)}
        finish = partial(_finish_chunk, shape=shape, name=name)
        tasks[(f"sample-{token}", 0, *box)] = (finish, shared, *keys)
    graph = graphs.HighLevelGraph.from_collections(f"sample-{token}", tasks, [data])

    results = {}
    for key, (sizes, dtype) in reducer.outputs.items():
        layer, origin = f"{key}-{token}", (0,) * len(sizes)
        picks = {
            (layer, *box, *origin): (getitem, (f"sample-{token}", 0, *box), key)
            for box in np.ndindex(data.numblocks[1:])
        }
        whole = graphs.HighLevelGraph(
            {**graph.layers, layer: picks}, {**graph.dependencies, layer: {f"sample-{token}"}}
        )
        chunks = (*data.chunks[1:], *((size,) for size in sizes.values()))
        results[key] = array.Array(whole, layer, chunks, meta=np.empty((0,) * len(chunks), dtype))
    return results


def stream(reducer: Reducer, record: Record) -> dict[str, xr.Variable]:
    """Run `reducer` over `record`; lazily if that holds dask data."""
    cells = [dim for dim in record.values.dims if dim != record.dim]
    ordered = memory_order(record.values, record.dim)
    arrays = (_lazy if is_lazy(record.values) else _eager)(reducer, record, ordered)
    return {
        name: xr.Variable((*ordered, *sizes), arrays[name]).transpose(*cells, ...)
        for name, (sizes, _) in reducer.outputs.items()
    }
