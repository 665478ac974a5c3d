"""The default interval of a GEV or GPD that is fitted by L-moments."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xr_extremes as xe

RECORDS = 300


def maxima(xi, years=35):
    truth = stats.genextreme(-xi, 20, 2)
    values = truth.rvs((years, RECORDS), random_state=1)
    record = xr.DataArray(values, {"year": 1900 + np.arange(years)}, ("year", "cell"))
    return record.extremes.block_maxima(), truth.isf(1 / 100)


def storms(xi, years, rate):
    truth, rng = stats.genpareto(xi, 20, 2), np.random.default_rng(1)
    shape = round(365.25 * years), RECORDS
    values = np.where(rng.random(shape) < rate / 365.25, truth.rvs(shape, random_state=rng), 0)
    record = xr.DataArray(
        values, {"time": xr.date_range("1950", periods=shape[0])}, ("time", "cell")
    )
    return record, truth.isf(1 / (100 * rate))


def peaks(xi, years, rate):
    record, true = storms(xi, years, rate)
    return record.extremes.peaks(20, separation=None), true


def coverage(fit, true, ci=0.95, **options):
    levels = fit.extremes.return_level(100, ci, **options)
    return float(((levels.sel(bound="lower") <= true) & (true <= levels.sel(bound="upper"))).mean())


@pytest.mark.parametrize(
    ("dist", "draw", "options"),
    [
        ("gev", lambda: maxima(0.2), {}),
        ("gev", lambda: maxima(0.2, 15), {"shape": 0.2}),
        ("gpd", lambda: peaks(0.2, 10, 3), {}),
        # One year gives nothing to leave out, so the errors must come from single peaks.
        ("gpd", lambda: peaks(0.2, 1, 40), {}),
    ],
)
def test_the_default_covers_a_heavy_tail_and_the_bootstrap_does_not(dist, draw, options):
    sample, true = draw()
    fit = sample.extremes.fit(dist, method="pwm", **options)
    assert coverage(fit, true) >= 0.92
    # Too wide an interval shows best where there is room to miss.
    assert 0.4 < coverage(fit, true, 0.5) < 0.65
    assert coverage(fit, true, interval="bootstrap", replicates=200) < 0.88


def test_chunks_and_the_other_cells_do_not_matter():
    record = storms(0.1, 10, 8)[0][:, :4]
    options = {"dist": "gpd", "method": "pwm", "threshold": 20, "separation": None}
    whole = record.extremes.return_level(100, 0.95, **options)
    lazy = record.chunk(time=1000, cell=1).extremes.return_level(100, 0.95, **options)
    np.testing.assert_allclose(lazy, whole)
    alone = record[:, 2].extremes.return_level(100, 0.95, **options)
    np.testing.assert_allclose(alone, whole.isel(cell=2))


@pytest.mark.parametrize("dist", ["gev", "gpd", "weibull"])
def test_minima_mirror_maxima_in_each_sector(dist):
    ds = xe.synthetic.wind_stations(n=1)
    options = {"dist": dist, "method": "pwm", "direction": ds.wind_direction, "sectors": 4}
    high = ds.wind_speed.extremes.return_level(100, 0.95, **options)
    low = (-ds.wind_speed).extremes.return_level(100, 0.95, minima=True, **options)
    assert high.attrs["interval"] == "l-moments"
    np.testing.assert_allclose(-low.sel(bound="lower"), high.sel(bound="upper"), equal_nan=False)


def test_parameters_keep_the_bootstrap():
    fit = maxima(0.1)[0].isel(cell=0).extremes.fit("gev", method="pwm")
    assert fit.extremes.parameter_intervals().attrs["interval"] == "bootstrap"
