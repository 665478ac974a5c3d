"""The likelihood of a trend that each cell has for itself, across climates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import Cells, Slopes
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.dispersion import count_inflation
from xr_extremes.inference.intervals.surface import Points, Surface, is_free
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.trends.design import Design
from xr_extremes.inference.trends.points import standard_parameters, zero_of
from xr_extremes.inference.working_scale import along
from xr_extremes.kernels.fitting import trend
from xr_extremes.kernels.fitting.newton import SHAPE, STATIONARY
from xr_extremes.schema import BLOCK


@dataclass(frozen=True)
class OwnLikelihood:
    """A `ClimateLikelihood`, standardised by the curve at the origin."""

    kind: Kind
    # Its climate is the origin.
    batch: Batch
    at_origin: Curve
    points: Points

    @property
    def theta(self) -> np.ndarray:
        """The fitted parameters."""
        return self.points.theta

    @property
    def free(self) -> np.ndarray:
        """Which were estimated."""
        return is_free(self.kind)

    @cached_property
    def _origin(self) -> np.ndarray:
        return Design.of(self.kind.settings).stacked(self.batch.arrays, "trend_origin")

    def slopes(self, theta: np.ndarray, cells: Cells) -> Slopes:
        """The kernel reads the cells in place."""
        rows, size = theta.shape
        value, slopes = np.empty(rows), np.zeros((rows, size + 1, size))
        positions, theta = np.arange(len(self.theta))[cells], np.array(theta, float, order="C")
        assert positions.shape == (rows,)
        assert size == self.theta.shape[1]
        trend.evaluate(self.points.x, self.points.extra, positions.copy(), theta, value, slopes)
        return Slopes(np.where(np.isnan(value), np.inf, value), slopes[:, size], slopes[:, :size])

    def curve(self, theta: np.ndarray, climate: np.ndarray, cells: Cells) -> Curve:
        """The curves in these climates."""
        design, like = Design.of(self.kind.settings), climate[..., 0]
        between = tuple(range(1, like.ndim))
        base = self.at_origin.map(lambda array: along(array[cells], like))
        columns = design.columns(climate - np.expand_dims(self._origin[cells], between))
        columns *= np.expand_dims(self.points.units[cells, STATIONARY:], between)
        columns /= base.scale[..., None]
        zero = zero_of(self.points.extra)[cells]
        location, scale = standard_parameters(design, theta, zero, columns)
        return replace(
            base,
            location=base.location + base.scale * location,
            scale=base.scale * scale,
            shape=np.broadcast_to(along(theta[:, SHAPE], like), like.shape),
            rate=np.broadcast_to(base.rate, like.shape),
        )

    @cached_property
    def _surface(self) -> Surface:
        return Surface.of(self.kind, self.batch)

    def widening(self, gradient: np.ndarray) -> np.ndarray:
        """Only the counts of peaks call for any."""
        if self.kind.settings.value_dim == BLOCK or not self.kind.terms:
            return np.ones(len(gradient))
        return count_inflation(self.kind, self.batch, self._surface, gradient[:, None])[:, 0]
