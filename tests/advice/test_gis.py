"""The advice in the messages about positions, regions and export leads to the right answer."""

import sqlite3
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from advice.gis_messages import FOLLOWED_IN, HEARD, refused, warned
from advice.messages import message_at
from gis_files import assert_mapped

import xr_extremes as xe
from xr_extremes.export import geopackage, shapefile
from xr_extremes.geo import neighbours
from xr_extremes.geo.regions import read_regions

RD = pyproj.CRS(28992)
X, Y = np.array([150e3, 160e3, 170e3]), np.array([450e3, 460e3])
LON, LAT = pyproj.Transformer.from_crs(RD, 4326, always_xy=True).transform(*np.meshgrid(X, Y))
VALUES = np.arange(6.0).reshape(2, 3)
PLANE = xr.DataArray(VALUES, {"y": Y, "x": X}, name="wind")
MAPPED = PLANE.assign_coords(crs=((), 0, RD.to_cf()))
DEGREES = {"lon": (("y", "x"), LON), "lat": (("y", "x"), LAT)}
CURVED = xr.DataArray(VALUES, DEGREES, ("y", "x"), name="wind")
SITES = CURVED.stack(site=["y", "x"], create_index=False)
WRONG = MAPPED.assign_coords(**DEGREES, crs=((), 0, pyproj.CRS(32631).to_cf()))
UNREADABLE = PLANE.assign_coords(crs=((), 0, {"grid_mapping_name": "oblique"}))
MISLABELLED = MAPPED.assign_coords(x=("x", X, {"units": "degrees"}))
IN_METRES = MAPPED.assign_coords(x=("x", X, {"units": "m"}))
MISPLACED = MAPPED.assign_coords(lon=CURVED.lon + 1, lat=CURVED.lat)
TWO = xr.Dataset(
    {name: MAPPED.assign_attrs(grid_mapping=m) for name, m in (("wind", "crs"), ("other", "utm"))},
    {"utm": ((), 0, pyproj.CRS(32631).to_cf())},
)
RENAMED = PLANE.rename(x="lon", y="lat")
FAR_SIDE = "+proj=ortho +lon_0=-175 +lat_0=-52"
MARS = "+proj=eqc +R=3396190"
BARE = xr.DataArray(VALUES, dims=("y", "x"), name="wind")
HELD = BARE.to_dataset().assign(DEGREES)


@pytest.fixture(autouse=True)
def hears_its_messages(request):
    """Hold each test to the messages that `FOLLOWED_IN` credits it with."""
    HEARD.clear()
    yield
    params = getattr(getattr(request.node, "callspec", None), "params", {})
    for claimed in FOLLOWED_IN.get(params.get("advice", request.function.__name__), []):
        assert any(message_at(*claimed).is_in(stack) for stack in HEARD), f"{claimed} was silent"


def test_no_message_is_credited_to_a_test_that_is_gone():
    tests = {name: test for name, test in globals().items() if name.startswith("test_")}
    known = set()
    for name, test in tests.items():
        tables = [mark.args for mark in getattr(test, "pytestmark", [])]
        advice = [row[0] for names, rows in tables if names[0] == "advice" for row in rows]
        known.update(advice or [name])
    assert not set(FOLLOWED_IN) - known


def assert_right(table, cells=slice(None)):
    points = table.to_crs(4326).geometry
    np.testing.assert_array_equal(table.wind, VALUES.ravel()[cells])
    np.testing.assert_allclose(points.x, LON.ravel()[cells], atol=1e-5)
    np.testing.assert_allclose(points.y, LAT.ravel()[cells], atol=1e-5)


def assert_right_map(path):
    assert_mapped(path, CURVED, CURVED.lon, CURVED.lat)


