"""`combine_fits`, against sums of rates worked out with scipy, and against known truth."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import xr_extremes as xe
from studies import mixed as study
from studies import weather
from xr_extremes.warning import quietly

WINTER, SUMMER = study.HALVES.values()
PERIODS = [10, 100, 10_000]


def gumbel(mu, sigma, **options):
    return xe.from_parameters("gumbel", mu=mu, sigma=sigma, **options)


def peaks(threshold, sigma, rate):
    return xe.from_parameters("exponential", threshold=threshold, sigma=sigma, rate=rate)


def levels(fit, periods=PERIODS, **options):
    return fit.extremes.return_level(periods, **options)


@cache
def stations():
    return xe.synthetic.wind_stations(n=5, years=20)


def seasons(wind=None, winter=None, summer=None, **both):
    wind = stations().wind_speed if wind is None else wind
    return {
        "winter": wind.extremes.fit(months=WINTER, **(winter or {"dist": "gumbel"}), **both),
        "summer": wind.extremes.fit(months=SUMMER, **(summer or {"dist": "exponential"}), **both),
    }


@cache
def mix():
    return xe.combine_fits(seasons())


@given(st.floats(5, 35), st.floats(0.5, 5), st.floats(-0.4, 0.4), st.floats(1.1, 1e5))
def test_the_distribution_of_maxima_is_the_product(mu, sigma, xi, period):
    fit = xe.combine_fits([gumbel(25, 2), xe.from_parameters("gev", mu=mu, sigma=sigma, xi=xi)])
    level = float(levels(fit, period))
    chance = stats.gumbel_r.cdf(level, 25, 2) * stats.genextreme.cdf(level, -xi, mu, sigma)
    np.testing.assert_allclose(1 / (1 - chance), period, 1e-6)
    np.testing.assert_allclose(fit.extremes.return_period(level), period, 1e-6)


def test_peaks_give_the_mean_time_even_if_each_part_is_rarer_than_that():
    fit = xe.combine_fits([peaks(10, 2, 0.3)] * 12)
    periods = np.array([0.5, 2, 100])
    np.testing.assert_allclose(levels(fit, periods), 10 + 2 * np.log(3.6 * periods))


def test_maxima_with_peaks_give_the_annual_chance():
    level = float(levels(xe.combine_fits([peaks(15, 3, 2), gumbel(20, 2)]), 2))
    np.testing.assert_allclose(
        stats.gumbel_r.cdf(level, 20, 2) * np.exp(-2 * stats.expon.sf(level, 15, 3)), 0.5
    )


def test_nothing_is_said_below_the_threshold_of_a_part():
    fit = xe.combine_fits([gumbel(20, 2), peaks(30, 3, 0.02)])
    with pytest.warns(xe.LevelWarning, match="below the threshold"):
        assert levels(fit, [10, 100]).isnull().values.tolist() == [True, False]
    with pytest.warns(xe.LevelWarning, match="below the threshold"):
        assert fit.extremes.return_period(29).isnull()


def test_minima_in_other_units():
    kelvin = gumbel(263.15, 2, units="K", minima=True)
    fit = xe.combine_fits([gumbel(-10, 2, units="degC", minima=True), kelvin])
    right = stats.gumbel_l.ppf(1 / np.array(PERIODS), -10 - 2 * np.log(2), 2)
    np.testing.assert_allclose(levels(fit), right)
    np.testing.assert_allclose(fit.extremes.return_period(right), PERIODS)
    assert levels(fit).units == "degC"


@pytest.mark.parametrize(
    ("winter", "summer"),
    [
        ({"dist": "gumbel", "power": 2}, {"dist": "gw"}),
        ({"dist": "gumbel", "regional": True}, {"dist": "log-pearson3"}),
        ({"dist": "gumbel", "zeros": True}, {"dist": "gpd", "method": "pwm"}),
    ],
)
def test_unlike_parts_add_their_own_rates(winter, summer):
    with quietly():  # the tail of so short a record
        parts = seasons(winter=winter, summer=summer)
    found = levels(xe.combine_fits(parts), 100, ci=0.9)
    total = 0
    for part in parts.values():
        period = part.extremes.return_period(found.sel(bound="estimate"))
        total += -np.log1p(-1 / period) if part.sampling == "blocks" else 1 / period
    np.testing.assert_allclose(total, -np.log(0.99))
    assert ((found[1] < found[0]) & (found[0] < found[2])).all()


@pytest.mark.parametrize("options", [{"dist": "gev"}, {"dist": "gumbel", "minima": True}])
def test_a_part_that_alone_matters_keeps_its_interval(options):
    wind = stations().wind_speed
    main = wind.extremes.fit(**options)
    away = 300 if main.attrs.get("minima") else -300
    # Its longer sample makes that of the other be padded.
    other = (xe.synthetic.wind_stations(n=5, years=25, seed=1).wind_speed + away).rename("other")
    other = other.assign_attrs(wind.attrs).assign_coords(wind.station.coords)
    fit = xe.combine_fits([main, other.extremes.fit(**options | {"dist": "gumbel"})])
    with quietly():  # a negative level of minima
        np.testing.assert_allclose(levels(fit, 50, ci=0.9), levels(main, 50, ci=0.9), 1e-4)


def test_the_interval_is_the_profile_of_the_sum():
    """By brute force, from the parts' intervals at the two shares of the deviance."""
    parts = [fit.isel(station=0) for fit in seasons(winter={"dist": "exponential"}).values()]
    grid, z = np.geomspace(50, 1e9, 60), stats.norm.ppf(0.975)

    def bounds(angle):
        cis = 2 * stats.norm.cdf(z * np.array([np.cos(angle), np.sin(angle)])) - 1
        curves = [levels(part, grid, ci=ci).values for part, ci in zip(parts, cis, strict=True)]

        def surplus(x, side):
            return sum(np.exp(-np.interp(x, c[:, side], np.log(grid))) for c in curves) - 0.01

        return [optimize.brentq(surplus, 0, 100, (side,)) for side in (1, 2)]

    found = np.array([bounds(angle) for angle in np.linspace(0.01, 1.56, 12)])
    right = [found[:, 0].min(), found[:, 1].max()]
    np.testing.assert_allclose(levels(xe.combine_fits(parts), 100, ci=0.95)[1:], right, 2e-3)


