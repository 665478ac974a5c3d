"""A max-stable model as the user hands it over: a Dataset of scalars."""

import math
from collections.abc import Callable

import xarray as xr

from xr_extremes.schema import BOUND
from xr_extremes.spatial.brown_resnick import BrownResnick
from xr_extremes.units import number_in, units_of
from xr_extremes.warning import SpatialWarning, warn

_BY_HAND = "`xr.Dataset({'range': 30.0, 'smooth': 1.0})`"
# The units of each parameter, what it must satisfy, and that in words.
_RULES: dict[str, tuple[str, Callable[[float], bool], str]] = {
    "range": ("km", lambda value: 0 < value < math.inf, "a positive number of km"),
    "smooth": ("1", lambda value: 0 < value <= 2, "above 0 and at most 2"),
    "angle": (
        "radian",
        lambda value: abs(value) <= 2 * math.pi,
        "in radians, anticlockwise from east (convert degrees with `np.radians`)",
    ),
    "ratio": (
        "1",
        lambda value: 1 <= value < math.inf,
        "at least 1, with `range` and `angle` those of the longest axis",
    ),
}


def _number(model: xr.Dataset, name: str) -> float:
    given = model[name]
    if given.size != 1 or given.dtype.kind not in "iuf":
        raise ValueError(
            f"The model's {name!r} must be one number, and it holds {given.size} of type "
            f"{given.dtype}. Select one model with `.sel` or `.isel`."
        )
    units, holds, wanted = _RULES[name]
    given = given.squeeze()
    value = float(number_in(name, given, units) if units_of(given) else given)
    if not holds(value):
        raise ValueError(
            f"The model's {name!r} is {value:g}, and must be {wanted}. Correct it; if a fit gave "
            f"NaN, its `status` says why."
        )
    return value


def read_model(model: xr.Dataset) -> BrownResnick:
    """Check a model, whether fitted or written by hand. A lazy one is computed."""
    if not isinstance(model, xr.Dataset) or not {"range", "smooth"} <= set(model.variables):
        raise ValueError(
            f"model= must be a Dataset with `range` and `smooth`. Pass the result of "
            f"`xe.spatial.fit_max_stable`, or write one such as {_BY_HAND}."
        )
    names = [name for name in _RULES if name in model.variables]
    if ("angle" in names) != ("ratio" in names):
        raise ValueError(
            "An anisotropic model needs both `angle` and `ratio`, and this has only one. Add the "
            "other with `.assign`, or drop it for a model that is the same in all directions."
        )
    if BOUND in model.indexes and "estimate" in model.indexes[BOUND]:  # fitted with ci=
        model = model.sel({BOUND: "estimate"})
    # Together, so that a lazy fit runs once.
    loaded = xr.Dataset({name: model.variables[name].to_base_variable() for name in names})
    loaded = loaded.compute()
    return BrownResnick(**{name: _number(loaded, name) for name in names})


def warn_of_other_tail(model: xr.Dataset, minima: bool) -> None:
    """Warn if a model of maxima meets a fit of minima, or the reverse. One by hand suits both."""
    if bool(model.attrs.get("minima", minima)) != minima:
        wanted, other = ("minima", "maxima") if minima else ("maxima", "minima")
        warn(
            SpatialWarning,
            f"The fit is of {wanted}, but the model says how {other} hang together, which can be "
            f"quite different. Use the model from `xe.spatial.fit_max_stable(record, "
            f"minima={minima})`. If the model is meant for this fit, say so with "
            f"`model.assign_attrs(minima={int(minima)})`.",
        )
