"""The package's one warning class, and the wording shared by its errors."""

import difflib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")

_PACKAGE = str(Path(__file__).parent)
_held: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)


class ExtremesWarning(UserWarning):
    """A result is missing in places, or rests on data that need a look."""


def warn(message: str) -> None:
    """Raise an `ExtremesWarning` that points at the caller's own line."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ExtremesWarning, stacklevel=level)


@contextmanager
def quietly() -> Iterator[list[str]]:
    """Hold back warnings, in the list that this gives."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def one_warning(function: Callable[P, R]) -> Callable[P, R]:
    """Join all that `function` has to warn about into a single warning."""

    @wraps(function)
    def joined(*args: P.args, **kwargs: P.kwargs) -> R:
        with quietly() as messages:
            result = function(*args, **kwargs)
        if messages:
            warn("\n".join(dict.fromkeys(messages)))
        return result

    return joined


def suggestion(given: Any, known: Iterable[str]) -> str:
    """A sentence naming the known word nearest to a misspelt one, if any is near."""
    near = difflib.get_close_matches(str(given).lower(), list(known), n=1)
    return f" Did you mean {near[0]!r}?" if near else ""


def choose(argument: str, given: Any, known: Iterable[str], context: str = "") -> str:
    """Return `given` if it is one of the `known` words, and otherwise list them in an error."""
    known = list(dict.fromkeys(known))
    if isinstance(given, str) and given in known:
        return given
    raise ValueError(
        f"{argument}={given!r} is not available{context}.{suggestion(given, known)} "
        f"Choose from {', '.join(map(repr, known))}."
    )


def flag(argument: str, given: Any) -> bool:
    """`given` as a truth value. Text is refused: "False" would count as true."""
    if not isinstance(given, bool | int | np.bool_ | np.integer):
        raise ValueError(f"{argument}={given!r} must be True or False.")
    return bool(given)