# The words of the advice; the data and options that earn it; and those that follow it.
POSITIONS = [
    ("EPSG code such as 'EPSG:28992'", PLANE, {"crs": "RD-ish"}, PLANE, {"crs": "EPSG:28992"}),
    ("two map axes", PLANE, {"crs": 5709}, PLANE, {"crs": RD}),
    ("such as crs='EPSG:28992'", PLANE, {}, PLANE, {"crs": "EPSG:28992"}),
    ("Correct its attributes", UNREADABLE, {}, MAPPED, {}),
    ("coordinates are in with crs=", UNREADABLE, {}, UNREADABLE, {"crs": RD}),
    ("Select variables that share one", TWO, {}, TWO[["wind"]], {}),
    ("coordinates are in with crs=", TWO, {}, TWO, {"crs": RD}),
    ("drop the others", SITES.assign_coords(longitude=SITES.lon + 1), {}, SITES, {}),
    ("Correct the `units`", MISLABELLED, {}, IN_METRES, {}),
    ("give the right crs=", IN_METRES, {"crs": 4326}, MAPPED, {"crs": RD}),
    ("Select at least one site", SITES[:0], {}, SITES, {}),
    ("what they are in with crs=", RENAMED, {}, RENAMED, {"crs": RD}),
    ("Give the right crs=", WRONG, {}, WRONG, {"crs": RD}),
    ("drop whichever is wrong", WRONG, {}, WRONG.drop_vars("crs"), {}),
    ("drop whichever is wrong", MISPLACED, {}, MAPPED, {}),
    ("use to_crs= instead", SITES, {"crs": RD}, SITES, {"to_crs": RD}),
    ("Add 'lon' and 'lat'", BARE, {}, BARE.assign_coords(DEGREES), {}),
    ("'x' and 'y' along with crs=", BARE, {}, BARE.assign_coords(x=X, y=Y), {"crs": RD}),
    ("start from the Dataset", HELD.wind, {}, HELD, {}),
    (".set_coords", HELD.wind, {}, HELD.set_coords(["lon", "lat"]).wind, {}),
    ("Select the others, or choose another to_crs=", SITES, {"to_crs": FAR_SIDE},
     SITES, {"to_crs": RD}),
    ("Check crs=", PLANE, {"crs": MARS, "to_crs": 4326}, PLANE, {"crs": RD, "to_crs": 4326}),
    ('Use geometry="point"', SITES, {"geometry": "polygon"}, SITES, {"geometry": "point"}),
    ("Widen the selection", SITES.expand_dims(run=[]), {}, SITES, {}),
    ("Export its `.real` part", SITES + 1j, {}, (SITES + 1j).real, {}),
]  # fmt: skip


@pytest.mark.parametrize(("advice", "data", "options", "mended", "followed"), POSITIONS)
def test_advice_on_positions(advice, data, options, mended, followed):
    with refused((ValueError, TypeError), match=advice):
        data.extremes.to_geodataframe(**options)
    assert_right(mended.extremes.to_geodataframe(**followed))


def test_advice_on_positions_out_of_range():
    coded = SITES.assign_coords(lat=SITES.lat.where(SITES > 0, -999))
    with refused(ValueError, match="Mask their fill values"):
        coded.extremes.to_geodataframe()
    with warned(match="1 of 6 sites"):
        table = coded.assign_coords(
            lat=coded.lat.where(coded.lat > -999)
        ).extremes.to_geodataframe()
    assert_right(table[1:], slice(1, None))
    swapped = xr.DataArray([1.0], {"lon": ("site", [35]), "lat": ("site", [139])}, "site")
    with refused(ValueError, match="swap them"):
        swapped.extremes.to_geodataframe()
    assert swapped.rename(lon="lat", lat="lon").extremes.to_geodataframe().geometry.x[0] == 139


@pytest.mark.parametrize("attrs", [{}, {"units": "degrees_east", "standard_name": "longitude"}])
def test_advice_on_degrees_that_may_be_rotated(attrs):
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    da = xr.DataArray(VALUES, {"lat": [0, 1], "lon": ("lon", [0, 1, 2], attrs)}, ("lat", "lon"))
    da["pole"] = ((), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole})
    with refused(ValueError, match="Rename them to 'rlon' and 'rlat'.*crs='EPSG:4326'"):
        da.extremes.to_geodataframe()
    rotated = da.rename(lon="rlon", lat="rlat").extremes.to_geodataframe()
    np.testing.assert_allclose(rotated.get_coordinates().iloc[0], [18, 50.75])
    assert da.extremes.to_geodataframe(crs="EPSG:4326").geometry[0] == shapely.Point(0, 0)


def levels_of(data, **options):
    return data.extremes.return_level(50, dist="gumbel", **options)


