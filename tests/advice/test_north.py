"""Advice on winds that follow the axes of their grid."""

import numpy as np
import pyproj
import rioxarray  # noqa: F401
import xarray as xr
from advice.harness import Case, following
from advice.records import DAILY, DIRECTION, of, peak_fit, peak_level

from xr_extremes import wind

TURN = "wind.north._needed_turn"

# On a polar map, the y axis is turned clockwise from north by the longitude.
POLAR = pyproj.CRS("+proj=stere +lat_0=90 +lon_0=0 +R=6371000")
X, Y = 2e6 + 1e4 * np.arange(3), -3e6 + 1e4 * np.arange(3)
LON = np.degrees(np.arctan2(*np.meshgrid(X, -Y)))
LAT = pyproj.Proj(POLAR)(*np.meshgrid(X, Y), inverse=True)[1]
CELLS = ("y", "x")
DEGREES = {"lon": (CELLS, LON), "lat": (CELLS, LAT)}
SINE, COSINE = np.sin(np.radians(LON)), np.cos(np.radians(LON))
WESTERLY = {"right": 270, "atol": 0.01}


def components(u, v, key="long_name", labels=("u", "v")):
    parts = {"u": (CELLS, u, {key: labels[0]}), "v": (CELLS, v, {key: labels[1]})}
    return xr.Dataset(parts, {"x": X, "y": Y})


NAMES = ("standard_name", ("x_wind", "y_wind"))
WRF = ("description", ("U at 10 M", "V at 10 M"))
EASTWARD = (np.ones((3, 3)), np.zeros((3, 3)))
ALONG_GRID = components(COSINE, SINE).assign_coords(DEGREES)
TRUE = components(*EASTWARD).assign_coords(DEGREES)
NAMED = components(COSINE, SINE, *NAMES)
ANGLES = {"SINALPHA": (CELLS, -SINE), "COSALPHA": (CELLS, COSINE)}
STAMP = {"MemoryOrder": "XY ", "stagger": "", "FieldType": 104}
FLIPPED = {"south_north": slice(None, None, -1)}


def as_wrf(u, v):
    ds = components(u, v, *WRF).drop_vars(CELLS).assign(ANGLES)
    stamped = ds.assign(u=ds.u.assign_attrs(STAMP), v=ds.v.assign_attrs(STAMP))
    return stamped.rename(x="west_east", y="south_north")


def with_angles(ds):
    return ds.set_coords(["SINALPHA", "COSALPHA"])


def with_degrees(u, v):
    rows_and_columns = ("south_north", "west_east")
    return as_wrf(u, v).assign_coords(lon=(rows_and_columns, LON), lat=(rows_and_columns, LAT))


def reopened(**options):
    stored = NAMED.assign({name: NAMED[name].assign_attrs(grid_mapping="crs") for name in "uv"})
    return xr.decode_cf(stored.assign(crs=((), 0, POLAR.to_cf())), **options)


def direction(ds, relative_to=None):
    return wind.speed_and_direction(ds.u, ds.v, relative_to=relative_to).wind_direction


def westerly_level(directions):
    return of(peak_fit(direction=directions, sectors=12)).sel(sector=270)


def from_components():
    """Of a wind that turns a quarter each day, in the first cell."""
    angle = np.radians(DIRECTION - LON[0, 0])
    ds = xr.Dataset({"u": -np.sin(angle), "v": -np.cos(angle)}, {"x": X[0], "y": Y[0]})
    return direction(ds.expand_dims(CELLS).rio.write_crs(POLAR), "grid").squeeze(drop=True)


def called_relative(directions):
    return directions.assign_attrs(long_name="direction relative to the grid")


WEST_LEVEL = peak_level(values=DAILY.values[3::4])

CASES = [
    Case("wind.north._warn_if_it_matters", 'relative_to="north"', lambda: direction(TRUE),
         lambda: direction(TRUE, "north"), **WESTERLY),
    Case("wind.north._warn_if_it_matters", 'relative_to="grid"', lambda: direction(ALONG_GRID),
         lambda: direction(ALONG_GRID, "grid"), **WESTERLY),
    Case(TURN, "is turned is unknown", lambda: direction(ALONG_GRID.isel(x=0, y=0), "grid"),
         lambda: direction(ALONG_GRID, "grid").isel(x=0, y=0), **WESTERLY),
    Case(TURN, "is turned is unknown", lambda: direction(reopened(), "grid"),
         lambda: direction(reopened(decode_coords="all"), "grid"), **WESTERLY),
    Case(TURN, "is turned is unknown", lambda: direction(as_wrf(COSINE, SINE), "grid"),
         lambda: direction(with_angles(as_wrf(COSINE, SINE)), "grid"), **WESTERLY),
    Case(TURN, "projection is unknown", lambda: direction(NAMED),
         [lambda: direction(NAMED.rio.write_crs(POLAR)),
          lambda: direction(NAMED.assign_coords(DEGREES), "grid")], **WESTERLY),
    Case(TURN, "If they point", lambda: direction(components(*EASTWARD, *NAMES)),
         lambda: direction(components(*EASTWARD, *NAMES), "north"), **WESTERLY),
    Case(TURN, "Confirm that", lambda: direction(with_angles(as_wrf(COSINE, SINE))),
         lambda: direction(with_angles(as_wrf(COSINE, SINE)), "grid"), **WESTERLY),
    Case(TURN, "rotated them yourself", lambda: direction(with_angles(as_wrf(*EASTWARD))),
         lambda: direction(with_angles(as_wrf(*EASTWARD)), "north"), **WESTERLY),
    Case("geo.orientation._turn_of_mesh", "before reordering",
         lambda: direction(with_degrees(COSINE, SINE).isel(FLIPPED), "grid"),
         lambda: direction(with_degrees(COSINE, SINE), "grid").isel(FLIPPED), **WESTERLY),
    Case("geo.orientation._turn_of_mesh", 'relative_to="north"',
         lambda: direction(with_degrees(*EASTWARD).isel(FLIPPED), "grid"),
         lambda: direction(with_degrees(*EASTWARD).isel(FLIPPED), "north"), **WESTERLY),
    Case("geo.orientation.warn_if_grid_direction", "from the components",
         lambda: westerly_level(called_relative((DIRECTION - LON[0, 0]) % 360)),
         lambda: westerly_level(from_components()), WEST_LEVEL),
    Case("geo.orientation.warn_if_grid_direction", "remove that attribute",
         lambda: westerly_level(called_relative(DIRECTION)),
         lambda: westerly_level(DIRECTION), WEST_LEVEL),
]  # fmt: skip

test_advice = following(CASES)
