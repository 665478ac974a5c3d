"""The shapes of regions, carried by a result as text, so that NetCDF and Zarr can hold them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from xr_extremes.geo.crs import transform
from xr_extremes.geo.sites import Sites

if TYPE_CHECKING:
    from shapely import Geometry

REGION, OUTLINE = "region", "region_outline"
# Not "crs_wkt", which would make the coordinate pass for a grid mapping.
_CRS = "outline_crs"


def outline_coords(shapes: Mapping[object, Geometry], crs: CRS) -> dict[str, xr.Variable]:
    """The labels of the regions, and their shapes as well-known text."""
    import shapely

    texts = shapely.to_wkt(list(shapes.values()), rounding_precision=-1)
    return {
        REGION: xr.Variable(REGION, np.asarray(pd.Index(list(shapes)))),
        OUTLINE: xr.Variable(REGION, texts, {"long_name": "shape as WKT", _CRS: crs.to_wkt()}),
    }


def _shapes(outline: xr.DataArray) -> np.ndarray:
    import shapely

    return np.asarray(shapely.from_wkt(outline.values.ravel().astype(object)))


def outline_sites(ds: xr.Dataset) -> Sites | None:
    """A point of each region, to stand for it; None if `ds` is not about shapes."""
    import shapely

    if OUTLINE not in ds.coords:
        return None
    outline = ds[OUTLINE]
    points = shapely.get_coordinates(shapely.point_on_surface(_shapes(outline)))
    x, y = points.T.reshape(2, *outline.shape)
    return Sites("points", outline.dims, x, y, CRS.from_wkt(outline.attrs[_CRS]), (REGION, REGION))


def outline_shapes(ds: xr.Dataset, crs: CRS) -> np.ndarray:
    """The shape of each region in `crs`."""
    import shapely

    own = CRS.from_wkt(ds[OUTLINE].attrs[_CRS])

    def moved(points: np.ndarray) -> np.ndarray:
        return np.column_stack(transform(points[:, 0], points[:, 1], own, crs))

    return np.asarray(shapely.transform(_shapes(ds[OUTLINE]), moved))
