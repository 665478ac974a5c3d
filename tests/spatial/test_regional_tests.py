import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import annual
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats
from shapely import box

import xr_extremes as xe
from studies.networks import logistic
from xr_extremes.spatial import regional_tests
from xr_extremes.spatial.region_checks.kappa import Kappa, fit_kappa
from xr_extremes.spatial.region_checks.l_ratios import SiteMoments, family_kurtosis, site_moments
from xr_extremes.spatial.region_checks.region_measures import (
    Simulation,
    critical_discordancy,
    discordancy,
    measures,
)
from xr_extremes.spatial.region_checks.shared_storms import _products

SIMULATIONS = 4000


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "reference/regions-and-change/regional_lmomrfa.json").read_text())


def network(sites=12, years=40, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.uniform(1, 3, (sites, 1)) * (10 + 2 * rng.gumbel(size=(sites, years)))
    positions = {"lon": ("cell", np.arange(sites) + 0.5), "lat": ("cell", np.ones(sites))}
    return annual(values, units="mm").assign_coords(positions)


def assert_as_published(expected, d, critical, h, z):
    np.testing.assert_allclose(d, expected["discordancy"], 1e-7)
    np.testing.assert_allclose(critical, expected["discordancy_critical"][0], 1e-4)
    # The scatter of a standardised value, from the errors of a simulated mean and deviation.
    published = np.array([*expected["H"], *expected["Z"].values()])
    scatter = np.sqrt((1 + published**2 / 2) * (1 / SIMULATIONS + 1 / expected["nsim"]))
    assert (abs(np.append(h, z) - published) < 3.5 * scatter).all()


@pytest.mark.parametrize(
    ("name", "columns"),
    [("swiss_rain", ("station", "year", "rain_mm")), ("maxwind", ("site", "order", "speed"))],
)
def test_records_against_lmomrfa(shared, reference, name, columns):
    site, year, value = columns
    table = pd.read_csv(shared / f"data/networks/{name}.csv", dtype={site: str})
    table = table.pivot(index=site, columns=year, values=value).loc[reference[name]["site"]]
    found = regional_tests(annual(table), simulations=SIMULATIONS)
    h = [found.H, found.H2, found.H3]
    assert_as_published(reference[name], found.discordancy, found.discordancy_critical, h, found.Z)
    sites = pd.DataFrame(reference[name]["site_lmoments"])[["n", "l_1", "t", "t_3", "t_4"]]
    ours = found[["n", "l_mean", "l_cv", "l_skewness", "l_kurtosis"]].to_dataarray()
    np.testing.assert_allclose(ours.T, sites, 1e-9)
    assert found.regional_l_cv == pytest.approx(reference[name]["regional_lmoments"]["t"])
    assert (found.H.dims, found.Z.dims) == ((), ("dist",))


@pytest.mark.parametrize("name", ["cascades", "appalachia"])
def test_l_moments_against_lmomrfa(shared, reference, name):
    table, expected = pd.read_csv(shared / f"data/networks/{name}_lmoments.csv"), reference[name]
    sites = SiteMoments(table.n.values, table["mean"].values, table[["t", "t_3", "t_4"]].values)
    found = measures(sites, Simulation(SIMULATIONS, 0))
    assert_as_published(
        expected, discordancy(sites.ratios), critical_discordancy(len(table)), *found
    )
    _, t3, t4 = sites.regional()
    kappa = fit_kappa(t3, t4)
    assert [kappa.k, kappa.h] == pytest.approx([expected["kappa"][n] for n in "kh"], abs=1e-4)
    np.testing.assert_allclose(family_kurtosis(t3), list(expected["t4_of_fit"].values()), atol=1e-5)


@given(t3=st.floats(-0.5, 0.6), share=st.floats(0.3, 0.999))
def test_the_kappa_has_the_ratios_that_it_was_given(t3, share):
    least, logistic = (5 * t3**2 - 1) / 4, (1 + 5 * t3**2) / 6
    t4 = least + share * (logistic - least)
    kappa, y = fit_kappa(t3, t4), np.linspace(-30, 30, 6001)
    level = (-np.expm1(kappa.h * stats.norm.logcdf(y)) / kappa.h) ** kappa.k
    legendre = special.eval_sh_legendre(np.arange(1, 4)[:, None], stats.norm.cdf(y))
    l2, l3, l4 = integrate.trapezoid(level * legendre * stats.norm.pdf(y), y)
    assert [l3 / l2, l4 / l2] == pytest.approx([t3, t4], abs=1e-4)


def test_the_ends_of_the_kappa():
    assert fit_kappa(0.2, 0.4) == Kappa(-0.2, -1)
    assert fit_kappa(0.0, -0.26) is None


@pytest.mark.parametrize(("k", "h"), [(0, 0), (0.2, -1), (-0.2, 0.5), (2, 2)])
def test_simulated_samples_are_like_scipys(k, h):
    rng, kappa = np.random.default_rng(0), Kappa.near(k, h)
    population = site_moments(stats.kappa4.rvs(h, k, 10, size=(1, 400_000), random_state=rng))
    theirs = site_moments(stats.kappa4.rvs(h, k, 10, size=(3000, 12), random_state=rng)).ratios
    ours = kappa.simulate(rng, population.ratios[0, 0], 12, 3000)
    assert (stats.ks_2samp(ours, theirs.T, axis=1).pvalue > 0.001).all()


def test_the_years_parts_add_up_to_the_published_statistic():
    values = network().values
    values[:5, :17] = np.nan
    sites = site_moments(values)
    spread = np.cov(sites.ratios[:, 0], aweights=sites.n, bias=True)
    assert _products(values, sites, 1).sum() == pytest.approx(spread)


def test_shared_storms_mislead_only_the_published_measure():
    rng, regions, sites = np.random.default_rng(0), 150, 20
    gumbel = np.concatenate([logistic(rng, 40, sites, 0.4).T for _ in range(regions)])
    labels = xr.DataArray(np.arange(regions).repeat(sites), dims="cell")
    alike = regional_tests(annual(10 + 2 * gumbel), labels, simulations=100)
    assert alike.H.mean() < -2
    assert abs(alike.H_dependent.mean()) < 0.3
    assert 0.03 < (alike.pvalue_dependent <= 0.1).mean() < 0.17
    rejected = (abs(alike[["Z", "Z_dependent"]].sel(dist="gev")) > 1.645).mean()
    assert rejected.Z_dependent < 0.2 < 0.35 < rejected.Z
    scale = np.tile(np.linspace(1.6, 2.4, sites), regions)[:, None]
    unlike = regional_tests(annual(10 + scale * gumbel), labels, simulations=100)
    assert (unlike.H > 1).mean() < 0.5
    assert (unlike.H_dependent > 1).mean() > 0.9


@settings(max_examples=5)
@given(seed=st.integers(0, 1000), factor=st.floats(1e-6, 1e6))
def test_invariants(seed, factor):
    record = network(seed=seed)
    record[:4, :10] = np.nan
    original, expected = record.copy(deep=True), regional_tests(record).drop_vars("l_mean")
    for same in (record * factor, record.T, record.extremes.block_maxima(), record.extremes.fit()):
        xr.testing.assert_allclose(regional_tests(same).drop_vars("l_mean"), expected, atol=1e-5)
    with xe.set_options(threads=1):
        turned = regional_tests(record[::-1]).isel(cell=slice(None, None, -1))
    xr.testing.assert_allclose(turned.drop_vars("l_mean"), expected, atol=1e-5)
    names = ["H", "H2", "H3", "H_dependent", "Z", "Z_dependent", "discordancy"]
    xr.testing.assert_allclose(
        regional_tests(-record, minima=True)[names], expected[names], atol=1e-5
    )
    assert expected.discordancy.mean() == pytest.approx(1)
    xr.testing.assert_identical(record, original)


def test_for_minima_the_gev_is_that_of_minima():
    record = annual(30 - np.random.default_rng(0).gumbel(size=(60, 60)))
    assert abs(regional_tests(record, minima=True).Z.sel(dist="gev")) < 2.5
    assert abs(regional_tests(record).Z.sel(dist="gev")) > 5


def test_each_region_is_tested_as_if_alone(tmp_path):
    record = network(14)
    labelled = record.assign_coords(region=("cell", ["w"] * 6 + ["e"] * 7 + [""]))
    found = regional_tests(labelled, "region")
    shapes = gpd.GeoSeries([box(0, 0, 6, 2), box(6, 0, 13, 2)], ["w", "e"], crs=4326)
    xr.testing.assert_identical(regional_tests(record, shapes), found)
    west = found.sel(region="w", drop=True).isel(cell=slice(6)).drop_vars("site_region")
    xr.testing.assert_allclose(west, regional_tests(record[:6]))
    assert np.isnan(found.discordancy[-1])
    found.to_netcdf(tmp_path / "tests.nc")
    xr.load_dataset(tmp_path / "tests.nc").extremes.plot.lmoment_diagram()


def test_a_masked_lazy_grid_with_members(no_compute):
    values = network(40).values.reshape(2, 4, 5, -1)
    values[:, 0, :2] = np.nan
    coords = {"member": [0, 1], "lat": np.arange(4), "lon": np.arange(5), "time": network().time}
    grid = xr.DataArray(values, coords)
    with no_compute():
        lazy = regional_tests(grid.chunk(member=1, lat=2, time=10), grid.lat > 1)
    assert lazy.H.chunks
    assert lazy.H.dims == ("member", "region")
    xr.testing.assert_allclose(lazy.compute(), regional_tests(grid, grid.lat > 1))
    assert lazy.sites.values.tolist() == [[8, 10]] * 2
    alone = regional_tests(annual(values[1, 2:].reshape(10, -1)))
    np.testing.assert_allclose(lazy.Z.sel(member=1, region=True), alone.Z)
    with pytest.raises(ValueError, match="several along .'member'"):
        lazy.extremes.plot.lmoment_diagram()
    lazy.isel(member=0).extremes.plot.lmoment_diagram()


@pytest.mark.parametrize(
    ("change", "message", "missing"),
    [
        (lambda x: x[:4], "no discordancy", "discordancy"),
        (lambda x: x[:1], "H needs two", "H"),
        (lambda x: x[:, :8], "no H_dependent", "H_dependent"),
        (lambda x: x[[0] * 6], "copies", "H_dependent"),
        (lambda x: x - x.mean(), "differ in sign", "H"),
        (lambda x: x - 11, "both signs", None),
        (lambda x: x.where(x.lon > 1, 3.0), "1 sites .* left out", "l_cv"),
        (lambda x: x.where((x.lon > 1) | (x.time > x.time[0]), np.inf), "left out", "l_cv"),
    ],
)
def test_what_cannot_be_tested_is_explained(change, message, missing):
    with pytest.warns(xe.SpatialWarning, match=message):
        found = regional_tests(change(network()))
    assert missing is None or found[missing].isnull().any()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (network()[0], {}, "one site"),
        (network(), {"simulations": 1.5}, "whole number"),
        (network(), {"seed": -1}, "whole number"),
        (network(), {"rate": 3}, "does not apply"),
        (network().drop_vars(["lon", "lat"]).expand_dims(run=2), {}, "site_dims="),
        (network().expand_dims(run=2), {"regions": xr.DataArray([1, 2], dims="run")}, "varies"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        regional_tests(data, **options)


def test_the_diagram_shows_the_sites_their_mean_and_the_curves():
    record = network()
    expected = stats.lmoment(record.values, [3, 4], axis=1)
    for data in (
        record,
        record.extremes.block_maxima(),
        record.extremes.fit(),
        regional_tests(record),
    ):
        sites, mean, *others = data.extremes.plot.lmoment_diagram().lines
        np.testing.assert_allclose(sites.get_data(), expected)
        np.testing.assert_allclose(np.ravel(mean.get_data()), expected.mean(axis=1))
        lines = {line.get_label(): line.get_data() for line in others}
        gumbel = np.ravel(lines["gumbel"])
        assert np.interp(gumbel[0], *lines["gev"]) == pytest.approx(gumbel[1], abs=1e-4)
