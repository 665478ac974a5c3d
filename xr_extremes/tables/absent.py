"""The full time axis of a table that leaves out rows, such as the dry hours of a rain gauge."""

import numpy as np
import pandas as pd

from xr_extremes.record import durations
from xr_extremes.tables.files import check_size
from xr_extremes.tables.options import Options
from xr_extremes.tables.rows import Rows


def _ends(span: tuple[str, str]) -> tuple[int, int]:
    """The first and the last second: "2017" lasts until the end of that year."""
    since, until = (pd.Period(str(one)) for one in span)
    return since.asfreq("s", "start").ordinal, until.asfreq("s", "end").ordinal


def full_axis(rows: Rows, times: np.ndarray, options: Options) -> np.ndarray:
    """Every step, in seconds, from the first to the last of `times` or of the stated span."""
    first, last = times[0], times[-1]
    if options.span is not None:
        since, until = _ends(options.span)
        first, last = min(first, since), max(last, until)
    stated = durations.whole_months(options.step) if options.step else 0
    months = times.astype("M8[s]").astype("M8[M]")
    if (months == times.astype("M8[s]")).all() and (options.step is None or stated):
        every = 12 if rows.axis == "year" else stated or 1
        start, end = np.array([first, last]).astype("M8[s]").astype("M8[M]").view("i8")
        full = np.arange(start + (months.view("i8")[0] - start) % every, end + 1, every)
        return np.union1d(full.astype("M8[M]").astype("M8[s]").view("i8"), times)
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


def absent_cells(listed: np.ndarray, times: np.ndarray, options: Options) -> np.ndarray:
    """The cells without a row, by time and series. A station is not dry before it was built."""
    if options.span is not None:
        since, until = _ends(options.span)
        return np.asarray((~listed.T & (times >= since) & (times <= until)).T)
    begun = np.logical_or.accumulate(listed, axis=0)
    not_ended = np.logical_or.accumulate(listed[::-1], axis=0)[::-1]
    return np.asarray(~listed & begun & not_ended)
