"""Wind conversions for a neutral logarithmic profile. All are lazy under dask.

Inputs are DataArrays or plain numbers. One with a ``units`` attribute is converted from those
units, or refused; one without is taken to be in SI units.
"""

import re
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import lambertw

from xr_extremes.errors import choose
from xr_extremes.sampling.record import plain

Field = xr.DataArray | float

KAPPA, GRAVITY, AIR_DENSITY, CHARNOCK = 0.41, 9.81, 1.21, 0.0185

_KNOT = 1852 / 3600
_TO_SI: dict[str, dict[str, Any]] = {
    "speed": {"ms-1": 1, "kmh-1": 1 / 3.6, "cms-1": 0.01, "mph": 0.44704}
    | dict.fromkeys(["kn", "kt", "kts", "knot", "knots"], _KNOT),
    "stress": {"pa": 1, "nm-2": 1, "kgm-1s-2": 1, "hpa": 100},
    "length": {"m": 1, "cm": 0.01, "mm": 0.001},
    "number": dict.fromkeys(["1", "~", "-", "dimensionless", "numeric"], 1),
}
_SI_NAMES = {"speed": "m s-1", "stress": "Pa", "length": "m", "number": "1"}


def _si(argument: str, given: Field, kind: str, *, signed: bool = False) -> xr.DataArray:
    """`given` in SI units. Negative magnitudes are missing: they are fill values, or errors."""
    data = plain(xr.DataArray(given))
    written = str(data.attrs.get("units", ""))
    units = re.sub(r"[\s*^.]", "", written.lower())
    for word, symbol in {
        "met(er|re)s?": "m",
        "seconds?": "s",
        "hours?|hr": "h",
        "per": "/",
    }.items():
        units = re.sub(word, symbol, units)
    units = re.sub(r"/([a-z]+)(\d?)", lambda m: f"{m[1]}-{m[2] or 1}", units)
    if units and units not in _TO_SI[kind]:
        raise ValueError(
            f"{argument}= has the units {written!r}, which are not those of a {kind}. Convert it "
            f"to {_SI_NAMES[kind]!r}, and set its `units` attribute."
        )
    converted = data * _TO_SI[kind].get(units, 1.0)
    converted.encoding = {k: v for k, v in data.encoding.items() if k == "grid_mapping"}
    return converted if signed else converted.copy(data=converted.where(converted >= 0).data)


def _apply(
    function: Any, name: str, units: str, *inputs: xr.DataArray, **constants: float
) -> xr.DataArray:
    dtype = np.result_type(np.float32, *(a.dtype for a in inputs if a.ndim or a is inputs[0]))
    result = xr.apply_ufunc(
        _quietly,
        *inputs,
        kwargs={"function": function, "dtype": dtype, **constants},
        dask="parallelized",
        output_dtypes=[dtype],
        keep_attrs="override",
    )
    mapping = inputs[0].attrs.get("grid_mapping") or inputs[0].encoding.get("grid_mapping")
    result.attrs = {"long_name": name.replace("_", " "), "units": units}
    result.attrs |= {"grid_mapping": mapping} if mapping else {}
    return result.rename(name)


def _quietly(*arrays: np.ndarray, function: Any, dtype: np.dtype, **constants: float) -> np.ndarray:
    with np.errstate(all="ignore"):  # calm takes the logarithm of zero, and is set apart
        return np.asarray(function(*(np.asarray(a, dtype) for a in arrays), **constants), dtype)


def _over_water(friction: np.ndarray, charnock: float, kappa: float, gravity: float) -> np.ndarray:
    """The 10 m wind at a friction velocity; NaN where the roughness would pass the height."""
    profile = np.log(10 * gravity / charnock) - 2 * np.log(friction)
    return np.where(friction == 0, 0, np.where(profile > 0, friction / kappa * profile, np.nan))


def _friction(
    speed: np.ndarray, height: float, charnock: Any, kappa: float, gravity: float
) -> np.ndarray:
    """Solve speed = (u/kappa) ln(height gravity/(charnock u^2)) for the friction velocity u."""
    argument = -kappa * speed / 2 * np.sqrt(charnock / (height * gravity))
    root = np.where(argument >= -1 / np.e, lambertw(argument, -1).real, np.nan)
    return np.where(speed == 0, 0, -kappa * speed / (2 * root))


