"""Unique names for bands and fields, and short ones for shapefiles."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from itertools import count

from xr_extremes.export.layers import BOUND, PERIOD, SECTOR, Layer

SHAPEFILE_WIDTH = 10
# GeoPackage and geopandas use these for columns of their own.
_RESERVED = ("fid", "geom", "geometry")
_BOUNDS = {"estimate": "", "lower": "lo", "upper": "up"}
_LETTERS = {"lo": "L", "up": "U"}
# In the result of `probability_ratio`, whose long names are unreadable once trimmed.
_RATIO_STEMS: dict[Hashable, str] = {
    "relative_change": "rel_chg",
    "return_period": "period",
    "reference_return_period": "ref_per",
}
_SHORTEST_STEM = 2
# A longer label is replaced by its position along the dimension.
_LONGEST_LABEL = 6


def unique(names: Iterable[str], width: int | None = None) -> list[str]:
    """Number the names that repeat an earlier one; file formats ignore case."""
    taken = set(_RESERVED)
    result = []
    for name in names:
        candidate = name[:width]
        numbers = count(2)
        while candidate.lower() in taken:
            suffix = f"_{next(numbers)}"
            stem = name if width is None else name[: width - len(suffix)]
            candidate = stem + suffix
        taken.add(candidate.lower())
        result.append(candidate)
    return result


def _words(name: Hashable) -> list[str]:
    plain = unicodedata.normalize("NFKD", str(name)).encode("ascii", "ignore").decode()
    words = re.findall(r"[A-Za-z0-9]+", plain)
    # A field's name must start with a letter.
    return words if words and words[0][0].isalpha() else ["v", *words]


def _abbreviate(name: Hashable, width: int) -> str:
    """Trim the longest word first: ``wind_speed`` becomes ``windsp``, ``wisp``, ``ws``."""
    words = _words(name)
    if len(whole := "_".join(words)) <= width:
        return whole
    while sum(map(len, words)) > width and max(map(len, words)) > 1:
        longest = max(reversed(range(len(words))), key=lambda i: len(words[i]))
        words[longest] = words[longest][:-1]
    return "".join(words)[:width]


def _number(label: str) -> str:
    """2.5 becomes ``2p5`` and 10000 becomes ``1e4``."""
    if round_number := re.fullmatch(r"(\d*[1-9])(0{4,})", label):
        return f"{round_number[1]}e{len(round_number[2])}"
    return re.sub(r"[^A-Za-z0-9]", "", label.replace(".", "p").replace("-", "m"))


def _token(layer: Layer, dim: Hashable) -> str:
    label = layer.labels[dim]
    if dim == PERIOD or dim in layer.durations:
        return _number(label)
    if dim == SECTOR:
        return "s" + _number(label)
    if dim == BOUND and label in _BOUNDS:
        return _BOUNDS[label]
    short = _number(label)
    if not 0 < len(short) <= _LONGEST_LABEL:
        short = str(layer.index.get(dim, 0))
    return short if short[0].isalpha() else _words(dim)[0][0] + short


def _terse(layer: Layer, dim: Hashable) -> str:
    """A token at its shortest: ``10min`` becomes ``10m``, ``120h`` ``5d`` and ``1000`` ``1e3``."""
    token = _token(layer, dim)
    if dim in layer.durations:
        hours = int(token[:-1]) if re.fullmatch(r"\d{3,}h", token) else 1
        return token.replace("min", "m") if hours % 24 else f"{hours // 24}d"
    if dim == PERIOD:
        return re.sub(r"^(\d*[1-9])000$", r"\1e3", token)
    return _LETTERS.get(token, token)


def _suffixes(layers: list[Layer]) -> list[str]:
    """The most readable endings that leave room for a stem and tell the layers apart."""
    tokens = [[t for dim in layer.labels if (t := _token(layer, dim))] for layer in layers]
    # First as in "_100_lo", then as in "100L".
    styles = [
        ["".join(f"_{token}" for token in row) for row in tokens],
        ["".join(_LETTERS.get(token, token) for token in row) for row in tokens],
    ]
    if layers[0].durations:
        styles.append(["".join(_terse(layer, dim) for dim in layer.labels) for layer in layers])
    for suffixes in styles:
        distinct = len({suffix.lower() for suffix in suffixes}) == len(layers)
        if distinct and max(map(len, suffixes)) <= SHAPEFILE_WIDTH - _SHORTEST_STEM:
            return suffixes
    # "n" keeps a running number from being read as a return period.
    return [f"_n{number}" for number in range(1, len(layers) + 1)]


def shapefile_names(layers: list[Layer]) -> list[str]:
    """Names of at most ten ASCII characters, for layers that are grouped by variable."""
    names: list[str] = []
    stems = set(_RESERVED)
    variables = dict.fromkeys(layer.variable for layer in layers)
    short = _RATIO_STEMS if "reference_return_period" in variables else {}
    for variable in variables:
        suffixes = _suffixes([layer for layer in layers if layer.variable == variable])
        room = SHAPEFILE_WIDTH - max(map(len, suffixes))
        stem = first = _abbreviate(short.get(variable, variable), room)
        # Variables that abbreviate alike are told apart by their last letter.
        for letter in "BCDEFGHIJKLMNOPQRSTUVWXYZ":
            if stem.lower() not in stems:
                break
            stem = first[: room - 1] + letter
        stems.add(stem.lower())
        names += [stem + suffix for suffix in suffixes]
    return unique(names, SHAPEFILE_WIDTH)
