"""How far from the fitted climates one may ask.

Distances are in widths of the fitted range. Three degrees of warming lie about 4 widths beyond a
century of global temperature. A year or a reading in kelvin lies hundreds of widths from an
anomaly, and an anomaly some twenty from a reading in degrees Celsius.
"""

import numpy as np

from xr_extremes.warning import LevelWarning, warn

_FAR, _ABSURD = 2, 15
# Bare numbers in this range that are far from the covariate are taken for mistaken years. A year
# lies only some ten widths from a concentration of CO2.
_YEARS = (1800, 2300)
# A trend in time is asked centuries ahead of a short record, so there the distance is in years.
_FAR_YEARS, _ABSURD_YEARS = 300, 1000
# Numbers up to this are amounts of warming or spans of years, if the record is of another age.
_NO_YEAR = 200


def _beyond(value: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.asarray(np.maximum(low - value, value - high))


def _first(where: np.ndarray, *arrays: np.ndarray) -> list[float]:
    return [float(np.broadcast_to(array, where.shape)[where][0]) for array in arrays]


def refuse_far_years(argument: str, year: np.ndarray, first: float, last: float) -> None:
    """Refuse what cannot be meant as a calendar year of a trend in time."""
    beyond = _beyond(year, np.array(first), np.array(last))
    absurd = beyond > max(_ABSURD_YEARS, _FAR * (last - first))
    if (absurd := absurd | (beyond > _FAR_YEARS) & (year <= _NO_YEAR)).any():
        raise ValueError(
            f"{argument}={_first(absurd, year)[0]:g} is far outside the fitted range of this trend "
            f"in time, the years {first:.0f} to {last:.0f}. Give a calendar year, such as "
            f"{argument}={last:.0f}. To ask by warming level, fit with the temperature as "
            f"covariate=."
        )


def refuse_far_values(
    argument: str, name: str, is_named: bool, value: np.ndarray, low: np.ndarray, high: np.ndarray
) -> None:
    """Refuse values of a covariate that must be years, or in other units."""
    beyond, width = _beyond(value, low, high), np.where(high > low, high - low, np.nan)
    like_year = (value >= _YEARS[0]) & (value <= _YEARS[1]) & ((high < _YEARS[0]) | (low > value))
    absurd = beyond > width * np.where(like_year & (not is_named), _FAR, _ABSURD)
    if absurd.any():
        one, least, most = _first(absurd, value, low, high)
        year = round(one) if _YEARS[0] <= one <= _YEARS[1] else 2023
        # A path of the covariate has its own years, and cannot be asked for by one.
        by_year = f" To ask by year, write {argument}='{year}' or {argument}={{'year': {year}}}."
        raise ValueError(
            f"{argument}= puts {name!r} at {one:g}, far outside its fitted range, {least:.4g} to "
            f"{most:.4g}. A number is a value of the covariate, in its units and from its "
            f"baseline." + ("" if argument == "covariate" else by_year)
        )


def warn_of_far_values(
    argument: str, name: str, value: np.ndarray, low: np.ndarray, high: np.ndarray
) -> None:
    """Warn of values that may be meant, but about which the record says little."""
    if ((_beyond(value, low, high) > _FAR * (high - low)) & (high > low)).any():
        # Without figures that differ by cell, so that the batches of a map say it once.
        shared = np.nanmin(low) == np.nanmax(low) and np.nanmin(high) == np.nanmax(high)
        fitted = f", {np.nanmin(low):.4g} to {np.nanmax(high):.4g}," if shared else ""
        warn(
            LevelWarning,
            f"{argument}= extrapolates: it puts {name!r} outside its fitted range{fitted} by over "
            f"{_FAR} times the width of that range. The result assumes that the trend keeps its "
            f"form that far, and no interval allows for that. Check that the value has the units "
            f"and the baseline of the covariate.",
        )
