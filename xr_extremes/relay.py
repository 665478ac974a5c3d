"""Carry warnings from dask's worker processes to the process that asked for the result.

They cannot travel with the results, which dask fuses with the user's own steps, or stores. So a
task learns its way back as it is pickled for a worker: a folder that is read when a local
computation ends, or a topic of the events of a `distributed` cluster.
"""

import json
import os
import re
import sys
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Generic, TypeVar
from weakref import WeakSet

from xr_extremes import warning
from xr_extremes.warning import ExtremesWarning

R = TypeVar("R")
# A warning as it travels: the name of its kind, and its text.
Note = tuple[str, str]
# A warning filter: its action, its pattern for the text, and the names of the kinds it catches.
Rule = tuple[str, re.Pattern[str] | str | None, tuple[str, ...]]

_KINDS = {
    name: kind
    for name, kind in vars(warning).items()
    if isinstance(kind, type) and issubclass(kind, ExtremesWarning)
}
_SESSION = uuid.uuid4().hex


def _this_process() -> str:
    """A name that differs between machines, and after a fork. It also serves as the topic."""
    return f"xr_extremes-{_SESSION}-{os.getpid()}"


def _gist(note: Note) -> Note:
    """What the warnings of all chunks about one matter share: all but their counts."""
    kind, text = note
    return kind, re.sub(r"(?<!\S)\d+ (?=values|cells|of )", "", text)


def _of_one_chunk(note: Note) -> Note:
    """`note`, with a word on its counts if it has any."""
    kind, text = note
    return note if _gist(note) == note else (kind, f"{text} The count is that of one chunk.")


def _raise(notes: Iterable[Note]) -> None:
    warning.emit([_KINDS[kind](text) for kind, text in notes])


@dataclass(eq=False)
class _LocalRun:
    """One computation by a scheduler on this machine."""

    thread: int = field(default_factory=threading.get_ident)
    # Made only once a task leaves the process, so never for threads.
    folder: tempfile.TemporaryDirectory[str] | None = None

    def address(self) -> str | None:
        """The folder for its workers to write to, if one can be made."""
        with suppress(OSError):
            self.folder = self.folder or tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        return self.folder.name if self.folder else None

    def notes(self) -> list[Note]:
        """What its workers wrote, once for each matter. The folder is gone afterwards."""
        if self.folder is None:
            return []
        with self.folder as folder:
            files = [json.loads(path.read_bytes()) for path in Path(folder).glob("*.json")]
        alike: dict[Note, list[Note]] = {}
        for kind, text in sorted(note for file in files for note in file):
            alike.setdefault(_gist((kind, text)), []).append((kind, text))
        return [_of_one_chunk(notes[0]) if notes[1:] else notes[0] for notes in alike.values()]


_runs: list[_LocalRun] = []


def _start(graph: object) -> None:
    _runs.append(_LocalRun())


def _finish(graph: object, state: object, failed: bool) -> None:
    run = next(run for run in _runs[::-1] if run.thread == threading.get_ident())
    _runs.remove(run)
    notes = run.notes()
    if notes and not failed:
        _raise(notes)


def _follow_local_runs() -> None:
    """Have dask tell when a computation starts and ends, if it is in use at all."""
    if callbacks := sys.modules.get("dask.callbacks"):
        callbacks.Callback.active.add((_start, None, None, None, _finish))


def _local_address() -> str | None:
    # An executor of the user's own pickles in a thread of its own, so any run is better than none.
    runs = sorted(_runs, key=lambda run: run.thread == threading.get_ident())
    return runs[-1].address() if runs else None


_subscribed: WeakSet[object] = WeakSet()
# What the clusters have reported since work was last sent to one.
_heard: set[Note] = set()


def _on_event(event: tuple[float, list[list[str]]]) -> None:
    fresh = [(kind, text) for kind, text in event[1] if _gist((kind, text)) not in _heard]
    _heard.update(map(_gist, fresh))
    _raise(map(_of_one_chunk, fresh))


def _listen_to_clusters() -> bool:
    """Subscribe all running clients, as any may be the one in use; tell whether there is one."""
    client_class = getattr(sys.modules.get("distributed"), "Client", None)
    clients = [one for one in getattr(client_class, "_instances", ()) if one.status == "running"]
    for client in clients:
        if client not in _subscribed:
            client.subscribe_topic(_this_process(), _on_event)
            _subscribed.add(client)
    _heard.clear()
    return bool(clients)


def _rules() -> tuple[Rule, ...]:
    """Those of this process's warning filters that bear on our warnings, wherever raised."""
    return tuple(
        (action, text, names)
        for action, text, caught, module, line in warnings.filters
        if (names := tuple(name for name, kind in _KINDS.items() if issubclass(kind, caught)))
        and module is None
        and not line
    )


@dataclass(frozen=True)
class _WayBack:
    """How a task reaches the process that sent it."""

    sender: str
    listening: bool
    rules: tuple[Rule, ...]
    folder: str | None = None

    def is_error(self, found: ExtremesWarning) -> bool:
        """Whether the sender's filters turn this warning into an error."""
        for action, text, names in self.rules:
            if type(found).__name__ in names and re.match(text or "", str(found)):
                return action == "error"
        return False

    def send(self, notes: list[Note]) -> bool:
        """Send `notes`, and tell whether that was possible."""
        if self.listening and (distributed := sys.modules.get("distributed")):
            with suppress(ValueError):  # this is no worker of a cluster
                distributed.get_worker().log_event(self.sender, notes)
                return True
        if self.folder:
            with suppress(OSError):  # the folder is full, or on another machine
                draft = Path(self.folder, uuid.uuid4().hex)
                draft.write_text(json.dumps(notes))
                draft.rename(draft.with_suffix(".json"))
                return True
        return False


class Relayed(Generic[R]):
    """A function for dask to run, whose warnings reach the caller from any process."""

    def __init__(self, function: Callable[..., R], way_back: _WayBack | None = None) -> None:
        self._function, self._way_back = function, way_back
        # Dask names its tasks after this.
        self.__name__ = getattr(function, "__name__", type(function).__name__)
        _follow_local_runs()

    def __dask_tokenize__(self) -> object:
        return sys.modules["dask.base"].normalize_token(self._function)

    def __reduce__(self) -> tuple[object, ...]:
        # A cluster's scheduler passes the task on, and must not put itself down as the sender.
        way_back = self._way_back or _WayBack(_this_process(), _listen_to_clusters(), _rules())
        if folder := _local_address():
            way_back = replace(way_back, folder=folder)
        return Relayed, (self._function, way_back)

    def __call__(self, *args: object, **kwargs: object) -> R:
        """Run the function."""
        way_back = self._way_back
        if way_back is None or way_back.sender == _this_process():
            return self._function(*args, **kwargs)
        with warning.collected() as found:
            result = self._function(*args, **kwargs)
        # Only a failed task can stop the caller: a client hears events in a thread of its own.
        if error := next(filter(way_back.is_error, found), None):
            raise error
        notes = list(dict.fromkeys((type(one).__name__, str(one)) for one in found))
        if notes and not way_back.send(notes):
            warning.emit(found)
        return result
