"""Intensity-duration-frequency curves, the other plots by duration, and generated rain."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import xr_extremes as xe

HOURS = np.array([1, 3, 24, 48])
RAIN = xe.synthetic.rain_stations(n=2, years=15).rain


@pytest.fixture(scope="module")
def sample():
    return RAIN.isel(station=0).extremes.block_maxima(durations=[f"{one}h" for one in HOURS])


def curves(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def labels(ax):
    return [text.get_text() for text in ax.get_xticklabels()]


@pytest.mark.parametrize(
    ("of", "power", "name"), [(None, -1, "intensity [mm/h]"), ("depth", 0, "depth [mm]")]
)
def test_the_curves_and_points_are_those_of_the_fit(sample, of, power, name):
    ax = sample.extremes.fit("gumbel").extremes.plot.idf([2, 20], of=of, ci=0.9)
    maxima = sample.value.transpose("duration", "block").values.astype(float)
    depth = np.array([stats.gumbel_r(*stats.gumbel_r.fit(row)).isf(0.05) for row in maxima])
    drawn = curves(ax)
    np.testing.assert_allclose(
        drawn["20 years"], [HOURS, depth * 1.0 * HOURS ** float(power)], 1e-4
    )
    x, y = drawn["observed"]
    np.testing.assert_allclose(y[x == 24], maxima[2] * 24.0**power, 1e-6)
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylabel()) == ("log", "log", name)
    assert len(ax.collections) == 2
    assert labels(ax) == ["1 h", "3 h", "24 h", "2 d"]


def test_a_scaled_fit_is_drawn_between_its_durations(sample):
    fit = sample.extremes.fit("gev", scaling="curved")
    ax = fit.extremes.plot.idf(50, ci=0.95)
    hours, intensity = curves(ax)["50 years"]
    scale = fit.sigma0.item() * (hours + fit.theta.item()) ** -fit.eta.item()
    growth = fit.mut.item() + stats.genextreme(-fit.xi[0].item()).isf(1 / 50)
    np.testing.assert_allclose(intensity, scale * growth, 1e-6)
    assert (hours[0], hours[-1]) == (1, 48)
    assert np.diff(np.log(hours)).max() < 0.1
    assert curves(ax)["observed"].shape == (2, 60)


def test_levels_of_ones_own_in_any_order_and_units(tmp_path):
    spans = pd.to_timedelta(["2D", "10min", "90min"])
    flux = xr.DataArray([1e-4, 1e-2, 1e-3], {"duration": spans}, attrs={"units": "kg m-2 s-1"})
    flux.assign_coords(return_period=10).rename("pr").to_netcdf(tmp_path / "levels.nc")
    ax = xr.load_dataset(tmp_path / "levels.nc", decode_timedelta=True).extremes.plot.idf(
        of="depth"
    )
    np.testing.assert_allclose(curves(ax)["10 years"], [[1 / 6, 1.5, 48], [6, 5.4, 17.28]])
    assert (labels(ax), ax.get_ylabel()) == (["10 min", "90 min", "2 d"], "depth [kg m-2]")


def test_millimetres_under_any_name_are_depths(sample):
    table = sample.value.drop_attrs().rename("gauge_7").assign_attrs(units="mm")
    levels = table.extremes.return_level(10, dist="gumbel")
    np.testing.assert_allclose(curves(levels.extremes.plot.idf())["10 years"][1], levels / HOURS)


def test_a_state_is_drawn_as_it_is():
    coords = {"duration": pd.to_timedelta(["1D", "7D"]), "return_period": 10}
    cold = xr.DataArray([-12.0, -5], coords, "duration", "cold", {"units": "degC"})
    ax = cold.extremes.plot.idf()
    np.testing.assert_array_equal(curves(ax)["10 years"][1], cold)
    assert (ax.get_yscale(), ax.get_ylabel()) == ("linear", "cold [degC]")


@pytest.mark.parametrize("plot", ["return_level", "diagnostics", "maxima", "lmoment_diagram"])
def test_other_plots_ask_for_one_duration(sample, plot):
    with pytest.raises(ValueError, match=r"isel\(duration=0\)"):
        getattr(sample.extremes.fit("gumbel").extremes.plot, plot)()


@pytest.mark.parametrize("scaling", [None, "simple"])
def test_other_plots_show_a_selected_duration(sample, scaling):
    day = sample.extremes.fit("gumbel", scaling=scaling).sel(duration="24h")
    periods, levels = day.extremes.plot.return_level().lines[0].get_xydata().T
    np.testing.assert_allclose(levels, stats.gumbel_r(day.mu, day.sigma).isf(1 / periods))
    np.testing.assert_array_equal(day.extremes.plot.maxima().lines[0].get_ydata(), day.value)
    assert len(day.extremes.plot.diagnostics()) == 3


def test_availability_names_the_durations(sample):
    names = [text.get_text() for text in sample.extremes.plot.availability().get_yticklabels()]
    assert {"1 h", "2 d"} <= set(names)


def test_generated_rain_depends_on_the_hour_and_the_place_alone():
    short = xe.synthetic.rain_stations(n=3, years=2, chunks={"time": 5001, "station": 2}).rain
    np.testing.assert_array_equal(short[:, :2], RAIN[: short.time.size])
    assert RAIN.sum("time").values / 15 == pytest.approx(800, rel=0.15)
    assert (RAIN == 0).mean() == pytest.approx(7 / 8, abs=0.01)
