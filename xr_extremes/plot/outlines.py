"""The shapes of regions, as paths for a map."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.geo.outlines import outline_shapes
from xr_extremes.geo.sites import Sites
from xr_extremes.optional import require

if TYPE_CHECKING:
    from matplotlib.path import Path

Plane = Callable[[Sites], tuple[np.ndarray, np.ndarray]]


def region_paths(
    data: xr.DataArray, sites: Sites, plane: Plane
) -> tuple[list[Path], np.ndarray, np.ndarray]:
    """A path for each region, and where its marks go. `plane` gives the positions to draw at."""
    import shapely

    # In normal form a hole runs against its shell, and so stays empty.
    shapes = shapely.normalize(outline_shapes(data.coords.to_dataset(), sites.crs))
    corners, count = shapely.get_coordinates(shapes), len(shapes)
    # All in one go, so that the date line is dealt with alike for all.
    x, y = np.append(sites.x, corners[:, 0]), np.append(sites.y, corners[:, 1])
    x, y = plane(replace(sites, dims=("corner",), x=x, y=y))
    placed = shapely.set_coordinates(shapes, np.column_stack([x, y])[count:])
    path = require("matplotlib.path", "plot").Path
    paths = []
    for shape in placed:
        rings = shapely.get_rings(shapely.get_parts(shape))
        paths.append(path.make_compound_path(*(path(one.coords, closed=True) for one in rings)))
    return paths, x[:count].reshape(data.shape), y[:count].reshape(data.shape)
