"""Smooth and combine the curves of direction sectors (KNMI and Deltares 2015), as plain arrays.

Sectors run along the last axis. One with a rate of 0 has no extremes, and plays no part.
"""

from dataclasses import dataclass

import numpy as np

from xr_extremes.inference.curve import Curve
from xr_extremes.kernels import status
from xr_extremes.models.model import Model

# The return periods through whose levels a line is drawn.
ANCHORS = np.array([10.0, 10_000.0])
# Sectors with too few values to fit may be left out while they hold less than this share of all.
_NEGLIGIBLE = 0.05


def present_rate(rate: np.ndarray, outcome: np.ndarray, n: np.ndarray) -> np.ndarray:
    """The rate of each sector, and 0 for those that play no part in a combination."""
    sparse = outcome == status.TOO_FEW_VALUES
    negligible = (n * sparse).sum(axis=-1, keepdims=True) < _NEGLIGIBLE * n.sum(-1, keepdims=True)
    return np.where((outcome == status.NO_DATA) | (sparse & negligible), 0.0, rate)


def line_through(model: Model, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level exceeded once a year, and the slope, of the line through `levels` at `ANCHORS`."""
    near, far = -np.log(model.exceedance_rate(ANCHORS))
    slope = (levels[..., 1] - levels[..., 0]) / (far - near)
    return levels[..., 0] - slope * near, slope


def smoothed(curve: Curve, line: Model, neighbours: np.ndarray) -> Curve:
    """Weights 1/4, 1/2, 1/4 on the anchor levels. `neighbours` is (2, sector), of positions."""
    levels = curve.level(curve.model.exceedance_rate(ANCHORS))
    total, weight = 2 * levels, np.full(levels.shape, 2.0)
    for side in neighbours:
        known = ~np.isnan(levels[..., side, :]).any(axis=-1, keepdims=True)
        total += np.where(known, levels[..., side, :], 0)
        weight += known
    yearly, slope = line_through(line, total / weight)
    zero = np.where(np.isnan(slope), np.nan, 0.0)
    if line.over_threshold:  # the threshold stays that of the sample, and the rate gives way
        location, rate = curve.location, np.exp((yearly - curve.location) / slope)
    else:
        location, rate = yearly, zero + 1
    return Curve(line, location, slope, zero, np.where(np.isnan(slope), curve.rate, rate))


@dataclass(frozen=True)
class Combined:
    """All directions together: rates of exceedance add up, and `factor` divides their sum."""

    sectors: Curve
    factor: np.ndarray
    as_line: bool

    @property
    def model(self) -> Model:
        """The model of the sectors."""
        return self.sectors.model

    @property
    def is_fitted(self) -> np.ndarray:
        """Where every sector that has extremes has parameters."""
        absent, fitted = self.sectors.rate == 0, self.sectors.is_fitted
        return np.asarray((fitted | absent).all(-1) & fitted.any(-1) & np.isfinite(self.factor))

    def line(self) -> tuple[np.ndarray, np.ndarray]:
        """Location and scale of the line through the exact levels at `ANCHORS`."""
        return line_through(self.model, self._solve(self.model.exceedance_rate(ANCHORS)))

    def level(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The levels that are exceeded this often a year; NaN below any sector's threshold."""
        if not self.as_line:
            return self._solve(exceedance_rate)
        location, scale = self.line()
        return np.asarray(location[..., None] - scale[..., None] * np.log(exceedance_rate))

    def exceedance_rate(self, level: np.ndarray) -> np.ndarray:
        """How often a year these levels are exceeded; never less than in any one sector."""
        if self.as_line:
            location, scale = self.line()
            return np.asarray(np.exp((location[..., None] - level) / scale[..., None]))
        rates = _rates(self.sectors, level)
        total = np.maximum(rates.sum(axis=-2) / self.factor[..., None], rates.max(axis=-2))
        return np.where(self.is_fitted[..., None], total, np.nan)

    def _solve(self, exceedance_rate: np.ndarray) -> np.ndarray:
        from scipy.optimize.elementwise import find_root  # slow to import

        fitted, count = self.is_fitted, self.sectors.rate.shape[-1]
        curve = self.sectors.map(
            lambda array: np.broadcast_to(array, (*fitted.shape, count))[fitted]
        )
        factor = np.broadcast_to(self.factor, fitted.shape)[fitted, None]
        target = factor * exceedance_rate

        def highest(rate: np.ndarray) -> np.ndarray:
            reduced = curve.reduced(rate)
            levels = curve.at(np.maximum(reduced, 0) if self.model.over_threshold else reduced)
            return np.asarray(np.where(curve.rate[..., None] > 0, levels, -np.inf).max(axis=1))

        def surplus(level: np.ndarray, cell: np.ndarray, target: np.ndarray) -> np.ndarray:
            rates = _rates(curve.map(lambda array: array[cell]), level[:, None])
            return np.asarray(np.log(np.maximum(rates.sum(axis=(1, 2)) / target, 1e-300)))

        # The sum is at least its largest term, and at most `count` times that.
        low, high = highest(exceedance_rate), highest(target[:, None] / (count + 1))
        rises = _rates(curve, low).sum(axis=1) > target * (1 + 1e-12)
        levels = np.fmax.reduce(curve.level(exceedance_rate), axis=1)
        levels[levels < low] = np.nan
        if rises.any():
            levels[rises] = find_root(
                surplus,
                (low[rises], high[rises]),
                args=(np.nonzero(rises)[0], target[rises]),
                tolerances={"fatol": 1e-11},
            ).x
        result = np.full((*fitted.shape, exceedance_rate.size), np.nan)
        result[fitted] = levels
        return result


def _rates(sectors: Curve, level: np.ndarray) -> np.ndarray:
    return np.where(sectors.rate[..., None] == 0, 0, sectors.exceedance_rate(level[..., None, :]))
