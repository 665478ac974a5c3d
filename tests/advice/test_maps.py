"""Advice on boundaries, names and panels. The right answer is in what gets drawn."""

import tempfile
import warnings
from pathlib import Path

import geopandas
import numpy as np
import shapely
import xarray as xr
from advice.harness import Case, following

BOX = [4, 51, 5, 52]
AREA = geopandas.GeoSeries([shapely.box(*BOX)], crs=4326)
SITES = xr.DataArray([1, np.nan], {"lon": ("id", [4.0, 5]), "lat": ("id", [51.0, 52])}, "id")
PLANE = xr.DataArray(np.eye(2), {n: (n, [400, 500], {"units": "km"}) for n in "yx"})
MEMBERS = SITES + xr.DataArray(np.arange(60), dims="member")
FIT = xr.Dataset({"status": SITES.copy(data=[0, 3])})


def extent(boundaries, data=SITES, **options):
    lines = data.extremes.plot.map(boundaries=boundaries, **options).collections[-1]
    return shapely.MultiLineString(lines.get_segments()).bounds


def in_file(name, use=lambda path: path, **layers):
    """The extent of the boundaries that `use` makes of a file with these layers."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.with_suffix(".txt").write_text("no shapes")
        with warnings.catch_warnings(action="ignore"):  # of a layer without a CRS
            for layer, shapes in layers.items():
                shapes.to_file(path, layer=layer)
        return extent(use(path))


def without_crs(use=lambda path: path):
    return in_file("a.shp", use, a=geopandas.GeoSeries([shapely.box(*BOX)]))


def two_layers(use=lambda path: path):
    return in_file("a.gpkg", use, land=AREA, sea=AREA.translate(1))


def first_values(data, **options):
    return [ax.collections[0].get_array()[0] for ax in data.extremes.plot.map(**options)]


def named(labels, data=SITES):
    ax = data.fillna(0).extremes.plot.map(labels=labels)
    return [text.xy[0] for text in ax.texts if text.get_text() == "b"]


def crosses(fit):
    return SITES.extremes.plot.map(fit=fit).collections[1].get_offsets()


CENTRE = geopandas.GeoSeries([shapely.Point(450e3, 450e3)], crs=28992)

CASES = [
    Case("geo.boundaries._shapes", "a GeoSeries with its CRS", lambda: extent(AREA[0]),
         [lambda: extent(AREA), lambda: extent([AREA.to_frame("geometry")])], BOX),
    Case("geo.boundaries._read_file", "Check the path", lambda: in_file("a.gpkg"),
         lambda: in_file("a.gpkg", a=AREA), BOX),
    Case("geo.boundaries._read_file", "Give a vector file", lambda: in_file("a.txt"),
         lambda: in_file("a.geojson", a=AREA), BOX),
    Case("geo.boundaries._read_file", "several layers", two_layers,
         lambda: two_layers(lambda path: geopandas.read_file(path, layer="land")), BOX),
    Case("geo.boundaries._read_file", "never guessed", without_crs,
         lambda: without_crs(lambda path: geopandas.read_file(path).set_crs(4326)), BOX),
    Case("geo.boundaries._lines", "`.buffer`", lambda: extent(CENTRE, PLANE, crs=28992),
         lambda: extent(CENTRE.buffer(1e4), PLANE, crs=28992), [440, 440, 460, 460]),
    Case("plot.mapping.plane.pieces", "with crs=", lambda: extent(CENTRE.buffer(1e4), PLANE),
         lambda: extent(CENTRE.buffer(1e4), PLANE, crs="EPSG:28992"), [440, 440, 460, 460]),
    Case("plot.mapping.plane.draw_boundaries", "longitude first",
         lambda: SITES.extremes.plot.map(boundaries=AREA.affine_transform([0, 1, 1, 0, 0, 0])),
         lambda: extent(AREA), BOX),
    Case("plot.mapping.panels.by_panel", "would give", lambda: first_values(MEMBERS, col="member"),
         lambda: first_values(MEMBERS.isel(member=[0, 9]), col="member"), [1, 10]),
    Case("plot.mapping.panels.by_panel", "one value a site", lambda: first_values(MEMBERS[:, :2]),
         lambda: first_values(MEMBERS[:, :2], col="member"), [1, 2]),
    Case("plot.mapping.panels.columns_of", "goes with col=",
         lambda: first_values(SITES, col_wrap=2),
         lambda: first_values(MEMBERS[:, :2], col="member", col_wrap=2), [1, 2]),
    Case("plot.maps._names", "one name for each", lambda: named(["b"]),
         [lambda: named(["a", "b"]), lambda: named("id", SITES.assign_coords(id=["a", "b"]))], [5]),
    Case("plot.mapping.marks.failed_cells", "takes the result", lambda: crosses(SITES),
         lambda: crosses(FIT), [[5, 52]]),
    Case("plot.mapping.marks.failed_cells", "Select the one",
         lambda: crosses(FIT.expand_dims(run=2)),
         lambda: crosses(FIT.expand_dims(run=2).isel(run=0)), [[5, 52]]),
]  # fmt: skip

test_advice = following(CASES)
