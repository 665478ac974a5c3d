"""Whole maps of ratios and design life levels, and selections from them."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import false_discovery_control, genextreme, norm

from xr_extremes.inference.regional.borrowing import beyond_chance

YEARS = np.arange(1965, 2025)
WARMING = xr.DataArray(np.linspace(0, 1, YEARS.size), {"year": YEARS}, name="warming")
CLIMATES = {"at": 1.0, "reference": 0.0, "ci": 0.95}


def record(side, xi, seed=0):
    place = {name: (name, 25.0 * np.arange(side), {"units": "km"}) for name in "yx"}
    values = genextreme.rvs(-xi, 30, 2, (YEARS.size, side, side), random_state=seed)
    return (xr.DataArray(values, {"year": YEARS} | place) + 2 * WARMING).rename("value")


def shared(values, **options):
    return values.extremes.fit(trend="linear", covariate=WARMING, regional=True, **options)


@pytest.mark.parametrize("real", [0, 1, 30])
def test_sites_beyond_chance_are_those_of_benjamini_and_hochberg(real):
    apart = np.abs(np.random.default_rng(real).normal(size=300) + 4.5 * (np.arange(300) < real))
    expected = false_discovery_control(2 * norm.sf(apart)) <= 0.1
    np.testing.assert_array_equal(beyond_chance(apart, 0.1), expected)
    assert beyond_chance(apart, 1.0).all()


def test_chance_leaves_no_spots_in_the_error_of_a_uniform_trend():
    error = shared(record(24, -0.15)).mu_1_error
    assert error.max() < 2 * error.median()


def test_a_lone_cell_with_another_trend_keeps_it_within_its_interval():
    values = record(12, -0.15)
    values[:, 5, 5] += 4 * WARMING
    change = shared(values).extremes.probability_ratio(33, **CLIMATES).change.isel(y=5, x=5)
    assert change.sel(bound="lower") < 6 < change.sel(bound="upper")


@pytest.mark.parametrize("minima", [False, True])
def test_a_design_life_of_one_year_has_the_bounds_of_the_return_level(minima):
    fit = shared((-1 if minima else 1) * record(3, 0.2), minima=minima)
    design = fit.extremes.design_life_level(2024, 2024, 0.01, ci=0.95)
    level = fit.extremes.return_level(100, at="2024", ci=0.95)
    np.testing.assert_allclose(design, level.transpose(*design.dims), rtol=0.01)


def test_the_shortest_period_of_an_event_agrees_with_the_highest_level():
    fit = shared(record(3, 0.2))
    highest = fit.extremes.return_level(100, at=1.0, ci=0.95).sel(bound="upper", drop=True)
    period = fit.extremes.probability_ratio(highest, **CLIMATES).return_period
    np.testing.assert_allclose(period.sel(bound="lower"), 100, rtol=0.05)


@pytest.mark.parametrize("selection", [{"y": 1}, {"y": 1, "x": 2}])
def test_a_selected_fit_takes_its_own_part_of_the_event(selection):
    values = record(3, 0.1)
    fit, event = shared(values), values.max("year")
    whole = fit.extremes.probability_ratio(event, **CLIMATES)
    part = fit.isel(selection).extremes.probability_ratio(event, **CLIMATES)
    xr.testing.assert_allclose(part, whole.isel(selection))


def test_a_selected_fit_refuses_an_event_that_lacks_its_place():
    values = record(3, 0.1)
    elsewhere = values.max("year").isel(y=[0, 2])
    with pytest.raises(ValueError, match="other 'y' coordinates"):
        shared(values).isel(y=1).extremes.probability_ratio(elsewhere, **CLIMATES)


def test_a_level_of_zero_has_a_relative_change_with_bounds():
    fit = (33 - record(1, 0.0).squeeze()).extremes.fit(
        trend="linear", covariate=WARMING, minima=True
    )
    found = fit.extremes.probability_ratio(0, at=0.6, reference=0.5, ci=0.9999999)
    assert found.change.sel(bound="lower") < 0 < found.change.sel(bound="upper")
    np.testing.assert_allclose(found.relative_change, -100)