def _direction(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.where((u == 0) & (v == 0), 0, (270 - np.degrees(np.arctan2(v, u))) % 360)


def speed_and_direction(u: Field, v: Field) -> xr.Dataset:
    """Compute wind speed and direction from the eastward and northward components.

    Parameters
    ----------
    u, v : DataArray or float
        Components towards true east and north. Rotate grid-relative ones (as WRF's are) first.

    Returns
    -------
    Dataset
        ``wind_speed`` in m s-1, and ``wind_direction``: where the wind comes from, in degrees
        clockwise from north. Calm has direction 0, so that it counts as observed time.

    Examples
    --------
    >>> wind = speed_and_direction(5.0, 0.0)
    >>> float(wind.wind_speed), float(wind.wind_direction)
    (5.0, 270.0)
    """
    parts = _si("u", u, "speed", signed=True), _si("v", v, "speed", signed=True)
    speed = _apply(np.hypot, "wind_speed", "m s-1", *parts)
    direction = _apply(_direction, "wind_direction", "degree", *parts)
    direction.attrs["standard_name"] = "wind_from_direction"
    return xr.Dataset({speed.name: speed, direction.name: direction})


def _from_stress(stress: np.ndarray, air_density: float, **profile: float) -> np.ndarray:
    return _over_water(np.sqrt(stress / air_density), **profile)


def pseudo_wind_from_stress(
    stress: Field,
    *,
    charnock: float = CHARNOCK,
    air_density: float = AIR_DENSITY,
    kappa: float = KAPPA,
    gravity: float = GRAVITY,
) -> xr.DataArray:
    """Compute the 10 m wind over open water that exerts a given stress.

    Parameters
    ----------
    stress : DataArray or float
        The magnitude of the surface stress, in Pa.
    charnock, air_density, kappa, gravity : float
        Charnock's constant, the density of air, von Karman's constant and gravity, in SI units.

    Returns
    -------
    DataArray
        Speed in m s-1.

    References
    ----------
    KNMI and Deltares (2015), Extreme wind statistics for the Dutch primary water defenses.

    Examples
    --------
    >>> round(float(pseudo_wind_from_stress(1.0)), 2)
    19.44
    """
    constants = {
        "charnock": charnock,
        "air_density": air_density,
        "kappa": kappa,
        "gravity": gravity,
    }
    return _apply(
        _from_stress, "pseudo_wind", "m s-1", _si("stress", stress, "stress"), **constants
    )


def _from_model(
    speed: np.ndarray, own: np.ndarray, charnock: float, **constants: float
) -> np.ndarray:
    return _over_water(_friction(speed, 10, own, **constants), charnock, **constants)


def pseudo_wind_from_charnock(
    speed: Field,
    model_charnock: Field,
    *,
    charnock: float = CHARNOCK,
    kappa: float = KAPPA,
    gravity: float = GRAVITY,
) -> xr.DataArray:
    """Convert a model's 10 m wind over water to the one with the same stress at another roughness.

    Parameters
    ----------
    speed : DataArray or float
        The model's 10 m wind.
    model_charnock : DataArray or float
        The model's own Charnock value.
    charnock, kappa, gravity : float
        As in `pseudo_wind_from_stress`.

    Returns
    -------
    DataArray
        Speed in m s-1.

    References
    ----------
    KNMI and Deltares (2015), Extreme wind statistics for the Dutch primary water defenses.

    Examples
    --------
    >>> round(float(pseudo_wind_from_charnock(25.0, 0.03)), 2)
    26.62
    """
    inputs = _si("speed", speed, "speed"), _si("model_charnock", model_charnock, "number")
    constants = {"charnock": charnock, "kappa": kappa, "gravity": gravity}
    return _apply(_from_model, "pseudo_wind", "m s-1", *inputs, **constants)


def _roughness(
    stress: np.ndarray, speed: np.ndarray, air_density: float, kappa: float
) -> np.ndarray:
    return np.where(stress > 0, 10 * np.exp(-kappa * speed / np.sqrt(stress / air_density)), np.nan)


def roughness_from_stress(
    stress: Field, speed: Field, *, air_density: float = AIR_DENSITY, kappa: float = KAPPA
) -> xr.DataArray:
    """Compute the roughness length from the surface stress and the 10 m wind.

    Parameters
    ----------
    stress, speed : DataArray or float
        The magnitudes of both.
    air_density, kappa : float
        As in `pseudo_wind_from_stress`.

    Returns
    -------
    DataArray
        Length in m; NaN where there is no stress.

    References
    ----------
    KNMI and Deltares (2015), Extreme wind statistics for the Dutch primary water defenses.

    Examples
    --------
    >>> round(float(roughness_from_stress(1.0, 12.0)), 3)
    0.045
    """
    inputs = _si("stress", stress, "stress"), _si("speed", speed, "speed")
    return _apply(
        _roughness, "roughness_length", "m", *inputs, air_density=air_density, kappa=kappa
    )


def _potential(
    speed: np.ndarray, roughness: np.ndarray, reference: float, height: float, **water: float
) -> np.ndarray:
    aloft = speed * (
        1 + np.log(height / 10) / np.log(10 / np.where(roughness < 10, roughness, np.nan))
    )
    aloft = np.where(speed == 0, 0, aloft)
    if water:
        return _over_water(_friction(aloft, height, **water), **water)
    return np.asarray(aloft * np.log(10 / reference) / np.log(height / reference))


def potential_wind(
    speed: Field,
    roughness: Field,
    *,
    over: str = "land",
    reference_roughness: float = 0.03,
    blending_height: float = 60.0,
    charnock: float = CHARNOCK,
    kappa: float = KAPPA,
    gravity: float = GRAVITY,
) -> xr.DataArray:
    """Compute the 10 m wind that would blow over open land or open water.

    Parameters
    ----------
    speed, roughness : DataArray or float
        The 10 m wind, and the roughness length of the actual surface.
    over : {"land", "water"}, default "land"
        The standard surface: one of `reference_roughness`, or water as rough as the wind makes it.
    reference_roughness, blending_height : float
        In m. At the blending height the wind is the same over both surfaces.
    charnock, kappa, gravity : float
        As in `pseudo_wind_from_stress`; for water.

    Returns
    -------
    DataArray
        Speed in m s-1.

    References
    ----------
    KNMI and Deltares (2015), Extreme wind statistics for the Dutch primary water defenses.

    Examples
    --------
    >>> [round(float(potential_wind(15.0, 0.25, over=over)), 2) for over in ("land", "water")]
    [17.03, 18.55]
    """
    inputs = _si("speed", speed, "speed"), _si("roughness", roughness, "length")
    constants = {"reference": reference_roughness, "height": blending_height}
    if choose("over", over, ["land", "water"]) == "water":
        constants |= {"charnock": charnock, "kappa": kappa, "gravity": gravity}
    return _apply(_potential, "potential_wind", "m s-1", *inputs, **constants)
