"""Say where the data lie, and pick the sites that are asked for."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from pyproj import CRS, Geod

from xr_extremes.cli.console import Console
from xr_extremes.cli.options import Job
from xr_extremes.errors import nearest
from xr_extremes.export.layers import text
from xr_extremes.geo.crs import read_crs
from xr_extremes.geo.georeference import is_grid_mapping
from xr_extremes.geo.roles import role_of
from xr_extremes.geo.sites import NoPositionsError, Sites, find_sites
from xr_extremes.record.layouts.stations import names_stations
from xr_extremes.record.time_dim import timed_dims
from xr_extremes.schema import BOUND, PERIOD, SAMPLE_DIMS, SECTOR, kind_of

_MAPPING = "spatial_ref"
_LISTED = 8
_SAME_DEGREES = 1e-4
# A point is far from a site beyond this many times the distance to that site's own neighbour.
_FAR_SPACINGS = 2
_FAR_FROM_LONE_KM = 25


def sites_of(data: xr.Dataset, crs: CRS | None = None, *, allow_local: bool = False) -> Sites:
    """`find_sites`, with a cure for missing positions that needs no Python."""
    try:
        return find_sites(data, crs=crs, allow_local=allow_local)
    except NoPositionsError as error:
        raise ValueError(
            "The input has no positions. For a table, give those in a second one with --stations. "
            "Levels in a .csv or .nc file need none, unless you use --near, --crs or --interpolate."
        ) from error


def with_crs(data: xr.Dataset, crs: str) -> xr.Dataset:
    """The data with this grid mapping in place of any other, so that every step sees it."""
    stated = read_crs("crs", crs)
    sites_of(data, stated)  # refuses a projection for true degrees
    mappings = [name for name, coord in data.coords.variables.items() if is_grid_mapping(coord)]
    data = data.drop_vars(mappings).copy()
    for variable in data.data_vars.values():
        variable.encoding.pop("grid_mapping", None)
        variable.attrs["grid_mapping"] = _MAPPING
    return data.assign_coords({_MAPPING: ((), 0, {"crs_wkt": stated.to_wkt()})})


def doubt_crs(data: xr.Dataset, crs: str, console: Console) -> None:
    """Say so if `crs` overrules the input's own: it is easily taken for that of the output."""
    stated = read_crs("crs", crs)
    try:
        own, moved = find_sites(data), find_sites(data, crs=stated)
    except ValueError:  # it has none, or `with_crs` refuses
        return
    if not np.allclose(own.positions(), moved.positions(), 0, _SAME_DEGREES, equal_nan=True):
        console.warning(
            f"The input says that it is in {own.crs.name}, but --crs puts it in {stated.name}, "
            f"which moves it on the map. To reproject the result, use --to-crs instead."
        )


def require_label(data: xr.Dataset, flag: str, name: str, otherwise: str = "") -> None:
    """Refuse a name that the sites lack, with a cure that needs no Python."""
    if name not in data.variables:
        labels = data.coords.variables.items()
        known = [k for k, v in labels if v.ndim and not _not_of_sites(data) & set(v.dims)]
        raise ValueError(
            f"{flag} names {name!r}, but the sites have only {known}. For a table, add it as a "
            f"column to that of --stations.{otherwise}"
        )


def _not_of_sites(data: xr.Dataset) -> set[Hashable]:
    # The dates in a fit are those of its sample, and lie along the stations too.
    times = timed_dims(data) if kind_of(data) == "record" else ()
    return {*times, *SAMPLE_DIMS, SECTOR, PERIOD, BOUND}


