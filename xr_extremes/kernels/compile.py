"""How kernels are compiled and cached.

Kernels are serial and release the GIL: numba's own threading layers abort under dask's threads or
after a fork. No fastmath flag that assumes finite numbers is ever set.
"""

import os
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

from xr_extremes.kernels import numba_internals as internals
from xr_extremes.kernels.cache import USER, Function, built

# numba notices a change to a cached function's own file only, not to the files of its callees.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
# Nor does it tell code with bounds checks from code without.
_BOUNDS_CHECKS = os.environ.get("NUMBA_BOUNDSCHECK", "").encode()
_REVISION = f"{zlib.crc32(_SOURCES + _BOUNDS_CHECKS + USER.encode()):08x}"

_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def _compiling() -> Iterator[None]:
    """Have numba compile, even if users turned it off to debug their own code.

    The kernels cannot run as plain Python: they rely on machine integers and on intrinsics.
    """
    with _ONE_AT_A_TIME:
        internals.read_environment()
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


def _name_uniquely(function: Function) -> Function:
    """Cache files and symbols go by name, so it must tell apart the products of one factory."""
    # A factory's product captures only compiled functions, which were named here in their turn.
    parts = [cell.cell_contents for cell in function.__closure__ or ()]
    made_of = repr([function.__module__, *(part.__qualname__ for part in parts)])
    function.__qualname__ = f"{function.__name__}_{zlib.crc32(made_of.encode()):08x}_{_REVISION}"
    return function


def _helper(fastmath: set[str], inline: bool, allocates: bool = False) -> Callable[[Function], Any]:
    """Make a decorator for functions that only other compiled code may call."""

    def decorate(function: Function) -> Any:
        # Said outright either way, since a function otherwise takes over its caller's choice.
        private = internals.NO_WRAPPERS | internals.reference_counts(allocates)
        # numpy's error model divides by zero without raising, so loops need no branch for it.
        with _compiling():
            compiled = numba.njit(
                error_model="numpy",
                fastmath=fastmath,
                forceinline=inline,
                **internals.supported(private),
                **internals.without_machine_code(),
            )(_name_uniquely(function))
        internals.pickle_as_name(compiled, function.__qualname__)
        return compiled

    return decorate


# The plain kind. "contract" lets a product and a sum fuse into one instruction.
helper = _helper({"contract"}, inline=False)
# For the body of a hot loop, which a call would keep from vectorising: a GEV fit would take three
# times as long.
inline = _helper({"contract"}, inline=True)
# May reorder its additions, which lets a loop with running sums use vector instructions.
summing = _helper({"contract", "reassoc"}, inline=False)
# The only kind that can make arrays. The others, and kernels, skip reference counting.
allocating = _helper({"contract"}, inline=False, allocates=True)


def _type_key(arg: object) -> object:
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
        # By numba's types, and again by `_type_key`: several keys can mean the same types.
        self._compiled: dict[object, Function] = {}

    def __call__(self, *args: object) -> Any:
        """Run on `args`, compiling for their types if these are new."""
        key = _type_key(args)
        if key not in self._compiled:
            types = tuple(numba.typeof(arg) for arg in args)
            with _compiling():
                if types not in self._compiled:  # or another thread has built it meanwhile
                    # Given the types, numba compiles at once, and so under the lock.
                    private = internals.supported(internals.reference_counts(False))
                    jit = partial(numba.njit, types, nogil=True, error_model="numpy", **private)
                    self._compiled[types] = built(self._function, jit)
            self._compiled[key] = self._compiled[types]
        return self._compiled[key](*args)


class Gufunc:
    """A generalised ufunc; built, or loaded from the cache, on first use."""

    def __init__(self, function: Function, types: str, layout: str) -> None:
        self._function, self._types, self._layout = _name_uniquely(function), types, layout
        self._compiled: Function | None = None

    def __call__(self, *args: object) -> Any:
        """Run on `args`, broadcast as for any gufunc."""
        if self._compiled is None:
            with _compiling():
                if self._compiled is None:
                    vectorize = partial(numba.guvectorize, [self._types], self._layout)
                    self._compiled = built(self._function, vectorize)
        # Trial steps overflow by design; failures are reported as statuses.
        with np.errstate(all="ignore"):
            return self._compiled(*args)
