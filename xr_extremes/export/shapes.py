"""The geometry of sites: points, or the outlines of grid cells."""

from typing import TYPE_CHECKING

import numpy as np
from pyproj import CRS

from xr_extremes.geo.axes import cell_edges, unbroken_longitudes
from xr_extremes.geo.crs import central_meridian, is_lonlat, transform, wrap_longitude
from xr_extremes.geo.sites import Sites
from xr_extremes.warning import ExportWarning, warn

if TYPE_CHECKING:
    from shapely import Geometry

_USE_POINTS = 'Use geometry="point".'
_EDGE = 180 - 1e-9  # so that rounding cannot take a corner to the other side


def _grid_corners(sites: Sites) -> tuple[np.ndarray, np.ndarray]:
    x, y = sites.x[0], sites.y[:, 0]
    if sites.crs.is_geographic:
        x = unbroken_longitudes(x)
    # A single row or column has no spacing of its own, so its cells are drawn square.
    west, east = cell_edges(x, np.ptp(y) / max(y.size - 1, 1))
    south, north = cell_edges(y, np.ptp(x) / max(x.size - 1, 1))
    corner_x, corner_y = np.broadcast_arrays(
        np.stack([west, east, east, west], -1)[None],
        np.stack([south, south, north, north], -1)[:, None],
    )
    return corner_x, corner_y.clip(-90, 90) if sites.crs.is_geographic else corner_y


def _corner_means(values: np.ndarray) -> np.ndarray:
    """Each corner as the mean of the four centres around it, extrapolated at the rim."""
    padded = np.pad(values, 1, mode="reflect", reflect_type="odd")
    mesh = (padded[:-1, :-1] + padded[:-1, 1:] + padded[1:, :-1] + padded[1:, 1:]) / 4
    return np.stack([mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, 1:], mesh[1:, :-1]], -1)


def _curvilinear_corners(sites: Sites) -> tuple[np.ndarray, np.ndarray]:
    if not sites.crs.is_geographic:
        return _corner_means(sites.x), _corner_means(sites.y)
    # Averaged as vectors, which know no date line and no pole.
    lon, lat = np.radians(sites.x), np.radians(sites.y)
    a, b, c = map(
        _corner_means, (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat))
    )
    return np.degrees(np.arctan2(b, a)), np.degrees(np.arctan2(c, np.hypot(a, b)))


def _corners(sites: Sites) -> tuple[np.ndarray, np.ndarray]:
    """The four corners of each cell, a row a cell."""
    if sites.layout == "points":
        raise ValueError(f"{sites.names} are separate points, which have no cells. {_USE_POINTS}")
    if sites.x.size == 1 or (sites.layout == "curvilinear" and min(sites.x.shape) == 1):
        raise ValueError(f"{sites.names} are too few to give the cells a size. {_USE_POINTS}")
    if not np.isfinite([sites.x, sites.y]).all():
        raise ValueError(f"{sites.names} have missing values, so cells have no edge. {_USE_POINTS}")
    x, y = _grid_corners(sites) if sites.layout == "grid" else _curvilinear_corners(sites)
    return x.reshape(-1, 4), y.reshape(-1, 4)


def _cut_at_date_line(polygon: "Geometry") -> "Geometry":
    import shapely
    from shapely.affinity import translate

    world = shapely.box(-180, -90, 180, 90)
    whole = shapely.make_valid(polygon)
    # What sticks out on one side of the world comes in on the other.
    pieces = shapely.get_parts([translate(whole, turn) & world for turn in (-360, 0, 360)])
    return shapely.union_all(pieces[shapely.area(pieces) > 0])


def _lonlat_polygons(lon: np.ndarray, lat: np.ndarray, *, unbroken: bool) -> np.ndarray:
    """Polygons within -180..180, cut at the date line and closed over the poles."""
    import shapely

    ring = np.column_stack([lon, lon[:, 0]])
    if not unbroken:
        ring = np.unwrap(ring, period=360)
    ring = ring - 360 * np.round(ring[:, :4].mean(axis=1, keepdims=True) / 360)
    polygons = shapely.polygons(np.stack([ring[:, :4], lat], -1))
    # An outline that ends a full turn from where it began has gone round a pole.
    around_pole = np.abs(ring[:, 4] - ring[:, 0]) > 180
    for i in np.flatnonzero(around_pole):
        pole = np.copysign(90, lat[i, 0])
        outline = zip(ring[i], [*lat[i], lat[i, 0]], strict=True)
        polygons[i] = shapely.Polygon([*outline, (ring[i, 4], pole), (ring[i, 0], pole)])
    for i in np.flatnonzero(around_pole | (np.abs(ring) > 180).any(axis=1)):
        polygons[i] = _cut_at_date_line(polygons[i])
    return polygons


def cell_polygons(sites: Sites, crs: CRS) -> np.ndarray:
    """The outline of each cell in `crs`, with edges halfway between centres."""
    import shapely

    x, y = _corners(sites)
    # The corners of a regular grid in degrees already run on without a jump. Unwrapping them would
    # turn a cell over 180 degrees wide inside out.
    unbroken = sites.layout == "grid" and is_lonlat(sites.crs)
    if is_lonlat(sites.crs) and not crs.is_geographic:
        # Cut first, opposite the central meridian, where a world map has its edge.
        centre = central_meridian(crs)

        def projected(points: np.ndarray) -> np.ndarray:
            lon = centre + points[:, 0].clip(-_EDGE, _EDGE)
            return _placed(*transform(lon, points[:, 1], sites.crs, crs), crs)

        polygons = _lonlat_polygons(x - centre, y, unbroken=unbroken)
        return np.asarray(shapely.transform(polygons, projected))
    corners = _placed(*transform(x, y, sites.crs, crs), crs)
    if not crs.is_geographic:
        return np.asarray(shapely.polygons(corners))
    lon = x + wrap_longitude(corners[..., 0] - x) if unbroken else corners[..., 0]
    return _lonlat_polygons(lon, corners[..., 1], unbroken=unbroken and is_lonlat(crs))


def _placed(x: np.ndarray, y: np.ndarray, crs: CRS) -> np.ndarray:
    if np.isnan(x).any():
        raise ValueError(
            f"Some sites lie outside the area of {crs.name}. Select the others, or choose "
            f"another to_crs=."
        )
    return np.stack([x, y], -1)


def site_points(sites: Sites, crs: CRS) -> np.ndarray:
    """A point for each site in `crs`; None where the position is missing."""
    import shapely

    known = (np.isfinite(sites.x) & np.isfinite(sites.y)).ravel()
    x, y = (values.ravel()[known] for values in sites.positions(crs))
    points = np.full(known.size, None)
    points[known] = shapely.points(_placed(x, y, crs))
    if missing := int((~known).sum()):
        warn(
            ExportWarning,
            f"{missing} of {known.size} sites have no position in {sites.names}, so no geometry.",
        )
    return points
