"""Which variables hold positions, judged by their CF attributes and then by their names."""

import re
from collections.abc import Hashable

import xarray as xr

from xr_extremes.units import length_in_metres

_RADIANS_PER_UNIT = {
    **dict.fromkeys(("rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("urad", "microrad", "microradian", "microradians"), 1e-6),
}

_STANDARD_NAMES = {
    "longitude": "lon",
    "latitude": "lat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "projection_x_angular_coordinate": "x",
    "projection_y_angular_coordinate": "y",
    "grid_longitude": "x",
    "grid_latitude": "y",
}
_NAMES = {
    "lon": r"(nav_|station_)?lon(g|gitude)?|xlong(_[muv])?",
    "lat": r"(nav_|station_)?lat(itude)?|xlat(_[muv])?",
    "x": r"x|rlon|easting",
    "y": r"y|rlat|northing",
}
_UNITS = {"lon": r"degrees?_?e(ast)?", "lat": r"degrees?_?n(orth)?"}
_CELL_EDGES = re.compile(r"bnds|bounds|vertices|corner")


def units_of(variable: xr.Variable) -> str:
    """The `units` attribute, in lower case."""
    return str(variable.attrs.get("units", "")).strip().lower()


def metres_in(variable: xr.Variable) -> float | None:
    """The size of its unit, if that is one of length. rioxarray writes feet as "0.3048 metre"."""
    return length_in_metres(str(variable.attrs.get("units", "")))


def radians_in(variable: xr.Variable) -> float | None:
    """The size of its unit, if that is the radian or a part of it."""
    return _RADIANS_PER_UNIT.get(units_of(variable))


def _match(patterns: dict[str, str], text: str) -> str | None:
    return next((role for role, pattern in patterns.items() if re.fullmatch(pattern, text)), None)


def named_role(name: Hashable) -> str | None:
    """The role that a name alone suggests."""
    return _match(_NAMES, str(name).lower())


def declared_role(variable: xr.Variable) -> str | None:
    """The role that the standard name or the units state."""
    if standard_name := variable.attrs.get("standard_name"):
        return _STANDARD_NAMES.get(str(standard_name).lower())
    return _match(_UNITS, units_of(variable))


def role_of(name: Hashable, variable: xr.Variable) -> str | None:
    """One of "lon" and "lat" (true degrees), "x" and "y" (a grid's own axes), and None."""
    label = str(name).lower()
    if variable.dtype.kind not in "iuf" or _CELL_EDGES.search(label):
        return None
    # Rotated axes are often labelled as if they were true degrees.
    role = None if label in ("rlon", "rlat") else declared_role(variable)
    role = role or named_role(name) or {"X": "x", "Y": "y"}.get(str(variable.attrs.get("axis")))
    # A longitude in metres is a projected axis under the wrong name.
    if role in ("lon", "lat") and metres_in(variable):
        return "x" if role == "lon" else "y"
    return role
