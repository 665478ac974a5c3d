"""The relation between level and exceedance rate, as plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from xr_extremes.models.model import Model


class LevelCurve(Protocol):
    """What every kind of fit gives: levels against their rate of exceedance, and back."""

    @property
    def model(self) -> Model:
        """The model that says what a return period means."""

    @property
    def is_fitted(self) -> np.ndarray:
        """Where there are parameters."""

    def parameters(self) -> np.ndarray:
        """Location, scale and shape, along a new last axis."""

    def level(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The levels that are exceeded this often a year."""

    def exceedance_rate(self, level: np.ndarray) -> np.ndarray:
        """How often a year these levels are exceeded."""


@dataclass(frozen=True)
class Curve:
    """Fitted distributions of maxima. The arrays share a shape; methods add one axis at its end."""

    model: Model
    location: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    # Sample values a year.
    rate: np.ndarray
    # For Generalized Weibull tails: -ln(the chance that a step exceeds the threshold).
    depth: np.ndarray | None = None

    @property
    def is_fitted(self) -> np.ndarray:
        """Where there are parameters."""
        return np.isfinite(self.location + self.scale + self.shape + self.rate)

    def parameters(self) -> np.ndarray:
        """Location, scale and shape, along a new last axis."""
        return np.stack([self.location, self.scale, self.shape], axis=-1)

    def annual(self) -> tuple[np.ndarray, np.ndarray]:
        """Location and scale of the annual maximum that a GPD implies (Coles 2001, 7.4)."""
        once_a_year = self.at(np.log(self.rate)[..., None])[..., 0]
        return once_a_year, self.scale * self.rate**self.shape

    def reduced(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The reduced variate of the levels that are exceeded this often a year."""
        return np.asarray(np.log(self.rate)[..., None] - np.log(exceedance_rate))

    def at(self, reduced: np.ndarray) -> np.ndarray:
        """The levels at a reduced variate."""
        return self.location[..., None] + self.scale[..., None] * self.growth(reduced)

    def growth(self, reduced: np.ndarray, shape_change: float = 0.0) -> np.ndarray:
        """How many scales the levels at a reduced variate lie above the location."""
        return self.model.growth(self.shape[..., None] + shape_change, self.stretched(reduced))

    def stretched(self, reduced: np.ndarray) -> np.ndarray:
        """The reduced variate as the model's `growth` takes it."""
        return reduced if self.depth is None else np.log1p(reduced / self.depth[..., None])

    def _in_range(self, reduced: np.ndarray) -> np.ndarray:
        return np.where(reduced >= 0, reduced, np.nan) if self.model.over_threshold else reduced

    def level(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The levels that are exceeded this often a year; NaN below a threshold."""
        return self.at(self._in_range(self.reduced(exceedance_rate)))

    def exceedance_rate(self, level: np.ndarray) -> np.ndarray:
        """How often a year these levels are exceeded; NaN below a threshold."""
        standard = (level - self.location[..., None]) / self.scale[..., None]
        reduced = self._in_range(self.model.reduced(self.shape[..., None], standard))
        if self.depth is not None:
            reduced = self.depth[..., None] * np.expm1(reduced)
        return self.rate[..., None] * np.exp(-reduced)

    def map(self, change: Callable[[np.ndarray], np.ndarray]) -> "Curve":
        """The curve with `change` applied to each of its arrays."""
        arrays = {k: change(v) for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]
