"""A labelled argument gives the result of the plain number that it stands for."""

import datetime

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import xr_extremes as xe

Q = pint.UnitRegistry().Quantity


def attribute(value, units):
    return xr.DataArray(value, dims=["x"] * np.ndim(value), attrs={"units": units})


def wrapped(value, units):
    return xr.DataArray(Q(np.array(value), units), dims=["x"] * np.ndim(value))


@pytest.fixture(params=[attribute, Q, wrapped])
def label(request):
    return request.param


@pytest.fixture(scope="module")
def wind():
    return xe.synthetic.wind_stations(n=5, years=12).wind_speed[::12].astype(float)


HEAT = xe.from_parameters("gumbel", mu=303, sigma=1.5, units="K")


def test_a_level_in_celsius(label):
    assert float(HEAT.extremes.return_period(label(36, "degC"))) == pytest.approx(60.8, abs=0.05)
    expected = 1 / stats.gumbel_r.sf([309.15, 308.15], 303, 1.5)
    for level in label([36, 35], "degC"), [label(36, "degC"), label(95, "degF")]:
        np.testing.assert_allclose(HEAT.extremes.return_period(level), expected)


@given(st.floats(80, 110))
def test_any_level_in_fahrenheit(level):
    expected = 1 / stats.gumbel_r.sf((level + 459.67) / 1.8, 303, 1.5)
    np.testing.assert_allclose(HEAT.extremes.return_period(attribute(level, "degF")), expected)


def test_lazy_arguments_stay_lazy(wind, no_compute):
    threshold = xr.full_like(wind.isel(time=0, drop=True), 54).assign_attrs(units="km/h")
    with no_compute():
        period = HEAT.extremes.return_period(attribute([36.0], "degC").chunk())
        peaks = wind.chunk().extremes.peaks(threshold=threshold.chunk())
    assert period.values == pytest.approx(60.8, abs=0.05)
    assert (peaks.threshold == 15).all()
    assert threshold.units == "km/h"


CALLS = {
    "threshold": (
        lambda w, x: w.extremes.return_level(50, dist="gpd", threshold=x),
        15,
        54,
        "km/h",
    ),
    "scan": (lambda w, x: w.extremes.threshold_scan(x).xi, [15, 17], [54, 61.2], "km/h"),
    "sample scan": (
        lambda w, x: w.extremes.peaks(threshold=14).extremes.threshold_scan(x).xi,
        [15, 17],
        [54, 61.2],
        "km/h",
    ),
    "resolution": (lambda w, x: w.extremes.top_values(resolution=x).value, 0.5, 50, "cm/s"),
    "periods": (lambda w, x: w.extremes.return_level(x), [50, 100], [18262.5, 36525], "day"),
    "shape": (lambda w, x: w.extremes.fit(shape=x).mu, 0.1, 10, "percent"),
    "regional": (lambda w, x: w.extremes.fit(regional=x).mu, 150, 150_000, "m"),
    "lengths": (lambda w, x: w.extremes.record_length_scan(x).level, [5], [60], "month"),
    "variogram": (lambda w, x: xe.spatial.variogram(w, threshold=x).gamma, 10, 36, "km/h"),
    "distance": (lambda w, x: xe.spatial.variogram(w, max_distance=x).gamma, 150, 15e4, "m"),
    "bins": (lambda w, x: xe.spatial.variogram(w, bins=x).gamma, [0, 99, 400], [0, 99e3, 4e5], "m"),
    "bivariate": (
        lambda w, x: xe.spatial.fit_bivariate(w[:, 0], w[:, 1], thresholds=(13, x)).sigma_2,
        15,
        54,
        "km/h",
    ),
    "grid": (
        lambda w, x: w.extremes.fit("gumbel").extremes.interpolate(resolution=x).x,
        5e4,
        50,
        "km",
    ),
    "parts": (lambda w, x: xe.tails.split_record(w, x), 4, 1461, "day"),
    "detrend": (lambda w, x: xe.water.detrend(w, bandwidth=x), 8, 2922, "day"),
    "roughness": (lambda w, x: xe.wind.potential_wind(w, x), 0.3048, 1, "ft"),
    "height": (lambda w, x: xe.wind.potential_wind(w, 0.2, blending_height=x), 80, 0.08, "km"),
    "reference": (
        lambda w, x: xe.wind.potential_wind(w, 0.2, reference_roughness=x),
        0.05,
        5,
        "cm",
    ),
    "density": (lambda w, x: xe.wind.pseudo_wind_from_stress(1, air_density=x), 1.1, 1100, "g/m^3"),
    "component": (lambda w, x: xe.wind.speed_and_direction(w, x).wind_speed, 10, 36, "km/h"),
}


@pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning")
@pytest.mark.parametrize("name", CALLS)
def test_converted_or_refused(wind, label, name):
    call, number, other, units = CALLS[name]
    xr.testing.assert_allclose(call(wind, label(other, units)), call(wind, number))
    with pytest.raises(ValueError, match="'kg'"):
        call(wind, label(other, "kg"))


@pytest.mark.parametrize(
    "period",
    [
        np.timedelta64(100, "Y"),
        np.timedelta64(36525, "D"),
        pd.Timedelta(days=36525),
        [datetime.timedelta(36525)],
        pd.to_timedelta([36525], "D"),
    ],
)
def test_periods_as_time_spans(period):
    level = HEAT.extremes.return_level(period)
    assert level.return_period == 100
    np.testing.assert_allclose(level, stats.gumbel_r.isf(0.01, 303, 1.5))


