"""How kernels are compiled and cached.

Kernels are serial and release the GIL: numba's own threading layers abort under dask's threads or
after a fork. No fastmath flag that assumes finite numbers is ever set.
"""

import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock

Function = Callable[..., Any]

# numba notices a change to a cached function's own file only, not to the files of its callees.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_REVISION = f"{zlib.crc32(_SOURCES + repr(numba.config.BOUNDSCHECK).encode()):08x}"


def _name_uniquely(function: Function) -> Function:
    """Cache files and symbols go by name, so it must tell apart the products of one factory."""
    parts = [cell.cell_contents for cell in function.__closure__ or ()]
    made_of = repr([function.__module__, *(part.py_func.__qualname__ for part in parts)])
    function.__qualname__ = f"{function.__name__}_{zlib.crc32(made_of.encode()):08x}_{_REVISION}"
    return function


def _helper(fastmath: set[str], inline: bool, allocates: bool = False) -> Callable[[Function], Any]:
    def decorate(function: Function) -> Any:
        compiled = numba.njit(
            error_model="numpy",
            fastmath=fastmath,
            forceinline=inline,
            _nrt=allocates,
            no_cpython_wrapper=True,
            no_cfunc_wrapper=True,
        )(_name_uniquely(function))
        # A closure's cache key is a pickle of what it captures, and numba's own pickle of a
        # function differs in every process.
        compiled.__reduce_ex__ = lambda _: (str, (function.__qualname__,))
        return compiled

    return decorate


# Functions that only other compiled code may call. A `summing` one may reorder its additions,
# which lets a loop with running sums use vector instructions. Only an `allocating` one can make
# arrays: the others, and kernels, skip the atomic reference counting that would dominate them.
helper = _helper({"contract"}, inline=False)
inline = _helper({"contract"}, inline=True)
summing = _helper({"contract", "reassoc"}, inline=False)
allocating = _helper({"contract"}, inline=False, allocates=True)


def _cache_lock(function: Function) -> tuple[bool, AbstractContextManager[Any]]:
    """Whether there is a folder to cache in, and a lock: numba's cache is not process safe."""
    try:
        folder = numba.njit(cache=True)(function).stats.cache_path
    except RuntimeError:
        return False, nullcontext()
    return True, FileLock(Path(folder) / f"{function.__qualname__}.lock")


def _type_key(arg: Any) -> Any:
    """What decides numba's type of `arg`; `numba.typeof` is too slow to run on every call."""
    if isinstance(arg, np.ndarray):
        return (
            arg.dtype,
            arg.ndim,
            arg.flags.c_contiguous,
            arg.flags.f_contiguous,
            arg.flags.writeable,
        )
    return tuple(map(_type_key, arg)) if isinstance(arg, tuple) else type(arg)


class kernel:
    """A compiled function for Python to call; built, or loaded from the cache, on first use."""

    def __init__(self, function: Function) -> None:
        self._function = _name_uniquely(function)
        self._compiled: dict[tuple[Any, ...], Function] = {}

    def __call__(self, *args: Any) -> Any:
        """Run on `args`, compiling for their types if these are new."""
        key = _type_key(args)
        if key not in self._compiled:
            types = tuple(numba.typeof(arg) for arg in args)
            cache, lock = _cache_lock(self._function)
            with lock:
                if types not in self._compiled:
                    options = {"nogil": True, "error_model": "numpy", "cache": cache, "_nrt": False}
                    self._compiled[types] = numba.njit(types, **options)(self._function)
            self._compiled[key] = self._compiled[types]
        return self._compiled[key](*args)


class Gufunc:
    """A generalised ufunc; built, or loaded from the cache, on first use."""

    def __init__(self, function: Function, types: str, layout: str) -> None:
        self._function, self._types, self._layout = _name_uniquely(function), types, layout
        self._compiled: Function | None = None

    def __call__(self, *args: Any) -> Any:
        """Run on `args`, broadcast as for any gufunc."""
        if self._compiled is None:
            cache, lock = _cache_lock(self._function)
            with lock:
                if self._compiled is None:
                    build = numba.guvectorize([self._types], self._layout, cache=cache)
                    self._compiled = build(self._function)
        # Trial steps overflow by design; failures are reported as statuses.
        with np.errstate(all="ignore"):
            return self._compiled(*args)
