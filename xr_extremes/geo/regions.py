"""Which region each cell lies in, from labels or from polygons."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.cells import matched
from xr_extremes.errors import suggestion
from xr_extremes.geo.crs import horizontal, transform
from xr_extremes.geo.sites import Sites, find_sites

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from pyproj import CRS
    from shapely import Geometry

RegionsLike: TypeAlias = "xr.DataArray | str | GeoDataFrame | GeoSeries"

NO_REGION = -1
_POLYGONS = ("Polygon", "MultiPolygon")
_LINES = ("LineString", "LinearRing", "MultiLineString")
# Cells and polygons may each count longitudes from -180, from 0, or on past the date line.
_TURNS = (0.0, -360.0, 360.0, -720.0, 720.0)
_MOST_LATITUDE, _MOST_LONGITUDE = 90.001, 720


@dataclass(frozen=True)
class Regions:
    """The region of each cell.

    Attributes
    ----------
    index : xarray.Variable
        Positions in `labels`, over the dimensions that the regions span; -1 for no region.
    labels : numpy.ndarray
        In ascending order. Each has at least one cell.
    """

    index: xr.Variable
    labels: np.ndarray


def _numbered(argument: str, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The position of each of the 1-D `labels` among the distinct ones, and those."""
    if labels.dtype.kind in "OSUT":
        # netCDF's character arrays come as bytes.
        texts = (one.decode() if isinstance(one, bytes) else one for one in labels.tolist())
        labels = np.fromiter(texts, object, labels.size)
        labels[pd.isna(labels)] = None
        labels[labels == ""] = None
    index, distinct = pd.factorize(labels, sort=True)
    if distinct.dtype.kind != "O":
        return index, distinct
    if len({isinstance(one, str) for one in distinct}) > 1 or not all(map(np.isscalar, distinct)):
        raise ValueError(
            f"The labels of {argument}= must be all text or all numbers, and they hold "
            f"{distinct[0]!r} and {distinct[-1]!r}. Convert them to one type."
        )
    return index, np.array(distinct.tolist())


def _of_labels(argument: str, given: xr.DataArray, cells: xr.DataArray) -> Regions:
    if extra := [dim for dim in given.dims if dim not in cells.dims]:
        raise ValueError(
            f"{argument}= has the dimension {extra[0]!r}, which the cells {cells.dims} do not "
            f"have. Give one label for each cell: select one value along it, or rename it."
        )
    given = matched(argument, given, cells).transpose(*cells.dims, missing_dims="ignore")
    index, labels = _numbered(argument, given.values.ravel())
    if not labels.size:
        raise ValueError(
            f"{argument}= puts no cell in a region: all its labels are missing. Give the cells of "
            f"each region one name or number."
        )
    return Regions(xr.Variable(given.dims, index.reshape(given.shape)), labels)


def _without_stray_lines(shapes: GeoSeries) -> GeoSeries:
    """`make_valid` turns a polygon with a spike into a collection of a polygon and a line."""
    import shapely

    parts = np.array(shapes, object)
    mixed = (shapes.geom_type == "GeometryCollection").to_numpy() & shapely.is_valid(parts)
    mixed &= shapely.area(parts) > 0
    parts[mixed] = shapely.buffer(parts[mixed], 0)
    return type(shapes)(parts, shapes.index, shapes.crs)


def _check_polygons(argument: str, shapes: GeoSeries, kinds: tuple[str, ...]) -> None:
    if shapes.crs is None:
        raise ValueError(
            f"The polygons of {argument}= have no CRS, and one is never guessed. Say what they "
            f"are in, such as `.set_crs('EPSG:4326')` for longitude and latitude."
        )
    if shapes.index.nlevels > 1:
        raise ValueError(
            f"The polygons of {argument}= have an index of several levels, and a region has one "
            f"label. Choose it with `.reset_index().set_index('name')`."
        )
    if (other := ~shapes.geom_type.isin(kinds)).any():
        raise ValueError(
            f"{argument}= must hold polygons, and {shapes.index[other].tolist()[0]!r} is a "
            f"{shapes.geom_type[other].iloc[0]}. Drop it, or give it an area with `.buffer`."
        )
    if (broken := ~shapes.is_valid).any():
        raise ValueError(
            f"The outline of {shapes.index[broken].tolist()[0]!r} in {argument}= is not valid, so "
            f"its inside is unclear. Mend it with `.make_valid()`."
        )
    if shapes.crs.is_geographic and len(shapes):
        west, south, east, north = np.abs(shapes.total_bounds)
        if max(south, north) > _MOST_LATITUDE or max(west, east) > _MOST_LONGITUDE:
            raise ValueError(
                f"The polygons of {argument}= go beyond the range of degrees, which their CRS says "
                f"they are in. Correct it with `.set_crs(..., allow_override=True)`."
            )


def checked_shapes(argument: str, shapes: GeoSeries, *, lines: bool = False) -> GeoSeries:
    """The rows that have a shape, which must be a sound polygon or, if allowed, a line."""
    shapes = _without_stray_lines(shapes[~(shapes.is_empty | pd.isna(np.asarray(shapes)))])
    _check_polygons(argument, shapes, _POLYGONS + _LINES * lines)
    return shapes


