"""The wording shared by the package's errors."""

import difflib
from collections.abc import Iterable

import numpy as np


def suggestion(given: object, known: Iterable[str]) -> str:
    """A sentence naming the known word nearest to a misspelt one, if any is near."""
    near = difflib.get_close_matches(str(given).lower(), list(known), n=1)
    return f" Did you mean {near[0]!r}?" if near else ""


def choose(argument: str, given: object, known: Iterable[str], context: str = "") -> str:
    """Return `given` if it is one of the `known` words, and otherwise list them in an error."""
    known = list(dict.fromkeys(known))
    if isinstance(given, str) and given in known:
        return given
    raise ValueError(
        f"{argument}={given!r} is not available{context}.{suggestion(given, known)} "
        f"Choose from {', '.join(map(repr, known))}."
    )


def flag(argument: str, given: object) -> bool:
    """`given` as a truth value. Text is refused: "False" would count as true."""
    if not isinstance(given, bool | int | np.bool_ | np.integer):
        raise ValueError(f"{argument}={given!r} must be True or False.")
    return bool(given)
