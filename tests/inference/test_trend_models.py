"""Proportional trends and several covariates, against scipy on a plain likelihood."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import xr_extremes as xe
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import ALL
from xr_extremes.inference.fitted import Fitted
from xr_extremes.kernels import status

YEARS = np.arange(1941, 2021)
RNG = np.random.default_rng(3)
WARM = xr.DataArray(np.linspace(-0.2, 1, 80), {"year": YEARS}, name="warm", attrs={"units": "K"})
NINO = xr.DataArray(RNG.normal(size=80), {"year": YEARS}, name="nino")
BOTH = xr.Dataset({"warm": WARM, "nino": NINO})
NOISE = stats.genextreme(-0.1, 30, 8).rvs((3, 80), RNG)
GAUGES = xr.DataArray(NOISE, {"station": [4, 5, 6], "year": YEARS}, name="rain")
GAUGES = (GAUGES * np.exp(0.2 * WARM + 0.05 * NINO)).rename("rain").drop_attrs()
RAIN = GAUGES[0]
LOCAL = (WARM * xr.DataArray([1, 2, 3], {"station": [4, 5, 6]}) + 0.1 * NINO**2).rename("local")


def polish(function, start):
    with np.errstate(all="ignore"):
        options = {"xatol": 1e-6, "fatol": 1e-9}
        return optimize.minimize(function, start, method="Nelder-Mead", options=options)


def gev_nll(x, mu, sigma, xi):
    z = (x - mu) / sigma
    if np.any(sigma <= 0) or np.any(xi * z <= -1):
        return 1e10
    g = np.log1p(xi * z) / xi if xi else z
    return np.sum(np.log(sigma) + (1 + xi) * g + np.exp(-g))


def scale_nll(x, t, mu, sigma, xi, slopes, sign=1):
    factor = np.exp(np.atleast_1d(slopes) @ np.atleast_2d(t) / mu)
    return gev_nll(sign * x, sign * mu * factor, sigma * factor, xi)


def assert_is_maximum(fit, names, nll):
    found = [fit[name].item() for name in names]
    assert nll(found) == pytest.approx(fit.nll.item(), abs=1e-6)
    best = polish(nll, 1.02 * np.array(found))
    np.testing.assert_allclose(found, best.x, 1e-3, 1e-4)


@pytest.mark.parametrize("case", ["txx_shift", "rx1day_fixed_dispersion", "tnn_shift_minima"])
def test_fort_collins_matches_rwwa(shared, case):
    path = shared / "reference/regions-and-change/attribution_rwwa.json"
    reference = json.loads(path.read_text())[case]
    table = pd.read_csv(shared / "data/series/fort_collins_annual.csv", index_col=0).to_xarray()
    trend = "linear" if reference["type"] == "shift" else "scale"
    fit = table[reference["column"]].extremes.fit(
        trend=trend, covariate=table.gmst, minima="minima" in case
    )
    factor = np.exp(-fit.mu_1 / fit.mu * fit.trend_origin) if trend == "scale" else 1
    mu0 = fit.mu * factor if trend == "scale" else fit.mu - fit.mu_1 * fit.trend_origin
    found = [mu0, fit.sigma * factor, fit.mu_1 * factor, fit.xi]
    right = reference["polished"]
    np.testing.assert_allclose(found, list(right["parameters"].values()), 1e-4)
    assert fit.nll.item() == pytest.approx(right["nll"], abs=1e-5)
    periods = fit.extremes.return_period(reference["event"], at=["1999", "1900"])
    expected = right["return_period"], right["counterfactual_return_period"]
    np.testing.assert_allclose(periods, expected, 1e-3)


@pytest.mark.parametrize("minima", [False, True])
def test_a_scale_trend_in_two_covariates_with_gaps(minima):
    rain = (200 - RAIN if minima else RAIN).where(RAIN.year % 9 > 0)
    fit = rain.extremes.fit(trend="scale", covariate=BOTH, minima=minima)
    seen = rain.notnull().values
    t = np.array([(one - one.mean()).values[seen] for one in (WARM, NINO)])
    assert_is_maximum(
        fit,
        ["mu", "sigma", "xi", "mu_1_warm", "mu_1_nino"],
        lambda p: scale_nll(rain.values[seen], t, *p[:3], p[3:], -1 if minima else 1),
    )


@pytest.mark.parametrize(
    ("options", "xi"), [({"dist": "gumbel", "power": 1.5}, 0), ({"shape": 0.2}, 0.2)]
)
def test_a_scale_trend_in_time_with_a_power_or_a_shape(options, xi):
    fit, x = RAIN.extremes.fit(trend="scale", **options), RAIN.values ** options.get("power", 1)
    t = YEARS - YEARS.mean()
    assert_is_maximum(fit, ["mu", "sigma", "mu_1"], lambda p: scale_nll(x, t, *p[:2], xi, p[2]))


def test_two_covariates_in_location_and_scale():
    fit = RAIN.extremes.fit("gumbel", trend={"mu": 1, "sigma": 1}, covariate=BOTH)
    t = np.array([(one - one.mean()).values for one in (WARM, NINO)])
    names = ["mu", "sigma", "mu_1_warm", "mu_1_nino", "sigma_1_warm", "sigma_1_nino"]
    assert_is_maximum(
        fit, names, lambda p: gev_nll(RAIN.values, p[0] + p[2:4] @ t, p[1] + p[4:] @ t, 0)
    )


def daily_wind():
    time = pd.date_range("1981", "2020-12-31")
    warm = WARM.sel(year=time.year).values
    values = np.random.default_rng(1).weibull(2, time.size) * 8 * np.exp(0.1 * warm)
    return xr.DataArray(values, {"time": time}, name="wind")


def test_a_scale_trend_in_peaks_is_a_poisson_process():
    fit = daily_wind().extremes.fit("gpd", threshold=18, trend="scale", covariate=WARM)
    x, at = fit.value.values, WARM.sel(year=fit.time.dt.year).values - fit.trend_origin.item()
    yearly = WARM.values[40:] - fit.trend_origin.item()

    def nll(p):
        mu, sigma, xi, slope = p
        factor, of_years = np.exp(slope * at / mu), np.exp(slope * yearly / mu)
        y, at_threshold = 1 + xi * (x / factor - mu) / sigma, 1 + xi * (18 / of_years - mu) / sigma
        expected = np.sum(at_threshold ** (-1 / xi)) * fit.years.item() / 40
        return expected + np.sum(np.log(sigma * factor) + (1 + 1 / xi) * np.log(y))

    assert_is_maximum(fit, ["mu", "sigma", "xi", "mu_1"], nll)
    bounds = fit.extremes.return_level(50, ci=0.9, at="2020")
    assert bounds[1] < bounds[0] < bounds[2]
    steady = daily_wind().extremes.fit("gpd", threshold=18)
    assert fit.extremes.likelihood_ratio(steady).pvalue < 0.05


def test_sectors_have_a_trend_each():
    wind = daily_wind()
    direction = xr.DataArray(180.0 * (np.arange(wind.size) % 2), wind.coords)
    options = {"trend": "scale", "covariate": BOTH, "dist": "gumbel", "at": "2000", "ci": 0.9}
    levels = wind.extremes.return_level(50, direction=direction, sectors=2, **options)
    alone = wind.where(direction == 0, 0).extremes.return_level(50, **options)
    np.testing.assert_allclose(levels.sel(sector=0), alone, 1e-6)


def test_profiles_of_a_scale_trend_reach_the_cutoff():
    fit, x = RAIN.extremes.fit(trend="scale", covariate=WARM), RAIN.values
    mu, sigma, xi, slope = (fit[name].item() for name in ("mu", "sigma", "xi", "mu_1"))
    cutoff, t = fit.nll.item() + stats.chi2.ppf(0.9, 1) / 2, WARM.values - fit.trend_origin.item()
    for held in fit.extremes.parameter_intervals(0.9).mu_1.values[1:]:
        least = polish(lambda p, held=held: scale_nll(x, t, *p, held), [mu, sigma, xi]).fun
        assert least == pytest.approx(cutoff, abs=1e-3)

    def at_level(level, p):
        there = level - p[0] * stats.genextreme.isf(1 / 50, -p[1])
        return scale_nll(x, WARM.values - 1.5, there, p[0], p[1], p[2] * there)

    for level in fit.extremes.return_level(50, ci=0.9, at=1.5).values[1:]:
        start = [sigma * level / 90, xi, slope / mu]
        least = polish(lambda p, level=level: at_level(level, p), start).fun
        assert least == pytest.approx(cutoff, abs=1e-3)


@pytest.mark.parametrize("trend", ["scale", {"mu": 2, "sigma": 1}])
@pytest.mark.parametrize("minima", [False, True])
def test_the_likelihood_across_climates_is_that_of_its_curves(trend, minima):
    rain = 200 - RAIN if minima else RAIN
    fit = Fitted.of(rain.extremes.fit(trend=trend, covariate=BOTH, minima=minima))
    arrays = {role: one.values[None] for role, one in fit.kind.interval_inputs(fit).items()}
    likelihood = fit.kind.climate_likelihood(Batch(fit.settings, arrays))
    size = likelihood.theta.shape[1]
    steps = np.vstack([np.zeros(size), 1e-5 * np.eye(size), -1e-5 * np.eye(size)])
    theta, cells = likelihood.theta + 0.02 + steps, np.zeros(len(steps), int)
    value, gradient, hessian = likelihood.slopes(theta, cells)
    np.testing.assert_allclose((value[1:-size] - value[-size:]) / 2e-5, gradient[0], 1e-5, 1e-5)
    np.testing.assert_allclose(
        (gradient[1:-size] - gradient[-size:]) / 2e-5, hessian[0], 1e-5, 1e-5
    )
    curve = likelihood.curve(theta[:1], np.stack([WARM, NINO], axis=1)[None], ALL)
    x = fit.settings.sign * rain.values
    rise = gev_nll(x, curve.location[0], curve.scale[0], curve.shape[0, 0]) - fit.dataset.nll
    assert value[0] - likelihood.slopes(likelihood.theta, ALL).value[0] == pytest.approx(
        rise.item()
    )


@settings(max_examples=5)
@given(st.floats(1e-3, 1e3), st.floats(0.01, 100), st.floats(-300, 300))
def test_units_and_baselines_do_not_matter(unit, stretch, baseline):
    options = {"trend": "scale", "ci": 0.9, "at": "2020"}
    level = (unit * RAIN).extremes.return_level(50, covariate=stretch * WARM + baseline, **options)
    plain = RAIN.extremes.return_level(50, covariate=WARM, **options)
    np.testing.assert_allclose(level / unit, plain, 1e-5)


@pytest.mark.parametrize("shift", [-30, -100])
def test_a_scale_trend_needs_a_true_zero(shift):
    with pytest.warns(xe.FitWarning, match="clear of zero"):
        fit = (GAUGES + shift * (GAUGES.station == 5)).extremes.fit(trend="scale")
    assert fit.status.values.tolist() == [0, status.NO_TRUE_ZERO, 0]
    assert fit.mu_1.isnull().values.tolist() == [False, True, False]


def test_kelvin_has_a_true_zero():
    assert (RAIN + 273).assign_attrs(units="K").extremes.fit(trend="scale").status == 0


@pytest.mark.parametrize("trend", ["scale", "linear"])
def test_covariates_by_cell_mix_with_shared_and_lazy_ones(trend, no_compute):
    mixed = xr.Dataset({"local": LOCAL.isel(station=[2, 0, 1]), "nino": NINO})
    options = {"trend": trend, "ci": 0.9, "at": {"year": [1950, 2020]}}
    levels = GAUGES.extremes.return_level(50, covariate=mixed, **options)
    alone = GAUGES[1].extremes.return_level(50, covariate=mixed.sel(station=5), **options)
    np.testing.assert_allclose(levels.sel(station=5), alone, 1e-9)
    with no_compute():
        lazy = GAUGES.extremes.return_level(50, covariate=mixed.chunk(station=2), **options)
    xr.testing.assert_allclose(lazy.compute(), levels)


@pytest.mark.parametrize("constant", [0, 0.1, 288.3])
def test_a_covariate_that_is_constant_in_a_cell_gives_a_status(constant):
    with pytest.warns(xe.FitWarning, match="constant"):
        fit = GAUGES.extremes.fit(
            trend="linear", covariate=LOCAL.where(LOCAL.station != 5, constant)
        )
    assert fit.status.values.tolist() == [0, status.FLAT_COVARIATE, 0]
    assert fit.extremes.return_level(50, ci=0.9, at=1).notnull().sum() == 6


def test_a_step_may_be_true_and_false():
    fit = (RAIN + 20 * (RAIN.year > 1980)).extremes.fit(trend="linear", covariate=RAIN.year > 1980)
    plain = RAIN.extremes.fit(trend="linear", covariate=1.0 * (RAIN.year > 1980))
    assert fit.mu_1.item() == pytest.approx(plain.mu_1.item() + 20)


def test_collinear_covariates_give_a_status():
    copies = {"warm": WARM, "nino": NINO, "sum": (WARM + NINO + 273).astype("f4")}
    with pytest.warns(xe.FitWarning, match="follows from the others"):
        assert RAIN.extremes.fit(trend="linear", covariate=copies).status == status.FLAT_COVARIATE


@pytest.mark.parametrize("lazy", [False, True])
def test_missing_years_are_named(lazy):
    short = xr.merge([WARM, NINO[5:]], join="outer")
    rain = RAIN.chunk() if lazy else RAIN
    with pytest.warns(xe.FitWarning) as said:
        rain.extremes.fit(trend="linear", covariate=short).compute()
    assert any("'nino' has no value for 1941 to 1945" in str(one.message) for one in said)
    with pytest.warns(xe.FitWarning, match="1941 to 1945"):
        RAIN.extremes.trend_test(short)
    assert RAIN.where(RAIN.year > 1945).extremes.fit(trend="linear", covariate=short).status == 0


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_each_covariate_has_its_own_time_axis(calendar):
    months = xr.date_range("1941", "2020-12", freq="MS", calendar=calendar)
    monthly = xr.DataArray(NINO.values.repeat(12), {"time": months})
    fit = RAIN.extremes.fit(trend="linear", covariate=xr.Dataset({"warm": WARM, "nino": monthly}))
    xr.testing.assert_allclose(fit, RAIN.extremes.fit(trend="linear", covariate=BOTH))


def test_a_yearly_covariate_keeps_its_years_among_monthly_ones():
    months = xr.date_range("1941", "2020-12", freq="MS")
    apart = {
        "warm": xr.DataArray(WARM.values, {"time": months[::12]}),
        "nino": xr.DataArray(NINO.values.repeat(12), {"time": months}),
    }
    options = {"trend": "linear", "months": [6, 7, 8]}
    merged = xr.merge([one.rename(name) for name, one in apart.items()], join="outer")
    fit = daily_wind().extremes.fit(covariate=merged, **options)
    np.testing.assert_allclose(fit.trend_at_warm, WARM[40:])


def test_nested_trends_are_compared():
    small, large = (RAIN.extremes.fit(trend="scale", covariate=one) for one in (WARM, BOTH))
    test = small.extremes.likelihood_ratio(large)
    assert test.pvalue.item() == pytest.approx(stats.chi2.sf(2 * (small.nll - large.nll), 1))
    assert large.extremes.aic().item() == pytest.approx(2 * large.nll.item() + 10)
    deviance = 2 * (RAIN.extremes.fit().nll - large.nll).item()
    found = RAIN.extremes.trend_test(BOTH, terms="scale").pvalue.item()
    assert found == pytest.approx(stats.chi2.sf(deviance, 2))
    for trend, covariate in [("linear", BOTH), ("scale", BOTH.assign(warm=WARM**2))]:
        other = RAIN.extremes.fit(trend=trend, covariate=covariate)
        with pytest.raises(ValueError, match="special case"):
            small.extremes.likelihood_ratio(other)


def test_a_fit_survives_saving_masking_and_joining(tmp_path):
    fit = GAUGES.extremes.fit(trend="scale", covariate={"local": LOCAL, "nino": NINO})
    fit.to_netcdf(tmp_path / "fit.nc")

    def levels(one):
        return one.extremes.return_level(50, ci=0.9, at="1999")

    with xr.open_dataset(tmp_path / "fit.nc", chunks={}) as reopened:
        xr.testing.assert_allclose(levels(reopened).compute(), levels(fit))
    np.testing.assert_allclose(levels(fit.where(fit.station > 4))[:, 1:], levels(fit)[:, 1:])
    joined = xr.concat([fit.isel(station=i) for i in range(3)], "station", data_vars="all")
    np.testing.assert_allclose(levels(joined), levels(fit))
    errors = fit.extremes.standard_errors()
    assert list(errors) == ["mu", "sigma", "xi", "mu_1_local", "mu_1_nino"]
