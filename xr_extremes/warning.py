"""The kinds of warning, and how those of one call are joined into one."""

import contextlib
import copyreg
import inspect
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from functools import cache, wraps
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")

# The frames between a warning and the caller: our own, and those of `quietly` as it ends.
_OWN_FILES = (str(Path(__file__).parent), contextlib.__file__)


class ExtremesWarning(UserWarning):
    """A result is missing in places, or rests on data that need a look."""

    # Whether the result itself shows the matter cell by cell, so that it need not keep the text.
    is_evident = False


class RecordWarning(ExtremesWarning):
    """The record needs a look: its fill values, time steps, seasons or directions."""


class RoundingWarning(RecordWarning):
    """The values are rounded so coarsely that it biases the fit."""


class SampleWarning(ExtremesWarning):
    """The sample is empty, or was changed after it was taken."""


class FitWarning(ExtremesWarning):
    """Cells that have data have no fit, or a fit by the fallback method."""


class TailWarning(ExtremesWarning):
    """A tail rests on too few independent values."""


class ClusterWarning(ExtremesWarning):
    """The extremal index at the threshold does not hold for the largest values."""


class LevelWarning(ExtremesWarning):
    """Some levels or periods lie where the fit says nothing, and are NaN; or levels cross."""


class IntervalWarning(ExtremesWarning):
    """Some intervals are missing or too narrow."""


class SpatialWarning(ExtremesWarning):
    """The sites or their pairs are too few, or too far off, for a sound answer."""


class ExportWarning(ExtremesWarning):
    """A file or table cannot hold all of the result."""


_held: ContextVar[list[ExtremesWarning] | None] = ContextVar("held_warnings", default=None)


class _Joined(type):
    """The type of a class that is several kinds of warning at once."""


@cache
def _all_of(kinds: frozenset[type[ExtremesWarning]]) -> type[ExtremesWarning]:
    """A class that a filter on any of `kinds` catches."""
    narrowest = [k for k in kinds if not any(o is not k and issubclass(o, k) for o in kinds)]
    if len(narrowest) == 1:
        return narrowest[0]
    bases = tuple(sorted(narrowest, key=lambda kind: kind.__name__))
    return cast("type[ExtremesWarning]", _Joined("ExtremesWarning", bases, {}))


# A joined class has no name to import it by, and workers pickle the errors that they raise.
copyreg.pickle(_Joined, lambda joined: (_all_of, (frozenset(joined.__bases__),)))  # type: ignore[arg-type,return-value]


def _caller() -> tuple[int, str, int]:
    """The first frame outside the package: its level for `emit`, its module and its line."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(_OWN_FILES):
        frame, level = frame.f_back, level + 1
    if frame is None:
        return level, "", 0
    return level, frame.f_globals.get("__name__", ""), frame.f_lineno


def _is_ignored(warning: ExtremesWarning, module: str, line: int) -> bool:
    """Whether the user's filters would hide this warning if it came alone."""
    for action, text, kind, in_module, on_line in warnings.filters:
        if (
            isinstance(warning, kind)
            and (text is None or re.match(text, str(warning)))
            and (in_module is None or re.match(in_module, module))
            and on_line in (0, line)
        ):
            return action == "ignore"
    return False


def emit(found: Iterable[ExtremesWarning]) -> None:
    """Raise one warning that points at the caller's own line."""
    if (held := _held.get()) is not None:
        held.extend(found)
        return
    level, module, line = _caller()
    # Left in, a kind that the user ignores would hide the others with it.
    if wanted := [warning for warning in found if not _is_ignored(warning, module, line)]:
        message = "\n".join(dict.fromkeys(map(str, wanted)))
        warnings.warn(message, _all_of(frozenset(map(type, wanted))), stacklevel=level)


def warn(kind: type[ExtremesWarning], message: str, *, is_evident: bool = False) -> None:
    """Raise a warning, or hold it back within `quietly`."""
    warning = kind(message)
    warning.is_evident = is_evident
    emit([warning])


@contextlib.contextmanager
def collected() -> Iterator[list[ExtremesWarning]]:
    """Put all warnings in a list, and raise none."""
    held: list[ExtremesWarning] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextlib.contextmanager
def quietly(*, except_for: tuple[type[ExtremesWarning], ...] = ()) -> Iterator[None]:
    """Drop all warnings but those of the given kinds, which come at the end as one."""
    with collected() as held:
        yield
    if passed := [warning for warning in held if isinstance(warning, except_for)]:
        emit(passed)


def one_warning(function: Callable[P, R]) -> Callable[P, R]:
    """Join all that `function` has to warn about into a single warning."""

    @wraps(function)
    def joined(*args: P.args, **kwargs: P.kwargs) -> R:
        with quietly(except_for=(ExtremesWarning,)):
            return function(*args, **kwargs)

    return joined
