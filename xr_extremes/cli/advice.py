"""Reword the library's advice for the command: `var='gust'` becomes `--var gust`."""

import re

from xr_extremes.cli.options import OPTIONS, Option, Step
from xr_extremes.cli.shell import quoted

_TEXT = r"""'[^']*'|"[^"]*\""""
_VALUE = rf"{_TEXT}|\[[^\]]*\]|\([^)]*\)|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|True|False|None"
# Code and quoted names are matched so that they are passed over whole.
_PIECE = re.compile(
    rf"`(?P<code>[^`]*)`|(?<![\w.=-])(?P<keyword>[a-z_]+)=(?P<value>{_VALUE})?|(?<!\w)(?:{_TEXT})"
)
_KEYWORD_ALONE = re.compile(rf"(?P<keyword>[a-z_]+)(?:=(?P<value>{_VALUE})?)?")
_WORDS = {"True": "yes", "False": "no", "None": "none"}
# What stands in for these functions of the library.
_FUNCTIONS = {
    ".extremes.fit": "the command (in any format but GeoTIFF)",
    "to_vector": "an --output that ends in .gpkg",
    ".extremes.to_vector": "an --output that ends in .gpkg",
    "smooth_sectors": "--smooth-sectors",
    "combine_sectors": "--combine-sectors",
}


def _option_for(keyword: str, step: Step) -> Option | None:
    """Several steps have a `resolution`; that of the running one comes first."""
    named = [option for option in OPTIONS if option.keyword == keyword]
    return next((option for option in named if option.step is step), named[0] if named else None)


def _as_flag(option: Option, value: str | None) -> str:
    takes_true = option.parsing.get("action") == "store_true" or option.parsing.get("const") is True
    if value is None or (value == "True" and takes_true):
        return option.flag
    if value == "False" and "metavar" not in option.parsing:
        return f"no {option.flag}"
    items = re.findall(rf"{_TEXT}|[^\s,\[\]()]+", value)
    words = [quoted(item[1:-1]) if item[0] in "'\"" else _WORDS.get(item, item) for item in items]
    between = f" {option.flag} " if option.parsing.get("action") == "append" else " "
    return f"{option.flag} {between.join(words)}".rstrip()


def with_flags(message: str, step: Step) -> str:
    """The message, with flags for the keywords that have one."""

    def reworded(piece: re.Match[str]) -> str:
        code, found = piece["code"], piece
        if code is not None:
            # A bare `shape` or `rate` may be a variable; `min_coverage` is surely the option.
            alone = _KEYWORD_ALONE.fullmatch(code) if {"=", "_"} & set(code) else None
            if code in _FUNCTIONS or alone is None:
                return _FUNCTIONS.get(code, piece[0])
            found = alone
        option = _option_for(found["keyword"], step) if found["keyword"] else None
        return _as_flag(option, found["value"]) if option else piece[0]

    return _PIECE.sub(reworded, message)
