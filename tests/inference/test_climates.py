"""The ways to ask for a climate with at=."""

import datetime
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import xr_extremes as xe

RNG = np.random.default_rng(5)
YEARS = np.arange(1951, 2001)
GIVEN = np.arange(1900, 2101)
WARM = xr.DataArray(
    np.interp(GIVEN, [1951, 2000, 2100], [-0.2, 0.5, 1.5]), {"year": GIVEN}, name="gmst"
)
NINO = xr.DataArray(RNG.normal(size=70), {"year": np.arange(1951, 2021)}, name="nino")
HEAT = xr.DataArray(RNG.gumbel(30, 1, (6, 50)), {"station": np.arange(6), "year": YEARS})
HEAT = (HEAT + RNG.gumbel(size=50) + 2 * WARM).rename("heat")
HEAT = HEAT.assign_coords(
    lon=("station", 4 + RNG.uniform(size=6)), lat=("station", 52 + RNG.uniform(size=6))
)


@pytest.fixture(scope="module")
def fit():
    return HEAT.extremes.fit("gumbel", trend="linear", covariate=WARM)


@pytest.fixture(scope="module")
def two():
    return HEAT.extremes.fit("gumbel", trend="linear", covariate={"gmst": WARM, "nino": NINO})


@pytest.fixture(scope="module")
def in_time():
    return HEAT.extremes.fit("gumbel", trend="linear")


def level(fit, at):
    return fit.extremes.return_level(50, at=at)


def by_hand(fit, value):
    return fit.mu + fit.mu_1 * (value - fit.trend_origin) + fit.sigma * stats.gumbel_r.isf(0.02)


@pytest.mark.parametrize(
    "at",
    [
        "2023",
        "2023-07-14",
        {"year": 2023},
        np.datetime64("2023"),
        pd.Timestamp("2023-12-31 23:00"),
        datetime.date(2023, 1, 1),
        xr.date_range("2023-02-30", periods=1, calendar="360_day")[0],
        xr.Dataset({"year": 2023}),
        {"gmst": 0.73},
        WARM.sel(year=2023),
    ],
)
def test_a_year_beyond_the_record_is_looked_up(fit, at):
    np.testing.assert_allclose(level(fit, at), by_hand(fit, 0.73))


def test_years_label_the_result(fit):
    found = level(fit, {"year": [1900, 2050]})
    assert found["at"].values.tolist() == [1900, 2050]
    np.testing.assert_allclose(found.at_gmst.isel(station=0), [-0.2, 1.0])
    np.testing.assert_allclose(found.sel(at=2050), by_hand(fit, 1.0))


@pytest.mark.parametrize("at", [2023, [0.3, 2023], 288.0, {"gmst": 2023}, -20])
def test_a_year_or_another_unit_is_refused(fit, at, no_compute):
    for one in (fit, fit.chunk()):
        with no_compute(), pytest.raises(ValueError, match=r"-0.2 to 0.5.*at='2023'"):
            level(one, at)


def test_a_year_is_refused_for_a_concentration_unless_it_is_named():
    fit = HEAT.extremes.fit("gumbel", trend="linear", covariate=(340 + 200 * WARM).rename("co2"))
    with pytest.raises(ValueError, match="by year"):
        level(fit, 2023)
    with pytest.warns(xe.LevelWarning, match="extrapolates"):
        np.testing.assert_allclose(level(fit, {"co2": 2023}), by_hand(fit, 2023))


def test_warming_levels_are_answered(fit):
    np.testing.assert_allclose(level(fit, 1.5), by_hand(fit, 1.5))
    with pytest.warns(xe.LevelWarning, match="extrapolates"):
        np.testing.assert_allclose(level(fit, 3), by_hand(fit, 3))


def test_a_lazy_covariate_is_checked_when_it_is_computed(no_compute):
    with no_compute():
        fit = HEAT.extremes.fit("gumbel", trend="linear", covariate=WARM.chunk())
        found = level(fit, 2023)
    with pytest.raises(ValueError, match="fitted range"):
        found.variable.compute()


def test_a_trend_in_time_takes_years(in_time):
    for at, year in [
        (2100, 2100),
        ("2050", 2050.5),
        ({"year": 1850}, 1850.5),
        ("2001-01-01", 2001),
    ]:
        np.testing.assert_allclose(level(in_time, at), by_hand(in_time, year))
    for at in (1.5, 50, 20500):
        with pytest.raises(ValueError, match="1951 to 2000"):
            level(in_time, at)


def test_a_date_belongs_to_its_winter():
    time = pd.date_range("1950-12", "2000-02", freq="MS")
    monthly = xr.DataArray(np.arange(time.size) / 100, {"time": time}, name="index")
    record = monthly + RNG.gumbel(size=time.size)
    fit = record.extremes.fit("gumbel", trend="linear", covariate=monthly, months=[12, 1, 2])
    winter = monthly.sel(time=slice("1980-12", "1981-02")).mean().item()
    np.testing.assert_allclose(level(fit, ["1980", "1980-12-24", "1981-02"]).at_index, winter)


