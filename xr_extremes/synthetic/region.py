"""The made-up study area: the southern North Sea and the Netherlands."""

from itertools import pairwise

import numpy as np
import pyproj
import xarray as xr

WEST, EAST, SOUTH, NORTH = 2.5, 7.5, 50.75, 54.5

# A rough shore from Dunkirk to East Frisia, as (lon, lat), with the sea to its north.
_COAST = np.array(
    [(2.4, 51.1), (3.5, 51.5), (4.1, 52.0), (4.6, 52.5), (4.8, 53.1), (5.4, 53.4), (7.6, 53.7)]
)
_KM_PER_DEGREE = 111.2
# The real root of x^3 = x + 1.
_PLASTIC = 1.324717957244746
_LON = {"standard_name": "longitude", "units": "degrees_east"}
_LAT = {"standard_name": "latitude", "units": "degrees_north"}


def grid(ny: int, nx: int) -> xr.Dataset:
    """Coordinates of the centres of `ny` by `nx` cells that tile the area."""
    lat = SOUTH + (NORTH - SOUTH) * (np.arange(ny) + 0.5) / ny
    lon = WEST + (EAST - WEST) * (np.arange(nx) + 0.5) / nx
    return xr.Dataset(
        coords={
            "lat": ("lat", lat, {**_LAT, "axis": "Y"}),
            "lon": ("lon", lon, {**_LON, "axis": "X"}),
            "crs": _grid_mapping(),
        }
    )


def stations(n: int) -> xr.Dataset:
    """Coordinates of `n` stations; a larger network contains every smaller one."""
    # Steps from the plastic number cover the area evenly for any n, without forming a lattice.
    index = np.arange(n)
    lon = WEST + (EAST - WEST) * ((0.5 + index / _PLASTIC) % 1)
    lat = SOUTH + (NORTH - SOUTH) * ((0.5 + index / _PLASTIC**2) % 1)
    names = [f"S{i:03d}" for i in index]
    return xr.Dataset(
        coords={
            "station": ("station", index),
            "name": ("station", names, {"long_name": "station name", "cf_role": "timeseries_id"}),
            "lat": ("station", lat, _LAT),
            "lon": ("station", lon, _LON),
            "crs": _grid_mapping(),
        },
        attrs={"featureType": "timeSeries"},
    )


def to_km(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distances east and north of the area's south-west corner, on a flat map."""
    shrink = np.cos(np.radians((SOUTH + NORTH) / 2))
    return (lon - WEST) * _KM_PER_DEGREE * shrink, (lat - SOUTH) * _KM_PER_DEGREE


def km_inland(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Distance to the coast, negative at sea."""
    x, y = to_km(lon, lat)
    distance = np.full(x.shape, np.inf)
    coast_lon, coast_lat = _COAST.T
    corners = zip(*to_km(coast_lon, coast_lat), strict=True)
    for (x0, y0), (x1, y1) in pairwise(corners):
        dx, dy = x1 - x0, y1 - y0
        # The nearest point of this stretch of coast, as a share of its length.
        along = np.clip(((x - x0) * dx + (y - y0) * dy) / (dx**2 + dy**2), 0, 1)
        distance = np.minimum(distance, np.hypot(x - x0 - along * dx, y - y0 - along * dy))
    on_land = lat < np.interp(lon, coast_lon, coast_lat)
    return np.where(on_land, distance, -distance)


def _grid_mapping() -> xr.Variable:
    return xr.Variable((), np.int32(0), pyproj.CRS.from_epsg(4326).to_cf())
