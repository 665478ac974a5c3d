"""Storms among zeros, faulty masts, and parts that count twice or lie at other places."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xr_extremes as xe
from studies import weather
from xr_extremes.sampling import peak_rules
from xr_extremes.warning import quietly

HALVES = [10, 11, 12, 1, 2, 3], [4, 5, 6, 7, 8, 9]


def storms(rate, calm=0.0):
    rng, time = np.random.default_rng(0), pd.date_range("1980", "2019-12-31")
    struck = rng.random(time.size) < rate / 365.25
    values = np.where(struck, 18 + 3 * rng.exponential(size=time.size), calm)
    return xr.DataArray(values, {"time": time}, name="gust")


@cache
def winds():
    """The wind at a mast, and a reference that misses part of it."""
    true, other = weather.scores(2, 20).score
    scores = true, 0.95 * true + 0.31 * other
    return [weather.in_margin(score, "weibull").rename("wind") for score in scores]


def mast():
    return winds()[0].sel(time=slice("1995", "1997"))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("record", "options"),
    [
        (storms(2), {}),
        (storms(0.25), {}),
        (storms(2, calm=5), {}),
        (storms(2), {"decluster": "runs"}),
        (storms(2), {"threshold": "min_annual_max"}),
        (storms(2), {"quantile": 0.99}),
        (storms(2).chunk(time=5000), {}),
    ],
)
def test_a_picked_threshold_lies_just_under_the_storms(record, options, sign):
    if "quantile" in options and sign < 0:
        options = {"quantile": 0.01}
    sample = (sign * record).extremes.peaks(minima=sign < 0, **options).compute()
    weakest = float(record.where(record > 18).min())
    assert weakest - 0.5 < sign * sample.threshold < weakest


def test_rounded_storms_keep_half_a_step():
    assert storms(2).round().extremes.peaks().threshold == 17.5
    assert (3 * (storms(2) / 3).round()).extremes.peaks().threshold == 16.5


@pytest.mark.parametrize("step", [1e-6, 0.5, 2])
@pytest.mark.parametrize("rate", [0.3, 3])
def test_ordinary_thresholds_stay_midway(step, rate):
    values = step * np.round(np.random.default_rng(1).weibull(2, (300, 3653)) * 9 / step)
    record = xr.DataArray(values, {"time": pd.date_range("2000", periods=3653)}, ("cell", "time"))
    picked = record.extremes.peaks(rate=rate, separation=None).threshold.values[:, None]
    above = np.where(values > picked, values, np.inf).min(axis=1)
    below = np.where(values < picked, values, -np.inf).max(axis=1)
    known = np.isfinite(picked[:, 0])
    np.testing.assert_allclose(picked[known, 0], (above + below)[known] / 2)


def test_a_weibull_power_needs_all_weather():
    record = storms(8)
    for data, options in (record.chunk(time=5000), {}), (record[record > 0], {"years": 40}):
        with pytest.warns(xe.RecordWarning, match="needs all weather"):
            data.extremes.fit("exponential", power="weibull", **options).compute()
    # Rain is mostly zero too, but nothing is cut from its wet days.
    rng = np.random.default_rng(0)
    rain = record.copy(data=(rng.random(record.size) < 0.3) * rng.weibull(0.8, record.size))
    assert rain.extremes.fit("gumbel", power="weibull").power == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("late", [0, 5])
@pytest.mark.parametrize("in_reference", [False, True])
def test_a_spike_is_named_by_the_clock_of_its_record(in_reference, late):
    records = [mast().assign_coords(time=mast().time + np.timedelta64(late, "h")), winds()[1]]
    faulty = records[in_reference]
    records[in_reference] = faulty.where(faulty.time != np.datetime64("1996-07-03T08"), 45)
    name = "reference" if in_reference else "measured record"
    with pytest.warns(xe.RecordWarning, match=f"The {name} .* at 1996-07-03T08:00"):
        xe.extend_record(*records, "gumbel")


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize(
    ("fault", "says"),
    [
        (lambda wind: wind.clip(max=18), "its limit"),
        (lambda wind: wind.round().clip(max=18), "its limit"),
        (lambda wind: wind.where(wind < 17), "missing at the peak"),
        (lambda wind: wind.where(winds()[1] < 17), "missing at the peak"),
    ],
)
def test_a_mast_that_fails_in_storms(fault, says, daily):
    reference = winds()[1].coarsen(time=24, coord_func="min").max() if daily else winds()[1]
    with pytest.warns(xe.RecordWarning, match=says):
        xe.extend_record(fault(mast()), reference, "gumbel")


def test_rounding_and_gaps_that_spare_no_weather_are_no_fault():
    lost = (np.random.default_rng(0).random(mast().size) < 0.3) | (mast().time.dt.month < 3)
    fit = xe.extend_record(mast().round().where(~lost), winds()[1], "gumbel")
    assert fit.slope == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("years", [("1981", "1990"), ("1989", "1993"), ("1985", "1995")])
@pytest.mark.parametrize("name", ["wind", "renamed"])
def test_years_that_partly_overlap_count_twice(years, name):
    wind = winds()[0]
    parts = wind.sel(time=slice(*years)).rename(name), wind.sel(time=slice("1987", None))
    fits = [part.extremes.fit("gumbel") for part in parts]
    with pytest.warns(xe.SampleWarning, match="twice"):
        xe.combine_fits(fits)


def test_noise_does_not_hide_the_same_storms():
    wind = winds()[0]
    fits = [wind.extremes.fit("gumbel"), wind.extremes.fit("exponential", resolution=0.5)]
    with pytest.warns(xe.SampleWarning, match="count twice"):
        xe.combine_fits(fits)


def test_monthly_blocks_hold_ordinary_weather():
    fits = [winds()[0].extremes.fit("gumbel", freq="MS", months=own) for own in HALVES]
    with pytest.warns(xe.SampleWarning, match="ordinary weather"):
        xe.combine_fits(fits)


@pytest.mark.parametrize("order", [1, -1])
def test_one_station_beside_a_network(order):
    wind = xe.synthetic.wind_stations(n=2, years=15).wind_speed
    winter, summer = (wind.extremes.fit("gumbel", months=own) for own in HALVES)
    one = winter.isel(station=0)
    for labelled in one, one.drop_vars("station"):
        with pytest.raises(ValueError, match="is of a single"):
            xe.combine_fits([labelled, summer][::order])
    found = xe.combine_fits([one, summer.isel(station=[0])][::order]).extremes.return_level(50)
    right = xe.combine_fits([winter, summer]).extremes.return_level(50)[:1]
    xr.testing.assert_allclose(found, right)


def test_thresholds_are_read_as_they_are_printed():
    wind = (winds()[0] + 0.003).round(2).astype("f4")
    scan = wind.extremes.threshold_scan()
    printed = scan.threshold.values.round(3)
    np.testing.assert_array_equal(scan.sel(threshold=printed).n, scan.n)
    assert scan.sel(threshold=slice(printed[2], printed[5])).sizes["candidate"] == 4
    pick = float(scan.threshold_ks)
    assert scan.sel(threshold=float(f"{pick:.4g}")).threshold == pick
    with pytest.raises(KeyError):
        scan.sel(threshold=printed[3] + 0.001)
    noted = wind.extremes.return_level(50, dist="gpd", threshold="ks").attrs["threshold"]
    assert noted == round(pick, 3)


def test_the_plot_of_a_mix_of_peaks_starts_where_its_levels_do():
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    for rate, start in (3, 0.525), (0.1, 5):
        part = xe.from_parameters("exponential", threshold=18, sigma=3, rate=rate)
        ax = xe.combine_fits([part, part]).extremes.plot.return_level(ax=Figure().subplots())
        periods, levels = ax.lines[0].get_data()
        assert periods[0] == pytest.approx(start, rel=0.1)
        assert np.isfinite(levels).all()


@pytest.mark.parametrize("rate", [0.3, 1, 3, 10])
def test_a_change_of_rounding_makes_no_gap(shared, rate, monkeypatch):
    knmi = xr.load_dataset(shared / "data" / "stations" / "knmi_daily.nc")

    def thresholds():
        options = {"direction": knmi.wind_direction}, {"minima": True}
        with quietly():
            return [knmi.wind_speed.extremes.peaks(rate=rate, **own).threshold for own in options]

    found = thresholds()
    monkeypatch.setattr(peak_rules, "out_of_gaps", lambda value, picked: picked)
    for one, midway in zip(found, thresholds(), strict=True):
        xr.testing.assert_equal(one, midway)
