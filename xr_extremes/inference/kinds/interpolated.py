"""A fit at places without a gauge, which `inference.interpolation` makes."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from xr_extremes.declared import Declared, declare
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.kinds.with_covariance import WithCovariance
from xr_extremes.schema import Settings

# The reasons why a place is extrapolated, which add up.
FAR, OUTSIDE = 1, 2
EXTRAPOLATED = declare(
    "extrapolated",
    "whether the place lies beyond what the gauges cover",
    None,
    dtype=np.int8,
    more_attrs={
        "flag_values": np.array([0, FAR, OUTSIDE, FAR + OUTSIDE], np.int8),
        "flag_meanings": "no far_from_gauges outside_covariate_range far_and_outside",
        "nodata": np.int8(-1),  # what `.rio.clip` fills in
    },
)
GAUGE_DISTANCE = declare("gauge_distance", "distance to the nearest gauge", "km")
_NO_SAMPLE = (
    "{what} needs a sample, and an interpolated fit has none. Use the fit at the stations, whose "
    "`interpolation_scores` also check the interpolation."
)


class Interpolated(WithCovariance):
    """It has no sample. Its covariance holds the kriging variance and the stations' errors."""

    refusals: ClassVar[Mapping[Use, str]] = {
        Use.REFIT: _NO_SAMPLE,
        Use.COMPARE: _NO_SAMPLE,
        Use.LIKELIHOOD: _NO_SAMPLE,
        Use.EXCESSES: _NO_SAMPLE,
        Use.INTERPOLATE: "This fit is interpolated already. Interpolate the fit at the stations.",
    }
    intervals_need_sample = False

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by `interpolated`."""
        return bool(settings.interpolated)

    def label(self, at: float | None) -> str:
        """Say so."""
        return ", interpolated"

    def summary(self) -> list[Declared]:
        """How well the gauges cover each place."""
        return [GAUGE_DISTANCE, EXTRAPOLATED]
