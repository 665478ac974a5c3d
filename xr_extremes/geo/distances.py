"""Distances between sites in km: in the plane of their projection, or along the ellipsoid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pyproj import Geod

from xr_extremes.geo.crs import WGS84, transform, wrap_longitude
from xr_extremes.geo.sites import Sites
from xr_extremes.kernels.spatial.geodesic import geodesic_lags
from xr_extremes.kernels.threads import run_all

_GEOD = Geod(ellps="WGS84")
_PAIRS_AT_ONCE = 2**15
# The error that measuring in a plane may make: in length, as a share, and in heading.
_MOST_STRETCH = 0.02
_MOST_TURN_DEGREES = 10.0


class Positions(NamedTuple):
    """Flat positions to measure between: WGS 84 degrees if `geographic`, else km in a plane."""

    x: np.ndarray
    y: np.ndarray
    geographic: bool

    def points_km(self) -> np.ndarray:
        """Cartesian points: (site, 2) in the plane, or (site, 3) from the Earth's centre."""
        points = _earth_centred(self.x, self.y) if self.geographic else np.c_[self.x, self.y]
        points[~np.isfinite(points).all(axis=1)] = np.nan
        return points

    def lags(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The distance, eastward lag and northward lag in km, as (3, pair), `first` to `second`."""
        measure = _geodesic_lags if self.geographic else _planar_lags
        return measure(self.x, self.y, first, second)


def is_distorted(sites: Sites) -> bool:
    """Whether the projection stretches or turns these sites too much to measure in its plane."""
    if not sites.crs.is_projected:
        return False
    probes = sites.probes()
    km = 1000 / sites.crs.axis_info[0].unit_conversion_factor
    start = transform(probes.x, probes.y, sites.crs, WGS84)
    # Step one km along each axis of the map, and see what that step is on the ground.
    for east, north, heading in ((km, 0, 90), (0, km, 0)):
        end = transform(probes.x + east, probes.y + north, sites.crs, WGS84)
        azimuth, _, metres = _GEOD.inv(*start, *end)
        stretch = np.abs(metres / 1000 - 1)
        turn = np.abs(wrap_longitude(azimuth - heading))
        if ((stretch > _MOST_STRETCH) | (turn > _MOST_TURN_DEGREES)).any():
            return True
    return False


def measurable(sites: Sites) -> Positions:
    """The positions of `sites`, flattened along `sites.dims`, in a frame that is fit to measure."""
    if sites.crs.is_geographic or is_distorted(sites):
        lon, lat = sites.positions()
        return Positions(lon.ravel(), lat.ravel(), geographic=True)
    km = sites.crs.axis_info[0].unit_conversion_factor / 1000
    return Positions(sites.x.ravel() * km, sites.y.ravel() * km, geographic=False)


def points_km(sites: Sites) -> np.ndarray:
    """Points whose straight-line distances are those between the sites, as a KD-tree needs.

    Parameters
    ----------
    sites : Sites
        In any layout and CRS.

    Returns
    -------
    numpy.ndarray
        In km, flattened along `sites.dims`: (site, 2) for an undistorted plane, and otherwise
        (site, 3) from the Earth's centre. Such a chord is shorter than the way along the ground,
        by 0.1% at 1,000 km. The row of a site without a position is NaN.

    Examples
    --------
    >>> import xarray as xr
    >>> from xr_extremes.geo.sites import find_sites
    >>> a, b = points_km(find_sites(xr.DataArray([[1, 2]], {"lat": [0], "lon": [0, 1]})))
    >>> round(float(np.linalg.norm(a - b)), 1)
    111.3
    """
    return measurable(sites).points_km()


def _earth_centred(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Earth-centred, Earth-fixed coordinates in km, of points on the ellipsoid."""
    lon, lat = np.radians(lon), np.radians(lat)
    # The radius of curvature in the prime vertical; `es` is the eccentricity squared.
    radius = _GEOD.a / 1000 / np.sqrt(1 - _GEOD.es * np.sin(lat) ** 2)
    from_axis = radius * np.cos(lat)
    above_equator = radius * (1 - _GEOD.es) * np.sin(lat)
    return np.column_stack([from_axis * np.cos(lon), from_axis * np.sin(lon), above_equator])


def _in_batches(function: Callable[[slice], None], pairs: int) -> None:
    run_all(function, [slice(i, i + _PAIRS_AT_ONCE) for i in range(0, pairs, _PAIRS_AT_ONCE)])


def _pyproj_lags(
    lon: np.ndarray, lat: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    out, back, metres = _GEOD.inv(lon[first], lat[first], lon[second], lat[second], inplace=True)
    # The mean of the headings at both ends, so that swapping the sites only flips the signs.
    heading = np.radians(out + ((back - out) % 360 - 180) / 2)
    return np.array([metres, metres * np.sin(heading), metres * np.cos(heading)]) / 1000


def _geodesic_lags(
    lon: np.ndarray, lat: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """By a kernel, which is many times as fast as pyproj; by pyproj where that gives up."""
    # Sines and cosines are taken once for each site, not once for each pair.
    east = np.radians(lon)
    reduced_lat = np.arctan((1 - _GEOD.f) * np.tan(np.radians(lat)))
    sites = np.column_stack([np.sin(east), np.cos(east), np.sin(reduced_lat), np.cos(reduced_lat)])
    lags = np.empty((3, first.size))

    def run(part: slice) -> None:
        i, j = first[part], second[part]
        own = lags[:, part]
        geodesic_lags(sites, i, j, _GEOD.a / 1000, _GEOD.f, *own)
        if (left := np.flatnonzero(np.isnan(own[0]))).size:
            own[:, left] = _pyproj_lags(lon, lat, i[left], j[left])

    _in_batches(run, first.size)
    return lags


def _planar_lags(x: np.ndarray, y: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    lags = np.empty((3, first.size))

    def run(part: slice) -> None:
        dx, dy = (axis[second[part]] - axis[first[part]] for axis in (x, y))
        lags[0, part] = np.sqrt(dx * dx + dy * dy)
        lags[1, part] = dx
        lags[2, part] = dy

    _in_batches(run, first.size)
    return lags
