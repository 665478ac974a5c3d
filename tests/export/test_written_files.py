"""Cases W1 to W4: nothing is lost, cut or misplaced in a file that is written."""

import json
import os
import sqlite3
import subprocess
import sys
import warnings
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import rasterio
import xarray as xr
from gis_files import GEOD, pixels_at

import xr_extremes as xe
from xr_extremes.export import geopackage

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits, modes and links")


def grid(x=(4.0, 5.0, 6.0), y=(52.0, 53.0), dims=("lat", "lon")):
    values = np.arange(len(x) * len(y), dtype=float).reshape(len(y), len(x))
    return xr.DataArray(values, dict(zip(dims, (list(y), list(x)), strict=True)), name="wind")


def sql(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


def add_tiles(path, table):
    shape = {"height": 2, "width": 2, "count": 1, "dtype": "uint8"}
    place = {"crs": 28992, "transform": rasterio.Affine(10, 0, 0, 0, -10, 0)}
    with rasterio.open(path, "w", "GPKG", RASTER_TABLE=table, **shape, **place) as file:
        file.write(np.full((1, 2, 2), 7, "uint8"))


@pytest.fixture
def project(tmp_path):
    add_tiles(path := tmp_path / "project.gpkg", "photo")
    dikes = geopandas.GeoDataFrame(
        {"id": [1]}, geometry=geopandas.points_from_xy([1], [2]), crs=4326
    )
    dikes.to_file(path, layer="dikes")
    pyogrio.write_dataframe(pd.DataFrame({"styleQML": ["<qgis/>"]}), path, layer="layer_styles")
    return path


def test_case_w1_other_layers_stay(project):
    others = ("photo", "dikes", "layer_styles")
    before = [sql(project, f"SELECT * FROM {name}") for name in others]
    grid().extremes.to_vector(project)
    grid().extremes.to_vector(project, layer="Design wind")
    (grid()[:1] + 10).extremes.to_vector(project, layer="design WIND")
    assert [sql(project, f"SELECT * FROM {name}") for name in others] == before
    names = {name for name, _ in pyogrio.list_layers(project)}
    assert names == {"dikes", "layer_styles", "project", "design WIND"}
    assert list(geopandas.read_file(project, layer="design WIND").wind) == [10, 11, 12]
    assert "wind" in json.loads(pyogrio.read_info(project, "project")["layer_metadata"]["fields"])
    assert list(project.parent.iterdir()) == [project]


def test_tiles_of_the_same_name_are_not_replaced(tmp_path):
    add_tiles(path := tmp_path / "a.gpkg", "a")
    with pytest.raises(ValueError, match="another name with layer="):
        grid().extremes.to_vector(path)
    grid().extremes.to_vector(path, layer="wind")
    with rasterio.open(path) as file:
        assert (file.read(1) == 7).all()


def test_a_gis_that_has_the_file_open_keeps_its_edits(project):
    with closing(sqlite3.connect(project, isolation_level=None)) as gis:
        gis.execute("PRAGMA journal_mode = WAL")
        gis.execute("INSERT INTO layer_styles (styleQML) VALUES ('before')")
        assert project.with_suffix(".gpkg-wal").stat().st_size
        grid().extremes.to_vector(project)
        gis.execute("INSERT INTO layer_styles (styleQML) VALUES ('after')")
        assert gis.execute("SELECT count(*) FROM project").fetchone() == (6,)
    assert sql(project, "SELECT styleQML FROM layer_styles")[1:] == [("before",), ("after",)]


@pytest.mark.parametrize("lock", ["IMMEDIATE", "EXCLUSIVE"])
def test_a_locked_file_is_left_alone(project, monkeypatch, lock):
    monkeypatch.setattr(geopackage, "_WAIT_SECONDS", 0.01)
    with closing(sqlite3.connect(project, isolation_level=None)) as gis:
        gis.execute(f"BEGIN {lock}")
        with pytest.raises(OSError, match="Another program"):
            grid().extremes.to_vector(project)
    assert len(geopandas.read_file(grid().extremes.to_vector(project), layer="project")) == 6


def test_an_edit_during_the_export_is_not_overwritten(project, monkeypatch):
    write = geopackage._write_layer

    def slow(*args):
        sql(project, "UPDATE layer_styles SET styleQML = 'edited'")
        write(*args)

    monkeypatch.setattr(geopackage, "_write_layer", slow)
    with pytest.raises(OSError, match="Another program"):
        grid().extremes.to_vector(project)
    assert sql(project, "SELECT styleQML FROM layer_styles") == [("edited",)]


@pytest.mark.parametrize("kind", ["text", "database", "cut"])
def test_a_file_that_is_no_geopackage_is_left_alone(project, kind):
    project.write_bytes(
        {"text": b"notes", "database": b"", "cut": project.read_bytes()[:9000]}[kind]
    )
    if kind == "database":
        sql(project, "CREATE TABLE notes (text)")
    before = project.read_bytes()
    with pytest.raises(FileExistsError, match="Remove it"):
        grid().extremes.to_vector(project)
    assert project.read_bytes() == before
    project.write_bytes(b"")
    assert len(geopandas.read_file(grid().extremes.to_vector(project))) == 6


def write(data, path, **options):
    return (data.extremes.to_geotiff if path.suffix == ".tif" else data.extremes.to_vector)(
        path, **options
    )


@posix
@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".tif"])
def test_links_and_permissions_stay(tmp_path, suffix):
    real = write(grid(), tmp_path / f"real{suffix}")
    real.chmod(0o640)
    (link := tmp_path / "links" / real.name).parent.mkdir()
    link.symlink_to(real)
    write(grid() + 10, link)
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o640
    found = pixels_at(real, 4, 52)[0] if suffix == ".tif" else geopandas.read_file(real).wind
    assert found[0] == 10


