"""The sample of a fit with a trend, as the kernel takes it."""

from dataclasses import dataclass

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.trends.design import Design
from xr_extremes.inference.working_scale import along
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE, STATIONARY
from xr_extremes.kernels.fitting.profile import CONSTRAINT
from xr_extremes.kernels.fitting.trend import COLUMNS, DENSITY, HEADER, WEIGHT
from xr_extremes.schema import BLOCK

_FIRST_ROW = CONSTRAINT + HEADER


@dataclass(frozen=True)
class KernelInput:
    """The kernel's `x` and `extra`, standardised."""

    x: np.ndarray
    extra: np.ndarray
    # The size (cell, term) that each column counts as 1; NaN where a covariate has a gap.
    span: np.ndarray

    @classmethod
    def of(
        cls, batch: Batch, origin: np.ndarray, location: np.ndarray, scale: np.ndarray
    ) -> "KernelInput":
        """With the covariates counted from `origin`, and values in scales above `location`."""
        design = Design.of(batch.settings)
        x, at = (
            batch.working.from_data(batch.sample.value),
            design.stacked(batch.arrays, "trend_at"),
        )
        density = weight = np.where(np.isnan(x), 0.0, 1.0)
        if batch.settings.value_dim != BLOCK:
            # Integrate the rate above the threshold over the observed time, by two nodes a year.
            peaks, nodes = batch.peaks, design.stacked(batch.arrays, "trend_nodes")
            exposure = peaks.block_shares().repeat(2, axis=1).astype(float)
            exposure *= peaks.years[:, None] / exposure.sum(axis=1, keepdims=True)
            threshold = batch.working.from_data(peaks.threshold)[:, None] + 0 * exposure
            x = np.hstack([x, threshold])
            at = np.hstack([at, nodes.reshape(len(x), -1, at.shape[-1])])
            density, weight = np.hstack([density, 0 * exposure]), np.hstack([0 * weight, exposure])
        used = (density + weight) > 0
        columns = design.columns(np.where(used[..., None], at - origin[:, None], 0.0))
        span = np.abs(columns).max(axis=1)

        extra = np.zeros((len(x), _FIRST_ROW + x.shape[1] * (COLUMNS + len(design.terms))))
        header = np.broadcast_arrays(design.shifts, design.is_proportional, -location / scale)
        extra[:, CONSTRAINT:_FIRST_ROW] = np.stack(header, axis=1)
        rows = rows_of(extra, x.shape[1])
        rows[..., DENSITY], rows[..., WEIGHT] = density, weight
        rows[..., COLUMNS:] = columns / span[:, None]
        x = np.where(used, (x - location[:, None]) / scale[:, None], 0.0)
        return cls(np.ascontiguousarray(x), extra, span)


def rows_of(extra: np.ndarray, points: int) -> np.ndarray:
    """A view (cell, point, entry) of the kernel's rows."""
    return extra[:, _FIRST_ROW:].reshape(len(extra), points, -1)


def zero_of(extra: np.ndarray) -> np.ndarray:
    """Where the true zero of each cell lies on the standardised scale."""
    return extra[:, _FIRST_ROW - 1]


def standard_parameters(
    design: Design, theta: np.ndarray, zero: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Standardised location and scale (cell, ...), at the kernel's columns (cell, ..., term)."""
    like = np.empty(columns.shape[:-1])
    terms = np.expand_dims(theta[:, STATIONARY:], tuple(range(1, like.ndim)))
    height, scale = along(theta[:, LOCATION] - zero, like), along(np.exp(theta[:, SCALE]), like)
    height, scale = design.moved(height, scale, terms, columns)
    return height + along(zero, like), scale
