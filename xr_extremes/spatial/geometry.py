"""Pairs of sites, and the lags between them in km."""

from typing import Any

import numpy as np
import xarray as xr
from pyproj import Geod

from xr_extremes.geo.crs import WGS84, transform, wrap_longitude
from xr_extremes.geo.sites import Sites, find_sites
from xr_extremes.kernels.spatial.geodesic import geodesic_lags
from xr_extremes.schema import PAIR
from xr_extremes.spatial.network import Network
from xr_extremes.spatial.table import in_pieces

MAX_PAIRS = 50_000_000
_PAIRS_AT_ONCE = 2**15
_MOST_STRETCH, _MOST_TURN = 0.02, 10.0  # a share, and degrees
_GEOD = Geod(ellps="WGS84")
_LAGS = {"distance": "distance", "dx": "eastward lag", "dy": "northward lag"}


def _refuse_beyond_limit(count: int) -> None:
    if count > MAX_PAIRS:
        raise ValueError(
            f"That makes {count:,} pairs, and the limit is {MAX_PAIRS:,}. Give a max_distance= "
            f"in km (or a shorter one), or thin the sites."
        )


def _near(x: np.ndarray, y: np.ndarray, geographic: bool, reach: float) -> np.ndarray:
    """The pairs whose straight line is within `reach` km: all that can be so along the ground."""
    from scipy.spatial import KDTree  # slow to import

    points = np.column_stack([x, y])
    if geographic:
        lon, lat = np.radians(x), np.radians(y)
        radius = _GEOD.a / 1000 / np.sqrt(1 - _GEOD.es * np.sin(lat) ** 2)
        across, up = radius * np.cos(lat), radius * (1 - _GEOD.es) * np.sin(lat)
        points = np.column_stack([across * np.cos(lon), across * np.sin(lon), up])
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    tree, reach = KDTree(points[placed]), reach * (1 + 1e-9)
    if placed.size**2 > 2 * MAX_PAIRS:  # estimated from a few sites, so that a refusal is quick
        probes = points[np.random.default_rng(0).choice(placed, 500)]
        _refuse_beyond_limit(
            int(tree.query_ball_point(probes, reach, return_length=True).mean() * placed.size / 2)
        )
    pairs = placed[tree.query_pairs(reach, output_type="ndarray")]
    return np.asarray(pairs[np.lexsort(pairs.T[::-1])].T.copy())


def _library_lags(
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
    angles = np.radians(lon), np.arctan((1 - _GEOD.f) * np.tan(np.radians(lat)))
    sites = np.column_stack([part(angle) for angle in angles for part in (np.sin, np.cos)])
    lags = np.empty((3, first.size))

    def run(part: slice) -> None:
        i, j, own = first[part], second[part], lags[:, part]
        geodesic_lags(sites, i, j, _GEOD.a / 1000, _GEOD.f, *own)
        if (left := np.flatnonzero(np.isnan(own[0]))).size:
            own[:, left] = _library_lags(lon, lat, i[left], j[left])

    in_pieces(run, first.size, _PAIRS_AT_ONCE, True)
    return lags


def _planar_lags(x: np.ndarray, y: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    lags = np.empty((3, first.size))

    def run(part: slice) -> None:
        dx, dy = (axis[second[part]] - axis[first[part]] for axis in (x, y))
        lags[0, part], lags[1, part], lags[2, part] = np.sqrt(dx * dx + dy * dy), dx, dy

    in_pieces(run, first.size, _PAIRS_AT_ONCE, True)
    return lags


def _is_distorted(sites: Sites) -> bool:
    """Whether the projection stretches or turns these sites too much to measure in its plane."""
    if not sites.crs.is_projected:
        return False
    probes = sites.probes()
    x, y = probes.x, probes.y
    km = 1000 / sites.crs.axis_info[0].unit_conversion_factor
    start = transform(x, y, sites.crs, WGS84)
    for east, north, heading in ((km, 0, 90), (0, km, 0)):
        azimuth, _, metres = _GEOD.inv(*start, *transform(x + east, y + north, sites.crs, WGS84))
        stretch, turn = np.abs(metres / 1000 - 1), np.abs(wrap_longitude(azimuth - heading))
        if ((stretch > _MOST_STRETCH) | (turn > _MOST_TURN)).any():
            return True
    return False


def _positions(network: Network, crs: Any, needed: bool) -> Sites | None:
    cells = network.record.lanes["_"].assign_attrs(network.record.attrs).rename(network.record.name)
    try:
        sites = find_sites(cells, crs=crs, allow_local=True)
    except ValueError as error:
        if needed or crs is not None or "no positions" not in str(error):
            raise
        return None
    if extra := {d for d, size in network.sites.items() if size > 1} - set(sites.dims):
        raise ValueError(f"The dimensions {extra} do not run over positions. Select one of each.")
    return sites


def site_pairs(
    network: Network, max_distance: Any, crs: Any, *, needs_positions: bool = False
) -> tuple[np.ndarray, np.ndarray, xr.Coordinates]:
    """The flat positions of the two sites of each pair, and the coordinates of the pairs."""
    if max_distance is not None and not (
        isinstance(max_distance, int | float | np.number) and max_distance > 0
    ):
        raise ValueError(f"max_distance={max_distance!r} must be a positive number of km.")
    count, coords = network.site_count, {}
    if max_distance is None:
        _refuse_beyond_limit(count * (count - 1) // 2)
    sites = _positions(network, crs, needs_positions or max_distance is not None)

    def flat(values: np.ndarray) -> np.ndarray:
        assert sites is not None
        return xr.Variable(sites.dims, values).set_dims(network.sites).values.ravel()

    geographic, x, y = False, np.full(count, np.nan), np.full(count, np.nan)
    if sites is not None:
        geographic = sites.crs.is_geographic or _is_distorted(sites)
        km = sites.crs.axis_info[0].unit_conversion_factor / 1000
        x, y = map(flat, sites.positions() if geographic else (sites.x * km, sites.y * km))
    first, second = (
        np.triu_indices(count, 1)
        if max_distance is None
        else _near(x, y, geographic, float(max_distance))
    )
    lags = (_geodesic_lags if geographic else _planar_lags)(x, y, first, second)
    if max_distance is not None:
        within = lags[0] <= max_distance * (1 + 1e-12)
        first, second, lags = first[within], second[within], lags[:, within]
    if not first.size:
        raise ValueError("There is no pair of sites. Pass several, or raise max_distance= (in km).")

    for (name, text), lag in zip(_LAGS.items(), lags, strict=True):
        coords[name] = xr.Variable(PAIR, lag, {"long_name": text, "units": "km"})
    indexes = network.record.lanes.indexes
    labels = np.arange(count)
    if (
        len(network.sites) == 1
        and (index := indexes.get(*network.sites)) is not None
        and index.nlevels == 1
    ):
        labels = np.asarray(index)
    ends = {"site": labels} | ({} if sites is None else {"x": flat(sites.x), "y": flat(sites.y)})
    for name, values in ends.items():
        coords |= {
            f"{name}_1": xr.Variable(PAIR, values[first]),
            f"{name}_2": xr.Variable(PAIR, values[second]),
        }
    if sites is not None:
        coords["pair_crs"] = xr.Variable((), 0, {"crs_wkt": sites.crs.to_wkt()})
    return first, second, xr.Coordinates(coords, indexes={})