UNDER_LIMITS = """
import resource, signal, sys
from pathlib import Path
import numpy as np, xarray as xr, xr_extremes

signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84"

def write(path, n, **options):
    values = np.random.default_rng(n).random((n, n))
    da = xr.DataArray(values, {"y": np.arange(n), "x": np.arange(n)}, name="wind")
    method = da.extremes.to_geotiff if path.suffix == ".tif" else da.extremes.to_vector
    method(path, **{"crs": 4326} | options)

def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}

for case, (name, n, options) in enumerate([
    ("a.geojson", 12, {}),
    ("a.shp", 12, {}),  # the table is the largest file
    ("a.shp", 12, {"geometry": "polygon"}),  # the shapes are
    ("a.shp", 1, {"crs": 28992}),  # the projection is
    ("a.gpkg", 30, {}),
    ("new.gpkg", 30, {}),
    ("a.tif", 40, {}),
    ("a.tif", 2, {"crs": ROTATED, "to_crs": ROTATED}),  # its sidecar is
]):
    (folder := Path(sys.argv[1], str(case))).mkdir()
    write(path := folder / name, 3) if name != "new.gpkg" else (path := folder / name)
    old = contents(folder)
    write(path, n, **options)
    need = max(map(len, contents(folder).values()))
    for file in folder.iterdir():
        file.unlink()
    for file, held in old.items():
        (folder / file).write_bytes(held)
    for limit in {0, need // 2, *(max(need - short, 0) for short in (1, 40, 4097))}:
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
        try:
            write(path, n, **options)
        except OSError:
            assert contents(folder) == old, (name, limit, need)
        else:
            raise AssertionError((name, "no error", limit, need))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    print(name)
"""


@posix
def test_case_w2_a_cut_write_raises_and_leaves_the_old_file(tmp_path):
    command = [sys.executable, "-B", "-c", UNDER_LIMITS, str(tmp_path)]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-2000:]
    assert len(run.stdout.split()) == 8


PARIS = "+proj=tmerc +lon_0=3 +pm=paris +ellps=clrk80ign"
AWKWARD = [
    (PARIS, 3, 47),
    ("+proj=longlat +pm=paris +ellps=clrk80ign", 3, 47),
    ("+proj=lcc +lat_1=45 +lat_2=49 +lon_0=28 +pm=ferro +ellps=bessel", 12, 47),
    ("EPSG:27572", 3, 47),  # Paris, in grads
    ("EPSG:4807", 3, 47),
    ("+proj=tmerc +lon_0=5 +ellps=bessel +towgs84=565,50,465,-0.4,0.35,-1.87,4", 5, 52),
    ("+proj=tmerc +lon_0=5 +datum=WGS84 +units=km", 6, 52),
    ("+proj=tmerc +lon_0=5 +datum=WGS84 +axis=wsu", 6, 52),
    ("EPSG:2263", -74, 41),  # feet
    ("EPSG:31467", 9, 50),  # north first
    ("EPSG:2053", 29, -26),  # west and south
    ("EPSG:5513", 15, 50),  # south and west
    ("+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80", -100, 40),
]


@pytest.mark.parametrize(("crs", "lon", "lat"), AWKWARD)
def test_case_w3_every_format_keeps_the_cells_in_place(tmp_path, crs, lon, lat):
    forward = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    (x, x2), (y, y2) = forward.transform([lon, lon + 0.001], [lat, lat + 0.001])
    steps = np.arange(3) * np.hypot(x2 - x, y2 - y)
    da = grid(x + steps, y + steps, ("y", "x"))
    true = forward.transform(*(m.ravel() for m in np.meshgrid(da.x, da.y)), direction="INVERSE")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xe.ExtremesWarning)
        path = da.extremes.to_geotiff(tmp_path / "a.tif", crs=crs)
    np.testing.assert_array_equal(pixels_at(path, *true)[0], da.values.ravel())
    for name in ("a.shp", "a.gpkg", "a.geojson"):
        points = geopandas.read_file(da.extremes.to_vector(tmp_path / name, crs=crs)).to_crs(4326)
        assert GEOD.inv(*true, points.geometry.x, points.geometry.y)[2].max() < 10


