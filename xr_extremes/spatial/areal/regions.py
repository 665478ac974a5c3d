"""The sites of each polygon or line, and how much of it each stands for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from xr_extremes.geo.axes import cell_edges, unbroken_longitudes
from xr_extremes.geo.crs import WGS84, horizontal, transform
from xr_extremes.geo.distances import Positions
from xr_extremes.geo.outlines import REGION, outline_coords
from xr_extremes.geo.regions import RegionsLike, checked_shapes, lies_in, read_regions
from xr_extremes.geo.sites import Sites
from xr_extremes.spatial.places import Places
from xr_extremes.warning import SpatialWarning, warn

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from shapely import Geometry

_STEPS_A_CELL, _MOST_STEPS = 50, 1_000_000
_PROBES_A_SIDE = 60
# The part of a region that may lie beyond the sites without a word.
_MOST_OUTSIDE = 0.1
# A network reaches this many times as far as its more remote stations lie from their neighbours.
_NETWORK_REACH, _REMOTE = 2.0, 0.9
_NAMED = 5
_NOWHERE = -1
_HALF_TURN, _ROUNDING = 180, 1e-6


@dataclass(frozen=True)
class Areas:
    """For each region, the flat index of its sites and their weights; and what labels a result."""

    sites: list[np.ndarray]
    weights: list[np.ndarray]
    coords: dict[str, xr.Variable]


def _cell_sides(places: Places) -> np.ndarray:
    """(2, cell, 3): the steps in km to the next row and the next column."""
    points = places.positions.points_km()
    points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])]).reshape(*places.sites.x.shape, 3)
    sides = [
        np.gradient(points, axis=axis) if points.shape[axis] > 1 else np.full_like(points, np.nan)
        for axis in (0, 1)
    ]
    return np.reshape(sides, (2, -1, 3))


def site_weights(places: Places) -> np.ndarray:
    """The areas of cells, in proportion. Stations count equally."""
    if places.sites.layout == "points" or places.sites.x.size == 1:
        return np.ones(places.sites.x.size)
    sides = _cell_sides(places)
    if 1 in places.sites.x.shape:
        area = np.fmax(*np.linalg.norm(sides, axis=-1))
    else:
        area = np.linalg.norm(np.cross(*sides), axis=-1)
    # A cell beside one without a position has no size of its own, and one at a pole has none.
    return np.maximum(np.nan_to_num(area, nan=np.nanmedian(area)), 1e-6 * np.nanmax(area))


def _on_globe(x: np.ndarray, y: np.ndarray, crs: CRS) -> np.ndarray:
    return Positions(*transform(x.ravel(), y.ravel(), crs, WGS84), geographic=True).points_km()


def _along_axis(centres: np.ndarray, values: np.ndarray, *, wraps: bool) -> np.ndarray:
    low, high = cell_edges(unbroken_longitudes(centres) if wraps else centres, 0.0)
    if wraps:
        values = (values - low.min()) % 360 + low.min()
    order = np.argsort(low)
    found = order[np.searchsorted(low[order], values, "right") - 1]
    return np.where((values >= low[found]) & (values <= high[found]), found, _NOWHERE)


def _site_at(places: Places, x: np.ndarray, y: np.ndarray, crs: CRS) -> np.ndarray:
    """The cell that holds each point, or the nearest station if that is within reach."""
    from scipy.spatial import KDTree  # slow to import

    sites = places.sites
    if sites.layout == "grid" and min(sites.x.shape) > 1:
        x, y = transform(x, y, crs, sites.crs)
        column = _along_axis(sites.x[0], x, wraps=sites.crs.is_geographic)
        row = _along_axis(sites.y[:, 0], y, wraps=False)
        return np.where(np.minimum(row, column) < 0, _NOWHERE, row * sites.x.shape[1] + column)
    located = np.flatnonzero(places.located)
    tree = KDTree(_on_globe(sites.x, sites.y, sites.crs)[located])
    points = _on_globe(x, y, crs)
    distance, nearest = tree.query(np.nan_to_num(points))
    if sites.layout == "points":
        apart = tree.query(tree.data, 2)[0][:, 1]
        reach = _NETWORK_REACH * np.quantile(apart, _REMOTE, method="higher")
    else:
        reach = np.sqrt(np.nansum(_cell_sides(places) ** 2, axis=(0, 2)))[located[nearest]] / 2
    return np.where(distance <= reach, located[nearest], _NOWHERE)


def _part_outside(places: Places, polygon: Geometry, crs: CRS) -> float:
    """The part of the polygon that lies beyond the sites."""
    import shapely

    steps, outside = (np.arange(_PROBES_A_SIDE) + 0.5) / _PROBES_A_SIDE, 0.0
    # The largest parts stand for all, which spares the islets of a coastline.
    parts = sorted(shapely.get_parts(polygon), key=lambda part: -part.area)[:20]
    for part in parts:
        west, south, east, north = part.bounds
        x, y = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
        if (held := shapely.contains_xy(part, x, y)).any():
            outside += part.area * np.mean(_site_at(places, x[held], y[held], crs) == _NOWHERE)
    return float(outside / sum(part.area for part in parts))


def _lengths_in_cells(places: Places, line: Geometry, crs: CRS) -> tuple[np.ndarray, float]:
    """The km of the line in each cell, and in all."""
    import shapely

    if places.sites.layout == "points" or places.sites.x.size == 1:
        raise ValueError(
            "A line in regions= takes the cells that it crosses, and this fit is of separate "
            "stations. Carry it to a grid first with `fit.extremes.interpolate(resolution=...)`, "
            "or take the stations near the line by giving it a width with `.buffer`."
        )
    cell_km = np.nanmedian(np.fmin(*np.linalg.norm(_cell_sides(places), axis=-1)))
    lengths, total = np.zeros(places.sites.x.size), 0.0

    def km(corners: np.ndarray) -> np.ndarray:
        steps = np.diff(_on_globe(*corners.T, crs), axis=0)  # type: ignore[call-arg]
        return np.nan_to_num(np.linalg.norm(steps, axis=1))

    for part in shapely.get_parts(line):
        rough = km(shapely.get_coordinates(part.segmentize(part.length / _STEPS_A_CELL))).sum()
        steps = np.clip(_STEPS_A_CELL * rough / cell_km, _STEPS_A_CELL, _MOST_STEPS)
        corners = shapely.get_coordinates(part.segmentize(part.length / steps))
        x, y = (corners[1:] + corners[:-1]).T / 2
        cell, length = _site_at(places, x, y, crs), km(corners)
        lengths += np.bincount(cell[cell >= 0], length[cell >= 0], lengths.size)
        total += length.sum()
    return lengths, total


def _joined(shapes: GeoSeries) -> dict[object, Geometry]:
    """One shape for each label, in the order of the rows."""
    import shapely

    if (pd.isna(shapes.index) | (shapes.index == "")).any():
        raise ValueError(
            "Some rows of regions= have no label, so it is unclear whether they are one region. "
            "Name them, number all rows with `.reset_index(drop=True)`, or drop those rows."
        )
    joined = {}
    codes, labels = pd.factorize(shapes.index)
    for code, label in enumerate(labels):
        parts = np.array(shapes, object)[codes == code]
        if np.ptp(shapely.get_dimensions(parts)):
            raise ValueError(
                f"The rows {label!r} of regions= hold both polygons and lines, whose shares cannot "
                f"be added. Give them different labels, as with `.reset_index(drop=True)`."
            )
        joined[label] = parts[0] if parts.size == 1 else shapely.union_all(parts)
    return joined


def _has_long_edge(shape: Geometry) -> bool:
    """Whether an edge spans over half the globe. One around all of it can only mean that."""
    import shapely

    for part in shapely.get_parts(shape.boundary if shape.area else shape):
        span = np.abs(np.diff(shapely.get_coordinates(part)[:, 0]))
        if ((span > _HALF_TURN) & (span < 2 * _HALF_TURN - _ROUNDING)).any():
            return True
    return False


def _report_shapes(given: GeoSeries, joined: dict[object, Geometry], crs: CRS) -> None:
    if lost := [label for label in given.index.unique().tolist() if label not in joined]:
        warn(
            SpatialWarning,
            f"The rows {lost[:_NAMED]} of regions= have no shape, and are missing from the result. "
            f"Give them one, or drop them.",
        )
    if crs.is_geographic and (long := [k for k, one in joined.items() if _has_long_edge(one)]):
        warn(
            SpatialWarning,
            f"In regions=, an edge of {long[0]!r} spans over 180 degrees of longitude, and is "
            f"taken the long way round. If it crosses the date line or Greenwich, let the "
            f"longitudes run on, as from 179 to 181. If it is that long, use `.segmentize(90)`.",
        )


def _of_shapes(shapes: GeoSeries, places: Places, has_data: np.ndarray) -> Areas:
    sites: Sites = places.sites
    if sites.crs.is_engineering:
        raise ValueError(
            "Shapes as regions= need to know where on Earth the sites lie, and these are in a "
            "plane without a CRS. Give the fit one with `.rio.write_crs`, or give labels instead."
        )
    joined, crs = _joined(checked_shapes("regions", shapes, lines=True)), horizontal(shapes.crs)
    _report_shapes(shapes, joined, crs)
    # The sites move, not the polygons: a straight edge is straight in its own CRS only.
    x, y = transform(sites.x.ravel(), sites.y.ravel(), sites.crs, crs)
    areas, members, weights, beyond = site_weights(places), [], [], []
    for label, shape in joined.items():
        if shape.area:
            weight, outside = areas * lies_in(shape, crs, x, y), _part_outside(places, shape, crs)
        else:
            weight, total = _lengths_in_cells(places, shape, crs)
            # A dike on the coast may well run through the masked cells of the sea.
            outside = 1 - weight[has_data].sum() / total
        members.append(np.flatnonzero((weight > 0) & has_data))
        weights.append(weight[members[-1]])
        if outside > _MOST_OUTSIDE and members[-1].size:
            beyond.append(f"{outside:.0%} of {label!r}")
    if beyond:
        warn(
            SpatialWarning,
            f"In regions=, {', '.join(beyond[:_NAMED])} lies beyond the sites of the fit. The "
            f"period is that of the rest alone. Use a fit that covers it, or cut it with `.clip`.",
        )
    return Areas(members, weights, outline_coords(joined, crs))


def _report_empty(areas: Areas) -> None:
    labels = areas.coords[REGION].values.tolist()
    empty = [label for label, sites in zip(labels, areas.sites, strict=True) if not sites.size]
    cure = (
        "Check the CRS of both. For a shape that is smaller than a cell, widen it with `.buffer`, "
        "or make a finer fit with `fit.extremes.interpolate`."
    )
    if len(empty) == len(labels):
        raise ValueError(f"No region holds a site with data. {cure}")
    if empty:
        warn(
            SpatialWarning,
            f"{len(empty)} regions hold no site with data, so their period is NaN: "
            f"{empty[:_NAMED]}. {cure}",
        )


def read_areas(regions: RegionsLike | None, places: Places, has_data: np.ndarray) -> Areas:
    """The sites that have data in each region. A site may lie in several."""
    weights = site_weights(places)
    if regions is None:
        return Areas([np.flatnonzero(has_data)], [weights[has_data]], {})
    if hasattr(regions, "geom_type") and not isinstance(regions, xr.DataArray | str):
        if not hasattr(regions, "crs"):
            raise ValueError(
                "regions= is a bare shape, which has no CRS. Say what it is in, such as "
                "`geopandas.GeoSeries([shape], crs='EPSG:4326')` for longitude and latitude."
            )
        areas = _of_shapes(regions.geometry, places, has_data)
    else:
        coords = places.data.coords.items()
        own = {name: one for name, one in coords if set(one.dims) <= set(places.sizes)}
        cells = xr.DataArray(places.sites.x, own, places.sites.dims)
        found = read_regions("regions", regions, cells)
        index = places.flat(found.index)
        members = [np.flatnonzero((index == k) & has_data) for k in range(found.labels.size)]
        labels = {REGION: xr.Variable(REGION, found.labels)}
        areas = Areas(members, [weights[sites] for sites in members], labels)
    _report_empty(areas)
    return areas
