"""Advice on selecting from a scan, the record check against the threshold, and parts of a fit."""

import matplotlib.pyplot as plt
import numpy as np
from advice.harness import Case, following, number_after
from advice.records import DAILY, DAILY_GAUGES, fit, peak_fit, peak_level

from xr_extremes import tails

PEAKS = {"dist": "exponential", "separation": "1h"}
EXCESS = DAILY.values[DAILY.values > 18] - 18
RATE = EXCESS.size / 40
DX = -np.log(-EXCESS.size * np.log1p(-np.exp(-EXCESS.max() / EXCESS.mean())))


def scan(thresholds=None):
    options = {"periods": 50, "rules": (), "rate": RATE, **PEAKS}
    return (
        DAILY_GAUGES[:2]
        .copy(data=[DAILY, DAILY - 1])
        .extremes.threshold_scan(thresholds, **options)
    )


def level_at_18(scanned):
    return scanned.sel(threshold=18.01, method="nearest").level.values.flat[0]


def dx(**options):
    return DAILY.extremes.record_check(**PEAKS | options).dx


def drawn(plot):
    found = plot().lines[-1].get_ydata()
    plt.close("all")
    return found


def top_variate(part_years):
    return tails.transformed_maxima(peak_fit(), part_years=part_years).variate[-1]


CASES = [
    Case("inference.checks.by_threshold._places", "different thresholds",
         lambda: level_at_18(scan()),
         [lambda: level_at_18(scan().isel(station=0)), lambda: level_at_18(scan([18.005]))],
         peak_level(), 0.002),
    Case("inference.checks.record_scan._lowest_fit", "for storm peaks",
         lambda: fit().extremes.record_check(thresholds=[18]), lambda: dx(thresholds=[18]), DX),
    Case("inference.checks.record_scan._lowest_fit", "without fraction=",
         lambda: dx(thresholds=[18], fraction=0.01), lambda: dx(thresholds=[18]), DX),
    Case("inference.checks.record_scan.record_scan", "needs the record itself",
         lambda: dx(rates=[RATE], threshold=18), lambda: dx(rates=[RATE]), DX, atol=0.02),
    Case("inference.checks.record_scan.record_scan", "positive numbers",
         lambda: dx(rates=[0, RATE]), lambda: dx(rates=[RATE]), DX, atol=0.02),
    Case("plot.scans.record_check", "For a single check",
         lambda: peak_fit().extremes.record_check().extremes.plot.record_check(),
         lambda: drawn(peak_fit().extremes.record_check().extremes.plot.record_maxima), DX),
    Case("tails.whole_record.variates_of_parts", "two or more", lambda: top_variate(30),
         lambda text: top_variate(number_after("from 1 to", text)),
         EXCESS.max() / EXCESS.mean() - np.log(EXCESS.size / 2), atol=0.001),
]  # fmt: skip

test_advice = following(CASES)
