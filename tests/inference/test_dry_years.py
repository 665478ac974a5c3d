"""Block extremes with a heap of zeros."""

import re
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import xr_extremes as xe

TRUTH = stats.genextreme(-0.1, 40, 10)
BLOCK_MODELS = ["gev", "gumbel", "glo", "gno", "pearson3", "log-pearson3"]


def record(values, freq="YS", name="rain", **attrs):
    time = xr.date_range("1951", periods=len(values), freq=freq)
    dims = ["time", "cell"][: values.ndim]
    return xr.DataArray(values, {"time": time}, dims, name, attrs)


def rain(p0=0.2, years=40, cells=3, seed=0, freq="YS"):
    """Exactly the share `p0` of the blocks is dry."""
    rng = np.random.default_rng(seed)
    values = TRUTH.rvs((years, cells), random_state=rng)
    values[rng.permutation(years)[: round(p0 * years)]] = 0
    return record(values, freq)


def test_a_fifth_of_zeros_is_warned_of_and_the_advice_gives_the_truth():
    data = rain(0.2, 35, 500)
    with pytest.warns(xe.ExtremesWarning, match="500 cells.*zeros=True") as caught:
        data.extremes.return_level(100)
    assert len(caught) == 1
    ratio = data.extremes.return_level(100, zeros=True) / TRUTH.isf(0.01 / 0.8)
    assert abs(ratio.median() - 1) < 0.04
    wet = record(data.values[data.values[:, 0] > 0]).extremes.return_level(80)
    np.testing.assert_allclose(ratio * TRUTH.isf(1 / 80), wet, 1e-9)


@pytest.mark.parametrize("minima", [False, True])
@pytest.mark.parametrize(("freq", "blocks"), [("YS", 1), ("MS", 12)])
def test_levels_and_periods_are_those_of_the_mixture_in_scipy(minima, freq, blocks):
    p0, sign = (0.2 / blocks, -1) if minima else (0.5, 1)
    data = rain(p0, 120, 1, freq=freq)[:, 0]
    fit = data.extremes.fit("gev", zeros=True, minima=minima, freq=freq)
    wet = stats.genextreme(-float(fit.xi), sign * float(fit.mu), float(fit.sigma))
    values = sign * data.values[data.values > 0]
    assert (
        wet.logpdf(values).sum()
        > stats.genextreme.logpdf(
            values, *stats.genextreme.fit(values, 0, loc=values.mean(), scale=10)
        ).sum()
        - 1e-6
    )
    assert fit.p0 == pytest.approx(p0)
    periods = np.array([1.5, 2, 3, 5, 100])
    mild = (1 - 1 / periods) ** (1 / blocks)
    chance = mild / (1 - p0) if minima else (mild - p0) / (1 - p0)
    inside = (chance > 1e-9) & (chance < 1 - 1e-9)
    expected = np.where(inside, sign * wet.ppf(chance), 0)
    levels = fit.extremes.return_level(periods)
    np.testing.assert_allclose(levels, expected, 1e-9)
    assert not np.signbit(levels).any()
    back = fit.extremes.return_period(levels.values[inside])
    np.testing.assert_allclose(back, periods[inside], 1e-8)


@pytest.mark.parametrize("dist", BLOCK_MODELS)
@pytest.mark.parametrize("minima", [False, True])
def test_every_block_model(dist, minima):
    data, options = rain(0.25, 60), {"dist": dist, "minima": minima}
    fit = data.extremes.fit(zeros=True, **options)
    wet = record(data.values[data.values[:, 0] > 0]).extremes.fit(**options)
    among_zeros, period, of_wet = (4, 2, 3) if minima else (4 / 3, 100, 75)
    levels = fit.extremes.return_level([among_zeros, period], ci=0.9)
    assert (levels[0, 0] == 0).all()
    np.testing.assert_allclose(levels[1, 0], wet.extremes.return_level(of_wet), 1e-9)
    assert (
        (levels[:, 1] >= 0) & (levels[:, 1] <= levels[:, 0]) & (levels[:, 0] < levels[:, 2])
    ).all()
    chance = 0.25 * minima + 0.75 / wet.extremes.return_period(0)
    np.testing.assert_allclose(fit.extremes.return_period(0), 1 / chance)
    assert (fit.extremes.return_period(-1) == (np.inf if minima else 1)).all()
    np.testing.assert_allclose(fit.extremes.ks_test().statistic, wet.extremes.ks_test().statistic)
    xr.testing.assert_allclose(fit.extremes.standard_errors(), wet.extremes.standard_errors())


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0, 0.7), st.booleans(), st.sampled_from([None, 2.0]), st.integers(0, 99))
def test_levels_are_in_order_and_never_negative(p0, minima, power, seed):
    fit = rain(p0, seed=seed).extremes.fit("gumbel", zeros=True, minima=minima, power=power)
    levels = fit.extremes.return_level(np.geomspace(1.01, 1e4, 30))
    assert (levels >= 0).all()
    assert (levels.diff("return_period") * (-1 if minima else 1) >= 0).all()


