"""Data and covariates that do not suit a trend."""

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.trends.design import Design
from xr_extremes.inference.trends.points import KernelInput, rows_of
from xr_extremes.inference.trends.requests import years_text
from xr_extremes.kernels import status
from xr_extremes.kernels.fitting.trend import COLUMNS, DENSITY, WEIGHT
from xr_extremes.schema import BLOCK, Attrs, Settings
from xr_extremes.units import Units, conversion, is_temperature
from xr_extremes.warning import FitWarning, warn

# The location must lie so many scales above zero. Below that, a Gumbel distribution puts a fifth
# of its values under zero. The maxima of desert rain have about 1.
_LEAST_HEIGHT = 0.5
# A covariate that varies by less than this share of its size shows only rounding errors.
_ROUNDING = 1e-9
# The least eigenvalue of the correlations of the columns. Two copies of a series, one in kelvin
# and in single precision, stay below it.
_COLLINEAR = 1e-6


def is_flat(batch: Batch, given: KernelInput) -> np.ndarray:
    """The cells in which a column is constant, or a linear function of the others."""
    design = Design.of(batch.settings)
    if design.in_time or not design.terms:
        return np.zeros(len(given.x), bool)
    rows, distinct = rows_of(given.extra, given.x.shape[1]), design.distinct
    used = (rows[..., DENSITY] + rows[..., WEIGHT] > 0)[..., None]
    columns = rows[..., COLUMNS:][..., distinct]
    count = used.sum(axis=1)
    columns = used * (columns - (columns.sum(axis=1) / count)[:, None])
    products = columns.transpose(0, 2, 1) @ columns / count[..., None]
    spread = np.sqrt(np.diagonal(products, axis1=1, axis2=2))
    size = design.columns(_ROUNDING * np.abs(design.stacked(batch.arrays, "trend_origin")))
    constant = ~(spread > np.maximum((size / given.span)[:, distinct], _ROUNDING)).all(axis=1)
    if len(distinct) == 1:
        return np.asarray(constant)
    correlation = np.where(
        constant[:, None, None], 0, products / spread[:, None] / spread[..., None]
    )
    return np.asarray(np.linalg.eigvalsh(correlation)[:, 0] < _COLLINEAR)


def lacks_true_zero(batch: Batch, height: np.ndarray) -> np.ndarray:
    """The cells with values below zero, or a location that lies only `height` scales above it."""
    lowest = np.hstack([batch.sample.value, batch.sample.lower_edge()])
    return np.asarray((lowest < 0).any(axis=1) | (height < _LEAST_HEIGHT))


def report_no_true_zero(settings: Settings) -> None:
    """Say what suits the cells that `lacks_true_zero` found."""
    warn(
        FitWarning,
        f"trend='scale' multiplies all values by one factor, so it needs positive values that lie "
        f"clear of zero, and some cells of {settings.subject} have others. For those use "
        f"trend='linear', which shifts the values.",
    )


def warn_of_degrees(settings: Settings, source: Attrs) -> None:
    """Warn of a factor on temperatures whose zero is a convention."""
    units = Units.of(source)
    if is_temperature(units.text) and conversion(units, Units("K"))[1]:
        warn(
            FitWarning,
            f"trend='scale' multiplies all values by one factor, and the zero of {units.text!r} is "
            f"arbitrary: {settings.subject} in other degrees would give other answers. For "
            f"temperatures use trend='linear', which shifts the values.",
        )


def report_gaps(settings: Settings, starts: np.ndarray, batch: Batch) -> Arrays:
    """Name the observed years for want of whose covariate cells have no fit."""
    design, lost = Design.of(settings), batch["status"] == status.MISSING_INPUT
    for name in design.covariates if lost.any() else ():
        if settings.value_dim == BLOCK:
            at, observed = batch[design.saved("trend_at", name)], ~np.isnan(batch["value"])
        else:
            at, observed = batch[design.saved("trend_nodes", name)][..., 0], batch["coverage"] > 0
        if (gaps := (np.isnan(at) & observed)[lost].any(axis=0)).any():
            warn(
                FitWarning,
                f"The covariate {name!r} has no value for {years_text(starts[gaps])}, so cells of "
                f"{settings.subject} that have data then have no fit. Fill in the covariate, or "
                f"leave those years out of the record.",
            )
    return {"status": batch["status"]}
