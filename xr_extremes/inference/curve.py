"""The relation between level and exceedance rate, as plain arrays."""

from dataclasses import dataclass

import numpy as np

from xr_extremes.models.model import Model


@dataclass(frozen=True)
class Curve:
    """Fitted distributions of maxima. The arrays share a shape; methods add one axis at its end."""

    model: Model
    location: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    rate: np.ndarray

    def reduced(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The reduced variate of the levels that are exceeded this often a year."""
        return np.asarray(np.log(self.rate)[..., None] - np.log(exceedance_rate))

    def level(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The levels that are exceeded this often a year."""
        growth = self.model.growth(self.shape[..., None], self.reduced(exceedance_rate))
        return self.location[..., None] + self.scale[..., None] * growth

    def exceedance_rate(self, level: np.ndarray) -> np.ndarray:
        """How often a year these levels are exceeded."""
        standard = (level - self.location[..., None]) / self.scale[..., None]
        return self.rate[..., None] * np.exp(-self.model.reduced(self.shape[..., None], standard))
