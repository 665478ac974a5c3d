"""The scale on which models are fitted: minima become maxima, and a power or logarithm applies."""

from dataclasses import dataclass

import numpy as np


def along(per_cell: np.ndarray, like: np.ndarray) -> np.ndarray:
    """`per_cell` with trailing axes, to broadcast against `like`."""
    return per_cell.reshape(per_cell.shape + (1,) * (like.ndim - per_cell.ndim))


def _signed_power(x: np.ndarray, power: np.ndarray) -> np.ndarray:
    """A power that rises for negative values too, which negated minima are."""
    return np.asarray(np.copysign(np.abs(x) ** along(power, x), x))


@dataclass(frozen=True)
class WorkingScale:
    """The map rises for maxima and falls for minima, so levels and bounds map straight back."""

    sign: float
    logarithmic: bool
    power: np.ndarray | None
    # For a logarithm that takes either sign: that of the data. It maps x to s ln(s x), which rises.
    data_sign: np.ndarray | None = None

    def from_data(self, x: np.ndarray) -> np.ndarray:
        """A C-ordered copy of values (cell, ...), on the working scale."""
        x = np.multiply(x, self.sign, dtype=float, order="C")
        if self.data_sign is not None:
            side = self.sign * along(self.data_sign, x)
            # A level at or past zero lies beyond all values, so it maps to an infinity.
            with np.errstate(divide="ignore"):
                return np.asarray(side * np.log(np.maximum(side * x, 0.0)))
        if self.logarithmic:
            return np.asarray(np.log(x))
        return x if self.power is None else _signed_power(x, self.power)

    def to_data(self, y: np.ndarray) -> np.ndarray:
        """The inverse of `from_data`."""
        if self.data_sign is not None:
            data_sign = along(self.data_sign, y)
            return np.asarray(data_sign * np.exp(self.sign * data_sign * y))
        if self.logarithmic:
            return np.asarray(self.sign * np.exp(y))
        return self.sign * (y if self.power is None else _signed_power(y, 1 / self.power))
