"""Advice on what a kind of fit cannot do: sectors, trends, borrowed shapes and regional fits."""

import numpy as np
import xarray as xr
from advice.harness import Case, following
from advice.records import (
    DAILY,
    DAILY_GAUGES,
    DIRECTION,
    GAUGES,
    LEVEL,
    LOCATION,
    RISING,
    SCALE,
    SECTORS,
    covers,
    fit,
    level,
    of,
    peak_fit,
    sector_fit,
    truth,
)

REFUSAL = "inference.kinds.kind.require"
QUARTER = truth(share=1 / 4)
EXCESS = DAILY.values[DAILY.values > 18] - 18
PEAKS_AIC = 2 + 2 * EXCESS.size * (1 + np.log(EXCESS.mean()))
HERE = xr.Dataset(coords={"lon": ("place", [5.0]), "lat": ("place", [52.2])})
# A Gumbel sample of exact quantiles lies half a step from its law, and its fit hardly more.
KS_OF_QUANTILES = {"right": 0.5 / 60, "atol": 0.006}
FEW = {"ci": 0.95, "replicates": 100}


def smooth(fitted):
    return fitted.extremes.smooth_sectors()


def combine(fitted, *factor):
    return fitted.extremes.combine_sectors(*factor)


def interpolate(fitted):
    return fitted.extremes.interpolate(HERE)


def lender(**options):
    return peak_fit(dist="gpd", **options)


def borrowing(shape=None, **options):
    return peak_fit(dist="gpd", shape=lender() if shape is None else shape, **options)


def gauge_sectors(**options):
    direction = DIRECTION.broadcast_like(DAILY_GAUGES)
    return peak_fit(DAILY_GAUGES, direction=direction, sectors=4, **options)


def regional():
    return fit(GAUGES, regional=100)


def all_sectors_aic():
    by_sector = [DAILY.values[i::4] for i in range(4)]
    excesses = [values[values > 18] - 18 for values in by_sector]
    return [2 + 2 * one.size * (1 + np.log(one.mean())) for one in excesses]