@pytest.mark.parametrize(("advice", "degrees"), [("a raster needs it", DEGREES), ("not carry", {})])
def test_an_array_that_lost_its_grid_mapping_is_told_so(tmp_path, advice, degrees):
    record = MAPPED.assign_coords(degrees).expand_dims(year=range(2000, 2012))
    record = record + np.random.default_rng(0).gumbel(size=record.shape)
    record.assign_attrs(grid_mapping="crs").reset_coords("crs").to_netcdf(tmp_path / "a.nc")
    plain, path = xr.load_dataset(tmp_path / "a.nc"), tmp_path / "a.tif"
    in_encoding = plain.wind.isel(year=0).drop_attrs(deep=False)
    in_encoding.encoding["grid_mapping"] = "crs"
    for lost in (levels_of(plain.wind), plain.wind.extremes.fit("gumbel"), in_encoding):
        with refused(ValueError, match="mapping 'crs'.*decode_coords=\"all\".*Dataset") as told:
            lost.extremes.to_geotiff(path)
        assert advice in str(told.value)
        assert "to_vector" not in str(told.value)
    decoded = xr.load_dataset(tmp_path / "a.nc", decode_coords="all")
    for cured in (levels_of(decoded.wind), levels_of(plain)):
        assert_mapped(cured.extremes.to_geotiff(path), levels_of(record), CURVED.lon, CURVED.lat)


def test_a_wrf_array_is_sent_back_to_its_dataset(shared, tmp_path):
    with xr.open_dataset(shared / "data/grids/wrf_lambert.nc") as opened:
        ds = opened[["U10", "V10"]].isel(Time=0).load()
    speed = xe.wind.speed_and_direction(ds.U10, ds.V10, relative_to="grid").wind_speed
    for lost in (ds.U10, speed):
        with refused(ValueError, match="lost WRF's projection.*assign"):
            lost.extremes.to_geotiff(tmp_path / "a.tif")
    path = ds.assign(speed=speed)[["speed"]].extremes.to_geotiff(tmp_path / "a.tif")
    assert_mapped(path, speed, ds.XLONG, ds.XLAT)


@pytest.mark.parametrize(
    ("advice", "data", "cells"),
    [
        ("two-dimensional.*Use to_vector", CURVED, slice(None)),
        ("separate points.*Use to_vector", SITES, slice(None)),
        ("single cell.*Use to_vector", MAPPED[:1, :1], [0]),
        ("evenly spaced.*Use to_vector", MAPPED[:, [0, 1, 1, 2]], [0, 1, 1, 2, 3, 4, 4, 5]),
    ],
)
def test_what_is_no_raster_is_a_vector(tmp_path, advice, data, cells):
    with refused(ValueError, match=advice):
        data.extremes.to_geotiff(tmp_path / "a.tif")
    assert_right(geopandas.read_file(data.extremes.to_vector(tmp_path / "a.gpkg")), cells)


@pytest.mark.parametrize(("data", "cells"), [(MAPPED[:1, :1], [0]), (CURVED[:1], [0, 1, 2])])
def test_cells_without_a_size_are_points(data, cells):
    with refused(ValueError, match='Use geometry="point"'):
        data.extremes.to_geodataframe(geometry="polygon")
    assert_right(data.extremes.to_geodataframe(geometry="point"), cells)


def test_a_grid_with_a_missing_position_goes_to_points(tmp_path):
    holed = MAPPED.assign_coords(x=[*X[:2], np.nan])
    with refused(ValueError, match="Use to_vector"):
        holed.extremes.to_geotiff(tmp_path / "a.tif")
    with refused(ValueError, match='Use geometry="point"'):
        holed.extremes.to_geodataframe(geometry="polygon")
    with warned(match="2 of 6 sites"):
        path = holed.extremes.to_vector(tmp_path / "a.gpkg")
    assert_right(geopandas.read_file(path).dropna(), [0, 1, 3, 4])


def test_stations_are_interpolated_to_a_map(tmp_path):
    fit = xe.synthetic.wind_stations(n=12, years=12).wind_speed.extremes.fit("gumbel")
    at_stations = fit.extremes.return_level(50)
    with refused(ValueError, match=r"interpolate\(resolution=5000\)"):
        at_stations.extremes.to_geotiff(tmp_path / "a.tif")
    levels = fit.extremes.interpolate(resolution=5000).extremes.return_level(50)
    with rasterio.open(levels.extremes.to_geotiff(tmp_path / "a.tif")) as file:
        assert file.res == (5000, 5000)
        assert at_stations.min() < np.nanmean(file.read(1)) < at_stations.max()


