"""Lay the sites of a grid out as north-up pixels."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS
from rasterio import Affine

from xr_extremes.geo.axes import cyclic_copies, even_step, unbroken_longitudes
from xr_extremes.geo.crs import transform, wrap_longitude
from xr_extremes.geo.sites import Sites

MAX_REPROJECTED_PIXELS = 100_000_000
_PROBES = 201
_ROWS_AT_ONCE = 256
# At under half a cell, the pixel over a cell's centre shows that cell at any rotation.
_PIXELS_A_CELL = 2.5
# Pixels suit the small cells, but not the smallest, which shrink to nothing at a pole.
_SMALL_CELL_QUANTILE = 0.1
# Probes that span this many degrees of longitude circle the globe.
_NEARLY_ROUND = 350
_USE_VECTOR = "Use to_vector, which takes any positions."
_INTERPOLATE = (
    "For a map from stations, take the levels of `fit.extremes.interpolate(resolution=5000)`, "
    "with the resolution in metres."
)


@dataclass(frozen=True)
class Raster:
    """North-up pixels; `site` is the flat index of the site each shows, or -1."""

    site: np.ndarray
    west: float
    north: float
    width: float
    height: float
    crs: CRS

    @property
    def affine(self) -> Affine:
        """The map from column and row to position."""
        return Affine(self.width, 0, self.west, 0, -self.height, self.north)

    def position(self, column: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The position of a place given in pixels from the north-west corner."""
        return self.west + column * self.width, self.north - row * self.height

    def site_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The site shown at each position, or -1."""
        east = (x - self.west) % 360 if self.crs.is_geographic else x - self.west
        column, row = east / self.width, (self.north - y) / self.height
        rows, columns = self.site.shape
        inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        site = np.full(x.shape, -1)
        site[inside] = self.site[row[inside].astype(int), column[inside].astype(int)]
        return site


def native_raster(sites: Sites) -> Raster:
    """One pixel a cell, in the grid's own CRS."""
    if sites.layout != "grid":
        kind = "two-dimensional positions" if sites.layout == "curvilinear" else "separate points"
        cure = _USE_VECTOR + ("" if sites.layout == "curvilinear" else f" {_INTERPOLATE}")
        raise ValueError(f"{sites.names} are {kind}, not the axes of a raster. {cure}")
    stored = sites.x[0], sites.y[:, 0]
    if not all(np.isfinite(axis).all() for axis in stored):
        raise ValueError(f"{sites.names} have missing values, so are no raster. {_USE_VECTOR}")
    x, y = stored
    columns = np.arange(x.size)
    if sites.crs.is_geographic:
        columns, x = columns[~cyclic_copies(x)], unbroken_longitudes(x)
    columns, rows = columns[np.argsort(x[columns])], np.argsort(y)
    steps = []
    for name, axis, as_stored in zip(sites.names, (x[columns], y[rows]), stored, strict=True):
        steps.append(even_step(axis, as_stored) if axis.size > 1 else 0.0)
        if steps[-1] is None:
            raise ValueError(f"{name!r} is not evenly spaced, as a raster must be. {_USE_VECTOR}")
    # A single row or column has no spacing of its own, so its cells are drawn square.
    width, height = steps[0] or steps[1], steps[1] or steps[0]
    if not width or not height:
        raise ValueError(f"A single cell has no size, so is no raster. {_USE_VECTOR}")
    # A raster's first row is its northernmost.
    site = rows[::-1, None] * x.size + columns
    return Raster(site, x[columns[0]] - width / 2, y.max() + height / 2, width, height, sites.crs)


def _extent(source: Raster, x: np.ndarray, y: np.ndarray, crs: CRS) -> tuple[float, ...]:
    """West, east, south and north of probes that cover `source`."""
    if not crs.is_geographic:
        return x.min(), x.max(), y.min(), y.max()
    # A pole inside the grid lies between the probes, and is looked up by itself.
    poles = np.array([-90.0, 90.0])
    south, north = source.site_at(*transform(np.zeros(2), poles, crs, source.crs)) >= 0
    x = unbroken_longitudes(x)
    circles = np.ptp(x) > _NEARLY_ROUND or ((south or north) and not source.crs.is_geographic)
    west, east = (-180.0, 180.0) if circles else (x.min(), x.max())
    return west, east, -90.0 if south else y.min(), 90.0 if north else y.max()


