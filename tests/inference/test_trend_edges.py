"""Trends at the edges: second ridges, mild levels, far climates, and the sample's own levels."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

import xr_extremes as xe

YEARS = np.arange(1970, 2101)
YEAR = xr.DataArray(YEARS, {"year": YEARS})


@pytest.fixture(scope="module")
def wind():
    return xe.synthetic.wind_stations(n=12, years=25).wind_speed


def least_deviance(fit, moved, period, level, terms):
    """Over a grid of shapes; `moved` gives location and scale of each year from the terms."""
    x, w = fit.value.values, -np.log(-np.log1p(-1 / period))

    def nll(p, xi):
        scale = np.exp(p[0])
        mu, sigma = moved(level - scale * np.expm1(xi * w) / xi, scale, p[1:])
        y = 1 + xi * (x - mu) / sigma
        if y.min() <= 0:
            return 1e6 - y.min()
        return (np.log(sigma) + (1 + 1 / xi) * np.log(y) + y ** (-1 / xi)).sum()

    def least(xi):
        p = [2.0] + [0.0] * terms
        for _ in range(3):
            p = optimize.minimize(nll, p, (xi,), method="Nelder-Mead").x
        return nll(p, xi)

    return 2 * (min(map(least, np.arange(-0.95, 1, 0.1))) - float(fit.nll))


def test_upper_bound_takes_the_ridge_at_a_low_shape(wind):
    fit = wind.isel(station=4).extremes.fit(trend="scale")
    upper = fit.extremes.return_level(np.arange(7, 15, 0.25), ci=0.9, at=2010).sel(bound="upper")
    t = (fit.trend_at.values - 2010) / 100

    def moved(mu, sigma, b):
        return mu * np.exp(b[0] * t), sigma * np.exp(b[0] * t)

    assert (np.diff(upper) > 0).all()
    deviance = least_deviance(fit, moved, 11, float(upper.sel(return_period=11)), 1)
    assert deviance == pytest.approx(stats.chi2.ppf(0.9, 1), abs=0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_lower_bound_takes_the_ridge_at_a_high_shape(wind, sign):
    covariate = {"a": YEAR - 2000, "b": np.sin(YEAR)}
    options = {"trend": "linear", "covariate": covariate, "minima": sign < 0}
    fit = (sign * wind.isel(station=6)).extremes.fit(**options)
    asked = {"ci": 0.9, "at": {"a": 1, "b": 0}}
    band = fit.extremes.return_level(np.arange(12, 25) / 10, **asked)
    near = sign * band.sel(bound="lower" if sign > 0 else "upper")
    a, b, level = (fit.trend_at_a.values - 1) / 10, fit.trend_at_b.values, near.values[5]

    def moved(mu, sigma, slopes):
        return mu + slopes[0] * a + slopes[1] * b, sigma

    assert (np.diff(near) > 0).all()
    deviance = least_deviance(fit.assign(value=sign * fit.value), moved, 1.7, level, 2)
    assert deviance == pytest.approx(stats.chi2.ppf(0.9, 1), abs=0.05)
    period = fit.extremes.return_period(sign * level, **asked).sel(bound="upper")
    assert float(period) == pytest.approx(1.7, rel=1e-3)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_levels_that_do_not_pass_the_threshold_warn(wind, sign, lazy):
    fit = (sign * wind.isel(station=[0, 1])).extremes.fit("gpd", trend="linear", minima=sign < 0)
    fit = fit.chunk() if lazy else fit
    assert fit.extremes.return_period(fit.threshold + sign, at=2000).notnull().all()
    with pytest.warns(xe.LevelWarning, match="do not pass the threshold"):
        fit.extremes.return_period(fit.threshold - sign, at=2000).compute()
    with pytest.warns(xe.LevelWarning, match="do not pass the threshold"):
        fit.extremes.return_level(0.1, at=2000).compute()


@pytest.mark.parametrize("ci", [None, 0.9])
@pytest.mark.parametrize("options", [{}, {"trend": "linear"}, {"dist": "gpd"}])
def test_periods_of_the_fitted_values(wind, options, ci):
    fit = wind.isel(station=[0, 1]).extremes.fit(**options)
    asked = {"ci": ci, "at": 2000 if "trend" in options else None}
    (dim,) = set(fit.value.dims) - {"station"}
    periods = fit.extremes.return_period(fit.value, **asked)
    one = fit.extremes.return_period(fit.value.isel({dim: 3}, drop=True), **asked)
    np.testing.assert_allclose(periods.isel({dim: 3}), one, rtol=1e-4)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_value_of_the_scenario_is_not_refused(wind, lazy, tmp_path):
    co2 = (350 * np.exp(((YEAR - 1970) / 95) ** 2)).rename("co2")
    fit = wind.isel(station=0).extremes.fit("gumbel", trend="linear", covariate=co2)
    fit.to_netcdf(tmp_path / "fit.nc")
    fit = xr.load_dataset(tmp_path / "fit.nc")
    mu = fit.mu + fit.mu_1 * (2000 - fit.trend_origin)
    right = stats.gumbel_r.ppf(0.99, mu, fit.sigma)
    fit = fit.chunk() if lazy else fit
    with pytest.warns(xe.LevelWarning, match="extrapolates"):
        assert float(fit.extremes.return_level(100, at=2000)) == pytest.approx(right)
    with pytest.raises(ValueError, match="far outside"):
        fit.extremes.return_level(100, at=5000)
