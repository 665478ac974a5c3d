"""The wording shared by the package's errors."""

import difflib
from collections.abc import Iterable

import numpy as np

# Below this, words with another meaning pass for misspellings: "maxima" scores 0.67 as "minima".
_LEAST_LIKENESS = 0.7


def nearest(given: object, known: Iterable[str]) -> str | None:
    """The known word of which `given` looks like a misspelling, if there is one."""
    word, known = str(given).lower(), list(known)
    near = difflib.get_close_matches(word, known, n=1, cutoff=_LEAST_LIKENESS)
    # In a word as short as "gev", two swapped letters leave little likeness.
    swapped = [one for one in known if sorted(one) == sorted(word)]
    return next(iter(near + swapped), None)


def suggestion(given: object, known: Iterable[str]) -> str:
    """A sentence naming the known word nearest to a misspelt one, if any is near."""
    near = nearest(given, known)
    return f" Did you mean {near!r}?" if near else ""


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
