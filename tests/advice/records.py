"""Small records whose truth is known, and short ways to ask for their levels.

Each day is an independent draw of 10 plus an exponential with mean 2, so the annual maxima are
Gumbel. The records hold the quantiles of these laws in random order, which keeps fits near the
truth even though they are short.
"""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

SCALE = 2.0
LOCATION = 10 + SCALE * np.log(365.25)


def truth(period=50, share=1.0):
    """The level that a share of all days exceeds once in a period."""
    return LOCATION + SCALE * np.log(period * share)


def shuffled(law, size, seed):
    return np.random.default_rng(seed).permutation(law.ppf((np.arange(size) + 0.5) / size))


def annual(seed=0, years=60):
    values = shuffled(stats.gumbel_r(LOCATION, SCALE), years, seed)
    time = pd.date_range("1961", periods=years, freq="YS")
    return xr.DataArray(values, {"time": time}, name="wind", attrs={"units": "m s-1"})


def daily(seed=0):
    time = pd.date_range("1981", "2020-12-31")
    values = shuffled(stats.expon(10, SCALE), time.size, seed)
    return xr.DataArray(values, {"time": time}, name="wind", attrs={"units": "m s-1"})


def network(make, count):
    """Stations on a lattice about 30 km wide, four in a row."""
    index = np.arange(count)
    lon, lat = 4.25 + 0.5 * (index % 4), 52 + 0.3 * (index // 4)
    joined = xr.concat([make(seed) for seed in index], "station")
    return joined.assign_coords(station=10 * index, lon=("station", lon), lat=("station", lat))


def in_plane(data, **attrs):
    """The same stations with x and y in km, in place of degrees."""
    x, y = 68 * (data.lon.values - 5), 111 * (data.lat.values - 52)
    return bare(data).assign_coords(x=("station", x, attrs), y=("station", y, attrs))


def in_utm(data):
    """The same stations in metres of UTM zone 31, with nothing that says so."""
    from pyproj import Transformer

    x, y = Transformer.from_crs(4326, 32631, always_xy=True).transform(data.lon, data.lat)
    return bare(data).assign_coords(x=("station", x), y=("station", y))


def bare(data):
    return data.drop_vars(["lon", "lat"])


def placed(data, like):
    return data.assign_coords(lon=like.lon, lat=like.lat)


ANNUAL, DAILY = annual(), daily()
DIRECTION = xr.DataArray(90.0 * (np.arange(DAILY.size) % 4), DAILY.coords, name="direction")
SECTORS = {"direction": DIRECTION, "sectors": 4}
YEAR = ANNUAL.time.dt.year.astype(float)
RISING = ANNUAL + 0.1 * (YEAR - 1990)
GAUGES, DAILY_GAUGES = network(annual, 12), network(daily, 6)

LEVEL = truth()
GUMBEL_LEVEL = stats.gumbel_r.ppf(1 - 1 / 50, *stats.gumbel_r.fit(ANNUAL.values))


def fit(data=ANNUAL, dist="gumbel", **options):
    return data.extremes.fit(dist, **options)


def peak_fit(data=DAILY, dist="exponential", **options):
    return fit(data, dist, **{"threshold": 18, "separation": "1h"} | options)


def of(fitted, period=50, **options):
    return fitted.extremes.return_level(period, **options)


def level(data=ANNUAL, dist="gumbel", **options):
    return of(data, dist=dist, **options)


def peak_level(threshold=18, period=50, values=DAILY.values):
    """The exponential level over a threshold, by hand."""
    excess = values[values > threshold] - threshold
    return threshold + excess.mean() * np.log(period * excess.size / 40)


def covers(bounded, right):
    """Whether an interval holds the right level, and is narrow enough to say something."""
    lower, upper = bounded.sel(bound="lower"), bounded.sel(bound="upper")
    return (lower < right) & (right < upper) & (upper - lower < 0.6 * right)


@cache
def sector_fit():
    return peak_fit(**SECTORS)