def test_a_crs_that_geotiff_garbles_is_announced_or_refused(tmp_path):
    da, path = grid([0, 1e3], [5.2e6, 5.201e6], ("y", "x")), tmp_path / "a.tif"
    for options in ({"to_crs": PARIS}, {"resolution": 500}):
        with pytest.raises(ValueError, match="to_crs='EPSG:4326'"):
            da.extremes.to_geotiff(path, crs=PARIS, **options)
    with pytest.warns(xe.ExtremesWarning, match="the map is in EPSG:4326"):
        announced = da.extremes.to_geotiff(path, crs=PARIS).read_bytes()
    assert da.extremes.to_geotiff(path, crs=PARIS, to_crs="EPSG:4326").read_bytes() == announced


def mapped(code, x, y):
    da = grid(x, y, ("y", "x"))
    lon, lat = pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    degrees = {"lon": (da.dims, lon), "lat": (da.dims, lat)}
    return da.assign_coords(degrees | {"own": ((), 0, pyproj.CRS(code).to_cf())})


@pytest.mark.parametrize("dropped", [[], ["x", "y"]])
def test_longitudes_beside_a_paris_grid_are_from_greenwich(tmp_path, dropped):
    da = mapped(27572, [6e5, 6.08e5], [2.2e6, 2.208e6]).drop_vars(dropped)
    path = da.extremes.to_geotiff(tmp_path / "a.tif")
    np.testing.assert_array_equal(pixels_at(path, da.lon, da.lat)[0], da.values.ravel())


@pytest.mark.parametrize(
    "text", ["wgs: lat lon own: x y", "own: x y wgs: lat lon", "wgs:lat lon own:y x"]
)
def test_case_w4_the_long_form_of_a_grid_mapping_in_any_order(tmp_path, text):
    da = mapped(28992, [1e5, 1.1e5], [4e5, 4.1e5]).assign_attrs(grid_mapping=text)
    da = da.assign_coords(wgs=((), 0, pyproj.CRS(4326).to_cf())).expand_dims(year=range(2000, 2012))
    record = da.copy(data=np.random.default_rng(0).gumbel(size=da.shape))
    for data in (record, record.to_dataset().reset_coords(["wgs", "own"])):
        levels = data.extremes.return_level(50, dist="gumbel")
        with rasterio.open(levels.extremes.to_geotiff(tmp_path / "a.tif")) as file:
            assert (file.crs.to_epsg(), file.bounds.left) == (28992, 95_000)


@pytest.mark.parametrize(("units", "size"), [("rad", 1), ("microradian", 1e-6)])
@pytest.mark.parametrize("sweep", ["x", "y"])
def test_case_w4_geostationary_scan_angles(tmp_path, units, size, sweep):
    height, x, y = 35_786_023.0, -0.05 + np.arange(3) * 56e-6, 0.1 - np.arange(3) * 56e-6
    view = {
        "grid_mapping_name": "geostationary",
        "perspective_point_height": height,
        "longitude_of_projection_origin": -75.0,
        "latitude_of_projection_origin": 0.0,
        "sweep_angle_axis": sweep,
        "semi_major_axis": 6378137.0,
        "semi_minor_axis": 6356752.31414,
    }
    da = grid(x / size, y / size, ("y", "x")).assign_coords(view=((), 0, view))
    for axis in "xy":
        da[axis].attrs = {"units": units, "standard_name": f"projection_{axis}_angular_coordinate"}
    seen = pyproj.Proj(f"+proj=geos +h={height} +lon_0=-75 +sweep={sweep} +ellps=GRS80")
    lon, lat = seen(*np.meshgrid(x * height, y * height), inverse=True)
    path = da.extremes.to_geotiff(tmp_path / "a.tif")
    np.testing.assert_array_equal(pixels_at(path, lon, lat)[0], da.values.ravel())


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
def test_case_w4_lengths_of_time_are_readable_in_names(tmp_path, unit):
    spans = pd.to_timedelta(["30min", "90min", "1D"]).as_unit(unit)
    da = grid().rename("rain").expand_dims(duration=spans).assign_coords(return_period=100)
    names = ("rain_30min_rp100", "rain_90min_rp100", "rain_24h_rp100")
    assert tuple(da.extremes.to_geodataframe().columns[2:5]) == names
    with rasterio.open(da.extremes.to_geotiff(tmp_path / "a.tif")) as file:
        assert (file.descriptions, file.tags(3)["duration"]) == (names, "24h")
    assert "ra24h100" in geopandas.read_file(da.extremes.to_vector(tmp_path / "a.shp"))
    assert "rain_step_24h_rp100" in da.rename(duration="step").extremes.to_geodataframe()
