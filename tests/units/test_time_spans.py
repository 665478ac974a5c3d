"""Values that are time spans, and values that are no quantities at all."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import xr_extremes  # noqa: F401

DAYS = np.random.default_rng(0).gumbel(30, 8, 40).round()
DAYS[3] = np.nan
YEARS = {"time": xr.date_range("1980", periods=40, freq="YS")}
TRUTH = stats.gumbel_r(*stats.gumbel_r.fit(DAYS[~np.isnan(DAYS)]))


def drought(step="s"):
    return xr.DataArray(pd.to_timedelta(DAYS, "D").values.astype(f"m8[{step}]"), YEARS, name="dry")


@pytest.mark.parametrize("step", ["D", "s", "ms", "us", "ns"])
def test_spans_are_fitted_in_days(step):
    level = drought(step).extremes.return_level(100, dist="gumbel")
    assert (float(level), level.units) == (pytest.approx(TRUTH.isf(0.01), 1e-5), "days")


def test_lazy_spans_in_a_dataset(no_compute):
    data = xr.Dataset({"dry": drought(), "rain": ("time", DAYS + 1)})
    with no_compute():
        levels = data.chunk().extremes.return_level(100, dist="gumbel")
    assert float(levels.dry) == pytest.approx(TRUTH.isf(0.01), 1e-5)
    assert data.extremes.fit("gumbel").extremes.return_level(100).name == "rain"


def test_levels_and_thresholds_as_spans():
    fit = drought().extremes.fit("gumbel")
    for level in np.timedelta64(1440, "h"), pd.Timedelta("60D"), xr.DataArray(pd.Timedelta("60D")):
        assert float(fit.extremes.return_period(level)) == pytest.approx(1 / TRUTH.sf(60), 1e-4)
    peaks = drought().extremes.peaks(threshold=np.timedelta64(732, "h"), separation=None)
    assert (float(peaks.threshold), int(peaks.value.count())) == (30.5, (DAYS > 30.5).sum())


@pytest.mark.parametrize("units", ["days", "hours"])
def test_a_saved_fit_that_is_opened_as_spans(tmp_path, units):
    fit = xr.DataArray(DAYS, YEARS, attrs={"units": units}).extremes.fit("gumbel")
    fit.to_netcdf(tmp_path / "fit.nc")
    opened = xr.load_dataset(tmp_path / "fit.nc", decode_timedelta=True)
    assert opened.mu.dtype.kind == "m"
    level = opened.extremes.return_level(100, ci=0.9)
    xr.testing.assert_allclose(level, fit.extremes.return_level(100, ci=0.9))
    assert level.units == units


def test_a_file_in_hours_that_is_opened_as_spans(tmp_path):
    attrs = {"units": "hours", "valid_min": 100.0}
    xr.DataArray(24 * DAYS, YEARS, name="dry", attrs=attrs).to_netcdf(tmp_path / "dry.nc")
    with xr.open_dataset(tmp_path / "dry.nc", decode_timedelta=True) as data:
        level = data.extremes.return_level(100, dist="gumbel").dry
    assert float(level) == pytest.approx(TRUTH.isf(0.01), 1e-5)


def from_text(da):
    return da.copy(data=pd.to_numeric(da.values.ravel(), errors="coerce").reshape(da.shape))


START = np.datetime64("2000-01-01", "s")
NUMBERS = xr.DataArray(DAYS, YEARS)


@pytest.mark.parametrize(
    ("values", "advice", "follow"),
    [
        (START + drought(), "subtract a starting date", lambda da: da - START),
        (START + drought(), "dt.dayofyear", lambda da: da.dt.dayofyear - 1),
        (NUMBERS * 1j, r"abs\(", abs),
        (NUMBERS.astype(str).where(NUMBERS > 0, "M"), "pd.to_numeric", from_text),
        (NUMBERS.astype(object), "pd.to_numeric", from_text),
    ],
)
def test_advice_on_other_values(values, advice, follow):
    with pytest.raises(ValueError, match=advice):
        values.extremes.fit("gumbel")
    level = follow(values).extremes.return_level(100, dist="gumbel")
    assert float(level) == pytest.approx(TRUTH.isf(0.01), 1e-5)


def test_advice_on_truth_values():
    time = xr.date_range("1980", "2019-12-31")
    counts = np.nan_to_num(DAYS, nan=30)
    dry = xr.DataArray(time.day_of_year <= counts[time.year - 1980], {"time": time})
    with pytest.raises(ValueError, match=r"resample\(time='YS'\).sum"):
        dry.extremes.fit("gumbel")
    fit = dry.resample(time="YS").sum().extremes.fit("gumbel")
    assert float(fit.mu) == pytest.approx(stats.gumbel_r.fit(counts)[0], 1e-5)
