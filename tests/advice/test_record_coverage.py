"""Advice on how much time the values of a record stand for."""

import numpy as np
import pandas as pd
import xarray as xr
from advice.by_hand import (
    MAXIMA,
    STORMS,
    dated_maxima,
    during,
    gumbel_of,
    maxima,
    maxima_of,
    pot,
    pot_of,
)
from advice.harness import Case, following
from advice.records import ANNUAL, DAILY, GUMBEL_LEVEL, level, peak_level

import xr_extremes as xe

YEAR, DAY = DAILY.time.dt.year, xr.DataArray(np.arange(DAILY.size), DAILY.coords)
IN_WINTER = DAILY.time.dt.month <= 3
WINTER = DAILY[IN_WINTER]
EVERY_FIFTH = ANNUAL.assign_coords(time=pd.date_range("1721", periods=60, freq="5YS"))
# Some years have none of these, and others several.
BIG_STORMS = DAILY[DAILY > 22]
# Never two in a year, and none in most years.
RARE = dated_maxima(DAILY)[::2].drop_isel(time=[3, 4, 9])
RARE_OVER = float(RARE.min()) - 1
COARSE_AT_FIRST = DAILY[(YEAR > 2000) | (DAY % 2 == 0)]
LATE = during(DAILY, 2001, 2020)
WEEKLY = DAILY.where(DAY % 7 == 0)
HISTORIC = DAILY.where((YEAR > 2000) | DAILY.time.isin(dated_maxima(DAILY).time))
WATER_YEARS = dated_maxima(during(DAILY, "1981-10", "2020-09"), "YS-OCT")
ON_DAYS = WATER_YEARS.reindex_like(during(DAILY, "1981-10", "2020-09"))
WITH_GAP = ANNUAL.drop_isel(time=[5, 6, 7])
HOURS = pd.date_range("2000", periods=24 * 360, freq="h")
TIDE = xr.DataArray(np.sin(2 * np.pi * np.arange(HOURS.size) / 12), {"time": HOURS}, name="sea")


def pair(first, second):
    return xr.concat([first, second], "site", join="outer")


def tides(data):
    return xe.water.high_tides(data).values


def months_in(text):
    return [int(month) for month in text.split("months=[")[1].split("]")[0].split(",")]


