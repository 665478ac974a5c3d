"""Advice from the tests of fit and the scans."""

import numpy as np
import xarray as xr
from advice.harness import Case, following, number_after
from advice.records import (
    ANNUAL,
    DAILY,
    GAUGES,
    GUMBEL_LEVEL,
    RISING,
    YEAR,
    fit,
    peak_fit,
    peak_level,
)
from scipy import stats

VALUES = ANNUAL.values
EXCESS = DAILY.values[DAILY.values > 18] - 18
PVALUES = xr.Dataset({"pvalue": ("site", [0.001, 0.04, 0.6]), "statistic": ("site", [9, 4, 0.3])})
REJECTED = stats.false_discovery_control(PVALUES.pvalue) <= 0.05
MEMBERS = GAUGES.isel(station=[0, 1])
GUMBEL = stats.gumbel_r(*stats.gumbel_r.fit(VALUES))
UNDATED = ANNUAL.drop_vars("time").rename(time="year").assign_coords(year=np.arange(1, 61))
OCCURRED = ANNUAL.time.values + np.timedelta64(40, "D")


def aic(values=VALUES):
    return 4 + 2 * stats.gumbel_r.nnlf(stats.gumbel_r.fit(values), values)


def deviance():
    start = {"loc": VALUES.mean(), "scale": 2}
    gev = stats.genextreme.nnlf(stats.genextreme.fit(VALUES, 0.0, **start), VALUES)
    return aic() - 4 - 2 * gev


def scan(data=DAILY, thresholds=(18, 20), **options):
    return data.extremes.threshold_scan(thresholds, periods=50, dist="exponential", **options).level


def by_separation(data=DAILY, **options):
    return data.extremes.separation_scan(["1h"], periods=50, dist="exponential", **options).level


def by_length(lengths, period=50):
    return fit().extremes.record_length_scan(lengths, period=period)["mean"]


def terms_accepted(data=RISING, dist="gumbel", **options):
    return data.extremes.trend_test(dist=dist, **options).pvalue[0] < 0.05


# Forty years of days on made-up dates, a minute apart.
SQUEEZED = DAILY.assign_coords(time=xr.date_range("2000", periods=DAILY.size, freq="min"))
BARE = {"dist": "exponential", "threshold": 20, "separation": None}