@pytest.mark.parametrize("interval", ["calibrated", "profile", "delta", "bootstrap"])
def test_the_share_widens_an_interval(interval):
    data = rain(0.5, 60)
    wet = record(data.values[data.values[:, 0] > 0])
    options = {"ci": 0.9, "interval": interval, "fallback": "pwm"}
    mixed = data.extremes.return_level(4, zeros=True, **options)
    known = wet.extremes.return_level(2, **options)
    assert ((mixed[1] < known[1]) & (mixed[2] > known[2])).all()


@pytest.mark.parametrize("period", [2, 100])
def test_intervals_cover(period):
    rng = np.random.default_rng(period)
    data = record(rng.gumbel(40, 10, (40, 600)) * (rng.random((40, 600)) > 0.4))
    found = data.extremes.return_level(period, ci=0.9, dist="gumbel", zeros=True)
    truth = stats.gumbel_r(40, 10).isf(1 / period / 0.6)
    assert 0.86 < ((found[1] <= truth) & (truth <= found[2])).mean() < 0.95


@pytest.mark.parametrize("dist", ["gev", "gumbel", "log-pearson3"])
def test_cells_that_are_always_dry_nearly_so_or_masked(dist):
    data = rain(cells=4)
    data[:, 1], data[:, 2], data[:, 3] = 0, np.nan, 0
    levels = data.extremes.return_level(100, ci=0.9, dist=dist, zeros=True)
    np.testing.assert_array_equal(levels[:, 1:3], [[0, np.nan], [0, np.nan], [np.inf, np.nan]])
    assert data.extremes.return_period(5, dist=dist, zeros=True)[1] == np.inf
    data[:2, 3] = [30, 40]
    with pytest.warns(xe.ExtremesWarning, match="1 with too few"):
        levels = data.extremes.return_level([10, 100], dist=dist, zeros=True)
    np.testing.assert_array_equal(levels[:, 3], [0, np.nan])


@pytest.mark.parametrize("dist", ["gev", "log-pearson3"])
@pytest.mark.parametrize("zero", [1e-7, -1e-7, 0.003, -0.003, "drizzle"])
def test_the_advice_on_inexact_zeros_gives_the_level_of_exact_ones(zero, dist):
    data = rain()
    if zero == "drizzle":
        zero = np.random.default_rng(0).uniform(0, 0.3, data.shape)
    inexact = data.where(data > 0, zero)
    with pytest.warns(xe.ExtremesWarning) as caught:
        inexact.extremes.fit(dist)
    advice = re.search(r"Give zeros=(\S+)", str(caught[0].message))[1]
    found = inexact.extremes.return_level(50, dist=dist, zeros=advice == "True" or float(advice))
    np.testing.assert_allclose(found, data.extremes.return_level(50, dist=dist, zeros=True))


def test_drizzle_that_true_leaves_is_warned_of():
    with pytest.warns(xe.ExtremesWarning, match="zeros=0.03"):
        rain().clip(0.02).extremes.fit("gumbel", zeros=True)


@pytest.mark.parametrize("step", [1, 0.5, 0.1])
@pytest.mark.parametrize("mean", [-1, 0, 2, 4])
def test_rounded_values_that_cross_zero_are_quiet(step, mean):
    values = np.random.default_rng(0).normal(mean, 1.5, (40, 300))
    assert record(np.round(values / step) * step).extremes.fit("gumbel").mu.notnull().all()


def test_a_cell_masked_by_zeros_is_no_heap_and_false_is_quiet():
    with pytest.warns(xe.ExtremesWarning, match="all values equal") as caught:
        (rain(0) * [0, 1, 1]).extremes.fit()
    assert "zeros=" not in str(caught[0].message)
    assert (rain().extremes.fit("gumbel", zeros=False).n == 40).all()


@pytest.mark.parametrize("wild", [9999, 1e9])
@pytest.mark.filterwarnings("ignore:The value .* lies far beyond")
def test_wild_values_do_not_make_the_rest_look_dry(wild):
    data = rain(0)
    data[:4] = wild
    assert (data.extremes.fit("gumbel", method="pwm", zeros=True).p0 == 0).all()


def test_negative_values_have_no_fit():
    data = rain()
    data[np.argmax(data.values[:, 0]), 0] = -5
    with pytest.warns(xe.ExtremesWarning, match="cannot be negative"):
        levels = data.extremes.return_level([1.1, 100], zeros=True)
    assert levels.isnull().values.tolist() == [[True, False, False]] * 2


def test_dask_stays_lazy_and_warns_when_computed():
    def refuse(*args, **kwargs):
        raise AssertionError("computed early")

    data = rain()
    with dask.config.set(scheduler=refuse):
        lazy = data.chunk(cell=2).extremes.return_level([1.1, 50], ci=0.9, zeros=True)
        plain = data.chunk(cell=2).extremes.return_level(50, dist="gumbel")
    xr.testing.assert_allclose(lazy, data.extremes.return_level([1.1, 50], ci=0.9, zeros=True))
    with pytest.warns(xe.ExtremesWarning, match="zeros=True"):
        plain.compute()


