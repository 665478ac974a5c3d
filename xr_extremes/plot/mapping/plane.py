"""The plane that a map is drawn in, and where sites and boundaries lie in it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xr_extremes.geo.axes import unbroken_longitudes
from xr_extremes.geo.boundaries import pieces_in
from xr_extremes.geo.crs import WGS84, is_lonlat
from xr_extremes.geo.sites import Sites
from xr_extremes.optional import require
from xr_extremes.warning import SpatialWarning, warn

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from matplotlib.axes import Axes
    from pyproj import CRS

# A degree of longitude shrinks with the cosine of latitude; near a pole, stop following it.
_SMALLEST_COSINE = 0.2
# The short side of a map of dots, over its long one; and the width of a map of one site.
_NARROWEST, _LONE_DEGREES, _LONE_KM = 0.4, 1.0, 100.0
_TURNS = (-360, 0, 360, 720)
# Ends of pieces that lie closer than this, in degrees or km, are one corner.
_JOINED = 1e-7
# A map reaches only a little past its sites, so a coast this many map widths away may be meant.
_NEARBY = 1


@dataclass(frozen=True)
class Plane:
    """Positions to draw at: in km, or in degrees that keep the sites together."""

    crs: CRS
    x: np.ndarray
    y: np.ndarray

    @classmethod
    def of(cls, sites: Sites) -> Plane:
        """The sites' own projection, or else longitude and latitude."""
        if not sites.crs.is_geographic:
            return cls(sites.crs, sites.x * _km(sites.crs), sites.y * _km(sites.crs))
        lon, lat = sites.positions()
        if sites.layout == "grid" and is_lonlat(sites.crs):
            return cls(WGS84, _unbroken_rows(lon), lat)
        # Sites either side of the date line lie closer together on 0 to 360.
        if _span(lon % 360) < _span(lon):
            lon = lon % 360
        if sites.layout == "grid" and _jumps(lon):  # round a pole they jump wherever they are cut
            return cls(sites.crs, _unbroken_rows(sites.x), sites.y)
        return cls(WGS84, lon, lat)

    @property
    def aspect(self) -> float:
        """The length of a unit of y in those of x, halfway up the map."""
        if not self.crs.is_geographic:
            return 1.0
        middle = (np.nanmin(self.y) + np.nanmax(self.y)) / 2
        return float(1 / max(np.cos(np.radians(middle)), _SMALLEST_COSINE))

    def frame(self) -> np.ndarray:
        """Two corners of a box round all sites, which is no sliver if they lie in a line."""
        low, high = ([end(self.x), end(self.y)] for end in (np.nanmin, np.nanmax))
        stretch = np.array([1, self.aspect])
        sides = np.subtract(high, low) * stretch
        lone = _LONE_DEGREES if self.crs.is_geographic else _LONE_KM
        sides = np.maximum(sides, _NARROWEST * sides.max() or lone) / stretch
        return np.asarray(np.add(low, high) / 2 + np.outer([-0.5, 0.5], sides))

    @property
    def is_mesh(self) -> bool:
        """Whether the sites are cells. Across a jump, those would smear over the whole map."""
        if self.x.ndim != 2 or min(self.x.shape) < 2 or not np.isfinite(self.x + self.y).all():
            return False
        return not (self.crs.is_geographic and _jumps(self.x))

    def label_axes(self, ax: Axes) -> None:
        """Name the axes, and give them their true proportions."""
        kind = "" if self.crs == WGS84 else "rotated "
        degrees = f"{kind}longitude [°E]", f"{kind}latitude [°N]"
        xlabel, ylabel = degrees if self.crs.is_geographic else ("x [km]", "y [km]")
        ax.set(xlabel=xlabel, ylabel=ylabel, aspect=self.aspect)
        ax.ticklabel_format(useOffset=False)
        ax.locator_params(nbins="auto", steps=[1, 2, 5, 10])

    def pieces(self, lines: GeoSeries) -> np.ndarray:
        """Boundaries in this plane, as (piece, start and end, x and y)."""
        if self.crs.is_engineering:
            raise ValueError(
                "boundaries= needs to know where on Earth the x and y of the data lie, and a "
                "projection is never guessed. Say what they are in with crs=, such as "
                "crs='EPSG:28992'."
            )
        pieces = pieces_in(lines, self.crs)
        if not self.crs.is_geographic:
            return pieces * _km(self.crs)
        return np.concatenate([pieces + np.array([turn, 0]) for turn in _TURNS])


def _km(crs: CRS) -> float:
    return float(crs.axis_info[0].unit_conversion_factor / 1000)


def _span(lon: np.ndarray) -> int:
    """The range in whole degrees, so that rounding errors decide nothing."""
    return round(np.nanmax(lon) - np.nanmin(lon))


def _unbroken_rows(lon: np.ndarray) -> np.ndarray:
    """The longitudes of a regular grid, whose rows are alike, without a jump of 360."""
    return np.tile(unbroken_longitudes(lon[0]), (len(lon), 1))


def _jumps(lon: np.ndarray) -> bool:
    return not all((np.abs(np.diff(lon, axis=axis)) < 180).all() for axis in (0, 1))


def _surround(pieces: np.ndarray, centre: np.ndarray) -> bool:
    """Whether `centre` lies inside a ring: a line from it to the north crosses an odd number."""
    across = (pieces[:, 0, 0] <= centre[0]) != (pieces[:, 1, 0] <= centre[0])
    return bool(np.count_nonzero(across & (pieces[:, 0, 1] > centre[1])) % 2)


def draw_boundaries(ax: Axes, pieces: np.ndarray) -> None:
    """Draw those in and around the view, which stays as it is."""
    low, high = np.sort([ax.get_xlim(), ax.get_ylim()]).T
    room = _NEARBY * (high - low).max()
    near = ((pieces.max(axis=1) >= low - room) & (pieces.min(axis=1) <= high + room)).all(axis=1)
    if not near.any():
        if not _surround(pieces, (low + high) / 2):
            warn(
                SpatialWarning,
                "Some of boundaries= lie wholly far off the map, and are not drawn. Check that the "
                "CRS of both is right, and that the shapes have longitude first.",
            )
        return
    pieces = pieces[near]
    breaks = np.flatnonzero(np.abs(pieces[1:, 0] - pieces[:-1, 1]).max(axis=1) > _JOINED) + 1
    runs = [np.vstack([run[:, 0], run[-1, 1]]) for run in np.split(pieces, breaks)]
    collections = require("matplotlib.collections", "plot")
    lines = collections.LineCollection(runs, colors="k", linewidths=0.7, gid="boundaries")
    # A pale rim shows them on the dark colours too.
    rim = require("matplotlib.patheffects", "plot").withStroke(
        linewidth=2, foreground="w", alpha=0.5
    )
    lines.set_path_effects([rim])
    lines.set_zorder(1.5)  # over cells, and under stations
    ax.add_collection(lines, autolim=False)
