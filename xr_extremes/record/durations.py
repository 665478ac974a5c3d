"""Durations as users write them."""

import datetime
import re
from collections.abc import Sequence
from typing import TypeAlias, cast

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.units import is_labelled, number_in, numbers_in, size_in, units_of

# Text with a unit, such as "96h", or a time span. A pandas Timedelta is a `datetime.timedelta`.
Duration: TypeAlias = str | datetime.timedelta | np.timedelta64
Durations: TypeAlias = Duration | Sequence[Duration] | np.ndarray | pd.Index | xr.DataArray

SECONDS_A_DAY = 86_400
# By the first letter of a pandas alias; "A" is its older word for a year.
MONTHS_IN = {"Y": 12, "A": 12, "Q": 3, "M": 1}
_MONTHS = re.compile(r"(\d*)\s*(YS|YE|Y|A|AS|years?|QS|MS|ME|M|months?)")


def _is_labelled_number(given: object) -> bool:
    return not isinstance(given, datetime.timedelta | np.timedelta64) and is_labelled(given)


def _counts_months(given: object) -> bool:
    return round(size_in(str(units_of(given)), "month") or 0, 9) in MONTHS_IN.values()


def whole_months(given: Duration) -> int:
    """The months in a duration such as "1MS" or "1Y"; 0 for any other."""
    if _is_labelled_number(given) and _counts_months(given):
        months = cast("float", number_in("step", given, "month"))
        return int(months) if months > 0 and months % 1 == 0 else 0
    if not isinstance(given, str) or not (match := _MONTHS.fullmatch(given.strip())):
        return 0
    return int(match[1] or 1) * MONTHS_IN[match[2][0].upper()]


def seconds(argument: str, given: object) -> float:
    """A positive `Duration` in seconds. Anything else is refused."""
    problem = f"{argument}={given!r} is not a duration. Give it with a unit: '96h', '4D', '30min'."
    if _is_labelled_number(given):
        return _positive(argument, float(cast("float", number_in(argument, given, "s"))))
    if isinstance(given, str):
        # pandas reads a bare number as nanoseconds, and "1M" as a minute.
        if not re.search("[a-zA-Z:]", given) or whole_months(given):
            raise ValueError(problem)
        # A bare unit, such as "h", means one of it.
        given = given.strip() if re.match(r"\s*[-\d.P]", given) else f"1{given.strip()}"
        # pandas has deprecated the spellings "H" and "d".
        given = re.sub(r"(?<=[\d ])[Hd]$", lambda unit: unit[0].swapcase(), given)
    elif not isinstance(given, datetime.timedelta | np.timedelta64):
        raise ValueError(problem)
    try:
        length = pd.Timedelta(given).total_seconds()
    except ValueError as error:
        raise ValueError(problem) from error
    return _positive(argument, length)


def _positive(argument: str, length: float) -> float:
    if not 0 < length < np.inf:
        raise ValueError(f"{argument}= is {length:g} s, and must be longer than zero.")
    return float(length)


def several_seconds(argument: str, given: object) -> list[float]:
    """Each of a list or array of durations in seconds, or a single one as a list."""
    if isinstance(given, list | tuple):
        return [seconds(argument, one) for one in given]
    if _is_labelled_number(given):
        lengths = np.ravel(cast("float", numbers_in(argument, given, "s")))
        return [seconds(argument, datetime.timedelta(seconds=float(one))) for one in lengths]
    return [seconds(argument, one) for one in _items(np.array(given, ndmin=1))]


def _items(array: np.ndarray) -> list[object]:
    # `tolist` would turn nanoseconds into bare numbers.
    return list(array) if array.dtype.kind == "m" else list(array.tolist())


def in_words(length: float) -> str:
    """So many seconds as a user would write them, such as "3h"."""
    for unit, size in (("D", SECONDS_A_DAY), ("h", 3600), ("min", 60)):
        if length >= size and (length % size == 0 or length >= 2 * size):
            return f"{length / size:.4g}{unit}"
    return f"{length:.4g}s"


def months_in_words(months: int) -> str:
    """So many months as a period, such as "year" or "3 months"."""
    count, unit = (months // 12, "year") if months % 12 == 0 else (months, "month")
    return unit if count == 1 else f"{count} {unit}s"
