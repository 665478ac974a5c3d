"""How in-memory work is spread over the cores, followed, and interrupted."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from enum import Enum
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_OPTIONS: dict[str, Any] = {"threads": None, "progress": True}
_QUIET_SECONDS = 2
# Set when the caller of this thread, or one above it, has stopped waiting.
_abandoned: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())


class _Default(Enum):
    """Marks an option that was not given. None cannot, since it means all threads."""

    UNCHANGED = "unchanged"

    def __repr__(self) -> str:
        return "<unchanged>"


class set_options:
    """Set options for the whole process, or within a ``with`` block.

    An option that is not given stays as it is.

    Parameters
    ----------
    threads : int or None
        The threads for data in memory or in a file; by default one for each available core. Dask
        data use one thread a task, whatever this says.
    progress : bool
        Whether work that lasts over two seconds shows a bar, in a terminal or a notebook.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> with xe.set_options(threads=1, progress=False):
    ...     fit = xe.synthetic.wind_stations(n=2).extremes.fit()
    """

    def __init__(
        self,
        *,
        threads: int | _Default | None = _Default.UNCHANGED,
        progress: bool | _Default = _Default.UNCHANGED,
        **unknown: object,
    ) -> None:
        # Taken in only to answer with the names that do exist.
        if unknown:
            name = next(iter(unknown))
            raise ValueError(f"There is no option {name!r}. Use threads= or progress=.")
        given = {"threads": threads, "progress": progress}
        options = {name: value for name, value in given.items() if value is not _Default.UNCHANGED}
        # `type`, because True would pass for an int with `isinstance`.
        if options.get("threads") is not None and (type(threads) is not int or threads < 1):
            raise ValueError(f"threads={threads!r} must be a whole number from 1, or None for all.")
        self._earlier = {name: _OPTIONS[name] for name in options}
        _OPTIONS.update(options)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        _OPTIONS.update(self._earlier)


def thread_count() -> int:
    """The number of threads for in-memory work."""
    # The affinity counts only the cores that a batch system has granted.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _OPTIONS["threads"] or cores or 1


def checkpoint() -> None:
    """End this thread's job if nobody waits for it any more, as after Ctrl-C."""
    if any(event.is_set() for event in _abandoned.get()):
        raise CancelledError


@contextmanager
def progress(total: int, label: str, *, shown: bool = True) -> Iterator[Callable[[], None]]:
    """Give a function to call after each of `total` steps, from any thread."""
    interactive = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (shown and interactive and total > 1 and _OPTIONS["progress"]):
        yield checkpoint
        return
    from tqdm.auto import tqdm  # slow to import, and rarely needed

    lock = threading.Lock()
    with tqdm(total=total, desc=label, delay=_QUIET_SECONDS, leave=False) as bar:

        def step() -> None:
            checkpoint()
            with lock:
                bar.update()

        yield step


def run_all(function: Callable[[T], R], jobs: Sequence[T], *, parallel: bool = True) -> list[R]:
    """Apply `function` to each job. Inside a dask task, pass ``parallel=False``."""
    threads = min(thread_count(), len(jobs)) if parallel else 1
    if threads <= 1:
        return [function(job) for job in jobs]
    # A pool per call leaves no threads behind for a fork to lose.
    pool, stop = ThreadPoolExecutor(threads), threading.Event()
    token = _abandoned.set((*_abandoned.get(), stop))
    try:
        # A thread does not inherit context variables, and jobs must see `_abandoned`.
        running = [pool.submit(copy_context().run, function, job) for job in jobs]
        return [future.result() for future in running]
    finally:
        # After an error or Ctrl-C, this ends the running jobs at their next `checkpoint`.
        stop.set()
        _abandoned.reset(token)
        pool.shutdown(cancel_futures=True)
