"""Recover the axes of a projected GRIB grid from its longitudes and latitudes.

cfgrib never gives the Earth's shape, and for most projections only their name. What it leaves
out is solved for, and accepted only if it puts every cell in a straight row and column.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pyproj import CRS, Proj
from pyproj.exceptions import ProjError

from xr_extremes.geo.axes import unbroken_longitudes
from xr_extremes.geo.grib import GRID_TYPE, SPHERE, stated_crs
from xr_extremes.geo.sites import Sites, on_projected_axes

_EARTHS = (SPHERE, "+datum=WGS84")
_PROBES_AN_AXIS = 12
_FAR_OFF = 1e3  # cells
# For each projection: its PROJ text, with a gap for each unknown, and a first guess at those
# from the longitude and latitude of the grid's middle. Parameters that only scale are fixed.
_UNSTATED: dict[str, Callable[[float, float], tuple[str, list[float]]]] = {
    "mercator": lambda lon, lat: (f"+proj=merc +lon_0={lon:.0f}", []),
    "polar_stereographic": lambda lon, lat: (
        f"+proj=stere +lat_0={np.copysign(90, lat)} +lat_ts={np.copysign(60, lat)} +lon_0={{}}",
        [lon + 1],
    ),
    "lambert_azimuthal_equal_area": lambda lon, lat: ("+proj=laea +lon_0={} +lat_0={}", [lon, lat]),
    "albers": lambda lon, lat: ("+proj=aea +lon_0={} +lat_1={} +lat_2={}", [lon, lat - 5, lat + 5]),
}


def _crookedness(projection: str, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """How far each cell lies from its column and from its row, in cells."""
    try:
        x, y = Proj(projection)(lon, lat)
    except ProjError:
        return np.full(2 * lon.size, _FAR_OFF)
    with np.errstate(all="ignore"):
        cell = np.hypot(np.diff(x), np.diff(y)).mean()
        off = np.append(x - x.mean(axis=0), y - y.mean(axis=1, keepdims=True)) / cell
    return np.where(np.isfinite(off), off, _FAR_OFF)


def _solved(text: str, guess: list[float], lon: np.ndarray, lat: np.ndarray) -> str:
    from scipy.optimize import least_squares  # slow to import

    if not guess:
        return text
    best = least_squares(lambda p: _crookedness(text.format(*p), lon, lat), guess, max_nfev=50)
    return text.format(*best.x.round(5))


def _candidates(grid: Mapping[str, Any], lon: np.ndarray, lat: np.ndarray) -> Iterator[CRS]:
    """The projection on each shape of the Earth, the best first."""
    if stated := [crs for earth in _EARTHS if (crs := stated_crs(grid, earth))]:
        texts = [crs.srs for crs in stated]
    elif grid[GRID_TYPE] in _UNSTATED:
        middle = unbroken_longitudes(lon.ravel()).mean(), lat.mean()
        text, guess = _UNSTATED[grid[GRID_TYPE]](*middle)
        texts = [_solved(f"{text} {earth}", guess, lon, lat) for earth in _EARTHS]
    else:
        return
    yield from map(CRS, sorted(texts, key=lambda text: _unevenness(text, lon, lat)))


def _unevenness(projection: str, lon: np.ndarray, lat: np.ndarray) -> float:
    """The worst crookedness or change of spacing. Mercator's rows are straight on any Earth."""
    crooked = np.abs(_crookedness(projection, lon, lat)).max()
    if crooked >= _FAR_OFF:
        return _FAR_OFF
    steps = np.diff(Proj(projection)(lon[:, 0], lat[:, 0])[1])
    return float(max(crooked, np.ptp(steps) / (np.abs(steps).max() or 1)))


def _in_rows(sites: Sites) -> Sites:
    """Cut a list of points where the latitude changes, as cfgrib lists a Mercator grid."""
    columns = int(np.argmax(~np.isclose(sites.y, sites.y[0], rtol=0, atol=1e-6)))
    if not columns or sites.y.size % columns:
        return sites
    return replace(sites, x=sites.x.reshape(-1, columns), y=sites.y.reshape(-1, columns))


def on_grib_axes(sites: Sites, grid: Mapping[str, Any]) -> Sites:
    """`sites` as a grid in their GRIB projection; unchanged if they form none in it."""
    rows = _in_rows(sites) if sites.x.ndim == 1 else sites
    if rows.x.ndim != 2 or min(rows.x.shape) < 2 or not np.isfinite(rows.x + rows.y).all():
        return sites
    some = tuple(slice(None, None, max(size // _PROBES_AN_AXIS, 1)) for size in rows.x.shape)
    lon, lat = rows.x[some], rows.y[some]
    # Either dimension may be the one that runs along x.
    for probes in ((lon.T, lat.T),) if rows.dims == ("x", "y") else ((lon, lat), (lon.T, lat.T)):
        for crs in _candidates(grid, *probes):
            if (found := on_projected_axes(rows, crs)).layout == "grid":
                return found
    return sites