@pytest.mark.parametrize(
    ("advice", "options", "followed"),
    [
        ("one positive number", {"resolution": (5e3, 5e3)}, {"resolution": 5e3}),
        ("coarser resolution=", {"resolution": 0.1}, {"resolution": 1000}),
        ("another to_crs=", {"to_crs": FAR_SIDE}, {"to_crs": 4326}),
        (
            "to_crs='EPSG:4326', with any resolution= in degrees",
            {"to_crs": "+proj=tmerc +lon_0=3 +pm=paris +ellps=clrk80ign"},
            {"to_crs": "EPSG:4326", "resolution": 0.01},
        ),
    ],
)
def test_advice_on_rasters(tmp_path, advice, options, followed):
    with refused(ValueError, match=advice):
        MAPPED.extremes.to_geotiff(tmp_path / "a.tif", **options)
    assert_right_map(MAPPED.extremes.to_geotiff(tmp_path / "a.tif", **followed))


def test_a_grid_out_of_sight_needs_another_crs(tmp_path):
    da = xr.DataArray(VALUES, {"lat": [52, 53], "lon": [4, 5, 6]})
    with refused(ValueError, match="outside the area.*another to_crs="):
        da.extremes.to_geotiff(tmp_path / "a.tif", to_crs=FAR_SIDE)
    assert_mapped(da.extremes.to_geotiff(tmp_path / "a.tif", to_crs=RD), da, da.lon, da.lat)


SHIFTED = "+proj=tmerc +lon_0=5 +ellps=bessel +towgs84=565,50,465"
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84"
GEOPACKAGE = r"write a GeoPackage \(.gpkg\)"


@pytest.mark.parametrize(
    ("advice", "name", "options", "better_name", "followed"),
    [
        ("must end in .shp", "a.csv", {}, "a.shp", {}),
        ("a name without it", "a!.shp", {}, "a.shp", {}),
        ("WGS 84.*Leave it out", "a.geojson", {"to_crs": RD}, "a.geojson", {}),
        (GEOPACKAGE, "a.geojson", {"to_crs": RD}, "a.gpkg", {"to_crs": RD}),
        ("Use to_crs='EPSG:4326'", "a.shp", {"to_crs": SHIFTED}, "a.shp", {"to_crs": "EPSG:4326"}),
        (GEOPACKAGE, "a.shp", {"to_crs": SHIFTED}, "a.gpkg", {"to_crs": SHIFTED}),
        ("'EPSG:4326'.$", "a.shp", {"to_crs": ROTATED}, "a.shp", {"to_crs": "EPSG:4326"}),
        ("'EPSG:4326'.$", "a.gpkg", {"to_crs": ROTATED}, "a.gpkg", {"to_crs": "EPSG:4326"}),
        ("no layers.*Leave it out", "a.shp", {"layer": "wind"}, "a.shp", {}),
        (GEOPACKAGE, "a.geojson", {"layer": "wind"}, "a.gpkg", {"layer": "wind"}),
        (
            "starts with a letter or a digit",
            "a.gpkg",
            {"layer": "#1"},
            "a.gpkg",
            {"layer": '1 "é"'},
        ),
    ],
)
def test_advice_on_vector_files(tmp_path, advice, name, options, better_name, followed):
    with refused(ValueError, match=advice):
        SITES.extremes.to_vector(tmp_path / name, **options)
    assert_right(geopandas.read_file(SITES.extremes.to_vector(tmp_path / better_name, **followed)))


def test_advice_on_folders(tmp_path):
    with refused(FileNotFoundError, match="Create it"):
        MAPPED.extremes.to_geotiff(tmp_path / "maps.tif" / "a.tif")
    (tmp_path / "maps.tif").mkdir()
    with refused(IsADirectoryError, match="name of a file"):
        MAPPED.extremes.to_geotiff(tmp_path / "maps.tif")
    assert_right_map(MAPPED.extremes.to_geotiff(tmp_path / "maps.tif" / "a.tif"))


