"""Find the floor of a record, such as the zeros of dry steps, from a glimpse of its rows.

Values and glimpses come as (lane, any), times the sign of the sample and padded with NaN.
"""

import math

import numpy as np

from xr_extremes.schema import Settings
from xr_extremes.warning import RecordWarning, warn

# In steps. One step under zero can be a code for a trace of rain.
PAST_ZERO = 1.5
# A floor holds this share of the glimpse and so many of its values, and far more than lie under it.
_LEAST_SHARE, _FEWEST_ON, _TIMES_UNDER = 0.25, 4, 2
# What precision blurs, as a share of the height of a large value that is no freak.
_BLUR, _LARGE_RANK = 1e-6, 5


def glimpse_of_lanes(glimpse: np.ndarray | None, sign: float, lanes: int) -> np.ndarray:
    """The (cell, row) of a record as (lane, row): the sectors of a cell share theirs."""
    assert glimpse is not None
    return np.asarray(sign * glimpse.repeat(lanes // len(glimpse), axis=0))


def passes_zero(value: np.ndarray, glimpse: np.ndarray, step: float) -> np.ndarray:
    """Whether each lane has values on both sides of zero, which is then a value like any other."""
    both = np.hstack([value, glimpse])
    far = PAST_ZERO * step
    return np.asarray((both > far).any(axis=1) & ((both < -far) & (both > -np.inf)).any(axis=1))


def count_above_floor(
    top: np.ndarray, threshold: np.ndarray, glimpse: np.ndarray, step: float
) -> np.ndarray:
    """For descending lists whose `threshold` lies in a floor, the values above that; else NaN."""
    height = top[:, min(_LARGE_RANK, top.shape[1] - 1)] - threshold
    blur = np.fmax(step / 2, _BLUR * np.where(np.isfinite(height), height, 0))[:, None]
    off = glimpse - threshold[:, None]
    is_on = np.abs(off) <= blur
    on, under, seen = (marks.sum(axis=1) for marks in (is_on, off < -blur, ~np.isnan(off)))
    is_heap = (on >= np.maximum(_LEAST_SHARE * seen, _FEWEST_ON)) & (on > _TIMES_UNDER * under)
    # A short record shows too few rows for that, and then only zero can be its floor.
    is_zero = (_LEAST_SHARE * seen < _FEWEST_ON) & (np.abs(threshold) <= blur[:, 0]) & (under == 0)
    floor = np.where(is_heap, np.max(glimpse, axis=1, where=is_on, initial=-np.inf), 0)
    return np.where(is_heap | is_zero, (top > floor[:, None] + blur).sum(axis=1), np.nan)


def warn_of_floor(settings: Settings, shares: np.ndarray) -> None:
    """Name the largest fraction that suits lanes with these `shares` of steps above their floor."""
    if not (shares > 0).any():
        return
    least = shares[shares > 0].min()
    unit = 10.0 ** (math.floor(math.log10(least)) - 1)
    warn(
        RecordWarning,
        f"The top {settings.fraction:g} of {settings.subject} reaches into a heap of equal values, "
        f"such as the zeros of dry steps, which is no part of a tail. Cells where it does get no "
        f"threshold, and so no fit. The largest that stays clear of it is "
        f"fraction={math.floor(least / unit) * unit:.2g} (a tenth of that for `plausible_tail`). "
        f"That still takes in every drizzle, which can make levels far too extreme: choose a "
        f"smaller one with `fraction_scan`, or fit storm peaks or annual maxima.",
    )
