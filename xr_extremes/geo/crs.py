"""Reading coordinate reference systems, and moving between them."""

from collections.abc import Mapping
from typing import Protocol, TypeAlias

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError


class _HasWkt(Protocol):
    """The CRS of another library, such as rasterio or cartopy."""

    def to_wkt(self) -> str: ...


class NoTransformError(ValueError, ProjError):
    """PROJ knows no way from one CRS to another."""


# What pyproj reads: an EPSG code, WKT or PROJ text, (authority, code), PROJ parameters, or a CRS.
CRSLike: TypeAlias = CRS | str | int | tuple[str, str | int] | Mapping[str, object] | _HasWkt

WGS84 = CRS.from_epsg(4326)
WGS84_SEMI_MAJOR_METRES = 6_378_137.0
WGS84_SEMI_MINOR_METRES = 6_356_752.314
# For x and y in metres whose place on the Earth is unknown.
LOCAL_PLANE = CRS.from_wkt('LOCAL_CS["Local plane",UNIT["metre",1],AXIS["X",EAST],AXIS["Y",NORTH]]')


def horizontal(crs: CRS) -> CRS:
    """`crs` without any vertical part."""
    return crs.sub_crs_list[0] if crs.is_compound else crs


def read_crs(argument: str, given: CRSLike) -> CRS:
    """The CRS that a user gave as `argument`."""
    try:
        crs = horizontal(CRS.from_user_input(given))
    except CRSError as error:
        raise ValueError(
            f"{argument}={given!r} is not a coordinate reference system. Give an EPSG code such as "
            f"'EPSG:28992', a WKT or PROJ string, or a pyproj.CRS."
        ) from error
    if not (crs.is_geographic or crs.is_projected):
        raise ValueError(f"{argument}={given!r} is not a map CRS. Give one with two map axes.")
    return crs


def _unbound(crs: CRS) -> CRS:
    """`crs` without the shift to another datum (TOWGS84) that PROJ may have wrapped it in."""
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def is_rotated(crs: CRS) -> bool:
    """Whether the coordinates are degrees about a displaced pole."""
    base = _unbound(crs)
    return base.is_geographic and base.is_derived


def is_lonlat(crs: CRS) -> bool:
    """Whether the coordinates are true longitude and latitude."""
    return crs.is_geographic and not is_rotated(crs)


def _is_from_greenwich(crs: CRS) -> bool:
    return crs.prime_meridian is None or crs.prime_meridian.longitude == 0


def lonlat_crs(crs: CRS) -> CRS:
    """True longitude and latitude on the datum of `crs`."""
    if is_lonlat(crs):
        return crs
    base = crs.source_crs if crs.is_bound or is_rotated(crs) else crs.geodetic_crs
    # Old national grids count from Paris or Ferro, some in grads. Longitudes in a file do not.
    return lonlat_crs(base) if base is not None and _is_from_greenwich(base) else WGS84


def satellite_height(crs: CRS) -> float | None:
    """In metres, for a geostationary view, whose x and y are scan angles times this height."""
    operation = _unbound(crs).coordinate_operation
    for parameter in operation.params if operation else ():
        if parameter.name.lower() == "satellite height":
            return float(parameter.value) * parameter.unit_conversion_factor
    return None


def output_crs(source: CRS, to_crs: CRSLike | None) -> CRS:
    """The CRS to export in. GIS formats cannot hold a rotated pole, so that becomes WGS 84."""
    if to_crs is not None:
        return read_crs("to_crs", to_crs)
    return WGS84 if is_rotated(source) else source


def _is_model_earth(crs: CRS) -> bool:
    """Whether `crs` has no datum of its own: a sphere, or the bare ellipsoid of WGS 84."""
    if crs.is_bound or crs.ellipsoid is None or crs.datum is None:
        return False
    unnamed = crs.datum.name.lower().startswith(("undefined", "unknown"))
    bare = unnamed and crs.ellipsoid.semi_major_metre == WGS84_SEMI_MAJOR_METRES
    return bare or crs.ellipsoid.inverse_flattening == 0


def central_meridian(crs: CRS) -> float:
    """The longitude opposite which a projection has its edge."""
    operation = _unbound(crs).coordinate_operation
    for parameter in operation.params if operation else ():
        if parameter.name.startswith("Longitude of"):
            return float(np.degrees(float(parameter.value) * parameter.unit_conversion_factor))
    return 0.0


def transform(
    x: np.ndarray, y: np.ndarray, source: CRS, target: CRS
) -> tuple[np.ndarray, np.ndarray]:
    """Positions in another CRS, east first; NaN where that CRS has none."""
    if source == target:
        return x, y
    if WGS84 not in (source, target) and _is_model_earth(source) != _is_model_earth(target):
        # Degrees on a model's sphere are those of WGS 84. Going straight to a national grid,
        # PROJ would skip that grid's datum shift, of 100 m or more.
        return transform(*transform(x, y, source, WGS84), WGS84, target)
    if source.is_geographic:
        x = wrap_longitude(x)
    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise NoTransformError(
            f"Positions in {source.name!r} cannot be moved to {target.name!r}. Check crs=, or "
            f"choose another to_crs=."
        ) from error
    moved = transformer.transform(x.ravel(), y.ravel())
    new_x, new_y = np.where(np.isfinite(moved).all(axis=0), moved, np.nan)
    return new_x.reshape(x.shape), new_y.reshape(x.shape)


def wrap_longitude(lon: np.ndarray) -> np.ndarray:
    """Longitudes within -180..180; those already there keep every digit."""
    return np.asarray(lon - 360 * np.round(lon / 360))
