"""Read the chunks of dask arrays afresh in each pass.

If two passes depended on the same keys, dask would keep every chunk from the first to the second.
So the tasks that lead to one block alone run inside the task that uses it, and the scheduler never
sees that block. Tasks that serve several blocks get new keys, and wait for the pass before.
"""

import uuid
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dask._task_spec import DataNode, Task, TaskRef, convert_legacy_graph, execute_graph
from dask.array import Array
from dask.core import flatten, toposort
from dask.highlevelgraph import HighLevelGraph

# Keys with this name hold small results of passes, which are never worked out twice.
RESULT = "spatial-result"
Graph = dict[Hashable, Any]


@dataclass(frozen=True, eq=False)
class _Recipe:
    """Tasks that give the `wanted` keys, from the values of those `needed`."""

    tasks: Graph
    needed: Sequence[Hashable]
    wanted: Sequence[Hashable]

    def __call__(self, *values: object) -> list[Any]:
        known = dict(zip(self.needed, values, strict=True))
        found = execute_graph(self.tasks, known, keys=set(self.wanted))
        return [found[key] for key in self.wanted]


def _first(values: list[object], gate: None) -> object:
    return values[0]


def _nothing(*values: object) -> None:
    pass


def _is_result(key: Hashable) -> bool:
    return str(key[0] if isinstance(key, tuple) else key).startswith(RESULT)


def _shuffled(nodes: Graph) -> set[Hashable]:
    """The barriers and outputs of a cluster's shuffles, as of a large `rechunk`.

    The scheduler finds these by their keys, and hands out each output once, so they have no copies.
    """
    barriers = {key for key, node in nodes.items() if getattr(node, "block_fusion", False)}
    return barriers | {key for key, node in nodes.items() if barriers & node.dependencies}


def ancestry(graph: Mapping[Hashable, Any], keys: Iterable[Hashable]) -> Graph:
    """The part of a graph that `keys` need."""
    found, waiting = {}, list(keys)
    while waiting:
        if (key := waiting.pop()) not in found and key in graph:
            found[key] = graph[key]
            waiting += getattr(graph[key], "dependencies", ())
    return found


class Rereader:
    """Copies of the tasks of a graph. `blocks` has the keys of the chunks of each block."""

    def __init__(self, graph: Graph, blocks: Sequence[Sequence[Hashable]]) -> None:
        self._blocks = blocks
        nodes = convert_legacy_graph(graph)
        shuffled = _shuffled(nodes)
        # Data, such as persisted chunks or an open file, are there anyway. Futures are no nodes.
        self._tasks = {
            key: node
            for key, node in nodes.items()
            if not (isinstance(node, DataNode) or _is_result(key) or key in shuffled)
        }
        self._tasks = ancestry(self._tasks, (key for keys in blocks for key in keys))
        self._own: list[Graph] = [{} for _ in blocks]
        self._shared: Graph = {}
        users: dict[Hashable, set[int | None]] = {}
        for block, keys in enumerate(blocks):
            for key in keys:
                users.setdefault(key, set()).add(block)
        inner = {key: self._tasks.keys() & node.dependencies for key, node in self._tasks.items()}
        for key in reversed(toposort(self._tasks, inner)):
            owner = next(iter(users[key])) if len(users[key]) == 1 else None
            (self._shared if owner is None else self._own[owner])[key] = self._tasks[key]
            for needed in self._tasks[key].dependencies:
                users.setdefault(needed, set()).add(owner)
        outside = users.keys() - self._tasks.keys()
        self._results = [TaskRef(key) for key in outside if _is_result(key)]
        # What all passes have in common, under its own keys.
        self.kept = ancestry({**graph, **nodes}, outside)

    def copy(self, token: str, after: Sequence[object]) -> tuple[Graph, list[Task]]:
        """New tasks for the graph, and for each block one to nest, which gives its chunks."""
        gate = f"wait-{token}"
        names = {key: (f"reread-{token}", i) for i, key in enumerate(self._shared)}

        def refer(keys: Iterable[Hashable]) -> list[TaskRef]:
            return [TaskRef(names.get(key, key)) for key in keys]

        graph: Graph = {gate: Task(gate, _nothing, *after, *self._results)}
        for key, node in self._shared.items():
            needed = list(node.dependencies)
            read = Task(None, _Recipe({key: node}, needed, [key]), *refer(needed))
            graph[names[key]] = Task(names[key], _first, read, TaskRef(gate))
        reads = []
        for tasks, wanted in zip(self._own, self._blocks, strict=True):
            used = {*wanted, *(key for node in tasks.values() for key in node.dependencies)}
            needed = list(used - tasks.keys())
            reads.append(Task(None, _Recipe(tasks, needed, wanted), *refer(needed)))
        return graph, reads


def read_after(array: Array, others: Sequence[Array]) -> Array:
    """A copy of `array` of which no chunk is read until `others` are there."""
    token, keys = uuid.uuid4().hex, list(flatten(array.__dask_keys__()))
    rereader = Rereader(dict(array.dask), [[key] for key in keys])
    after = [TaskRef(key) for other in others for key in flatten(other.__dask_keys__())]
    graph, reads = rereader.copy(token, after)
    name = f"read-{token}"
    for (_, *place), read in zip(keys, reads, strict=True):
        graph[name, *place] = Task((name, *place), _first, read, TaskRef(f"wait-{token}"))
    for other in others:
        graph |= dict(other.dask)
    layers = HighLevelGraph({name: rereader.kept | graph}, {name: set()})
    return Array(layers, name, array.chunks, meta=array._meta)
