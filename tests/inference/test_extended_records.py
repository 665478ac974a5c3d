"""`extend_record`, on planted corrections, known truth and held-out years."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xr_extremes as xe
from studies import short_records as study
from studies import weather
from xr_extremes.warning import quietly

HOUR = np.timedelta64(1, "h")


@cache
def site():
    made = weather.scores(2, 15).assign_coords(record=["a", "b"])
    wind = weather.in_margin(made.score, "weibull").assign_attrs(units="m s-1")
    return wind.rename("reanalysis"), made.direction


def mast(slope=1.2, shift=-1):
    wind = study.last_years(site()[0], 3)
    return (slope * wind + shift).rename("mast").assign_attrs(units="m s-1")


def levels(measured, reference=None, ci=None, **options):
    reference = site()[0] if reference is None else reference
    return xe.extend_record(measured, reference, "gumbel", **options).extremes.return_level(50, ci)


def planted(ci=None, **options):
    return 1.2 * site()[0].extremes.return_level(50, ci, dist="gumbel", **options) - 1


@settings(max_examples=5)
@given(st.floats(0.5, 2), st.floats(-5, 5), st.booleans())
def test_a_planted_line_comes_back_with_the_interval_of_the_reference(slope, shift, minima):
    with quietly():  # negative levels of minima
        right = site()[0].extremes.return_level(50, 0.9, dist="gumbel", minima=minima)
    fit = xe.extend_record(mast(slope, shift), site()[0], "gumbel", minima=minima)
    found = fit.extremes.return_level(50, 0.9)
    np.testing.assert_allclose(found, slope * right + shift, atol=1e-3)
    np.testing.assert_allclose(fit.extremes.return_period(found[0]), 50)
    assert (found.name, found.units) == ("mast", "m s-1")


def ten_minutes(wind):
    times = np.arange(wind.time.values[0], wind.time.values[-1], np.timedelta64(10, "m"))
    return wind.reindex(time=times + np.timedelta64(1, "m"), method="nearest")


@pytest.mark.parametrize(
    "change",
    [
        ten_minutes,
        lambda wind: wind.resample(time="D").max(),
        lambda wind: wind.assign_coords(time=wind.time - 7 * HOUR),
        lambda wind: wind.where(wind.time.dt.dayofyear % 50 > 12),
        lambda wind: wind.isel(time=wind.time.dt.day > 8),
        lambda wind: wind.where(wind.time.dt.day > 3, -99).assign_attrs(_FillValue=-99),
        lambda wind: wind.isel(time=slice(None, None, -1)).rename(time="date").T,
        lambda wind: wind.to_dataset(),
    ],
    ids=["finer", "daily", "clock", "gaps", "absent", "fill", "layout", "dataset"],
)
def test_steps_clocks_and_gaps(change):
    np.testing.assert_allclose(levels(change(mast())), planted(), 1e-3)


def test_the_lag_and_the_overlap_are_recorded():
    late = mast().assign_coords(time=mast().time + 5 * HOUR)
    fit = xe.extend_record(late.where(late.time.dt.day > 10), site()[0], "gumbel")
    assert fit.lag.values.tolist() == [5, 5]
    np.testing.assert_allclose(fit.overlap, 3 * (1 - 120 / 365), 0.01)


def test_units_are_those_of_the_measurements():
    fit = xe.extend_record((3.6 * mast()).assign_attrs(units="km h-1"), site()[0], "gumbel")
    np.testing.assert_allclose(fit.slope, 1.2, 1e-4)
    np.testing.assert_allclose(fit.extremes.return_level(50), 3.6 * planted(), 1e-4)


def test_places_are_those_of_the_measurements():
    one = mast().sel(record=["b"]).assign_coords(lon=("record", [4.0]))
    found = levels(one, site()[0].assign_coords(lon=("record", [5.0, 6.0])))
    np.testing.assert_allclose(found, planted()[1:], 1e-4)
    assert found.lon.values.tolist() == [4]
    heights = xr.concat([mast()[0], mast(2.4, -2)[0]], "height")
    found = levels(heights, site()[0][0], ci=0.9)
    np.testing.assert_allclose(found, planted(0.9).values[:, :1] * [1, 2], 1e-4)


def test_each_sector_and_season_has_its_own_line():
    direction = site()[1]
    factor = xr.where((direction >= 180) & (direction < 360), 1.0, 2.0)
    options = {"direction": direction, "sectors": [0, 180, 360]}
    found = levels((mast() * factor).assign_attrs(units="m s-1"), **options)
    np.testing.assert_allclose(found, planted(**options).values * [[2], [1]], 1e-4)
    wrong_summers = mast().where(mast().time.dt.month < 5, 99 * mast())
    found = levels(wrong_summers, months=[1, 2, 3, 4])
    np.testing.assert_allclose(found, planted(months=[1, 2, 3, 4]), 1e-4)


def test_a_cell_without_measurements_is_quietly_missing():
    fit = xe.extend_record(mast().where(mast().record == "b"), site()[0], "gumbel")
    assert fit.status.values.tolist() == [1, 0]
    assert fit.extremes.return_level(50, 0.9).isnull().all("bound").values.tolist() == [True, False]


def test_lazy_masked_and_saved(no_compute, tmp_path):
    noisy = mast() + np.random.default_rng(0).normal(size=mast().shape)
    noisy = noisy.assign_attrs(units="m s-1")
    with no_compute():
        fit = xe.extend_record(noisy.chunk(time=9000), site()[0].chunk(record=1), "gumbel")
        found = fit.extremes.return_level(50, 0.9)
    xr.testing.assert_allclose(found.compute(), levels(noisy, ci=0.9))
    fit.compute().where(fit.record == "a").to_netcdf(tmp_path / "fit.nc")
    again = xr.load_dataset(tmp_path / "fit.nc").extremes.return_level(50, 0.9)
    xr.testing.assert_allclose(again, found.where(found.record == "a"))


def test_known_truth_with_a_bias_and_noise():
    true, blurred = study.pair(20, 0.95)
    truth = weather.true_level("weibull", study.PERIOD)[0]
    reference = study.BIASES["line"](blurred)
    extended, alone, _ = study.compared(study.last_years(true, 2), reference, truth)
    assert abs(extended[0]) < 3
    assert extended[1] < alone[1]
    assert extended[2] >= 0.85


def test_held_out_years_of_merra(shared):
    wind = xr.load_dataset(shared / "data" / "stations" / "merra2_hourly.nc").wind_speed
    extended, alone, weak = study.held_out(wind, 5)
    assert extended[1] < 0.85 * alone[1]
    assert extended[2] > 0.9
    assert weak == 0
