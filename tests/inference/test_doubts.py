"""Shared storms, seasons, calm sectors and stormy years: found when there, and else left alone."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import xr_extremes as xe
from studies import doubts, weather
from studies.doubts import CALM, POOLED, SEASONAL, monthly, says
from xr_extremes.inference.doubts.watch import standard_ranks


@pytest.fixture
def rng():
    return np.random.default_rng(15)


@pytest.fixture(scope="module")
def hourly():
    ds = weather.scores(3, years=20).rename(record="member")
    return weather.in_margin(ds.score, "weibull"), ds.direction


@pytest.fixture(scope="module")
def scores():
    return doubts.by_sector(20)


@pytest.fixture(scope="module")
def merra(shared):
    return xr.load_dataset(shared / "data/stations/merra2_hourly.nc")


@given(st.lists(st.integers(0, 9), min_size=2).filter(lambda values: len(set(values)) > 1))
def test_ranks_are_scipys(values):
    found = standard_ranks(np.array([*values, np.nan]))
    np.testing.assert_allclose(found, [*stats.zscore(stats.rankdata(values)), np.nan], atol=1e-12)


def test_dutch_gusts_share_their_storms(shared):
    gust = xr.load_dataset(shared / "data/stations/nl_annual_gusts.nc").wind_gust
    assert says(POOLED, lambda: (gust / gust.mean("time")).extremes.fit(pool="station"))


@pytest.mark.parametrize("dist", ["gumbel", "gpd", "gw"])
def test_every_sampler_tells_neighbours_from_independent_members(merra, hourly, dist):
    assert says(POOLED, lambda: merra.wind_speed.extremes.fit(dist, pool="station"))
    assert not says(POOLED, lambda: hourly[0].extremes.fit(dist, pool="member"))


def test_copies_and_shifted_leads(hourly):
    one = hourly[0][0]
    leads = xr.concat([one.shift(time=-120 * lead) for lead in range(3)], "member")
    assert says(POOLED, lambda: leads.extremes.fit("gumbel", pool="member"))
    twice = hourly[0].isel(member=[0, 1, 2, 0])
    assert says(POOLED, lambda: twice.extremes.fit("gumbel", pool="member"))
    assert says(POOLED, lambda: (-twice).extremes.fit("gumbel", pool="member", minima=True))


@pytest.mark.parametrize(("shared_part", "warned"), [(0, 0), (0.7, 1)])
def test_members_of_series_and_maps(rng, shared_part, warned):
    def make(records):
        record = monthly(rng, records, 8, season=2, rise=1, shared=shared_part)
        return record.extremes.block_maxima(pool="member")

    assert doubts.shares(POOLED, make, doubts.gumbel, 20, 1, 50) == [warned] * 3


@pytest.mark.parametrize(
    ("options", "warned"), [({"rise": 1}, 0), ({"season": 1}, 1), ({"spread": 0.7}, 1)]
)
def test_seasons_of_series_and_maps(rng, options, warned):
    def make(records):
        return monthly(rng, records, **options)[:, 0].extremes.block_maxima(freq="MS")

    assert doubts.shares(SEASONAL, make, doubts.gumbel, 20, 1, 50) == [warned] * 3


@pytest.mark.parametrize(
    "options",
    [{"freq": "MS"}, {"freq": "QS-DEC"}, {"freq": "2QS-OCT"}, {"freq": "MS", "trend": "linear"},
     {"freq": "MS", "minima": True}],
)  # fmt: skip
def test_seasonal_wind(hourly, options):
    record = -hourly[0][0] if "minima" in options else hourly[0][0]
    assert says(SEASONAL, lambda: record.extremes.fit("gumbel", **options))


def test_seasons_in_sectors_regions_and_one_cell_of_a_map(hourly, rng):
    speed, direction = hourly
    assert says(SEASONAL, lambda: speed.extremes.fit(freq="QS", direction=direction, sectors=4))
    record = monthly(rng, 300)[:, 0]
    record[123] = monthly(rng, 1, season=2)[0, 0]
    assert says(SEASONAL, lambda: record.extremes.fit("gumbel", freq="MS"))
    one_region = xr.ones_like(record[:, 0], int).drop_vars("time")
    assert says(SEASONAL, lambda: record.extremes.fit("gumbel", freq="MS", regional=one_region))


@pytest.mark.parametrize("chunks", [None, {"record": 1}])
def test_a_covariate_may_explain_the_seasons(rng, chunks):
    record = monthly(rng, 2, season=2)[:, 0]
    record = record.chunk(chunks) if chunks else record

    def fit(values):
        covariate = xr.DataArray(values, {"time": record.time})
        return record.extremes.fit("gumbel", freq="MS", trend={"mu": 1}, covariate=covariate)

    assert not says(SEASONAL, lambda: fit(np.cos(np.arange(360) * np.pi / 6)))
    assert says(SEASONAL, lambda: fit(np.linspace(0, 1, 360)))


def test_checks_wait_for_the_computation_and_change_nothing(rng, no_compute):
    record = monthly(rng, 4, 3, season=2, shared=0.8)
    with no_compute():
        lazy = record.chunk(record=2).extremes.fit("gumbel", freq="MS", pool="member")
    with pytest.warns(xe.ExtremesWarning):
        xr.testing.assert_allclose(
            lazy.compute(), record.extremes.fit("gumbel", freq="MS", pool="member")
        )


def test_calm_sectors_are_found_and_a_power_cures_them(scores):
    sample = doubts.in_margin(scores, "weibull")
    lines = doubts.each(sample.extremes.fit("gumbel"))
    assert doubts.share("power='weibull'", lines, lambda f: f.extremes.combine_sectors()) >= 0.85
    assert says(
        CALM, lambda: sample.chunk(record=5).extremes.fit("gumbel").extremes.smooth_sectors()
    )
    cured = sample.extremes.fit("gumbel", power=2.2).extremes.smooth_sectors()
    level = cured.extremes.combine_sectors("estimate").extremes.return_level(10_000)
    np.testing.assert_allclose(level.median(), weather.true_level("weibull", 10_000), 0.03)
    doubts.in_margin(scores, "exponential").extremes.fit("gumbel").extremes.combine_sectors()


def test_the_factor_holds_at_design_levels(scores):
    found = [float(scores.extremes.sector_factor(period=t).mean()) for t in doubts.TRUE_FACTORS]
    np.testing.assert_allclose(found, list(doubts.TRUE_FACTORS.values()), atol=0.1)
    assert found == sorted(found, reverse=True)
    assert scores.extremes.sector_factor(period=None).mean() > 1.9


@pytest.mark.parametrize("dispersion", [1, 2])
def test_trends_in_peaks_allow_for_stormy_years(rng, dispersion):
    sample = doubts.stormy_years(rng, 600, dispersion)
    steady = sample.extremes.fit("exponential")
    rising = sample.extremes.fit("exponential", trend={"mu": "linear"})
    test = steady.extremes.likelihood_ratio(rising)
    assert 0.025 < (test.pvalue < 0.05).mean() < 0.08
    assert dispersion == 1 or (stats.chi2.sf(test.statistic, 1) < 0.05).mean() > 0.12
    np.testing.assert_allclose(
        steady[{"record": slice(9)}].chunk(record=5).extremes.trend_test().pvalue[0],
        test.pvalue[:9],
        1e-4,
    )
    slope = rising.extremes.parameter_intervals().mu_1
    assert 0.92 < (slope.sel(bound="lower") * slope.sel(bound="upper") < 0).mean() < 0.98
    error = rising.extremes.standard_errors().mu_1
    np.testing.assert_allclose(error.mean(), rising.mu_1.std(), 0.12)
