import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import daily_noise, reference_case, series
from pyproj import Geod, Transformer
from scipy import stats

import xr_extremes as xe
from studies.networks import as_network, logistic, staggered
from xr_extremes import spatial


@pytest.fixture(scope="module")
def network():
    values = staggered(logistic(np.random.default_rng(0), 900, 5, 0.6)).round(1)
    values[:, 1] = logistic(np.random.default_rng(0), 900, 5, 0.6)[:, 1]
    lon, lat = [179.5, -179.5, 178, 181, 170], [10, 10, 12, 9, -5]
    return as_network(values).assign_coords(
        station=list("abcde"), lon=("station", lon), lat=("station", lat)
    )


def test_pairs_equal_brute_force(network, no_compute):
    with no_compute():
        lazy = network.chunk(time=200).assign_coords(network.coords)  # positions are read at once
        results = [
            spatial.extremal_coefficient(lazy, fraction=0.1, ties="ignore"),
            spatial.extremal_coefficient(lazy, method="madogram", ties="ignore"),
            spatial.variogram(lazy, threshold=1.05),
        ]
    pairs, madogram, variogram = (result.compute() for result in results)
    for p in range(10):
        both = (
            network.sel(station=[pairs.site_1.values[p], pairs.site_2.values[p]])
            .dropna("time")
            .values
        )
        above = both > np.sort(both, axis=0)[-round(0.1 * len(both)) - 1]
        assert pairs.theta[p] == pytest.approx(above.any(axis=1).sum() / (above.sum() / 2))
        nu = abs(np.diff(stats.rankdata(both, axis=0))).mean() / (2 * len(both) + 2)
        assert madogram.theta[p] == pytest.approx((1 + 2 * nu) / (1 - 2 * nu))
        assert variogram.gamma[p] == pytest.approx(
            (np.diff(both[(both > 1.05).all(axis=1)]) ** 2).mean() / 2
        )
    between = spatial.extremal_coefficient(
        network[:, [0]], network[:, [2]].assign_coords(station=["a"]), 0.1, ties="ignore"
    )
    assert between.theta.item() == pairs.theta[1]


def test_the_logistic_coefficient_is_recovered():
    record = as_network(logistic(np.random.default_rng(0), 100_000, 4, 0.5))
    np.testing.assert_allclose(
        spatial.extremal_coefficient(record, fraction=0.01).theta, 2**0.5, atol=0.04
    )
    maxima = record.extremes.block_maxima("MS")
    np.testing.assert_allclose(spatial.extremal_coefficient(maxima).theta, 2**0.5, atol=0.03)


def test_lags_across_the_date_line(network, tmp_path):
    pairs = spatial.extremal_coefficient(network)
    km = Geod(ellps="WGS84").inv(179.5, 10, -179.5, 10)[2] / 1000
    np.testing.assert_allclose(
        [pairs.distance[0], pairs.dx[0], pairs.dy[0]], [km, km, 0], atol=1e-9
    )
    near = spatial.extremal_coefficient(network, max_distance=300)
    xr.testing.assert_identical(near, pairs.isel(pair=pairs.distance <= 300))
    near.extremes.to_vector(tmp_path / "pairs.shp")
    line = geopandas.read_file(tmp_path / "pairs.shp").iloc[0]
    assert (line.site_2, list(line.geometry.coords)) == ("b", [(179.5, 10), (180.5, 10)])


@pytest.mark.parametrize(
    ("units", "crs", "km"), [("km", None, 1), ("m", 28992, 1e-3), ("", 2263, 1.2 / 3937)]
)
def test_projected_lags(units, crs, km):
    coords = {"y": ("y", [0, 400], {"units": units}), "x": ("x", [0, 300], {"units": units})}
    grid = xr.DataArray(np.random.default_rng(0).random((99, 2, 2)), coords, ("time", "y", "x"))
    pairs = spatial.extremal_coefficient(grid, crs=crs)
    np.testing.assert_allclose(
        [pairs.dx[2], pairs.dy[2], pairs.distance[2]], np.array([300, 400, 500]) * km
    )


@pytest.mark.parametrize("max_distance", [None, 5000])
def test_too_many_pairs_are_refused_at_once(max_distance, no_compute):
    wind = xe.synthetic.wind_grid(150, 150, 1, chunks="auto").wind_speed
    with no_compute(), pytest.raises(ValueError, match="max_distance"):
        spatial.extremal_coefficient(wind, max_distance=max_distance)


def test_a_planted_variogram_is_recovered():
    rng, truth = (
        np.random.default_rng(0),
        {"b1": 0.015, "b2": 0.040, "angle": 0.504, "alpha": 0.648},
    )
    dx, dy = rng.uniform(-150, 150, (2, 20_000))
    along, across = dx * np.cos(0.504) + dy * np.sin(0.504), dy * np.cos(0.504) - dx * np.sin(0.504)
    gamma = ((0.015 * along) ** 2 + (0.04 * across) ** 2) ** 0.324
    noisy = gamma * np.exp(rng.normal(0, 0.2, dx.size))
    pairs = xr.Dataset(
        {
            n: ("pair", v)
            for n, v in {"gamma": noisy, "dx": dx, "dy": dy, "count": 1 + 0 * dx}.items()
        }
    )
    model = spatial.fit_variogram(pairs)
    np.testing.assert_allclose(model[list(truth)].to_dataarray(), list(truth.values()), 0.02)
    assert model.rmse < model.isotropic_rmse
    np.testing.assert_allclose(spatial.evaluate_variogram(model, dx, dy), gamma, 0.03)
    binned = spatial.bin_variogram(pairs, [0, 50, 100], angles=2)
    north = (np.hypot(dx, dy) < 50) & (abs(dy) > abs(dx))
    assert binned.gamma[1, 0] == pytest.approx(noisy[north].mean())


