"""Advice from fits whose sites borrow from each other."""

import xarray as xr
from advice.harness import Case, despite, following
from advice.records import (
    DAILY_GAUGES,
    GAUGES,
    LEVEL,
    bare,
    fit,
    in_plane,
    in_utm,
    level,
    of,
    peak_fit,
    placed,
)

import xr_extremes as xe

ONE_REGION = xr.zeros_like(GAUGES.station)
FIRST = bare(GAUGES.station == 0)
WILD = GAUGES.where(~FIRST | (GAUGES.time != GAUGES.time[5]), 900)
UNPLACED = GAUGES.assign_coords(lon=GAUGES.lon.where(~FIRST))
STUCK = GAUGES.where(~FIRST, 20)
ROUNDED = DAILY_GAUGES.round()


def shared(data=GAUGES, regional=True, **options):
    return level(data, regional=regional, **options)


def midway():
    """It is 6% low and still warns, where a threshold of 18 is 18% low."""
    return peak_fit(ROUNDED, "gpd", threshold=18.5, regional=100)


def flagged(kind, data, name):
    return despite(kind, lambda: fit(data, regional=100))[name]


CASES = [
    Case("inference.regional.fit.regional_method", "one of the two", lambda: shared(method="mle"),
         [lambda: shared(), lambda: level(GAUGES, method="mle")], LEVEL, 0.01),
    Case("inference.regional.fit._report", "wildly unlike", lambda: shared(WILD, 100),
         lambda: shared(WILD.where(WILD < 900), 100), LEVEL, 0.02),
    Case("inference.regional.fit._report", "is 0 there. Check", lambda: shared(WILD, 100),
         lambda: flagged(xe.SpatialWarning, WILD, "lends") == 0, FIRST),
    Case("inference.regional.fit._report", "Give them one", lambda: shared(UNPLACED),
         [lambda: shared(placed(UNPLACED, GAUGES))[1:], lambda: shared(UNPLACED.where(~FIRST))[1:]],
         LEVEL, 0.01),
    Case("inference.statuses.report", "no fit of their own", lambda: shared(STUCK, 100),
         lambda: flagged(xe.FitWarning, STUCK, "status") != 0, FIRST),
    Case("inference.regional.layout.require_enough", "needs at least", lambda: shared(GAUGES[:2]),
         [lambda: shared(GAUGES[:4]), lambda: level(GAUGES[:2])], LEVEL, 0.01),
    Case("inference.regional.layout.require_enough", "larger regions",
         lambda: shared(regional=GAUGES.station), lambda: shared(regional=ONE_REGION), LEVEL, 0.01),
    Case("inference.regional.layout.check_values", "both signs",
         lambda: shared(GAUGES - 23, ONE_REGION), lambda: shared(GAUGES - 23) + 23, LEVEL, 0.01),
    Case("inference.regional.layout.check_values", "are negative",
         lambda: shared(GAUGES - 50, ONE_REGION), lambda: shared(GAUGES - 50) + 50, LEVEL, 0.01),
    Case("inference.regional.layout.read_layout", "is a temperature",
         lambda: shared(GAUGES.assign_attrs(units="degC"), ONE_REGION),
         lambda: shared((GAUGES + 273).assign_attrs(units="K")) - 273, LEVEL, 0.01),
    Case("inference.regional.layout.read_layout", "positive bandwidth", lambda: shared(regional=0),
         [lambda: shared(regional=100), lambda: shared(regional=True)], LEVEL, 0.01),
    Case("inference.regional.layout._warn_of_short_reach", "wider", lambda: shared(regional=1),
         [lambda: shared(regional=100), lambda: shared(regional=True)], LEVEL, 0.01),
    Case("inference.regional.layout._places", "no positions", lambda: shared(bare(GAUGES)),
         [lambda: shared(placed(bare(GAUGES), GAUGES)),
          lambda: shared(in_plane(GAUGES, units="km")),
          lambda: shared(bare(GAUGES), ONE_REGION)], LEVEL, 0.01),
    Case("inference.regional.layout._places", "needs distances", lambda: shared(in_utm(GAUGES)),
         [lambda: shared(in_plane(GAUGES, units="km"), 100),
          lambda: shared(in_utm(GAUGES).rio.write_crs(32631), 100)], LEVEL, 0.01),
    Case("inference.rounding.warn_if_moved", "midway",
         lambda: peak_fit(ROUNDED, "gpd", threshold=18, regional=100),
         lambda: despite(xe.RoundingWarning, lambda: of(midway())), LEVEL, 0.07),
    Case("inference.rounding.warn_if_moved", "If this stays", midway,
         lambda: shared(ROUNDED, 100), LEVEL, 0.03),
]  # fmt: skip

test_advice = following(CASES)
