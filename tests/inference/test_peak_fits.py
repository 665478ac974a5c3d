import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import daily_noise, reference_case, reference_daily, series
from scipy import stats

import xr_extremes as xe


def fit_excesses(excesses, dist, **options):
    return series(excesses, "D").extremes.fit(dist, threshold=0, separation=None, **options)


@pytest.mark.parametrize("column", ["weibull", "heavy", "trend"])
def test_matches_evd(shared, column):
    fit = reference_daily(shared, column).extremes.fit("gpd", threshold=16, separation=None)
    gpd, level, annual = (
        reference_case(shared, "univariate_evd.csv", f"{column}:{model}").value
        for model in ("gpd", "gpd_q100", "pp")
    )
    np.testing.assert_allclose(
        [fit.sigma, fit.xi, fit.n], gpd[["scale", "shape", "n_exceed"]], 1e-5
    )
    assert fit.nll == pytest.approx(gpd.nll, abs=1e-6)
    assert fit.extremes.return_level(100) == pytest.approx(level.rlevel, rel=1e-6)
    gev = fit.extremes.annual_gev()
    np.testing.assert_allclose([gev.mu, gev.sigma, gev.xi], annual[["loc", "scale", "shape"]], 1e-5)


def test_rain(shared):
    rain = xr.DataArray(pd.read_csv(shared / "data/series/rain.csv").rain.values, dims="time")
    fit = rain.extremes.fit("gpd", threshold=30, separation=None, step="1D")
    assert fit.n == 152
    assert fit.sigma == pytest.approx(7.440, abs=1e-3)
    assert fit.xi == pytest.approx(0.1845, abs=1e-4)


def test_case_c_a_likelihood_that_runs_off():
    with pytest.warns(xe.ExtremesWarning, match="without a maximum"):
        fit = fit_excesses(np.arange(1.0, 11), "gpd")
    assert fit.status == 6
    assert fit.extremes.return_level(100).isnull()


@pytest.mark.parametrize(
    ("dist", "peer", "options", "fixed"),
    [
        ("gpd", stats.genpareto, {}, {}),
        ("gpd", stats.genpareto, {"shape": -0.1}, {"fc": -0.1}),
        ("weibull", stats.weibull_min, {}, {}),
        ("weibull", stats.weibull_min, {"shape": 1.5}, {"fc": 1.5}),
        ("exponential", stats.expon, {}, {}),
    ],
)
def test_equals_scipy(dist, peer, options, fixed):
    excesses = 3 * np.random.default_rng(1).weibull(1.2, 200)
    fit, expected = fit_excesses(excesses, dist, **options), peer.fit(excesses, floc=0, **fixed)
    assert fit.sigma == pytest.approx(expected[-1], rel=1e-4)
    assert fit.nll == pytest.approx(peer.nnlf(expected, excesses), abs=1e-5)
    level = fit.extremes.return_level(50)
    assert level == pytest.approx(peer.isf(1 / (50 * fit.rate.item()), *expected), rel=1e-3)
    assert fit.extremes.return_period(level) == pytest.approx(50)


@pytest.mark.parametrize("method", ["pwm", "mean_excess"])
@pytest.mark.parametrize("xi", [-0.2, 0.1])
def test_moment_estimators_recover_the_truth(method, xi):
    excesses = stats.genpareto.rvs(xi, scale=2, size=(2000, 200), random_state=0)
    fit = fit_excesses(excesses, "gpd", method=method)
    assert fit.xi.mean() == pytest.approx(xi, abs=0.01)
    assert fit.sigma.mean() == pytest.approx(2, abs=0.02)
    assert fit_excesses(excesses, "gpd", method=method, shape=xi).sigma.mean() == pytest.approx(
        2, abs=0.02
    )


def test_weibull_moments_recover_the_truth():
    fit = fit_excesses(
        3 * np.random.default_rng(0).weibull(1.4, (2000, 50)), "weibull", method="pwm"
    )
    np.testing.assert_allclose([fit.k.mean(), fit.sigma.mean()], [1.4, 3], 0.01)


@pytest.mark.parametrize("dist", ["gumbel", "gev", "exponential", "gpd", "weibull"])
def test_a_power_is_a_fit_of_the_raised_values(dist):
    record = daily_noise(years=30)
    options = {} if dist in ("gumbel", "gev") else {"threshold": 18}
    fit = record.extremes.fit(dist, power=2, **options)
    expected = (record**2).extremes.return_level(
        50, dist=dist, **{k: u**2 for k, u in options.items()}
    )
    xr.testing.assert_allclose(fit.extremes.return_level(50), np.sqrt(expected))
    np.testing.assert_allclose(fit.extremes.return_period(np.sqrt(expected)), 50)


@pytest.mark.parametrize("k", [0.7, 2.1, 5])
def test_the_weibull_power_equals_scipy(k, no_compute):
    values = 1e-3 * np.random.default_rng(0).weibull(k, 3653)
    values[::7] = 0
    with no_compute():
        fit = series(values, "D").chunk(400).extremes.fit("gumbel", power="weibull")
    expected = 1 / stats.gumbel_l.fit(np.log(values[values > 0]))[1]
    assert fit.power.compute() == pytest.approx(expected, rel=1e-4)


def test_a_power_of_mixed_signs_is_no_fit():
    with pytest.warns(xe.ExtremesWarning, match="wrong sign"):
        assert (daily_noise() - 20).extremes.return_level(10, dist="gumbel", power=2).isnull().all()


def test_below_the_threshold_the_fit_says_nothing():
    fit = daily_noise().extremes.fit("exponential", rate=2)
    with pytest.warns(xe.ExtremesWarning, match="3 levels.*too short"):
        assert fit.extremes.return_level([0.25, 10])[0].isnull().all()
    with pytest.raises(ValueError, match="too short"):
        fit.extremes.return_level(0.25)
    with pytest.warns(xe.ExtremesWarning, match="below the threshold"):
        assert fit.extremes.return_period(1).isnull().all()
