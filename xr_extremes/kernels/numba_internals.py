"""All that the kernels use of numba beyond its reference manual, and what each part buys.

With a numba that lacks one of these, everything still works, only slower. The tests in
`tests/kernels/test_numba_internals.py` then fail, and say which it is. The figures are CPU times
with numba 0.68, for a GEV fit, its profile, and gathering the top values of a grid.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

# A function that only compiled code calls needs no entry from Python or C. Building both makes
# compiling take 15% longer, a third of that for the C one.
NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def reference_counts(wanted: bool) -> dict[str, bool]:
    """The option for atomic reference counts on every view of an array, which allocating needs.

    Gathering takes 23 ms with them, and 12 ms without.
    """
    return {"_nrt": wanted}


def supported(options: dict[str, bool]) -> dict[str, bool]:
    """Those of `options` that this numba knows.

    numba refuses an unknown option only on compiling, which must not happen at import. So this asks
    its table of options.
    """
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


@cache
def without_machine_code() -> dict[str, type]:
    """The option to make no machine code of a function that only compiled code calls.

    Each caller takes in the function's LLVM code, and makes machine code of that again, so the
    function's own is never run from the cache. Making it too takes a first GEV fit 12% longer.
    """
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    class ForLinking(JITCodeLibrary):
        _final_module: Any

        def _finalize_final_module(self) -> None:
            # numba still looks up the global variables, so the engine gets a copy with only those.
            whole, self._final_module = self._final_module, self._final_module.clone()
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"
            super()._finalize_final_module()
            self._final_module = whole

    class Pipeline(Compiler):
        def compile_extra(self, function: Callable[..., object]) -> object:
            with suppress(AttributeError, TypeError):
                self.state.library = ForLinking(self.state.targetctx.codegen(), function.__name__)
            return super().compile_extra(function)

    return {"pipeline_class": Pipeline}


def pickle_as_name(compiled: Callable[..., object], name: str) -> None:
    """Let closures that capture `compiled` be found in the cache again.

    A closure's cache key is a pickle of what it captures, and numba's own pickle of a function
    holds a random identifier. Without this, every process compiles a GEV fit anew: 4 s, where
    loading it takes 0.4 s.
    """
    with suppress(AttributeError):
        compiled.__reduce_ex__ = lambda _: (str, (name,))  # type: ignore[method-assign]


def cache_folder(cached: Callable[..., object]) -> Path | None:
    """Where numba caches this function, or None if it does not tell.

    The lock on the cache must lie there, since only that folder is sure to be shared by all who
    write to it. With None nothing is cached, at the same cost of 4 s against 0.4 s.
    """
    try:
        return Path(cached.stats.cache_path)  # type: ignore[attr-defined]
    except (AttributeError, TypeError):
        return None


def read_environment() -> None:
    """Have numba take in changes to its environment variables.

    It otherwise does so halfway through compiling, where a new NUMBA_DISABLE_JIT=1 would break it.
    """
    with suppress(AttributeError):
        numba.config.reload_config()