@pytest.mark.parametrize("case", ["gales dominate", "both matter"])
def test_coverage_for_gales_and_thunderstorms(case):
    scores = study.storms(case, ("gumbel", "exponential"), 400)
    assert (np.abs(scores["bias"]) < 1.5).all()
    assert (np.abs(scores["coverage"] - 0.95) <= 0.03).all()


def test_two_seasons_of_weather_give_the_level_of_the_year():
    wind = weather.in_margin(weather.scores(12, 35).score, "weibull")
    scores = study.seasons(wind, study.HALVES, "gumbel, power")
    assert abs(scores["bias"][0]) < 3
    assert scores["coverage"][0] > 0.8


def test_cells_are_matched_by_label_and_a_single_part_serves_all():
    parts = seasons()
    parts["summer"] = parts["summer"].isel(station=slice(None, None, -1))
    xr.testing.assert_allclose(levels(xe.combine_fits(parts)), levels(mix()))
    fit = xe.combine_fits([gumbel(-100, 1, units="m s-1"), stations().wind_speed.extremes.fit()])
    xr.testing.assert_allclose(levels(fit), levels(stations().wind_speed))


def test_a_part_without_data_leaves_no_level_but_one_without_storms_adds_nothing():
    wind = stations().wind_speed
    in_summer = wind.time.dt.month.isin(SUMMER)
    wind = wind.where(~(in_summer & (wind.station == wind.station[0])))
    wind = wind.where(~(in_summer & (wind.station == wind.station[1])), 1)
    with quietly():
        parts = seasons(wind, summer={"dist": "exponential", "threshold": 12})
    fit = xe.combine_fits(parts)
    assert fit.status.values.tolist() == [1, 0, 0, 0, 0]
    found = levels(fit, 100, ci=0.9)
    assert found[:, 0].isnull().all()
    np.testing.assert_allclose(found[:, 1], levels(parts["winter"], 100, ci=0.9)[:, 1], 1e-5)


@pytest.mark.parametrize("step", ["copy", "smooth_sectors", "combine_sectors"])
def test_sectors(step):
    two = stations().isel(station=[0, 1])
    options = {"dist": "exponential"}
    parts = seasons(two.wind_speed, options, options, direction=two.wind_direction, sectors=4)
    if step != "copy":
        with quietly():  # lines without a power overshoot on wind
            parts = {name: getattr(fit.extremes, step)() for name, fit in parts.items()}
    found = levels(xe.combine_fits(parts), 100, ci=0.8)
    assert ("sector" in found.dims) == (step != "combine_sectors")
    rates = [1 / fit.extremes.return_period(found.sel(bound="estimate")) for fit in parts.values()]
    np.testing.assert_allclose(sum(rates), 0.01)
    assert ((found[1] < found[0]) & (found[0] < found[2])).all()


