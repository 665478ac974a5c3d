"""A fit whose shape is that of another fit, and whose intervals allow for that shape's error."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.declared import Declared, declare
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.estimation import estimate, own_extra
from xr_extremes.inference.intervals.likelihood import DELTA, LOG_DELTA
from xr_extremes.inference.intervals.parameters import standard_errors
from xr_extremes.inference.intervals.request import Interval
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.kinds.stationary import Stationary
from xr_extremes.inference.variables import OUTCOME
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

SHAPE_ERROR = declare("shape_error", "standard error of the borrowed shape")
# Half the step of the central difference that gives the slope of a target to the shape.
_STEP = 1e-3
_SAME_POWER = 1e-9


class Borrowed(Stationary):
    """De Valk and van den Brink (2023) borrow the shape of a long model run for a short record."""

    shares_errors = True

    refusals: ClassVar[Mapping[Use, str]] = {
        Use.SMOOTH: "Smoothing does not apply to a borrowed shape. Give shape= a number.",
    }

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by `borrowed`."""
        return bool(settings.borrowed)

    def details(self) -> list[Declared]:
        """The error of the shape, too."""
        return [SHAPE_ERROR, *OUTCOME]

    def intervals(self, target: Target) -> list[Interval]:
        """Only the delta method can take in an error from outside."""
        if not self.has_covariance:
            raise ValueError(
                f"This fit by method={self.settings.method!r} has no intervals. An interval with a "
                f"borrowed shape needs method='mle' or 'hill'. For a dist= that has neither, give "
                f"shape= a number; the interval then leaves out the shape's error."
            )
        if self.model.over_threshold and LOG_DELTA.suits(target):
            return [LOG_DELTA, DELTA]
        return [DELTA]

    def across_sectors(self) -> list[Interval]:
        """None, as resampling would leave the shape's error out."""
        raise ValueError("No interval carries a borrowed shape's error across combined sectors.")

    def given_shape_error(self, batch: Batch) -> np.ndarray:
        """That of the lender."""
        return batch[SHAPE_ERROR.role]

    def outside_variance(self, batch: Batch, target: Target) -> np.ndarray:
        """(The error of the shape times the target's slope to it)^2, the rest being refitted."""
        curve, ordered = self.lane_curve(batch), np.sort(batch.fitted_values(self.model))
        extra = own_extra(self.model, batch, curve.shape)

        def standardised_target(change: float) -> np.ndarray:
            found = estimate(self.settings, ordered, curve.shape + change, extra)
            location, scale = found.location / curve.scale, found.scale / curve.scale
            return target.of(replace(curve, location=location, scale=scale, shape=found.shape))

        slope = (standardised_target(_STEP) - standardised_target(-_STEP)) / (2 * _STEP)
        return np.asarray((slope * self.given_shape_error(batch)[:, None]) ** 2)


def lend_shape(
    lender: Fitted, settings: Settings, power: xr.Variable | None
) -> tuple[xr.DataArray, xr.DataArray | float]:
    """The shape of `lender` and its standard error, for a fit with these settings and power."""
    model, theirs, data = model_of(settings), lender.model, lender.dataset
    same_shape = all(
        getattr(theirs, part) == getattr(model, part) for part in ("shape", "growth", "logarithmic")
    )
    if not (same_shape and theirs.has_shape):
        raise ValueError(f"shape= must be a fit with the shape of {model.name!r}.")
    alike = (lender.settings.minima, lender.settings.power) == (settings.minima, settings.power)
    if alike and power is not None and power.ndim == 0 and not is_lazy(data["power"]):
        alike = not (abs(data["power"].variable - power) > _SAME_POWER).any()
    if not alike:
        raise ValueError(
            "shape= is a fit with another minima= or power=, so its shape means something else. "
            "Make both fits with the same options."
        )
    if lender.has_sample and model.shape in (errors := standard_errors(lender, 0)):
        return data[model.shape], errors[model.shape]
    # A shape that the lender held fixed has no error but the one that came with it.
    return data[model.shape], data.get(SHAPE_ERROR.name, 0.0)
