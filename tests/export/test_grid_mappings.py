"""Grid mappings against PROJ strings that say the same."""

import geopandas
import numpy as np
import pytest
import xarray as xr
from pyproj import CRS, Transformer

import xr_extremes  # noqa: F401

LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": 50.0,
    "latitude_of_projection_origin": 50.0,
    "longitude_of_central_meridian": 10.0,
}
CONE = "+lat_1=50 +lat_2=50 +lon_0=10"
POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "standard_parallel": 71.0,
    "latitude_of_projection_origin": 90.0,
    "longitude_of_projection_origin": -45.0,
}
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


def grid(mapping, x=(5e5, 6e5), y=(5e5, 6e5)):
    coords = {"y": list(y), "x": list(x), "crs": ((), 0, mapping)}
    return xr.DataArray(np.ones((len(y), len(x))), coords, ("y", "x"), name="wind")


def degrees(data):
    return data.extremes.to_geodataframe(to_crs=4326).get_coordinates().values


@pytest.mark.parametrize(
    ("mapping", "proj"),
    [
        (LAMBERT | {"semi_major_axis": 6371229.0}, f"lcc {CONE} +lat_0=50 +R=6371229"),
        (LAMBERT | {"earth_radius": "6371229"}, f"lcc {CONE} +lat_0=50 +R=6371229"),
        (LAMBERT | {"latitude_of_projection_origin": 40.0}, f"lcc {CONE} +lat_0=40 +datum=WGS84"),
        (
            LAMBERT | {"grid_mapping_name": "albers_conical_equal_area"},
            f"aea {CONE} +lat_0=50 +datum=WGS84",
        ),
        (
            {"grid_mapping_name": "sinusoidal", "longitude_of_central_meridian": 10},
            "sinu +lon_0=10 +datum=WGS84",
        ),
        (POLAR, "stere +lat_0=90 +lat_ts=71 +lon_0=-45 +datum=WGS84"),
    ],
)
def test_cf_attributes_mean_what_cf_says(mapping, proj):
    expected = Transformer.from_crs(f"+proj={proj}", 4326, always_xy=True).transform(5e5, 5e5)
    np.testing.assert_allclose(degrees(grid(mapping))[0], expected, atol=1e-7)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        (LAMBERT | {"earth_radius": 6371.229}, "not the Earth's"),
        ({"grid_mapping_name": "sinusoidal"}, "no central meridian"),
        (POLAR | {"latitude_of_projection_origin": -90.0}, "hemispheres"),
    ],
)
def test_a_mapping_that_contradicts_itself_is_refused(mapping, message):
    with pytest.raises(ValueError, match=f"{message}.*crs="):
        degrees(grid(mapping))


@pytest.mark.parametrize(
    "earth", [{}, {"semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563}]
)
def test_a_national_grid_keeps_its_datum_shift(earth):
    data = grid(ROTATED | earth, x=(-8, -7), y=(2, 3))
    expected = Transformer.from_crs(4326, 28992, always_xy=True).transform(*degrees(data).T)
    found = data.extremes.to_geodataframe(to_crs=28992).get_coordinates()
    np.testing.assert_allclose(found.T, expected, rtol=0, atol=0.1)


@pytest.mark.parametrize(
    ("crs", "start"),
    [(CRS.from_cf(ROTATED), 1.0), (CRS.from_epsg(2263), 1e5)],
    ids=["rotated", "feet"],
)
def test_rioxarray_may_relabel_the_axes(crs, start):
    axis = start * np.arange(1, 4)
    data = xr.DataArray(np.ones((3, 3)), {"y": axis, "x": axis}, name="wind").rio.write_crs(crs)
    np.testing.assert_allclose(degrees(data.rio.write_coordinate_system()), degrees(data))


def test_a_crs_that_a_shapefile_would_change(tmp_path):
    shifted = "+proj=tmerc +lat_0=49 +lon_0=-2 +ellps=airy +towgs84=446,-125,542"
    data = grid({}).drop_vars("crs").rio.write_crs(shifted)
    table = geopandas.read_file(data.extremes.to_vector(tmp_path / "a.shp"))
    np.testing.assert_allclose(table.to_crs(4326).get_coordinates(), degrees(data), atol=1e-7)
    with pytest.raises(ValueError, match="cannot hold"):
        data.extremes.to_vector(tmp_path / "a.shp", to_crs=shifted)


def test_a_world_map_is_cut_at_its_own_edge():
    coords = {"lat": np.arange(-55, 60, 10.0), "lon": np.arange(0, 360, 10.0)}
    world = xr.DataArray(np.ones((12, 36)), coords, name="wind")
    greenwich, pacific = (
        world.extremes.to_geodataframe(geometry="polygon", to_crs=code).area
        for code in (8857, 8859)
    )
    np.testing.assert_allclose(pacific, greenwich, 1e-6)


def test_awkward_file_names(tmp_path):
    data = grid(LAMBERT)
    assert len(geopandas.read_file(data.extremes.to_vector(tmp_path / "gpkg_levels.gpkg"))) == 4
    with pytest.raises(ValueError, match="Choose a folder and a name"):
        data.extremes.to_vector(tmp_path / "run;1.gpkg")
    assert [file.name for file in tmp_path.iterdir()] == ["gpkg_levels.gpkg"]
