"""The forms in which users ask for a climate, as far as these can be read without a fit."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xr_extremes.inference.trends.design import Design
from xr_extremes.units import is_labelled

Date = str | datetime.date | np.datetime64
Value = float | Date | Sequence[float] | Sequence[Date] | np.ndarray | xr.DataArray
At = Value | Mapping[str, Value] | xr.Dataset
# Climates once they are read: both inputs for a batch, and coordinates of the result.
Conditions = dict[str, xr.Variable]

_DATE = re.compile(r"(\d{4})(?:-(0[1-9]|1[0-2])(?:-(0[1-9]|[12]\d|3[01])(?:[ T].*)?)?)?")
_MOST_RUNS = 4


@dataclass(frozen=True)
class Request:
    """Values by covariate, and the dates at which to look up the others."""

    values: dict[str, Value]
    # Numbers YYYYMMDD, with zeros for a month or day that was not given.
    dates: xr.DataArray | None = None
    # Whether the values came with the names of their covariates, and so are no mistaken years.
    is_named: bool = False


def value_role(argument: str, covariate: str) -> str:
    """The name of a covariate's value among conditions; without it, `argument` is the value."""
    return f"{argument}_{covariate.replace('/', '_')}" if covariate else argument


def years_text(years: np.ndarray) -> str:
    """Such as "1950 to 1957, 1990"."""
    whole = np.unique(np.floor(years + 1e-6).astype(int))
    runs = np.split(whole, np.flatnonzero(np.diff(whole) > 1) + 1) if whole.size else []
    texts = [f"{run[0]} to {run[-1]}" if run.size > 1 else str(run[0]) for run in runs]
    more = " and more" if len(texts) > _MOST_RUNS else ""
    return ", ".join(texts[:_MOST_RUNS]) + more or "no year"


def _holds_dates(given: object) -> bool:
    if is_labelled(given) and not isinstance(given, xr.DataArray):
        return False
    if isinstance(given, list | tuple):
        return any(map(_holds_dates, given))
    if (dtype := getattr(given, "dtype", None)) is not None:
        return dtype.kind in "MUO"
    return isinstance(given, str) or hasattr(given, "timetuple")


def _date_number(argument: str, date: object) -> float:
    if str(date) == "NaT":
        return np.nan
    if not (parts := _DATE.fullmatch(str(date))):
        raise ValueError(
            f"{argument}= has {str(date)!r}, which is neither a whole year nor a date. To ask by "
            f"year, write {argument}='2023' or {argument}={{'year': 2023}}."
        )
    return float("".join(part or "00" for part in parts.groups()))


def _dates(argument: str, given: object) -> xr.DataArray:
    """Dates, or whole years, as numbers."""
    if isinstance(given, xr.DataArray):
        array = given
    else:
        items = np.asarray(given, object if isinstance(given, list | tuple) else None)
        array = xr.DataArray(np.zeros(items.shape), dims=[argument, "_"][: items.ndim])
    items = given.values if isinstance(given, xr.DataArray) else items
    numbers = np.empty(items.shape)
    for place in np.ndindex(items.shape):
        item = items[place]
        if isinstance(item, int | float | np.number) and not item % 1 > 0:
            numbers[place] = 10_000.0 * float(item)
        else:
            numbers[place] = _date_number(argument, item)
    return xr.DataArray(numbers, array.coords, array.dims)


def read_request(argument: str, given: At, design: Design) -> Request:
    """Sort out what `argument=` gives."""
    names = [] if design.in_time else list(design.covariates)
    if isinstance(given, Mapping):
        values = {str(name): value for name, value in given.items()}
    elif _holds_dates(given):
        return Request({}, _dates(argument, given))
    elif len(names) <= 1:
        return Request({design.covariates[0]: given})
    else:
        values = {}
    year = None if "year" in names else values.pop("year", None)
    if set(values) - set(names) or (year is None and len(values) < len(design.covariates)):
        by_name = ", ".join(f"{name!r}: ..." for name in names or ["year"])
        raise ValueError(
            f"{argument}= must give a value for each of {names or ['year']} and no others, as in "
            f"{argument}={{{by_name}}}, or a year, as in {argument}='2023'."
        )
    return Request(values, None if year is None else _dates(argument, year), is_named=True)
