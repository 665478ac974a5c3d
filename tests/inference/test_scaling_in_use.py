"""Fits across durations as users relabel, edit and pool them."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from xr_extremes.warning import LevelWarning

HOURS = np.array([1, 3, 6, 24, 48, 72])
SPANS = pd.to_timedelta(HOURS, "h")
BETWEEN = pd.to_timedelta([2, 12], "h")
LABELS = {
    "text": [f"{hours}h" for hours in HOURS],
    "minutes": ("duration", HOURS * 60, {"units": "min"}),
    "days": ("duration", HOURS / 24, {"units": "days"}),
}


def gauges(n=12):
    """Two clusters of gauges, 1,000 km apart."""
    rng = np.random.default_rng(0)
    storms = rng.gumbel(14, 4, (n, 30, 1)) * rng.lognormal(0, 0.05, (n, 30, HOURS.size))
    coords = {"station": np.arange(n), "year": np.arange(1991, 2021), "duration": SPANS}
    table = xr.DataArray(storms * HOURS**0.3, coords, name="rain", attrs={"units": "mm"})
    lon = rng.uniform(0, 0.5, n) + 15 * (np.arange(n) >= n // 2)
    return table.assign_coords(lon=("station", lon), lat=("station", rng.uniform(52, 52.5, n)))


@pytest.fixture(scope="module")
def fit():
    return gauges().extremes.fit(scaling="simple")


EDITS = {
    "interp": lambda fit: fit.interp(duration=BETWEEN),
    "interp to one": lambda fit: fit.interp(duration=BETWEEN[1]),
    "interp by station": lambda fit: fit.interp(
        duration=xr.DataArray(np.tile(BETWEEN, 6), dims="station")
    ),
    "reindex": lambda fit: fit.reindex(duration=BETWEEN, method="nearest"),
    "location alone": lambda fit: fit.assign(mu=fit.mu + 5),
}


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_a_fit_that_left_its_curve_warns(fit, edit):
    with pytest.warns(LevelWarning, match="off the fitted curve"):
        edit(fit).extremes.return_level(100)
    with pytest.warns(LevelWarning, match="off the fitted curve"):
        edit(fit).extremes.return_period(50)
    with pytest.warns(LevelWarning, match="off the fitted curve"):
        edit(fit).extremes.design_life_level(2030, 2080, 0.1)


@pytest.mark.parametrize("options", [{}, {"durations": "4h"}])
def test_a_lazy_fit_that_left_its_curve_warns_when_computed(fit, options):
    lazy = fit.assign(sigma=fit.sigma * 1.2).chunk(station=6)
    levels = lazy.extremes.return_level(100, **options)
    with pytest.warns(LevelWarning, match="off the fitted curve"):
        levels.compute()


def test_selected_masked_and_rounded_fits_stay_quiet(fit):
    whole = fit.extremes.return_level(100)
    own = {"duration": xr.DataArray(np.tile(SPANS, 2), dims="station")}
    np.testing.assert_allclose(fit.sel(own).extremes.return_level(100), whole.sel(own))
    masked = fit.where(fit.station > 3).extremes.return_level(100)
    np.testing.assert_allclose(masked, whole.where(whole.station > 3))
    rounded = fit.assign(mu=fit.mu.round(2), sigma=fit.sigma.round(2))
    np.testing.assert_allclose(rounded.extremes.return_level(100), whole, rtol=2e-3)


@pytest.mark.parametrize("by_label", [True, False])
def test_daily_gauges_that_share_only_with_each_other_are_extrapolated(by_label):
    table = gauges()
    hourly = table.station >= 6
    table = table.where(hourly | (table.duration >= SPANS[3]))
    with pytest.warns(LevelWarning, match="extrapolated"):
        found = table.extremes.fit(scaling="simple", regional=hourly * 1 if by_label else 50)
    np.testing.assert_array_equal(found.shortest_duration, np.where(hourly, 1, 24))


def test_daily_gauges_among_hourly_ones_take_their_range():
    table = gauges()
    table = table.where((table.station % 3 == 0) | (table.duration >= SPANS[3]))
    assert (table.extremes.fit(scaling="simple", regional=50).shortest_duration == 1).all()


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_crossing_is_seen_with_any_labels(labels):
    chance = np.random.default_rng(0).permutation((np.arange(100) + 0.5) / 100)
    shapes = np.linspace(-0.1, 0.1, HOURS.size)
    values = stats.genextreme.ppf(chance[:, None], shapes, 20, 3) * HOURS**0.1
    coords = {"year": np.arange(1901, 2001), "duration": SPANS}
    table = xr.DataArray(values, coords, name="rain", attrs={"units": "mm"})
    with pytest.warns(LevelWarning, match="depth falls"):
        table.assign_coords(duration=labels).extremes.return_level(1e5)


@pytest.mark.parametrize("labels", [list("pqrxyz"), ("duration", HOURS, {"units": "m"}), HOURS])
def test_labels_that_are_no_times_are_left_alone(labels):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        levels = gauges().assign_coords(duration=labels).extremes.return_level(1e5)
    assert levels.notnull().all()


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_plots_and_fields_take_any_labels(fit, labels, tmp_path):
    plt = pytest.importorskip("matplotlib.pyplot")
    own = gauges().assign_coords(duration=labels).extremes.fit(scaling="simple")
    drawn, right = (one.isel(station=0).extremes.plot.idf().lines[0] for one in (own, fit))
    np.testing.assert_allclose(drawn.get_xydata(), right.get_xydata(), rtol=1e-5)
    day = own.extremes.return_level(100).isel(duration=3)
    assert day.extremes.plot.map().get_title() == "24 h, return period 100 years"
    plt.close("all")
    day.extremes.to_vector(tmp_path / "rain.gpkg")
    np.testing.assert_allclose(gpd.read_file(tmp_path / "rain.gpkg")["rain_24h_rp100"], day)
