"""Notice faults in the few storms that decide the line between a record and its reference.

A pair is (record, bin): the signed measurements, and then the reference, on one clock.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import bdtrc

from xr_extremes.inference.composite.matched_storms import (
    FEWEST_WINDOWS,
    bins_a_window,
    slope_of,
    storm_count,
)
from xr_extremes.warning import RecordWarning, warn

# A lone storm exceeds its counterpart by so many robust deviations of all such differences,
_LONE_DEVIATIONS, _MAD_TO_DEVIATION = 5.0, 1.4826
# has a counterpart with less than this share of its height over the median window,
_COUNTERPART = 0.7
# and moves the logarithm of the slope by this much.
_MATTERS = 0.1
_MOST_NAMED = 3
# Missed storms and ties are no accident below these chances.
_MISSED_BY_CHANCE, _TIED_BY_CHANCE = 1e-4, 1e-3
_FEWEST_STORMS = 3


def _peak_bins(values: np.ndarray, width: int) -> np.ndarray:
    """The bin of the maximum in each window that has one."""
    padded = np.pad(np.nan_to_num(values, nan=-np.inf), (0, -values.size % width), "minimum")
    peaks = padded.reshape(-1, width).argmax(axis=1) + np.arange(0, values.size, width)
    return np.asarray(peaks[np.isfinite(values[peaks])])


def _lone_windows(maxima: np.ndarray, record: int) -> np.ndarray:
    """The windows with a storm in this record alone, the worst first, if they sway the line."""
    usual, high = np.quantile(maxima, [0.5, 0.9], axis=1, keepdims=True)
    if not (high > usual).all():
        return np.empty(0, int)
    height = (maxima - usual) / (high - usual)
    own, other = height[record], height[1 - record]
    stormy = np.argsort(height.sum(axis=0))[-2 * storm_count(own.size) :]
    surplus = own - other - np.median((own - other)[stormy])
    scatter = _MAD_TO_DEVIATION * np.median(np.abs(surplus[stormy]))
    lone = (surplus > _LONE_DEVIATIONS * scatter) & (other < _COUNTERPART * own) & (own > 1)
    if not lone.any() or not abs(np.log(slope_of(maxima[:, ~lone]) / slope_of(maxima))) > _MATTERS:
        return np.empty(0, int)
    return np.flatnonzero(lone)[np.argsort(-own[lone])]


def _is_saturated(maxima: np.ndarray) -> bool:
    """Whether more windows share the largest value than rounding explains."""
    tied, steps = np.count_nonzero(maxima == maxima.max()), np.diff(np.unique(maxima))
    scale = np.ptp(np.quantile(maxima, [0.5, 0.75]))
    if tied < _FEWEST_STORMS or not scale:
        return False
    return bool((-np.expm1(-np.median(steps) / scale)) ** (tied - 1) < _TIED_BY_CHANCE)


def _misses_storms(reference: np.ndarray, complete: np.ndarray, width: int) -> bool:
    """Whether the measurements lack most of the reference's largest peaks, beyond chance."""
    # A long outage takes calm and storm alike, so only bins shortly after a measurement count.
    seen, bins = np.append(0, np.cumsum(complete)), np.arange(complete.size)
    running = (seen[bins] > seen[np.maximum(bins - width, 0)]) & np.isfinite(reference)
    peaks = _peak_bins(reference, width)
    peaks = peaks[running[peaks]]
    if peaks.size < FEWEST_WINDOWS:
        return False
    largest = peaks[np.argsort(-reference[peaks])][: storm_count(peaks.size)]
    missed, among = np.cumsum(~complete[largest]), np.arange(1, largest.size + 1)
    chance = bdtrc(missed - 1, among, 1 - complete[running].mean())
    return bool(
        ((missed >= _FEWEST_STORMS) & (2 * missed > among) & (chance < _MISSED_BY_CHANCE)).any()
    )


def warn_of_faulty_storms(
    pair: np.ndarray,
    complete: np.ndarray,
    seconds: float,
    subject: str,
    date_of: Callable[[int, int], str],
) -> None:
    """Judge one cell. A `complete` bin has all its measurements; `date_of` takes record and bin."""
    width, shared = bins_a_window(seconds), np.where(np.isnan(pair).any(axis=0), np.nan, pair)
    peaks = np.array([_peak_bins(one, width) for one in shared])
    if peaks.shape[1] < FEWEST_WINDOWS:
        return
    maxima = np.take_along_axis(shared, peaks, axis=1)
    if _is_saturated(maxima[0]):
        warn(
            RecordWarning,
            f"The most extreme measured storms of {subject} all have the same value, as if the "
            f"instrument had reached its limit. The levels are then far too mild. Use a period or "
            f"an instrument that measured the storms in full.",
        )
    elif _misses_storms(pair[1], complete, width):
        warn(
            RecordWarning,
            f"The measurements of {subject} are missing at the peak of most of the reference's "
            f"largest storms, as if the instrument failed in storms or a filter removed them. The "
            f"levels can then be far off either way. Restore those values, or use a period or an "
            f"instrument that measured the storms in full.",
        )
    else:  # either fault would make the reference's storms look lone
        for record, name in enumerate(("measured record", "reference")):
            lone = peaks[record, _lone_windows(maxima, record)].tolist()
            if dates := [date_of(record, one) for one in lone[:_MOST_NAMED]]:
                warn(
                    RecordWarning,
                    f"The {name} of {subject} has a storm that the other record lacks, at "
                    f"{' and '.join(dates)}, and that sways the correction and all levels. If it "
                    f"is a faulty value, set it to NaN. If it is real, the reference misses such "
                    f"storms, and cannot extend this record.",
                )
