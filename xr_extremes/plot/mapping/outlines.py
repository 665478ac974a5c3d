"""The shapes of regions, as paths for a map."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.geo.outlines import outline_shapes
from xr_extremes.geo.sites import Sites
from xr_extremes.optional import require
from xr_extremes.plot.mapping.plane import Plane

if TYPE_CHECKING:
    from matplotlib.path import Path


def region_paths(data: xr.DataArray, sites: Sites) -> tuple[list[Path], Plane]:
    """A path for each region, and where its marks go."""
    import shapely

    # In normal form a hole runs against its shell, and so stays empty.
    shapes = shapely.normalize(outline_shapes(data.coords.to_dataset(), sites.crs))
    corners, count = shapely.get_coordinates(shapes), len(shapes)
    # All in one go, so that the date line is dealt with alike for all.
    x, y = np.append(sites.x, corners[:, 0]), np.append(sites.y, corners[:, 1])
    plane = Plane.of(replace(sites, dims=("corner",), x=x, y=y))
    x, y = plane.x, plane.y
    placed = shapely.set_coordinates(shapes, np.column_stack([x, y])[count:])
    path = require("matplotlib.path", "plot").Path
    paths = []
    for shape in placed:
        rings = shapely.get_rings(shapely.get_parts(shape))
        paths.append(path.make_compound_path(*(path(one.coords, closed=True) for one in rings)))
    return paths, Plane(plane.crs, *(one[:count].reshape(sites.x.shape) for one in (x, y)))
