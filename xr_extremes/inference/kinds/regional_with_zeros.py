"""A regional fit of the wet blocks, in which each lane keeps its own share of dry ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import xarray as xr

from xr_extremes.inference.intervals.covariance import COVARIANCE
from xr_extremes.inference.intervals.request import Interval
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.kinds.regional import Regional
from xr_extremes.inference.kinds.with_zeros import WithZeros
from xr_extremes.schema import Settings

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted


class RegionalWithZeros(WithZeros, Regional):
    """Its curve is that of a fit with zeros, and its errors are those of a regional one."""

    refusals: ClassVar[Mapping[Use, str]] = {**Regional.refusals, **WithZeros.refusals}

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by both."""
        return Regional.describes(settings) and WithZeros.describes(settings)

    def label(self, at: float | None) -> str:
        """Say so."""
        return ", regional, with zeros"

    def intervals(self, target: Target) -> list[Interval]:
        """The saved covariance is that of the wet blocks."""
        return [self.adapted(COVARIANCE, target)]

    def interval_inputs(self, fit: Fitted) -> dict[str, xr.Variable]:
        """The error of the dry share follows from the sample."""
        return fit.sample() | super().interval_inputs(fit)
