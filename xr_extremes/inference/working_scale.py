"""The scale on which models are fitted: minima become maxima, and a power or logarithm applies.

The map rises for maxima and falls for minima, so levels and bounds map straight back.
"""

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings


def along(per_cell: np.ndarray, like: np.ndarray) -> np.ndarray:
    """`per_cell` with trailing axes, to broadcast against `like`."""
    return per_cell.reshape(per_cell.shape + (1,) * (like.ndim - per_cell.ndim))


def _signed_power(x: np.ndarray, power: np.ndarray) -> np.ndarray:
    return np.asarray(np.copysign(np.abs(x) ** along(power, x), x))


def to_working(settings: Settings, arrays: Arrays, x: np.ndarray) -> np.ndarray:
    """A C-ordered copy of values (cell, ...), on the working scale."""
    x = np.multiply(x, settings.sign, dtype=float, order="C")
    if model_of(settings).logarithmic:
        return np.asarray(np.log(x))
    return _signed_power(x, arrays["power"]) if settings.power else x


def to_data(settings: Settings, arrays: Arrays, y: np.ndarray) -> np.ndarray:
    """The inverse of `to_working`."""
    if model_of(settings).logarithmic:
        return np.asarray(settings.sign * np.exp(y))
    return settings.sign * (_signed_power(y, 1 / arrays["power"]) if settings.power else y)
