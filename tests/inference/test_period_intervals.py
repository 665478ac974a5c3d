"""Intervals of return periods: against the band of levels, scipy, and a known truth."""

from functools import cache
from unittest import mock

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import xr_extremes as xe
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.crossing import first_crossing
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.warning import LevelWarning, quietly


def maxima(xi=0.1, cells=3, years=60, seed=0):
    values = stats.genextreme.rvs(-xi, 30, 4, (years, cells), random_state=seed)
    time = pd.date_range("1950", periods=years, freq="YS")
    return xr.DataArray(values, {"time": time}, ("time", "cell"), "x", {"units": "m s-1"})


@cache
def stations(n=3):
    return xe.synthetic.wind_stations(n=n, years=25)


def wind(*args, n=3, **options):
    return stations(n).wind_speed.extremes.fit(*args, **options)


def sectors(dist, **options):
    return wind(dist, direction=stations().wind_direction, sectors=4, **options)


def seasons(make):
    return xe.combine_fits({"a": make(months=[1, 2, 3, 4, 5, 6]), "b": make(months=[7, 8, 9, 10])})


def extended():
    reference = stations().wind_speed
    measured = reference.isel(time=slice(-30_000, None))
    noise = np.random.default_rng(0).normal(1.2, 0.03, measured.shape)
    return xe.extend_record(measured.copy(data=measured.values * noise), reference, "gumbel")


def with_fallbacks():
    fit = maxima(-0.6, 12, 15).extremes.fit("gev", fallback="pwm")
    assert 0 < np.count_nonzero(fit.status) < 12
    return fit


def dry():
    return (maxima() - 27).clip(0)


FITS = {
    "gev": lambda: maxima().extremes.fit("gev"),
    "power": lambda: wind("gumbel", power=2),
    "minima": lambda: (-maxima()).extremes.fit("gev", minima=True),
    "l-moments": lambda: maxima().extremes.fit("log-pearson3"),
    "fallback": with_fallbacks,
    "monthly": lambda: wind("gev", freq="MS"),
    "peaks": lambda: wind("gpd"),
    "storms": lambda: wind("gumbel", method="ximis"),
    "tail": lambda: wind("gw"),
    "borrowed": lambda: wind("gpd", shape=wind("gpd", rate=5)),
    "trend": lambda: maxima().extremes.fit("gev", trend="linear"),
    "process": lambda: wind("gpd", trend="linear"),
    "regional": lambda: wind("gev", n=12, regional=True),
    "interpolated": lambda: wind("gumbel", n=12).extremes.interpolate(stations()),
    "zeros": lambda: dry().extremes.fit("gev", zeros=True),
    "dry minima": lambda: (maxima() - 24.5).clip(0).extremes.fit("gev", zeros=True, minima=True),
    "sectors": lambda: sectors("exponential"),
    "smoothed": lambda: sectors("gumbel").extremes.smooth_sectors(),
    "combined": lambda: sectors("exponential").extremes.combine_sectors(),
    "mixed": lambda: seasons(lambda **months: wind("gpd", **months)),
    "mixed sectors": lambda: seasons(lambda **m: sectors("gumbel", **m).extremes.smooth_sectors()),
    "extended": extended,
}
PERIODS = [2.0, 20.0, 500.0]
# Shares of a period. Only these two intervals have sides that turn back.
EARLIER = dict.fromkeys(["delta", "bootstrap"], np.geomspace(0.05, 0.99, 20))


@cache
def fit_of(name):
    with quietly():
        return FITS[name]()


@pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning")
@pytest.mark.parametrize("name", FITS)
def test_a_bound_of_the_level_has_its_period_as_a_bound(name):
    fit = fit_of(name)
    kind = Fitted.of(fit).kind
    rising = int(kind.settings.sign)
    for interval in kind.intervals(Levels(np.ones(1))):
        options = {"ci": 0.9, "interval": interval.name, "seed": 3}
        options |= {"at": 2000} if kind.takes_at else {}
        options |= {"replicates": 200} if interval.resamples else {}
        band = fit.extremes.return_level(PERIODS, **options)
        shorter = np.outer(EARLIER.get(interval.name, 0.99), PERIODS).clip(1.5)
        before = fit.extremes.return_level(shorter.ravel(), **options)
        for side, bound in zip(["upper", "lower"][::rising], ["lower", "upper"], strict=True):
            level = band.sel(bound=side, drop=True)
            found = fit.extremes.return_period(level, **options)
            estimate, lower, upper = found.transpose("bound", ...).values
            assert ((lower <= estimate) & (estimate <= upper) | np.isnan(estimate)).all()
            # A side that is flat or has turned back says nothing new there.
            earlier = rising * before.sel(bound=side).values.reshape(-1, *level.shape)
            rises = rising * level > np.fmax.reduce(earlier)
            asked = rises & np.isfinite(level) & found.sel(bound="estimate").notnull()
            error = abs(found.sel(bound=bound) / band.return_period - 1).fillna(1)
            assert asked.any()
            assert error.where(asked).max() < 1e-3, (interval.name, side)


