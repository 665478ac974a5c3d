"""The full time axis of a table that leaves out rows, such as the dry hours of a rain gauge."""

import numpy as np
import pandas as pd

from xr_extremes.record import durations
from xr_extremes.tables.files import check_size
from xr_extremes.tables.options import Options
from xr_extremes.tables.rows import Rows


def _seconds(stamp: pd.Period) -> int:
    return int(stamp.asfreq("s", "start").ordinal)


def full_axis(rows: Rows, times: np.ndarray, options: Options) -> np.ndarray:
    """Every step, in seconds, from the first to the last of `times` or of the stated span."""
    first, last = times[0], times[-1]
    if options.span is not None:
        start, end = (pd.Period(str(one)) for one in options.span)
        first, last = min(first, _seconds(start)), max(last, _seconds(end + 1) - 1)
    months = times.astype("M8[s]").astype("M8[M]")
    if (months == times.astype("M8[s]")).all() and options.step is None:
        unit = "M8[Y]" if rows.axis == "year" else "M8[M]"
        ends = np.array([first, last]).astype("M8[s]").astype(unit)
        return np.arange(ends[0], ends[1] + 1).astype("M8[s]").astype(np.int64)
    spacings, counts = np.unique(np.diff(times), return_counts=True)
    if options.step is not None:
        step = round(durations.seconds("step", options.step))
    else:
        step = int(spacings[counts.argmax()]) if counts.size else 1
    if (off := (times - times[0]) % step > 0).any():
        raise ValueError(
            f"absent= needs even steps, but {times[off][0].astype('M8[s]')} in {rows.source} is no "
            f"whole number of steps of {step} s after the first time. Correct it, or give the time "
            f"that one row stands for, such as step='10min'."
        )
    check_size(rows.source, (last - first) / step, options.max_megabytes)
    return np.arange(first + (times[0] - first) % step, last + 1, step)


def absent_cells(listed: np.ndarray, options: Options) -> np.ndarray:
    """The cells without a row, by time and series. A station is not dry before it was built."""
    if options.span is not None:
        return ~listed
    begun = np.logical_or.accumulate(listed, axis=0)
    not_ended = np.logical_or.accumulate(listed[::-1], axis=0)[::-1]
    return np.asarray(~listed & begun & not_ended)
