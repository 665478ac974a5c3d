"""The map projection of WRF output, as a CF grid mapping."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

# WRF's Earth is a sphere of this many metres.
_EARTH_RADIUS = 6_370_000.0
# The codes of its attribute MAP_PROJ.
_LAMBERT, _POLAR, _MERCATOR = 1, 2, 3


def is_wrf(data: xr.DataArray) -> bool:
    """Whether the array has the dimensions, the positions or the attributes of WRF output."""
    marks = {"west_east", "south_north", "XLONG", "XLAT", "MemoryOrder"}
    return bool(marks & {*data.dims, *data.coords, *data.attrs})


def wrf_grid_mapping(attrs: Mapping[Any, Any]) -> dict[str, Any] | None:
    """CF attributes from WRF's global ones; None if these describe no map projection."""
    needed = ("MAP_PROJ", "TRUELAT1", "TRUELAT2", "STAND_LON", "CEN_LAT", "CEN_LON")
    if not all(key in attrs for key in needed):
        return None
    kind, first, second, meridian, lat, lon = (float(attrs[key]) for key in needed)
    mapping: dict[str, Any]
    if kind == _LAMBERT:
        mapping = {
            "grid_mapping_name": "lambert_conformal_conic",
            "standard_parallel": [first, second if abs(second) <= 90 else first],
            "longitude_of_central_meridian": meridian,
            "latitude_of_projection_origin": float(attrs.get("MOAD_CEN_LAT", lat)),
        }
    elif kind == _POLAR:
        mapping = {
            "grid_mapping_name": "polar_stereographic",
            "standard_parallel": first,
            "straight_vertical_longitude_from_pole": meridian,
            "latitude_of_projection_origin": 90.0 if first >= 0 else -90.0,
        }
    elif kind == _MERCATOR:
        mapping = {
            "grid_mapping_name": "mercator",
            "standard_parallel": first,
            # Centred on the domain, so that the map's cut never runs through it.
            "longitude_of_projection_origin": lon,
        }
    else:
        return None
    return mapping | {"false_easting": 0.0, "false_northing": 0.0, "earth_radius": _EARTH_RADIUS}