CASES = [
    Case("inference.short_records.warn_of_short_years", "too short for return periods",
         lambda: SQUEEZED.extremes.return_level(100, **BARE),
         [lambda: SQUEEZED.extremes.return_level(100, years=40, **BARE),
          lambda: DAILY.extremes.return_level(100, **BARE)],
         lambda: 20 + (DAILY[DAILY > 20].mean() - 20) * np.log((DAILY > 20).sum() / 40 * 100)),
    Case("inference.checks.sample_scans.record_length_scan", "several years",
         lambda: ANNUAL.extremes.record_length_scan([10], dist="gumbel", freq="2YS"),
         lambda: ANNUAL.extremes.record_length_scan([10], dist="gumbel", freq="YS").whole,
         GUMBEL_LEVEL, rtol=1e-5),
    Case("inference.checks.comparison._size", "method='mle'",
         lambda: fit(method="pwm").extremes.aic(), lambda: fit(method="mle").extremes.aic(), aic),
    Case("inference.checks.comparison._require_nested", "one sample",
         lambda: fit().extremes.likelihood_ratio(fit(ANNUAL[:40], "gev")),
         lambda: fit().extremes.likelihood_ratio(fit(ANNUAL, "gev")).statistic, deviance,
         atol=1e-4),
    # Both are of one sample already. By `aic`, the density of the squares is carried back.
    Case("inference.checks.comparison._require_nested", "compare powers",
         lambda: fit(power=2).extremes.likelihood_ratio(fit(dist="gev")),
         lambda: fit(power=2).extremes.aic(),
         lambda: aic(VALUES**2) - 2 * np.log(2 * VALUES).sum()),
    Case("inference.checks.comparison._require_nested", "special case",
         lambda: fit().extremes.likelihood_ratio(fit(dist="gev", shape=0.2)),
         lambda: fit().extremes.aic(), aic),
    Case("inference.checks.comparison.trend_test", "needs a GEV",
         lambda: terms_accepted(dist="glo"),
         lambda: [terms_accepted(), terms_accepted(dist="gev"), terms_accepted(ANNUAL)], [1, 1, 0]),
    Case("inference.checks.comparison.check_alpha", "such as 0.05",
         lambda: PVALUES.extremes.fdr_mask(0.95), lambda: PVALUES.extremes.fdr_mask(0.05),
         REJECTED),
    Case("inference.checks.multiple.false_discovery_adjusted", "`.pvalue`",
         PVALUES.statistic.extremes.fdr_mask, lambda: PVALUES.pvalue.extremes.fdr_mask(), REJECTED),
    Case("inference.checks.multiple.fdr_mask", "result of a test",
         lambda: fit().extremes.fdr_mask(),
         lambda: PVALUES.extremes.fdr_mask(), REJECTED),
    Case("inference.checks.goodness.require_distribution", "block maxima",
         lambda: DAILY.extremes.ks_test(dist="gw", fraction=0.02),
         lambda: fit().extremes.ks_test().statistic, stats.kstest(VALUES, GUMBEL.cdf).statistic,
         1e-4),
    Case("inference.checks.goodness.gomes_van_montfort", "without fraction=",
         lambda: DAILY.extremes.gomes_van_montfort(dist="gpd", fraction=0.02),
         lambda: peak_fit(dist="gpd").extremes.gomes_van_montfort().statistic,
         EXCESS.max() / np.median(EXCESS), 0.01),
    Case("inference.checks.goodness.gomes_van_montfort", "`anderson_darling`",
         lambda: fit().extremes.gomes_van_montfort(),
         lambda: fit().extremes.anderson_darling().statistic,
         lambda: stats.goodness_of_fit(stats.gumbel_r, VALUES, n_mc_samples=1).statistic, 1e-4),
    Case("inference.checks.mann_kendall.mann_kendall", "no pool=",
         lambda: MEMBERS.extremes.mann_kendall(pool="station"),
         lambda: MEMBERS.extremes.mann_kendall().tau,
         [stats.kendalltau(YEAR, one).statistic for one in MEMBERS]),
    Case("inference.checks.candidates.require_nested", "decluster='window'",
         lambda: scan(decluster="runs"), lambda: scan(decluster="window", separation="1h"),
         [peak_level(18), peak_level(20)]),
    Case("inference.checks.candidates.given_thresholds", "Scan the record instead",
         lambda: scan(peak_fit(threshold=19)), lambda: scan(separation="1h"),
         [peak_level(18), peak_level(20)]),
    Case("inference.checks.peak_scans.separation_scan", "quantile=", lambda: by_separation(rate=3),
         [lambda: by_separation(threshold=18), lambda: by_separation(threshold=xr.DataArray(18)),
          lambda: by_separation(quantile=float((DAILY <= 18).mean()))], peak_level(), 0.002),
    Case("inference.checks.peak_scans.separation_scan", "separations=",
         lambda: by_separation(threshold=18, separation="1h"),
         lambda: by_separation(threshold=18), peak_level()),
    Case("inference.checks.early.check_length_scan", "one period",
         lambda: by_length([60], [10, 50]), lambda: by_length([60]), GUMBEL_LEVEL),
    Case("inference.checks.sample_scans.record_length_scan", "lengths=", lambda: by_length([100]),
         lambda text: by_length([int(number_after("from 1 to", text))]), GUMBEL_LEVEL),
    Case("inference.checks.early.check_length_scan", "whole numbers", lambda: by_length([59.5]),
         lambda: by_length([60]), GUMBEL_LEVEL),
    # Any made-up date, such as 1 January, would get all of the shares.
    Case("inference.checks.sample_scans.month_shares", "on which its values occurred",
         lambda: ANNUAL.drop_vars("time").extremes.month_shares(step="365D"),
         lambda: ANNUAL.assign_coords(time=OCCURRED).extremes.month_shares(), np.arange(12) == 1),
    Case("inference.checks.tail_scans.shape_sensitivity", "Fit one that has",
         lambda: fit().extremes.shape_sensitivity(50),
         lambda: fit(dist="gev").extremes.shape_sensitivity(50, [0.1]),
         lambda: refitted(0.1) - refitted(0.0), 0.02),
]  # fmt: skip


def refitted(error):
    start = {"loc": VALUES.mean(), "scale": 2}
    c = stats.genextreme.fit(VALUES, 0.0, **start)[0] - error
    return stats.genextreme.isf(1 / 50, *stats.genextreme.fit(VALUES, f0=c, **start))


test_advice = following(CASES)
