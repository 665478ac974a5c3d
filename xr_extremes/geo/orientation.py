"""The angle between a grid's y axis and true north, in degrees clockwise. Lazy under dask."""

from collections.abc import Callable, Hashable

import numpy as np
import xarray as xr
from pyproj import CRS, Geod

from xr_extremes.geo.crs import WGS84, is_lonlat, is_rotated, lonlat_crs, transform, wrap_longitude
from xr_extremes.geo.georeference import grid_mapping_name
from xr_extremes.geo.grib import GRID_TYPE, UPRIGHT, grib_grid, is_relative_to_grid, stated_crs
from xr_extremes.geo.roles import role_of
from xr_extremes.geo.sites import as_dataset, axis_scale, crs_of_mapping, position_pair
from xr_extremes.warning import RecordWarning, warn

_GEOD = Geod(ellps="WGS84")
_STEP_METRES = 10.0
_STEP_DEGREES = 1e-4
# The most that rows and columns may be off a right angle, as on a wide equal-area map.
_MOST_SKEW_DEGREES = 20
_WRF_DIMS = {"west_east": "x", "south_north": "y"}


def _lazily(
    function: Callable[..., np.ndarray], *arrays: xr.Variable, core: tuple[Hashable, ...] = ()
) -> xr.Variable:
    whole = [a if a.chunks is None else a.chunk(dict.fromkeys(core, -1)) for a in arrays]
    angle: xr.Variable = xr.apply_ufunc(
        function,
        *whole,
        input_core_dims=[core] * len(arrays),
        output_core_dims=[core],
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )
    return angle


def _between(x_heading: np.ndarray, y_heading: np.ndarray) -> np.ndarray:
    """The turn that suits both axes, which are at right angles only on a conformal map."""
    return wrap_longitude(y_heading + wrap_longitude(x_heading - 90 - y_heading) / 2)


def _turn_at(x: np.ndarray, y: np.ndarray, crs: CRS) -> np.ndarray:
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    unit = crs.axis_info[0].unit_conversion_factor
    step = _STEP_DEGREES if crs.is_geographic else _STEP_METRES / unit
    degrees = lonlat_crs(crs)
    start = transform(x, y, crs, degrees)
    ends = (transform(x + dx, y + dy, crs, degrees) for dx, dy in ((step, 0), (0, step)))
    return _between(*(np.asarray(_GEOD.inv(*start, *end)[0]) for end in ends))


def _turn_at_degrees(lon: np.ndarray, lat: np.ndarray, crs: CRS) -> np.ndarray:
    lon, lat = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
    return _turn_at(*transform(lon, lat, WGS84, crs), crs)


def turn_by_projection(data: xr.DataArray) -> xr.Variable | None:
    """From a grid mapping, GRIB's attributes or WRF's own angles; None if there are none."""
    if {"SINALPHA", "COSALPHA"} <= set(data.coords):
        sine, cosine = (data.coords[name].variable for name in ("SINALPHA", "COSALPHA"))
        return _lazily(lambda s, c: -np.degrees(np.arctan2(s, c, dtype=float)), sine, cosine)
    if data.attrs.get(GRID_TYPE) in UPRIGHT:
        return xr.Variable((), 0.0)
    ds = as_dataset(data)
    degrees, axes = position_pair(ds, "lon", "lat", "u"), position_pair(ds, "x", "y", "u")
    # Components keep the axes of their GRIB grid, wherever they were interpolated to.
    if (crs := stated_crs(grib_grid(data))) is None or degrees is None:
        if (mapping := grid_mapping_name(data)) not in ds.coords:
            return None
        if is_lonlat(crs := crs_of_mapping(ds[mapping], axes)):
            return None if degrees is None or degrees[0].ndim > 1 else xr.Variable((), 0.0)
        if axes:
            x, y = (axis.variable.to_base_variable() * axis_scale(axis, crs) for axis in axes)
            return _lazily(lambda x, y: _turn_at(x, y, crs), x, y)
        if is_rotated(crs) and degrees and degrees[0].name in ds.dims:
            return None  # these may be the rotated degrees, under the names of true ones
    if degrees is None:
        return None
    lon, lat = (coord.variable.to_base_variable() for coord in degrees)
    return _lazily(lambda lon, lat: _turn_at_degrees(lon, lat, crs), lon, lat)