def _site_labels(data: xr.Dataset) -> list[xr.Variable]:
    """The ids and names of the stations, ids first."""
    others = _not_of_sites(data)
    # The one dimension of a list of positions runs over stations, whatever it is called.
    coords = data.coords.variables
    listed = {v.dims for k, v in coords.items() if role_of(k, v) and k not in data.dims}
    found = [
        (name not in data.dims, coord)
        for name, coord in coords.items()
        if coord.ndim <= 1
        and not others & set(coord.dims)
        and not is_grid_mapping(coord)
        and (names_stations(name, coord) or coord.dtype.kind in "OSUT" or (name,) in listed)
    ]
    return [coord for _, coord in sorted(found, key=lambda pair: pair[0])]


def _texts(label: xr.Variable) -> list[str]:
    return [text(value).strip() for value in np.atleast_1d(label.values)]


def _find_site(labels: list[xr.Variable], wanted: str) -> tuple[tuple[Hashable, ...], int]:
    """The dimension and the place along it of an id or a name. Its case matters only in a tie."""
    for spelt in (str, str.casefold):
        for label in labels:
            places = [i for i, own in enumerate(_texts(label)) if spelt(own) == spelt(wanted)]
            if len(places) > 1:
                raise ValueError(
                    f"{len(places)} stations are called {wanted!r}. Give --site the id of one, or "
                    f"choose it with --near."
                )
            if places:
                return label.dims, places[0]
    known = {own.lower(): own for label in labels for own in _texts(label)}
    near = next((own for own in known if wanted.lower() in own), None) or nearest(wanted, known)
    hint = f" Did you mean {known[near]!r}?" if near else ""
    pairs = zip(*(_texts(one) for one in labels if one.dims == labels[0].dims), strict=True)
    sites = [" ".join(dict.fromkeys(pair)) for pair in pairs]
    listed = ", ".join(sites[:_LISTED]) + (" and more" if len(sites) > _LISTED else "")
    cure = f"It has {listed}" if sites else "It names none: choose a place with --near LON LAT"
    raise ValueError(f"The input has no station {wanted!r}.{hint} {cure}.")


def _named(data: xr.Dataset, wanted: list[str]) -> dict[Hashable, int | list[int]]:
    labels = _site_labels(data)
    places: dict[Hashable, list[int]] = {}
    for dims, place in dict.fromkeys(_find_site(labels, one.strip()) for one in wanted):
        for dim in dims:
            places.setdefault(dim, []).append(place)
    return {dim: some if len(some) > 1 else some[0] for dim, some in places.items()}


def _nearest(data: xr.Dataset, lon: float, lat: float, console: Console) -> dict[Hashable, int]:
    if abs(lat) > 90 or abs(lon) > 360:
        raise ValueError("--near takes the longitude and then the latitude, both in degrees.")
    sites = sites_of(data)
    lons, lats = (np.ravel(axis) for axis in sites.positions())

    def km_from(x: float, y: float) -> np.ndarray:
        start = np.full(lons.shape, float(x)), np.full(lons.shape, float(y))
        return np.atleast_1d(Geod(ellps="WGS84").inv(*start, lons, lats)[2]) / 1000

    km = km_from(lon, lat)
    best = int(np.nanargmin(km))
    spacings = km_from(lons[best], lats[best])
    spacings = spacings[spacings > 0]
    reach = _FAR_SPACINGS * spacings.min() if spacings.size else _FAR_FROM_LONE_KM
    found = (
        f"The nearest site is at longitude {lons[best]:.6g}, latitude {lats[best]:.6g}, "
        f"{km[best]:,.1f} km from the point"
    )
    if km[best] > reach:
        console.warning(f"{found}. Check that --near has the longitude first.")
    else:
        console.progress(f"{found}.")
    return dict(zip(sites.dims, map(int, np.unravel_index(best, sites.x.shape)), strict=True))


def selection(data: xr.Dataset, job: Job, console: Console) -> dict[Hashable, int | list[int]]:
    """The indexers for `--site` or `--near`; none if all sites are wanted."""
    if "--near" in job.given:
        lon, lat = job.given["--near"]
        return {**_nearest(data, lon, lat, console)}
    return _named(data, job.given["--site"]) if "--site" in job.given else {}
