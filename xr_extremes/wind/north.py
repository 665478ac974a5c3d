"""Whether wind components follow the axes of their grid, and by how much to turn them."""

import re
from enum import Enum, auto

import numpy as np
import xarray as xr

from xr_extremes.errors import choose
from xr_extremes.geo.georeference import LOST_MAPPING_CURE, grid_mapping_name, lost_mapping
from xr_extremes.geo.grib import GRID_TYPE, grib_grid, is_relative_to_grid
from xr_extremes.geo.orientation import may_be_turned, turn_by_positions, turn_by_projection
from xr_extremes.geo.wrf import is_wrf
from xr_extremes.warning import RecordWarning, warn
from xr_extremes.wind.fields import Field

# Arithmetic that mixes u with v, as a rotation does, drops these or makes them equal.
_IDENTITY = ("GRIB_paramId", "GRIB_shortName", "standard_name", "long_name", "description")
_WRF_COMPONENT = re.compile(r"[uv] at \d+ ?m|[xyuv]-wind component", re.IGNORECASE)
_TRUE_NAMES = {"uas", "vas", "ua", "va"}  # of CMIP and CORDEX
# Far below the width of a sector, and above the error of an angle read from coarse positions.
_NEGLIGIBLE_DEGREES = 0.25


class _Axes(Enum):
    """What the components follow, as far as their attributes tell."""

    NORTH = auto()
    GRID = auto()
    # As WRF wrote them, unless they were rotated in place, which leaves no trace.
    PROBABLY_GRID = auto()
    UNKNOWN = auto()


def _declared(u: xr.DataArray, v: xr.DataArray) -> _Axes:
    unmixed = u is v or any(u.attrs.get(key) != v.attrs.get(key) for key in _IDENTITY)
    # cfgrib says "eastward_wind" whatever the axes are, so only GRIB's own flag counts.
    flags = {is_relative_to_grid(part.attrs) for part in (u, v)}
    if GRID_TYPE in u.attrs or flags != {None}:
        if flags == {False}:
            return _Axes.NORTH
        return _Axes.GRID if flags == {True} and unmixed else _Axes.UNKNOWN
    names = [str(part.attrs.get("standard_name")) for part in (u, v)]
    if any(re.search("(^|_)([xy]|grid)_", name) for name in names):
        return _Axes.GRID if unmixed else _Axes.UNKNOWN
    described = [str(part.attrs.get("description", "")) for part in (u, v)]
    if re.search("(east|north)ward|earth.rotated", " ".join(names + described)):
        return _Axes.NORTH
    if unmixed and all(map(_WRF_COMPONENT.search, described)):
        return _Axes.PROBABLY_GRID
    return _Axes.NORTH if {u.name, v.name} <= _TRUE_NAMES and not is_wrf(u) else _Axes.UNKNOWN


def _turn(u: xr.DataArray, *, trust_positions: bool) -> xr.Variable | None:
    if (turn := turn_by_projection(u)) is not None:
        return turn
    if trust_positions and (turn := turn_by_positions(u)) is not None:
        return turn
    on_degrees = {"lon", "longitude"} & set(u.indexes)
    # Winds that were interpolated to plain degrees still follow the grid they came from.
    from_elsewhere = is_wrf(u) or grid_mapping_name(u) or grib_grid(u)
    return xr.Variable((), 0.0) if on_degrees and not from_elsewhere else None


def _why_unknown(u: xr.DataArray) -> str:
    if mapping := lost_mapping(u):
        return f"u names the grid mapping {mapping!r} but does not carry it. {LOST_MAPPING_CURE}"
    if is_wrf(u):
        return 'Call `.set_coords(["SINALPHA", "COSALPHA"])` on the Dataset before you select.'
    return (
        "Call this before you select or interpolate cells. Without a grid mapping, which "
        '`.rio.write_crs` gives, it takes 2-D longitudes and latitudes and relative_to="grid".'
    )


def _is_negligible(turn: xr.Variable | None) -> bool:
    if turn is None or turn.chunks is not None:
        return False
    return not (np.abs(turn.values) > _NEGLIGIBLE_DEGREES).any()


def _warn_if_it_matters(u: xr.DataArray) -> None:
    if not (is_wrf(u) or may_be_turned(u)):
        return
    try:
        if _is_negligible(_turn(u, trust_positions=True)):
            return
    except ValueError:
        pass  # a grid that cannot be read is in doubt too, and nothing here needs it
    warn(
        RecordWarning,
        "u and v do not say whether they follow the axes of their grid, so they were taken to "
        'point to true east and north. Confirm that with relative_to="north", or have them turned '
        'with relative_to="grid".',
    )


def _needed_turn(u: xr.DataArray, v: xr.DataArray, relative_to: str | None) -> xr.Variable | None:
    axes = {"north": _Axes.NORTH, "grid": _Axes.GRID}.get(str(relative_to)) or _declared(u, v)
    if axes is _Axes.UNKNOWN:
        _warn_if_it_matters(u)
    if axes in (_Axes.NORTH, _Axes.UNKNOWN):
        return None
    # Other 2-D positions may be those of a grid that the winds were interpolated to.
    turn = _turn(u, trust_positions=bool(relative_to) or is_wrf(u) or GRID_TYPE in u.attrs)
    if turn is None and relative_to:
        raise ValueError(
            f"The way that the grid of u and v is turned is unknown. {_why_unknown(u)}"
        )
    if turn is None:
        warn(
            RecordWarning,
            f"u and v follow the axes of a grid whose projection is unknown, so the direction is "
            f"relative to the grid. {_why_unknown(u)} If they point to true east and north, give "
            f'relative_to="north".',
        )
    elif axes is _Axes.PROBABLY_GRID and not _is_negligible(turn):
        warn(
            RecordWarning,
            "u and v were taken to follow the grid, as WRF writes them, and were turned to true "
            'north. Confirm that with relative_to="grid". If you have rotated them yourself, give '
            'relative_to="north", or they are turned twice.',
        )
    return turn


def turn_to_north(u: Field, v: Field, relative_to: str | None) -> xr.DataArray:
    """The degrees to add to a direction made of `u` and `v`, to measure it from true north."""
    if relative_to is not None:
        choose("relative_to", relative_to, ("grid", "north"))
    # A plain number says nothing, so the other component speaks for both.
    fields = [part for part in (u, v) if isinstance(part, xr.DataArray)] or [xr.DataArray(u)]
    turn = _needed_turn(fields[0], fields[-1], relative_to)
    # Single precision is ample for an angle, and keeps a float32 record from doubling in size.
    return xr.DataArray(0.0 if turn is None else turn.astype(np.float32), name="u")
