"""Run the steps of `Passes` as the tasks of a dask graph."""

import itertools
import math
import uuid
from collections.abc import Callable, Hashable, Sequence
from operator import getitem
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask._task_spec import DataNode, List, Task, TaskRef, convert_legacy_graph
from dask.highlevelgraph import HighLevelGraph

from xr_extremes.cells import Outputs, is_lazy
from xr_extremes.relay import Relayed
from xr_extremes.spatial.network import Network
from xr_extremes.spatial.streaming.blocks import Block, Place, read_block
from xr_extremes.spatial.streaming.rereading import RESULT, Graph, Rereader, ancestry

# The partial results that one task merges.
_MERGE_WIDTH = 8
# Chunks that follow each other in time are read as one block, up to so many values.
_BLOCK_VALUES = 2**22


def _call(function: Callable[..., object], *arguments: object) -> object:
    with np.errstate(all="ignore"):  # sites without an answer are NaN by design
        return function(*arguments)


def _block(network: Network, place: Place, given: list[bool], chunks: list[np.ndarray]) -> Block:
    """From the chunks of each array that is `given`, one array after the other."""
    count = len(chunks) // sum(given)
    groups = (chunks[start : start + count] for start in range(0, len(chunks), count))
    joined = (np.concatenate(own) if count > 1 else np.asarray(own[0]) for own in groups)
    return read_block(network, place, [next(joined) if there else None for there in given])


def _chunked_alike(network: Network, inputs: Sequence[xr.Variable]) -> list[Any]:
    dims = (network.record.dim, *network.sites)
    leader = next((data for data in inputs if is_lazy(data)), None)
    chunks = dict((inputs[0].chunk("auto") if leader is None else leader).chunksizes)
    return [data.chunk(chunks).transpose(*dims).data for data in inputs]


def _runs(network: Network, edges: np.ndarray, sites: int) -> list[list[int]]:
    """The chunks along time that make up each block. Those out of season are never read."""
    runs: list[list[int]] = []
    for i in np.flatnonzero(np.diff(np.searchsorted(network.rows, edges))).tolist():
        follows = runs and runs[-1][-1] == i - 1
        if follows and (edges[i + 1] - edges[runs[-1][0]]) * sites <= _BLOCK_VALUES:
            runs[-1].append(i)
        else:
            runs.append([i])
    return runs


class LazyRunner:
    """As `EagerRunner`, but each value is a reference to a task."""

    in_memory = False

    def __init__(self, network: Network, inputs: Sequence[xr.Variable | None]) -> None:
        arrays = _chunked_alike(network, [data for data in inputs if data is not None])
        self._given = [data is not None for data in inputs]
        steps, *sides = (np.cumsum((0, *sizes)) for sizes in arrays[0].chunks)
        runs = _runs(network, steps, math.prod(map(max, arrays[0].chunks[1:])))
        self.places: list[Place] = []
        keys: list[list[Hashable]] = []
        # Slicing can leave empty chunks.
        for at in itertools.product(*(np.flatnonzero(np.diff(side)).tolist() for side in sides)):
            box = tuple(slice(*side[i : i + 2].tolist()) for side, i in zip(sides, at, strict=True))
            for run in runs:
                self.places.append(Place(slice(int(steps[run[0]]), int(steps[run[-1] + 1])), box))
                keys.append([(array.name, i, *at) for array in arrays for i in run])
        source = {key: task for array in arrays for key, task in array.dask.items()}
        self._rereader = Rereader(source, keys)
        self._graph: Graph = dict(self._rereader.kept)
        self._network = self.constant(network.light)

    def _add(self, key: Hashable, function: object, *arguments: object) -> TaskRef:
        self._graph[key] = Task(key, Relayed(_call), function, *arguments)
        return TaskRef(key)

    def constant(self, value: object) -> TaskRef:
        """One copy of `value` for all the tasks that use it."""
        key = f"given-{uuid.uuid4().hex}"
        self._graph[key] = DataNode(key, value)
        return TaskRef(key)

    def variable(self, data: xr.Variable) -> TaskRef:
        """All values of a small variable."""
        if not is_lazy(data):
            return self.constant(data.values)
        array = data.data.rechunk(-1)
        source = dict(array.dask)
        self._graph |= source | convert_legacy_graph(source)
        return TaskRef((array.name, *(0,) * array.ndim))

    def each(self, function: Callable[..., object], jobs: Sequence[Sequence[object]]) -> list[Any]:
        """Apply `function` to each list of arguments."""
        shared, name = self.constant(function), f"step-{uuid.uuid4().hex}"
        return [self._add((name, i), shared, *job) for i, job in enumerate(jobs)]

    def fold(
        self, scan: Callable[..., object], join: Callable[..., object],
        groups: Sequence[Sequence[int]], arguments: Sequence[object],
    ) -> list[Any]:  # fmt: skip
        """For each group of `places`: `scan` each block, and `join` the results in a tree."""
        token, numbers = uuid.uuid4().hex, itertools.count()
        shared_scan, shared_join = self.constant(scan), self.constant(join)
        copies, reads = self._rereader.copy(token, arguments)
        self._graph |= copies

        def leaf(i: int) -> TaskRef:
            block = Task(None, _block, self._network, self.places[i], self._given, reads[i])
            return self._add((f"scan-{token}", i), shared_scan, block, *arguments)

        def joined(parts: list[TaskRef]) -> TaskRef:
            while True:
                parts = [
                    self._add(
                        (f"merge-{token}", next(numbers)),
                        shared_join,
                        List(*parts[i : i + _MERGE_WIDTH]),
                        *arguments,
                    )
                    for i in range(0, len(parts), _MERGE_WIDTH)
                ]
                if len(parts) == 1:
                    return parts[0]

        return [joined([leaf(i) for i in group]) for group in groups]

    def arrays(self, found: TaskRef, outputs: Outputs) -> dict[str, Any]:
        """The arrays in a dict, each as a dask array of one chunk."""
        token = uuid.uuid4().hex
        layer, tasks = f"spatial-{token}", ancestry(self._graph, [found.key])
        results = {}
        for output, (sizes, dtype) in outputs.items():
            name = f"{RESULT}-{output}-{token}"
            key = (name, *(0,) * len(sizes))
            layers = {layer: tasks, name: {key: Task(key, getitem, found, output)}}
            graph = HighLevelGraph(layers, {layer: set(), name: {layer}})
            chunks = tuple((size,) for size in sizes.values())
            meta = np.empty((0,) * len(sizes), dtype)
            results[output] = dask.array.Array(graph, name, chunks, meta=meta)
        return results
