"""Sampling from a long record, against one plain read of it."""

import numpy as np

from benchmarks.harness import best_time, case, cost, memory_share, peak_memory
from benchmarks.records import hourly_wind


@case
def annual_maxima():
    """Annual maxima of an hourly grid: time and extra memory."""
    speed = hourly_wind().wind_speed
    ours, sample = best_time(speed.extremes.block_maxima, repeats=5)
    read, _ = best_time(speed.values.max, repeats=5)

    year_starts = np.unique(speed.time.dt.year, return_index=True)[1]
    expected = [year.max(axis=0) for year in np.split(speed.values, year_starts[1:])]
    np.testing.assert_array_equal(sample["value"].transpose(..., "lat", "lon"), expected)

    work = "annual maxima, 35 hourly years x 1,024 cells, float32"
    yield cost(work, ours, "`a.max()`", read, at_most=2.5)
    extra = peak_memory(speed.extremes.block_maxima)
    yield memory_share(f"{work}: extra memory", extra, speed.nbytes, under=0.1)
