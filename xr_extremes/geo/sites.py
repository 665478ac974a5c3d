"""Where each site of a grid or a station network lies, and in which CRS."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr
from pyproj import CRS

from xr_extremes.geo.axes import tolerance
from xr_extremes.geo.crs import (
    LOCAL_PLANE,
    WGS84,
    CRSLike,
    is_lonlat,
    is_rotated,
    lonlat_crs,
    read_crs,
    satellite_height,
    transform,
    wrap_longitude,
)
from xr_extremes.geo.georeference import (
    LOST_MAPPING_CURE,
    attach_georeference,
    grid_mapping_name,
    is_grid_mapping,
)
from xr_extremes.geo.mappings import mapping_crs
from xr_extremes.geo.roles import (
    declared_role,
    metres_in,
    named_role,
    radians_in,
    role_of,
    units_of,
)
from xr_extremes.storage import floats_as_stored

Pair = tuple[xr.DataArray, xr.DataArray]

_PROBES = 200
# How far apart, in metres, two datums may put the same degrees.
_DATUM_SLACK = 2000.0
_METRES_A_DEGREE = 111e3
# With room for rounding at a pole, and for longitudes that run on past a full turn.
_MOST_LATITUDE = 90.001
_MOST_LONGITUDE = 720


class NoCrsError(ValueError):
    """The data have an x and a y, and nothing that says what these are in."""


class NoPositionsError(ValueError):
    """The data have no coordinates that say where they are."""


@dataclass(frozen=True)
class Sites:
    """The position of every site.

    Attributes
    ----------
    layout : {"grid", "curvilinear", "points"}
        On a "grid", `dims` is (y, x), `x` varies by column only and `y` by row only.
    dims : tuple
        The dimensions that run over sites; none for a single position.
    x, y : numpy.ndarray
        East and north coordinates along `dims`, in the units of `crs`; NaN where unknown.
    crs : pyproj.CRS
    names : tuple
        The two coordinates that the positions came from.
    """

    layout: Literal["grid", "curvilinear", "points"]
    dims: tuple[Hashable, ...]
    x: np.ndarray
    y: np.ndarray
    crs: CRS
    names: tuple[Hashable, Hashable]

    def positions(self, crs: CRS = WGS84) -> tuple[np.ndarray, np.ndarray]:
        """The positions in `crs`, with longitudes within -180..180."""
        x, y = transform(self.x, self.y, self.crs, crs)
        return (wrap_longitude(x) if crs.is_geographic else x), y

    def probes(self) -> "Sites":
        """A few sites spread over all that have a position, to try a CRS on."""
        known = np.flatnonzero(np.isfinite(self.x + self.y))
        some = np.unique(known[np.linspace(0, known.size - 1, _PROBES).astype(int)])
        return replace(self, layout="points", x=self.x.flat[some], y=self.y.flat[some])


def as_dataset(data: xr.DataArray | xr.Dataset) -> xr.Dataset:
    """A Dataset with its georeference attached; an unnamed array is called "value"."""
    if isinstance(data, xr.DataArray):
        name = "value" if data.name in (None, "") else data.name
        data = data.to_dataset(name=f"{name}_value" if name in {*data.coords, *data.dims} else name)
    return attach_georeference(floats_as_stored(data))


def _coordinate(ds: xr.Dataset, role: str, subject: str) -> xr.DataArray | None:
    found = [
        ds[name]
        for name, coord in ds.coords.variables.items()
        if role_of(name, coord) == role
        and any(set(coord.dims) <= set(v.dims) for v in ds.data_vars.values())
    ]
    # Among several, prefer an array to a scalar, and then an index to any other.
    found = [coord for coord in found if coord.ndim] or found
    found = [coord for coord in found if coord.name in ds.dims] or found
    if len(found) > 1:
        raise ValueError(
            f"{subject} has more than one {role} coordinate: {[c.name for c in found]}. Select "
            f"variables that share one grid, or drop the others with `.drop_vars`."
        )
    return found[0] if found else None


def position_pair(ds: xr.Dataset, east: str, north: str, subject: str) -> Pair | None:
    """The two coordinates with the roles `east` and `north`, if there are both."""
    x, y = _coordinate(ds, east, subject), _coordinate(ds, north, subject)
    return None if x is None or y is None else (x, y)


def _mapping_name(ds: xr.Dataset, subject: str) -> str | None:
    names = {grid_mapping_name(ds[name]) for name in ds.data_vars} - {None}
    if not names:
        names = {str(k) for k, v in ds.coords.variables.items() if is_grid_mapping(v)}
    if len(names) > 1:
        raise ValueError(
            f"{subject} has several grid mappings: {sorted(map(str, names))}. Select variables "
            f"that share one, or say what the coordinates are in with crs=."
        )
    return names.pop() if names else None


def axis_scale(coord: xr.DataArray, crs: CRS) -> float:
    """The factor from the units of a coordinate to those of the CRS."""
    units = units_of(coord.variable)
    unit, radians = crs.axis_info[0].unit_conversion_factor, radians_in(coord.variable)
    if units in ("", "1"):
        return 1.0
    if crs.is_geographic and units.startswith("deg"):
        return round(np.radians(1) / unit, 12)  # not 1 for a CRS in grads
    if crs.is_geographic and radians:
        return radians / unit
    if radians and (height := satellite_height(crs)):
        return radians * height / unit
    if not crs.is_geographic and (metres := metres_in(coord.variable)):
        return metres / unit
    raise ValueError(
        f"The coordinate {coord.name!r} is in {units!r}, but its CRS ({crs.name}) is in "
        f"{crs.axis_info[0].unit_name}. Correct the `units` attribute, or give the right crs=."
    )


def _sites(pair: Pair, crs: CRS) -> Sites:
    east, north = pair
    # North first, which gives a grid the order (y, x).
    dims = tuple(dict.fromkeys((*north.dims, *east.dims)))
    sizes = {dim: {**north.sizes, **east.sizes}[dim] for dim in dims}
    x, y = (
        xr.Variable(c.dims, c.values.astype(float) * axis_scale(c, crs)).set_dims(sizes).values
        for c in pair
    )
    if not (np.isfinite(x) & np.isfinite(y)).any():
        raise ValueError(
            f"{east.name!r} and {north.name!r} hold no position: the selection is empty, or the "
            f"positions are missing or move in time. Select at least one site at a fixed place."
        )
    if crs.is_geographic and (
        (np.abs(y) > _MOST_LATITUDE).any() or (np.abs(x) > _MOST_LONGITUDE).any()
    ):
        raise ValueError(
            f"{east.name!r} and {north.name!r} go beyond the range of degrees. Mask their fill "
            f"values, swap them if they are mixed up, or say what they are in with crs=."
        )
    sites = Sites("points", dims, x, y, crs, (east.name, north.name))
    if len(dims) != 2:
        return sites
    return replace(sites, layout="grid" if east.ndim == north.ndim == 1 else "curvilinear")


def on_projected_axes(sites: Sites, crs: CRS) -> Sites:
    """Recover the axes of a projected grid that stores only 2-D degrees, as WRF's does."""
    x, y = sites.positions(crs)
    if min(x.shape) < 2:
        return sites
    # Either dimension may be the one that runs east.
    for dims, east, north in ((sites.dims, x, y), (sites.dims[::-1], x.T, y.T)):
        columns, rows = east.mean(axis=0), north.mean(axis=1)
        if all(
            np.abs(full - axis).max() <= tolerance(axis, np.ptp(axis) / (axis.size - 1))
            for full, axis in ((east, columns), (north.T, rows))
        ):
            even_x, even_y = np.meshgrid(columns, rows)
            return Sites("grid", dims, even_x, even_y, crs, sites.names)
    return sites


