"""The numbers of an interpolation, against brute force, simulation and real networks."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import xr_extremes as xe
from studies import interpolation as study
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.interpolation import field as fields
from xr_extremes.inference.interpolation.kriging import krige
from xr_extremes.inference.interpolation.network import Network
from xr_extremes.inference.interpolation.noise import Noise, fit_noise
from xr_extremes.inference.interpolation.stations import Basis, restated
from xr_extremes.models.table import models_named
from xr_extremes.warning import quietly


def matern(a, b, ranges, sills):
    h = np.sqrt(3) * cdist(a, b)[..., None] / ranges
    return (1 + h) * np.exp(-h) @ sills


def learnt(count, seed=0):
    rng = np.random.default_rng(seed)
    points, height = rng.uniform(0, 100, (count, 2)), rng.normal(size=(count, 1))
    network, error = Network(points), rng.uniform(0.1, 0.4, count)
    values = np.sin(points[:, 0] / 15) + 0.5 * height[:, 0] + error * rng.normal(size=count)
    noise = Noise(error, np.ones((count, 1)), np.eye(9)[1] * 0.3)
    return network, fields.fit_field(network, values, height, noise)


def brute_force(network, field, places, height):
    """Gaussian conditioning on all stations, with a wide prior for the level."""
    points, ranges, own = network.points, network.ranges, field.columns[:, :1]

    def true(a, b, height_a, height_b):
        return matern(a, b, ranges, field.variation.sills) + 1e6 + 4 * height_a @ height_b.T

    correlation = matern(points, points, ranges, field.variation.noise.shares[:-1])
    np.fill_diagonal(correlation, 1)
    noise = correlation * np.outer(field.variation.noise.error, field.variation.noise.error)
    between = true(points, points, own, own) + noise + field.variation.nugget * np.eye(len(points))
    towards = true(points, places, own, height)
    weights = np.linalg.solve(between, towards)
    variance = np.diag(true(places, places, height, height)) - (weights * towards).sum(axis=0)
    value = field.centre + field.unit * field.columns[:, 1] @ weights
    return value, field.unit**2 * (variance + field.variation.nugget)


def both_ways(count):
    network, field = learnt(count)
    rng = np.random.default_rng(1)
    places, height = rng.uniform(0, 100, (200, 2)), rng.normal(size=(200, 1))
    places[0] = network.points[0]
    ours = krige(network, [field], places)[0].given(height)
    return ours, brute_force(network, field, places, height)


def test_a_small_network_gets_exact_universal_kriging():
    ours, expected = both_ways(40)
    np.testing.assert_allclose(ours, expected, atol=2e-5)


def test_patches_come_close_to_kriging_with_all_stations():
    (value, variance), (exact, exact_variance) = both_ways(600)
    assert np.sqrt(np.mean((value - exact) ** 2 / exact_variance)) < 0.4
    assert 0.99 < np.median(variance / exact_variance) < 1.3


def test_patches_leave_no_seams():
    network, field = learnt(600)
    line = np.linspace([5, 10], [95, 80], 20_001)
    for along in krige(network, [field], line)[0].given(np.zeros((len(line), 1))):
        # A step would stay as large when the line is walked ten times as finely.
        assert np.abs(np.diff(along)).max() < 0.15 * np.abs(np.diff(along[::10])).max()


def test_a_lone_station_beside_a_dense_cluster_is_not_overlooked():
    points = np.vstack([np.random.default_rng(0).uniform(0, 10, (400, 2)), [[40, 5]]])
    patches = Network(points).patches(np.array([[39.0, 5.0]]))
    assert sum(weight.sum() for stations, _, weight in patches if 400 in stations) > 0.95


def test_the_likelihood_of_a_candidate_is_the_restricted_one():
    network, field = learnt(30)
    group, columns = network.lessons[0], field.columns[:, 1:]
    determinant, products = fields._candidates_in(group, columns, field.variation.noise, np.ones(8))
    ours, expected = [], []
    for i, j, k in [(0, 0, 5), (3, 2, 30), (7, 6, 47)]:
        share = fields._NUGGETS[j] ** 2
        true = (1 - share) * group.correlations[i] + share * np.eye(30)
        covariance = fields._SIZES[k] ** 2 * true + field.variation.noise.covariance(group)
        contrasts = np.diff(np.eye(30), axis=0)
        of_contrasts, y = contrasts @ covariance @ contrasts.T, contrasts @ columns[:, 0]
        expected.append(np.linalg.slogdet(of_contrasts)[1] + y @ np.linalg.solve(of_contrasts, y))
        ours.append(determinant[i, j, k] + products[i, j, k, 0, 0])
    np.testing.assert_allclose(np.diff(ours), np.diff(expected), rtol=1e-7)


def test_shared_errors_are_found_and_count_for_common_years_only():
    rng = np.random.default_rng(0)
    network, observed = Network(rng.uniform(0, 100, (40, 2))), np.ones((40, 2000), bool)
    observed[0, :1000] = observed[1, 1000:] = False
    years = observed.sum(axis=1)
    errors = (rng.normal(size=2000) + rng.normal(size=(40, 2000))) * observed / years[:, None]
    found = fit_noise(network, errors, years, observed).covariance(network.lessons[0])
    expected = (1 + np.eye(40)) * (1.0 * observed @ observed.T) / np.outer(years, years)
    np.testing.assert_allclose(found, expected, rtol=0.1)


@given(st.sampled_from(["gev", "gpd"]), st.floats(-0.4, 0.5), st.floats(0.5, 10))
def test_a_curve_keeps_its_levels_at_another_rate(dist, shape, rate):
    curve = Curve(models_named(dist)[0], *np.array([[20.0], [3.0], [shape], [rate]]))
    moved, rates = restated(curve, Basis(2.0, None), True), np.array([0.1, 1e-2, 1e-4])
    assert moved.rate == 2
    np.testing.assert_allclose(moved.level(rates), curve.level(rates), rtol=1e-7)


@settings(max_examples=6)
@given(st.floats(1e-4, 1e4), st.floats(-300, 300), st.floats(1e-3, 1e3), st.integers(0, 99))
def test_units_datum_and_order_do_not_matter(factor, datum, per_metre, seed):
    rng = np.random.default_rng(seed)
    record, places, _ = study.network(rng, "rain", "weak", 25)
    record["height"] = record.mean("year") + rng.normal(size=25)
    places = places[:20].assign_coords(height=("cell", rng.uniform(35, 40, 20)))

    def levels(record, places):
        with quietly():
            fit = record.extremes.fit().extremes.interpolate(places, "height")
        return fit.extremes.return_level(100, ci=0.9)

    other = (factor * (record + datum))[:, rng.permutation(25)]
    found = levels(*(a.assign_coords(height=per_metre * (a.height - 7)) for a in (other, places)))
    np.testing.assert_allclose(found / factor - datum, levels(record, places), rtol=1e-6)


@pytest.mark.parametrize(("climate", "dependence"), [("wind", "middling"), ("rain", "weak")])
def test_intervals_cover_at_new_places(climate, dependence):
    found = study.coverage(climate, dependence, networks=25, stations=30)
    assert found["covered"] > 0.88
    assert abs(found["bias"]) < 0.05


def test_swiss_rain_at_held_out_stations(shared):
    record = study.read_network(shared / "data/networks", "swiss_rain")
    with_altitude = study.log_score(record, study.held_out(record, "altitude"))
    assert with_altitude <= 3.929
    assert with_altitude < study.log_score(record, study.held_out(record))


def test_dutch_gusts_at_held_out_stations(shared):
    record = study.read_network(shared / "data/networks", "dutch_gusts")
    level = study.held_out(record).extremes.return_level(10)
    assert 0.07 < (record.values > level.values).sum() / record.count() < 0.14


def test_peaks_over_different_thresholds_give_the_common_climate():
    rng, km = np.random.default_rng(0), {"units": "km"}
    coords = {axis: ("station", rng.uniform(0, 100, 30), km) for axis in "xy"}
    coords["time"] = xr.date_range("1980", "2019-12-31")
    days = coords["time"].size
    record = xr.DataArray(rng.exponential(size=(days, 30)), coords, ("time", "station"))
    thresholds = xr.DataArray(rng.uniform(3.5, 5.5, 30), dims="station")
    for dist in ("gpd", "exponential", "weibull"):
        fit = record.extremes.fit(dist, threshold=thresholds, separation=None)
        levels = fit.extremes.interpolate(record).extremes.return_level([1, 100])
        truth = np.log(365.25 * levels.return_period)
        own = fit.extremes.return_level([1, 100]) - truth
        assert (((levels - truth) ** 2).mean("station") < 0.5 * (own**2).mean("station")).all()


def test_published_parameters_on_a_plane_are_reproduced():
    x, y = np.random.default_rng(0).uniform(0, 100, (2, 40))
    coords = {"x": ("site", x, {"units": "km"}), "y": ("site", y, {"units": "km"})}
    mu = xr.DataArray(20 + x / 20, coords, "site")
    grid = xe.from_parameters("gev", mu=mu, sigma=2, xi=-0.1).extremes.interpolate(resolution=1e4)
    inner = grid.sel(x=slice(2e4, 8e4), y=slice(2e4, 8e4))
    np.testing.assert_allclose(inner.mu - inner.x / 20_000, 20, atol=0.03)
    np.testing.assert_allclose(inner.sigma, 2)
    np.testing.assert_allclose(inner.xi, -0.1)


def test_one_freak_storm_over_the_whole_network_is_not_amplified():
    record = study.network(np.random.default_rng(0), "rain", "middling", 30)[0]
    record[0] = 8 * record.mean("year")
    fit = record.extremes.fit(method="pwm")
    assert fit.extremes.interpolate(record).xi.mean() < fit.xi.mean() + 0.06


@pytest.mark.parametrize("freak", [300, 998])
def test_one_freak_value_leaves_the_map_as_it_is(shared, freak):
    def levels(record):
        fit = record.extremes.fit(method="pwm").extremes.interpolate(record, "altitude")
        return fit.extremes.return_level(100)

    record = study.read_network(shared / "data/networks", "swiss_rain")
    spoilt = record.copy()
    spoilt[0, 10] = freak
    np.testing.assert_allclose(levels(spoilt), levels(record), rtol=0.03)
