"""Coasts, borders and rivers from vector files, as lines in the CRS of a map."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from xr_extremes.geo.crs import horizontal, transform, wrap_longitude
from xr_extremes.geo.regions import checked_shapes

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from pyproj import CRS

Boundary: TypeAlias = "str | os.PathLike[str] | GeoDataFrame | GeoSeries"
BoundariesLike: TypeAlias = "Boundary | Sequence[Boundary]"

# An edge is straight in its own CRS only, so it is moved in pieces of at most this length.
_PIECE_DEGREES, _PIECE_METRES = 0.2, 20e3
# An edge that spans more degrees than this, but no full turn, goes the short way over the seam.
_WIDEST_EDGE = 270
_SAME_DEGREES = 1e-6
# A piece is torn by the edge of a projection if its middle lands this share of its length astray.
_TORN = 0.25


def read_boundaries(given: BoundariesLike | None) -> list[GeoSeries]:
    """The outlines and lines of each source, in its own CRS."""
    if given is None:
        return []
    sources = given if isinstance(given, list | tuple) else [given]
    return [_lines(_shapes(source)) for source in sources]


def _shapes(source: Boundary) -> GeoSeries:
    import geopandas  # slow to import

    if isinstance(source, geopandas.GeoDataFrame | geopandas.GeoSeries):
        return source.geometry
    if isinstance(source, str | os.PathLike):
        return _read_file(Path(source).expanduser())
    raise ValueError(
        f"boundaries= cannot be of type {type(source).__name__}. Give the path of a vector file, "
        f"a GeoDataFrame, a GeoSeries with its CRS, or a list of these."
    )


def _read_file(path: Path) -> GeoSeries:
    import geopandas
    from pyogrio.errors import DataSourceError

    if not path.exists():
        raise FileNotFoundError(f"boundaries= names '{path}', which is not there. Check the path.")
    try:
        layers = geopandas.list_layers(path).dropna()
    except DataSourceError:
        layers = None
    if layers is None or layers.empty:
        raise ValueError(
            f"boundaries= finds no shapes in '{path}'. Give a vector file, such as a GeoPackage, "
            f"GeoJSON, or a shapefile with its .shx and .prj beside it."
        )
    names = layers["name"][~layers["geometry_type"].str.contains("Point")].tolist()
    if len(names) > 1:
        raise ValueError(
            f"'{path}' has several layers that could be the boundaries: {names}. Choose one, as "
            f"in boundaries=geopandas.read_file(path, layer={names[0]!r}), or give a list of such."
        )
    shapes = geopandas.read_file(path, layer=names[0] if names else 0, columns=[]).geometry
    # A GeoPackage writes "undefined" where it was given no CRS.
    if shapes.crs is None or shapes.crs.name.lower().startswith("undefined"):
        raise ValueError(
            f"'{path}' does not say what CRS it is in, and one is never guessed. Put its .prj file "
            f"beside it, or give boundaries=geopandas.read_file(path).set_crs(...)."
        )
    return shapes


def _lines(shapes: GeoSeries) -> GeoSeries:
    """Rings and lines alone. A polygon that is not valid still has an outline to draw."""
    import shapely

    parts = shapely.get_parts(np.array(shapes, object))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    lines = np.append(shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1])
    lines = lines[shapely.length(lines) > 0]
    if not lines.size:
        raise ValueError(
            "boundaries= holds no polygons or lines: it is empty, or has only points. Give a "
            "layer of areas or lines, or give the points an area with `.buffer`."
        )
    corners, line = shapely.get_coordinates(lines, return_index=True)
    plain = type(shapes)(shapely.linestrings(corners, indices=line), crs=shapes.crs)
    return checked_shapes("boundaries", plain, lines=True)


def _edges(lines: GeoSeries) -> np.ndarray:
    """The straight edges, as (edge, start and end, x and y)."""
    import shapely

    corners, line = shapely.get_coordinates(np.array(lines, object), return_index=True)
    edges = np.stack([corners[:-1], corners[1:]], axis=1)[line[:-1] == line[1:]]
    if not lines.crs.is_geographic:
        return np.asarray(edges)
    width = edges[:, 1, 0] - edges[:, 0, 0]
    over_seam = (np.abs(width) > _WIDEST_EDGE) & (np.abs(width) < 360 - _SAME_DEGREES)
    edges[over_seam, 1, 0] -= 360 * np.sign(width[over_seam])
    west, _, east, _ = lines.total_bounds
    if abs(east - west - 360) > _SAME_DEGREES:
        return np.asarray(edges)
    # A map of the world cuts its shapes at the seam, and that cut is no border.
    on_seam = (np.abs(wrap_longitude(edges[..., 0] - west)) < _SAME_DEGREES).all(axis=1)
    return np.asarray(edges[~(on_seam & (np.abs(width) < _SAME_DEGREES))])


def _in_pieces(edges: np.ndarray, longest: float) -> np.ndarray:
    """Each edge cut evenly, as (piece, start and middle and end, x and y)."""
    start, step = edges[:, 0], edges[:, 1] - edges[:, 0]
    counts = np.ceil(np.hypot(*step.T) / longest).astype(int)
    edge = np.repeat(np.arange(len(edges)), counts)
    rank = np.arange(edge.size) - np.repeat(counts.cumsum() - counts, counts)
    share = (rank[:, None] + [0, 0.5, 1]) / counts[edge, None]
    return np.asarray(start[edge, None] + share[..., None] * step[edge, None])


def pieces_in(lines: GeoSeries, crs: CRS) -> np.ndarray:
    """Short pieces of `lines` in `crs`, as (piece, start and end, x and y).

    In degrees, each starts within -180..180 and ends nearby, if need be past the date line.
    """
    own = horizontal(lines.crs)
    metres = own.axis_info[0].unit_conversion_factor
    pieces = _in_pieces(
        _edges(lines), _PIECE_DEGREES if own.is_geographic else _PIECE_METRES / metres
    )
    x, y = transform(pieces[..., 0], pieces[..., 1], own, crs)
    if crs.is_geographic:
        x = wrap_longitude(x[:, :1]) + wrap_longitude(x - x[:, :1])
    start, middle, end = np.stack([x, y], axis=-1).transpose(1, 0, 2)
    astray = np.hypot(*(middle - (start + end) / 2).T)
    return np.stack([start, end], axis=1)[astray <= _TORN * np.hypot(*(end - start).T)]
