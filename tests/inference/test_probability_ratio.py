import itertools
import json

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from change_builders import (
    BOTH,
    CUTOFF,
    SHIFT,
    WARMING,
    T,
    daily,
    height,
    least,
    maxima,
    nll,
    shifted,
    yearly,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import genextreme

import xr_extremes as xe
from studies import change as study
from xr_extremes.warning import LevelWarning

NAMES = ["ratio", "change", "relative_change", "return_period", "reference_return_period"]
IN_R = [
    "probability_ratio",
    "intensity_change",
    "intensity_change_percent",
    "return_period",
    "counterfactual_return_period",
]


def attribute(fit, level, ci=0.95, at=1, reference=0):
    return fit.extremes.probability_ratio(level, at=at, reference=reference, ci=ci)


@pytest.mark.parametrize(
    "name", ["txx_shift", "txx_shift_record", "rx1day_fixed_dispersion", "tnn_shift_minima"]
)
def test_fort_collins_matches_rwwa(shared, name):
    cases = json.loads((shared / "reference/regions-and-change/attribution_rwwa.json").read_text())
    table, case = pd.read_csv(shared / "data/series/fort_collins_annual.csv"), cases[name]
    fit = yearly(table[case["column"]].values, first=1900).extremes.fit(
        trend=SHIFT if case["type"] == "shift" else "scale",
        covariate=yearly(table.gmst.values, "gmst", 1900),
        minima="minima" in name,
    )
    by_value = attribute(
        fit, case["event"], at=cases["gmst_factual"], reference=cases["gmst_counterfactual"]
    )
    by_year = attribute(fit, case["event"], at="1999", reference="1900")
    for ours, theirs in zip(NAMES, IN_R, strict=True):
        estimate, lower, upper = by_value[ours].values
        assert estimate == pytest.approx(case["polished"][theirs], rel=1e-3)
        assert lower < estimate < upper
        np.testing.assert_allclose(by_year[ours], by_value[ours], 1e-4)


def deviance_at_ratio(record, fit, level, ratio, scales=False):
    """With the chance at 1, the spread and the shape free, and the chance at 0 tied to them."""

    def held(free):
        chance, spread, xi = np.exp(free[0]), np.exp(free[1]), free[2]
        if max(chance, chance / ratio) >= 1:
            return 1e9
        now, then = height(chance, xi), height(chance / ratio, xi)
        if scales:
            mu = level / (1 + spread * then) * ((1 + spread * then) / (1 + spread * now)) ** T
            return nll(record.values, mu, spread * mu, xi)
        return nll(record.values, level - spread * (then + (now - then) * T), spread, xi)

    spread = np.log(fit.sigma / fit.mu if scales else fit.sigma).item()
    starts = itertools.product(np.arange(-12, 0.0), [spread], fit.xi.item() + np.array([0, 0.1]))
    return 2 * (least(held, list(starts)) - fit.nll.item())


@pytest.mark.parametrize(("shape", "rise", "level"), [(-0.2, 1, 32), (0.2, 1, 38), (0.1, 0, 34)])
def test_bounds_of_the_ratio_lie_on_the_cutoff(shape, rise, level):
    record = maxima(shape, rise)
    fit = shifted(record)
    for bound in attribute(fit, level).ratio.values[1:]:
        assert deviance_at_ratio(record, fit, level, bound) == pytest.approx(CUTOFF, abs=2e-3)


def test_bounds_of_a_scale_trend_lie_on_the_cutoff():
    record = (maxima(0.15, 0).drop_attrs() - 27) * np.exp(0.3 * T)
    fit = record.extremes.fit(trend="scale", covariate=WARMING)
    for bound in attribute(fit, 10).ratio.values[1:]:
        assert deviance_at_ratio(record, fit, 10, bound, True) == pytest.approx(CUTOFF, abs=2e-3)


def test_the_change_of_a_shift_has_the_bounds_of_its_slope():
    fit = shifted(maxima())
    found = attribute(fit, 33)
    slope = fit.extremes.parameter_intervals(interval="profile").mu_1.values
    np.testing.assert_allclose(found.change, slope, 1e-4)
    np.testing.assert_allclose(found.relative_change, 100 * slope / (33 - slope), 1e-4)


def test_a_percentage_of_a_level_that_may_be_zero_has_no_upper_bound():
    found = attribute(shifted(maxima() - 30), 2.6)
    assert found.change[0] < 2.6 < found.change[2]
    assert 0 < found.relative_change[1] < found.relative_change[0] < found.relative_change[2]
    assert np.isposinf(found.relative_change[2])


def end_point(fit, at):
    return (fit.mu + fit.mu_1 * (at - fit.trend_origin) - fit.sigma / fit.xi).item()


def test_an_infinite_ratio_keeps_a_finite_lower_bound():
    record = maxima(-0.25)
    fit = shifted(record)
    level = end_point(fit, 0) + 0.1
    with pytest.warns(LevelWarning, match="1 of 1 results.*infinite.*lower bound"):
        found = attribute(fit, level)
    estimate, lower, upper = found.ratio.values
    assert estimate == upper == np.inf
    assert deviance_at_ratio(record, fit, level, lower) == pytest.approx(CUTOFF, abs=2e-3)
    assert np.isfinite(found.reference_return_period[1])
    assert found.change[0] == pytest.approx(fit.mu_1.item())

    with pytest.warns(LevelWarning, match="is 0.*upper bound"):
        turned = attribute(fit, level, at=0, reference=1)
    np.testing.assert_allclose(turned.ratio, [0, 0, 1 / lower], 1e-3)


def test_beyond_both_end_points_the_data_still_give_bounds():
    record = maxima(-0.25)
    fit = shifted(record)
    level = end_point(fit, 1) + 0.1
    with pytest.warns(LevelWarning, match="both climates"):
        estimate, lower, upper = attribute(fit, level).ratio.values
    assert np.isnan(estimate)
    assert upper == np.inf
    assert deviance_at_ratio(record, fit, level, lower) == pytest.approx(CUTOFF, abs=2e-3)


def test_the_lower_bound_is_finite_where_every_finite_ratio_is_rejected():
    fit = shifted(maxima(-0.4, 10))
    with pytest.warns(LevelWarning, match="infinite"):
        found = attribute(fit, [*np.linspace(31, 40, 19)])
    lower = found.ratio.sel(bound="lower").values
    assert (np.diff(lower) >= 0).all()
    assert lower[0] < lower[-1] == 1e6


@pytest.mark.parametrize("trend", [SHIFT, BOTH, "scale"])
def test_periods_agree_with_return_period(trend):
    fit = maxima(0.1, 1, cells=5).drop_attrs().extremes.fit(trend=trend, covariate=WARMING)
    found = attribute(fit, 32.5)
    for name, at in {"return_period": 1, "reference_return_period": 0}.items():
        np.testing.assert_allclose(
            found[name], fit.extremes.return_period(32.5, at=at, ci=0.95), 5e-3
        )


def test_peaks_compare_annual_chances_and_give_mean_times():
    fit = daily().extremes.fit("gpd", rate=4, trend=SHIFT)
    found = attribute(fit, 24, at=2020, reference=1981)
    now, then = (fit.extremes.return_period(24, at=at, ci=0.95) for at in (2020, 1981))
    np.testing.assert_allclose(found.return_period, now, 5e-3)
    np.testing.assert_allclose(found.reference_return_period, then, 5e-3)
    assert found.ratio[0] == pytest.approx((np.expm1(-1 / now[0]) / np.expm1(-1 / then[0])).item())


def test_minima_mirror_maxima():
    record = maxima(rise=1)
    high, low = attribute(shifted(record), 32), attribute(shifted(-record, minima=True), -32)
    np.testing.assert_allclose(low.change, -high.change[[0, 2, 1]], 1e-4)
    xr.testing.assert_allclose(*(x.drop_vars(["change", "return_level"]) for x in (low, high)))


def test_a_power_is_undone_in_the_change():
    record = maxima(rise=1)
    found, squared = attribute(shifted(record, power=2), 32), attribute(shifted(record**2), 32**2)
    np.testing.assert_allclose(found.ratio, squared.ratio, 1e-4)
    np.testing.assert_allclose(found.change, 32 - np.sqrt(32**2 - squared.change), 1e-4)


def test_each_sector_has_its_own_ratio():
    wind = daily()
    direction = wind.copy(data=np.random.default_rng(1).uniform(0, 360, wind.size))
    fit = wind.extremes.fit("gumbel", direction=direction.drop_attrs(), sectors=4, trend=SHIFT)
    found = attribute(fit, 24, at=2020, reference=1981)
    assert found.ratio.dims == ("bound", "sector")
    alone = attribute(fit.isel(sector=2), 24, at=2020, reference=1981)
    xr.testing.assert_allclose(found.isel(sector=2), alone)


def test_a_map_of_levels_in_any_form():
    record = maxima(0.1, 1, cells=3).assign_coords(cell=list("abc"))
    fit, event = shifted(record), record.isel(time=-1)
    found = attribute(fit, event)
    for cell in "abc":
        alone = attribute(fit.sel(cell=cell), event.sel(cell=cell).item())
        np.testing.assert_allclose(found.ratio.sel(cell=cell), alone.ratio, 1e-6)
    kelvin = (event + 273.15).assign_attrs(units="K")
    for same in (fit.value.isel(block=-1), event[::-1], event.to_dataset(), kelvin):
        np.testing.assert_allclose(attribute(fit, same).ratio, found.ratio, 1e-5)
    every_year = attribute(fit, fit.value, None)
    np.testing.assert_allclose(every_year.ratio.isel(level_block=-1), found.ratio[0])


def test_return_levels_serve_as_levels():
    fit = shifted(maxima(0.1, 1))
    found = attribute(fit, fit.extremes.return_level([10, 100], at=0), None)
    np.testing.assert_allclose(found.reference_return_period, found.level_return_period)


def test_lists_of_climates_and_equal_climates():
    found = attribute(shifted(maxima(0.1, 1)), [32, 33], at=[0, 0.5, 1])
    assert found.ratio.sizes == {"bound": 3, "at": 3, "return_level": 2}
    np.testing.assert_allclose(found.ratio.sel(at=0), 1)
    np.testing.assert_allclose(found.change.sel(at=0), 0, atol=1e-9)


def test_masked_cells_and_missing_levels_stay_quiet():
    record = maxima(0.1, 1, cells=3)
    record[:, 0] = np.nan
    found = attribute(shifted(record), xr.DataArray([33, np.nan, 33], dims="cell")).to_array()
    assert found.isel(cell=[0, 1]).isnull().all()
    assert found.isel(cell=2).notnull().all()
    assert attribute(shifted(record).isel(cell=0), 33).to_array().isnull().all()


def test_dask_is_lazy_and_equal_and_warns():
    record = maxima(-0.25, cells=4)
    fit, event = shifted(record.chunk(cell=2)), record.chunk(cell=2).max("time")
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("computed early")):
        lazy = attribute(fit, event)
    with pytest.warns(LevelWarning, match="infinite"):
        eager = attribute(shifted(record), record.max("time"))
    with pytest.warns(LevelWarning, match="infinite"):
        xr.testing.assert_allclose(lazy.compute(), eager)


