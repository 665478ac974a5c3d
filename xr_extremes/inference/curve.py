"""The relation between level and exceedance rate, as plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from xr_extremes.models.model import Model

_NEWTON_STEPS = 8


def index_rule(index: np.ndarray, power: np.ndarray, fraction: float) -> dict[str, np.ndarray]:
    """The fields of a `Curve` for a top `fraction` whose extremal index rises with the level."""
    depth = np.full(index.shape, -np.log(fraction))
    return {"index": index, "index_power": power, "index_depth": depth}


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
        """The levels that are exceeded this often a year. Each cell may have its own rates."""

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
    # For a top fraction, `rate` counts storms by the extremal `index` at the threshold. Further up
    # that is min(1, index (1 + w/index_depth)^index_power), at the reduced variate w of the steps.
    index: np.ndarray | None = None
    index_power: np.ndarray | None = None
    index_depth: np.ndarray | None = None

    @property
    def is_fitted(self) -> np.ndarray:
        """Where there are parameters."""
        return np.isfinite(self.location + self.scale + self.shape + self.rate)

    @property
    def is_straight(self) -> bool:
        """Whether the levels are linear in the logarithm of their rate of exceedance."""
        return self.model.name == self.model.line and self.index is None

    def parameters(self) -> np.ndarray:
        """Location, scale and shape, along a new last axis."""
        return np.stack([self.location, self.scale, self.shape], axis=-1)

    def annual(self) -> tuple[np.ndarray, np.ndarray]:
        """Location and scale of the annual maximum that a GPD implies (Coles 2001, chapter 7)."""
        once_a_year = self.at(np.log(self.rate)[..., None])[..., 0]
        return once_a_year, self.scale * self.rate**self.shape

    def reduced(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The reduced variate of the levels that are exceeded this often a year."""
        steady = np.asarray(np.log(self.rate)[..., None] - np.log(exceedance_rate))
        if self.index is None:
            return steady
        # Solve w = steady + rise(w). The rise is concave, so Newton's method descends to the root.
        w = steady - np.log(self.index)[..., None]
        for _ in range(_NEWTON_STEPS):
            rise, slope = self._index_rise(w)
            w = w - (w - steady - rise) / (1 - slope)
        return np.where(steady > 0, w, steady)

    def _index_rise(self, reduced: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The logarithm of the extremal index over that at the threshold, and its slope."""
        assert self.index is not None
        assert self.index_power is not None
        assert self.index_depth is not None
        power, depth = self.index_power[..., None], self.index_depth[..., None]
        above, most = np.maximum(reduced, 0), -np.log(self.index)[..., None]
        rise = np.where(power > 0, power * np.log1p(above / depth), 0)
        return np.minimum(rise, most), np.where(rise < most, power / (depth + above), 0)

    def steady(self) -> "Curve":
        """The curve with the extremal index of the threshold at all levels."""
        return replace(self, index=None, index_power=None, index_depth=None)

    def with_index_held(self, exceedance_rate: float) -> "Curve":
        """The curve with the extremal index of one level at all levels."""
        if self.index is None:
            return self
        rise = self._index_rise(self.reduced(np.array([exceedance_rate])))[0]
        return replace(self.steady(), rate=self.rate * np.exp(rise[..., 0]))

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
        if self.index is not None:
            reduced = reduced - self._index_rise(reduced)[0]
        return self.rate[..., None] * np.exp(-reduced)

    def map(self, change: Callable[[np.ndarray], np.ndarray]) -> "Curve":
        """The curve with `change` applied to each of its arrays."""
        arrays = {k: change(v) for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]
