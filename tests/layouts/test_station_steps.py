"""Stations of a ragged array keep their own observed time."""

import numpy as np
import pytest
import xarray as xr
from layout_builders import contiguous, level, stations

import xr_extremes as xe


@pytest.mark.parametrize("dist", ["gumbel", "exponential"])
def test_an_hourly_and_a_daily_station(dist):
    hourly = stations(1, 1, freq="h")
    daily = stations(2, 1, freq="D", start="2001-01-01 09:00").assign_coords(station=["s1"])
    ragged = contiguous(xr.concat([hourly, daily], "station", join="outer"))
    with pytest.warns(xe.RecordWarning, match="step"):
        found = level(ragged, dist=dist)
    np.testing.assert_allclose(found, [level(ds, dist=dist).item() for ds in (hourly, daily)], 1e-4)


def test_lists_of_storms_with_their_years():
    whole, options = stations(), {"dist": "exponential", "threshold": 19}
    storms = contiguous(whole.where(whole.gust > 19))
    np.testing.assert_allclose(level(storms, years=8, **options), level(whole, **options))
