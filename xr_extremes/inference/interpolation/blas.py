"""One thread for linear algebra: the matrices are small, so more only wait for each other."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

from threadpoolctl import threadpool_limits


class _SharedLimit:
    """The limit is one for the whole process, so the first caller sets it and the last lifts it.

    If each restored what it had found, calls that overlap in two threads would leave it in place.
    """

    def __init__(self) -> None:
        self._lock, self._callers, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        import_module("scipy.linalg")  # it has its own BLAS, which is only found once loaded
        with self._lock:
            if not self._callers:
                self._limit.enter_context(threadpool_limits(1, user_api="blas"))
            self._callers += 1
        try:
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._limit.close()


one_blas_thread = _SharedLimit()
