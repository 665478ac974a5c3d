"""Zeros that are a floor and zeros that are not, and steps that are too coarse or harmless."""

import re
import warnings

import numpy as np
import pytest
import xarray as xr

import xr_extremes as xe

TIME = xr.date_range("1981", "2020-12-31")
RNG = np.random.default_rng(0)
SHAPE = (4, TIME.size)


def record(values):
    return xr.DataArray(values, {"time": TIME}, ("site", "time"), name="x")


EXACT = record(10 + RNG.exponential(2, SHAPE))
RAIN = record(np.where(RNG.random(SHAPE) < 0.03, RNG.exponential(8, SHAPE), 0).round(1))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("chunks", [None, {"time": 5000}])
def test_zero_is_a_threshold_like_any_other_in_data_of_both_signs(sign, chunks):
    whole = sign * (EXACT.round() - 20)
    whole = whole.chunk(chunks) if chunks else whole
    at_zero, moved = (
        (whole + shift).extremes.peaks(shift, resolution=1, minima=sign < 0).value - shift
        for shift in (0, 100)
    )
    xr.testing.assert_allclose(at_zero, moved)


def test_maxima_of_zero_get_noise_in_data_of_both_signs():
    whole = EXACT.round() - 22
    assert (whole.extremes.block_maxima().value == 0).any()
    assert (whole.extremes.block_maxima(resolution=1).value != 0).all()


def test_dry_days_stay_under_a_threshold_of_zero_even_beside_traces():
    traces = RAIN.where((RAIN > 0) | (np.arange(TIME.size) % 7 > 0), -0.1)
    sample = traces.extremes.peaks(0, resolution=0.1, separation=None)
    np.testing.assert_array_equal(sample.value.count("event"), (RAIN > 0).sum("time"))


@pytest.mark.parametrize("resolution", [None, 0.1])
@pytest.mark.parametrize(("sign", "floor"), [(1, 0), (1, 3.5), (-1, 0)])
@pytest.mark.parametrize("dist", ["gpd", "exponential", "gw"])
def test_a_fraction_that_reaches_a_floor_has_no_fit(resolution, sign, floor, dist):
    data = sign * RAIN + floor
    with pytest.warns(xe.RecordWarning, match="heap of equal values") as caught:
        fit = data.extremes.fit(dist, fraction=0.05, resolution=resolution, minima=sign < 0)
    text = str(caught[0].message)
    assert "heavily tied" not in text
    assert fit.sigma.isnull().all()
    assert (fit.status > 1).all()
    wet = float((RAIN > 0).mean("time").min())
    assert wet - 0.001 < float(re.search(r"fraction=([\d.]+)", text)[1]) <= wet


def test_only_the_dry_cells_of_a_lazy_map_lose_their_fit():
    mixed = xr.concat([RAIN[0], EXACT[0]], "site").chunk(time=4000)
    level = mixed.extremes.return_level(10, dist="exponential", fraction=0.05)
    with pytest.warns(xe.FitWarning), pytest.warns(xe.RecordWarning, match="heap of equal"):
        assert level.compute().isnull().values.ravel().tolist() == [True, False]


def test_a_wide_fraction_of_whole_numbers_has_no_floor():
    whole = record(RNG.normal(0, 2, SHAPE).round())
    assert whole.extremes.top_values(fraction=0.5, resolution=1).threshold.notnull().all()


@pytest.mark.parametrize("sampler", ["block_maxima", "peaks", "top_values"])
def test_too_coarse_a_resolution_is_told_from_a_true_or_mixed_one(sampler):
    level = EXACT / 10
    with pytest.warns(xe.RoundingWarning, match="far coarser"):
        getattr(level.round(2).extremes, sampler)(resolution=1)
    coarse = (EXACT / 2).round() * 2
    for sound in (coarse, coarse.where(coarse.time.dt.year > 2000, EXACT.round(1))):
        getattr(sound.extremes, sampler)(resolution=2)


def test_ties_of_a_tiny_step_are_quiet():
    fine = EXACT.round(2)
    repeated = EXACT.copy(data=EXACT.values[:, : TIME.size // 6].repeat(6, axis=1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fine.extremes.top_values(fraction=0.1)
        repeated.extremes.top_values()


def test_real_records_with_fine_steps_are_quiet(shared):
    knmi = xr.load_dataset(shared / "data/stations/knmi_daily.nc")
    merra = xr.load_dataset(shared / "data/stations/merra2_hourly.nc")
    with warnings.catch_warnings():
        warnings.simplefilter("error", xe.RoundingWarning)
        knmi.precipitation.extremes.peaks(20)
        knmi.wind_speed.extremes.peaks(resolution=1)
        knmi.wind_gust.extremes.block_maxima(resolution=1)
        merra.wind_speed.extremes.top_values(direction=merra.wind_direction)
        xe.tails.plausible_tail(merra.wind_speed[:, 0])
