"""Advice on dry years and low flows."""

import numpy as np
import xarray as xr
from advice.harness import Case, following, number_after
from advice.records import (
    ANNUAL,
    DAILY,
    DAILY_GAUGES,
    GUMBEL_LEVEL,
    SECTORS,
    fit,
    level,
    of,
    peak_fit,
    peak_level,
    shuffled,
    truth,
)
from scipy import stats

HEAPS, CONFLICT = "inference.zero_heaps.report_heaps", "inference.fit_options.check_zeros"
REFUSAL = "inference.kinds.kind.require"
HERE = xr.Dataset(coords={"lon": ("place", [5.0]), "lat": ("place", [52.2])})

# One year in four is dry.
WET = np.arange(60) % 4 > 0
DRY = ANNUAL.where(WET, 0)
NOISE = np.random.default_rng(0).uniform(0, 0.004, 60) * ~WET
ONE_BELOW = DRY.where(DRY.time > DRY.time[0], -0.004)
DRY_LEVEL = stats.gumbel_r.isf(1 / 50 / 0.75, *stats.gumbel_r.fit(ANNUAL.values[WET]))
DRY_DAYS = DAILY.where(DAILY.time.dt.year % 4 > 0, 0)
DRY_GAUGES = DAILY_GAUGES.where(DAILY.time.dt.year % 4 > 0, 0)
CROSSING = ANNUAL - 22

FLOW = stats.lognorm(0.8)
LOWS = ANNUAL.copy(data=shuffled(FLOW, 60, 0)).rename("flow").assign_attrs(units="m3 s-1")
DRY_LOWS = LOWS.copy(data=np.insert(shuffled(FLOW, 57, 0), [10, 20, 30], 0))
DRY_LOW = FLOW.ppf((1 / 10 - 0.05) / 0.95)


def low(data, dist="log-pearson3", period=10, **options):
    return of(data, period, dist=dist, minima=True, **options)


def sectors():
    return fit(DRY_DAYS, zeros=True, **SECTORS)


CASES = [
    Case("inference.dry_blocks.read_zeros", "plain number", lambda: level(DRY, zeros="yes"),
         [lambda: level(DRY, zeros=True), lambda: level(DRY, zeros=0.1)], DRY_LEVEL, 1e-3),
    Case(HEAPS, "Give zeros=", lambda: level(DRY), lambda: level(DRY, zeros=True), DRY_LEVEL, 1e-3),
    Case(HEAPS, "Give zeros=", lambda: level(DRY + NOISE),
         lambda text: level(DRY + NOISE, zeros=number_after("Give zeros=", text)),
         DRY_LEVEL, 1e-3),
    Case(HEAPS, "ordinary values", lambda: level(DRY), lambda: level(DRY, zeros=False),
         stats.gumbel_r.isf(1 / 50, *stats.gumbel_r.fit(DRY.values)), 1e-3),
    Case(HEAPS, "give its size", lambda: level(ONE_BELOW, zeros=True),
         lambda text: level(ONE_BELOW, zeros=number_after("such as zeros=", text)),
         DRY_LEVEL, 1e-3),
    Case(HEAPS, "If they are real", lambda: level(CROSSING, zeros=True),
         lambda: level(CROSSING) + 22, GUMBEL_LEVEL),
    Case(CONFLICT, "leave zeros= out", lambda: peak_fit(DRY_DAYS, zeros=True),
         lambda: of(peak_fit(DRY_DAYS)), peak_level(values=DRY_DAYS.values)),
    Case(CONFLICT, "For low flows", lambda: low(DRY_LOWS, "gpd", threshold=1, zeros=True),
         lambda: low(DRY_LOWS, zeros=True), DRY_LOW, 0.05),
    Case(CONFLICT, "does not go with", lambda: fit(DRY, zeros=True, trend="linear"),
         lambda: level(DRY[20:], zeros=True), truth(share=0.75), 0.05),
    Case(CONFLICT, "does not go with", lambda: fit(DRY_DAYS, zeros=True, trend="linear"),
         lambda: of(peak_fit(DRY_DAYS, "gpd", threshold=14, trend="linear"), at=2000),
         truth(share=0.75), 0.05),
    Case(CONFLICT, "does not go with",
         lambda: fit(DRY, "gev", zeros=True, shape=fit(dist="gev")),
         lambda: level(DRY, "gev", zeros=True, shape=0.0), DRY_LEVEL, 1e-3),
    Case("inference.negative_lows.report_negative", "dist='log-pearson3'",
         lambda: low(LOWS, "gumbel", 50), lambda: low(LOWS, period=50), FLOW.ppf(1 / 50), 0.05),
    Case("inference.negative_lows.report_negative", "add zeros=True",
         lambda: low(DRY_LOWS, "gumbel"), lambda: low(DRY_LOWS, zeros=True), DRY_LOW, 0.05),
    Case(REFUSAL, "Use the separate sectors", lambda: sectors().extremes.smooth_sectors(),
         lambda: of(sectors()), truth(share=0.75 / 4), 0.12),
    Case(REFUSAL, "level of all directions", lambda: sectors().extremes.combine_sectors(),
         lambda: level(DRY_DAYS, zeros=True), truth(share=0.75), 0.05),
    Case(REFUSAL, "Interpolate a fit of peaks",
         lambda: fit(DRY_GAUGES, zeros=True).extremes.interpolate(HERE),
         lambda: of(peak_fit(DRY_GAUGES, "gpd", threshold=14).extremes.interpolate(HERE)),
         truth(share=0.75), 0.05),
]  # fmt: skip

test_advice = following(CASES)
