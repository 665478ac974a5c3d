"""Case T4: GRIB, as the real cfgrib opens it, gives a map in place."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from gis_files import GRIDS, as_record, assert_mapped, open_grib, write_grib

import xr_extremes as xe

pytest.importorskip("cfgrib")


@pytest.fixture(scope="module")
def gust(shared):
    path = shared / "data/grids/nam_lambert.grib2"
    return as_record(open_grib(path, filter_by_keys={"shortName": "gust"}).gust)


def levels_of(data):
    return data.extremes.return_level(50, dist="gumbel")


def through_a_saved_fit(record, folder):
    record.extremes.block_maxima().extremes.fit("gumbel").to_netcdf(folder / "fit.nc")
    return xr.load_dataset(folder / "fit.nc").extremes.return_level(50)


@pytest.mark.parametrize(
    "route",
    [
        lambda da, _: levels_of(da),
        lambda da, _: levels_of(da.to_dataset()).gust,
        lambda da, _: levels_of(da.chunk(y=40)),
        lambda da, _: levels_of(da)[40:5:-2, 60:],
        lambda da, _: levels_of(da.transpose("x", "time", "y")),
        lambda da, _: da.isel(time=0),
        through_a_saved_fit,
    ],
)
def test_case_t4_the_projection_reaches_the_map(gust, tmp_path, route):
    levels = route(gust, tmp_path)
    path = levels.extremes.to_geotiff(tmp_path / "a.tif")
    assert assert_mapped(path, levels, levels.longitude, levels.latitude) < 1e-3
    assert "GRIB_gridType" not in gust.latitude.attrs


def test_pixels_have_the_size_that_the_file_states(gust, tmp_path):
    with rasterio.open(levels_of(gust).extremes.to_geotiff(tmp_path / "a.tif")) as file:
        np.testing.assert_allclose(file.res, gust.GRIB_DxInMetres, rtol=1e-6)


# A sphere, and WGS 84 where ecCodes computes positions on it.
ON_ELLIPSOID = [(kind, 5) for kind in ("lambert", "mercator", "lambert_azimuthal_equal_area")]


@pytest.mark.parametrize(("kind", "earth"), [(kind, 0) for kind in GRIDS] + ON_ELLIPSOID)
def test_each_projection_is_mapped_in_place(tmp_path, kind, earth):
    ds = open_grib(write_grib(tmp_path / "a.grib2", kind, earth))
    levels = levels_of(as_record(ds.u10))
    path = levels.extremes.to_geotiff(tmp_path / "a.tif")
    off_centre = assert_mapped(path, levels, levels.longitude, levels.latitude)
    assert off_centre < 1e-3 or kind == "rotated_ll"  # which is reprojected


def test_a_gaussian_grid_is_a_raster_and_a_reduced_one_is_points(tmp_path):
    regular, reduced = (
        levels_of(as_record(open_grib(write_grib(tmp_path / name, name)).u10))
        for name in ("regular_gg_sfc_grib2", "reduced_gg_pl_32_grib2")
    )
    path = regular.extremes.to_geotiff(tmp_path / "a.tif")
    assert_mapped(path, regular, regular.longitude, regular.latitude)
    with pytest.raises(ValueError, match="to_vector"):
        reduced.extremes.to_geotiff(path)
    table = reduced.extremes.to_geodataframe()
    np.testing.assert_allclose(table.geometry.y, reduced.latitude)


def test_attributes_that_the_positions_contradict_give_no_raster(gust, tmp_path):
    with pytest.raises(ValueError, match="to_vector"):
        levels_of(gust.assign_attrs(GRIB_LoVInDegrees=250.0)).extremes.to_geotiff(
            tmp_path / "a.tif"
        )


def test_speeds_made_of_components_keep_the_projection(tmp_path):
    ds = open_grib(write_grib(tmp_path / "a.grib2", "lambert"))
    wind = xe.wind.speed_and_direction(as_record(ds.u10), as_record(ds.v10))
    levels = levels_of(wind).wind_speed
    path = levels.extremes.to_geotiff(tmp_path / "a.tif")
    assert_mapped(path, levels, levels.longitude, levels.latitude)