def test_a_crs_that_a_geotiff_cannot_hold_gives_way(tmp_path):
    paris = pyproj.CRS("+proj=tmerc +lon_0=3 +pm=paris +ellps=clrk80ign")
    lon, lat = pyproj.Transformer.from_crs(paris, 4326, always_xy=True).transform(
        *np.meshgrid(X, Y)
    )
    with warned(match="Choose that or another with to_crs="):
        PLANE.extremes.to_geotiff(tmp_path / "a.tif", crs=paris)
    for chosen in (4326, 32631):
        path = PLANE.extremes.to_geotiff(tmp_path / "a.tif", crs=paris, to_crs=chosen)
        assert_mapped(path, PLANE, CURVED.copy(data=lon), CURVED.copy(data=lat))


def assert_written(path, **options):
    assert_right(geopandas.read_file(SITES.extremes.to_vector(path, **options), **options))


def test_advice_on_a_geopackage_that_exists(tmp_path):
    path = tmp_path / "a.gpkg"
    path.write_text("These are notes, and no GeoPackage.")
    with refused(FileExistsError, match="Remove it, or choose another"):
        assert_written(path)
    path.unlink()
    assert_written(path)
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE notes (text)")
        with refused(ValueError, match="another name with layer="):
            assert_written(path, layer="notes")
        assert_written(path, layer="wind")
        # GDAL cannot open the file without this table, and would start a new one.
        db.execute("DROP TABLE gpkg_spatial_ref_sys")
    with refused(FileExistsError, match="would lose.*another file name"):
        assert_written(path, layer="more")
    assert_written(tmp_path / "b.gpkg", layer="more")


def test_advice_on_a_geopackage_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr(geopackage, "_WAIT_SECONDS", 0.01)
    assert_written(path := tmp_path / "a.gpkg")
    with closing(sqlite3.connect(path)) as gis:
        for lock in ("EXCLUSIVE", "IMMEDIATE"):
            gis.execute(f"BEGIN {lock}")
            with refused(OSError, match="Save or close it there"):
                assert_written(path, layer=lock)
            gis.commit()
            assert_written(path, layer=lock)

        def write_during_an_edit(*args, write=geopackage._write_layer):
            gis.execute("CREATE TABLE notes (text)")
            write(*args)

        with monkeypatch.context() as patch, refused(OSError, match="export again"):
            patch.setattr(geopackage, "_write_layer", write_during_an_edit)
            assert_written(path, layer="again")
    assert_written(path, layer="again")