@pytest.mark.parametrize("pair", ["a", "b"])
def test_bivariate_fits_match_evd(shared, pair):
    table = pd.read_csv(shared / "reference/bivariate_input.csv").to_xarray()
    fits = spatial.fit_bivariate(table[f"{pair}1"], table[f"{pair}2"], thresholds=(14, 12.5))
    names = {"scale1": "sigma_1", "shape1": "xi_1", "scale2": "sigma_2", "shape2": "xi_2"}
    names |= {"dep": "dependence", "asy1": "asymmetry_1", "asy2": "asymmetry_2"}
    for i, model in enumerate(["log", "neglog", "hr", "alog"]):
        for name, value in reference_case(
            shared, "bivariate_evd.csv", f"{pair}:{model}"
        ).value.items():
            assert fits[names.get(name, name)][i] == pytest.approx(value, abs=1e-4), (model, name)
    assert fits["rank"].values.tolist() == [2, 3, 4, 1]


def test_bivariate_fits_by_site(network):
    other = network.roll(station=1)
    other[:, 4] = np.nan
    fits = spatial.fit_bivariate(network, other, "logistic", (1.05, 1.05))
    np.testing.assert_allclose(fits.dependence, [0.6] * 4 + [np.nan], atol=0.1)


@pytest.mark.parametrize("crs", [3857, 3413])
def test_a_distorting_projection_gives_true_lags(crs):
    wind = xe.synthetic.wind_stations(n=4, years=1).wind_speed
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(wind.lon, wind.lat)
    projected = wind.reset_coords(drop=True).assign_coords(x=("station", x), y=("station", y))
    found, expected = spatial.variogram(projected, crs=crs), spatial.variogram(wind)
    np.testing.assert_allclose([found.dx, found.dy], [expected.dx, expected.dy], atol=1e-6)


def test_minima_mirror_maxima_along_the_chain():
    wind = xe.synthetic.wind_stations(n=3, years=10).wind_speed[::24]
    high = spatial.pseudo_observations(wind, spatial.scedasis(wind))
    low = spatial.pseudo_observations(-wind, spatial.scedasis(-wind, minima=True))
    np.testing.assert_allclose(spatial.variogram(low).gamma, spatial.variogram(high).gamma)
    np.testing.assert_allclose(spatial.space_test(low).pvalue, spatial.space_test(high).pvalue)
    a, b = wind[:, 0], wind[:, 1]
    upper = spatial.fit_bivariate(a, b, "logistic")
    lower = spatial.fit_bivariate(-a, -b, "logistic", minima=True)
    np.testing.assert_allclose([lower.aic, -lower.threshold_1], [upper.aic, upper.threshold_1])


@pytest.mark.parametrize("spread", [1e-4, 1, 30, 180])
def test_lags_equal_pyproj(spread):
    rng = np.random.default_rng(0)
    lon, lat = 170 + spread * rng.uniform(-1, 1, 150), (40 + spread * rng.uniform(-1, 1, 150))
    # Sites that coincide, lie on the equator or a pole, and are opposite.
    lon = np.append(lon, [lon[0], 0, 30, 179.7, 180, 0, 180, 5])
    lat = np.append(lat, [lat[0], 0, 0, 0.1, 0, 80, 80, 90]).clip(-90, 90)
    record = series(rng.random((50, lon.size))).assign_coords(lon=("cell", lon), lat=("cell", lat))
    found, (i, j) = spatial.extremal_coefficient(record), np.triu_indices(lon.size, 1)
    out, back, metres = Geod(ellps="WGS84").inv(lon[i], lat[i], lon[j], lat[j])
    np.testing.assert_allclose(found.distance, metres / 1000, rtol=1e-9, atol=1e-9)
    heading = np.radians(out + ((back - out) % 360 - 180) / 2)
    miss = np.hypot(
        found.dx - metres / 1000 * np.sin(heading), found.dy - metres / 1000 * np.cos(heading)
    )
    assert (miss <= 1e-9 + 1e-8 * metres / 1000).all()


def test_two_samples_are_paired_by_year():
    record = daily_noise(years=30)
    maxima = record.extremes.block_maxima()
    np.testing.assert_allclose(
        spatial.extremal_coefficient(maxima.isel(block=slice(3, None)), maxima).theta, 1
    )
    with pytest.raises(ValueError, match="other 'block' coordinates"):
        spatial.extremal_coefficient(maxima.isel(block=slice(1, None)), maxima.value[:, :-1])
