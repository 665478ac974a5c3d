"""One distribution across durations. `inference.scaling` makes these fits.

Each duration is a lane with an ordinary location, scale, shape and covariance, so it keeps its
levels and intervals when it is selected. Beside these, each cell has what gives any other duration.
"""

from collections.abc import Mapping
from itertools import combinations
from typing import ClassVar

from xr_extremes.declared import Declared, Per, declare
from xr_extremes.inference.kinds.interpolated import Interpolated
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.kinds.regional import Regional
from xr_extremes.inference.kinds.with_covariance import WithCovariance
from xr_extremes.schema import Settings
from xr_extremes.units.accumulation import SUM

_JOINT = ("mut", "log_sigma0", "xi", "eta", "theta")
JOINT_ERRORS = [f"{name}_error" for name in _JOINT]
JOINT_CORRELATIONS = {
    (i, j): f"{_JOINT[i]}_{_JOINT[j]}_correlation" for i, j in combinations(range(len(_JOINT)), 2)
}
# xarray would read "hours" as timedeltas.
_HOURS = "h"
RANGE = (
    declare("shortest_duration", "shortest duration that was fitted", _HOURS, Per.CELL),
    declare("longest_duration", "longest duration that was fitted", _HOURS, Per.CELL),
)
_SEPARATE = "Use a fit without scaling=, which takes each duration by itself."


class Scaled(WithCovariance):
    """It keeps each duration's own sample, but its parameters rest on all durations."""

    refusals: ClassVar[Mapping[Use, str]] = {
        Use.REFIT: (
            "{what} takes each duration's parameters for those of its own sample, and these rest "
            f"on all durations. {_SEPARATE}"
        ),
        Use.LIKELIHOOD: (
            "The likelihood of a fit with scaling= counts a storm once for each duration, so it "
            f"cannot be compared. {_SEPARATE}"
        ),
        # `interpolate` has a route of its own for this kind, and does not ask.
        Use.INTERPOLATE: f"Interpolation is scored one duration at a time. {_SEPARATE}",
    }
    intervals_need_sample = False

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by `scaling`."""
        return bool(settings.scaling)

    def label(self, at: float | None) -> str:
        """Say so."""
        return f", {self.settings.scaling} scaling{super().label(at)}"

    @property
    def is_curved(self) -> bool:
        """Whether theta is estimated."""
        return self.settings.scaling == "curved"

    @property
    def of_depths(self) -> bool:
        """Whether its values are sums over the duration, as opposed to means."""
        return self.settings.statistic == SUM

    def joint(self) -> list[Declared]:
        """The variables that hold for all durations. The units of sigma0 follow from the data's."""
        size = len(_JOINT) if self.is_curved else len(_JOINT) - 1
        units = ["1", "1", "1", "1", _HOURS]
        errors = zip(JOINT_ERRORS[:size], _JOINT, units, strict=False)
        correlations = [role for (_, j), role in JOINT_CORRELATIONS.items() if j < size]
        return [
            declare("mut", "location over scale", per=Per.CELL),
            declare("sigma0", "scale of intensity where duration + theta is 1 h", None, Per.CELL),
            declare("eta", "power by which intensity falls with duration", per=Per.CELL),
            declare("theta", "offset of the duration", _HOURS, Per.CELL),
            *(declare(role, f"standard error of {of}", in_, Per.CELL) for role, of, in_ in errors),
            *(declare(role, role.replace("_", " "), per=Per.CELL) for role in correlations),
        ]

    def summary(self) -> list[Declared]:
        """What gives other durations, too."""
        return [*self.joint(), *RANGE, *super().summary()]


class ScaledRegional(Scaled, Regional):
    """Its cells have shared how intensity falls with duration, and their distribution."""

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by both."""
        return Scaled.describes(settings) and Regional.describes(settings)


class ScaledInterpolated(Scaled, Interpolated):
    """At places without a gauge."""

    refusals = Interpolated.refusals

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by both."""
        return Scaled.describes(settings) and Interpolated.describes(settings)
