"""The weather behind the synthetic wind: a random vector field about a westerly mean flow."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from xr_extremes.synthetic import field, region

# Eastward and northward, in standard deviations of a component: a wind from 260 degrees.
_MEAN_FLOW = (0.59, 0.10)
# The standard deviation of a component, in m/s.
_SEA_SD, _LAND_SD = 5.6, 4.1
_COASTAL_ZONE_KM = 60.0
# Speeds are this share above their mean in mid-January, and as much below it in mid-July.
_SEASONAL_SWING = 0.17
_WINDIEST_DAY = np.datetime64("2000-01-15")
_DAYS_PER_YEAR = 365.2425
# Spreads of log speed. Stormy spells lift the tail, which is otherwise Rayleigh, towards Gumbel.
_SPELL_SD, _HOURLY_SD = 0.11, 0.03
_SPELL_HOURS = 96
# A tile's temporaries stay in cache, and its products are too small for BLAS to start threads,
# which would fight with dask's.
_TILE_VALUES, _TILE_SITES = 2**16, 256
# arctan(t) in degrees is nearly a t + b t^3 + c t^5, for t from -1 to 1.
_ARCTAN_A, _ARCTAN_B, _ARCTAN_C = 57.0, -16.4, 4.399


def _season(time: pd.DatetimeIndex) -> np.ndarray:
    """The factor on the speed at each hour that is due to the time of year."""
    days = (time.values - _WINDIEST_DAY) / np.timedelta64(1, "D")
    return 1 + _SEASONAL_SWING * np.cos(2 * np.pi * days / _DAYS_PER_YEAR)


def _spells(
    hours: int, spell_rng: np.random.Generator, hourly_rng: np.random.Generator
) -> np.ndarray:
    """The random factor on the speed at each hour, common to all sites."""
    knots = spell_rng.standard_normal(hours // _SPELL_HOURS + 2)
    spell = np.interp(np.arange(hours) / _SPELL_HOURS, np.arange(knots.size), knots)
    return np.exp(_SPELL_SD * spell + _HOURLY_SD * hourly_rng.standard_normal(hours))


class Storms:
    """One seeded history of wind, which can be read at any hours and sites in any order."""

    def __init__(self, time: pd.DatetimeIndex, seed: int) -> None:
        # A stream each, so that a longer record starts with the same weather.
        flow_rng, spell_rng, hourly_rng = np.random.default_rng(seed).spawn(3)
        self._noise = field.draw_noise(flow_rng, time.size, fields=2)
        self._gain = (_season(time) * _spells(time.size, spell_rng, hourly_rng)).astype(np.float32)

    def speed(self, hours: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Wind speed in m/s."""
        land = 0.5 + 0.5 * np.tanh(region.km_inland(lon.ravel(), lat.ravel()) / _COASTAL_ZONE_KM)
        exposure = (_SEA_SD + (_LAND_SD - _SEA_SD) * land).astype(np.float32)
        gain = self._gain[hours, None]
        speed = np.empty((hours.size, lon.size), np.float32)
        for (rows, sites), east, north in self._flow(hours, lon, lat):
            # hypot(east, north) * exposure * gain, in place to spare the temporaries.
            east *= east
            east += np.square(north, out=north)
            np.sqrt(east, out=east)
            east *= exposure[sites]
            np.multiply(east, gain[rows], out=speed[rows, sites])
        return speed.reshape(hours.size, *lon.shape)

    def direction(self, hours: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Where the wind comes from, in degrees clockwise from north, in [0, 360)."""
        direction = np.empty((hours.size, lon.size), np.float32)
        for tile, east, north in self._flow(hours, lon, lat):
            direction[tile] = from_direction(east, north)
        return direction.reshape(hours.size, *lon.shape)

    def _flow(
        self, hours: np.ndarray, lon: np.ndarray, lat: np.ndarray
    ) -> Iterator[tuple[tuple[slice, slice], np.ndarray, np.ndarray]]:
        """Tiles of (hours, sites), each with the two components of the unscaled wind."""
        x, y = region.to_km(lon.ravel(), lat.ravel())
        for sites in _slices(x.size, _TILE_SITES):
            waves = field.plane_waves(x[sites], y[sites])
            for rows in _slices(hours.size, _TILE_VALUES // waves.shape[1]):
                start, stop = int(hours[rows][0]), int(hours[rows][-1]) + 1
                east, north = (field.evaluate(noise, waves, start, stop) for noise in self._noise)
                east += _MEAN_FLOW[0]
                north += _MEAN_FLOW[1]
                yield (rows, sites), east, north


def from_direction(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """The compass direction that a non-zero vector points away from, to 0.05 degrees.

    Without AVX-512, `np.arctan2` would take longer than all the rest of the generator.
    """
    across, along = np.abs(east), np.abs(north)
    tangent = along - across
    across += along
    tangent /= across
    # 45 + arctan(tangent) is the angle to the east-west axis. The polynomial stops just short of
    # 45 degrees, so that the result never reaches 360.
    square = np.square(tangent, out=along)
    angle = np.multiply(square, _ARCTAN_C, out=across)
    angle += _ARCTAN_B
    angle *= square
    angle += _ARCTAN_A
    angle *= tangent
    angle += 45
    # Unfold the quadrants: to the bearing that the vector points to, and then to its opposite.
    np.copysign(angle, north, out=angle)
    np.subtract(90, angle, out=angle)
    np.copysign(angle, east, out=angle)
    angle += 180
    return angle


def _slices(size: int, step: int) -> Iterator[slice]:
    return (slice(start, start + step) for start in range(0, size, step))
