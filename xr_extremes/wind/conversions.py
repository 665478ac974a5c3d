"""Speed and direction, pseudo-wind, roughness and potential wind.

All rest on the neutral logarithmic profile: at height z the speed is (u/kappa) ln(z/z0), where z0
is the roughness length and u = sqrt(stress/air density) the friction velocity. Over water the
roughness grows with the wind, by Charnock's relation z0 = charnock u^2/gravity.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.special import lambertw

from xr_extremes.errors import choose
from xr_extremes.units import numbers_in, size_in, units_of
from xr_extremes.warning import RecordWarning, one_warning, warn
from xr_extremes.wind.fields import Field, check_components, derived, in_si
from xr_extremes.wind.north import turn_to_north

KAPPA = 0.41  # von Karman's constant
GRAVITY = 9.81  # m s-2
AIR_DENSITY = 1.21  # kg m-3
CHARNOCK = 0.0185
# The standard height of wind data, in m.
_HEIGHT = 10
_UNITS = {"charnock": "1", "kappa": "1", "gravity": "m s-2", "air_density": "kg m-3"}


def _constants(**given: float) -> dict[str, float]:
    """The physical constants, in SI units."""
    return {name: numbers_in(name, value, _UNITS[name]) for name, value in given.items()}


def _warn_of_one_label(u: Field, v: Field) -> None:
    """Components come from one source, so one without units is hardly in other ones."""
    for name, bare, other in (("u", u, v), ("v", v, u)):
        units = units_of(other)
        if units and np.ndim(bare) and not units_of(bare) and size_in(units, "m s-1") != 1:
            warn(
                RecordWarning,
                f"{name}= has no units and was taken to be in m s-1, while the other component is "
                f"in {units!r}. State its units with `.assign_attrs(units=...)`.",
            )


def _over_water(friction: np.ndarray, charnock: float, kappa: float, gravity: float) -> np.ndarray:
    """The 10 m wind at a friction velocity; NaN where the roughness would pass the height."""
    # ln(z/z0), with Charnock's z0.
    profile = np.log(_HEIGHT * gravity / charnock) - 2 * np.log(friction)
    speed = np.where(profile > 0, friction / kappa * profile, np.nan)
    return np.where(friction == 0, 0, speed)


def _friction(
    speed: np.ndarray, height: float, charnock: float | np.ndarray, kappa: float, gravity: float
) -> np.ndarray:
    """Solve speed = (u/kappa) ln(height gravity/(charnock u^2)) for the friction velocity u."""
    # With w = -kappa speed/(2u) this is w exp(w) = argument, which Lambert's W solves. Its lower
    # branch gives the smaller u, the physical one. Below -1/e no u gives so high a speed.
    argument = -kappa * speed / 2 * np.sqrt(charnock / (height * gravity))
    root = np.where(argument >= -1 / np.e, lambertw(argument, -1).real, np.nan)
    return np.where(speed == 0, 0, -kappa * speed / (2 * root))


def _direction(u: np.ndarray, v: np.ndarray, turn: np.ndarray) -> np.ndarray:
    # arctan2 says where the wind goes, anticlockwise from east; going east is coming from 270.
    direction = (270 + turn - np.degrees(np.arctan2(v, u))) % 360
    return np.where((u == 0) & (v == 0), 0, direction)


@one_warning
def speed_and_direction(u: Field, v: Field, *, relative_to: str | None = None) -> xr.Dataset:
    """Compute wind speed and direction from the eastward and northward components.

    Parameters
    ----------
    u, v : DataArray or float
        Components towards east and north, or along the x and y axes of their grid.
    relative_to : {"grid", "north"}, optional
        What the components follow. Those along the grid are turned to true north. By default
        their attributes decide, with a warning where these leave doubt.

    Returns
    -------
    Dataset
        ``wind_speed`` in m s-1, and ``wind_direction``: where the wind comes from, in degrees
        clockwise from true north. Calm has direction 0, so that it counts as observed time.

    Examples
    --------
    >>> wind = speed_and_direction(5.0, 0.0)
    >>> float(wind.wind_speed), float(wind.wind_direction)
    (5.0, 270.0)
    """
    parts = in_si("u", u, "speed", signed=True), in_si("v", v, "speed", signed=True)
    check_components(*parts)
    _warn_of_one_label(u, v)
    speed = derived(np.hypot, "wind_speed", "m s-1", *parts)
    direction = derived(
        _direction, "wind_direction", "degree", *parts, turn_to_north(u, v, relative_to)
    )
    direction.attrs["standard_name"] = "wind_from_direction"
    return xr.Dataset({speed.name: speed, direction.name: direction})


def _from_stress(stress: np.ndarray, air_density: float, **profile: float) -> np.ndarray:
    return _over_water(np.sqrt(stress / air_density), **profile)


@one_warning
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
    constants = _constants(charnock=charnock, air_density=air_density, kappa=kappa, gravity=gravity)
    return derived(
        _from_stress, "pseudo_wind", "m s-1", in_si("stress", stress, "stress"), **constants
    )


def _from_model(
    speed: np.ndarray, own: np.ndarray, charnock: float, **constants: float
) -> np.ndarray:
    """The same stress means the same friction velocity, found with the model's `own` Charnock."""
    friction = _friction(speed, _HEIGHT, own, **constants)
    return _over_water(friction, charnock, **constants)