CASES = [
    Case("inference.kinds.borrowed.intervals", "method='mle'",
         lambda: of(borrowing(method="pwm"), ci=0.95),
         lambda: covers(of(borrowing(method="mle"), ci=0.95), LEVEL), True),
    Case("inference.kinds.borrowed.intervals", "give shape= a number",
         lambda: level(dist="glo", shape=fit(dist="glo"), ci=0.95),
         lambda: covers(level(dist="glo", shape=float(fit(dist="glo").xi), ci=0.95), LEVEL), True),
    Case("inference.kinds.borrowed.lend_shape", "with the shape of", lambda: borrowing(peak_fit()),
         lambda: of(borrowing(lender())), LEVEL, 0.02),
    Case("inference.kinds.borrowed.lend_shape", "same options", lambda: borrowing(power=2),
         lambda: of(borrowing(lender(power=2), power=2)), LEVEL, 0.02),
    Case("inference.kinds.combined.check_dims", "before you combine",
         lambda: of(combine(sector_fit()).isel(sector=[0, 1])),
         lambda: of(combine(sector_fit().isel(sector=[0, 1]))), truth(share=1 / 2), 0.02),
    Case("inference.kinds.combined._read_factor", "1 or more", lambda: combine(sector_fit(), 0.5),
         lambda: of(combine(sector_fit(), 1)), LEVEL, 0.01),
    Case("inference.kinds.smoothed._neighbours", "after the intervals",
         lambda: of(smooth(sector_fit()).isel(sector=[0, 1]), **FEW),
         lambda: covers(of(smooth(sector_fit()), **FEW).isel(sector=[0, 1]), QUARTER), True),
    Case("inference.kinds.smoothed._neighbours", "sectors=",
         lambda: smooth(peak_fit(direction=DIRECTION, sectors=2)),
         lambda: of(smooth(sector_fit())), QUARTER, 0.03),
    Case("inference.kinds.smoothed.require_sectors", "direction=", lambda: combine(peak_fit()),
         lambda: of(combine(smooth(sector_fit()))), LEVEL, 0.01),
    Case("inference.kinds.smoothed.smooth_sectors", "'pearson3'",
         lambda: smooth(fit(DAILY, "log-pearson3", **SECTORS)),
         [lambda: of(smooth(fit(DAILY, "pearson3", **SECTORS))),
          lambda: of(smooth(fit(DAILY, "gw", fraction=0.05, **SECTORS)))], QUARTER, 0.05),
    Case("inference.kinds.with_covariance.across_sectors", "separate sectors",
         lambda: of(combine(gauge_sectors(regional=100)), ci=0.95),
         [lambda: covers(of(gauge_sectors(regional=100), ci=0.999), QUARTER),
          lambda: covers(of(peak_fit(DAILY_GAUGES, regional=100), ci=0.95), LEVEL)], True),
    # A day has one direction, so no storm shorter than that tops two sectors.
    Case("inference.sector_factor.sector_factor", "direction=",
         lambda: peak_fit().extremes.sector_factor(),
         lambda: sector_fit().extremes.sector_factor("1h"), 1),
    Case(REFUSAL, "Give shape= a number", lambda: smooth(borrowing(**SECTORS)),
         lambda: of(smooth(borrowing(0.0, **SECTORS))), QUARTER, 0.03),
    Case(REFUSAL, "needs a fit without a trend",
         lambda: fit(RISING, trend="linear").extremes.ks_test(),
         lambda: fit().extremes.ks_test().statistic, **KS_OF_QUANTILES),
    Case(REFUSAL, "not smoothed or combined", lambda: combine(sector_fit()).extremes.aic(),
         lambda: sector_fit().extremes.aic(), all_sectors_aic),
    Case(REFUSAL, "before combining", lambda: combine(sector_fit()).extremes.gomes_van_montfort(),
         lambda: sector_fit().extremes.gomes_van_montfort().pvalue > 0.01, True),
    Case(REFUSAL, "has an annual GEV", lambda: combine(sector_fit()).extremes.annual_gev(),
         lambda: sector_fit().extremes.annual_gev().mu, LOCATION - SCALE * np.log(4), 0.03),
    Case(REFUSAL, "smooth before you combine", lambda: smooth(combine(sector_fit())),
         lambda: of(combine(smooth(sector_fit()))), LEVEL, 0.01),
    Case(REFUSAL, "smoothed already", lambda: smooth(smooth(sector_fit())),
         lambda: of(smooth(sector_fit())), QUARTER, 0.03),
    Case(REFUSAL, "Fit without one", lambda: combine(peak_fit(trend="linear", **SECTORS)),
         lambda: of(combine(sector_fit())), LEVEL, 0.01),
    Case(REFUSAL, "separate sectors first", lambda: interpolate(combine(gauge_sectors())),
         lambda: of(combine(interpolate(gauge_sectors()))), LEVEL, 0.02),
    Case(REFUSAL, "years whose climate", lambda: interpolate(fit(GAUGES, trend="linear")),
         lambda: of(interpolate(fit(GAUGES.sel(time=slice("1991", None))))), LEVEL, 0.02),
    Case(REFUSAL, "interpolated already", lambda: interpolate(interpolate(fit(GAUGES))),
         lambda: of(interpolate(fit(GAUGES))), LEVEL, 0.01),
    Case(REFUSAL, "Use the fit at the stations",
         lambda: interpolate(fit(GAUGES)).extremes.ks_test(),
         lambda: fit(GAUGES).extremes.ks_test().statistic, **KS_OF_QUANTILES),
    Case(REFUSAL, "a fit without regional=", lambda: regional().extremes.ks_test(),
         lambda: fit(GAUGES).extremes.ks_test().statistic, **KS_OF_QUANTILES),
    Case(REFUSAL, "fits without regional=",
         lambda: peak_fit(DAILY_GAUGES, regional=100).extremes.aic(),
         lambda: peak_fit(DAILY_GAUGES).extremes.aic(), PEAKS_AIC),
]  # fmt: skip

test_advice = following(CASES)
