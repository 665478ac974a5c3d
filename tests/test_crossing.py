"""The warning of levels that cross between durations. It is an error where none is expected."""

import warnings
from itertools import combinations

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xr_extremes as xe

DURATIONS = ["1h", "2h", "3h", "6h", "24h", "48h"]
PERIODS = [2, 10, 100, 1000]


@pytest.fixture(scope="module")
def sample():
    return xe.synthetic.rain_stations(n=8, years=20).rain.extremes.block_maxima(durations=DURATIONS)


@pytest.fixture(scope="module")
def fit(sample):
    return sample.extremes.fit("gev", method="pwm")


def heard(function):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        result = function()
    return result, " ".join(
        str(one.message) for one in found if " cross between " in str(one.message)
    )


def crossings(depth):
    """Where depths break a rule, by brute force."""
    found = False
    for short, long in combinations(depth.duration.values, 2):
        a, b = (depth.sel(duration=one, drop=True) for one in (short, long))
        found = found | (b < a * 0.9999)
        if long % short == np.timedelta64(0, "s"):
            found = found | (b * 0.9999 > a * (long / short))
    return found


def finding(depth):
    found = crossings(depth)
    cells = found.any("return_period")
    first = found.return_period.where(found).min().item()
    return f"in {cells.sum().item()} of {cells.size} cells, from a period of {first:,.0f} years"


def stated(mu, sigma, hours, units, **settings):
    """A Gumbel fit by duration, with the settings that sampling would have given it."""
    durations = {"duration": pd.to_timedelta(hours, "h")}
    mu, sigma = (xr.DataArray(np.array(one, float), durations) for one in (mu, sigma))
    minima = settings.pop("minima", False)
    fit = xe.from_parameters("gumbel", mu=mu, sigma=sigma, units=units, minima=minima)
    return fit.drop_vars("settings_id").assign_attrs(settings)


@pytest.mark.parametrize("options", [{}, {"ci": 0.9, "seed": 1}])
def test_the_cells_are_counted_and_the_cure_is_named(fit, options):
    levels, text = heard(lambda: fit.extremes.return_level(PERIODS, **options))
    assert finding(levels.sel(bound="estimate") if options else levels) in text
    assert "scaling=" in text


def test_levels_in_order_and_single_durations_are_quiet(fit):
    assert not crossings(fit.extremes.return_level(2)).any()
    assert fit.sel(duration="1h").extremes.return_level(1000).notnull().all()


def test_the_order_of_the_durations_does_not_matter(fit):
    mixed = fit.isel(duration=[3, 0, 5, 1, 4, 2])
    assert (
        heard(lambda: mixed.extremes.return_level(PERIODS))[1]
        == (heard(lambda: fit.extremes.return_level(PERIODS))[1])
    )


def test_a_lazy_fit_warns_when_it_is_computed(fit):
    def refuse(*args, **kwargs):
        raise AssertionError("computed early")

    with dask.config.set(scheduler=refuse):
        lazy = fit.chunk(station=4, duration=2).extremes.return_level(PERIODS)
    levels, text = heard(lazy.compute)
    assert "in some cells" in text
    xr.testing.assert_identical(levels, heard(lambda: fit.extremes.return_level(PERIODS))[0])


@pytest.mark.parametrize(
    "make",
    [
        lambda sample: sample.extremes.fit("gev", regional=30),
        lambda sample: sample.extremes.fit("gev", regional=30).extremes.interpolate(resolution=8e4),
    ],
    ids=["regional", "interpolated"],
)
def test_fits_that_borrow(sample, make):
    levels, text = heard(lambda: make(sample).extremes.return_level([100, 1e6]))
    assert finding(levels) in text


def test_a_cell_counts_once_for_all_climates(sample):
    trend = sample.extremes.fit("gumbel", trend="linear")
    levels, text = heard(lambda: trend.extremes.return_level(2, at=[1850, 2000, 2200]))
    assert f"in {crossings(levels).any('at').sum().item()} of 8 cells" in text


