"""Unit Frechet fields against theory and a plain version, at all kinds of places."""

import dask
import geopandas
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod
from scipy import stats

import xr_extremes as xe
from benchmarks.cases.max_stable_fields import grid, plain_fields
from xr_extremes.geo.distances import Positions
from xr_extremes.spatial import simulate, simulation, simulation_plan
from xr_extremes.spatial.brown_resnick import BrownResnick
from xr_extremes.spatial.increments import Increments
from xr_extremes.spatial.simulation_lattice import Lattice, LatticeIncrements

MODEL = xr.Dataset({"range": 10.0, "smooth": 1.0})
X, Y = np.random.default_rng(0).uniform(0, 30, (2, 50))


def stations(x=X, y=Y):
    return xr.Dataset(coords={k: ("site", v, {"units": "km"}) for k, v in {"x": x, "y": y}.items()})


def gammas(x, y, range, smooth, angle=0.0, ratio=1.0):
    lag = (x - x[:, None] + 1j * (y - y[:, None])) * np.exp(-1j * angle)
    return (np.hypot(lag.real, ratio * lag.imag) / range) ** smooth


def assert_coefficient(fields, theta):
    """1 / the maximum over the last axis is exponential with the rate theta."""
    np.testing.assert_allclose((theta / fields.max(-1)).mean(0), 1, atol=4.5 / len(fields) ** 0.5)


def assert_margins_and_pairs(fields, gamma):
    fields = fields.reshape(len(fields), -1)
    for other in (0, fields.shape[1] // 2):
        pairs = np.stack(np.broadcast_arrays(fields, fields[:, [other]]), -1)
        assert_coefficient(pairs, 2 * stats.norm.cdf(np.sqrt(gamma[other] / 2)))
    assert_coefficient(fields[..., None], 1)
    assert stats.kstest(1 / fields[:, -1], "expon").pvalue > 1e-3


@pytest.mark.parametrize(
    "parameters",
    [
        {"range": 10, "smooth": 1},
        {"range": 10, "smooth": 0.2},
        {"range": 10, "smooth": 2},
        {"range": 10, "smooth": 1.9999999},
        {"range": 25, "smooth": 1.5, "angle": 0.6, "ratio": 4},
        {"range": 1e-6, "smooth": 1.9},
        {"range": 1e9, "smooth": 1.9},
    ],
    ids=str,
)
def test_margins_and_pairs_match_theory(parameters):
    fields = simulate(xr.Dataset(parameters), stations(), 4000).values
    assert_margins_and_pairs(fields, gammas(X, Y, **parameters))


def test_a_triple_matches_theory_and_is_max_stable():
    x, y = np.array([0.0, 8, 3]), np.array([0.0, 1, 12])
    gamma, theta = gammas(x, y, 10, 1), 0
    for site in range(3):  # Huser and Davison (2013)
        rest = np.delete(np.arange(3), site)
        to_site = gamma[site, rest]
        covariance = to_site + to_site[:, None] - gamma[np.ix_(rest, rest)]
        theta += stats.multivariate_normal(cov=covariance).cdf(to_site)
    fields = simulate(MODEL, stations(x, y), 200_000).values
    assert_coefficient(fields, theta)
    assert_coefficient(fields.reshape(-1, 5, 3).max(axis=1) / 5, theta)


def test_all_sites_together_match_a_plain_version():
    plain = plain_fields(gammas(X, Y, 10, 1), 3000, np.random.default_rng(1))
    ours = simulate(MODEL, stations(), 10_000).values
    for summary in (np.max, np.min, np.median, lambda z, axis: np.log(z).std(axis)):
        assert stats.ks_2samp(summary(ours, axis=1), summary(plain, axis=1)).pvalue > 1e-3


@pytest.mark.parametrize("route", ["lattice", "no table"])
def test_the_routes_of_large_grids_match_theory(route, monkeypatch):
    limit = "MOST_SITES" if route == "lattice" else "_MOST_TABULATED"
    monkeypatch.setattr(simulation_plan, limit, 0)
    like = grid(7).isel(y=[0, 1, 2, 4, 5, 6])
    x, y = (axis.ravel() for axis in np.meshgrid(like.x, like.y))
    parameters = {"range": 6, "smooth": 1.2, "angle": 0.6, "ratio": 2}
    fields = simulate(xr.Dataset(parameters), like, 3000).values
    assert_margins_and_pairs(fields, gammas(x, y, **parameters))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(0.1, 1.999), st.floats(-3, 3), st.floats(1, 5), st.integers(2, 9))
def test_both_gaussian_fields_have_the_semivariogram_to_rounding(smooth, angle, ratio, columns):
    x, y = (axis.ravel() for axis in np.meshgrid(2.0 * np.arange(columns), 0.7 * np.arange(5)))
    model, positions = BrownResnick(4, smooth, angle, ratio), Positions(x, y, False)
    truth = gammas(x, y, 4, smooth, angle, ratio)
    lattice = Lattice.find(model, positions)
    on_grid, factor = LatticeIncrements.on(lattice), Increments.of(model, positions).factor
    lags = (lattice.nodes - lattice.nodes[:, None]).T
    stationary = np.fft.fft2(on_grid.amplitude**2).real[lags[0], lags[1]]
    for covariance in (stationary + on_grid.tilt.T @ on_grid.tilt, factor @ factor.T):
        variance = np.diag(covariance)
        found = (variance + variance[:, None]) / 2 - covariance
        np.testing.assert_allclose(found, truth, atol=1e-9)
    table, row, column = lattice.table()
    np.testing.assert_allclose(table[row[:, None] + column], truth, atol=1e-12)


