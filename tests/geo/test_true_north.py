"""Case T4: winds along a grid's axes are turned to true north, once."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from gis_files import assert_same_angle, column_heading, open_grib, write_grib
from hypothesis import given, settings
from hypothesis import strategies as st

import xr_extremes as xe
from xr_extremes.wind import speed_and_direction


def direction(u, v, **options):
    return speed_and_direction(u, v, **options).wind_direction


def plain_direction(u, v):
    return np.degrees(np.arctan2(-np.asarray(u), -np.asarray(v)))


@pytest.fixture(scope="module")
def nam(shared):
    pytest.importorskip("cfgrib")
    path = shared / "data/grids/nam_lambert.grib2"
    return [open_grib(path, filter_by_keys={"shortName": f"10{c}"})[f"{c}10"] for c in "uv"]


@pytest.fixture
def wrf(shared):
    with xr.open_dataset(shared / "data/grids/wrf_lambert.nc") as ds:
        yield ds


def rotated_by_hand(ds):
    cos, sin = ds.COSALPHA, ds.SINALPHA
    return ds.U10 * cos - ds.V10 * sin, ds.V10 * cos + ds.U10 * sin


def test_case_t4_grib_winds_are_turned(nam, no_compute):
    u, v = nam
    heading = column_heading(u.longitude, u.latitude)
    assert np.abs(heading).max() > 20
    lazy = xr.Dataset({"u": u, "v": v}).chunk(x=40)
    with no_compute():
        found = direction(lazy.u, lazy.v)
    assert found.dtype == np.float32
    assert_same_angle(found[1:-1], plain_direction(u, v)[1:-1] + heading, 0.1)
    assert_same_angle(direction(u[7, 3], v[7, 3]), found[7, 3], 1e-3)
    np.testing.assert_array_equal(speed_and_direction(u, v).wind_speed, np.hypot(u, v))


@pytest.mark.parametrize(
    ("kind", "degrees"),
    [
        ("lambert", 0.1),
        ("rotated_ll", 0.1),
        ("polar_stereographic", 0.1),
        ("lambert_azimuthal_equal_area", 1),  # whose axes are not at right angles
    ],
)
@pytest.mark.parametrize("flags", [0, 8])
def test_each_grib_projection_follows_its_flag(tmp_path, kind, degrees, flags):
    pytest.importorskip("cfgrib")
    path = write_grib(tmp_path / "a.grib2", kind, flags=flags)
    ds = open_grib(path, read_keys=["resolutionAndComponentFlags"])
    heading = column_heading(ds.longitude, ds.latitude) if flags else 0
    assert_same_angle(direction(ds.u10, ds.v10)[1:-1], 180 + heading, degrees)
    flipped = ds.isel(y=slice(None, None, -1))
    assert_same_angle(direction(flipped.u10, flipped.v10)[-2:0:-1], 180 + heading, degrees)


@pytest.mark.parametrize("kind", ["mercator", "regular_ll"])
def test_upright_grib_grids_need_no_turn(tmp_path, kind):
    pytest.importorskip("cfgrib")
    ds = open_grib(write_grib(tmp_path / "a.grib2", kind))
    assert (direction(ds.u10, ds.v10) == 180).all()


def test_a_flag_that_cfgrib_leaves_out_is_asked_for(tmp_path):
    pytest.importorskip("cfgrib")
    ds = open_grib(write_grib(tmp_path / "a.grib2", "polar_stereographic"))
    with pytest.warns(xe.ExtremesWarning, match='relative_to="grid"'):
        assert (direction(ds.u10, ds.v10) == 180).all()
    found = direction(ds.u10, ds.v10, relative_to="grid")
    assert_same_angle(found, 180 + ds.longitude - 10, 0.02)


def test_wrf_is_turned_as_its_own_angles_say(wrf, no_compute):
    truth = plain_direction(*rotated_by_hand(wrf))
    with pytest.warns(xe.ExtremesWarning, match='relative_to="north", or they are turned twice'):
        assert_same_angle(direction(wrf.U10, wrf.V10), truth, 0.02)
    lazy = wrf[["U10", "V10"]].chunk(west_east=4)
    with no_compute():
        found = direction(lazy.U10, lazy.V10, relative_to="grid")
    assert_same_angle(found, truth, 0.02)


def test_one_wrf_cell_needs_the_angles_as_coordinates(wrf):
    cell = wrf.isel(south_north=0, west_east=0)
    with pytest.warns(xe.ExtremesWarning, match="set_coords"):
        direction(cell.U10, cell.V10)
    cell = cell.set_coords(["SINALPHA", "COSALPHA"])
    found = direction(cell.U10, cell.V10, relative_to="grid")
    assert_same_angle(found, plain_direction(*rotated_by_hand(cell)), 1e-3)


def test_reordered_wrf_cells_are_refused(wrf):
    flipped = wrf.isel(west_east=slice(None, None, -1))
    with pytest.raises(ValueError, match="before reordering"):
        direction(flipped.U10, flipped.V10, relative_to="grid")


def test_winds_rotated_by_hand_are_not_turned_twice(wrf, nam):
    u, v = nam
    wrf["U10"], wrf["V10"] = rotated_by_hand(wrf)
    for east, north in ((wrf.U10, wrf.V10), (0.8 * u - 0.6 * v, 0.8 * v + 0.6 * u)):
        with pytest.warns(xe.ExtremesWarning, match='relative_to="north"'):
            assert_same_angle(direction(east, north), plain_direction(east, north), 1e-3)
        found = direction(east, north, relative_to="north")
        assert_same_angle(found, plain_direction(east, north), 1e-3)


def along_y(crs, x, y, names, units):
    """Winds along the y axis of a CF grid, with the heading of its inner rows."""
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_degrees.transform(*np.meshgrid(x, y))
    scale = 1000 if units == "km" else 1
    coords = {dim: (dim, v / scale, {"units": units}) for dim, v in (("y", y), ("x", x))}
    coords |= {"crs": ((), 0, crs.to_cf()), "lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}
    u, v = (
        xr.DataArray(np.full(lon.shape, speed), coords, ("y", "x"), attrs={"grid_mapping": "crs"})
        for speed in (0.0, 10.0)
    )
    for part, name in zip((u, v), names, strict=False):
        part.attrs["standard_name"] = name
    return u, v, column_heading(lon, lat)


def rotated(names, pole_lon=-162.0, pole_lat=39.25):
    pole = {"grid_north_pole_longitude": pole_lon, "grid_north_pole_latitude": pole_lat}
    crs = pyproj.CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude", **pole})
    return along_y(crs, np.arange(-20.0, 21, 5), np.arange(3) / 10, names, "degrees")


@given(st.integers(-180, 180), st.integers(10, 80))
@settings(max_examples=6)
def test_any_rotated_pole_is_turned(pole_lon, pole_lat):
    u, v, heading = rotated(("grid_eastward_wind", "grid_northward_wind"), pole_lon, pole_lat)
    assert_same_angle(direction(u, v)[1:-1], 180 + heading, 0.2)


@pytest.mark.parametrize("code", [3413, 3031, 3034, 27572])
@pytest.mark.parametrize("dropped", [["lon", "lat"], ["x", "y"]])
def test_projected_winds_are_turned(code, dropped):
    x, y = np.arange(-3.0, 9) * 2e5, 2e6 + np.arange(3) * 1e3
    u, v, heading = along_y(pyproj.CRS(code), x, y, ("x_wind", "y_wind"), "km")
    assert_same_angle(
        direction(u.drop_vars(dropped), v.drop_vars(dropped))[1:-1], 180 + heading, 0.02
    )


def test_true_winds_are_left_alone_and_undeclared_ones_ask():
    u, v, _ = rotated(("eastward_wind", "northward_wind"))
    assert (direction(u, v) == 180).all()
    u, v, heading = rotated(())
    assert (direction(u.rename("uas"), v.rename("vas")) == 180).all()
    with pytest.warns(xe.ExtremesWarning, match="taken to point to true east"):
        assert (direction(u, v) == 180).all()
    assert_same_angle(direction(u, v, relative_to="grid")[1:-1], 180 + heading, 0.2)
    with pytest.raises(ValueError, match="Choose from 'grid', 'north'"):
        direction(u, v, relative_to="earth")


def test_plain_degrees_and_stations_stay_quiet():
    grid = xr.DataArray(np.ones((2, 2)), {"lat": [50, 51], "lon": [4, 5]})
    stations = grid.stack(station=["lat", "lon"]).reset_index("station")
    lat, lon = np.meshgrid([50, 51], [4, 5], indexing="ij")
    mesh = xr.DataArray(grid.data, {"lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}, ("y", "x"))
    for u in (grid, grid.rio.write_crs(4326), stations, stations.rio.write_crs(4326), mesh):
        assert (direction(u, 0 * u) == 270).all()
    u, v = (grid.assign_attrs(standard_name=name) for name in ("x_wind", "y_wind"))
    assert (direction(u, v) == 225).all()


def test_wrf_winds_on_plain_degrees_are_not_taken_for_true(wrf):
    u, v = (
        xr.DataArray(np.ones((2, 2)), {"lat": [30, 31], "lon": [86, 87]}, attrs=wrf[name].attrs)
        for name in ("U10", "V10")
    )
    with pytest.warns(xe.ExtremesWarning, match="relative to the grid"):
        direction(u, v)


def test_a_lost_mapping_is_named(tmp_path):
    u, v, heading = rotated(("x_wind", "y_wind"))
    xr.Dataset({"u": u, "v": v}).reset_coords("crs").to_netcdf(tmp_path / "a.nc")
    ds = xr.load_dataset(tmp_path / "a.nc")
    with pytest.warns(xe.ExtremesWarning, match='decode_coords="all"'):
        direction(ds.u, ds.v)
    ds = xr.load_dataset(tmp_path / "a.nc", decode_coords="all")
    assert_same_angle(direction(ds.u, ds.v)[1:-1], 180 + heading, 0.2)


def test_a_direction_along_the_grid_earns_a_warning():
    ds = xe.synthetic.wind_stations(n=2, years=3)
    for attrs in ({"GRIB_uvRelativeToGrid": 1}, {"long_name": "direction from grid north"}):
        with pytest.warns(xe.ExtremesWarning, match="relative to the grid"):
            ds.wind_speed.extremes.block_maxima(direction=ds.wind_direction.assign_attrs(attrs))
    upright = {"GRIB_uvRelativeToGrid": 1, "GRIB_gridType": "regular_ll"}
    ds.wind_speed.extremes.block_maxima(direction=ds.wind_direction.assign_attrs(upright))
