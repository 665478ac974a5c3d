"""How much time a value stands for: hard cases S1 to S6, and their kinds."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import daily_noise, series
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import xr_extremes as xe
from xr_extremes.sampling.engine import tiles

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


@given(count=st.sampled_from([2, 3, 4, 6, 12, 44, 300]), seed=st.integers(0, 10**6))
def test_case_s2_a_list_of_storms(count, seed):
    storms = floods(count, seed)
    stated = storms.extremes.peaks(10, years=40)
    assert (stated.years, stated.rate) == (40, count / 40)
    assert stated.attrs["record"] == "a list of events"
    with pytest.warns(xe.RecordWarning, match="years=") as caught:
        assumed = storms.extremes.peaks(10)
    assert assumed.years == pytest.approx(span(storms), abs=0.01)
    assert "step=" not in str(caught[0].message)


@pytest.mark.parametrize("lazy", [False, True])
def test_years_by_site(lazy, no_compute):
    sites = [floods(44), floods(60, 1, "2000", 20)]
    joined = xr.concat(sites, pd.Index(["a", "b"], name="site"), join="outer")
    joined = joined.chunk(time=10, site=1) if lazy else joined
    years = xr.DataArray([20, 40], {"site": ["b", "a"]})
    with no_compute():
        fit = joined.extremes.fit("exponential", threshold=10, years=years)
        levels = fit.extremes.return_level(100, ci=0.9, interval="bootstrap")
    expected = [exponential_level(sites[0], 40), exponential_level(sites[1], 20)]
    np.testing.assert_allclose(levels.sel(bound="estimate"), expected)
    assert (levels.sel(bound="lower") < expected).all()
    np.testing.assert_allclose(joined.extremes.peaks(rate=0.5, years=years).rate, 0.5)
    with pytest.warns(xe.RecordWarning, match="list of events"):
        spans = joined.extremes.peaks(10).years.values
    np.testing.assert_allclose(spans, [span(site) for site in sites], atol=0.01)


@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize("options", [{"dist": "gumbel"}, {"dist": "gpd", "rate": 2}])
def test_a_record_without_its_low_values(drop, options):
    whole = daily_noise(20)[:, 0]
    high = whole.where(whole > 13, drop=drop)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((ValueError, xe.ExtremesWarning), match="years=|min_coverage"):
            high.extremes.return_level(100, **options)
    found = high.extremes.return_level(100, years=20, **options)
    assert found == pytest.approx(whole.extremes.return_level(100, **options))


def test_rain_without_its_dry_hours(shared):
    table = pd.read_csv(shared / "data/series/potsdam_hourly_rain.csv", index_col=0)
    wet = dated(table.iloc[:, 0], pd.to_datetime(table.index).tz_localize(None))
    whole = wet.reindex(time=pd.date_range("1996", "2017-12-31T23", freq="h"), fill_value=0)
    for dist in ("gev", "gpd"):
        found = wet.extremes.return_level(100, dist=dist, years=22)
        np.testing.assert_allclose(found, whole.extremes.return_level(100, dist=dist), 0.01)


def test_maxima_of_a_list_with_calm_years():
    storms = floods(44)
    with pytest.warns(xe.RecordWarning, match="If they were calm.*dist='gpd'"):
        storms.extremes.fit("gumbel")
    with pytest.raises(ValueError, match="fewer than years= gives.*dist='gpd'"):
        storms.extremes.fit("gumbel", years=40)


def test_a_stated_length_that_cannot_be():
    with pytest.warns(xe.RecordWarning, match="less than the time"):
        floods(44).extremes.peaks(10, years=4)
    for years in (0, -3, "40", np.inf):
        with pytest.raises(ValueError, match="years="):
            floods(44).extremes.peaks(10, years=years)


def test_years_with_sectors_seasons_and_members():
    winter = floods(300)
    winter = winter[winter.time.dt.month.isin([11, 12, 1, 2])]
    with pytest.warns(xe.RecordWarning, match="list of events"):
        assert winter.extremes.peaks(10).years == pytest.approx(span(winter), abs=0.01)
    direction = winter.time.dt.day * 11.0
    sample = winter.extremes.peaks(10, years=40, direction=direction, sectors=3)
    assert sample.rate.sum() == pytest.approx(winter.size / 40)
    members = xr.concat([winter, winter + 1], "member")
    assert members.extremes.peaks(10, years=40, pool="member").years == 80
    by_member = xr.DataArray([40, 45], dims="member")
    assert members.extremes.peaks(10, years=by_member, pool="member").years == 85


def test_historic_floods_before_a_record():
    record = daily_noise(20)[:, 0]
    old = dated([30, 29, 31, 33], ["1926-01-03", "1953-02-01", "1962-02-16", "1976-01-03"])
    with pytest.warns(xe.RecordWarning, match="historic floods.*Select the years"):
        xr.concat([old, record], "time").extremes.peaks()


@pytest.fixture(scope="module")
def hourly():
    return xe.synthetic.wind_stations(n=2, years=20).wind_speed.transpose("time", ...)


def coarse_at_first(record, hours=3, years=12):
    early = record.time.dt.year < record.time.dt.year[0] + years
    return (~early | (record.time.dt.hour % hours == 0)).values


LAYOUTS = {
    "NaN": lambda record, kept: (record.where(record.time.copy(data=kept)), {}),
    "absent": lambda record, kept: (record[kept], {}),
    "absent, with step": lambda record, kept: (record[kept], {"step": "1h"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("hours", [2, 3, 24])
def test_case_s3_a_step_that_changes(hourly, layout, hours):
    kept = coarse_at_first(hourly, hours)
    record, options = LAYOUTS[layout](hourly, kept)
    with pytest.warns(xe.RecordWarning, match=f"{'1D' if hours == 24 else hours}.*peaks lower"):
        np.testing.assert_allclose(record.extremes.peaks(**options).years, 20, atol=0.01)
    with pytest.warns(xe.RecordWarning, match="peaks lower"):
        maxima = record.extremes.block_maxima(**options).value
    np.testing.assert_array_equal(maxima.T, hourly[kept].groupby("time.year").max())


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.filterwarnings("ignore:The time step of")
def test_a_real_gap_stays_a_gap(hourly, layout):
    time = hourly.indexes["time"]
    gap = (time.year == time.year[0] + 3) & (time.month > 6) | (time.year == time.year[0] + 15)
    lost = np.random.default_rng(0).random(time.size) < 0.1
    record, options = LAYOUTS[layout](hourly, coarse_at_first(hourly) & ~gap & ~lost)
    np.testing.assert_allclose(record.extremes.peaks(**options).years, 0.9 * 18.5, atol=0.06)


@pytest.mark.parametrize("share", [0.3, 0.5, 0.67])
@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.filterwarnings("ignore:Some cells of .* have no year")
def test_gaps_at_random_are_no_step(hourly, share, drop):
    kept = hourly.time.copy(data=np.random.default_rng(0).random(len(hourly)) > share)
    sample = hourly.where(kept, drop=drop).extremes.peaks()
    np.testing.assert_allclose(sample.years, 20 * float(kept.mean()), atol=0.01)


@given(
    chunk=st.sampled_from([None, 100, 744, 1001]),
    change=st.integers(0, 17_544),
    hours=st.sampled_from([2, 3, 6]),
    order=st.sampled_from("CF"),
)
@pytest.mark.filterwarnings("ignore:The time step of")
def test_each_cell_has_its_own_step_under_any_chunking(chunk, change, hours, order):
    values = np.asarray(np.random.default_rng(0).random((17_544, 4)), order=order)
    row = np.arange(len(values))
    values[(row < change) & (row % hours > 0), 0] = np.nan
    values[row < change, 1] = values[:, 2] = np.nan
    record = series(values)
    sample = record.extremes.block_maxima()
    # Only the month of the change can be misjudged.
    np.testing.assert_allclose(
        sample.coverage.sum("block"), [2, 2 - change / 8772, 0, 2], atol=0.05
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tiles, "_TILE_VALUES", 2000)
        cut = (record.chunk(time=chunk) if chunk else record).extremes.block_maxima()
        xr.testing.assert_allclose(cut.compute(scheduler="sync"), sample, atol=1e-6)


@pytest.mark.parametrize("hours", [[8, 14, 19], [6, 12, 18], [0, 3, *range(6, 19), 21]])
def test_readings_at_fixed_hours(hourly, hours):
    kept = coarse_at_first(hourly, 24) & (hourly.time.dt.year > hourly.time.dt.year[0] + 11)
    kept |= hourly.time.dt.hour.isin(hours)
    with pytest.warns(xe.RecordWarning, match="peaks lower"):
        np.testing.assert_allclose(hourly.where(kept).extremes.peaks().years, 20, atol=0.02)


@pytest.mark.filterwarnings("ignore:The time step of")
def test_daily_stations_that_are_read_at_different_hours():
    one = daily_noise()[:, 0]
    later = one.assign_coords(time=one.time + np.timedelta64(8, "h"))
    found = xr.concat([one, later], "site", join="outer").extremes.return_level(50)
    np.testing.assert_allclose(found, float(one.extremes.return_level(50)))


def test_a_weekly_record_that_turns_daily():
    record = daily_noise(20)[np.r_[0:3653:7, 3653:7305]]
    with pytest.warns(xe.RecordWarning, match="7D, not 1D"):
        sample = record.extremes.peaks()
    np.testing.assert_allclose(sample.years, 20, atol=0.1)
    assert sample.attrs["record"] == "a step that changes, from 1D to 7D"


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
