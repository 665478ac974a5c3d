"""Make all that locates the data travel with each variable."""

import re
from collections.abc import Hashable
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.geo.grib import with_grib_grid
from xr_extremes.geo.roles import declared_role, metres_in, named_role, role_of
from xr_extremes.geo.wrf import wrf_grid_mapping

LOST_MAPPING_CURE = 'Open the file with decode_coords="all".'
_MAPPING_ATTRS = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
_TIME_NAMES = {"time", "times", "valid_time", "t", "date", "year"}
_ALTITUDE_NAMES = {"alt", "altitude", "elev", "elevation"}
# A position is steady if it moves under about 10 m between a few times across the record.
_TIMES_COMPARED = 8
_STEADY_DEGREES = 1e-4


def is_grid_mapping(variable: xr.Variable) -> bool:
    """Whether the variable describes a CRS."""
    return bool(_MAPPING_ATTRS & set(variable.attrs)) and (
        variable.ndim == 0 or "grid_mapping_name" in variable.attrs or "units" not in variable.attrs
    )


def _named_mappings(variable: xr.Variable) -> dict[str, list[str]]:
    """The grid mappings that a variable names, each with the coordinates listed for it."""
    text = str(variable.attrs.get("grid_mapping") or variable.encoding.get("grid_mapping") or "")
    # CF's long form is "mapping: x y other_mapping: lat lon".
    before, *parts = re.split(r"([^\s:]+)\s*:", text)
    long_form = {name: listed.split() for name, listed in zip(parts[::2], parts[1::2], strict=True)}
    return long_form or ({before.strip(): []} if before.strip() else {})


def _by_use(da: xr.DataArray) -> list[str]:
    """The named mappings: first that of the grid's own axes, last those of absent coordinates."""
    named = _named_mappings(da.variable)

    def rank(name: str) -> tuple[bool, bool]:
        return not set(named[name]) <= set(da.coords), not set(named[name]) <= set(da.dims)

    return sorted(named, key=rank)


def grid_mapping_name(da: xr.DataArray) -> str | None:
    """The name of the grid mapping, from the attributes, the encoding or the coordinates.

    Parameters
    ----------
    da : xarray.DataArray
        Any array.

    Returns
    -------
    str or None
        A mapping that `da` carries if there is one; else one that it only names; else None.

    Examples
    --------
    >>> grid_mapping_name(xr.DataArray(1.0).rio.write_crs(4326))
    'spatial_ref'
    """
    named = _by_use(da)
    if carried := [name for name in named if name in da.coords]:
        return carried[0]
    found = [str(k) for k, v in da.coords.variables.items() if not v.ndim and is_grid_mapping(v)]
    if len(found) == 1:
        return found[0]
    return named[0] if named else None


def lost_mapping(da: xr.DataArray) -> str | None:
    """The name of a grid mapping that `da` refers to, and was parted from."""
    name = grid_mapping_name(da)
    return None if name in da.coords else name


def _time_dims(ds: xr.Dataset) -> set[Hashable]:
    dated = {
        dim
        for dim, index in ds.indexes.items()
        if index.dtype.kind == "M" or isinstance(index, xr.CFTimeIndex)
    }
    return dated | {dim for dim in ds.dims if str(dim).lower() in _TIME_NAMES}


def _steady(position: xr.Variable, dim: Hashable) -> xr.Variable:
    """The position without its time axis; NaN where it moves, as no one place is then right."""
    steps = np.unique(np.linspace(0, position.sizes[dim] - 1, _TIMES_COMPARED).astype(int))
    seen: list[Any] = [position.isel({dim: step}) for step in steps]
    low, high = reduce(np.fmin, seen), reduce(np.fmax, seen)
    steady = high.where(high - low <= _STEADY_DEGREES)
    return xr.Variable(steady.dims, steady.data, dict(position.attrs))


def _positions(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The positions that are data variables or have a time axis, as they should be."""
    times = _time_dims(ds)
    found = {}
    for name, variable in ds.variables.items():
        role = role_of(name, variable)
        if role is None or name in ds.xindexes or not variable.size:
            continue
        if along := times & set(variable.dims):
            # Units are not proof here: a wind direction may be in "degrees_north".
            certain = named_role(name) == role or "standard_name" in variable.attrs
            if role in ("lon", "lat") and certain:
                found[name] = reduce(_steady, along, variable)
        elif name in ds.data_vars and (
            role in ("lon", "lat") or declared_role(variable) or metres_in(variable)
        ):
            found[name] = variable
    # Half a position locates nothing, and stays the variable that it was.
    roles = {role_of(k, v) for k, v in {**ds.coords.variables, **found}.items()}
    partner: dict[str | None, str] = {"lon": "lat", "lat": "lon", "x": "y", "y": "x"}
    return {k: v for k, v in found.items() if partner[role_of(k, v)] in roles}


def _station_labels(ds: xr.Dataset) -> list[Hashable]:
    layouts = {v.dims for k, v in ds.coords.variables.items() if v.ndim == 1 and role_of(k, v)}
    return [
        name
        for name, variable in ds.data_vars.items()
        if variable.dims in layouts
        and not _time_dims(ds) & set(variable.dims)
        and (
            variable.dtype.kind in "OSUT"
            or "cf_role" in variable.attrs
            or str(name).lower() in _ALTITUDE_NAMES
        )
    ]


def _mappings(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    named = {name for variable in ds.variables.values() for name in _named_mappings(variable)}
    found: dict[Hashable, xr.Variable] = {}
    for name, variable in ds.variables.items():
        scalar_or_repeated = set(variable.dims) <= _time_dims(ds)
        if name in named or (scalar_or_repeated and is_grid_mapping(variable)):
            # Only the attributes matter, and `open_mfdataset` repeats the value along time.
            plain = not variable.ndim and variable.chunks is None
            found[name] = variable if plain else xr.Variable((), np.int32(0), dict(variable.attrs))
    if not found and (attrs := wrf_grid_mapping(ds.attrs)):
        found["wrf_projection"] = xr.Variable((), np.int32(0), attrs)
    return found


def attach_georeference(ds: xr.Dataset) -> xr.Dataset:
    """Turn all that locates the data into coordinates that do not depend on time.

    These are grid mappings, positions and station labels held as data variables, and WRF's
    ``XLAT``, ``XLONG`` and map projection. A GRIB projection goes into the attributes of the
    latitude. Nothing is computed.

    Parameters
    ----------
    ds : xarray.Dataset
        Left unchanged.

    Returns
    -------
    xarray.Dataset
        A shallow copy. A position that moves in time becomes NaN.

    References
    ----------
    CF Metadata Conventions, on coordinate types, and section 5.6 (grid mappings).

    Examples
    --------
    >>> ds = xr.Dataset({"gust": ("site", [31]), "lon": ("site", [5]), "lat": ("site", [52])})
    >>> sorted(attach_georeference(ds).gust.coords)
    ['lat', 'lon']
    """
    located = ds.assign_coords({**_positions(ds), **_mappings(ds)})
    return with_grib_grid(located.set_coords(_station_labels(located)))