def _apart(sites: Sites, lon: np.ndarray, lat: np.ndarray, degrees: CRS) -> np.ndarray:
    x, y = transform(lon, lat, degrees, sites.crs)
    dx = wrap_longitude(x - sites.x) if sites.crs.is_geographic else x - sites.x
    return np.asarray(np.hypot(dx, y - sites.y))


def _check_agreement(sites: Sites, degrees: Pair, mapping: str) -> None:
    """Refuse a grid mapping that puts the cells far from their own longitude and latitude."""
    if sites.layout != "grid" or any(set(c.dims) != set(sites.dims) for c in degrees):
        return
    lon, lat = (c.transpose(*sites.dims).values.astype(float) for c in degrees)
    apart = _apart(sites, lon, lat, lonlat_crs(sites.crs))
    if (own := sites.crs.geodetic_crs) and sites.crs.is_projected and own != lonlat_crs(sites.crs):
        apart = np.fmin(apart, _apart(sites, lon, lat, own))  # counted from its own meridian
    apart = apart[np.isfinite(apart)]
    steps = np.abs(np.concatenate([np.diff(sites.x[0]), np.diff(sites.y[:, 0])]))
    metres = (
        _METRES_A_DEGREE
        if sites.crs.is_geographic
        else sites.crs.axis_info[0].unit_conversion_factor
    )
    # A shift of under a cell may be no more than corners given for centres.
    allowed = max(np.median(steps) if steps.size else 0.0, _DATUM_SLACK / metres)
    if apart.size and np.median(apart) > allowed:
        raise ValueError(
            f"The grid mapping {mapping!r} puts the cells {np.median(apart) * metres / 1e3:.0f} km "
            f"from their {degrees[0].name!r} and {degrees[1].name!r}. Give the right crs=, or drop "
            f"whichever is wrong with `.drop_vars`."
        )