def test_a_tree_and_a_saved_result(tmp_path):
    fits = {"a": shifted(maxima(0.1, 1)), "b": shifted(maxima(0.1, 1, seed=2))}
    found = attribute(xr.DataTree.from_dict(fits), 33)["b"].to_dataset()
    xr.testing.assert_identical(found, attribute(fits["b"], 33))
    found.to_netcdf(tmp_path / "ratio.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "ratio.nc"), found)
    assert (found.ratio.long_name, found.ratio.units) == ("probability ratio", "1")
    assert (found.return_period.units, found.change.units) == ("year", "degC")


def test_a_variable_called_return_period_is_exported(tmp_path):
    record = maxima(0.1, 1, cells=3).assign_coords(
        lon=("cell", [4.0, 5, 6]), lat=("cell", [52.0] * 3)
    )
    found = attribute(shifted(record), record.isel(time=-1))
    table = found.extremes.to_geodataframe()
    np.testing.assert_allclose(table.return_period_upper, found.return_period.sel(bound="upper"))


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.floats(-2, 2), st.floats(0.05, 0.9))
def test_estimates_match_scipy_and_intervals_nest(seed, rise, chance):
    fit = shifted(maxima(0.1, rise, seed), shape=0.1)
    now, then = (
        genextreme(-0.1, (fit.mu + fit.mu_1 * (t - fit.trend_origin)).item(), fit.sigma.item())
        for t in (1, 0)
    )
    level = now.isf(chance)
    narrow, wide = (attribute(fit, level, ci).to_array() for ci in (0.5, 0.99))
    assert wide.sel(variable="ratio")[0] == pytest.approx(chance / then.sf(level))
    order = np.stack([wide[:, 1], narrow[:, 1], wide[:, 0], narrow[:, 2], wide[:, 2]])
    assert (np.diff(order, axis=0) >= 0).all()


@pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning")
def test_coverage_where_the_ratio_is_huge():
    found = study.coverage(study.CASES["shift, bounded, huge ratio"], 70, 800, 5)
    assert all(0.9 < found[name] < 0.98 for name in ("ratio", "change", "design"))


def test_a_fit_from_parameters_has_no_ratio():
    with pytest.raises(ValueError, match="has no trend"):
        attribute(xe.from_parameters("gumbel", mu=20, sigma=2), 30)
