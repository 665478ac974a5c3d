"""Reading coordinate reference systems, and moving between them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

WGS84 = CRS.from_epsg(4326)
LOCAL_PLANE = CRS.from_wkt('LOCAL_CS["Local plane",UNIT["metre",1],AXIS["X",EAST],AXIS["Y",NORTH]]')

_WKT_ATTRS = ("crs_wkt", "spatial_ref")
_OTHER_ATTRS = ("epsg_code", "proj4", "proj4_params", "proj4text", "proj4string")
_DATUM_ATTRS = {"horizontal_datum_name", "geographic_crs_name", "towgs84"}
_LARGEST_FALSE_ORIGIN = 1e8  # metres


def _horizontal(crs: CRS) -> CRS:
    return crs.sub_crs_list[0] if crs.is_compound else crs


def read_crs(argument: str, given: Any) -> CRS:
    """The CRS that a user gave as `argument`."""
    try:
        crs = _horizontal(CRS.from_user_input(given))
    except CRSError as error:
        raise ValueError(
            f"{argument}={given!r} is not a coordinate reference system. Give an EPSG code such as "
            f"'EPSG:28992', a WKT or PROJ string, or a pyproj.CRS."
        ) from error
    if not (crs.is_geographic or crs.is_projected):
        raise ValueError(f"{argument}={given!r} is not a map CRS. Give one with two map axes.")
    return crs


def mapping_crs(name: str, attrs: Mapping[str, Any], metres_per_unit: float) -> CRS:
    """The CRS of a CF grid mapping, whose false origin is in the units of the coordinates."""
    cf = {k: v.tolist() if isinstance(v, np.generic | np.ndarray) else v for k, v in attrs.items()}
    try:
        if wkt := next((cf[key] for key in _WKT_ATTRS if cf.get(key)), None):
            return _horizontal(CRS.from_user_input(wkt))
        other = next((cf[key] for key in _OTHER_ATTRS if cf.get(key)), None)
        if other and "grid_mapping_name" not in cf:
            return _horizontal(CRS.from_user_input(other))
        for key in {"false_easting", "false_northing"} & set(cf):
            # An origin far off the Earth was given in metres, whatever the coordinates are in.
            if abs(scaled := float(cf[key]) * metres_per_unit) < _LARGEST_FALSE_ORIGIN:
                cf[key] = scaled
        # Given as a number, PROJ need not search its database for "Greenwich", which is slow.
        if "prime_meridian_name" not in cf:
            cf.setdefault("longitude_of_prime_meridian", 0.0)
        crs = _horizontal(CRS.from_cf(cf))
    except (CRSError, KeyError, ValueError) as error:
        raise ValueError(
            f"The grid mapping {name!r} cannot be read ({error}). Correct its attributes, or say "
            f"what the coordinates are in with crs=."
        ) from error
    return WGS84 if not _DATUM_ATTRS & set(cf) and _is_like_wgs84(crs) else crs


def _is_like_wgs84(crs: CRS) -> bool:
    if not is_lonlat(crs) or crs.ellipsoid is None or crs.prime_meridian is None:
        return False
    axes = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    same = np.allclose(axes, (6378137.0, 6356752.314), rtol=0, atol=0.5)
    return same and crs.prime_meridian.longitude == 0


def is_rotated(crs: CRS) -> bool:
    """Whether the coordinates are degrees about a displaced pole."""
    base = crs.source_crs if crs.is_bound and crs.source_crs else crs
    return base.is_geographic and base.is_derived


def is_lonlat(crs: CRS) -> bool:
    """Whether the coordinates are true longitude and latitude."""
    return crs.is_geographic and not is_rotated(crs)


def lonlat_crs(crs: CRS) -> CRS:
    """True longitude and latitude on the datum of `crs`."""
    if is_lonlat(crs):
        return crs
    base = crs.source_crs if crs.is_bound or is_rotated(crs) else crs.geodetic_crs
    return WGS84 if base is None else lonlat_crs(base)


def output_crs(source: CRS, to_crs: Any) -> CRS:
    """The CRS to export in. GIS formats cannot hold a rotated pole, so that becomes WGS 84."""
    if to_crs is not None:
        return read_crs("to_crs", to_crs)
    return WGS84 if is_rotated(source) else source


def _on_sphere(crs: CRS) -> bool:
    return crs.ellipsoid is not None and crs.ellipsoid.inverse_flattening == 0


def transform(
    x: np.ndarray, y: np.ndarray, source: CRS, target: CRS
) -> tuple[np.ndarray, np.ndarray]:
    """Positions in another CRS, east first; NaN where that CRS has none."""
    if source == target:
        return x, y
    if WGS84 not in (source, target) and _on_sphere(source) != _on_sphere(target):
        # Degrees on a model's sphere are those of WGS 84. Going straight to a national grid,
        # PROJ would skip that grid's datum shift, of 100 m or more.
        return transform(*transform(x, y, source, WGS84), WGS84, target)
    if source.is_geographic:
        x = wrap_longitude(x)
    moved = Transformer.from_crs(source, target, always_xy=True).transform(x.ravel(), y.ravel())
    new_x, new_y = np.where(np.isfinite(moved).all(axis=0), moved, np.nan)
    return new_x.reshape(x.shape), new_y.reshape(x.shape)


def wrap_longitude(lon: np.ndarray) -> np.ndarray:
    """Longitudes within -180..180; those already there keep every digit."""
    return np.asarray(lon - 360 * np.round(lon / 360))