def test_selected_masked_joined_and_saved(tmp_path):
    fit, right = mix(), levels(mix(), ci=0.9)
    xr.testing.assert_allclose(levels(fit.isel(station=2), ci=0.9), right.isel(station=2))
    kept = fit.station != fit.station[0]
    xr.testing.assert_allclose(levels(fit.where(kept), ci=0.9), right.where(kept))
    halves = [xe.combine_fits(seasons(stations().wind_speed[:, at])) for at in ([0], [1, 2, 3, 4])]
    joined = xr.concat(halves, "station", data_vars="all", join="outer")
    xr.testing.assert_allclose(levels(joined, ci=0.9), right)
    fit.to_netcdf(tmp_path / "mix.nc")
    xr.testing.assert_identical(levels(xr.load_dataset(tmp_path / "mix.nc"), ci=0.9), right)
    with pytest.raises(ValueError, match="no longer the one"):
        levels(fit.isel(event=slice(9)), ci=0.9)


def test_lazy(no_compute):
    wind = stations().wind_speed.chunk(station=3)
    with no_compute():
        found = levels(xe.combine_fits(seasons(wind)), ci=0.9)
        twice = xe.combine_fits([wind.extremes.fit("gumbel"), wind.extremes.fit("exponential")])
    xr.testing.assert_allclose(found.compute(), levels(mix(), ci=0.9))
    with pytest.warns(xe.SampleWarning, match="count twice"):
        levels(twice).compute()


@pytest.mark.parametrize("dist", ["gumbel", "exponential", "gw"])
def test_the_same_storms_twice_are_noticed_under_another_name_and_in_other_units(dist):
    wind = stations().wind_speed
    again = (3.6 * wind).rename("again").assign_attrs(units="km h-1")
    with quietly():  # the tail of so short a record
        parts = [wind.extremes.fit("exponential"), again.extremes.fit(dist)]
    with pytest.warns(xe.SampleWarning, match="count twice"):
        xe.combine_fits(parts)


def test_a_gumbel_for_each_month_gets_a_warning():
    wind = stations().wind_speed[:, 0]
    parts = [wind.extremes.fit("gumbel", months=month) for month in study.MONTHS.values()]
    with pytest.warns(xe.SampleWarning, match="ordinary weather"):
        xe.combine_fits(parts)


def test_the_interval_allows_for_the_bias_of_many_parts():
    assert study.equal_parts(12, "gumbel", 200)["coverage"][0] >= 0.92


def test_export_and_plot(tmp_path):
    plt = pytest.importorskip("matplotlib.pyplot")
    table = levels(mix(), 100).extremes.to_geodataframe()
    np.testing.assert_allclose(table.filter(like="wind_speed").squeeze(), levels(mix(), 100))
    np.testing.assert_allclose(mix().extremes.to_geodataframe()["winter_mu"], mix().winter_mu)
    periods, drawn = mix().isel(station=0).extremes.plot.return_level().lines[0].get_data()
    plt.close("all")
    np.testing.assert_allclose(drawn, levels(mix().isel(station=0), periods))


@pytest.mark.parametrize(
    "method",
    ["fit", "standard_errors", "parameter_intervals", "annual_gev", "aic", "anderson_darling",
     "smooth_sectors", "combine_sectors", "interpolate", "trend_test", "plot.diagnostics"],
)  # fmt: skip
def test_all_else_refuses_with_a_reason(method):
    call = mix().isel(station=0).extremes
    for name in method.split("."):
        call = getattr(call, name)
    with pytest.raises(ValueError, match=r"combine_fits|other fits"):
        call()


@pytest.mark.parametrize("name", ["mixed", "extended"])
def test_saved_files_open(name):
    saved = xr.load_dataset(Path(__file__).parents[1] / "fixtures" / f"format_2_{name}.nc")
    found = levels(saved, 100, ci=0.9)
    np.testing.assert_allclose(found.sel(bound="estimate"), saved.attrs["expected"], 1e-8)
    assert ((found[1] < found[0]) & (found[0] < found[2])).all()
