"""The families of regional practice: glo, gno, pearson3 and log-pearson3."""

import json

import numpy as np
import pytest
import xarray as xr
from builders import annual, daily_noise
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import xr_extremes as xe
from xr_extremes.inference.regional.moments import standard_parameters
from xr_extremes.kernels import status
from xr_extremes.models.table import models_named

THREE = ["glo", "gno", "pearson3"]
FOUR = [*THREE, "log-pearson3"]
PERIODS = np.array([1.001, 2, 100, 1e7])


def shape_name(dist):
    return models_named(dist)[0].shape


def standard_level(dist, shape, chance):
    """The level that is exceeded with this chance, by scipy."""
    if dist == "pearson3":
        order = 4 / shape**2
        gamma = (stats.gamma.isf if shape > 0 else stats.gamma.ppf)(chance, order)
        return (gamma - order) * shape / 2
    base = stats.fisk(1 / abs(shape)) if dist == "glo" else stats.lognorm(abs(shape))
    return ((base.isf if shape > 0 else base.ppf)(chance) - 1) / shape


@pytest.mark.parametrize("dist", FOUR)
@pytest.mark.parametrize("case", ["sample", "negated_sample"])
def test_against_r_lmom(shared, dist, case):
    file = shared / "reference/regions-and-change/single_sample_lmom.json"
    reference = json.loads(file.read_text())
    expected = reference[case]["fits"]["pe3" if "pearson" in dist else dist]
    # exp(values) would be large enough to pass for fill values.
    unit = 100 if dist == "log-pearson3" else 1
    change = (lambda x: np.exp(np.divide(x, unit))) if dist == "log-pearson3" else np.asarray
    values = change(reference[case]["values"])
    fit = annual(values).extremes.fit(dist)
    levels = fit.extremes.return_level(1 / (1 - np.array(reference["probabilities"])))
    # lmom approximates the shapes of the normal and the Pearson.
    np.testing.assert_allclose(levels, change(expected["quantiles"]), 1e-5)
    location, scale, shape = expected["parameters"].values()
    found = [unit * fit.mu, unit * fit.sigma, fit.skew if "pearson" in dist else -fit.xi]
    np.testing.assert_allclose(found, [location, scale, shape], 1e-4)
    chance = 1 - 1 / fit.extremes.return_period(xr.DataArray(values[:5]))
    np.testing.assert_allclose(chance, expected["cdf_at_first_5_values"], 1e-4)


@pytest.mark.parametrize("dist", THREE)
@pytest.mark.parametrize("shape", [-0.6, -0.0201, -0.0199, 0.005, 0.0199, 0.0201, 0.3, 2.5])
def test_levels_and_periods_against_scipy(dist, shape):
    fit = xe.from_parameters(dist, mu=0, sigma=1, **{shape_name(dist): shape})
    levels = fit.extremes.return_level(PERIODS)
    np.testing.assert_allclose(levels, standard_level(dist, shape, 1 / PERIODS), 1e-10, 1e-12)
    np.testing.assert_allclose(fit.extremes.return_period(levels), PERIODS, 1e-9)


@pytest.mark.parametrize("dist", THREE)
@pytest.mark.parametrize("shape", [0, 1e-200, -1e-12])
def test_the_shape_zero(dist, shape):
    fit = xe.from_parameters(dist, mu=0, sigma=1, **{shape_name(dist): shape})
    expected = (stats.logistic if dist == "glo" else stats.norm).isf(1 / PERIODS)
    np.testing.assert_allclose(fit.extremes.return_level(PERIODS), expected, 1e-10, 1e-10)


@pytest.mark.parametrize("dist", THREE)
@pytest.mark.parametrize("size", [0.01, 0.5])
def test_beyond_an_end_point(dist, size):
    def periods(shape):
        fit = xe.from_parameters(dist, mu=0, sigma=1, **{shape_name(dist): shape})
        return fit.extremes.return_period([-1e3, 1e3]).values

    assert periods(size)[0] == 1
    assert periods(-size)[1] == np.inf


@pytest.mark.parametrize("dist", THREE)
@given(t3=st.floats(-0.9, 0.9) | st.sampled_from([0, 1e-9, -1e-7, 1e-4, 0.0318, 0.0319]))
def test_a_fit_has_the_l_moments_that_it_was_given(dist, t3):
    model = models_named(dist)[0]
    found = standard_parameters(model, np.array(t3), np.nan)
    y = np.linspace(-37, 37, 7401)
    level = found.location + found.scale * model.growth(found.shape, -np.log(-stats.norm.logcdf(y)))
    legendre = special.eval_sh_legendre(np.arange(3)[:, None], stats.norm.cdf(y))
    moments = integrate.trapezoid(level * legendre * stats.norm.pdf(y), y)
    np.testing.assert_allclose(moments, [0, 1, t3], atol=1e-11)
    fixed = standard_parameters(model, np.array(0.2), found.shape)
    np.testing.assert_allclose(fixed[:3], found[:3], 1e-13, 1e-14)


@pytest.mark.parametrize("dist", THREE)
def test_the_ends_of_the_l_skewness(dist):
    t3 = np.array([-1.2, -1 + 1e-9, 0.999, 1 - 1e-12, 1.2])
    found = standard_parameters(models_named(dist)[0], t3, np.nan)
    assert (found.status == status.OK).tolist() == (abs(t3) < 1).tolist()
    assert (np.diff(found.shape[1:4]) > 0).all()


def flows(cells=1):
    return np.exp(stats.pearson3(-0.7, 2, 0.5).rvs((cells, 60), random_state=1))


