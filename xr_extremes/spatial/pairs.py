"""The pairs of a network's sites, labelled for a result."""

import numpy as np
import xarray as xr

from xr_extremes.geo.crs import CRSLike
from xr_extremes.geo.distances import Positions, measurable
from xr_extremes.geo.neighbours import Pairs, pairs_within, refuse_too_many_pairs
from xr_extremes.geo.sites import NoPositionsError, Sites, find_sites
from xr_extremes.schema import PAIR
from xr_extremes.spatial.network import Network
from xr_extremes.units import number_in

_LAGS = {"distance": "distance", "dx": "eastward lag", "dy": "northward lag"}


def _sites_of(network: Network, crs: CRSLike | None, needed: bool) -> Sites | None:
    """Where the sites are; None if they do not say, and that is not `needed`."""
    record = network.record
    cells = record.lanes["_"].assign_attrs(record.attrs).rename(record.name)
    try:
        sites = find_sites(cells, crs=crs, allow_local=True)
    except NoPositionsError:
        if needed or crs is not None:
            raise
        return None
    if extra := {d for d, size in network.sites.items() if size > 1} - set(sites.dims):
        raise ValueError(f"The dimensions {extra} do not run over positions. Select one of each.")
    return sites


def _in_network_order(values: np.ndarray, sites: Sites, network: Network) -> np.ndarray:
    """One value a site, flattened as the network is, whose dimensions may be in another order."""
    along_sites = xr.Variable(sites.dims, values.reshape(sites.x.shape))
    return along_sites.set_dims(network.sites).values.ravel()


def _positions(sites: Sites | None, network: Network) -> Positions:
    if sites is None:
        unknown = np.full(network.site_count, np.nan)
        return Positions(unknown, unknown, geographic=False)
    own = measurable(sites)
    x, y = (_in_network_order(axis, sites, network) for axis in (own.x, own.y))
    return Positions(x, y, own.geographic)


def _site_labels(network: Network) -> np.ndarray:
    """The labels of stations, or else flat positions."""
    if len(network.sites) == 1:
        (dim,) = network.sites
        index = network.record.lanes.indexes.get(dim)
        if index is not None and index.nlevels == 1:
            return np.asarray(index)
    return np.arange(network.site_count)


def _pair_coords(pairs: Pairs, sites: Sites | None, network: Network) -> xr.Coordinates:
    coords = {
        name: xr.Variable(PAIR, lag, {"long_name": text, "units": "km"})
        for (name, text), lag in zip(_LAGS.items(), pairs.lags, strict=True)
    }
    by_site = {"site": _site_labels(network)}
    # The positions and their CRS let an export draw each pair as a line.
    if sites is not None:
        by_site["x"] = _in_network_order(sites.x, sites, network)
        by_site["y"] = _in_network_order(sites.y, sites, network)
    for name, values in by_site.items():
        coords[f"{name}_1"] = xr.Variable(PAIR, values[pairs.first])
        coords[f"{name}_2"] = xr.Variable(PAIR, values[pairs.second])
    if sites is not None:
        coords["pair_crs"] = xr.Variable((), 0, {"crs_wkt": sites.crs.to_wkt()})
    return xr.Coordinates(coords, indexes={})


def site_pairs(
    network: Network,
    max_distance: float | None,
    crs: CRSLike | None,
    *,
    needs_positions: bool = False,
) -> tuple[np.ndarray, np.ndarray, xr.Coordinates]:
    """The flat positions of the two sites of each pair, and the coordinates of the pairs."""
    max_distance = number_in("max_distance", max_distance, "km")
    if max_distance is None:
        # Before positions are looked for, which is slow on a large grid.
        refuse_too_many_pairs(network.site_count * (network.site_count - 1) // 2)
    elif not (isinstance(max_distance, int | float | np.number) and max_distance > 0):
        raise ValueError(f"max_distance={max_distance!r} must be a positive number of km.")
    sites = _sites_of(network, crs, needs_positions or max_distance is not None)
    pairs = pairs_within(_positions(sites, network), max_distance)
    if not pairs.first.size:
        raise ValueError("There is no pair of sites. Pass several, or raise max_distance= (in km).")
    return pairs.first, pairs.second, _pair_coords(pairs, sites, network)
