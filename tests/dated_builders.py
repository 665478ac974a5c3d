"""Annual peaks and lists of floods on their own dates, and their levels by hand."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

DAY = np.timedelta64(1, "D")


def dated(values, times):
    return xr.DataArray(
        np.asarray(values, float), {"time": pd.DatetimeIndex(times).values}, name="flow"
    )


def gumbel_level(values, chance):
    return stats.gumbel_r(*stats.gumbel_r.fit(values)).ppf(chance)


def annual_peaks(first_month, years=30, seed=0, first_year=1980):
    """One peak in each year from `first_month`, on any of its days."""
    rng = np.random.default_rng(seed)
    starts = pd.date_range(f"{first_year}-{first_month}-1", periods=years, freq="12MS")
    return dated(rng.gumbel(100, 20, years), starts + rng.integers(0, 365, years) * DAY)


def floods(count, seed=0, first="1980", years=40):
    rng = np.random.default_rng(seed)
    weeks = np.sort(rng.choice(52 * years, count, replace=False))
    days = 7 * weeks + rng.integers(0, 3, count)
    return dated(10 + rng.exponential(5, count), pd.Timestamp(first) + days * DAY)


def exponential_level(peaks, years, period=100):
    return 10 + (float(peaks.mean()) - 10) * np.log(int(peaks.count()) / years * period)


def span(peaks):
    times = peaks.dropna("time").time.values
    return (times[-1] - times[0]) / DAY / 365.25
