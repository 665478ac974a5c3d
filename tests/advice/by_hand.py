"""Short ways to sample a record, and the same answers from pandas and scipy."""

import numpy as np
import pandas as pd
from advice.records import DAILY, DIRECTION, level
from scipy import stats


def maxima(data=DAILY, **options):
    """The block maxima, with the blocks last."""
    return data.extremes.block_maxima(**options)["value"].transpose(..., "block").values


def pot(data=DAILY, **options):
    """The level from all values over 18, which `records.peak_level` gives by hand."""
    return level(data, "exponential", **{"threshold": 18, "separation": "1h"} | options)


def maxima_of(data, freq="YS"):
    return data.to_series().resample(freq).max().dropna().values


def gumbel_of(values, per_year=1):
    """The 50-year level from the maxima of blocks, of which a year has so many."""
    return stats.gumbel_r.ppf(0.98 ** (1 / per_year), *stats.gumbel_r.fit(np.asarray(values)))


def pot_of(values, years, threshold=18):
    values = np.asarray(values)
    excess = values[values > threshold] - threshold
    return threshold + excess.mean() * np.log(50 * excess.size / years)


def dated_maxima(data, freq="YS"):
    """The highest value of each year, on its own date."""
    return data.sel(time=data.to_series().groupby(pd.Grouper(freq=freq)).idxmax().values)


def during(data, first, last):
    return data.sel(time=slice(str(first), str(last)))


MAXIMA = maxima_of(DAILY)
SECTOR_MAXIMA = np.array([maxima_of(DAILY[way == DIRECTION]) for way in (0, 90, 180, 270)])
STORMS = DAILY[DAILY > 18]