@pytest.mark.parametrize("ratio", [1, 3])
@pytest.mark.parametrize("middle", [5, 180])
def test_degrees_agree_with_geodesic_lags(ratio, middle):
    lon, lat = (middle + (X - 15) / 10 + 180) % 360 - 180, 51 + Y / 15
    like = xr.Dataset(coords={"lon": ("site", lon), "lat": ("site", lat)})
    model = BrownResnick(150, 1.8, 0.5, ratio)
    fields = simulate(xr.Dataset(vars(model)), like, 4000)
    heading, _, metres = Geod(ellps="WGS84").inv(
        *np.broadcast_arrays(lon[:, None], lat[:, None], lon, lat)
    )
    dx, dy = metres / 1e3 * [np.sin(np.radians(heading)), np.cos(np.radians(heading))]
    assert_margins_and_pairs(fields.values, model.semivariogram(dx, dy))
    assert fields.coefficient_error < (1e-4 if ratio == 1 else 0.02)


def test_the_whole_globe_works_if_isotropic():
    like = xr.Dataset(coords={"lat": np.arange(-90.0, 91, 30), "lon": np.arange(0.0, 361, 40)})
    fields = simulate(MODEL.assign(range=1000, smooth=1.7), like, 300)
    assert_coefficient(fields.values[..., None], 1)
    np.testing.assert_allclose(fields.sel(lon=0), fields.sel(lon=360), rtol=1e-6)
    np.testing.assert_allclose(fields.sel(lat=90, lon=0), fields.sel(lat=90, lon=120), rtol=1e-6)


def test_one_site_and_sites_that_coincide():
    alone = simulate(MODEL, xr.DataArray(1.0, {"lon": 5.0, "lat": 52.0}), 5000)
    assert alone.dims == ("realisation",)
    assert_coefficient(alone.values[:, None], 1)
    twice = simulate(MODEL, stations(np.tile(X, 2), np.tile(Y, 2)), 20).values
    np.testing.assert_array_equal(twice, np.tile(simulate(MODEL, stations(), 20), 2))


def test_only_the_seed_and_the_places_decide(monkeypatch):
    values = np.ones((3, 9, 9))
    values[:, :2], values[0, 5] = np.nan, np.nan
    like = xr.DataArray(values, grid(9).coords, ("time", "y", "x"))
    fields = simulate(MODEL, like, 150, 7)
    assert (fields.isnull() == (like.y < 2)).all()
    with xe.set_options(threads=1):
        xr.testing.assert_identical(simulate(MODEL, like, 70, 7), fields[:70])
    xr.testing.assert_identical(simulate(MODEL, like[:, 2:], 150, 7), fields[:, 2:])
    turned = simulate(MODEL, like[:, ::-1].T, 150, 7)
    assert turned.dims == ("realisation", "x", "y")
    xr.testing.assert_identical(turned.sortby("y").transpose(*fields.dims), fields)
    monkeypatch.setattr(simulation, "_VALUES_A_CHUNK", 81 * 40)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
        lazy = simulate(MODEL, like.chunk(x=4, time=1), 150, 7)
    xr.testing.assert_identical(lazy.compute(), fields)
    assert not (simulate(MODEL, like, 150, 8) == fields).any()


def test_a_fill_value_masks():
    like = xr.DataArray(np.where(X < 9, -1, 3), stations().coords, "site", attrs={"_FillValue": -1})
    np.testing.assert_array_equal(simulate(MODEL, like, 1)[0].isnull(), X < 9)


def test_a_table_of_points_keeps_its_index_and_crs(tmp_path):
    points = geopandas.points_from_xy(1e5 + 1e3 * X, 4e5 + 1e3 * Y)
    table = geopandas.GeoDataFrame(geometry=points, crs=28992, index=np.arange(50) + 100)
    fields = simulate(MODEL, table, 3)
    np.testing.assert_array_equal(fields.point, table.index)
    np.testing.assert_allclose(fields, simulate(MODEL, stations(), 3), rtol=1e-6)
    fields.extremes.to_vector(tmp_path / "fields.gpkg")
    back = geopandas.read_file(tmp_path / "fields.gpkg")
    np.testing.assert_allclose(back.to_crs(28992).geometry.x, table.geometry.x)
    np.testing.assert_allclose(back.filter(like="frechet").T, fields)


def test_rotated_and_curvilinear_grids_are_their_true_positions():
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_longitude": -162.0,
        "grid_north_pole_latitude": 39.25,
    }
    coords = {"rlat": np.arange(3) / 10, "rlon": np.arange(4) / 10}
    like = xr.DataArray(np.ones((3, 4)), coords).assign_coords(pole=((), 0, pole))
    fields = simulate(MODEL, like, 5)
    assert fields.grid_mapping == "pole"
    table = fields[0].extremes.to_geodataframe(to_crs=4326)
    lon, lat = (axis.values.reshape(3, 4) for axis in (table.geometry.x, table.geometry.y))
    curved = xr.Dataset(coords={"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)})
    np.testing.assert_allclose(simulate(MODEL, curved, 5), fields, rtol=1e-6)


def test_a_large_grid_has_the_right_roughness():
    fields = np.log(simulate(MODEL.assign(range=1e4), grid(120), 2).values)
    # Nearly all neighbours share a storm, whose steps have the variance 2 * semivariogram.
    assert np.diff(fields).var() == pytest.approx(2e-4, rel=0.05)
