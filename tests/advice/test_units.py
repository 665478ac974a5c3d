"""Advice on arguments that come with units."""

import pint
import xarray as xr
from advice.harness import Case, following
from advice.records import (
    DAILY,
    GAUGES,
    LEVEL,
    LOCATION,
    RISING,
    SCALE,
    YEAR,
    fit,
    level,
    of,
    peak_fit,
    peak_level,
)

import xr_extremes as xe

LABELLED, CAUSE = "units.labelled._conversion", "units.conversion.conversion"
BARE = DAILY.drop_attrs()
WARMING = (0.02 * (YEAR - 1990)).assign_attrs(units="K")


def given(value, units):
    return xr.DataArray(value, attrs={"units": units})


def over(threshold, units="m s-1"):
    return of(peak_fit(BARE.assign_attrs(units=units) if units else BARE, threshold=threshold))


def period_of(**stated):
    fitted = xe.from_parameters("gumbel", mu=LOCATION, sigma=SCALE, **stated)
    return fitted.extremes.return_period(given(3.6 * LEVEL, "km/h"))


def published(mu, **options):
    return of(xe.from_parameters("gumbel", mu=mu, sigma=given(SCALE, "m s-1"), **options))


def spacing(resolution):
    return fit(GAUGES).extremes.interpolate(resolution=resolution).x.diff("x")


def rising(at, **options):
    return level(RISING, trend="linear", at=at, **options)


CASES = [
    Case(LABELLED, "both were taken", lambda: over(given(18, "m s-1"), None),
         [lambda: over(given(18, "m s-1")), lambda: over(18, None)], peak_level()),
    Case(LABELLED, "both were taken", period_of,
         lambda: period_of(units="m s-1"), 50, 0.02),
    Case(LABELLED, "cannot be converted", lambda: over(pint.Quantity(64.8, "km/h"), None),
         [lambda: over(pint.Quantity(64.8, "km/h")), lambda: over(18, None)], peak_level()),
    Case(LABELLED, "Work out", lambda: over(given(8, "Bft")), lambda: over(18), peak_level()),
    Case(LABELLED, "only its label", lambda: over(given(18, "m")),
         lambda: over(given(18, "m").assign_attrs(units="m s-1")), peak_level()),
    Case(CAUSE, "not certain", lambda: over(given(8, "Bft")), lambda: over(18), peak_level()),
    Case(CAUSE, "same datum", lambda: over(given(20.33, "m TAW"), "m NAP"),
         lambda: over(18, "m NAP"), peak_level()),
    Case(CAUSE, "a density", lambda: over(given(18, "kg m-2"), "mm"),
         lambda: over(18, "mm"), peak_level()),
    Case(CAUSE, "different things", lambda: over(given(18, "m")), lambda: over(18), peak_level()),
    Case("units.labelled.number_in", "Select one value",
         lambda: spacing(given([5, 10], "km")),
         lambda: spacing(given([5, 10], "km")[0]), 5000),
    Case("inference.trends.asking._needed_units", "calendar year",
         lambda: rising(given(30, "days")),
         lambda: rising(2020), LEVEL + 3, 0.03),
    Case("inference.trends.asking._needed_units", "anomalies",
         lambda: rising(given(0.6, "degC"), covariate=WARMING),
         lambda: rising(given(0.6, "K"), covariate=WARMING), LEVEL + 3, 0.03),
    Case("inference.published._source", "converted it yourself",
         lambda: published(given(3.6 * LOCATION, "m s-1"), units="km/h"),
         lambda: published(given(3.6 * LOCATION, "km/h"), units="km/h"), 3.6 * LEVEL, 1e-3),
    Case("inference.published._source", "leave units= out",
         lambda: published(given(LOCATION, "m s-1"), units="km/h"),
         lambda: published(given(LOCATION, "m s-1")), LEVEL, 1e-3),
]  # fmt: skip

test_advice = following(CASES)