def test_low_flows_have_the_moments_of_their_logarithms():
    record = annual(flows()[0], units="m3 s-1")
    low, high = (record.extremes.fit("log-pearson3", minima=one) for one in (True, False))
    parameters = {name: float(low[name]) for name in ("mu", "sigma", "skew")}
    assert parameters == pytest.approx({name: float(high[name]) for name in parameters})
    assert parameters["mu"] == pytest.approx(np.log(record).mean())
    periods = np.array([10, 100])
    expected = np.exp(stats.pearson3.ppf(1 / periods, low.skew, low.mu, low.sigma))
    for fit in (
        low,
        xe.from_parameters("log-pearson3", minima=True, **parameters),
        record.extremes.fit("log-pearson3", minima=True, shape=parameters["skew"]),
    ):
        np.testing.assert_allclose(fit.extremes.return_level(periods), expected)
    assert (low.extremes.return_period([0, -1]) == np.inf).all()
    assert (high.extremes.return_period([0, -1]) == 1).all()
    estimate, lower, upper = low.extremes.return_level(100, ci=0.9)
    assert 0 < lower < estimate < upper
    bounds = [fit.extremes.parameter_intervals(0.9).skew for fit in (low, high)]
    np.testing.assert_allclose(*bounds, atol=0.1)


@pytest.mark.parametrize("minima", [False, True])
@pytest.mark.parametrize("lazy", [False, True])
def test_zeros_and_mixed_signs(minima, lazy):
    values = flows(6)
    values[1] *= -1
    values[2, 5], values[3, 5], values[4], values[5] = 0, -1, 0, np.nan
    record = annual(values).chunk(cell=2) if lazy else annual(values)
    with pytest.warns(xe.FitWarning, match="wrong sign"):
        fit = record.extremes.fit("log-pearson3", minima=minima).compute()
    assert fit.status.values.tolist() == [0, 0, *[status.WRONG_SIGN] * 3, status.NO_DATA]
    levels = fit.extremes.return_level(10)
    np.testing.assert_equal(np.sign(levels.values), [1, -1, *[np.nan] * 4])


@pytest.mark.parametrize("dist", FOUR)
@pytest.mark.filterwarnings("ignore:.*have negative levels")
def test_saving_plots_and_refusals(dist, tmp_path):
    record = annual(flows(2))
    fit = record.extremes.fit(dist, minima=True)
    fit.to_netcdf(tmp_path / "fit.nc")
    again = xr.load_dataset(tmp_path / "fit.nc")
    again = again.where(again.value > 0)
    np.testing.assert_allclose(*(one.extremes.return_level(50, ci=0.9) for one in (fit, again)))
    fit.isel(cell=0).extremes.plot.return_level()
    fit.isel(cell=0).extremes.plot.diagnostics()
    with pytest.raises(ValueError, match="method='mle' is not available.*'pwm'"):
        record.extremes.fit(dist, method="mle")


@pytest.mark.parametrize("dist", THREE)
def test_a_power(dist):
    record = annual(flows())
    expected = (record**2).extremes.return_level(50, dist=dist) ** 0.5
    np.testing.assert_allclose(record.extremes.return_level(50, dist=dist, power=2), expected)


@pytest.mark.parametrize("dist", FOUR)
@pytest.mark.parametrize("minima", [False, True])
@pytest.mark.filterwarnings("ignore:.*have negative levels")
def test_sectors_combine_as_a_product(dist, minima):
    record = daily_noise(30, 2)
    direction = record.copy(data=np.random.default_rng(0).uniform(0, 360, record.shape))
    fit = record.extremes.fit(dist, direction=direction, sectors=4, minima=minima)
    level, lower, upper = fit.extremes.combine_sectors().extremes.return_level(50, ci=0.9)
    assert ((lower < level) & (level < upper)).all()
    np.testing.assert_allclose((1 - 1 / fit.extremes.return_period(level)).prod("sector"), 0.98)
    if dist == "log-pearson3":
        with pytest.raises(ValueError, match="Smoothing does not apply"):
            fit.extremes.smooth_sectors()
    else:
        smoothed = fit.extremes.smooth_sectors().extremes.return_level(10, ci=0.9, replicates=100)
        own = fit.extremes.return_level(10)
        expected = (own.roll(sector=1) + 2 * own + own.roll(sector=-1)) / 4
        np.testing.assert_allclose(smoothed.sel(bound="estimate"), expected)


@pytest.mark.parametrize(
    ("dist", "shape", "fixed"),
    [
        ("glo", -0.3, False),
        ("gno", -1.3, True),
        ("pearson3", -1.6, False),
        ("pearson3", -2.4, True),
    ],
)
def test_the_tests_of_fit_hold_their_size(dist, shape, fixed):
    chance = np.random.default_rng(2).uniform(size=(1500, 20))
    record = annual(standard_level(dist, shape, chance))
    fit = record.extremes.fit(dist, shape=shape if fixed else None)
    # Simulating at an estimated shape makes a test somewhat cautious.
    assert (0.08 if fixed else 0.05) < (fit.extremes.ks_test().pvalue < 0.1).mean() < 0.13
    assert (fit.extremes.anderson_darling().pvalue < 0.1).mean() < 0.13
    assert fit.extremes.record_check().pvalue > 0.01


def test_a_shape_is_not_borrowed_from_another_family():
    record = annual(flows())
    with pytest.raises(ValueError, match="shape of 'glo'"):
        record.extremes.fit("glo", shape=record.extremes.fit("gev"))
