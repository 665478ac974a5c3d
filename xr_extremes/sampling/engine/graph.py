"""Drive a sampler over a record in dask: a task for each chunk, and a tree that merges them."""

import itertools
from collections.abc import Hashable, Sequence
from functools import partial
from operator import getitem
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy
from xr_extremes.optional import require
from xr_extremes.record.read import Record
from xr_extremes.relay import Relayed
from xr_extremes.sampling.engine.sampler import GIVEN, Job, Part, Partial, padded
from xr_extremes.schema import DURATION, EVENT, SECTOR

if TYPE_CHECKING:
    from dask.array import Array

# The partial results that one task merges. At each level of the tree they wait in memory for the
# last of them: twice as wide holds 1.75 times as much, and half as wide is a quarter slower.
_MERGE_WIDTH = 4
# A dask key, and the position of a chunk along each dimension of the cells.
Key = tuple[str | int, ...]
Box = tuple[int, ...]


def _finish(
    job: Job[Partial], part: Part[Partial], given: np.ndarray | None, *, shape: Sequence[int]
) -> Arrays:
    job.report((part.found, part.in_direction))
    found = job.finish(part, given, shape=shape)
    return {
        name: padded(found[name], sizes[EVENT]) if EVENT in sizes else found[name]
        for name, (sizes, _) in job.outputs.items()
    }


def _chunked_alike(record: Record, cells: list[Hashable], given: xr.Variable | None) -> list[Any]:
    """Values, directions and `given` as dask arrays with the same chunks; None where absent."""
    inputs = (record.values, record.direction, given)
    leader = next(data for data in inputs if data is not None and is_lazy(data))
    dims = (record.dim, *cells)
    chunks: dict[Hashable, Any] = {dim: leader.chunksizes.get(dim, "auto") for dim in dims}
    values = record.values.chunk(chunks).transpose(*dims)
    chunks = {SECTOR: -1, DURATION: -1, GIVEN: -1, **values.chunksizes}

    def alike(data: xr.Variable) -> "Array":
        chunked = data.chunk({dim: chunks[dim] for dim in data.dims})
        return chunked.transpose(*dims, ..., missing_dims="ignore").data

    return [values.data, *(None if data is None else alike(data) for data in inputs[1:])]


def _boxes(values: "Array") -> list[Box]:
    """The chunks of cells, less the empty ones that slicing can leave."""
    return list(itertools.product(*(np.flatnonzero(c).tolist() for c in values.chunks[1:])))


def _tasks(
    job: Job[Partial], inputs: Sequence["Array | None"], token: str, layer: str
) -> dict[Key | str, object]:
    """For each box: scan its chunks, merge these in a tree, and finish under the name `layer`."""
    values, direction, given = inputs
    assert values is not None
    # All tasks share one copy of the job, whose time axis is as long as the record. The merges of
    # `dask.array.reduction` cannot refer to a key, so each would carry its own: on a local cluster
    # that took 1.6 times as long, and on threads it was no faster.
    shared = f"sampler-{token}"
    tasks: dict[Key | str, object] = {shared: job}
    scan, finish = Relayed(Job.scan), Relayed(_finish)
    starts = np.cumsum((0, *values.chunks[0])).tolist()
    for box in _boxes(values):
        given_key = None
        if given is not None:
            own_chunks = (0,) * (given.ndim - len(box))
            given_key = (given.name, *box, *own_chunks)
        keys: list[Key] = []
        for i in np.flatnonzero(values.chunks[0]).tolist():
            blocks = [None if a is None else (a.name, i, *box) for a in (values, direction)]
            keys.append((f"scan-{token}", i, *box))
            tasks[keys[-1]] = (partial(scan, start=starts[i]), shared, *blocks, given_key)
        while len(keys) > 1:
            groups = [keys[i : i + _MERGE_WIDTH] for i in range(0, len(keys), _MERGE_WIDTH)]
            # The number of inputs tells the levels of the tree apart.
            keys = [(f"merge-{token}", len(keys), i, *box) for i in range(len(groups))]
            for key, group in zip(keys, groups, strict=True):
                tasks[key] = (Job.merge, shared, *group)
        shape = [sizes[i] for sizes, i in zip(values.chunks[1:], box, strict=True)]
        tasks[(layer, 0, *box)] = (partial(finish, shape=shape), shared, keys[0], given_key)
    return tasks


def lazy_sample(
    job: Job[Partial], record: Record, cells: list[Hashable], given: xr.Variable | None
) -> dict[str, "Array"]:
    """The outputs of `job` as dask arrays."""
    array, base = require("dask.array", "dask"), require("dask.base", "dask")
    graphs = require("dask.highlevelgraph", "dask")
    inputs = _chunked_alike(record, cells, given)
    token = base.tokenize(job, *inputs)
    layer = f"sample-{token}"
    needed = [data for data in inputs if data is not None]
    graph = graphs.HighLevelGraph.from_collections(layer, _tasks(job, inputs, token, layer), needed)

    # A finished box is a dict of all outputs, from which each array picks its own.
    boxes = _boxes(inputs[0])
    cell_chunks = [tuple(size for size in sizes if size) for sizes in inputs[0].chunks[1:]]
    results = {}
    for name, (sizes, dtype) in job.outputs.items():
        own = f"{name}-{token}"
        origin = (0,) * len(sizes)
        places = np.ndindex(*map(len, cell_chunks))
        picks = {
            (own, *place, *origin): (getitem, (layer, 0, *box), name)
            for place, box in zip(places, boxes, strict=True)
        }
        whole = graphs.HighLevelGraph(
            {**graph.layers, own: picks}, {**graph.dependencies, own: {layer}}
        )
        chunks = (*cell_chunks, *((size,) for size in sizes.values()))
        results[name] = array.Array(whole, own, chunks, meta=np.empty((0,) * len(chunks), dtype))
    return results