def _sites_under(source: Raster, target: Raster, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    east, north = transform(x, y, target.crs, source.crs)
    site = source.site_at(east, north)
    if target.crs.is_projected and target.crs != source.crs:
        # Off the edge of a world map the inverse wraps round, and would paint a second copy.
        back_x, back_y = transform(east, north, source.crs, target.crs)
        site[~(np.hypot(back_x - x, back_y - y) <= max(target.width, target.height))] = -1
    return site


def _pixel_size(
    source: Raster, x: np.ndarray, y: np.ndarray, crs: CRS, resolution: float | None
) -> tuple[float, float]:
    """A pixel's width and height, from a mesh of probes over `source`, at `x`, `y` in `crs`."""
    rows, columns = source.site.shape
    gaps = _PROBES - 1
    # The change in x and y from one probe to the next, along each axis of the source.
    changes = [[np.diff(values, axis=axis)[:gaps, :gaps] for axis in (0, 1)] for values in (x, y)]
    if crs.is_geographic:
        changes[0] = [wrap_longitude(change) for change in changes[0]]
    cell_sizes = [np.hypot(down / rows, along / columns) * gaps for down, along in changes]
    known = np.isfinite(cell_sizes[0]) & (cell_sizes[0] > 0) & (cell_sizes[1] > 0)
    if not known.any():
        raise ValueError(f"The grid lies outside the area of {crs.name}. Choose another to_crs=.")
    width, height = (
        resolution or np.quantile(size[known], _SMALL_CELL_QUANTILE) / _PIXELS_A_CELL
        for size in cell_sizes
    )
    return width, height


def reprojected(source: Raster, crs: CRS, resolution: float | None) -> Raster:
    """Pixels in `crs` that each show the cell under their centre.

    Looking cells up with exact transforms keeps flags and fitted values as they are, and
    holds across the date line and the poles.
    """
    rows, columns = source.site.shape
    column, row = np.meshgrid(np.linspace(0, columns, _PROBES), np.linspace(0, rows, _PROBES))
    east, north = source.position(column, row)
    if source.crs.is_geographic:
        north = north.clip(-90, 90)
    x, y = transform(east, north, source.crs, crs)
    width, height = _pixel_size(source, x, y, crs, resolution)
    west, east_edge, south, top = _extent(source, x[np.isfinite(x)], y[np.isfinite(x)], crs)
    spans = np.array([(top - south) / height, (east_edge - west) / width])
    shape = np.ceil(spans - 1e-6).clip(1)  # rounding must not add a row or a column
    if shape.prod() > MAX_REPROJECTED_PIXELS:
        raise ValueError(
            f"In {crs.name} the grid takes {shape.prod():.3g} pixels, but the limit is "
            f"{MAX_REPROJECTED_PIXELS:,}. Give a coarser resolution=, or select the part of the "
            f"grid that this CRS is meant for."
        )
    target = Raster(np.empty(shape.astype(int), np.int64), west, top, width, height, crs)
    # In strips, as the positions of all pixels would take several times the raster's memory.
    for start in range(0, len(target.site), _ROWS_AT_ONCE):
        strip = target.site[start : start + _ROWS_AT_ONCE]
        down, along = np.indices(strip.shape) + 0.5
        strip[:] = _sites_under(source, target, *target.position(along, down + start))
    if resolution is not None and (target.site < 0).all():
        raise ValueError(
            f"resolution={resolution:g} is so coarse that no pixel shows a cell. Its unit is that "
            f"of {crs.name}, the {crs.axis_info[0].unit_name}. Give a smaller one, or choose a "
            f"CRS in the unit that you meant with to_crs=."
        )
    return target
