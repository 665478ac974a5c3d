"""The curve of a mixed climate: the rates of exceedance of its parts add up."""

from dataclasses import dataclass

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.composite.part import Part
from xr_extremes.models.model import Model

# The role of the variable that is 1 where a part was observed and had no extremes, and else 0.
ABSENT = "absent"
# A level is solved until its rate is this near, relatively.
_RATE_TOLERANCE, _ROUNDING = 1e-11, 1e-12
# The logarithm of a rate over its target is kept within this, as the solver needs finite values.
_LOG_LIMIT = 50.0
# Without a lower bracket from a part, the search starts so many rises below the upper one.
_RISES_BELOW = 100


@dataclass(frozen=True)
class SummedCurve:
    """Its levels are signed: those of minima are negated."""

    model: Model
    parts: tuple[Part, ...]
    batch: Batch

    def absent(self, part: Part) -> np.ndarray:
        """Where a part adds nothing."""
        return np.asarray(self.batch[part.role(ABSENT)] == 1)

    @property
    def is_fitted(self) -> np.ndarray:
        """Where every part that has extremes has parameters."""
        absent = np.array([self.absent(part) for part in self.parts])
        fitted = np.array([part.is_fitted(self.batch) for part in self.parts])
        return np.asarray((fitted | absent).all(axis=0) & ~absent.all(axis=0))

    def parameters(self) -> np.ndarray:
        """It has none."""
        raise NotImplementedError

    def exceedance_rate(self, level: np.ndarray) -> np.ndarray:
        """How often a year these levels are passed; NaN below the threshold of any part."""
        cells = np.arange(len(level)).repeat(level.shape[1])
        total = self._total(level.ravel(), cells).reshape(level.shape)
        return np.where(self.is_fitted[:, None], total, np.nan)

    def _total(self, level: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The sum at one level for each of `cells`."""
        batch, total = self.batch.take(cells), np.zeros(level.shape)
        for part in self.parts:
            nothing = np.where(part.below_threshold(batch, level), np.nan, 0.0)
            total += np.where(self.absent(part)[cells], nothing, part.exceedance_rate(batch, level))
        return total

    def _highest(self, rates: np.ndarray) -> np.ndarray:
        return np.asarray(np.fmax.reduce([part.level(self.batch, rates) for part in self.parts]))

    def level(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The levels that are passed this often a year; NaN below the threshold of any part."""
        from scipy.optimize.elementwise import find_root  # slow to import

        def surplus(level: np.ndarray, cells: np.ndarray, target: np.ndarray) -> np.ndarray:
            # Below a threshold the rate is unknown, and the search has to go up.
            excess = np.log(self._total(level, cells) / target)
            return np.asarray(np.nan_to_num(excess, nan=_LOG_LIMIT).clip(-_LOG_LIMIT, _LOG_LIMIT))

        # The sum is at least its largest term, and at most so many times that as there are parts.
        share = exceedance_rate / (len(self.parts) + 1)
        low, high = self._highest(exceedance_rate), self._highest(share)
        # Each part may be rarer than the target, while their sum is not.
        far_below = high - _RISES_BELOW * (self._highest(share / 10) - high)
        low = np.where(np.isnan(low), far_below, low)
        levels = np.where(self.is_fitted[:, None], low, np.nan)
        cells, column = np.nonzero(~np.isnan(levels))
        target = np.broadcast_to(exceedance_rate, levels.shape)[cells, column]
        # Elsewhere one part decides alone.
        rises = surplus(low[cells, column], cells, target) > _ROUNDING
        if rises.any():
            cells, column, target = cells[rises], column[rises], target[rises]
            found = find_root(
                surplus,
                (low[cells, column], high[cells, column]),
                args=(cells, target),
                tolerances={"fatol": _RATE_TOLERANCE},
            )
            stuck = np.isnan(self._total(found.bracket[0], cells))
            at_threshold = stuck & (np.abs(found.f_x) > _RATE_TOLERANCE)
            levels[cells, column] = np.where(at_threshold, np.nan, found.x)
        return levels
