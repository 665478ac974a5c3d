"""A tail fit, against finding its values."""

import numpy as np
import xarray as xr

import xr_extremes  # noqa: F401 (registers the accessor)
from benchmarks.harness import best_time, case, cost


@case
def gw_fit():
    """A Generalized Weibull fit of 4 million values, against np.partition."""
    record = xr.DataArray(np.random.default_rng(0).weibull(2, 4_000_000), dims="time")
    ours, fit = best_time(lambda: record.extremes.fit("gw", step="745min"), repeats=5)
    peer, parted = best_time(lambda: np.partition(record.values, -40_000), repeats=5)
    np.testing.assert_equal(fit.threshold.item(), parted[-40_000])
    yield cost("GW fit, 4 million values", ours, "`np.partition`", peer, at_most=2)
