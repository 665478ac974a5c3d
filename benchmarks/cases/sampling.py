"""Sampling from a long record, against one plain read of it."""

from functools import partial

import numpy as np

from benchmarks.harness import best_time, case, cost, memory_share, peak_memory
from benchmarks.records import hourly_wind

LAYOUTS = {
    "time first": lambda da: da,
    "time last": lambda da: (last := da.transpose(..., "time")).copy(data=last.values.copy()),
    "Fortran order": lambda da: da.copy(data=np.asfortranarray(da)),
    "float64": lambda da: da.astype(float),
}


@case
def sampling():
    """Maxima, sectors and peaks of an hourly grid in four layouts, in reads; and extra memory."""
    ds = hourly_wind()
    read, _ = best_time(ds.wind_speed.values.max, repeats=5)
    year_starts = np.unique(ds.time.dt.year, return_index=True)[1]
    expected = [year.max(axis=0) for year in np.split(ds.wind_speed.values, year_starts[1:])]
    for layout, arrange in LAYOUTS.items():
        speed, direction = arrange(ds.wind_speed), arrange(ds.wind_direction)
        # With the reads allowed for time first, and for any other layout.
        calls = {
            "annual maxima": (speed.extremes.block_maxima, 2, 4),
            "12-sector maxima": (
                partial(speed.extremes.block_maxima, direction=direction),
                3.5,
                12,
            ),
            "GPD with `rate=3`": (partial(speed.extremes.fit, "gpd", rate=3), 2.5, 12),
        }
        np.testing.assert_array_equal(
            speed.extremes.block_maxima().value.transpose(..., "lat", "lon"), expected
        )
        for work, (call, time_first, otherwise) in calls.items():
            allowed = time_first if layout == "time first" else otherwise
            yield cost(f"{work}, {layout}", best_time(call)[0], "a read", read, at_most=allowed)
    extra = peak_memory(ds.wind_speed.extremes.block_maxima)
    yield memory_share("annual maxima: extra memory", extra, ds.wind_speed.nbytes, under=0.1)
