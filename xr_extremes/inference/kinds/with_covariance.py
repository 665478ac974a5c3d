"""What the kinds of fit that rest on other sites have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from xr_extremes.declared import Declared, declare
from xr_extremes.inference.intervals.covariance import CORRELATIONS, COVARIANCE, ERRORS
from xr_extremes.inference.intervals.request import Interval
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.variables import OUTCOME, parameters_of

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted


class WithCovariance(Kind):
    """Each lane saves the covariance of its parameters, so it keeps its interval when selected."""

    shares_errors = True

    def covariance(self) -> list[Declared]:
        """The variables of `intervals.covariance.as_saved`."""
        location, scale, shape = ERRORS
        of_scale = next(v for v in parameters_of(self.model, self.settings) if v.role == "scale")
        return [
            declare(location, "standard error of the location", of_scale.units),
            declare(scale, "standard error of the logarithm of the scale"),
            declare(shape, "standard error of the shape"),
            *(declare(role, role.replace("_", " ")) for role in CORRELATIONS.values()),
        ]

    def details(self) -> list[Declared]:
        """The covariance, too."""
        return [*OUTCOME, *self.covariance()]

    def intervals(self, target: Target) -> list[Interval]:
        """No other knows of the other sites."""
        return [COVARIANCE]

    def across_sectors(self) -> list[Interval]:
        """None, as the covariance between sectors is not saved."""
        raise ValueError(
            "Smoothed or combined sectors have no interval if they rest on other sites. Take the "
            "intervals of the separate sectors, or of a fit without direction=."
        )

    def interval_inputs(self, fit: Fitted) -> dict[str, xr.Variable]:
        """The sample plays no part."""
        return fit.parameters() | {one.role: fit.variable(one.name) for one in self.covariance()}
