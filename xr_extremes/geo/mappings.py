"""The CRS of a CF grid mapping, whose attributes pyproj would in places silently misread."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from xr_extremes.geo.crs import (
    WGS84,
    WGS84_SEMI_MAJOR_METRES,
    WGS84_SEMI_MINOR_METRES,
    horizontal,
    is_lonlat,
)

_WKT_ATTRS = ("crs_wkt", "spatial_ref")
_OTHER_ATTRS = ("epsg_code", "proj4", "proj4_params", "proj4text", "proj4string")
_DATUM_ATTRS = {"horizontal_datum_name", "geographic_crs_name", "towgs84"}
_NUMERIC = re.compile(
    r".*(_axis|_radius|_flattening|itude|_origin|_meridian|_pole|_parallel|false_.*ing)"
)
_LARGEST_FALSE_ORIGIN = 1e8  # metres
# pyproj looks for one of these by projection, and takes 0 if the file uses another.
_MERIDIANS = (
    "longitude_of_central_meridian",
    "longitude_of_projection_origin",
    "straight_vertical_longitude_from_pole",
)
_UNPROJECTED = ("latitude_longitude", "rotated_latitude_longitude")


def _plain(key: str, value: Any) -> Any:
    """An attribute in Python's own types. Some files hold numbers as text, such as "30, 60"."""
    if not _NUMERIC.fullmatch(key) or key in ("sweep_angle_axis", "fixed_angle_axis"):
        return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    parts = re.split(r"[,\s]+", value.strip()) if isinstance(value, str) else np.ravel(value)
    numbers = [float(part) for part in parts]
    return numbers[0] if len(numbers) == 1 else numbers


def _settle_earth(cf: dict[str, Any]) -> None:
    # One axis and no flattening describe a sphere.
    if "semi_major_axis" in cf and not (cf.get("semi_minor_axis") or cf.get("inverse_flattening")):
        cf["earth_radius"] = cf.pop("semi_major_axis")
        cf.pop("inverse_flattening", None)
    size = cf.get("earth_radius", cf.get("semi_major_axis"))
    if size is not None and not 6e6 < size < 7e6:
        raise ValueError(f"a radius of {size:g} m is not the Earth's")
    if "horizontal_datum_name" in cf:
        cf["horizontal_datum_name"] = str(cf["horizontal_datum_name"]).replace("_", " ")
    # Given as a number, PROJ need not search its database for "Greenwich", which is slow. But that
    # also makes the datum unknown, so it suits only a mapping whose datum is unknown anyway.
    if "earth_radius" in cf and not {"prime_meridian_name", *_DATUM_ATTRS} & set(cf):
        cf.setdefault("longitude_of_prime_meridian", 0.0)


def _settle_projection(cf: dict[str, Any]) -> None:
    kind, parallel = cf.get("grid_mapping_name"), cf.get("standard_parallel")
    if kind is None or kind in _UNPROJECTED:
        return
    meridian = next((cf[key] for key in _MERIDIANS if key in cf), None)
    if meridian is None:
        raise ValueError("it has no central meridian")
    for key in _MERIDIANS:
        cf.setdefault(key, meridian)
    if not isinstance(parallel, float):
        return
    origin = cf.get("latitude_of_projection_origin", parallel)
    # A cone with one standard parallel touches there: say so as two equal parallels.
    if kind == "albers_conical_equal_area" or (
        kind == "lambert_conformal_conic" and origin != parallel
    ):
        cf["standard_parallel"] = [parallel, parallel]
    if kind == "polar_stereographic" and origin * parallel < 0:
        raise ValueError("its origin and its standard parallel lie in different hemispheres")


def mapping_crs(name: str, attrs: Mapping[str, Any], metres_per_unit: float) -> CRS:
    """The CRS of a CF grid mapping, whose false origin is in the units of the coordinates."""
    try:
        # WKT is complete, so it goes before the separate attributes.
        if wkt := next((attrs[key] for key in _WKT_ATTRS if attrs.get(key)), None):
            return horizontal(CRS.from_user_input(wkt))
        other = next((_plain(key, attrs[key]) for key in _OTHER_ATTRS if attrs.get(key)), None)
        if other and "grid_mapping_name" not in attrs:
            return horizontal(CRS.from_user_input(other))
        cf = {key: _plain(key, value) for key, value in attrs.items()}
        for key in {"false_easting", "false_northing"} & set(cf):
            # An origin far off the Earth was given in metres, whatever the coordinates are in.
            if abs(scaled := cf[key] * metres_per_unit) < _LARGEST_FALSE_ORIGIN:
                cf[key] = scaled
        _settle_earth(cf)
        _settle_projection(cf)
        crs = horizontal(CRS.from_cf(cf))
    except (ProjError, KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"The grid mapping {name!r} cannot be read ({error}). Correct its attributes, or say "
            f"what the coordinates are in with crs=."
        ) from error
    # Degrees on the ellipsoid of WGS 84 get its EPSG code, which GIS programs recognise.
    return WGS84 if not _DATUM_ATTRS & set(cf) and _is_like_wgs84(crs) else crs


def _is_like_wgs84(crs: CRS) -> bool:
    if not is_lonlat(crs) or crs.ellipsoid is None or crs.prime_meridian is None:
        return False
    axes = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    same = np.allclose(axes, (WGS84_SEMI_MAJOR_METRES, WGS84_SEMI_MINOR_METRES), rtol=0, atol=0.5)
    return same and crs.prime_meridian.longitude == 0
