"""Pairs of sites as lines."""

import numpy as np
import xarray as xr
from pyproj import CRS

from xr_extremes.geo.crs import CRSLike, read_crs
from xr_extremes.geo.sites import Sites
from xr_extremes.schema import PAIR


def pair_ends(ds: xr.Dataset, crs: CRSLike | None) -> tuple[Sites, Sites] | None:
    """The first and the second site of each pair; None if `ds` is not about pairs."""
    if PAIR not in ds.dims or "pair_crs" not in ds.coords:
        return None
    own = CRS.from_wkt(ds["pair_crs"].attrs["crs_wkt"])
    if own.is_engineering and crs is None:
        raise ValueError("These pairs lie in a plane with no CRS. Say which it is in with crs=.")
    used = own if crs is None else read_crs("crs", crs)
    # Positions in an unnamed plane are held in metres.
    unit = used.axis_info[0].unit_conversion_factor if own.is_engineering else 1.0
    first, second = (
        Sites("points", (PAIR,), ds[x].values / unit, ds[y].values / unit, used, (x, y))
        for x, y in (("x_1", "y_1"), ("x_2", "y_2"))
    )
    return first, second


def pair_lines(first: Sites, second: Sites, crs: CRS) -> np.ndarray:
    """A straight line for each pair. One across the date line runs on past 180 degrees."""
    import shapely

    start, end = np.column_stack(first.positions(crs)), np.column_stack(second.positions(crs))
    if crs.is_geographic:
        end[:, 0] -= 360 * np.rint((end[:, 0] - start[:, 0]) / 360)
    points = np.stack([start, end], axis=1)
    placed = np.isfinite(points).all(axis=(1, 2))
    lines = np.full(len(points), None)
    lines[placed] = shapely.linestrings(points[placed])
    return lines
