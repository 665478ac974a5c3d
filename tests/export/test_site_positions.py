import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from xr_extremes.export.geotiff import to_geotiff
from xr_extremes.export.vector import to_vector
from xr_extremes.geo.georeference import attach_georeference, grid_mapping_name
from xr_extremes.geo.sites import find_sites

UTM31 = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": 3.0,
    "latitude_of_projection_origin": 0.0,
    "scale_factor_at_central_meridian": 0.9996,
}


def kilometre_grid(**attrs):
    coords = {"y": ("y", [0.0, 1.0], {"units": "km"}), "x": ("x", [500.0, 501.0], {"units": "km"})}
    return xr.DataArray(np.ones((2, 2)), coords, ("y", "x"), name="wind", attrs=attrs)


@pytest.mark.parametrize("false_easting", [500, 500_000])
def test_kilometres_are_converted(false_easting):
    da = kilometre_grid().assign_coords(utm=((), 0, {**UTM31, "false_easting": false_easting}))
    for sites in (find_sites(da), find_sites(kilometre_grid(), crs=32631)):
        np.testing.assert_allclose([v[0, 0] for v in sites.positions()], [3, 0], atol=1e-9)


def test_a_model_sphere_gets_the_datum_shift_of_a_national_grid():
    sphere = {"grid_mapping_name": "latitude_longitude", "earth_radius": 6371229.0}
    da = xr.DataArray(1, {"lon": 5.387206, "lat": 52.155174, "crs": ((), 0, sphere)})
    position = find_sites(da).positions(pyproj.CRS(28992))
    np.testing.assert_allclose(position, [155_000, 463_000], rtol=0, atol=2)


def test_a_projection_is_never_guessed():
    with pytest.raises(ValueError, match="'wind'.*never guessed.*crs="):
        find_sites(kilometre_grid())
    with pytest.raises(ValueError, match='decode_coords="all"'):
        find_sites(kilometre_grid(grid_mapping="utm"))
    with pytest.raises(ValueError, match="'x' is in 'km'"):
        find_sites(kilometre_grid(), crs=4326)
    local = find_sites(kilometre_grid(), allow_local=True)
    assert local.crs.is_engineering
    assert local.x[0, 0] == 500_000


def test_positions_that_contradict_their_crs_are_refused():
    with pytest.raises(ValueError, match="use to_crs="):
        find_sites(xr.DataArray(1, {"lon": 5, "lat": 52}), crs=28992)
    with pytest.raises(ValueError, match="range of degrees"):
        find_sites(xr.DataArray(1, {"lon": 155_000, "lat": 463_000}))
    da = kilometre_grid().rio.write_crs(32631)
    with pytest.raises(ValueError, match="km from their 'lon'"):
        find_sites(da.assign_coords(lon=da.variable * 9, lat=da.variable * 0))


def test_attaching_is_lazy_and_leaves_the_input(no_compute):
    ds = xr.Dataset(
        {
            "wind": (("time", "site"), np.ones((3, 2)), {"grid_mapping": "a: lat lon"}),
            "direction": (("time", "site"), np.ones((3, 2)), {"units": "degrees_north"}),
            "lon": (("time", "site"), [[4, 5], [4, 6], [np.nan, 5]]),
            "lat": ("site", [52, 53]),
            "a": ("time", [0, 0, 0], {"grid_mapping_name": "latitude_longitude"}),
        }
    ).chunk()
    before = ds.copy(deep=True)
    with no_compute():
        attached = attach_georeference(ds)
    xr.testing.assert_identical(ds, before)
    assert list(attached.data_vars) == ["wind", "direction"]
    assert grid_mapping_name(attached.wind.max("time")) == "a"
    np.testing.assert_array_equal(attached.lon, [4, np.nan])


@pytest.mark.parametrize(
    ("attrs", "projection"),
    [
        ({"MAP_PROJ": 1}, "+proj=lcc +lat_1=-60 +lat_2=-30 +lat_0=-50 +lon_0=170"),
        ({"MAP_PROJ": 2}, "+proj=stere +lat_0=-90 +lat_ts=-60 +lon_0=170"),
        ({"MAP_PROJ": 3}, "+proj=merc +lat_ts=-60 +lon_0=170"),
    ],
)
def test_wrf_axes_are_recovered(attrs, projection):
    proj = pyproj.Proj(projection + " +R=6370000")
    x, y = np.add.outer(proj(180, -50), np.arange(-2, 3) * 3e4)
    lon, lat = np.float32(proj(*np.meshgrid(x, y), inverse=True))
    dims = ("Time", "south_north", "west_east")
    ds = xr.Dataset(
        {"U10": (dims, np.ones((2, 5, 5))), "XLONG": (dims, [lon] * 2), "XLAT": (dims, [lat] * 2)},
        attrs={"TRUELAT1": -60, "TRUELAT2": -30, "STAND_LON": 170, "CEN_LAT": -50, "CEN_LON": 180},
    ).assign_attrs(attrs)
    sites = find_sites(attach_georeference(ds).U10.max("Time"))
    assert sites.layout == "grid"
    np.testing.assert_allclose(np.diff(sites.x), 3e4, atol=3)


@pytest.mark.filterwarnings("ignore:.*multiple fill values")
@pytest.mark.parametrize(
    ("file", "name", "lon", "lat", "is_raster"),
    [
        ("grids/a1b_annual_360day.nc", "air_temperature", "longitude", "latitude", True),
        ("grids/canesm5_daily_noleap.nc", "prsn", "lon", "lat", True),
        ("grids/eobs_monthly_wind.nc", "sfcwind", "lon", "lat", True),
        ("grids/era5_monthly_valid_time.nc", "tp", "longitude", "latitude", True),
        ("grids/era5_packed_int16.nc", "mwd", "longitude", "latitude", True),
        ("grids/hadgem_daily_360day_2005.nc", "mrsos", "lon", "lat", True),
        ("grids/racmo_rotated_1981.nc", "sfcWind", "lon", "lat", True),
        ("grids/wrf_lambert.nc", "T2", "XLONG", "XLAT", True),
        ("grids/era5_cities_location_time.nc", "evspsblpot", "lon", "lat", False),
        ("grids/stations_lonlat_as_variables.nc", "precip", "longitude", "latitude", False),
        ("stations/knmi_daily.nc", "wind_gust", "lon", "lat", False),
    ],
)
def test_real_layouts_land_in_place(shared, tmp_path, file, name, lon, lat, is_raster):
    with xr.open_dataset(shared / "data" / file) as ds:
        da = attach_georeference(ds)[name]
        da = da.max([dim for dim in da.dims if "time" in dim.lower()]).rename("top").load()
    values, x, y = (v.values.ravel().astype(float) for v in xr.broadcast(da, da[lon], da[lat]))
    x = (x + 180) % 360 - 180
    table = geopandas.read_file(to_vector(da, tmp_path / "a.shp")).to_crs(4326)
    np.testing.assert_allclose(table.top, values, rtol=1e-11)
    np.testing.assert_allclose(table.get_coordinates(), np.c_[x, y], rtol=0, atol=1e-3)
    if is_raster:
        with rasterio.open(to_geotiff(da, tmp_path / "a.tif")) as raster:
            move = pyproj.Transformer.from_crs(4326, raster.crs.to_wkt(), always_xy=True)
            east, north = move.transform(x, y)
            if raster.crs.is_geographic:
                east = raster.bounds.left + (east - raster.bounds.left) % 360
            found = raster.read(1)[rasterio.transform.rowcol(raster.transform, east, north)]
        np.testing.assert_array_equal(found, values)