@one_warning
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
    inputs = in_si("speed", speed, "speed"), in_si("model_charnock", model_charnock, "number")
    constants = _constants(charnock=charnock, kappa=kappa, gravity=gravity)
    return derived(_from_model, "pseudo_wind", "m s-1", *inputs, **constants)


def _roughness(
    stress: np.ndarray, speed: np.ndarray, air_density: float, kappa: float
) -> np.ndarray:
    """The profile, solved for z0."""
    friction = np.sqrt(stress / air_density)
    return np.where(stress > 0, _HEIGHT * np.exp(-kappa * speed / friction), np.nan)


@one_warning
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
    inputs = in_si("stress", stress, "stress"), in_si("speed", speed, "speed")
    return derived(
        _roughness,
        "roughness_length",
        "m",
        *inputs,
        **_constants(air_density=air_density, kappa=kappa),
    )


def _aloft(speed: np.ndarray, roughness: np.ndarray, height: float) -> np.ndarray:
    """The wind at `height` over the actual surface: speed ln(height/z0)/ln(10/z0)."""
    roughness = np.where(roughness < _HEIGHT, roughness, np.nan)
    # Written so that a roughness of zero gives the limit, `speed`, and not inf/inf.
    aloft = speed * (1 + np.log(height / _HEIGHT) / np.log(_HEIGHT / roughness))
    return np.where(speed == 0, 0, aloft)


def _potential_over_land(
    speed: np.ndarray, roughness: np.ndarray, height: float, reference: float
) -> np.ndarray:
    """Up to the blending `height`, and down again over the `reference` roughness."""
    aloft = _aloft(speed, roughness, height)
    return np.asarray(aloft * np.log(_HEIGHT / reference) / np.log(height / reference))


def _potential_over_water(
    speed: np.ndarray, roughness: np.ndarray, height: float, **water: float
) -> np.ndarray:
    """Up to the blending `height`, and down again over Charnock's roughness."""
    friction = _friction(_aloft(speed, roughness, height), height, **water)
    return _over_water(friction, **water)


@one_warning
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
    inputs = in_si("speed", speed, "speed"), in_si("roughness", roughness, "length")
    profile: Callable[..., np.ndarray]
    if choose("over", over, ["land", "water"]) == "land":
        profile = _potential_over_land
        surface = {"reference": numbers_in("reference_roughness", reference_roughness, "m")}
    else:
        profile = _potential_over_water
        surface = _constants(charnock=charnock, kappa=kappa, gravity=gravity)
    height = numbers_in("blending_height", blending_height, "m")
    return derived(profile, "potential_wind", "m s-1", *inputs, height=height, **surface)