def deviance_of_chance(values, level, chance, start):
    def nll(free):
        scale, c = np.exp(free[0]), free[1]
        location = level - stats.genextreme.isf(chance, c, 0, scale)
        return min(stats.genextreme.nnlf((c, location, scale), values), 1e9)

    options = {"xatol": 1e-6, "fatol": 1e-9}
    return 2 * optimize.minimize(nll, start, method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize(("xi", "level"), [(0.15, 48.0), (-0.25, 47.0)])
def test_the_profile_is_that_of_the_chance_by_scipy(xi, level):
    record = maxima(xi, 1, seed=4)[:, 0]
    fit = record.extremes.fit("gev")
    found = fit.extremes.return_period(level, ci=0.95, interval="profile").values
    least = 2 * stats.genextreme.nnlf((-fit.xi.item(), fit.mu.item(), fit.sigma.item()), record)

    def surplus(log_period):
        start = [np.log(fit.sigma.item()), 0.01]
        deviance = deviance_of_chance(record.values, level, np.exp(-log_period), start) - least
        return deviance - stats.chi2.ppf(0.95, 1)

    assert np.isinf(found[[0, 2]]).tolist() == [xi < 0] * 2
    for bound in np.log(found[1:][np.isfinite(found[1:])]):
        assert surplus(bound - 1e-3) * surplus(bound + 1e-3) < 0


@pytest.mark.parametrize(("dist", "xi"), [("gev", 0.1), ("gev", -0.15), ("gumbel", 0.0)])
def test_the_default_interval_covers_the_true_period(dist, xi):
    level = stats.genextreme.isf(1 / 100, -xi, 30, 4)
    with quietly():
        found = maxima(xi, 2000, 50).extremes.return_period(level, ci=0.95, dist=dist)
    assert 0.93 < ((found[1] <= 100) & (found[2] >= 100)).mean() < 0.97


@pytest.mark.parametrize("interval", ["delta", "bootstrap"])
def test_a_band_that_turns_back_counts_where_it_first_reaches_the_level(interval):
    fit = maxima(0.3, 1, 40, seed=1)[:, 0].extremes.fit("gev")
    periods = np.geomspace(2, 1e5, 600)
    side = fit.extremes.return_level(periods, 0.95, interval=interval).sel(bound="lower").values
    top = side.argmax()
    assert 0 < top < side.size - 1
    levels = [side[top] - 1, side[top] - 0.02, side[top] + 0.02]
    upper = fit.extremes.return_period(levels, 0.95, interval=interval).sel(bound="upper")
    first = [periods[np.argmax(side > level)] for level in levels[:2]]
    np.testing.assert_allclose(upper, [*first, np.inf], rtol=0.02)


def test_at_the_threshold_the_bounds_are_those_of_the_count():
    fit = fit_of("peaks")
    found = fit.extremes.return_period(fit.threshold, ci=0.95)
    reach = np.exp(1.96 / np.sqrt(fit.n))
    np.testing.assert_allclose(found * fit.rate, [reach**0, 1 / reach, reach], rtol=0.04)


@pytest.mark.parametrize("name", ["peaks", "tail", "borrowed", "combined", "mixed"])
def test_levels_near_a_threshold_have_bounds_and_those_below_a_warning(name):
    fit = fit_of(name)
    thresholds = [fit[one] for one in fit if str(one).endswith("threshold")]
    highest = xr.concat(thresholds, "part").reduce(np.max, ...).item()
    fit = fit.isel(station=[int(xr.concat(thresholds, "part").argmax(...)["station"])])
    with quietly():
        near = fit.extremes.return_period(highest + np.array([1e-4, 0.01, 0.3]), ci=0.95)
    assert ((near[1] > 0) & (near[1] < near[0]) & (near[0] < near[2]) & (near[2] < 5)).all()
    with pytest.warns(LevelWarning, match="below the threshold"):
        assert fit.extremes.return_period(highest - 1, ci=0.95).isnull().all()


@pytest.mark.parametrize("name", ["gev", "power", "l-moments", "regional", "zeros"])
def test_a_level_that_every_year_passes_has_a_period_of_one(name):
    level = -1 if name == "zeros" else 1
    np.testing.assert_allclose(fit_of(name).extremes.return_period(level, ci=0.9), 1, atol=0.01)


@pytest.mark.parametrize("name", ["zeros", "dry minima"])
def test_the_period_of_zero_is_bounded_by_the_share_of_dry_years(name):
    fit = fit_of(name).isel(cell=int(fit_of(name).p0.values.argmax()))
    count = round(60 * (1 - fit.p0.item() if name == "zeros" else fit.p0.item()))
    low, high = stats.binomtest(count, 60).proportion_ci(0.95, "wilson")
    found = fit.extremes.return_period(0, ci=0.95)
    np.testing.assert_allclose(found[1:], [1 / high, 1 / low], rtol=0.05)


def test_a_bootstrap_is_run_once_for_a_list_of_levels():
    fit, options = fit_of("gev"), {"ci": 0.9, "interval": "bootstrap"}
    with mock.patch.object(Kind, "refit", autospec=True, side_effect=Kind.refit) as refit:
        together = fit.extremes.return_period([35, 40, 45], **options)
    assert refit.call_count == 1
    alone = fit.extremes.return_period(40, **options)
    xr.testing.assert_allclose(together.sel(return_level=40), alone)


def refuse(*args, **kwargs):
    raise AssertionError("computed early")


@pytest.mark.parametrize("name", ["power", "smoothed", "mixed", "extended"])
def test_lazy_in_lazy_out(name):
    fit = fit_of(name)
    with dask.config.set(scheduler=refuse):
        lazy = fit.chunk(station=2).extremes.return_period([27, 30], ci=0.9)
    assert lazy.chunks
    xr.testing.assert_allclose(lazy.compute(), fit.extremes.return_period([27, 30], ci=0.9))


def test_every_stage_and_form_of_level_gives_the_same():
    record = maxima()
    found = record.extremes.fit().extremes.return_period(45, 0.9)
    assert found.bound.values.tolist() == ["estimate", "lower", "upper"]
    assert [found.attrs[key] for key in ("ci", "interval", "units")] == [0.9, "calibrated", "year"]
    tree = xr.DataTree.from_dict({"a": record.to_dataset()})
    for other in (
        record.extremes.return_period(xr.DataArray(162, attrs={"units": "km/h"}), 0.9),
        record.extremes.block_maxima().extremes.return_period(45, 0.9),
        record.to_dataset().extremes.return_period(45, 0.9).x,
        tree.extremes.return_period(45, ci=0.9)["a"].x,
    ):
        np.testing.assert_allclose(other, found)
    gappy = record.extremes.return_period(xr.DataArray([45, np.nan, np.inf], dims="cell"), 0.9)
    np.testing.assert_allclose(gappy.T, [found[:, 0], [np.nan] * 3, [np.inf] * 3])


def test_options_of_an_interval_need_a_confidence_level():
    with pytest.raises(ValueError, match="need a confidence level"):
        fit_of("gev").extremes.return_period(40, interval="delta")


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.floats(0.2, 20), st.floats(-3, 3), st.floats(0.01, 10))
def test_the_search_finds_the_first_zero_of_a_hump(top, height, slope):
    def hump(x):
        return height - (x - top) ** 2 / top

    start = np.zeros(1)
    if hump(0) >= 0 or abs(height) < 0.01:
        return
    with np.errstate(all="ignore"):
        found = first_crossing(hump, start, hump(start), start + slope, (start - 30, start + 30))
    assert (found.gap == 0) == (height > 0)
    if height > 0:
        np.testing.assert_allclose(found.place, top - np.sqrt(height * top), atol=5e-4)
