"""Maxima on the day that they occurred: hard case S1, and its kind."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import daily_noise
from dated_builders import DAY, annual_peaks, dated, gumbel_level, span
from hypothesis import given
from hypothesis import strategies as st

import xr_extremes as xe


def test_case_s1_usgs_water_years(shared):
    table = pd.read_csv(shared / "data/series/usgs_annual_peaks.txt", sep="\t", comment="#")[1:]
    fit = dated(table.peak_va, table.peak_dt).extremes.fit()
    assert fit.n == 20
    assert fit.extremes.return_level(100) == pytest.approx(20_493, abs=1)
    assert (fit.attrs["freq"], fit.attrs["record"]) == ("YS-OCT", "one value for every year")


@given(
    first_month=st.integers(1, 12),
    seed=st.integers(0, 10**6),
    absent=st.sets(st.integers(0, 29), max_size=8),
    step=st.sampled_from([None, "1YS"]),
)
def test_dates_may_scatter_in_any_year(first_month, seed, absent, step):
    peaks = annual_peaks(first_month, seed=seed)[sorted(set(range(30)) - absent)]
    found = peaks.extremes.return_level(100, dist="gumbel", step=step)
    assert found == pytest.approx(gumbel_level(peaks, 0.99))


@pytest.mark.parametrize("lazy", [False, True])
def test_sites_with_their_own_water_years(lazy):
    sites = [annual_peaks(month, 20 + month, month, 1970 + month) for month in (10, 4, 1, 7)]
    joined = xr.concat(sites, "site", join="outer")
    found = (joined.chunk(time=9, site=3) if lazy else joined).extremes.fit("gumbel").compute()
    assert found.n.values.tolist() == [site.size for site in sites]
    expected = [gumbel_level(site, 0.99) for site in sites]
    np.testing.assert_allclose(found.extremes.return_level(100), expected, 1e-6)


def test_part_of_a_join_of_annual_peaks():
    sites = [annual_peaks(10, seed=seed) for seed in range(4)]
    joined = xr.concat(sites, "site", join="outer")
    for options in ({}, {"step": "1YS"}, {"years": 30}):
        found = joined[0].extremes.return_level(100, dist="gumbel", **options)
        assert found == pytest.approx(gumbel_level(sites[0], 0.99))
    pooled = joined.extremes.return_level(100, dist="gumbel", pool="site")
    assert pooled == pytest.approx(gumbel_level(np.ravel(sites), 0.99))


@pytest.mark.parametrize(("sites", "days", "shared"), [(400, 365, 0), (30, 40, 0), (2, 365, 0.9)])
def test_joins_that_look_like_a_regular_axis(sites, days, shared):
    rng = np.random.default_rng(0)
    day = rng.integers(0, days, (sites, 30))
    day = np.where(rng.random(day.shape) < shared, day[0], day)
    dates = pd.date_range("1980-10-01", periods=30, freq="12MS").values + day * DAY
    axis, row = np.unique(dates, return_inverse=True)
    values = np.full((sites, axis.size), np.nan)
    np.put_along_axis(values, row.reshape(day.shape), rng.gumbel(size=day.shape), 1)
    fit = xr.DataArray(values, {"time": axis}, ("site", "time")).extremes.fit("gumbel")
    assert (fit.n == 30).all()


def test_stated_years_leave_real_gaps_as_they_are():
    record = daily_noise(20)[:, 0]
    record = record.where((record.time.dt.year % 5 > 0) | record.time.dt.month.isin([6, 7, 8]))
    assert record.extremes.fit("gumbel", years=17).n == 16


def test_storms_stamped_on_the_first_of_their_month():
    monthly = daily_noise(30)[:, 0].resample(time="MS").max()
    storms = monthly[monthly > 15]
    with pytest.warns(xe.RecordWarning, match="years="):
        assert storms.extremes.peaks(15).years == pytest.approx(span(storms), abs=0.01)
    assert monthly[np.r_[:100, 220:360]].extremes.peaks(15).years == pytest.approx(20)


@pytest.mark.filterwarnings("ignore:Some cells of .* have no year")
def test_a_few_days_of_each_month_are_no_list():
    record = daily_noise()[:, 0]
    years = record[record.time.dt.day <= 5].extremes.peaks().years
    assert years == pytest.approx(12 * 60 / 365.25, abs=0.01)


def test_dated_peaks_on_a_daily_axis():
    peaks = annual_peaks(10)
    daily = peaks.resample(time="D").asfreq()
    with pytest.warns(xe.RecordWarning, match="freq='YS-OCT'"):
        daily.extremes.block_maxima(min_coverage=0)
    found = daily.extremes.return_level(100, dist="gumbel", min_coverage=0, freq="YS-OCT")
    assert found == pytest.approx(gumbel_level(peaks, 0.99))


def test_a_named_month_never_joins_two_annual_peaks():
    with pytest.raises(ValueError, match="start in OCT. Leave freq= out"):
        annual_peaks(10).extremes.block_maxima("YS-APR")


@pytest.mark.parametrize("months", [None, [11, 12, 1, 2]])
def test_dated_monthly_peaks(months):
    record = daily_noise()[:, 0]
    sample = record.extremes.block_maxima("MS", months=months)
    listed = dated(sample.value, sample.time.values)
    found, expected = (data.extremes.block_maxima(months=months) for data in (listed, record))
    np.testing.assert_array_equal(found.value, expected.value)


def test_sparse_dated_years_are_put_to_the_user():
    peaks = annual_peaks(1, 60).isel(time=[0, 1, 9, 13, 20, 21, 30, 34, 41, 47, 55, 59])
    with pytest.warns(xe.RecordWarning, match="step='1YS' confirms.*years="):
        assumed = peaks.extremes.return_level(100, dist="gumbel")
    assert assumed == peaks.extremes.return_level(100, dist="gumbel", step="1YS")
    assert assumed == pytest.approx(gumbel_level(peaks, 0.99))
    joined = xr.concat([peaks, annual_peaks(10, seed=1)], "site", join="outer")
    assert joined.extremes.return_level(100, dist="gumbel", step="1YS")[0] == pytest.approx(assumed)


def test_a_step_does_not_close_the_gaps_between_dates_as_text():
    record = daily_noise()[:, 0]
    winters = record[record.time.dt.month <= 3]
    as_text = winters.assign_coords(time=winters.time.dt.strftime("%Y-%m-%d").values)
    with pytest.raises(ValueError, match="do not rise evenly.*Assign dates"):
        as_text.extremes.peaks(step="1D")
