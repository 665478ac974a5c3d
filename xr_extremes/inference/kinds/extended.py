"""A fit of a long reference, corrected to a short record. `inference.composite.extend` makes it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr
from scipy.special import exprel, stdtrit

from xr_extremes.declared import Declared, Units, declare
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.composite.bounds import Question, from_parts, signed_sides
from xr_extremes.inference.composite.part import Part
from xr_extremes.inference.intervals.request import Bounds, Request
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.inference.kinds.composite import Composite
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.models.model import Model
from xr_extremes.schema import Settings

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

METHOD = "matched storms"
LINE = (
    declare("storms_measured", "mean of the largest measured storms in the overlap", Units.DATA),
    declare("storms_reference", "mean of the reference's largest storms there", Units.DATA),
    declare("slope", "spread of the measured storms over that of the reference's"),
)
ERRORS = (
    declare("shift_error", "standard error of the line at the mean storm", Units.DATA),
    declare("slope_error", "standard error of the logarithm of the slope"),
    declare("shift_slope_correlation", "correlation of the errors of the line"),
    declare("storms", "number of storms that were matched"),
)
OVERLAP = (
    declare("overlap", "time for which both records have data", "year"),
    declare("correlation", "correlation of the records' changes from storm to storm"),
    declare("lag", "time by which the measured record is stamped later", "h"),
)
_NO_PART = (
    "This fit of {subject} comes from `extend_record`, and cannot be part of a mix; the fit of its "
    "reference would lack the correction. Call `extend_record` once, on all seasons and kinds of "
    "storm together."
)


@dataclass(frozen=True)
class CorrectedCurve:
    """The reference's curve through the line. Its levels are signed."""

    model: Model
    reference: Part
    batch: Batch

    @property
    def is_fitted(self) -> np.ndarray:
        """Where there is a fit and a line."""
        return np.asarray(self.reference.is_fitted(self.batch) & np.isfinite(self.batch["slope"]))

    def parameters(self) -> np.ndarray:
        """It has none."""
        raise NotImplementedError

    def line(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The signed mean storm of each record, and the slope, as columns."""
        measured, reference, slope = (self.batch[one.role][:, None] for one in LINE)
        return self.batch.settings.sign * measured, self.batch.settings.sign * reference, slope

    def level(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The levels that are passed this often a year."""
        measured, reference, slope = self.line()
        own = self.reference.level(self.batch, exceedance_rate)
        return np.asarray(measured + slope * (own - reference))

    def exceedance_rate(self, level: np.ndarray) -> np.ndarray:
        """How often a year these levels are passed."""
        measured, reference, slope = self.line()
        own = reference + (level - measured) / slope
        return np.stack([self.reference.exceedance_rate(self.batch, one) for one in own.T], -1)


def _inputs(fit: Fitted) -> dict[str, xr.Variable]:
    return fit.parameters() | {one.role: fit.variable(one.name) for one in ERRORS}


def _questions(request: Request) -> list[Question]:
    assert isinstance(request.kind, Extended)
    assert isinstance(request.target, Levels)
    return [Question("of", request.kind.parts[0], request.ci, request.target.rates)]


def _bounds(request: Request, batch: Batch) -> Bounds:
    """The reference's own interval and that of the line, with their sides added in squares."""
    assert isinstance(request.kind, Extended)
    curve = request.kind.curve(batch)
    level = request.target.of(curve)[..., None]
    measured, reference, slope = (one[..., None] for one in curve.line())
    of_fit = measured + slope * (signed_sides(curve.reference, batch["of"]) - reference) - level
    shift, spread, correlation, storms = (batch[one.role][:, None, None] for one in ERRORS)
    tilt = (level - measured) * spread
    error = np.sqrt(np.maximum(shift**2 + 2 * correlation * shift * tilt + tilt**2, 0))
    # The errors rest on few storms, and that of the slope is a factor.
    quantile = stdtrit(storms - 1, request.tails)
    of_line = quantile * error * exprel(quantile * spread * np.sign(tilt))
    return Bounds(level + np.sign(quantile) * np.hypot(of_fit, of_line))


class Extended(Composite):
    """Its one part is the fit of the reference."""

    refusals: ClassVar[Mapping[Use, str]] = {**Composite.refusals, Use.MIX: _NO_PART}
    interval = from_parts(_bounds, _inputs, _questions)

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by its `method`."""
        return settings.method == METHOD

    def label(self, at: float | None) -> str:
        """The model of the reference."""
        return f", {self.parts[0].kind.settings.dist} of the reference, corrected"

    def parameters(self) -> list[Declared]:
        """The line, too."""
        return [*super().parameters(), *LINE]

    def details(self) -> list[Declared]:
        """The errors of the line, and what they rest on."""
        return [*super().details(), *ERRORS, *OVERLAP]

    def curve(self, batch: Batch) -> CorrectedCurve:
        """In the terms of the measured record."""
        return CorrectedCurve(self.model, self.parts[0], batch)