def test_a_file_that_was_cut_short_is_written_once_there_is_room(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, refused(OSError, match="Check the free space"):
        patch.setattr(shapefile, "_are_whole", lambda *_: False)
        assert_written(tmp_path / "a.shp")
    assert_written(tmp_path / "a.shp")


def test_a_geopackage_holds_what_a_shapefile_cannot(tmp_path):
    wide, wordy = SITES.expand_dims(run=260), SITES.assign_coords(note=("site", ["é" * 200] * 6))
    for data, advice in (
        (wide, "Select fewer.*GeoPackage"),
        (wordy, f"Shorten it, or {GEOPACKAGE}"),
    ):
        with refused(ValueError, match=advice):
            data.extremes.to_vector(tmp_path / "a.shp")
    with warned(match="A GeoPackage"):
        (SITES + np.inf).extremes.to_vector(tmp_path / "a.shp")

    def stored(data, name="a.gpkg"):
        return geopandas.read_file(data.extremes.to_vector(tmp_path / name))

    assert list(stored(wide).wind_run_259) == list(SITES)
    assert_right(stored(wide.sel(run=0), "a.shp"))
    assert stored(wordy).note[0] == "é" * 200
    assert np.isinf(stored(SITES + np.inf).wind).all()


def test_text_alone_is_nothing_to_map(tmp_path):
    with refused(ValueError, match="Export return levels, or a fit"):
        MAPPED.astype(str).extremes.to_geotiff(tmp_path / "a.tif")
    assert_right_map(MAPPED.extremes.to_geotiff(tmp_path / "a.tif"))


def test_advice_on_pairs(monkeypatch):
    km = {name: (name, axis / 1000, {"units": "km"}) for name, axis in (("x", X), ("y", Y))}
    record = PLANE.assign_coords(km).expand_dims(time=xr.date_range("2000", periods=1000))
    record = record + np.random.default_rng(0).gumbel(size=record.shape)
    monkeypatch.setattr(neighbours, "MAX_PAIRS", 12)
    with refused(ValueError, match="max_distance=.*thin the sites"):
        xe.spatial.extremal_coefficient(record)
    assert xe.spatial.extremal_coefficient(record.thin(x=2)).sizes["pair"] == 6
    monkeypatch.undo()
    pairs = xe.spatial.extremal_coefficient(record, max_distance=11)
    with refused(ValueError, match="Say which it is in with crs="):
        pairs.extremes.to_geodataframe()
    with refused(ValueError, match="Leave out geometry="):
        pairs.extremes.to_geodataframe(crs=RD, geometry="polygon")
    lines = pairs.extremes.to_geodataframe(crs=RD)
    np.testing.assert_allclose(lines.length, [10e3] * 7)
    np.testing.assert_allclose(lines.total_bounds, [X[0], Y[0], X[-1], Y[-1]])


WEST, EAST = shapely.box(145e3, 44e4, 155e3, 47e4), shapely.box(155e3, 44e4, 175e3, 47e4)
NAMES = ["west", "east"]
LABELS = xr.DataArray(["west", "east", "east"], {"x": X})


def areas(*shapes, crs=RD, index=NAMES):
    return geopandas.GeoDataFrame(geometry=list(shapes), crs=crs, index=index)


LEVELS = pd.MultiIndex.from_arrays([[1, 1], NAMES], names=["land", "name"])
BOW_TIE = shapely.Polygon([(145e3, 44e4), (155e3, 47e4), (145e3, 47e4), (155e3, 44e4)])
SPIKED = shapely.Polygon([*WEST.exterior.coords, (155e3, 43e4)])
SWAPPED = areas(WEST, EAST).to_crs(4326).transform(lambda points: points[:, ::-1])
ALL = WEST | EAST
REGIONS = [
    ("to one type", LABELS.astype(object).where(LABELS == "east", 1), lambda _: LABELS),
    ("select one value along it", LABELS.expand_dims(run=1), lambda given: given.isel(run=0)),
    ("or rename it", LABELS.rename(x="column"), lambda given: given.rename(column="x")),
    ("one name or number", PLANE * np.nan, lambda _: LABELS),
    ("set_crs", areas(WEST, EAST, crs=None), lambda given: given.set_crs(RD)),
    ("set_index", areas(WEST, EAST, index=LEVELS), lambda g: g.reset_index().set_index("name")),
    ("area with `.buffer`", areas(WEST.centroid, EAST), lambda g: g.buffer(np.array([7e3, 0]))),
    ("Drop it", areas(WEST, EAST, WEST.centroid, index=[*NAMES, "mast"]), lambda g: g.drop("mast")),
    ("make_valid", areas(BOW_TIE, EAST), lambda given: given.make_valid()),
    ("make_valid", areas(SPIKED, EAST), lambda given: given.make_valid()),
    ("allow_override", areas(WEST, EAST, crs=4326), lambda g: g.set_crs(RD, allow_override=True)),
    ("`.difference`", areas(WEST, ALL), lambda _: areas(WEST, ALL.difference(WEST))),
    ("longitude first", SWAPPED, lambda given: given.transform(lambda points: points[:, ::-1])),
    ("or give the labels", "part", lambda _: LABELS),
    ("Give a DataArray of labels", NAMES, lambda _: LABELS),
]  # fmt: skip


def assert_right_regions(given, cells):
    index, labels = (regions := read_regions("regions", given, cells)).index, regions.labels
    assert (labels[index.set_dims(cells.sizes).values] == LABELS.values).all()
    assert (index >= 0).all()


@pytest.mark.parametrize(("advice", "given", "mend"), REGIONS)
def test_advice_on_regions(advice, given, mend):
    with refused(ValueError, match=advice):
        read_regions("regions", given, MAPPED)
    assert_right_regions(mend(given), MAPPED)


def test_advice_on_the_cells_of_regions():
    with refused(ValueError, match="'lon' and 'lat', or a CRS with `.rio.write_crs`"):
        read_regions("regions", areas(WEST, EAST), PLANE)
    for cells in (PLANE.assign_coords(DEGREES), PLANE.rio.write_crs(RD)):
        assert_right_regions(areas(WEST, EAST), cells)
    with refused(ValueError, match="Add it with `.assign_coords`"):
        read_regions("regions", "part", PLANE)
    assert_right_regions("part", PLANE.assign_coords(part=LABELS))
