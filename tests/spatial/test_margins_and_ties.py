"""Neither the margins of sites nor rounding may pass for dependence, or for a lack of it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import reference_case
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from studies.networks import as_network, coastal, logistic, staggered
from xr_extremes import spatial

MARGINS = {
    "scale": lambda e, inland: 8 * e**0.5 * (1.3 - 0.6 * inland),
    "shape": lambda e, inland: 8 * e ** (0.4 + 0.3 * inland),
    "offset": lambda e, inland: 8 * e**0.5 + 6 * inland,
    "rounded": lambda e, inland: (8 * e**0.5 * (1.3 - 0.6 * inland)).round(),
}


def chain(record, **options):
    pseudo = spatial.pseudo_observations(record, spatial.scedasis(record))
    return spatial.fit_variogram(spatial.variogram(pseudo, **options))


def rounded_gumbel(r, steps, sites=8):
    """With the extremal coefficient 2^r, margins of their own, and steps of 2."""
    rng = np.random.default_rng(0)
    z = logistic(rng, steps, sites, r) if 0 < r < 1 else rng.gumbel(size=(steps, sites if r else 1))
    return 2 * (as_network(np.linspace(10, 12, sites) + z * np.linspace(0.75, 1.25, sites))).round()


@pytest.mark.parametrize("margin", MARGINS)
def test_margins_give_no_direction_and_hide_none(margin):
    rng = np.random.default_rng(0)
    even, stretched = (chain(MARGINS[margin](*coastal(rng, 8000, ratio))) for ratio in (1, 2.5))
    assert even.b2 / even.b1 < 1.2
    assert stretched.b2 / stretched.b1 == pytest.approx(2.5, rel=0.2)
    assert abs(stretched.angle) == pytest.approx(np.pi / 2, abs=0.1)


def test_the_published_form_shows_the_margins():
    model = chain(MARGINS["scale"](*coastal(np.random.default_rng(0), 8000)), margins="values")
    assert model.b2 / model.b1 > 2


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.floats(0.3, 3))
def test_a_ranked_variogram_equals_brute_force(seed, power):
    record = coastal(np.random.default_rng(seed), 600, side=2)[0] ** np.array([1, 1, power, 2])
    record = record.copy(data=staggered(record.values))
    found = spatial.variogram(record)
    excess = (record - found.threshold).where(record > found.threshold)
    k = np.rint(record.count("time") * excess.count() / record.count()).values
    z = -np.log((stats.rankdata(-record, axis=0, nan_policy="omit") - 0.5) / k)
    z = np.where(z > 0, z * excess.mean().item(), np.nan)
    i, j = np.triu_indices(4, 1)
    squares = pd.DataFrame((z[:, i] - z[:, j]) ** 2)
    np.testing.assert_allclose(found.gamma, squares.mean() / 2)


def test_sites_without_extremes_have_no_variogram():
    record = coastal(np.random.default_rng(0), 600, side=2)[0]
    record[:, 0], record[:, 1] = 0, np.nan
    assert spatial.variogram(record).gamma.notnull().values.tolist() == [False] * 5 + [True]


@pytest.mark.parametrize("r", [0, 0.2, 0.5, 1])
@pytest.mark.parametrize("method", ["exceedances", "madogram"])
@pytest.mark.parametrize("gaps", [np.asarray, staggered])
def test_rounding_leaves_the_coefficient(r, method, gaps):
    record = rounded_gumbel(r, 8000)
    found = spatial.extremal_coefficient(record.copy(data=gaps(record.values)), method=method)
    assert found.theta.mean() == pytest.approx(2**r, abs=0.05)


def test_rounded_maxima_of_independent_sites():
    record = 2 * as_network(np.random.default_rng(0).gumbel(12, 0.75, (35, 100))).round()

    def theta(data, *other, **options):
        return spatial.extremal_coefficient(data, *other, method="madogram", **options).theta

    assert theta(record, ties="ignore").mean() < 1.88
    assert theta(record).mean() == pytest.approx(1.96, abs=0.02)
    assert theta(record, record.roll(station=1)).mean() == pytest.approx(1.96, abs=0.05)
    assert theta(record, record).mean() < 1.06
    xr.testing.assert_identical(theta(record.chunk(time=9, station=7)).compute(), theta(record))
    assert (theta(record, seed=1) != theta(record)).any()


@pytest.mark.parametrize("thresholds", [(2.5, 2.5), (2, 2.9)])
def test_a_bivariate_fit_of_rounded_values(thresholds):
    record = as_network(logistic(np.random.default_rng(0), 30_000, 2, 0.3))
    exact = spatial.fit_bivariate(*record.T, "logistic", (2.5, 2.5))
    fit = spatial.fit_bivariate(*record.round().T, "logistic", thresholds)
    assert fit.dependence == pytest.approx(0.3, abs=0.02)
    names = ["sigma_1", "sigma_2", "xi_1", "xi_2"]
    np.testing.assert_allclose(fit[names].to_dataarray(), exact[names].to_dataarray(), atol=0.04)


def test_a_bivariate_fit_of_one_rounded_variable():
    a, b = as_network(logistic(np.random.default_rng(0), 20_000, 2, 0.3)).T
    fit = spatial.fit_bivariate(a.round(), b, "logistic")
    np.testing.assert_allclose([fit.dependence, fit.sigma_1], [0.3, 1], rtol=0.08)


@pytest.mark.parametrize("pair", ["a", "b"])
def test_standard_errors_match_evd(shared, pair):
    table = pd.read_csv(shared / "reference/bivariate_input.csv").to_xarray()
    fits = spatial.fit_bivariate(table[f"{pair}1"], table[f"{pair}2"], thresholds=(14, 12.5))
    names = {"scale1": "sigma_1", "shape1": "xi_1", "scale2": "sigma_2", "shape2": "xi_2"}
    names |= {"dep": "dependence", "asy1": "asymmetry_1", "asy2": "asymmetry_2"}
    assert not fits.clustered
    for i, model in enumerate(["log", "neglog", "hr", "alog"]):
        errors = reference_case(shared, "bivariate_evd.csv", f"{pair}:{model}").se.dropna()
        found = [fits[f"{names[name]}_se"][i] for name in errors.index]
        np.testing.assert_allclose(found, errors, rtol=2e-3)


def test_repeated_steps_do_not_shrink_the_errors():
    values = logistic(np.random.default_rng(0), 6000, 2, 0.5)
    once, often = (
        spatial.fit_bivariate(*as_network(values.repeat(n, axis=0)).T, "logistic") for n in (1, 6)
    )
    assert (once.clustered, often.clustered) == (False, True)
    names = ["sigma_1_se", "xi_2_se", "dependence_se", "chi_se"]
    np.testing.assert_allclose(often[names].to_dataarray(), once[names].to_dataarray(), rtol=0.25)
    slope = np.log(2) * 2**once.dependence
    assert once.chi_se == pytest.approx((slope * once.dependence_se).item())
