"""Building a kernel through numba's cache, or without it where the cache cannot be used."""

import gc
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock

from xr_extremes.kernels import numba_internals as internals

Function = Callable[..., Any]

# Part of every name in the cache, so that users who share a folder never meet each other's files.
USER = str(os.getuid()) if hasattr(os, "getuid") else os.environ.get("USERNAME", "")
# Longer than any kernel takes to compile: a lock held beyond this is that of a stalled process.
_LOCK_SECONDS = 120


@cache
def _has_locks(folder: Path) -> bool:
    """Whether a lock that nobody holds can be taken: filelock may take a refusal for a wait."""
    try:
        with (
            tempfile.TemporaryDirectory(dir=folder) as private,
            FileLock(Path(private, "probe.lock"), timeout=0),
        ):
            return True
    except (OSError, NotImplementedError):
        return False


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Compiling makes so many objects that the search for cycles takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collecting()
def built(function: Function, compiler: Callable[..., Callable[[Function], Function]]) -> Function:
    """`function` as compiled by the decorator ``compiler(cache=...)``, which must do so at once."""
    # A full disk, a forbidden file and a damaged one each raise an error of their own. An error
    # that is not the cache's comes again below.
    with suppress(Exception):
        folder = internals.cache_folder(numba.njit(cache=True)(function))
        # numba's cache is not process safe, so it is used under a lock or not at all.
        if folder is not None and _has_locks(folder):
            with FileLock(folder / f"{function.__qualname__}.lock", timeout=_LOCK_SECONDS):
                return compiler(cache=True)(function)
    return compiler(cache=False)(function)
