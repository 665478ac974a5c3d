"""Advice on shared storms, seasons and calm sectors."""

from functools import cache

import numpy as np
import xarray as xr
from advice.harness import Case, following
from scipy import stats

import xr_extremes as xe
from studies import weather

QUANTILES = stats.gumbel_r.ppf((np.arange(60) + 0.5) / 60, 20, 2)
YEARS = np.random.default_rng(0).permutation(QUANTILES)
LEVEL = stats.gumbel_r.isf(0.01, 20, 2)
COPIES = xr.DataArray(
    YEARS + np.random.default_rng(1).normal(0, 0.3, (6, 60)),
    {"year": 1950 + np.arange(60)},
    ("site", "year"),
).assign_coords(lon=("site", 5 + np.arange(6) / 9), lat=("site", [52.0] * 6))
# The annual maximum always falls in January.
MONTHS = xr.DataArray(
    np.column_stack([YEARS, np.random.default_rng(2).gumbel(3, 1, (60, 11))]).ravel(),
    {"time": xr.date_range("1950", periods=720, freq="MS")},
)
FAR = weather.true_level("weibull", 10_000)[0]


def level(data, **options):
    return data.extremes.return_level(100, dist="gumbel", **options)


@cache
def wind():
    ds = weather.scores(1, years=60).isel(record=0)
    return weather.in_margin(ds.score, "weibull"), ds.direction


def combined(**options):
    speed, direction = wind()
    fit = speed.extremes.fit("gumbel", direction=direction, **options)
    return fit.extremes.combine_sectors("estimate").extremes.return_level(10_000)


@cache
def freak():
    """Daily values; the east is calm, and its few strong days suggest a heavy tail."""
    time = xr.date_range("1950", "2009-12-31")
    direction = xr.DataArray(np.arange(time.size) % 4 * 90.0, {"time": time})
    values, first = np.zeros(time.size), np.flatnonzero(time.dayofyear == 100)
    for day in first, first + 1, first + 2, first + 3:
        east = stats.genextreme.ppf(stats.gumbel_r.cdf(YEARS, 20, 2), -0.45, 5, 1)
        values[day] = np.select(
            [direction[day] == 90, direction[day] == 270], [east, YEARS], YEARS / 2
        )
    return direction.copy(data=values), direction


def of_freak(sectors=4, **options):
    speed, direction = freak()
    fit = speed.extremes.fit("gev", direction=direction, sectors=sectors, **options)
    return fit.extremes.combine_sectors().extremes.return_level(100)


def hourly_factor(period):
    """A day has one direction, so no storm of an hour tops two sectors."""
    speed, direction = freak()
    sample = speed.extremes.block_maxima(direction=direction)
    return sample.extremes.sector_factor("1h", period=period)


CALM = "inference.doubts.calm_sectors.warn_of_calm_sectors"
CASES = [
    Case("inference.doubts.members._check", "regional=True",
         lambda: level(COPIES, pool="site"),
         [lambda: level(COPIES, regional=True), lambda: level(COPIES.isel(site=0))], LEVEL, 0.03),
    Case("inference.doubts.seasons._check", "xe.combine_fits(fits)",
         lambda: level(MONTHS, freq="MS"),
         [lambda: level(MONTHS, freq="YS"), lambda: level(MONTHS, freq="MS", months=[1]),
          lambda: xe.combine_fits(
              [MONTHS.extremes.fit("gumbel", months=m) for m in ([12, 1], range(2, 12))]
          ).extremes.return_level(100)],
         LEVEL, 0.01),
    Case(CALM, "power='weibull'", combined,
         [lambda: combined(power="weibull"), lambda: combined(power=2)], FAR, 0.08),
    Case(CALM, "one shape=", of_freak,
         [lambda: of_freak(shape=0.0), lambda: of_freak(2),
          lambda: freak()[0].extremes.return_level(100)], LEVEL, 0.05),
    Case("inference.sector_factor.sector_factor", "one return period",
         lambda: hourly_factor(0), lambda: hourly_factor(10_000), 1),
]  # fmt: skip

test_advice = following(CASES)