def _heading(lon: np.ndarray, lat: np.ndarray, axis: int) -> np.ndarray:
    """The compass heading in which the index along `axis` rises."""
    lon, lat = np.radians(lon, dtype=float), np.radians(lat, dtype=float)
    # Differenced as vectors, which know no date line and no pole.
    points = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    order = 2 if lon.shape[axis] > 2 else 1
    a, b, c = (np.gradient(part, axis=axis, edge_order=order) for part in points)  # type: ignore[call-overload]
    east = b * np.cos(lon) - a * np.sin(lon)
    north = c * np.cos(lat) - (a * np.cos(lon) + b * np.sin(lon)) * np.sin(lat)
    return np.asarray(np.degrees(np.arctan2(east, north)))


def _turn_of_mesh(lon: np.ndarray, lat: np.ndarray, x_rises: bool, y_rises: bool) -> np.ndarray:
    """`y_rises` says that y is known to rise with its index; GRIB stores rows in either order."""
    x_heading, y_heading = _heading(lon, lat, -1) + (0 if x_rises else 180), _heading(lon, lat, -2)
    if not y_rises:
        # For the whole grid at once: cell by cell, it would hide columns that are out of order.
        falls = np.abs(wrap_longitude(x_heading - 90 - y_heading)) > 90
        y_heading += 180 * falls.any(axis=(-2, -1), keepdims=True)
    if (np.abs(wrap_longitude(x_heading - 90 - y_heading)) > _MOST_SKEW_DEGREES).any():
        raise ValueError(
            "The longitudes and latitudes of u and v do not run as the rows and columns of a map "
            "do, so the winds cannot be turned to true north. Call this before reordering the "
            'cells, or give relative_to="north" if they point east and north already.'
        )
    return _between(x_heading, y_heading)


def turn_by_positions(data: xr.DataArray) -> xr.Variable | None:
    """From the way 2-D longitudes and latitudes run; None without at least two rows and columns."""
    ds = as_dataset(data)
    if (degrees := position_pair(ds, "lon", "lat", "u")) is None:
        return None
    lon, lat = (coord.variable for coord in degrees)
    roles = {_WRF_DIMS.get(str(dim)) or role_of(dim, ds[dim].variable): dim for dim in lon.dims}
    if set(roles) != {"x", "y"} or set(lat.dims) != set(lon.dims) or min(lon.shape) < 2:
        return None
    x = ds[roles["x"]].values
    rises = bool(x[-1] > x[0]), roles["y"] in _WRF_DIMS
    return _lazily(
        lambda a, b: _turn_of_mesh(a, b, *rises), lon, lat, core=(roles["y"], roles["x"])
    )


def may_be_turned(data: xr.DataArray) -> bool:
    """Whether anything suggests a grid whose axes do not point east and north."""
    if GRID_TYPE in data.attrs:
        return data.attrs[GRID_TYPE] not in UPRIGHT
    roles = {role_of(name, coord): coord for name, coord in data.coords.variables.items()}
    if "lon" in roles and "lon" in {role_of(dim, data[dim].variable) for dim in data.xindexes}:
        return bool(grib_grid(data))
    curved = "lon" in roles and len({*roles["lon"].dims}) > 1
    rotated = {"rlon", "rlat"} <= set(data.coords)
    return curved or rotated or bool(grid_mapping_name(data) or grib_grid(data))


def warn_if_grid_direction(direction: xr.DataArray) -> None:
    """Warn of directions that say they are measured from the grid's y axis."""
    attrs = direction.attrs
    words = " ".join(str(attrs.get(key, "")) for key in ("standard_name", "long_name")).lower()
    flagged = is_relative_to_grid(attrs) and attrs.get(GRID_TYPE) not in UPRIGHT
    named = ("grid north", "grid-relative", "grid relative", "relative to the grid", "grid_")
    if flagged or any(phrase in words for phrase in named):
        said = "GRIB_uvRelativeToGrid" if flagged else "long_name or standard_name"
        warn(
            RecordWarning,
            f"By its {said}, direction= is relative to the grid, and so are the sectors. For true "
            f"north, make it from the components with `xe.wind.speed_and_direction`. If it is "
            f"from true north already, remove that attribute.",
        )
