"""Many records from a known distribution, one in each cell."""

import numpy as np
import xarray as xr
from scipy import stats

import xr_extremes  # noqa: F401 (registers the accessor)

PEAKS_A_YEAR = 2


def maxima(rng, records, n, xi):
    """Annual maxima, and a function from return period to their true level."""
    truth = stats.genextreme(-xi, 20, 2)
    values = truth.rvs((n, records), random_state=rng)
    record = xr.DataArray(values, {"year": 1900 + np.arange(n)}, ("year", "cell"))
    return record.extremes.block_maxima(), lambda period: truth.isf(1 / period)


def peaks(rng, records, n, xi):
    """A Poisson number of peaks, n on average, and their true levels."""
    truth, days = stats.genpareto(xi, 20, 2), round(365.25 * n / PEAKS_A_YEAR)
    values = np.zeros((days, records), np.float32)
    day, cell = np.nonzero(rng.random(values.shape, np.float32) < PEAKS_A_YEAR / 365.25)
    values[day, cell] = truth.rvs(day.size, random_state=rng)
    record = xr.DataArray(values, {"time": xr.date_range("1950", periods=days)}, ("time", "cell"))
    sample = record.extremes.peaks(20, separation=None)
    return sample, lambda period: truth.isf(1 / (PEAKS_A_YEAR * period))


def print_table(header, rows):
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(f"{x:.3f}" if isinstance(x, float) else str(x) for x in row) + " |")
