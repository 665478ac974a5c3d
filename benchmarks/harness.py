"""Registers cases, measures calls, and holds the measurements against targets."""

import pkgutil
import time
import tracemalloc
from dataclasses import dataclass
from importlib import import_module

from benchmarks import cases

_CASES = {}


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str
    ratio: str
    target: str
    met: bool


def case(function):
    """Register a generator of rows under its own name."""
    if function.__name__ in _CASES:
        raise ValueError(f"Two cases are named {function.__name__}; rename one.")
    _CASES[function.__name__] = function
    return function


def find_cases():
    for module in pkgutil.iter_modules(cases.__path__):
        import_module(f"{cases.__name__}.{module.name}")
    return _CASES


def best_time(call, repeats=3):
    """The shortest wall time in seconds, and the answer, after a warm-up that compiles."""
    answer = call()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times), answer


def peak_memory(call):
    """The most bytes that `call` holds at once. Warm it up first, or the compiler counts too."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def speedup(work, ours, peer_name, peer, *, at_least):
    """A row for being many times faster than a peer; times are in seconds."""
    ratio = peer / ours
    return Row(
        work,
        _duration(ours),
        f"{peer_name}: {_duration(peer)}",
        f"{ratio:,.0f} times as fast",
        f"at least {at_least:,}",
        ratio >= at_least,
    )


def cost(work, ours, peer_name, peer, *, at_most):
    """A row for staying close to a lower bound, such as one read; times are in seconds."""
    ratio = ours / peer
    return Row(
        work,
        _duration(ours),
        f"{peer_name}: {_duration(peer)}",
        f"{ratio:.2f} times as long",
        f"at most {at_most:g}",
        ratio <= at_most,
    )


def memory_share(work, extra, input_size, *, under):
    """A row for extra memory as a share of the input; sizes are in bytes."""
    share = extra / input_size
    return Row(
        work,
        f"{extra / 1e6:,.1f} MB",
        f"the input: {input_size / 1e6:,.0f} MB",
        f"{share:.1%}",
        f"under {under:.0%}",
        share < under,
    )


def _duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:,.2f} {unit}"
    return f"{seconds * 1e6:.2f} us"
