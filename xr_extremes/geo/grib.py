"""What cfgrib says of a projected grid, kept with the positions that it describes."""

from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import xarray as xr
from pyproj import CRS

from xr_extremes.geo.roles import role_of

Data = TypeVar("Data", xr.DataArray, xr.Dataset)

GRID_TYPE = "GRIB_gridType"
# Grids whose axes point east and north everywhere.
UPRIGHT = ("regular_ll", "regular_gg", "reduced_ll", "reduced_gg", "mercator")
ROTATED = ("rotated_ll", "rotated_gg")
_PROJECTED = (
    *ROTATED,
    "lambert",
    "lambert_lam",
    "mercator",
    "polar_stereographic",
    "lambert_azimuthal_equal_area",
    "albers",
)
_CONE = ("GRIB_Latin1InDegrees", "GRIB_Latin2InDegrees", "GRIB_LoVInDegrees")
_POLE = ("GRIB_latitudeOfSouthernPoleInDegrees", "GRIB_longitudeOfSouthernPoleInDegrees")
_SPIN = "GRIB_angleOfRotationInDegrees"
# The usual Earth of GRIB 2. Another radius would only scale the map.
SPHERE = "+R=6371229"
_RELATIVE_TO_GRID_BIT = 8  # bit 5 of 8, in WMO's flag table 3.3


def _grid_of(attrs: Mapping[Hashable, Any]) -> dict[str, Any]:
    if attrs.get(GRID_TYPE) not in _PROJECTED:
        return {}
    return {key: attrs[key] for key in (GRID_TYPE, *_CONE, *_POLE, _SPIN) if key in attrs}


def _latitudes(data: xr.DataArray | xr.Dataset) -> dict[Hashable, xr.Variable]:
    coords = data.coords.variables
    return {k: v for k, v in coords.items() if k not in data.xindexes and role_of(k, v) == "lat"}


def grib_grid(data: xr.DataArray | xr.Dataset) -> dict[str, Any]:
    """The attributes of a projected GRIB grid; empty for any other data."""
    own = data.data_vars.values() if isinstance(data, xr.Dataset) else [data]
    grids = (_grid_of(holder.attrs) for holder in (*own, *_latitudes(data).values()))
    return next(filter(None, grids), {})


def with_grib_grid(data: Data) -> Data:
    """`data` with its GRIB projection in the attributes of its latitude, which results keep."""
    if not (grid := grib_grid(data)):
        return data
    described = {name: latitude.copy(deep=False) for name, latitude in _latitudes(data).items()}
    for latitude in described.values():
        latitude.attrs = latitude.attrs | grid
    return data.assign_coords(described)


def stated_crs(grid: Mapping[str, Any], earth: str = SPHERE) -> CRS | None:
    """The projection, if cfgrib gives its parameters: it does for Lambert and rotated grids."""
    kind = grid.get(GRID_TYPE)
    if kind in ("lambert", "lambert_lam") and set(_CONE) <= set(grid):
        first, second, meridian = (float(grid[key]) for key in _CONE)
        cone = f"+lat_0={first} +lat_1={first} +lat_2={second}"
        return CRS(f"+proj=lcc {cone} +lon_0={(meridian + 180) % 360 - 180:.6f} {earth}")
    if kind in ROTATED and set(_POLE) <= set(grid) and not grid.get(_SPIN):
        lat, lon = (float(grid[key]) for key in _POLE)
        return CRS(f"+proj=ob_tran +o_proj=longlat +o_lat_p={-lat} +o_lon_p=0 +lon_0={lon} {earth}")
    return None


def is_relative_to_grid(attrs: Mapping[Hashable, Any]) -> bool | None:
    """GRIB's flag for vectors along the grid's axes; None where cfgrib did not read it."""
    if (flag := attrs.get("GRIB_uvRelativeToGrid")) is not None:
        return bool(int(flag))
    if (flags := attrs.get("GRIB_resolutionAndComponentFlags")) is not None:
        return bool(int(flags) & _RELATIVE_TO_GRID_BIT)
    return None
