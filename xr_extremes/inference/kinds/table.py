"""The one table of the kinds of fit."""

from xr_extremes.inference.kinds.borrowed import Borrowed
from xr_extremes.inference.kinds.combined import Combined
from xr_extremes.inference.kinds.extended import Extended
from xr_extremes.inference.kinds.interpolated import Interpolated
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.kinds.mixed import Mixed
from xr_extremes.inference.kinds.regional import Regional
from xr_extremes.inference.kinds.regional_trend import RegionalTrend
from xr_extremes.inference.kinds.regional_with_zeros import RegionalWithZeros
from xr_extremes.inference.kinds.scaled import Scaled, ScaledInterpolated, ScaledRegional
from xr_extremes.inference.kinds.smoothed import Smoothed
from xr_extremes.inference.kinds.stationary import Stationary
from xr_extremes.inference.kinds.trend import Trend
from xr_extremes.inference.kinds.with_zeros import WithZeros
from xr_extremes.schema import Settings

# A fit is of the first kind that describes it, so a kind comes before those that it is built on.
KINDS: tuple[type[Kind], ...] = (
    Mixed,
    Extended,
    Combined,
    Smoothed,
    ScaledInterpolated,
    ScaledRegional,
    Scaled,
    Interpolated,
    RegionalTrend,
    Trend,
    RegionalWithZeros,
    Regional,
    Borrowed,
    WithZeros,
    Stationary,
)


def kind_for(settings: Settings) -> Kind:
    """The kind of the fit that has these settings."""
    return next(kind for kind in KINDS if kind.describes(settings)).read(settings, kind_for)