@pytest.mark.parametrize(("units", "power"), [("mm", 0), ("mm/h", -1), (None, 0), (None, -1)])
def test_a_table_of_ones_own(sample, units, power):
    hours = sample.duration / np.timedelta64(1, "h")
    table = (sample.value * hours**power).round(2).drop_attrs().rename(block="year")
    table = table.assign_coords(year=table.year.dt.year).assign_attrs(
        {"units": units} if units else {}
    )
    levels, text = heard(lambda: table.extremes.return_level(PERIODS, method="pwm"))
    assert finding(levels / hours**power) in text


@pytest.mark.parametrize("units", ["mm", "m/s", "degC", "m", None])
@pytest.mark.parametrize("labels", [pd.to_timedelta([6, 12, 24], "h"), [6, 12, 24], list("abc")])
def test_another_kind_of_duration_is_left_alone(units, labels):
    noise = np.random.default_rng(0).gumbel(30, 5, (30, 3, 20))
    coords = {"year": np.arange(1990, 2020), "duration": labels, "cell": np.arange(20)}
    leads = xr.DataArray(noise, coords, list(coords), attrs={"units": units} if units else {})
    levels = leads.extremes.return_level(100, dist="gumbel")
    assert (levels.diff("duration") < 0).any()


@pytest.mark.parametrize(
    ("mu", "hours", "units", "settings", "crosses"),
    [
        ([10, 9], [1, 2], "mm", {"statistic": "sum"}, True),
        ([10, 21], [1, 2], "mm", {"statistic": "sum"}, True),
        ([10, 19], [2, 3], "mm", {"statistic": "sum"}, False),
        ([10, 11], [2, 3], "mm/h", {"statistic": "mean"}, False),
        ([10, 11], [2, 4], "mm/h", {"statistic": "mean"}, True),
        ([10, 4], [2, 4], "mm/h", {"statistic": "mean"}, True),
        ([10, 4], [2, 4], "degC", {"statistic": "mean"}, False),
        ([10, 11], [2, 4], "degC", {"statistic": "mean"}, True),
        ([-10, -4], [24, 72], "degC", {"statistic": "mean", "minima": True}, False),
        ([-10, -11], [24, 72], "degC", {"statistic": "mean", "minima": True}, True),
        ([10, 12], [24, 168], "m3/s", {"statistic": "mean", "minima": True}, False),
        ([10, 9], [24, 168], "m3/s", {"statistic": "mean", "minima": True}, True),
        ([10, 25], [24, 48], "mm", {"statistic": "sum", "minima": True}, False),
        ([10, 15], [24, 48], "mm", {"statistic": "sum", "minima": True}, True),
    ],
)
def test_each_rule(mu, hours, units, settings, crosses):
    fit = stated(mu, [0.01, 0.01], hours, units, **settings)
    assert bool(heard(lambda: fit.extremes.return_level(10))[1]) == crosses


def test_published_parameters_are_judged_by_their_units():
    fit = stated([10, 13], [4, 2], [1, 2], "mm")
    with pytest.warns(xe.LevelWarning, match="between durations, from a period of 10 years"):
        fit.extremes.return_level(PERIODS)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**31), st.booleans())
def test_the_extremes_of_a_real_series_never_cross(seed, minima):
    series = pd.Series(np.random.default_rng(seed).exponential(size=40) ** 3)
    hours = [1, 2, 3, 5, 6, 12]
    sums = [series.rolling(n).sum().agg("min" if minima else "max") for n in hours]
    fit = stated(sums, [1e-15] * 6, hours, "mm", statistic="sum", minima=minima)
    np.testing.assert_allclose(fit.extremes.return_level(10), sums, atol=1e-12)


@pytest.mark.filterwarnings("ignore::xr_extremes.RecordWarning")
def test_seven_of_the_knmi_stations_cross(shared):
    rain = xr.load_dataset(shared / "data/stations/knmi_daily.nc").precipitation
    fit = rain.extremes.fit("gev", durations=["1D", "2D", "3D", "5D", "10D"], zeros=False)
    levels, text = heard(lambda: fit.extremes.return_level(1000))
    assert (levels.diff("duration") < 0).any("duration").sum() == 7
    assert "the depth falls in 7," in text
    assert f"in {crossings(levels).sum().item()} of 12 cells, from a period of 1,000 years" in text
