"""One time axis for series that each have stamps of their own.

On the bare union of all stamps, hourly stations that report at :00 and at :10 would look like a
record with steps of 10 and 50 minutes, half of it missing, and every rate would be wrong.
"""

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.record.durations import SECONDS_A_DAY
from xr_extremes.warning import RecordWarning, warn

_MONTH = 365.25 * SECONDS_A_DAY / 12
# The steps, in seconds, to which jittered stamps are taken to keep.
_CLOCK_STEPS = np.array(
    [
        1,
        10,
        30,
        *60 * np.array([1, 2, 5, 6, 10, 15, 20, 30]),
        *3600 * np.array([1, 2, 3, 4, 6, 8, 12, 24]),
    ]
)
_JITTER = 0.02
# A spacing under this share of the step is not that step.
_SHORT = 0.8
# A series shorter than this has no say in the step, unless all are.
_FEWEST = 10
# The rows of an even axis: 35 years of minutes. More come from a stray step.
_MOST_ROWS = 2 * 10**7


def _index_of(dates: np.ndarray | pd.Index) -> pd.Index:
    index = pd.Index(dates)
    return xr.CFTimeIndex(index.values) if index.dtype == object else index


def _seconds(index: pd.Index) -> np.ndarray:
    microseconds = index.asi8 if isinstance(index, xr.CFTimeIndex) else index.as_unit("us").asi8
    return np.asarray(microseconds / 1e6)


def has_repeats(row: np.ndarray, series: np.ndarray) -> bool:
    """Whether some series has two values in one row."""
    keys = series.astype(np.int64) * (int(row.max()) + 1) + row
    return not (keys[1:] > keys[:-1]).all() and not np.diff(np.sort(keys)).all()


def _own_spacings(seconds: np.ndarray, row: np.ndarray, series: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(series, kind="stable")
    parts = np.split(row[order], np.flatnonzero(np.diff(series[order])) + 1)
    spacings = [np.diff(seconds[np.sort(part)]) for part in parts if part.size > 1]
    return [spacing for spacing in spacings if spacing.size >= _FEWEST] or spacings


def _usual(spacing: np.ndarray) -> float:
    step = float(np.quantile(spacing, 0.5, method="lower"))
    near = _CLOCK_STEPS[np.abs(_CLOCK_STEPS / step - 1) < _JITTER]
    return float(near[0]) if near.size else step


def _dates_like(index: pd.Index, first: object, periods: int, freq: str) -> pd.Index:
    if isinstance(index, xr.CFTimeIndex):
        return xr.date_range(
            first, periods=periods, freq=freq, calendar=index.calendar, use_cftime=True
        )
    return pd.date_range(first, periods=periods, freq=freq, unit="s")


def _by_months(
    union: pd.Index, months: int, row: np.ndarray, series: np.ndarray
) -> tuple[pd.Index, np.ndarray] | None:
    """Months, or years from the first month that parts all values, as water years do."""
    month = np.asarray(12 * union.year + union.month - 1)
    for anchor in (0, 9, 8, 10, 6, 3, 7, 11, 5, 4, 2, 1)[:months]:
        number = (month - anchor) // months
        if not has_repeats((place := number - number[0])[row], series):
            year, start = divmod(int(number[0]) * months + anchor, 12)
            first = union.floor("D")[0].replace(year=year, month=start + 1, day=1)
            return _dates_like(union, first, place[-1] + 1, f"{months}MS"), place
    return None


def _by_clock(
    union: pd.Index, step: int, row: np.ndarray, series: np.ndarray
) -> tuple[pd.Index, np.ndarray] | None:
    """Even steps. Rounding down keeps a value in its day; to the nearest suits jittered stamps."""
    midnight = union[:1].floor("D")
    elapsed = (_seconds(union) - _seconds(midnight)[0]) / step
    for rounded in (np.floor, np.rint):
        number = rounded(elapsed).astype(np.int64)
        if number[-1] < _MOST_ROWS and not has_repeats(number[row], series):
            axis = _dates_like(union, midnight[0], number[-1] + 1, f"{step}s")
            return axis[number[0] :], number - number[0]
    return None


def _are_yearly(steps: np.ndarray) -> bool:
    """Loosely, since annual peaks fall on any day of their year."""
    return bool(steps.min() > 6 * _MONTH and np.median(steps) < 18 * _MONTH)


def _on_grid(
    union: pd.Index, steps: np.ndarray, row: np.ndarray, series: np.ndarray
) -> tuple[pd.Index, np.ndarray] | None:
    """An even axis on which every series keeps its step, and the place of `union` on it."""
    if _are_yearly(steps):
        return _by_months(union, 12, row, series)
    if steps.min() > _SHORT * _MONTH:
        return _by_months(union, 1, row, series) if steps.min() < _MONTH / _SHORT else None
    if not np.isin(finest := steps.min(), _CLOCK_STEPS) and np.ptp(steps):
        return None
    shared = int(np.gcd.reduce(steps[np.isin(steps, _CLOCK_STEPS)].astype(np.int64))) or int(finest)
    return _by_clock(union, shared, row, series) if shared else None


def common_axis(
    dates: pd.Index, series: np.ndarray, label: str, *, has_years: bool
) -> tuple[pd.Index, np.ndarray]:
    """The axis, and the row on it of each of `dates`; `series` numbers the series of each."""
    row, union = pd.factorize(dates, sort=True)
    union = _index_of(union)
    if has_repeats(row, series):
        first = np.argmax(pd.MultiIndex.from_arrays([series, row]).duplicated())
        raise ValueError(
            f"One {label} has two values at {dates[first]}, as when files overlap. Keep one of "
            f"the two rows; in pandas, with `.drop_duplicates` on the columns of {label} and time."
        )
    if np.bincount(series).max() == union.size == row.size / np.unique(series).size:
        return union, row
    seconds = _seconds(union)
    if not (spacings := _own_spacings(seconds, row, series)):
        return union, row
    steps = np.array([_usual(spacing) for spacing in spacings])
    short = _SHORT * steps.min()
    own_short = sum(np.count_nonzero(spacing < short) for spacing in spacings)
    # Series that share their stamps make no short spacings but those that one of them has.
    in_step = np.count_nonzero(np.diff(seconds) < short) <= own_short
    is_even = own_short < 0.1 * row.size
    if is_even and in_step and not _are_yearly(steps) and _SHORT * steps.max() < steps.min():
        return union, row
    if getattr(union, "tz", None) is not None:
        union = union.tz_localize(None) if steps.min() >= SECONDS_A_DAY else union.tz_convert(None)
    is_regular = not has_years if _are_yearly(steps) else is_even
    if is_regular and (grid := _on_grid(union, steps, row, series)):
        axis, place = grid
        if (moved := np.abs(_seconds(axis)[place] - _seconds(union)).max()) > 0:
            warn(
                RecordWarning,
                f"Each {label} has time stamps of its own. To share one axis they were moved to "
                f"the start of their step, by {pd.Timedelta(seconds=moved)} at most, and so were "
                f"the times in the sample. Round the stamps yourself to confirm this.",
            )
        return axis, place[row]
    # Lists of storms need no step: `record.find_cadence` knows them by their joint times.
    if has_years or (is_even and in_step) or steps.min() > SECONDS_A_DAY:
        return union, row
    raise ValueError(
        f"Each {label} has uneven times of its own, so how long each was observed cannot be told. "
        f"If these are lists of storms, state that with years= when you sample them. "
        f"Otherwise bring the series to one step first, or analyse each by itself."
    )
