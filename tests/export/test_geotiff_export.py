import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from xr_extremes.export.geotiff import to_geotiff

ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


def numbered(**coords):
    shape = [len(values) for values in coords.values()]
    return xr.DataArray(np.arange(np.prod(shape), dtype=float).reshape(shape), coords, name="wind")


def read_at(path, x, y, crs=4326):
    with rasterio.open(path) as file:
        assert file.transform.a > 0 > file.transform.e
        move = pyproj.Transformer.from_crs(crs, file.crs.to_wkt(), always_xy=True)
        x, y = move.transform(np.ravel(x), np.ravel(y))
        if file.crs.is_geographic:
            x = file.bounds.left + (x - file.bounds.left) % 360
        return file.read(1)[rasterio.transform.rowcol(file.transform, x, y)]


def assert_in_place(path, da, x="lon", y="lat", crs=4326):
    values, east, north = xr.broadcast(da, da[x], da[y])
    np.testing.assert_array_equal(read_at(path, east, north, crs), values.values.ravel())


@pytest.mark.parametrize(
    ("lon", "west"),
    [
        ([358, 359, 0, 1], -2.5),
        ([0, 1, 358, 359], -2.5),
        ([225, 270, 315], -157.5),
        ([178, 179, -180, -179], 177.5),
        ([3, 2, 1], 0.5),
        (np.arange(0, 360, 30), -195),
        (np.arange(15, 360, 30), -180),
    ],
)
@pytest.mark.parametrize("lat", [[50, 51, 52], [52, 51, 50], [50]])
def test_case_l_values_lie_at_their_position(tmp_path, lon, west, lat):
    da = numbered(lon=lon, lat=lat)
    path = to_geotiff(da, tmp_path / "a.tif")
    assert_in_place(path, da)
    with rasterio.open(path) as file:
        assert (file.bounds.left, file.shape, file.crs) == (west, da.T.shape, "EPSG:4326")


def test_a_repeated_last_meridian_is_written_once(tmp_path):
    da = numbered(lat=[0, 10], lon=np.arange(0, 361, 90))
    assert_in_place(to_geotiff(da, tmp_path / "a.tif"), da[:, :-1])


@pytest.mark.parametrize(
    "da",
    [
        numbered(lat=[0, 1], lon=[0, 1, 2, 10]),
        numbered(lat=[0, 1], lon=[0, 1, 1, 2]),
        numbered(lat=[0], lon=[0]),
        numbered(lat=[0, 1], lon=[0, 1]).stack(site=["lat", "lon"]),
        numbered(j=[0, 1], i=[0, 1]).assign_coords(
            lon=(("j", "i"), [[0, 1], [0.2, 1.2]]), lat=(("j", "i"), [[0, 0.1], [1, 1.1]])
        ),
    ],
)
def test_case_m_what_is_no_raster_points_to_vector(tmp_path, da):
    with pytest.raises(ValueError, match="raster.*to_vector"):
        to_geotiff(da, tmp_path / "a.tif")
    assert not list(tmp_path.iterdir())


def test_case_m_rounding_noise_and_gaussian_latitudes_are_regular(tmp_path):
    gaussian = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(64)[0]))
    da = numbered(lat=gaussian, lon=np.float32(300 + 0.0003 * np.arange(20)))
    assert_in_place(to_geotiff(da, tmp_path / "a.tif"), da)


def test_case_n_encoding_does_not_reach_the_file(tmp_path):
    da = numbered(lat=[0, 1], lon=[0, 1]) + 40.3
    da.encoding = {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32767}
    assert_in_place(to_geotiff(da, tmp_path / "a.tif"), da)


def test_an_undecoded_fill_value_is_nodata(tmp_path):
    da = numbered(lat=[0, 1], lon=[0, 1]).assign_attrs(_FillValue=3.0)
    assert_in_place(to_geotiff(da, tmp_path / "a.tif"), da.where(da != 3))
    assert da.attrs == {"_FillValue": 3.0}


