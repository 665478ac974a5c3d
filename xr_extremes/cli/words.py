"""Tell files from the values of options, where argparse cannot."""

import re
from collections.abc import Sequence

from xr_extremes.cli.options import OPTIONS
from xr_extremes.cli.patterns import matches

_BY_FLAG = {flag: option for option in OPTIONS for flag in option.flags}
# An ending, or a name with a wildcard. A code for gaps such as "*" or "." is neither.
_LIKE_A_FILE = re.compile(r"\.[A-Za-z]\w*[/\\]?$|\w.*\*|\*.*\w")
_NEGATIVE = re.compile(r"-\.?\d")


def _is_file(word: str) -> bool:
    return bool(_LIKE_A_FILE.search(word) and matches(word))


def _is_flag(word: str) -> bool:
    if not word.startswith("-") or word == "-" or _NEGATIVE.match(word) or _is_file(word):
        return False
    # No flag has a point, but for a value that is joined to it: --power=1.5 or -omap.tif.
    return "." not in word or word.startswith(("--", "-o"))


def _by_flag(words: Sequence[str]) -> list[list[str]]:
    """The words before any flag, and then each flag with those that follow it."""
    groups: list[list[str]] = [[]]
    for word in words:
        if _is_flag(word):
            groups.append([])
        groups[-1].append(word)
    return groups


def _values_taken(flag: str, following: list[str]) -> int:
    """How many words belong to a known flag. A list of values ends where a file is named."""
    parsing = _BY_FLAG[flag].parsing
    count = parsing.get("nargs", int("metavar" in parsing))
    if isinstance(count, int):
        return count
    first = int(count == "+")
    files = (i for i, word in enumerate(following) if i >= first and _is_file(word))
    end = next(files, len(following))
    return min(end, 1) if count == "?" else end


def files_and_options(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """The input files, which may stand anywhere, and the other words as argparse needs them."""
    end = words.index("--") if "--" in words else len(words)
    files, *groups = _by_flag(words[:end])
    options = []
    for flag, *following in groups:
        taken = _values_taken(flag, following) if flag in _BY_FLAG else 0
        values = following[:taken]
        files += following[taken:]
        # argparse takes -1e30 and -map.tif for flags, unless they are joined to their own.
        if any(value.startswith("-") for value in values) and flag in _BY_FLAG:
            option = _BY_FLAG[flag]
            if option.parsing.get("nargs") != 2:
                options += [f"{option.flag}={value}" for value in values]
                continue
        options += [flag, *values]
    return [*files, *words[end + 1 :]], options