def test_climates_by_cell(fit, no_compute):
    values = xr.DataArray([0, 0.1, np.nan, 0.3, 0.4, 0.5], HEAT.station.coords)
    np.testing.assert_allclose(level(fit, values[::-1]), by_hand(fit, values))
    with no_compute():
        lazy = level(fit, values.chunk(station=2))
    np.testing.assert_allclose(lazy, by_hand(fit, values))
    scenarios = xr.concat([values, 2 * values], "scenario")
    np.testing.assert_allclose(level(fit, scenarios).isel(at=1), by_hand(fit, 2 * values))
    years = 1990 + HEAT.station
    np.testing.assert_allclose(level(fit, {"year": years}), by_hand(fit, WARM.sel(year=years)))


def test_several_covariates_go_by_name(two):
    right = two.mu + two.sigma * stats.gumbel_r.isf(0.02) - two.mu_1_nino * two.trend_origin_nino
    right += two.mu_1_gmst * (0.5 - two.trend_origin_gmst)
    for at in ({"gmst": 0.5, "nino": 0}, xr.Dataset({"nino": 0, "gmst": 0.5})):
        np.testing.assert_allclose(level(two, at), right)
    np.testing.assert_allclose(level(two, {"year": 2000, "nino": [1, 0]}).isel(at=1), right)
    np.testing.assert_allclose(level(two, {"year": [2000, 2050], "nino": 0}).sel(at=2000), right)
    np.testing.assert_allclose(two.extremes.return_period(right, at={"gmst": 0.5, "nino": 0}), 50)
    with pytest.raises(ValueError, match="'nino' has no value for 2050.*1951 to 2020"):
        level(two, "2050")


@pytest.mark.parametrize("at", [0.5, {"gmst": 0.5}, {"gmst": 0, "nino": 0, "nao": 0}, {}])
def test_no_covariate_is_left_out_or_ignored(two, at):
    with pytest.raises(ValueError, match="a value for each"):
        level(two, at)


@pytest.mark.parametrize(
    "options",
    [
        {"trend": "scale", "covariate": WARM, "at": 2023},
        {"trend": "linear", "covariate": WARM, "at": "today"},
        {"trend": "linear", "covariate": WARM, "at": {"temperature": 1}},
        {"trend": "linear", "covariate": WARM, "at": np.nan},
        {"trend": "linear", "at": 1.5},
        {"trend": "linear"},
        {"at": 2000},
    ],
)
def test_a_bad_climate_is_refused_before_sampling(options):
    with mock.patch("xr_extremes.inference.stages.fit", side_effect=AssertionError("sampled")):
        for method in (HEAT.extremes.return_level, HEAT.extremes.return_period):
            with pytest.raises(ValueError, match="at="):
                method(50, **options)


def test_a_saved_fit_of_format_1_takes_a_year():
    old = xr.load_dataset(Path(__file__).parents[1] / "fixtures/format_1_trend.nc")
    np.testing.assert_allclose(level(old, "2000"), level(old, 2000.5))


def test_the_sample_of_a_fit_leaves_the_kept_years_behind(fit, two):
    xr.testing.assert_identical(fit.extremes.fit("gumbel"), HEAT.extremes.fit("gumbel"))
    xr.testing.assert_allclose(two.extremes.fit("gumbel", trend="linear", covariate=WARM), fit)
    assert "trend_year" not in fit.extremes.mann_kendall().dims


def test_spatial_functions_take_a_year(two):
    values = {"gmst": 0.5, "nino": NINO.sel(year=2000).item()}
    known = xr.Dataset({"range": 50.0, "smooth": 1.0})
    storms = xe.spatial.simulate(known, HEAT.isel(year=0, drop=True), 50)
    steady = np.log(storms.rename(realisation="year").assign_coords(year=YEARS)).drop_attrs()
    changing = (steady + 20 * WARM + 5 * NINO).extremes.fit(
        "gumbel", trend="linear", covariate={"gmst": WARM, "nino": NINO}
    )
    model = xe.spatial.fit_max_stable(changing)
    np.testing.assert_allclose(model["range"], xe.spatial.fit_max_stable(steady)["range"], 0.3)
    a, b = (xe.spatial.simulate(model, two, 20, at=at) for at in ("2000", values))
    np.testing.assert_allclose(a, b)
    a, b = (xe.spatial.areal_return_period(model, two, level=37, at=at) for at in ("2000", values))
    xr.testing.assert_allclose(a.variable, b.variable)


def test_plots_follow_all_covariates(two):
    import matplotlib.pyplot as plt

    one = two.isel(station=0)
    line = next(x for x in one.extremes.plot.maxima(50).lines if "50-year" in x.get_label())
    np.testing.assert_allclose(line.get_ydata(), level(one, {"year": YEARS}))
    for at, label in [("1999", "at 1999"), ({"gmst": 0.5, "nino": 0}, "at gmst 0.5, nino 0")]:
        plt.close("all")
        assert label in one.extremes.plot.return_level(at=at).lines[0].get_label()
    plt.close("all")