DOUBT = "record.observed.warn_of"
# fmt: off
CASES = [
    Case(DOUBT, "step='1YS' confirms that",
         lambda: level(RARE), lambda: level(RARE, step="1YS"), lambda: gumbel_of(RARE), rtol=1e-5),
    Case(DOUBT, "If it lists the storms over some threshold",
         lambda: level(RARE), lambda: pot(RARE, threshold=RARE_OVER, years=40),
         pot_of(RARE, 40, RARE_OVER)),
    Case(DOUBT, "each is read as the maximum of",
         lambda: level(EVERY_FIFTH), lambda: level(EVERY_FIFTH, step="5YS"),
         lambda: gumbel_of(ANNUAL, per_year=1 / 5), rtol=1e-5),
    Case(DOUBT, "If each is the maximum of one year",
         lambda: level(EVERY_FIFTH), lambda: level(EVERY_FIFTH, step="1YS"),
         GUMBEL_LEVEL, rtol=1e-5),
    Case(DOUBT, "select the years with the short step",
         lambda: pot(COARSE_AT_FIRST), lambda: pot(during(COARSE_AT_FIRST, 2001, 2020)),
         pot_of(LATE, 20)),
    Case(DOUBT, "select the years with the short step",
         lambda: maxima(COARSE_AT_FIRST.reindex_like(DAILY)),
         lambda: maxima(during(COARSE_AT_FIRST.reindex_like(DAILY), 2001, 2020)), MAXIMA[20:]),
    Case(DOUBT, "State the length of the record with years=",
         lambda: pot(STORMS), lambda: pot(STORMS, years=40), peak_level),
    Case(DOUBT, "years= confirms that",
         lambda: level(STORMS), lambda: level(STORMS, years=40), gumbel_of(MAXIMA), rtol=1e-5),
    Case(DOUBT, "the number of years that have an event",
         lambda: level(BIG_STORMS), lambda: level(BIG_STORMS, years=maxima_of(BIG_STORMS).size),
         lambda: gumbel_of(maxima_of(BIG_STORMS)), rtol=1e-5),
    Case(DOUBT, "If they were calm",
         lambda: level(BIG_STORMS), lambda: pot(BIG_STORMS, threshold=22, years=40),
         peak_level(22)),
    Case("record.observed.warn_of_times", "If you have the record",
         lambda: tides(TIDE[np.random.default_rng(0).random(TIDE.size) < 0.1]),
         lambda: tides(TIDE), np.ones(720)),
    Case("record.observed._warn_if_too_few", "Leave it out",
         lambda: pot(years=20), pot, peak_level),
    Case("record.observed._warn_if_too_few", "select the years it means",
         lambda: pot(STORMS, years=20), lambda: pot(during(STORMS, 2001, 2020), years=20),
         pot_of(LATE, 20)),
    Case("record.observed.warn_of_sparse_years", "observed throughout",
         lambda: pot(HISTORIC), lambda: pot(during(HISTORIC, 2001, 2020)), pot_of(LATE, 20)),
    Case("record.observed.by_years", "Fit dist='gev' or 'gumbel'",
         lambda: pot(EVERY_FIFTH, step="5YS"), lambda: level(EVERY_FIFTH, step="5YS"),
         lambda: gumbel_of(ANNUAL, per_year=1 / 5), rtol=1e-5),
    Case("record.observed.by_years", "give step='1YS'",
         lambda: pot(EVERY_FIFTH, threshold=22), lambda: pot(EVERY_FIFTH, threshold=22, step="1YS"),
         pot_of(ANNUAL, 60, 22)),
    Case("record.observed_blocks._as_stated", "Fit the peaks instead",
         lambda: level(pair(DAILY, BIG_STORMS), years=40),
         lambda: pot(pair(DAILY, BIG_STORMS), threshold=22, years=40), peak_level(22)),
    Case("record.observed_blocks._as_stated", "If they went unobserved",
         lambda: level(pair(DAILY, LATE), years=40),
         [lambda: level(pair(DAILY, LATE)),
          lambda: level(pair(DAILY, LATE), years=xr.DataArray([40, 20], dims="site"))],
         lambda: [gumbel_of(MAXIMA), gumbel_of(MAXIMA[20:])], rtol=1e-5),
    Case("record.observed_blocks._warn_of_joined_maxima", "freq='YS-OCT'",
         lambda: maxima(ON_DAYS, min_coverage=0),
         lambda: maxima(ON_DAYS, min_coverage=0, freq="YS-OCT"), WATER_YEARS.values),
    Case("record.observed_blocks.refuse_if_too_sparse", "If they went unobserved",
         lambda: level(WITH_GAP, years=60), lambda: level(WITH_GAP),
         lambda: gumbel_of(WITH_GAP), rtol=1e-5),
    Case("record.observed_blocks.refuse_if_too_sparse", "If they were calm",
         lambda: level(BIG_STORMS, years=40), lambda: pot(BIG_STORMS, threshold=22, years=40),
         peak_level(22)),
    Case("record.observed_blocks.refuse_if_too_sparse", "If it holds one season",
         lambda: maxima(WINTER), lambda: maxima(WINTER, months=[1, 2, 3]), maxima_of(WINTER)),
    Case("record.observed_blocks.refuse_if_too_sparse", "If low values were left out",
         lambda: maxima(DAILY[DAILY > 11]), lambda: maxima(DAILY[DAILY > 11], years=40), MAXIMA),
    Case("record.observed_blocks.refuse_if_too_sparse", "use a longer record",
         lambda: maxima(DAILY[:100]), maxima, MAXIMA),
    Case("record.observed_blocks.covered_blocks", "such as 0.8",
         lambda: maxima(min_coverage=80), lambda: maxima(min_coverage=0.8), MAXIMA),
    Case("record.read._stated_years", "years=40",
         lambda: pot(STORMS, years=0), lambda: pot(STORMS, years=40), peak_level),
    Case("record.seasons.refuse_one_season", "count a season as a year",
         lambda: pot(WINTER), lambda text: pot(WINTER, months=months_in(text)), pot_of(WINTER, 40)),
    Case("record.seasons.refuse_one_season", "count a season as a year",
         lambda: level(WINTER, freq="MS"),
         lambda text: level(WINTER, freq="MS", months=months_in(text)),
         lambda: gumbel_of(maxima_of(WINTER, "MS"), per_year=3), rtol=1e-5),
    Case("record.seasons.warn_of_partial_years", "calm season",
         lambda: pot(DAILY.where(IN_WINTER)), lambda: pot(DAILY.where(IN_WINTER), months=[1, 2, 3]),
         pot_of(WINTER, 40)),
    Case("record.seasons.warn_of_partial_years", ".dropna",
         lambda: pot(WEEKLY), lambda: pot(WEEKLY.dropna("time")), pot_of(WEEKLY, 40), rtol=1e-3),
    Case("record.seasons.warn_of_partial_years", "by itself",
         lambda: pot(pair(DAILY, WEEKLY)), lambda: pot(pair(DAILY, WEEKLY)[1].dropna("time")),
         pot_of(WEEKLY, 40), rtol=1e-3),
    Case("record.seasons.warn_of_partial_years", "left out for being low",
         lambda: pot(DAILY.where(DAILY > 14)), lambda: pot(DAILY.where(DAILY > 14), years=40),
         peak_level),
    Case("record.seasons.warn_of_missing_season", "months=",
         lambda: level(DAILY.where(IN_WINTER), freq="MS"),
         lambda: level(DAILY.where(IN_WINTER), freq="MS", months=[1, 2, 3]),
         lambda: gumbel_of(maxima_of(WINTER, "MS"), per_year=3), rtol=1e-5),
]
# fmt: on

test_advice = following(CASES)
