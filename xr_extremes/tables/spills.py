"""Find decimals that a comma cut off, and that landed in the remarks beside their number."""

import re
from itertools import pairwise

import numpy as np

from xr_extremes.tables.cells import Column
from xr_extremes.tables.options import Options
from xr_extremes.tables.table import Table
from xr_extremes.warning import RecordWarning, warn

_REMARK = re.compile(r"(\w+_)?(remarks?|comments?|notes?|opmerking(en)?)")
_DIGITS = re.compile(r"\d+")
# A code for a gap, such as -999, often has a flag of its own.
_WHOLE = re.compile(r"(?!-9{3})[-+]?\d+")
_WITH_POINT = re.compile(r"[-+]?\d*\.\d+")


def _rows_like(pattern: re.Pattern[str], column: Column) -> np.ndarray:
    return np.array([bool(pattern.fullmatch(word)) for word in column.words])[column.codes]


def _spilled(value: Column, text: Column) -> np.ndarray:
    """The rows in which `text` may hold the decimals of `value`."""
    digits = _rows_like(_DIGITS, text)
    if not digits.any():
        return digits
    split = digits & _rows_like(_WHOLE, value)
    if _REMARK.fullmatch(text.key):
        return np.asarray(split)
    # Flags can be digits, but then they do not stand beside the whole numbers alone.
    return np.asarray(split & ((split == digits).all() and _rows_like(_WITH_POINT, value).any()))


def doubt_spills(table: Table, values: list[Column], texts: list[Column], options: Options) -> None:
    """Warn if "2,35" may have been read as the value 2 with the remark 35."""
    if table.sep != "," or options.decimal == ".":
        return
    of_values, of_texts = ({one.heading for one in kind} for kind in (values, texts))
    for value, text in pairwise(table.columns):
        if value.heading not in of_values or text.heading not in of_texts:
            continue
        if (rows := np.flatnonzero(_spilled(value, text))).size:
            whole, rest = value.text[rows[0]], text.text[rows[0]]
            warn(
                RecordWarning,
                f"{table.source}, line {table.lines[rows[0]]}: {whole},{rest} was read as {whole} "
                f"in the column {value.name!r} and {rest} in {text.name!r}. If that is one number, "
                f"write {whole}.{rest} and an empty field after it, here and in any rows like it. "
                f"If it was read rightly, give decimal='.'.",
            )