def test_a_difference_takes_no_offset(wind, label):
    heat = wind.assign_attrs(units="K")
    sample = heat.extremes.top_values(resolution=label(0.9, "degF"))
    xr.testing.assert_allclose(sample, heat.extremes.top_values(resolution=0.5))
    fit = xe.from_parameters("gumbel", mu=label(303, "K"), sigma=label(2.7, "degF"))
    assert (float(fit.sigma), fit.sigma.units) == (pytest.approx(1.5), "K")
    anomaly = heat.assign_attrs(units_metadata="temperature: difference").extremes.fit("gumbel")
    period = anomaly.extremes.return_period
    np.testing.assert_allclose(period(label(20, "degC")), period(20))


def test_parameters_in_other_units_than_the_levels():
    fit = xe.from_parameters(
        "exponential", threshold=Q(2, "m"), sigma=30, rate=Q(1, "1/day"), units="cm"
    )
    assert (float(fit.threshold), float(fit.sigma), float(fit.rate)) == (200, 30, 365.25)
    with pytest.warns(xe.RecordWarning, match="if you converted it yourself"):
        fit = xe.from_parameters("gumbel", mu=attribute(303, "K"), sigma=1.5, units="degC")
    assert float(fit.mu) == pytest.approx(29.85)


def test_the_parameters_of_a_fit_make_the_same_fit(wind):
    fit = wind.extremes.fit("gumbel", power=2)
    for units in None, "m/s":
        again = xe.from_parameters("gumbel", units=units, **fit[["mu", "sigma", "power"]])
        level = again.extremes.return_level(50)
        np.testing.assert_allclose(level, fit.extremes.return_level(50))
        assert level.units == (units or "m s-1")


def test_a_pure_number_may_carry_the_label_of_the_data(wind):
    shape = xr.full_like(wind.isel(time=0, drop=True), 0.1)
    assert shape.units == wind.units
    np.testing.assert_allclose(wind.extremes.fit(shape=shape, power=shape * 20).xi, 0.1)
    assert (xe.from_parameters("gev", mu=shape, sigma=shape, xi=shape).xi == 0.1).all()


def test_data_without_units():
    fit = xe.from_parameters("gumbel", mu=303, sigma=1.5)
    with pytest.warns(xe.RecordWarning, match="has no units"):
        assert fit.extremes.return_period(attribute(309, "K")) == HEAT.extremes.return_period(309)
    with pytest.raises(ValueError, match="has no units"):
        fit.extremes.return_period(Q(36, "degC"))


def test_a_flux_of_precipitation_is_a_depth(wind):
    rain = (wind / 86400).assign_attrs(units="kg m-2 s-1", standard_name="precipitation_flux")
    peaks = rain.extremes.peaks(threshold=attribute(15, "mm/day"))
    np.testing.assert_allclose(peaks.threshold, 15 / 86400)


def test_at_is_in_the_units_of_the_covariate(wind, label):
    years = np.unique(wind.time.dt.year)
    covariate = xr.DataArray(np.linspace(0, 1, years.size), {"year": years}, attrs={"units": "m"})
    fit = wind.extremes.fit("gumbel", trend="linear", covariate=covariate)
    level = fit.extremes.return_level(50, at=label(50, "cm"))
    xr.testing.assert_allclose(level, fit.extremes.return_level(50, at=0.5))
    fit = wind.extremes.fit("gumbel", trend="linear", covariate=covariate.assign_attrs(units="K"))
    with pytest.raises(ValueError, match="anomalies"):
        fit.extremes.return_level(50, at=label(0.5, "degC"))


@pytest.mark.filterwarnings("ignore::xr_extremes.SpatialWarning")
def test_covariates_of_a_map():
    wind = xe.synthetic.wind_stations(n=10, years=10).wind_speed[::24]
    warmth = wind.mean("time").astype(float).assign_attrs(units="degC")
    fit = wind.extremes.fit("gumbel").assign_coords(warmth=warmth)
    target = fit.mu.coords.to_dataset()
    other = target.assign_coords(warmth=(warmth * 1.8 + 32).assign_attrs(units="degF"))
    one, two = (fit.extremes.interpolate(t, covariates="warmth").mu for t in (target, other))
    np.testing.assert_allclose(one, two)


def test_a_tide_in_centimetres():
    time = xr.date_range("2000", periods=75, freq="h")
    tide = xr.DataArray(np.sin(np.arange(75) / 1.977), {"time": time})
    level = (tide + 0.5).assign_attrs(units="m+NAP")
    surge = xe.water.skew_surge(level, (100 * tide).assign_attrs(units="cm+NAP"))
    np.testing.assert_allclose(surge, 0.5)


def test_a_scedasis_in_other_units(wind):
    scedasis = xe.spatial.scedasis(wind, bandwidth=0.5)
    found = xe.spatial.pseudo_observations((3.6 * wind).assign_attrs(units="km/h"), scedasis)
    np.testing.assert_allclose(found, 3.6 * xe.spatial.pseudo_observations(wind, scedasis))


def test_directions(wind):
    degrees = (wind * 1000 % 360).assign_attrs(units="degrees (0 = calm)")
    expected = wind.extremes.block_maxima(direction=degrees, sectors=[0, 180, 360])
    radians = np.radians(degrees).assign_attrs(units="rad")
    found = wind.extremes.block_maxima(direction=radians, sectors=Q([0, np.pi, 2 * np.pi], "rad"))
    xr.testing.assert_allclose(found, expected)
    for units in "degC", "arcmin", "deg/s":
        with pytest.raises(ValueError, match="direction= has the units"):
            wind.extremes.block_maxima(direction=degrees.assign_attrs(units=units))


def test_one_component_without_units():
    with pytest.warns(xe.RecordWarning, match="v= has no units"):
        xe.wind.speed_and_direction(attribute([3.0], "kt"), xr.DataArray([4.0], dims="x"))
