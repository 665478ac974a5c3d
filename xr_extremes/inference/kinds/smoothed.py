"""A fit whose sectors are smoothed round the circle (KNMI and Deltares 2015).

The levels of each sector at two anchor periods are averaged with those of its neighbours, and the
sector's model becomes the straight line through these. Sectors run along the last axis.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.declared import Declared, declare
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.doubts.calm_sectors import warn_of_calm_sectors
from xr_extremes.inference.estimation import Estimates
from xr_extremes.inference.intervals.request import Interval
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.kinds.kind import NOT_PLAIN, Kind, Use
from xr_extremes.inference.refit import Draws, Unit
from xr_extremes.inference.variables import DEPTH, OUTCOME, described, outputs_for
from xr_extremes.kernels import status
from xr_extremes.models.model import Model
from xr_extremes.schema import SECTOR, Settings, labelled, only, result_order

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

# The return periods through whose levels a line is drawn.
ANCHORS = np.array([10.0, 10_000.0])
NO_SECTORS = (
    "The fit of {subject} has no separate sectors to {what}. Fit with direction=, and smooth "
    "before you combine."
)
INTERPOLATE_FIRST = (
    "Smoothed or combined sectors cannot be interpolated. Interpolate the fit of the separate "
    "sectors first, and then smooth or combine the result."
)
GIVEN_SHAPE = declare("given_shape", "shape")


def line_through(model: Model, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level exceeded once a year, and the slope, of the line through `levels` at `ANCHORS`."""
    near, far = -np.log(model.exceedance_rate(ANCHORS))
    slope = (levels[..., 1] - levels[..., 0]) / (far - near)
    return levels[..., 0] - slope * near, slope


def _averaged_levels(curve: Curve, batch: Batch) -> np.ndarray:
    """Weights 1/4, 1/2, 1/4 on the anchor levels; a neighbour without a fit is left out."""
    # As (sector, anchor, ...), since numpy is slow over short last axes.
    *cells, sectors = curve.scale.shape
    levels = np.empty((sectors, ANCHORS.size, *cells))
    for i, rate in enumerate(curve.model.exceedance_rate(ANCHORS)):
        levels[:, i] = np.moveaxis(curve.level(np.array([rate]))[..., 0], -1, 0)
    known = np.asarray(~np.isnan(levels).any(axis=1, keepdims=True))
    total, weight = 2 * levels, np.full(known.shape, 2.0)
    np.copyto(levels, 0, where=~known)
    for side in (batch["sector_before"][0], batch["sector_after"][0]):
        total += levels[side]
        weight += known[side]
    total /= weight
    return np.moveaxis(total, (0, 1), (-2, -1))


def _smoothed(curve: Curve, line: Model, batch: Batch) -> Curve:
    """The lines through the averaged levels."""
    yearly, slope = line_through(line, _averaged_levels(curve, batch))
    zero = np.where(np.isnan(slope), np.nan, 0.0)
    if line.over_threshold:  # the threshold stays that of the sample, and the rate gives way
        location, rate = curve.location, np.exp((yearly - curve.location) / slope)
    else:
        location, rate = yearly, zero + 1
    return Curve(line, location, slope, zero, np.where(np.isnan(slope), curve.rate, rate))


def _neighbours(fit: Fitted) -> dict[str, xr.Variable]:
    """For each sector, the positions of the two beside it."""
    centres = np.atleast_1d(fit.dataset[SECTOR].values) % 360
    order = np.argsort(centres)
    if centres.size < 3 or not np.allclose(np.diff(centres[order]), 360 / centres.size):
        raise ValueError(
            f"Smoothing needs three or more equal sectors all round the circle, and the fit has "
            f"{centres.tolist()}. Fit with such sectors, as sectors=12 gives, and select or "
            f"drop sectors after the intervals are made."
        )
    rank = np.argsort(order)
    return {
        "sector_before": xr.Variable(SECTOR, order[rank - 1]),
        "sector_after": xr.Variable(SECTOR, order[(rank + 1) % centres.size]),
    }


