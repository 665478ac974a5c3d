import numpy as np
import pytest
import xarray as xr
from builders import series

from xr_extremes import ExtremesWarning, water


def test_high_tides_match_the_official_list(shared):
    level = xr.load_dataset(shared / "data/stations/nl_water_levels_hourly.nc").water_level
    official = xr.load_dataset(shared / "data/stations/hoekvanholland_high_tides.nc").water_level
    found = water.high_tides(level.sel(station="HOEKVHLD")).sel(time=slice("1980", "1991"))
    assert found.size == pytest.approx(official.size, rel=1e-3)
    assert (
        abs(
            found.values - official.sel(time=found.time.values, method="nearest").values[:, 0]
        ).mean()
        < 0.05
    )
    assert found.extremes.top_values(resolution=0.01).years == pytest.approx(12, rel=2e-3)
    with pytest.raises(ValueError, match="Select one"):
        water.high_tides(level)


def test_skew_surge_ignores_a_shift_in_time():
    tide = series(np.sin(np.arange(3000) * 2 * np.pi / 74.5), "10min")
    level = tide.shift(time=6) + 0.4
    level[500:700] = np.nan
    np.testing.assert_allclose(water.skew_surge(level, tide), 0.4)


def test_detrending_leaves_the_reference_year(no_compute):
    record = series(np.zeros((7400, 2)), "D")
    record += 0.01 * (record.time.dt.year - 2000) * xr.DataArray([1, -2], dims="cell")
    with no_compute():
        level = water.detrend(record.chunk(time=999))
    np.testing.assert_allclose(level, np.tile([0.19, -0.38], (7400, 1)))
    np.testing.assert_allclose(water.detrend(record[::-1], 2000), 0, atol=1e-12)


def test_days_with_one_tide_are_no_gaps():
    hours = np.arange(10 * 8766)
    parts = {12.4206: 1, 12: 0.3, 23.9345: 1.5, 25.8193: 1.1}
    level = series(sum(size * np.cos(2 * np.pi * hours / period) for period, size in parts.items()))
    tides = water.high_tides(level)
    assert tides.extremes.peaks().years == pytest.approx(10, rel=0.02)
    assert tides.resample(time="YS").max().extremes.block_maxima().value.count() == 10


def test_detrending_does_not_disguise_fill_values():
    record = series(np.zeros(4000), "D")
    record[100] = -9999
    with pytest.warns(ExtremesWarning, match="fill"):
        assert np.flatnonzero(water.detrend(record).isnull()).tolist() == [100]


@pytest.mark.parametrize("drop", [False, True])
def test_tides_of_a_gauge_that_was_read_more_often_later(drop):
    time = xr.date_range("2000", "2002", freq="10min")
    tide = xr.DataArray(np.sin(2 * np.pi * np.arange(time.size) / 74.52), {"time": time})
    hourly_at_first = tide.where((tide.time.dt.year > 2000) | (tide.time.dt.minute == 0), drop=drop)
    with pytest.warns(ExtremesWarning, match="read peaks lower"):
        found = water.high_tides(hourly_at_first)
    assert found.size == water.high_tides(tide).size
