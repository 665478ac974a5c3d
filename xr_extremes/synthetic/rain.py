"""Hourly rain at stations: fronts of about a day, with showers in them."""

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.synthetic import field, region
from xr_extremes.synthetic.record import Chunks, assemble, check_whole, hourly_times

_RAIN = {
    "standard_name": "lwe_thickness_of_precipitation_amount",
    "long_name": "rain",
    "units": "mm",
    "cell_methods": "time: sum",
}

# Showers are a field that changes this many times as fast as the fronts, over shorter distances.
_SHOWER_PACE, _SHOWER_SHRINK = 12, 10
# It rains where the field of fronts is above this, which is one hour in eight.
_WET_ABOVE = 1.15
# In mm an hour, where the fronts lie one unit above that.
_STEADY_RAIN = 0.8
# The spread of the logarithm of the showers, its swing over the year, and the day of its top.
_SPREAD, _SPREAD_SWING, _SHOWERIEST_DAY = 0.85, 0.2, 200
# The share by which the rain grows for each 100 km inland.
_INLAND_GAIN = 0.06
# Values made at a time, which bounds the temporaries.
_PIECE_VALUES = 2**16


class _Rain:
    """The weather of one seed, for any hours and sites."""

    def __init__(self, time: pd.DatetimeIndex, seed: int) -> None:
        # A stream each, so that a longer record starts with the shorter one.
        fronts, showers = np.random.default_rng([seed, 1]).spawn(2)
        self._fronts = field.draw_noise(fronts, time.size, 1)[0]
        self._showers = field.draw_noise(showers, time.size * _SHOWER_PACE, 1)[0]
        season = np.cos(2 * np.pi * (np.asarray(time.day_of_year) - _SHOWERIEST_DAY) / 365.25)
        self._spread = (_SPREAD + _SPREAD_SWING * season).astype(np.float32)

    def depth(self, hours: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The rain of each hour in mm, as (hour, *lon.shape)."""
        x, y = region.to_km(lon.ravel(), lat.ravel())
        wide = field.plane_waves(x, y)
        narrow = field.plane_waves(_SHOWER_SHRINK * x, _SHOWER_SHRINK * y)
        rate = _STEADY_RAIN * (1 + _INLAND_GAIN * region.km_inland(lon, lat).ravel() / 100)
        rain = np.empty((hours.size, x.size), np.float32)
        rows = max(_PIECE_VALUES // x.size, 1)
        for row in range(0, hours.size, rows):
            start, stop = hours[row], hours[row : row + rows][-1] + 1
            fronts = field.evaluate(self._fronts, wide, start, stop)
            fast = field.evaluate(self._showers, narrow, _SHOWER_PACE * start, _SHOWER_PACE * stop)
            showers = np.exp(self._spread[start:stop, None] * fast[::_SHOWER_PACE])
            rain[row : row + rows] = rate * np.sqrt((fronts - _WET_ABOVE).clip(0)) * showers
        return rain.reshape(hours.size, *lon.shape)


def rain_stations(
    n: int = 12,
    years: int = 30,
    *,
    start: int | str = 1991,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """Generate hourly rain at the stations of `wind_stations`.

    Fronts bring rain for half a day, and the showers in them are fiercest in summer. A year has
    about 800 mm; its wettest hour has about 14 mm and its wettest 24 hours about 55 mm. The
    climate is invented: use it to try out methods, never for design.

    Parameters
    ----------
    n : int
        Number of stations. Their positions do not depend on `seed`.
    years, start, seed, chunks
        As for `wind_grid`.

    Returns
    -------
    xarray.Dataset
        float32 ``rain`` (mm in each hour) on ``(time, station)``, with a ``name``, ``lon`` and
        ``lat`` for each station and the grid mapping ``crs``.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> ds = xe.synthetic.rain_stations(n=3, years=10)
    >>> dict(ds.rain.sizes)
    {'time': 87672, 'station': 3}
    """
    check_whole(1, n=n)
    check_whole(0, seed=seed)
    time = hourly_times(start, years)
    variables = {"rain": (_Rain(time, seed).depth, _RAIN)}
    return assemble(variables, time, region.stations(n), chunks).assign_attrs(
        title="Synthetic rain"
    )