def lies_in(polygon: Geometry, crs: CRS, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Whether each point lies in the polygon or on its border. All are in `crs`."""
    import shapely

    turns = _TURNS if crs.is_geographic else _TURNS[:1]
    return np.asarray(np.any([shapely.intersects_xy(polygon, x + t, y) for t in turns], axis=0))


def _sites_for_polygons(argument: str, cells: xr.DataArray) -> Sites:
    try:
        return find_sites(cells)
    except ValueError as error:
        raise ValueError(
            f"Polygons as {argument}= need to know where on Earth the cells lie. Give the data "
            f"'lon' and 'lat', or a CRS with `.rio.write_crs`; or give labels instead. {error}"
        ) from error


def _locate(
    argument: str, shapes: GeoSeries, of_shape: np.ndarray, x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """The row of `shapes` that holds each point. `of_shape` numbers their regions."""
    import shapely

    inside, on_border = np.full(x.size, NO_REGION), np.full(x.size, NO_REGION)
    # Sorted, the points between a polygon's west and east are a slice.
    order = np.argsort(x)
    ordered = x[order]
    for row, shape in enumerate(shapes):
        west, south, east, north = shape.bounds
        for turn in _TURNS if shapes.crs.is_geographic else _TURNS[:1]:
            first = np.searchsorted(ordered, west - turn, "left")
            near = order[first : np.searchsorted(ordered, east - turn, "right")]
            near = near[(y[near] >= south) & (y[near] <= north)]
            near = near[shapely.intersects_xy(shape, x[near] + turn, y[near])]
            on_border[near[on_border[near] == NO_REGION]] = row
            near = near[shapely.contains_xy(shape, x[near] + turn, y[near])]
            earlier = inside[near][inside[near] != NO_REGION]
            if (rivals := earlier[of_shape[earlier] != of_shape[row]]).size:
                one, other = shapes.index[[rivals[0], row]].tolist()
                raise ValueError(
                    f"The polygons {one!r} and {other!r} of {argument}= overlap, and a site lies "
                    f"in both. Cut one from the other with `.difference`, or give both one label."
                )
            inside[near] = row
    return np.asarray(np.where(inside == NO_REGION, on_border, inside))


def _of_polygons(argument: str, shapes: GeoSeries, cells: xr.DataArray) -> Regions:
    shapes = checked_shapes(argument, shapes)
    of_shape, labels = _numbered(argument, np.asarray(shapes.index))
    shapes, of_shape = shapes[of_shape != NO_REGION], of_shape[of_shape != NO_REGION]
    sites = _sites_for_polygons(argument, cells)
    # The sites move, not the polygons: a straight edge is straight in its own CRS only.
    x, y = transform(sites.x, sites.y, sites.crs, horizontal(shapes.crs))
    row = _locate(argument, shapes, of_shape, x.ravel(), y.ravel())
    held = row != NO_REGION
    if not held.any():
        raise ValueError(
            f"No site lies in a polygon of {argument}=. Check that the CRS of both is right, and "
            f"that the polygons have longitude first."
        )
    index = np.full(row.size, NO_REGION)
    used, index[held] = np.unique(of_shape[row[held]], return_inverse=True)
    found = xr.Variable(sites.dims, index.reshape(x.shape))
    return Regions(found.transpose(*cells.dims, missing_dims="ignore"), labels[used])


def read_regions(argument: str, regions: RegionsLike, cells: xr.DataArray) -> Regions:
    """Find the region of each cell.

    Parameters
    ----------
    argument : str
        The name under which the user gave `regions`, for errors.
    regions : DataArray, str, GeoDataFrame or GeoSeries
        Labels, of which NaN, None and "" are no region; the name of a coordinate that holds them;
        or polygons, labelled by their index. Rows with one label are one region. A site on a
        shared border goes to the first row, and one inside two regions is an error.
    cells : DataArray
        Only its dimensions, coordinates and grid mapping are read.

    Returns
    -------
    Regions

    Examples
    --------
    >>> cells = xr.DataArray([1, 2, 3], {"basin": ("site", ["Rhine", "", "Meuse"])}, "site")
    >>> found = read_regions("regions", "basin", cells)
    >>> found.index.values.tolist(), found.labels.tolist()
    ([1, -1, 0], ['Meuse', 'Rhine'])
    """
    if isinstance(regions, str):
        names = [str(name) for name in cells.coords]
        if regions not in names:
            raise ValueError(
                f"{argument}={regions!r} is not among the coordinates of the cells, {names}."
                f"{suggestion(regions, names)} Add it with `.assign_coords`, or give the labels."
            )
        regions = cells.coords[regions]
    if isinstance(regions, xr.DataArray):
        return _of_labels(argument, regions, cells)
    import geopandas  # slow to import

    if isinstance(regions, geopandas.GeoDataFrame | geopandas.GeoSeries):
        return _of_polygons(argument, regions.geometry, cells)
    raise ValueError(
        f"{argument}= cannot be of type {type(regions).__name__}. Give a DataArray of labels along "
        f"the cells {cells.dims}, the name of a coordinate, or a GeoDataFrame of polygons."
    )