def test_each_sector_has_its_own_share():
    rng = np.random.default_rng(0)
    data = record(rng.gamma(2, 5, 7305), "D")
    direction = data.copy(data=rng.choice([0.0, 180.0], data.size)).rename("direction")
    data = data.where((direction == 0) | (data.time.dt.year % 4 > 0), 0)
    fit = data.extremes.fit("gumbel", direction=direction, sectors=2, zeros=True)
    assert fit.p0.values.tolist() == [0, 0.25]
    alone = data.where(direction == 180, 0).extremes.return_level(
        50, ci=0.9, dist="gumbel", zeros=True
    )
    np.testing.assert_allclose(fit.extremes.return_level(50, ci=0.9).sel(sector=180), alone)
    for method in (fit.extremes.combine_sectors, fit.extremes.smooth_sectors):
        with pytest.raises(ValueError, match="zeros=.*without direction="):
            method()


def test_the_saved_fit_opens():
    saved = xr.load_dataset(Path(__file__).parents[1] / "fixtures" / "format_2_zeros.nc")
    levels = saved.extremes.return_level([1.2, 100], ci=0.9)
    np.testing.assert_allclose(levels[1, 0], saved.attrs["expected"], 1e-8)
    assert (levels[0, 0] == 0).all()
    with pytest.raises(ValueError, match="no longer the one"):
        saved.assign(value=saved.value.where(saved.value > 0)).extremes.return_level(9, ci=0.9)


def test_scans_and_tests_allow_for_the_share():
    data = rain()
    fit = data.extremes.fit("gumbel", zeros=True)
    scan = fit.extremes.record_length_scan(lengths=[20], period=50)
    first = data[:20].extremes.return_level(50, dist="gumbel", zeros=True)
    np.testing.assert_allclose(scan.level.isel(length=0, start=0), first)
    assert scan.standard_error.notnull().all()
    assert fit.extremes.trend_test().pvalue.notnull().all()
    assert fit.extremes.record_check().dx.notnull().all()
    free = data.extremes.fit("gev", zeros=True)
    assert (abs(free.extremes.shape_sensitivity(50, [0.0, 0.1])).max("error") > 0).all()
    assert free.extremes.likelihood_ratio(fit).pvalue.notnull().all()
    with pytest.raises(ValueError, match="different samples"):
        free.extremes.likelihood_ratio(data.extremes.fit("gumbel", zeros=False))


@pytest.mark.parametrize(
    ("dist", "minima"), [("gev", False), ("log-pearson3", True), ("log-pearson3", False)]
)
def test_plots(dist, minima):
    plt = pytest.importorskip("matplotlib.pyplot")
    fit = rain()[:, 0].extremes.fit(dist, zeros=True, minima=minima)
    assert fit.extremes.plot.return_level().lines[0].get_ydata().min() == 0
    fitted, observed = fit.extremes.plot.diagnostics()[0].lines[0].get_data()
    np.testing.assert_array_equal(fitted == 0, observed == 0)
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dist": "gpd"}, "rate allows for dry years"),
        ({"dist": "gw"}, "rate allows for dry years"),
        ({"trend": "linear"}, "does not go with trend="),
        *(({"zeros": bad}, "must be True, False") for bad in ("True", -1, np.nan, [0.1])),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        rain().extremes.fit(**{"zeros": True} | options)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_regional_fit_shares_the_wet_years(lazy):
    rng = np.random.default_rng(0)
    values = TRUTH.rvs((35, 100), random_state=rng) * (rng.random((35, 100)) > 0.2)
    values[:, 0], values[2:, 1] = 0, 0
    places = {"lon": ("cell", np.arange(100) % 10 / 5), "lat": ("cell", np.arange(100) // 10 / 5)}
    data = record(values).assign_coords(places)
    with pytest.warns(xe.ExtremesWarning, match="zeros=True"):
        data.extremes.fit(regional=True)
    with pytest.warns(xe.ExtremesWarning, match="no fit of their own"):
        fit = (data.chunk() if lazy else data).extremes.fit(regional=True, zeros=True).compute()
    np.testing.assert_allclose(fit.p0, (values == 0).mean(axis=0))
    level, lower, upper = fit.extremes.return_level(100, ci=0.9)
    assert level[0] == 0 < level[1]
    truth = TRUTH.isf(0.01 / 0.8)
    alone = data[:, 2:].extremes.return_level(100, method="pwm", zeros=True)
    assert abs(level[2:] - truth).mean() < abs(alone - truth).mean() / 3
    assert ((lower < truth) & (truth < upper))[2:].mean() > 0.8


def test_interpolation_is_refused():
    wind = xe.synthetic.wind_stations(n=8, years=6).wind_speed
    with pytest.raises(ValueError, match="zeros= cannot be interpolated"):
        wind.extremes.fit("gumbel", zeros=True).extremes.interpolate(wind.isel(time=0))
