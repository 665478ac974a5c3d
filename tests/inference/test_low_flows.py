"""Levels of minima that fall below zero."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xr_extremes as xe


def lows(truth, cells=200, name="flow", **attrs):
    values = truth.rvs((50, cells), random_state=np.random.default_rng(0))
    time = xr.date_range("1951", periods=50, freq="YS")
    return xr.DataArray(values, {"time": time}, ["time", "cell"], name, attrs)


@pytest.mark.parametrize("truth", [stats.lognorm(0.8, scale=8), stats.gamma(3, scale=3)])
def test_negative_flows_are_warned_of_and_the_advice_gives_the_truth(truth):
    flow = lows(truth, units="m3 s-1")
    with pytest.warns(xe.ExtremesWarning, match="negative levels.*dist='log-pearson3'"):
        flow.extremes.return_level(100, dist="gumbel", minima=True)
    levels = flow.extremes.return_level([10, 100], dist="log-pearson3", minima=True)
    assert (levels > 0).all()
    np.testing.assert_allclose(levels.median("cell"), truth.ppf([0.1, 0.01]), 0.1)


def test_the_stated_bias_on_weibull_low_flows():
    truth = stats.weibull_min(2, scale=9)
    level = lows(truth).extremes.return_level(100, dist="log-pearson3", minima=True)
    assert level.median() / truth.ppf(0.01) == pytest.approx(1.12, abs=0.02)


def test_a_lazy_fit_warns_when_computed():
    lazy = lows(stats.gamma(3)).chunk().extremes.return_level(100, dist="gumbel", minima=True)
    with pytest.warns(xe.ExtremesWarning, match="Some cells.*negative levels"):
        lazy.compute()


@pytest.mark.parametrize(
    "attrs",
    [
        {"units": "degC"},
        {"units": "°C"},
        {"units": "degrees_Celsius"},
        {"units": "cm"},
        {"name": "water_level"},
        {"standard_name": "air_temperature"},
    ],
)
def test_what_can_go_below_zero_is_quiet(attrs):
    levels = lows(stats.gamma(3), 1, **attrs).extremes.return_level(100, dist="gumbel", minima=True)
    assert levels < 0


def test_a_map_that_crosses_zero_is_quiet():
    data = lows(stats.norm(0, 2), name="x") + np.linspace(-10, 15, 200)
    levels = data.extremes.return_level(100, dist="gumbel", minima=True)
    assert ((levels < 0) & (data > 0).all("time")).any()
