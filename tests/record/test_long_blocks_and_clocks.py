"""Blocks of several years, short records and time zones: hard cases S4 to S6, and T5."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import daily_noise
from dated_builders import DAY, dated, gumbel_level
from scipy import stats

import xr_extremes as xe


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("freq", ["5YS", "5YS-OCT", "2YS"])
def test_case_s4_blocks_of_several_years(freq, calendar):
    time = xr.date_range("1901-10-01", periods=12 * 120, freq="MS", calendar=calendar)
    record = xr.DataArray(np.random.default_rng(0).gumbel(size=time.size), {"time": time})
    blocks, years = record.resample(time=freq), int(freq[0])
    maxima = blocks.max().where(blocks.count() >= 0.8 * 12 * years, drop=True)
    expected = gumbel_level(maxima, 0.99**years)
    fit = record.extremes.fit("gumbel", freq=freq)
    assert fit.extremes.return_level(100) == pytest.approx(expected)
    assert fit.extremes.return_period(expected) == pytest.approx(100, rel=1e-5)

    with pytest.warns(xe.RecordWarning, match=f"step='{years}YS' confirms.*step='1YS'"):
        assert maxima.extremes.return_level(100, dist="gumbel") == pytest.approx(expected)
    for settled in ({"step": f"{years}YS"}, {"freq": f"{years}YS"}):
        found = maxima.extremes.return_level(100, dist="gumbel", **settled)
        assert found == pytest.approx(expected)
    annual = maxima.extremes.return_level(100, dist="gumbel", step="1YS")
    assert annual == pytest.approx(gumbel_level(maxima, 0.99))


@pytest.mark.parametrize("dist", ["gev", "gumbel", "glo"])
def test_intervals_and_regions_from_blocks_of_several_years(dist):
    values = np.random.default_rng(0).gumbel(20, 2, (300, 40))
    place = {"lon": ("cell", np.linspace(4, 6, 40)), "lat": ("cell", 52 + np.arange(40) % 5 / 4)}
    record = xr.DataArray(values, {"year": 1700 + np.arange(300), **place}, ("year", "cell"))
    truth = stats.gumbel_r(20, 2).ppf(0.99)
    for regional in (False, True):
        found = record.extremes.return_level(100, 0.95, dist=dist, freq="5YS", regional=regional)
        assert ((found[1] < truth) & (truth < found[2])).mean() >= 0.85


def test_dated_maxima_of_several_years():
    rng = np.random.default_rng(0)
    starts = pd.date_range("1803", periods=30, freq="5YS")
    peaks = dated(rng.gumbel(size=30), starts + rng.integers(0, 1825, 30) * DAY)
    found = peaks.extremes.return_level(100, dist="gumbel", step="5YS")
    assert found == pytest.approx(gumbel_level(peaks, 0.99**5))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"dist": "exponential", "threshold": 8},
        {"dist": "weibull-tail", "fraction": 0.2},
        {"dist": "gumbel", "freq": "MS", "min_coverage": 0.5},
    ],
)
def test_case_s5_too_little_record(options, lazy):
    whole = daily_noise(cells=2)
    record = whole.where((whole.time >= whole.time[-83]) | xr.DataArray([True, False], dims="cell"))
    with pytest.warns(xe.FitWarning, match="less than a year"):
        fit = (record.chunk() if lazy else record).extremes.fit(**options).compute()
    assert fit.status.values.tolist() == [0, 13]
    levels = fit.extremes.return_level(50)
    np.testing.assert_allclose(levels, [whole.extremes.return_level(50, **options)[0], np.nan])


def test_a_whole_record_of_under_a_year():
    record = daily_noise()[:83, 0]
    with pytest.warns(xe.FitWarning, match="less than a year"):
        assert record.extremes.fit("exponential", threshold=8).status == 13
    bare = record.extremes.fit("exponential", threshold=8, separation=None)
    assert bare.sigma == pytest.approx(record[record > 8].mean() - 8)
    with pytest.warns(xe.FitWarning, match="too short for return periods.*years="):
        bare.extremes.return_level(50)


def test_case_s3_coverage_is_named_as_the_cause():
    whole = daily_noise(cells=2)
    record = whole.where((whole.time.dt.day < 22) | xr.DataArray([True, False], dims="cell"))
    with pytest.warns(xe.FitWarning, match="min_coverage=0.8"):
        assert record.extremes.fit("gumbel").status.values.tolist() == [0, 2]
    found = record.extremes.return_level(100, dist="gumbel", min_coverage=0.6)[1]
    assert found == pytest.approx(gumbel_level(record[:, 1].groupby("time.year").max(), 0.99))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo", "America/Lima"])
@pytest.mark.parametrize("freq", ["MS", "ME", "D"])
def test_case_s6_coarse_stamps_follow_their_own_clock(zone, freq):
    record = daily_noise().resample(time=freq).max()
    late = record.indexes["time"] + pd.Timedelta("23h" if freq == "ME" else "0h")
    local = record.assign_coords(time=late.tz_localize(zone, nonexistent="shift_forward"))
    for months in ([5], None):
        found, expected = (data.extremes.block_maxima(months=months) for data in (local, record))
        np.testing.assert_array_equal(found.value, expected.value)


def test_stamps_with_summer_and_winter_offsets():
    record = daily_noise().resample(time="MS").max()
    local = record.indexes["time"].tz_localize("Europe/Berlin")
    parsed = np.array([pd.Timestamp(stamp.isoformat()) for stamp in local], object)
    found = record.assign_coords(time=parsed).extremes.block_maxima(months=[5])
    np.testing.assert_array_equal(found.value, record.extremes.block_maxima(months=[5]).value)


@pytest.mark.parametrize("calendar", ["standard", "julian", "proleptic_gregorian", "noleap"])
def test_case_t5_water_years_from_year_one(calendar, tmp_path):
    time = xr.date_range("0001-01-01", periods=240, freq="MS", calendar=calendar, use_cftime=True)
    record = xr.DataArray(np.random.default_rng(0).gumbel(size=240), {"time": time})
    fit = record.extremes.fit("gumbel", freq="YS-OCT")
    fit.to_netcdf(tmp_path / "fit.nc")
    coder = xr.coders.CFDatetimeCoder(use_cftime=True)
    saved = xr.load_dataset(tmp_path / "fit.nc", decode_times=coder)
    maxima = record.values[9:-3].reshape(-1, 12).max(axis=1)
    assert saved.extremes.return_level(100) == pytest.approx(gumbel_level(maxima, 0.99))
