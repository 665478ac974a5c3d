"""A regular grid round a network of stations."""

from numbers import Real

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion

from xr_extremes.geo.crs import WGS84
from xr_extremes.inference.interpolation.network import Network
from xr_extremes.inference.interpolation.places import MAPPING, Places, mapping_variable
from xr_extremes.units import number_in

# A cell takes about 110 bytes.
MOST_CELLS = 20_000_000
# No map of extremes is this fine, in metres, and a resolution in degrees is hardly ever coarser.
_LIKE_DEGREES = 5.0
# The grid goes this share of the network's reach beyond the outer stations.
_MARGIN = 0.25
# Further from its centre than this, the projection distorts shapes by over a third.
_WIDEST_DEGREES = 60.0


def _crs_round(points: np.ndarray) -> CRS:
    """An equal-area projection about the mean of Earth-centred points, which have no date line."""
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    x, y, z = middle = directions.mean(axis=0)
    if (directions @ middle).min() <= np.cos(np.radians(_WIDEST_DEGREES)) * np.linalg.norm(middle):
        raise ValueError(
            "The stations span too much of the globe for one grid in metres. Pass a grid in "
            "degrees as the target: `xr.Dataset(coords={'lat': ..., 'lon': ...})`."
        )
    lat, lon = round(np.degrees(np.arctan2(z, np.hypot(x, y)))), round(np.degrees(np.arctan2(y, x)))
    name = f"WGS 84 / Lambert azimuthal equal-area about latitude {lat}, longitude {lon}"
    return ProjectedCRS(LambertAzimuthalEqualAreaConversion(lat, lon), name, geodetic_crs=WGS84)


def _read_resolution(resolution: object) -> float:
    resolution = number_in("resolution", resolution, "m")
    if isinstance(resolution, bool) or not isinstance(resolution, Real):
        raise ValueError(f"resolution={resolution!r} must be a number of metres, such as 5000.")
    metres = float(resolution)
    if not 0 < metres < np.inf:
        raise ValueError(f"resolution={resolution!r} must be a positive number of metres.")
    if metres <= _LIKE_DEGREES:
        raise ValueError(
            f"resolution={metres:g} is in metres, not degrees or km. For {metres:g} degrees write "
            f"about resolution={metres * 111_000:.0f}, and for {metres:g} km "
            f"resolution={metres * 1000:g}. For a grid in degrees, pass that as the target."
        )
    return metres


def grid_round(stations: Places, points: np.ndarray, resolution: float) -> xr.Dataset:
    """Cells of `resolution` metres, with their edges on its multiples."""
    metres, sites = _read_resolution(resolution), stations.sites
    placed = np.isfinite(points).all(axis=1)
    crs = _crs_round(points[placed]) if sites.crs.is_geographic else sites.crs
    unit = crs.axis_info[0].unit_conversion_factor
    margin = _MARGIN * 1000 * Network(points[placed]).reach
    east, north = (axis.ravel()[placed] * unit for axis in sites.positions(crs))
    low = np.floor((np.array([east.min(), north.min()]) - margin) / metres)
    counts = np.ceil((np.array([east.max(), north.max()]) + margin) / metres) - low
    if counts.prod() > MOST_CELLS:
        enough = 10 ** np.ceil(np.log10(metres * np.sqrt(counts.prod() / MOST_CELLS)))
        raise ValueError(
            f"resolution={metres:g} metres makes a grid of {counts[1]:,.0f} by {counts[0]:,.0f} "
            f"cells, and the limit is {MOST_CELLS:,}. Take a coarser one, such as "
            f"resolution={enough:.0f}, or pass a part of the area as the target."
        )
    if metres > max(np.ptp(east), np.ptp(north)):
        raise ValueError(
            f"resolution={metres:g} metres is wider than the whole network, which spans "
            f"{max(np.ptp(east), np.ptp(north)):.0f} m. Take a finer one, or correct the `units` "
            f"of the stations' positions."
        )
    coords = {} if crs.is_engineering else {MAPPING: mapping_variable(crs)}
    for name, first, count in zip("xy", low, counts, strict=True):
        attrs = {
            "standard_name": f"projection_{name}_coordinate",
            "units": "m" if unit == 1 else f"{unit!r} metre",
            "axis": name.upper(),
        }
        coords[name] = xr.Variable(name, (first + np.arange(count) + 0.5) * metres / unit, attrs)
    return xr.Dataset(coords=coords)