def _in_stated_crs(degrees: Pair | None, axes: Pair | None, crs: CRS) -> Sites:
    if axes and not (degrees and is_lonlat(crs)):
        return _sites(axes, crs)
    assert degrees is not None
    if not is_lonlat(crs):
        # Coordinates that are named lon and lat sometimes hold projected values.
        small = bool(abs(degrees[0]).max() <= 360 and abs(degrees[1]).max() <= 90)
        if any(declared_role(c.variable) for c in degrees) or (crs.is_projected and small):
            raise ValueError(
                f"{degrees[0].name!r} and {degrees[1].name!r} are true degrees, but crs= says they "
                f"are in {crs.name}. To reproject them, use to_crs= instead."
            )
    return _sites(degrees, crs)


def crs_of_mapping(mapping: xr.DataArray, axes: Pair | None) -> CRS:
    """The CRS of a grid mapping, whose false origin is in the units of the `axes`."""
    metres = metres_in(axes[0].variable) if axes else None
    if axes and (radians := radians_in(axes[0].variable)):
        metres = radians * float(np.ravel(mapping.attrs.get("perspective_point_height", 0))[0])
    return mapping_crs(str(mapping.name), mapping.attrs, metres or 1.0)


def _in_mapping(degrees: Pair | None, axes: Pair | None, mapping: xr.DataArray) -> Sites:
    name, crs = str(mapping.name), crs_of_mapping(mapping, axes)
    if axes and not (degrees and is_lonlat(crs)):
        sites = _sites(axes, crs)
        if degrees:
            _check_agreement(sites, degrees, name)
        return sites
    assert degrees is not None
    sites = _sites(degrees, lonlat_crs(crs))
    if is_rotated(crs) and sites.layout == "grid":
        raise ValueError(
            f"It is unclear whether {sites.names} are true degrees or the rotated ones of "
            f"{name!r}. Rename them to 'rlon' and 'rlat' if rotated; else give crs='EPSG:4326'."
        )
    if sites.layout == "curvilinear" and not is_lonlat(crs):
        return on_projected_axes(sites, crs)
    return sites


