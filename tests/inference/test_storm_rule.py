"""The extremal index of the level, in fits to a top fraction."""

import numpy as np
import pytest
import xarray as xr
from builders import series
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal
from scipy.special import log_ndtr

import xr_extremes as xe
from studies import storm_rule, weather

pytestmark = pytest.mark.filterwarnings("ignore::xr_extremes.TailWarning")
RULE = ["level_index", "level_index_power", "top_variance_factor"]
MODELS = ["gw", "log-gw", "weibull-tail", "gpd", "exponential"]


@pytest.fixture(scope="module")
def scores():
    return storm_rule.weather_sample(400, 36)


@pytest.mark.parametrize("margin", ["weibull", "exponential"])
def test_bias_and_coverage_on_weather(scores, margin):
    truth = weather.true_level(margin, storm_rule.PERIODS)
    bias, coverage = storm_rule.score(storm_rule.in_margin(scores, margin), truth, "gw")
    assert (abs(bias) < 3).all()
    assert ((coverage >= 0.92) & (coverage <= 0.99)).all()


def test_merra2_agrees_with_its_annual_maxima(shared):
    wind = xr.load_dataset(shared / "data/stations/merra2_hourly.nc").wind_speed[:, 0]
    assert 28.3 < wind.extremes.return_level(10, dist="gw") < 30


@pytest.mark.parametrize("dist", MODELS)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_period_is_the_inverse_of_the_level(scores, dist, sign):
    sample = storm_rule.in_margin(scores.isel(record=slice(10)), "weibull")
    fit = sample.extremes.fit(dist)
    if sign < 0 and dist in ("gw", "gpd", "exponential"):
        record = -weather.in_margin(weather.scores(2, 10).score, "weibull")
        fit = record.extremes.fit(dist, fraction=0.01, minima=True)
    levels = fit.extremes.return_level([0.5, 10, 100, 1e4, 1e7]).rename(return_period="asked")
    periods = fit.extremes.return_period(levels)
    np.testing.assert_allclose(periods / periods.asked, 1, 1e-7)


def test_levels_follow_the_plain_iteration(scores):
    fit = storm_rule.in_margin(scores.isel(record=0), "exponential").extremes.fit("exponential")
    steps_a_year, start = float(fit.steps / fit.years), -np.log(0.01)
    for period in (1, 100, 1e4, 1e14):
        index = 1.0
        for _ in range(50):
            depth = np.log(steps_a_year * period * index)
            index = min(1, float(fit.level_index * (depth / start) ** fit.level_index_power))
        expected = fit.threshold + fit.sigma * (depth - start)
        np.testing.assert_allclose(fit.extremes.return_level(period), expected, 1e-4)


@given(length=st.sampled_from([1, 3, 8]), fraction=st.sampled_from([0.01, 0.05, 0.2]))
def test_storms_of_one_length_keep_their_index(length, fraction):
    """Even where they are so many that they often come within days of each other."""
    rng = np.random.default_rng(length)
    values = ndimage.maximum_filter1d(rng.exponential(size=(200_000, 5)), length, axis=0)
    sample = series(values + 1e-9 * rng.random(values.shape)).extremes.top_values(fraction)
    far = sample.level_index * (14 / -np.log(fraction)) ** sample.level_index_power
    assert far.clip(max=1).median() == pytest.approx(1 / length, rel=0.15)


def test_a_slow_record_has_long_storms():
    def lake(records, years, rng):
        noise = rng.standard_normal((records, 365 * years + 2000))
        return -log_ndtr(-signal.lfilter([np.sqrt(1 - 0.99**2)], [1, -0.99], noise)[:, 2000:])

    rng = np.random.default_rng(0)
    truth = np.quantile(lake(1, 10_000, rng).reshape(-1, 365).max(axis=1), np.exp(-0.1))
    record = series(lake(100, 60, rng).T, "D", "1950")
    levels = record.extremes.return_level(10, dist="exponential", fraction=0.03)
    assert levels.median() == pytest.approx(truth, rel=0.04)


def test_chunks_sectors_and_regions():
    ds = xe.synthetic.wind_stations(n=6, years=10)
    options = {"dist": "gw", "direction": "wind_direction", "sectors": 4}
    fit = ds.extremes.fit(**options)
    lazy = ds.chunk(time=20_000).extremes.fit(**options).compute()
    xr.testing.assert_allclose(lazy[RULE], fit[RULE])
    combined = fit.extremes.combine_sectors()
    level = combined.extremes.return_level(100)
    added = (1 / fit.extremes.return_period(level.drop_vars("return_period"))).sum("sector")
    np.testing.assert_allclose(added, 0.01, 1e-6)
    for made in (combined, fit.extremes.smooth_sectors()):
        estimate, lower, upper = made.extremes.return_level(100, ci=0.9, replicates=100)
        assert ((lower < estimate) & (estimate < upper)).all()
    own, shared = (ds.extremes.fit("gw", regional=regional) for regional in (False, True))
    expected = own.extremes.return_level(10)
    for made in (shared, own.extremes.interpolate(expected)):
        assert (made.extremes.return_level(10) / expected).mean() == pytest.approx(1, abs=0.02)


def test_the_annual_gev_keeps_the_100_year_level(scores):
    fit = storm_rule.in_margin(scores.isel(record=slice(5)), "weibull").extremes.fit("gpd")
    annual = fit.extremes.annual_gev().extremes.return_level(1 / -np.expm1(-0.01))
    np.testing.assert_allclose(annual, fit.extremes.return_level(100), 1e-6)


def test_a_sample_in_format_1_keeps_its_index_and_says_so(scores):
    sample = storm_rule.in_margin(scores.isel(record=slice(20)), "weibull")
    with pytest.warns(xe.ClusterWarning, match="too low.*sample the record again"):
        fit = sample.drop_vars(RULE).extremes.fit("exponential")
    rate = (fit.n + 1) * fit.extremal_index / fit.years
    expected = fit.threshold + fit.sigma * np.log(100 * rate)
    np.testing.assert_allclose(fit.extremes.return_level(100), expected)
