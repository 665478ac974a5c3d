"""Advice on mixed climates and extended records."""

import numpy as np
import xarray as xr
from advice.harness import Case, following
from advice.records import (
    ANNUAL,
    DAILY,
    GAUGES,
    GUMBEL_LEVEL,
    LEVEL,
    SCALE,
    SECTORS,
    annual,
    covers,
    daily,
    fit,
    of,
    peak_fit,
    truth,
)

import xr_extremes as xe

IN = "inference.composite."
WINTER, SUMMER = [10, 11, 12, 1, 2, 3], [4, 5, 6, 7, 8, 9]
# Another kind of storm that is as strong doubles the rate.
OTHER, OTHER_DAYS = annual(1).rename("thunder"), daily(1).rename("thunder")
DOUBLED = GUMBEL_LEVEL + SCALE * np.log(2)
PLACES = GAUGES.isel(station=[0, 1])
OTHERS = GAUGES.isel(station=[2, 3]).rename("thunder").assign_coords(PLACES.station.coords)
MAST = DAILY[-1500:]
ODD = DAILY.time.dt.day % 2 == 1
NOISE = daily(2)[-1500:]


def mixed(*fits, **named):
    return of(xe.combine_fits(named or list(fits)))


def both(ci=None):
    return of(xe.combine_fits([fit(), fit(OTHER)]), ci=ci)


def seasons(*months, data=DAILY):
    return mixed(*(peak_fit(data, months=own) for own in months))


def published(**options):
    return xe.from_parameters("gumbel", mu=float(fit().mu), sigma=float(fit().sigma), **options)


def extended(measured=MAST, reference=DAILY, **options):
    options = {"threshold": 18, "separation": "1h"} | options
    return of(xe.extend_record(measured, reference, "exponential", **options))


def twice(source, says, mistake, cure=both):
    return Case(IN + source, says, mistake, cure, DOUBLED, rtol=0.01)


def corrected(source, says, mistake, cure=extended):
    return Case(IN + source, says, mistake, cure, LEVEL, rtol=0.02)


CASES = [
    Case("inference.kinds.kind.require", "use the fits",
         lambda: xe.combine_fits([xe.combine_fits([fit(), fit(OTHER)]), fit(annual(2))]),
         lambda: mixed(fit(), fit(OTHER), fit(annual(2))), truth(150), rtol=0.01),
    Case("inference.kinds.composite.intervals", "fit every part",
         lambda: of(xe.combine_fits([fit(), published(units="m s-1")]), ci=0.9),
         lambda: covers(both(0.9), DOUBLED), True),
    twice("combine._named", "two or more fits", lambda: xe.combine_fits(fit())),
    twice("combine._named", "cannot name a part",
          lambda: mixed(**{"a/b": fit(), "c": fit(OTHER)}), lambda: mixed(a_b=fit(), c=fit(OTHER))),
    twice("combine._named", "is no fit", lambda: mixed(ANNUAL, OTHER)),
    twice("combine._named", "without trend=", lambda: mixed(fit(trend="linear"), fit(OTHER))),
    twice("combine._named", "to all or to none", lambda: mixed(fit(minima=True), fit(OTHER))),
    twice("combine._refuse_same_names", "another name",
          lambda: mixed(a=fit(), a_top=fit(OTHER)), lambda: mixed(a=fit(), b=fit(OTHER))),
    twice("same_cells._refuse_unlike_sectors", "all without",
          lambda: mixed(peak_fit(**SECTORS), fit(OTHER))),
    twice("same_cells._in_order_of", "they share", lambda: mixed(fit(GAUGES), fit(OTHERS)),
          lambda: mixed(fit(GAUGES).sel(station=OTHERS.station), fit(OTHERS))),
    twice("same_cells._refuse_other_places", "the same places",
          lambda: mixed(fit(PLACES[0]), fit(OTHERS[1])),
          [lambda: mixed(fit(PLACES[0]), fit(OTHERS[0])),
           lambda: mixed(fit(PLACES[0]), fit(OTHERS[1]).drop_vars(["station", "lon", "lat"]))]),
    twice("same_cells.on_same_cells", "the same name",
          lambda: mixed(fit(PLACES), fit(OTHERS.rename(station="site"))),
          lambda: mixed(fit(PLACES), fit(OTHERS.rename(station="site")).rename(site="station"))),
    twice("same_cells.conversion_to", "states no units", lambda: mixed(fit(), published()),
          lambda: mixed(fit(), published(units="m s-1"))),
    twice("same_cells.conversion_to", "correct the label",
          lambda: mixed(fit(), fit(OTHER.assign_attrs(units="m")))),
    Case(IN + "overlap.check_seasons", "No part covers", lambda: seasons(WINTER, SUMMER[:3]),
         lambda: seasons(WINTER, SUMMER[:3], SUMMER[3:]), LEVEL, rtol=0.03),
    Case(IN + "overlap.check_seasons", "both have the months", lambda: seasons(None, SUMMER),
         lambda: seasons(WINTER, SUMMER), LEVEL, rtol=0.03),
    Case(IN + "overlap.check_seasons", "both have the months",
         lambda: mixed(peak_fit(), peak_fit(OTHER_DAYS.rename("wind"), months=SUMMER)),
         lambda: mixed(peak_fit(), peak_fit(OTHER_DAYS, months=SUMMER)), truth(75), rtol=0.03),
    Case(IN + "overlap.check_seasons", "different years",
         lambda: mixed(fit(ANNUAL[:30]), fit(ANNUAL[30:])),
         lambda: of(fit(xr.concat([ANNUAL[:30], ANNUAL[30:]], "time"))), GUMBEL_LEVEL),
    Case(IN + "overlap.check_short_seasons", "longer seasons",
         lambda: mixed(*(fit(DAILY, "exponential", months=own) for own in ([1], range(2, 13)))),
         [lambda: mixed(*(fit(DAILY, "exponential", months=own) for own in (WINTER, SUMMER))),
          lambda: mixed(fit(DAILY, "gpd", months=[1]), peak_fit(months=range(2, 13)))],
         LEVEL, rtol=0.05),
    Case(IN + "overlap._compare", "to zero", lambda: mixed(peak_fit(), fit(DAILY)),
         [lambda: seasons(WINTER, SUMMER),
          lambda: mixed(peak_fit(DAILY.where(ODD, 0)), peak_fit(DAILY.where(~ODD, 0)))],
         LEVEL, rtol=0.03),
    Case("accessors.extending.extend_record", "Leave trend= out", lambda: extended(trend="linear"),
         extended, LEVEL, rtol=0.02),
    corrected("extend.extend_record", "two records", lambda: extended(reference=peak_fit())),
    corrected("extend._positions", "Select the reference",
              lambda: extended(reference=DAILY.expand_dims(lon=[4.0, 5.0])),
              lambda: extended(reference=DAILY.expand_dims(lon=[4.0, 5.0]).sel(lon=4))),
    corrected("concurrent._seconds", "not their maxima", lambda: extended(ANNUAL)),
    corrected("concurrent._bins", "no time in common", lambda: extended(reference=DAILY[:-2000])),
    corrected("concurrent._bins", "short record first", lambda: extended(DAILY, MAST)),
    corrected("concurrent._report", "too few distinct storms", lambda: extended(MAST[:40])),
    corrected("concurrent._report", "less than a year", lambda: extended(MAST[:200])),
    corrected("concurrent._report", "barely relate", lambda: extended(NOISE)),
]  # fmt: skip

test_advice = following(CASES)