@pytest.mark.parametrize("name", ["crs", "rotated_pole"])
def test_case_o_a_rotated_grid_needs_no_sidecar(tmp_path, name):
    da = numbered(rlat=np.arange(-20, 21, 2), rlon=np.arange(-26, 19, 2))
    da = da.assign_coords({name: ((), 0, ROTATED)})
    path = to_geotiff(da, tmp_path / "a.tif")
    assert list(tmp_path.iterdir()) == [path]
    assert read_at(path, 18, 50.75) == da.sel(rlon=0, rlat=0).item()
    assert_in_place(path, da, "rlon", "rlat", pyproj.CRS.from_cf(ROTATED))


def test_a_rotated_grid_can_stay_rotated_and_its_sidecar_does_not_linger(tmp_path):
    da, crs = numbered(rlat=[-1, 0, 1], rlon=[-1, 0, 1]), pyproj.CRS.from_cf(ROTATED)
    path = to_geotiff(da, tmp_path / "a.tif", crs=crs, to_crs=crs)
    assert read_at(path, 18, 50.75) == 4
    to_geotiff(numbered(lat=[0, 1], lon=[0, 1]), path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("crs", "to_crs", "x", "y"),
    [
        (4326, 28992, np.arange(3, 8, 0.5), np.arange(50, 54, 0.5)),
        (4326, 3832, np.arange(170, 191), np.arange(-5, 5)),
        (3832, 4326, np.arange(30, 40) * 1e5, np.arange(5) * 1e5),
        (3413, 4326, np.arange(-5.5, 6) * 1e5, np.arange(-5.5, 6) * 1e5),
    ],
)
def test_reprojection_keeps_every_cell(tmp_path, crs, to_crs, x, y):
    da = numbered(y=y, x=x)
    path = to_geotiff(da, tmp_path / "a.tif", crs=crs, to_crs=to_crs)
    assert_in_place(path, da, "x", "y", crs)
    with rasterio.open(path) as file:
        assert file.crs.to_epsg() == to_crs
        assert file.width * file.height < 100 * da.size


def test_a_world_map_is_empty_beyond_its_outline(tmp_path):
    da = numbered(lat=np.arange(-80, 90, 20), lon=np.arange(10, 360, 20))
    with rasterio.open(to_geotiff(da, tmp_path / "a.tif", to_crs="ESRI:54008")) as file:
        area = np.isfinite(file.read(1)).sum() * np.prod(file.res)
    assert area == pytest.approx(5.1e14, rel=0.03)  # the Earth's, as the projection is equal-area


def test_resolution_sets_the_pixel_size(tmp_path):
    da = numbered(lat=[52, 53], lon=[4, 5])
    with rasterio.open(to_geotiff(da, tmp_path / "a.tif", to_crs=28992, resolution=5000)) as file:
        assert file.res == (5000, 5000)
    with pytest.raises(ValueError, match="coarser resolution"):
        to_geotiff(da, tmp_path / "a.tif", to_crs=28992, resolution=0.1)


def test_bands_are_named_and_described(tmp_path):
    da = numbered(
        bound=["estimate", "upper"], lon=[0, 1], return_period=[2.5, 1e7], lat=[1, 0], run=["a"]
    ).assign_attrs(units="m s-1")
    da[0, 0, 0, 0], da[0, 1, 0, 0] = np.nan, np.inf
    ds = xr.Dataset({"wind": da.chunk(lon=1), "ok": da[0, :, 0, :, 0].drop_vars(["bound"]) > 1})
    with rasterio.open(to_geotiff(ds, tmp_path / "a.tif")) as file:
        assert file.descriptions == (
            "wind_run_a_rp2.5_estimate",
            "wind_run_a_rp2.5_upper",
            "wind_run_a_rp10000000_estimate",
            "wind_run_a_rp10000000_upper",
            "ok",
        )
        assert file.units[0] == "m s-1"
        assert file.tags(2)["bound"] == "upper"
        assert np.isnan(file.nodata)
        assert file.compression.name == "deflate"
        np.testing.assert_array_equal(file.read(1), da[0, :, 0, :, 0].T)
        np.testing.assert_array_equal(file.read(4), da[1, :, 1, :, 0].T)
        np.testing.assert_array_equal(file.read(5), ds.ok.T)


def test_too_many_bands_are_refused_before_computing(tmp_path, no_compute):
    da = numbered(run=np.arange(70_000), lat=[0], lon=[0, 1]).chunk()
    with no_compute(), pytest.raises(ValueError, match="70,000 bands.*65,535"):
        to_geotiff(da, tmp_path / "a.tif")
