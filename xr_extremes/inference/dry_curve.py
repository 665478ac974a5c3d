"""The curve of blocks that are dry with the chance p0, and otherwise follow a fitted G.

For x >= 0 a block's extreme is at most x with the chance p0 + (1 - p0) G(x), for maxima and minima
alike. What G puts below zero counts as zero.
"""

from dataclasses import dataclass

import numpy as np

from xr_extremes.inference.curve import Curve
from xr_extremes.models.model import Model

# A period of exactly 1/p0 must not miss the zeros by rounding error.
_ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True)
class WetCurve(Curve):
    """G, read at the chances that the dry blocks leave to it. It knows of no bound at zero."""

    p0: np.ndarray
    minima: bool

    @classmethod
    def of(cls, curve: Curve, p0: np.ndarray, *, minima: bool) -> "WetCurve":
        """`curve`, which was fitted to the wet blocks, among a share `p0` of dry ones."""
        return cls(**vars(curve), p0=p0, minima=minima)

    def _chance(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """That one block, wet or dry, passes the level."""
        return np.asarray(-np.expm1(-exceedance_rate / self.rate[..., None]))

    def among_zeros(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """Where the share of dry blocks alone makes the level zero."""
        chance, p0 = self._chance(exceedance_rate), self.p0[..., None]
        if self.minima:
            return np.asarray(chance <= p0 * (1 + _ROUNDING))
        return np.asarray(chance >= (1 - p0) * (1 - _ROUNDING)) & (p0 > 0)

    def reduced(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The reduced variate in G; among the zeros a placeholder, which keeps kernels quiet."""
        p0 = self.p0[..., None]
        if_wet = (self._chance(exceedance_rate) - self.minima * p0) / (1 - p0)
        if_wet = np.where(self.among_zeros(exceedance_rate), 0.5, if_wet)
        return np.asarray(-np.log(-np.log1p(-if_wet)))

    def exceedance_rate(self, level: np.ndarray) -> np.ndarray:
        """How often a year these levels, of zero or more in the data's units, are passed."""
        p0, blocks = self.p0[..., None], self.rate[..., None]
        if_wet = np.where(p0 == 1, 0.0, -np.expm1(-super().exceedance_rate(level) / blocks))
        chance = np.minimum(self.minima * p0 + (1 - p0) * if_wet, 1)
        return np.asarray(-blocks * np.log1p(-chance))


@dataclass(frozen=True)
class DryCurve:
    """Wet and dry blocks together."""

    wet: WetCurve

    @property
    def model(self) -> Model:
        """That of the wet blocks."""
        return self.wet.model

    @property
    def is_fitted(self) -> np.ndarray:
        """Where there are parameters, or none are needed."""
        return np.asarray(self.wet.is_fitted | (self.wet.p0 == 1))

    @property
    def zero(self) -> float:
        """Zero on the working scale. Negated back, -0.0 prints as 0."""
        of_maxima = -np.inf if self.model.logarithmic else 0.0
        return -of_maxima if self.wet.minima else of_maxima

    def parameters(self) -> np.ndarray:
        """Those of the wet blocks."""
        return self.wet.parameters()

    def bounded(self, wet_level: np.ndarray, exceedance_rate: np.ndarray) -> np.ndarray:
        """Levels of G, or their bounds, with zero for those among or beyond the zeros."""
        beyond = wet_level > self.zero if self.wet.minima else wet_level < self.zero
        return np.where(beyond | self.wet.among_zeros(exceedance_rate), self.zero, wet_level)

    def level(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The levels that are passed this often a year."""
        return self.bounded(self.wet.level(exceedance_rate), exceedance_rate)

    def exceedance_rate(self, level: np.ndarray) -> np.ndarray:
        """How often a year these levels, of zero or more in the data's units, are passed."""
        return np.where(np.isnan(level), np.nan, self.wet.exceedance_rate(level))
