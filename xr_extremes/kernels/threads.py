"""How in-memory work is spread over the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def thread_count() -> int:
    """The number of threads for in-memory work."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_all(function: Callable[[T], R], jobs: Sequence[T], *, parallel: bool = True) -> list[R]:
    """Apply `function` to each job. Inside a dask task, pass ``parallel=False``."""
    threads = min(thread_count(), len(jobs)) if parallel else 1
    if threads <= 1:
        return [function(job) for job in jobs]
    # A pool per call leaves no threads behind for a fork to lose.
    pool = ThreadPoolExecutor(threads)
    try:
        running = [pool.submit(copy_context().run, function, job) for job in jobs]
        return [future.result() for future in running]
    finally:
        pool.shutdown(cancel_futures=True)
