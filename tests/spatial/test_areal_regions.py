"""The polygons and lines of an areal return period."""

import geopandas as gpd
import numpy as np
import pytest
import xarray as xr
from shapely import LineString, box

import xr_extremes as xe
from studies.areal import by_hand
from xr_extremes.spatial import areal_return_period

TOGETHER, APART = by_hand(1e12, 1.0), by_hand(1e-4, 1.0)


def grid(lon=range(3, 9), lat=range(50, 55), mu=0.0):
    coords = {"lat": np.array(lat, float), "lon": np.array(lon, float)}
    mu = xr.DataArray(np.zeros((len(lat), len(lon))) + mu, coords)
    return xe.from_parameters("gumbel", mu=mu, sigma=1)


def shapes(crs=4326, **named):
    return gpd.GeoSeries(named, crs=crs)


def of_independent(count):
    return 1 / (1 - 0.99 ** np.asarray(count))


REGIONS = shapes(
    west=box(2.6, 49.6, 5.4, 52.4),
    overlapping=box(4.6, 50.6, 6.4, 52.4),
    dike=LineString([(3.1, 50.2), (5.2, 50.2), (5.2, 51.1)]),
)


@pytest.mark.parametrize("crs", [4326, 28992, 3857])
def test_each_shape_is_answered_alone(crs):
    found = areal_return_period(APART, grid(), regions=REGIONS.to_crs(crs), period=100)
    assert found.region.values.tolist() == ["west", "overlapping", "dike"]
    assert found.n_sites.values.tolist() == [9, 4, 4]
    np.testing.assert_allclose(found, of_independent([9, 4, 4]))


def test_rows_with_one_label_are_one_region_and_labels_work_too():
    rows = REGIONS.iloc[:2].set_axis([7, 7]).to_frame("geometry")
    found = areal_return_period(APART, grid(), regions=rows, period=100)
    np.testing.assert_allclose(found.sel(region=7), of_independent(11))
    fit = grid().assign_coords(region=("lon", [*"aabbb", ""]))
    found = areal_return_period(APART, fit, regions="region", period=100)
    np.testing.assert_allclose(found, of_independent([10, 15]))


@pytest.mark.parametrize("lazy", [False, True])
def test_each_region_has_its_own_level(lazy):
    own = xr.DataArray([3, 9, 4, 5], {"region": ["dike", "other", "west", "overlapping"]})
    level = own + xr.DataArray([0, 1], {"raised": [0, 1]})
    found = areal_return_period(APART, grid().chunk() if lazy else grid(), level, REGIONS)
    assert found.dims == ("raised", "region")
    rate = np.array([9, 4, 4]) * np.exp(-np.array([[4, 5, 3], [5, 6, 4]]))
    np.testing.assert_allclose(found, -1 / np.expm1(-rate))
    assert found.n_sites.values.tolist() == [9, 4, 4]


def test_the_level_of_one_region_is_not_held_against_another():
    threshold = xr.zeros_like(grid().mu) + xr.DataArray([1, 1, 1, 5, 5, 5], dims="lon")
    fit = xe.from_parameters("exponential", threshold=threshold, sigma=1, rate=1)
    level = xr.DataArray([3, 8], {"region": [*"ab"]})
    found = areal_return_period(
        APART, fit.assign_coords(region=("lon", [*"aaabbb"])), level, "region"
    )
    np.testing.assert_allclose(found, np.exp([2, 3]) / 15)


def test_a_lazy_result_warns_when_computed_and_keeps_its_regions(no_compute):
    regions = shapes(wide=box(-3, 49.6, 4.4, 51.4))
    with no_compute():
        found = areal_return_period(APART, grid().chunk(lon=2), regions=regions, period=100)
    regions["wide"] = REGIONS["west"]
    with pytest.warns(xe.ExtremesWarning, match="lies beyond"):
        table = found.extremes.to_geodataframe()
    np.testing.assert_allclose(table.filter(like="areal_period"), of_independent(4))


def test_across_the_date_line_and_on_a_curvilinear_grid():
    fit = grid(lon=[178, 179, -180, -179])
    across = shapes(a=box(178.6, 49.6, 181.4, 50.4), b=LineString([(179, 51), (181, 51)]))
    lon, lat = (one.T.variable.to_base_variable() for one in xr.broadcast(fit.lon, fit.lat))
    curved = fit.assign_coords(longitude=lon, latitude=lat).drop_vars(["lon", "lat"])
    for one in fit, curved.rename(lon="i", lat="j"):
        found = areal_return_period(APART, one, regions=across, period=100)
        np.testing.assert_allclose(found, of_independent([3, 3]))


def test_a_share_is_by_area():
    # The northern row, which is hit first, has cos(60) / (cos(60) + cos(59)) of the area.
    fit = grid(lat=[59, 60], mu=[[0], [1]])
    found = areal_return_period(TOGETHER, fit, 6, share=[0.49, 0.496])
    np.testing.assert_allclose(found, fit.extremes.return_period(6)[::-1, 0], 1e-3)


def test_a_share_of_a_line_is_by_length():
    fit, dike = grid(lon=[3, 4], mu=[1, 0]), shapes(dike=LineString([(3.3, 51), (4.3, 51)]))
    found = areal_return_period(TOGETHER, fit, 6, dike, [0.18, 0.22])
    np.testing.assert_allclose(found.squeeze(), fit.extremes.return_period(6)[0], 1e-3)


def test_masked_cells_are_no_part_of_a_polygon():
    fit = grid(mu=[np.nan, 0, 0, 0, 0, 0])
    for one in fit, grid().where(grid().lon > 3):
        found = areal_return_period(APART, one, regions=REGIONS[:1], period=100)
        np.testing.assert_allclose(found, of_independent(6))
    np.testing.assert_allclose(areal_return_period(TOGETHER, fit, share=1, period=100), 100, 1e-3)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
def test_the_result_goes_back_to_a_gis(tmp_path, suffix):
    regions = REGIONS.to_crs(28992)
    found = areal_return_period(APART, grid(), regions=regions, period=[10, 100])
    found.to_netcdf(tmp_path / "saved.nc")
    path = xr.load_dataarray(tmp_path / "saved.nc").extremes.to_vector(tmp_path / f"a.{suffix}")
    table = gpd.read_file(path).set_index("region")
    np.testing.assert_allclose(table.areal_period_rp100, of_independent([9, 4, 4]))
    assert table.to_crs(28992).geom_equals_exact(regions, 0.05).all()
    assert found.sel(region="dike").extremes.to_geodataframe().geometry[0] == regions["dike"]


def test_polygons_go_to_a_shapefile(tmp_path):
    found = areal_return_period(APART, grid(), regions=REGIONS[:2], period=100)
    table = gpd.read_file(found.extremes.to_vector(tmp_path / "a.shp"))
    np.testing.assert_allclose(table.iloc[:, -2], of_independent([9, 4]))