@dataclass(frozen=True)
class Smoothed(Kind):
    """Its saved parameters are those of the lines; `unsmoothed` is how each sector was fitted."""

    unsmoothed: Kind

    refusals: ClassVar[Mapping[Use, str]] = {
        Use.REFIT: NOT_PLAIN,
        Use.COMPARE: NOT_PLAIN,
        Use.SMOOTH: "These sectors are smoothed already. Smooth the original fit, once.",
        Use.INTERPOLATE: INTERPOLATE_FIRST,
    }

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by `smoothed_from`."""
        return bool(settings.smoothed_from)

    @classmethod
    def read(cls, settings: Settings, kind_for: Callable[[Settings], Kind]) -> Kind:
        """The settings name the model that the sectors had."""
        before = replace(settings, dist=settings.smoothed_from, smoothed_from="")
        return cls(settings, kind_for(before))

    def label(self, at: float | None) -> str:
        """Say so."""
        return ", smoothed"

    @property
    def linked(self) -> list[str]:
        """A sector's interval needs the samples of its neighbours."""
        return [SECTOR]

    def details(self) -> list[Declared]:
        """Also what a refit of the original model needs, and the line has no use for."""
        return [*OUTCOME, DEPTH, GIVEN_SHAPE]

    def summary(self) -> list[Declared]:
        """As before smoothing."""
        return self.unsmoothed.summary()

    @property
    def unit(self) -> Unit:
        """Whole years, as one storm reaches several sectors."""
        return Unit.YEAR

    def intervals(self, target: Target) -> list[Interval]:
        """Only resampling can repeat the smoothing."""
        return self.unsmoothed.across_sectors()

    def across_sectors(self) -> list[Interval]:
        """As before smoothing."""
        return self.unsmoothed.across_sectors()

    def interval_inputs(self, fit: Fitted) -> dict[str, xr.Variable]:
        """Also which sectors are neighbours."""
        return self.unsmoothed.interval_inputs(fit) | _neighbours(fit)

    def refit_lanes(self, batch: Batch, draws: Draws) -> tuple[Curve, Estimates]:
        """Refit the original model, and smooth again."""
        given = batch.updated(shape=batch[GIVEN_SHAPE.role]) if self.settings.fixed_shape else batch
        curve, found = self.unsmoothed.refit_lanes(given, draws)
        return _smoothed(curve, self.model, batch), found


def sector_check(fit: Fitted) -> Callable[[Curve], None]:
    """What warns of the calm sectors in a batch of this fit. Published curves pass as they are."""
    fitted = fit.kind.unsmoothed if isinstance(fit.kind, Smoothed) else fit.kind
    cells = fit.variable("status").size // fit.dataset.sizes[SECTOR]
    return partial(warn_of_calm_sectors, fitted, cells if fit.has_sample else 0)


def _smooth_cells(kind: Smoothed, check: Callable[[Curve], None], batch: Batch) -> Arrays:
    curve = _smoothed(kind.unsmoothed.lane_curve(batch), kind.model, batch)
    check(curve)
    # A sector with under one peak in ten years has no level to draw a line through.
    lost = ~curve.is_fitted & ~np.isnan(batch["scale"])
    outcome = np.nan_to_num(batch["status"], nan=status.NO_DATA)
    return {
        "location": kind.settings.sign * curve.location,
        "scale": curve.scale,
        "shape": curve.shape,
        "rate": curve.rate,
        "status": np.where(lost, status.TOO_FEW_VALUES, outcome),
    }


def require_sectors(fit: Fitted, use: Use, action: str) -> None:
    """Refuse a fit that has no sectors to smooth or combine."""
    fit.kind.require(use, action)
    if SECTOR not in fit.dataset.dims:
        raise ValueError(NO_SECTORS.format(what=action, subject=fit.settings.subject))


def smooth_sectors(fit: Fitted) -> xr.Dataset:
    """Replace each sector's model by a line through levels that are smoothed round the circle."""
    require_sectors(fit, Use.SMOOTH, "smooth")
    if fit.model.logarithmic:
        raise ValueError(
            "Smoothing does not apply to logarithmic models. Use 'gw' for a tail, or 'pearson3'."
        )
    settings = replace(fit.settings, dist=fit.model.line, smoothed_from=fit.settings.dist)
    settings = replace(settings, index_of_level=0)  # the line runs through levels that allow for it
    kind, parameters = Smoothed(settings, fit.kind), fit.parameters()
    roles = ["scale", "shape", "rate", "status"] + (
        [] if kind.model.over_threshold else ["location"]
    )
    found = fit.map(
        partial(_smooth_cells, kind, sector_check(fit)),
        parameters | _neighbours(fit) | {"status": fit.variable("status")},
        outputs_for(kind.variables(), roles, {SECTOR: fit.dataset.sizes[SECTOR]}),
        core=[SECTOR],
    )
    found |= only(parameters | fit.details(), "power", "n", "depth")
    found |= {v.role: fit.variable(v.name) for v in kind.summary() if v.name in fit.dataset}
    if settings.fixed_shape:
        found[GIVEN_SHAPE.role] = parameters["shape"]
    sample = {name: result_order(variable) for name, variable in fit.carried().items()}
    variables = described(kind.variables(), found, fit.source_attrs) | sample
    return labelled("fit", settings, variables, fit.dataset.coords)
