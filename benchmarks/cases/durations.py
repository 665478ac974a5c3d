"""Annual maxima of sliding sums, against xarray's `rolling` and `resample`."""

import time
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.harness import best_time, case, memory_share, peak_memory, speedup

HOURS = (1, 2, 3, 6, 12, 24, 48, 72)
YEARS, SIDE = 6, 32


def hourly_rain():
    """A grid in single precision with time first, as files have it. One hour in ten is wet."""
    hours = pd.date_range("2000", str(2000 + YEARS), freq="h", inclusive="left")
    rain = np.random.default_rng(0).standard_exponential((hours.size, SIDE, SIDE), np.float32)
    rain -= np.float32(np.log(10))
    rain.clip(0, out=rain)
    return xr.DataArray(rain, {"time": hours}, ("time", "y", "x"), "rain", {"units": "mm"})


def with_xarray(rain):
    return [rain.rolling(time=n).sum().resample(time="YS").max() for n in HOURS]


@case
def durations():
    """Annual maxima of 8 durations on an hourly grid, against xarray; and extra memory."""
    rain = hourly_rain()
    ours = partial(rain.extremes.block_maxima, durations=[f"{n}h" for n in HOURS])
    seconds, sample = best_time(ours)
    start = time.perf_counter()  # once, as it compiles nothing and takes long
    expected = with_xarray(rain)
    peer = time.perf_counter() - start
    # xarray's running sum drifts in single precision.
    np.testing.assert_allclose(sample.value.transpose("duration", "block", ...), expected, 2e-3)
    yield speedup("annual maxima of 8 durations", seconds, "xarray", peer, at_least=20)
    yield memory_share("8 durations: extra memory", peak_memory(ours), rain.nbytes, under=0.1)