def _is_rotated_grid(ds: xr.Dataset, crs: CRSLike | None, subject: str) -> bool:
    if crs is not None:
        return is_rotated(read_crs("crs", crs))
    mapping = _mapping_name(ds, subject)
    return mapping in ds.coords and is_rotated(mapping_crs(str(mapping), ds[mapping].attrs, 1.0))


def _without_false_degrees(ds: xr.Dataset, crs: CRSLike | None, subject: str) -> xr.Dataset:
    """Undo rioxarray's labelling of the axes of a rotated grid as true degrees."""
    relabelled = [
        name
        for name in ds.indexes
        if named_role(name) in ("x", "y") and role_of(name, ds.variables[name]) in ("lon", "lat")
    ]
    if relabelled and _is_rotated_grid(ds, crs, subject):
        return ds.assign_coords({name: ds[name].values for name in relabelled})
    return ds


def find_sites(
    data: xr.DataArray | xr.Dataset,
    *,
    crs: CRSLike | None = None,
    allow_local: bool = False,
    subject: str = "",
) -> Sites:
    """Find the position of every site, for a grid, a curvilinear grid, stations or one point.

    Parameters
    ----------
    data : xarray.DataArray or xarray.Dataset
        Only its coordinates are read.
    crs : optional
        What the coordinates are in, in any form that pyproj accepts. By default the grid
        mapping, else EPSG:4326 for longitude and latitude. A projection is never guessed.
    allow_local : bool
        Accept x and y that have units of length but no CRS. They come back in metres, with a
        CRS for which ``is_engineering`` is true: good for distances, not for maps.
    subject : str, optional
        What messages call the data. By default the name of the variable.

    Returns
    -------
    Sites

    Raises
    ------
    NoPositionsError
        If no coordinates hold positions. Unusable ones raise a plain ValueError.

    Examples
    --------
    >>> da = xr.DataArray([[1, 2]], {"lat": [52], "lon": [359, 0]})
    >>> sites = find_sites(da)
    >>> sites.layout, sites.dims, sites.crs.to_epsg()
    ('grid', ('lat', 'lon'), 4326)
    >>> sites.positions()[0]
    array([[-1.,  0.]])
    """
    ds = as_dataset(data)
    subject = subject or (
        repr(next(iter(ds.data_vars))) if len(ds.data_vars) == 1 else "The Dataset"
    )
    ds = _without_false_degrees(ds, crs, subject)
    degrees, axes = position_pair(ds, "lon", "lat", subject), position_pair(ds, "x", "y", subject)
    if degrees is None and axes is None:
        raise NoPositionsError(
            f"{subject} has no positions among its coordinates {list(ds.coords)}. Add 'lon' and "
            f"'lat' with `.assign_coords`, or 'x' and 'y' along with crs=. If the file holds them "
            f"as data variables, start from the Dataset or use `.set_coords`."
        )
    # In order of trust: the user's word, the grid mapping, plain degrees, an unnamed plane.
    if crs is not None:
        return _in_stated_crs(degrees, axes, read_crs("crs", crs))
    mapping = _mapping_name(ds, subject)
    if mapping in ds.coords:
        return _in_mapping(degrees, axes, ds[mapping])
    if degrees:
        return _sites(degrees, WGS84)
    assert axes is not None
    if allow_local and all(metres_in(c.variable) for c in axes):
        return _sites(axes, LOCAL_PLANE)
    cause = (
        f"names the grid mapping {mapping!r} but does not carry it. {LOST_MAPPING_CURE} Or call "
        f"`.extremes` on the Dataset, or say"
        if mapping
        else "has no grid mapping, and a projection is never guessed. Say"
    )
    local = " For distances alone, give both a `units` attribute of 'km' or 'm'." * allow_local
    raise NoCrsError(
        f"{subject} {cause} what {axes[0].name!r} and {axes[1].name!r} are in with crs=, "
        f"such as crs='EPSG:28992'.{local}"
    )
