"""Drive a sampler over a record in dask: a task for each chunk, and a tree that merges them."""

import itertools
from collections.abc import Hashable, Sequence
from functools import partial
from operator import getitem
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy
from xr_extremes.optional import require
from xr_extremes.record.missing import warn_of_fill
from xr_extremes.record.read import Record
from xr_extremes.sampling.engine.sampler import Job, Part, padded
from xr_extremes.schema import EVENT, SECTOR

_MERGE_WIDTH = 8


def _finish(job: Job, part: Part, floor: np.ndarray | None, *, shape: Sequence[int]) -> Arrays:
    warn_of_fill(job.name, part.fill_values)
    found = job.finish(part, floor, shape=shape)
    return {
        name: padded(found[name], sizes[EVENT]) if EVENT in sizes else found[name]
        for name, (sizes, _) in job.outputs.items()
    }


def _chunked_alike(record: Record, cells: list[Hashable], floor: xr.Variable | None) -> list[Any]:
    """Values, directions and floors as dask arrays with the same chunks; None where absent."""
    inputs = (record.values, record.direction, floor)
    leader = next(data for data in inputs if data is not None and is_lazy(data))
    dims = (record.dim, *cells)
    chunks: dict[Hashable, Any] = {dim: leader.chunksizes.get(dim, "auto") for dim in dims}
    values = record.values.chunk(chunks).transpose(*dims)
    chunks = {SECTOR: -1, **values.chunksizes}
    return [values.data] + [
        None
        if data is None
        else data.chunk({dim: chunks[dim] for dim in data.dims})
        .transpose(*dims, ..., missing_dims="ignore")
        .data
        for data in inputs[1:]
    ]


def lazy_sample(
    job: Job, record: Record, cells: list[Hashable], floor: xr.Variable | None
) -> dict[str, Any]:
    """The outputs of `job` as dask arrays."""
    array, base = require("dask.array", "dask"), require("dask.base", "dask")
    graphs = require("dask.highlevelgraph", "dask")
    values, direction, floors = inputs = _chunked_alike(record, cells, floor)
    token = base.tokenize(job, *inputs)
    # All tasks share one copy of the job, whose time axis is as long as the record.
    shared, layer = f"sampler-{token}", f"sample-{token}"
    tasks: dict[Any, Any] = {shared: job}
    starts = np.cumsum((0, *values.chunks[0])).tolist()
    boxes = list(itertools.product(*(np.flatnonzero(c).tolist() for c in values.chunks[1:])))
    for box in boxes:
        floor_key = (
            None if floors is None else (floors.name, *box, *(0,) * (floors.ndim - len(box)))
        )
        keys = []
        for i in np.flatnonzero(values.chunks[0]).tolist():
            blocks = [None if a is None else (a.name, i, *box) for a in (values, direction)]
            keys.append((f"scan-{token}", i, *box))
            tasks[keys[-1]] = (partial(Job.scan, start=starts[i]), shared, *blocks, floor_key)
        while len(keys) > 1:
            groups = [keys[i : i + _MERGE_WIDTH] for i in range(0, len(keys), _MERGE_WIDTH)]
            keys = [(f"merge-{token}", len(keys), i, *box) for i in range(len(groups))]
            tasks |= {k: (Job.merge, shared, *group) for k, group in zip(keys, groups, strict=True)}
        shape = [sizes[i] for sizes, i in zip(values.chunks[1:], box, strict=True)]
        tasks[(layer, 0, *box)] = (partial(_finish, shape=shape), shared, keys[0], floor_key)
    needed = [data for data in inputs if data is not None]
    graph = graphs.HighLevelGraph.from_collections(layer, tasks, needed)

    results = {}
    for name, (sizes, dtype) in job.outputs.items():
        own, origin = f"{name}-{token}", (0,) * len(sizes)
        places = np.ndindex(*(np.count_nonzero(c) for c in values.chunks[1:]))
        picks = {
            (own, *place, *origin): (getitem, (layer, 0, *box), name)
            for place, box in zip(places, boxes, strict=True)
        }
        whole = graphs.HighLevelGraph(
            {**graph.layers, own: picks}, {**graph.dependencies, own: {layer}}
        )
        chunks = [tuple(filter(None, c)) for c in values.chunks[1:]] + [
            (n,) for n in sizes.values()
        ]
        results[name] = array.Array(
            whole, own, tuple(chunks), meta=np.empty((0,) * len(chunks), dtype)
        )
    return results
