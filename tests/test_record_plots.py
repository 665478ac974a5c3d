"""What the plots of records draw, against numbers from numpy, pandas and scipy."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

import xr_extremes as xe

TIME = pd.date_range("1991", "2010-12-31")
YEARS = np.arange(1991, 2011)
RNG = np.random.default_rng(0)
WINDS = xr.DataArray(
    8 * RNG.weibull(2, (TIME.size, 3)),
    {"time": TIME, "station": ["a", "b", "c"]},
    name="wind",
    attrs={"units": "m s-1"},
)
WIND = WINDS.sel(station="a")
DIRECTION = xr.DataArray(RNG.integers(0, 361, TIME.size).astype(float), {"time": TIME})


def named(ax, start):
    (line,) = [line for line in ax.lines if line.get_label().startswith(start)]
    return line


def peak_rows(values):
    """Daily values with no larger one less than four days away."""
    return signal.argrelmax(np.pad(values, 3, constant_values=-np.inf), order=3)[0] - 3


def bars(ax):
    return np.array([[bar.get_height() for bar in stack] for stack in ax.containers])


def shares(ax):
    return ax.collections[0].get_array().filled(0)


@pytest.mark.parametrize("calendar", ["standard", "360_day", "noleap"])
@pytest.mark.parametrize("minima", [False, True])
def test_block_maxima_and_their_line(calendar, minima):
    time = xr.date_range("1991", "2011", calendar=calendar, inclusive="left")
    record = xr.DataArray(WIND.values[: time.size], {"time": time})
    record = record.where(record.time.dt.year != 1995)
    by_year = pd.Series(record.values).groupby(record.time.dt.year.values)
    right = (by_year.min() if minima else by_year.max()).dropna()
    given = plt.subplots()[1]
    assert record.chunk(time=999).extremes.plot.maxima(minima=minima, ax=given) is given
    dots, line = given.lines
    np.testing.assert_allclose(dots.get_xydata(), np.c_[right.index + 0.5, right])
    straight = np.polyfit(right.index + 0.5, right, 1)
    np.testing.assert_allclose(line.get_ydata(), np.polyval(straight, [1991.5, 2010.5]))
    assert f"{10 * straight[0]:+.2g} a decade" in line.get_label()
    assert (
        f"p = {stats.kendalltau(right.index, right, method='asymptotic')[1]:.2g}"
        in line.get_label()
    )


def test_dependent_maxima_get_no_p_value():
    for ax in (WIND.extremes.plot.maxima(freq="MS"), WINDS.extremes.plot.maxima(pool="station")):
        assert "p =" not in named(ax, "least").get_label()


def test_peaks_at_their_times_with_the_rate_of_each_half():
    record = WIND.where(WIND.time.dt.year > 2000, 0.8 * WIND)
    rows = peak_rows(record.values)
    rows = rows[record.values[rows] > 15]
    ax = record.extremes.peaks(15).extremes.plot.maxima()
    when = TIME[rows].year + (TIME[rows].day_of_year - 1) / (365 + TIME[rows].is_leap_year)
    dots = named(ax, "peaks")
    np.testing.assert_allclose(dots.get_xydata(), np.c_[when, record.values[rows]])
    early, late = (when < 2001).sum() / 10, (when >= 2001).sum() / 10
    assert dots.get_label() == f"peaks: {early:.3g} a year before 2001, and then {late:.3g}"


def test_a_stationary_fit_adds_level_lines():
    ax = WIND.extremes.fit("gumbel").extremes.plot.maxima(50)
    law = stats.gumbel_r(*stats.gumbel_r.fit(WIND.groupby("time.year").max()))
    np.testing.assert_allclose(named(ax, "50-year").get_ydata(), law.isf(1 / 50), rtol=1e-6)
    assert len(ax.collections) == 1


def test_few_peaks_start_from_a_period_above_their_threshold():
    ax = WIND.extremes.fit("exponential", rate=0.4).extremes.plot.maxima(ci=None)
    assert np.isfinite(named(ax, "3-year").get_ydata()).all()


@pytest.mark.parametrize("dist", ["gumbel", "exponential"])
@pytest.mark.parametrize("by_covariate", [False, True])
def test_the_levels_of_a_trend_follow_time_or_the_covariate(dist, by_covariate):
    index = xr.DataArray(np.cos(YEARS).round(1), {"year": YEARS}, name="index")
    t = index.values if by_covariate else YEARS + 0.5
    record = WIND + (0.5 * (t - t.mean()) / t.std())[TIME.year - 1991]
    fit = record.extremes.fit(dist, trend="linear", covariate=index if by_covariate else None)
    ax = fit.extremes.plot.maxima(100, ci=None)
    location = fit.mu.item() + fit.mu_1.item() * (t - fit.trend_origin.item())
    variate = stats.gumbel_r.isf(0.01) if dist == "gumbel" else np.log(100)
    right = np.c_[YEARS + 0.5, location + fit.sigma.item() * variate]
    np.testing.assert_allclose(named(ax, "100-year").get_xydata(), right)
    assert not [line for line in ax.lines if "least" in line.get_label()]


@settings(max_examples=4)
@given(st.integers(2, 24), st.booleans(), st.integers(-1, 0))
def test_the_rose_is_a_histogram(count, radians, turns):
    turned = DIRECTION + 0.01 + 360 * turns
    direction = np.radians(turned).assign_attrs(units="rad") if radians else turned
    ax = WIND.extremes.plot.wind_rose(direction, sectors=count, classes=[5, 10])
    edges = [[0, 5, 10, 99], np.linspace(0, 360, count + 1)]
    right = np.histogram2d(WIND, (turned + 180 / count) % 360, edges)[0]
    np.testing.assert_allclose(bars(ax), 100 * right / WIND.size)
    centres = [bar.get_x() + bar.get_width() / 2 for bar in ax.containers[0]]
    np.testing.assert_allclose(np.degrees(centres), 360 * np.arange(count) / count, atol=1e-9)
    np.testing.assert_allclose([bar.get_y() for bar in ax.containers[2]], bars(ax)[:2].sum(axis=0))


def test_north_is_up_and_east_is_right():
    ax = WIND.extremes.plot.wind_rose(DIRECTION)
    centre, north, east = ax.transData.transform([(0, 0), (0, 1), (np.pi / 2, 1)])
    np.testing.assert_allclose(np.sign((north - centre).round(6)), [0, 1])
    np.testing.assert_allclose(np.sign((east - centre).round(6)), [1, 0])


def test_calms_codes_and_gaps_in_a_rose():
    time = {"time": TIME[:10]}
    speed = xr.DataArray(np.float32([0, 0.1, 3, 3, 3, 5.1, 6, 6, np.nan, 6]), time)
    direction = xr.DataArray([0, 990, 990, np.nan, 360, 90, 90, 200, 90, 10], time)
    ax = speed.extremes.plot.wind_rose(
        direction, sectors=[315, 45, 135], classes=[0, 5.1, np.inf], calm=0.1
    )
    np.testing.assert_allclose(bars(ax), 100 / 7 * np.array([[1, 0], [1, 2]]))
    assert ax.get_xlabel() == "28.6% calm; 14.3% in no sector; 22.2% left out, without a direction"


def test_a_rose_of_a_season_from_reversed_lazy_data_with_labelled_classes():
    ds = xr.Dataset({"wind": WIND, "dd": DIRECTION}).isel(time=slice(None, None, -1)).chunk()
    classes = xr.DataArray([36.0], attrs={"units": "km/h"})
    ax = ds.extremes.plot.wind_rose("dd", months=[12, 1], classes=classes)
    strong = (WIND.values[TIME.month.isin([12, 1])] >= 10).mean()
    np.testing.assert_allclose(bars(ax).sum(axis=1), [100 - 100 * strong, 100 * strong])


@pytest.mark.parametrize("stage", ["record", "blocks", "peaks", "fit"])
def test_availability_is_the_share_of_valid_days(stage):
    record = WINDS.copy()
    record[100:200, 0] = record[:400, 1] = record[800:830, 2] = np.nan
    right = record.to_pandas().notna().groupby(TIME.year).mean().values.T
    ax = {
        "record": lambda: record.chunk().extremes.plot.availability(),
        "blocks": lambda: record.extremes.block_maxima().extremes.plot.availability(),
        "peaks": lambda: record.extremes.peaks().extremes.plot.availability(min_coverage=0.8),
        "fit": lambda: record.extremes.fit("gumbel").extremes.plot.availability(),
    }[stage]()
    np.testing.assert_allclose(shares(ax), right, rtol=1e-6)
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[1991.5, 0]])
    assert [name.get_text() for name in ax.get_yticklabels()] == ["a", "b", "c"]


@pytest.mark.parametrize("least", [0.6, 0.8, 1])
def test_orange_starts_one_hour_under_the_limit(least):
    record = xr.DataArray(np.ones(17520), {"time": pd.date_range("2001", periods=17520, freq="h")})
    hours = round(least * 8760)
    record[hours : 8760 + 8760 - hours + 1] = np.nan
    mesh = record.extremes.plot.availability(min_coverage=least).collections[0]
    red, _, blue, _ = mesh.to_rgba(mesh.get_array())[0].T
    assert (red > blue).tolist() == [False, True]


def test_availability_shows_a_record_without_a_full_year_and_pooled_members():
    np.testing.assert_allclose(shares(WIND[:73].extremes.plot.availability()), [[0.2]])
    record = WINDS.where((WINDS.station != "b") | (WINDS.time.dt.year > 1991))
    ax = record.extremes.plot.availability(pool="station")
    np.testing.assert_allclose(shares(ax)[:, :2], [[1, 1], [0, 1], [1, 1]])


@pytest.mark.parametrize("sign", [1, -1])
def test_storms_a_year_with_a_fit_in_another_order_and_other_units(sign):
    record = (sign * WINDS).assign_attrs(units="m s-1")
    record[TIME.year > 2005, 1] = np.nan
    other = (3.6 * record).assign_attrs(units="km/h").isel(station=[2, 0, 1])
    fit = other.extremes.fit("exponential", threshold=sign * 18 * 3.6, minima=sign < 0)
    ax = record.extremes.plot.exceedance(fit, threshold=sign * 16, minima=sign < 0)
    for i, years in enumerate([20, 15, 20]):
        values = (sign * record[:, i]).dropna("time").values
        peaks = np.sort(values[peak_rows(values)])
        peaks = peaks[peaks > 16]
        right = np.c_[sign * peaks, np.arange(peaks.size, 0, -1) / years]
        np.testing.assert_allclose(ax.lines[i].get_xydata(), right)
        level, rate = ax.lines[3 + i].get_data()
        excess = peaks[peaks > 18] - 18
        above = excess.mean() * np.log(excess.size / years / rate)
        np.testing.assert_allclose(sign * level, np.where(above < 0, np.nan, 18 + above))
        assert ax.lines[i].get_color() == ax.lines[3 + i].get_color()


def test_a_selected_site_gets_its_own_fit_and_a_lone_fit_is_drawn_once():
    fit = WINDS.extremes.fit("gumbel")
    law = stats.gumbel_r(*stats.gumbel_r.fit(WINDS[:, 1].groupby("time.year").max()))
    lone = WINDS.extremes.plot.exceedance(fit.sel(station="b")).lines[3]
    for line in (WINDS[:, 1].extremes.plot.exceedance(fit).lines[1], lone):
        level, rate = line.get_data()
        right = np.where(rate <= 3, law.ppf(np.exp(-rate)), np.nan)
        np.testing.assert_allclose(level, right, rtol=1e-6)
    assert lone.get_color() == "k"


def test_storms_by_site_and_sector():
    split = {"direction": DIRECTION, "sectors": [0, 180, 360]}
    ax = WINDS.extremes.plot.exceedance(threshold=16, separation=None, **split)
    values = WINDS.values[(DIRECTION.values >= 180) & (DIRECTION.values < 360), 1]
    line = named(ax, "b, 270°")
    np.testing.assert_allclose(line.get_xdata(), np.sort(values[values > 16]))
    np.testing.assert_allclose(line.get_ydata()[0], (values > 16).sum() / 20)
    assert ax.get_ylabel().startswith("values a year")


def test_shares_of_tied_values_by_site_and_sector():
    record, direction = WINDS.round().T, DIRECTION.where(DIRECTION != 7, 990)
    ax = record.extremes.plot.exceedance(of="values", direction=direction, sectors=4)
    known = direction.values < 990
    east = record.values[2, (direction.values >= 45) & (direction.values < 135)]
    right = [(level, (east >= level).sum() / known.sum()) for level in np.unique(east)]
    np.testing.assert_allclose(named(ax, "c, 90°").get_xydata(), right)


def test_a_fill_value_is_in_no_curve():
    with pytest.warns(xe.ExtremesWarning, match="fill values"):
        ax = WIND.where(WIND < 20, 9.97e36).extremes.plot.exceedance(of="values")
    np.testing.assert_allclose(ax.lines[0].get_xdata(), np.sort(WIND[WIND < 20]))


def test_many_cells_are_refused_before_they_are_read(no_compute):
    field = WIND.expand_dims(x=30).chunk()
    plots = field.extremes.plot
    calls = [plots.maxima, plots.exceedance, lambda: plots.exceedance(of="values")]
    for call in [*calls, lambda: plots.wind_rose(DIRECTION)]:
        with no_compute(), pytest.raises(ValueError, match="Select"):
            call()


def test_the_errors_of_tails_by_model_and_fraction():
    record = xr.DataArray(np.random.default_rng(0).weibull(2, 500_000), dims="time")
    tail = xe.tails.plausible_tail(record, step="12h")
    result = xe.tails.compare_tails(
        tail, 100, 50, dists=["gw", "gpd"], fractions=[0.01, 0.003], runs=10
    )
    result["failed"][:] = 0
    result["failed"][1, 0, 1] = 2
    axes = result.extremes.plot.compare_tails("subsample")
    for ax, name in zip(axes, ["bias", "rmse"], strict=True):
        right = result[name].values[1, ::-1, 1]
        np.testing.assert_allclose(named(ax, "gpd").get_xydata(), np.c_[[0.003, 0.01], right])
        np.testing.assert_allclose(named(ax, "some failed").get_xydata(), [[0.01, right[1]]])
    one = result.sel(dist="gw", case="borrowed").extremes.plot.compare_tails()
    np.testing.assert_allclose(one[1].lines[0].get_ydata(), result.rmse.values[0, ::-1, 2])


def test_real_stations(shared):
    ds = xr.load_dataset(shared / "data/stations/knmi_daily.nc")
    valid = ds.wind_speed.notnull().groupby("time.year").sum().transpose("station", "year")
    days = 365 + (valid.year % 4 == 0)
    ax = ds.wind_speed.extremes.plot.availability()
    np.testing.assert_allclose(shares(ax), valid / days, rtol=1e-6)
    site = ds.wind_speed.isel(station=0)
    test = site.extremes.mann_kendall()
    text = named(site.extremes.plot.maxima(), "least").get_label()
    assert f"{10 * test.ols_slope.item():+.2g} m s-1 a decade" in text
    assert abs(float(text.split("= ")[1][:-1]) - test.pvalue.item()) < 0.02
