"""Numbers and names as the page writes them."""

import itertools

import numpy as np
import xarray as xr

from xr_extremes.report.blocks import Entry
from xr_extremes.schema import BOUND
from xr_extremes.summary.cells import name_of
from xr_extremes.summary.numbers import number_text
from xr_extremes.summary.words import METHODS, MODELS

MISSING = "n/a"
_SMALLEST_P = 0.001


def number(value: float, decimals: int = 0) -> str:
    """Four significant digits or more, or words for what is no number."""
    if np.isnan(value):
        return MISSING
    if np.isinf(value):
        return "no limit"
    return number_text(value, decimals)


def estimate(levels: xr.DataArray) -> xr.DataArray:
    """The levels without their bounds."""
    return levels.sel({BOUND: "estimate"}, drop=True) if BOUND in levels.dims else levels


def entry(
    middle: float, lower: float = np.nan, upper: float = np.nan, *, decimals: int = 0
) -> Entry:
    """A number over its interval, if it has one."""
    has_bounds = not np.isnan([lower, upper]).all()
    reach = f"{number(lower, decimals)} to {number(upper, decimals)}"
    return Entry(number(middle, decimals), reach if has_bounds else "")


def level_entry(level: xr.DataArray, decimals: int) -> Entry:
    """`entry`, of one level with or without bounds."""
    return entry(*level.values.ravel(), decimals=decimals)


def counted(count: int, noun: str) -> str:
    """Such as "1 site" or "1,200 sites"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def period_name(years: float) -> str:
    """Such as "1,000 years"."""
    return f"{years:,.10g} year{'' if years == 1 else 's'}"


def p_value(chance: float) -> str:
    """Such as "p = 0.0314"."""
    return f"p < {_SMALLEST_P}" if chance < _SMALLEST_P else f"p = {chance:.3g}"


def model_name(dist: str, method: str) -> str:
    """Such as "Gumbel by L-moments"."""
    return f"{MODELS.get(dist, dist)} by {METHODS.get(method, method)}"


def capitalised(text: str) -> str:
    """With a capital first, and the rest unchanged."""
    return text[:1].upper() + text[1:]


def lane_labels(array: xr.DataArray) -> list[str]:
    """A name for each element, in the order of `ravel`."""
    along = [[name_of(array, {dim: i}) for i in range(size)] for dim, size in array.sizes.items()]
    return [", ".join(names) for names in itertools.product(*along)]
