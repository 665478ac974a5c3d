"""The Brown-Resnick model of spatial dependence (Kabluchko, Schlather and de Haan 2009)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr


@dataclass(frozen=True)
class BrownResnick:
    """Its semivariogram is (distance / range)^smooth, after the map is turned and stretched."""

    # In km, along `angle`. Across it, the range is `ratio` times shorter.
    range: float
    smooth: float
    # In radians, anticlockwise from east.
    angle: float = 0.0
    ratio: float = 1.0

    def semivariogram(self, dx: np.ndarray, dy: np.ndarray) -> np.ndarray:
        """At eastward and northward lags in km."""
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        along, across = cos * dx + sin * dy, cos * dy - sin * dx
        return np.asarray((np.hypot(along, self.ratio * across) / self.range) ** self.smooth)

    def extremal_coefficient(self, dx: np.ndarray, dy: np.ndarray) -> np.ndarray:
        """Of two sites at these lags: 1 if they share all extremes, 2 if they share none."""
        return np.asarray(2 * ndtr(np.sqrt(self.semivariogram(dx, dy) / 2)))
