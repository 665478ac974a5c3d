"""Advice on the options of a sample."""

import numpy as np
from advice.by_hand import MAXIMA, maxima, pot, pot_of
from advice.harness import Case, following, number_after
from advice.records import DAILY, DIRECTION, LEVEL, level, peak_level

ROUNDED = DAILY.round()
RISING = DAILY + 0.1 * (DAILY.time.dt.year - 1981)


def chosen(data=DAILY, **options):
    return pot(data, threshold=None, **options)


def peaks(data=DAILY, **options):
    return data.extremes.peaks(**{"separation": "1h"} | options)


def top(data=DAILY, **options):
    return data.extremes.top_values(**options)


def mean_excess(sample):
    return sample["value"].mean() - sample["threshold"]


def slope_of_means(**options):
    return RISING.extremes.mann_kendall(of="mean", **options)["ols_slope"]


NUMBER = "sampling.peak_rules.positive_number"
# fmt: off
CASES = [
    Case("sampling.block_means.plan_means", "Leave it out",
         lambda: slope_of_means(direction=DIRECTION), slope_of_means, 0.1, rtol=0.05),
    Case("sampling.engine.sampler.finish", "Raise max_events",
         lambda: pot(max_events=100), lambda text: pot(max_events=int(number_after("has", text))),
         peak_level),
    Case("sampling.engine.sampler.finish", "or the threshold",
         lambda: pot(max_events=100), lambda: pot(max_events=100, threshold=21), peak_level(21)),
    # On the ties, the level is 10% too high.
    Case("sampling.tied_thresholds.warn_if_tied", "midway",
         lambda: pot(ROUNDED),
         [lambda: pot(ROUNDED, threshold=18.5), lambda: chosen(ROUNDED, rate=5),
          lambda: chosen(ROUNDED, quantile=0.98)], LEVEL, rtol=0.015),
    Case(NUMBER, "such as 3",
         lambda: peaks(rate=0), lambda: peaks(rate=3)["value"].count(), 120),
    Case(NUMBER, "such as 0.99",
         lambda: peaks(quantile=99), lambda: peaks(quantile=0.99)["threshold"],
         np.quantile(DAILY, 0.99)),
    Case(NUMBER, "such as 0.01",
         lambda: top(fraction=1), lambda: top(fraction=0.01)["threshold"],
         np.sort(DAILY)[-146]),
    Case(NUMBER, "positive number of steps",
         lambda: top(max_lag="10D"), lambda: top(max_lag=10)["extremal_index"], 1, atol=0.1),
    Case(NUMBER, "step of rounding",
         lambda: top(ROUNDED, resolution=0), lambda: mean_excess(top(ROUNDED, resolution=1)),
         2, rtol=0.06),
    Case("sampling.peak_rules.quantile_rule", "upper tail",
         lambda: peaks(quantile=0.01),
         lambda text: peaks(quantile=number_after("use quantile=", text))["threshold"],
         np.quantile(DAILY, 0.99)),
    Case("sampling.peak_rules.quantile_rule", "lower tail",
         lambda: peaks(quantile=0.99, minima=True),
         lambda text: peaks(quantile=number_after("use quantile=", text), minima=True)["threshold"],
         np.quantile(DAILY, 0.01)),
    Case("sampling.peaks.peaks", "Give one of them",
         lambda: pot(rate=3), [pot, lambda: chosen(rate=6.7), lambda: chosen(quantile=0.9817)],
         pot_of(DAILY, 40), rtol=1e-3),
    Case("sampling.peaks.peaks", "positive whole number",
         lambda: pot(max_events=1e3), lambda: pot(max_events=1000), peak_level),
    Case("sampling.table.check_options", "The options for blocks are freq",
         lambda: maxima(rate=3), lambda: maxima(freq="YS"), MAXIMA),
    Case("sampling.table.check_options", "It is for a sample of peaks",
         lambda: maxima(threshold=18),
         lambda text: level(DAILY, text.split("dist='")[1].split("'")[0], threshold=18),
         LEVEL, rtol=0.03),
    Case("sampling.table.take_sample", "Sample the record itself",
         lambda: maxima(peaks()), maxima, MAXIMA),
    Case("sampling.top._warn_of_ties", "Give the rounding step",
         lambda: top(ROUNDED), lambda: mean_excess(top(ROUNDED, resolution=1)), 2, rtol=0.06),
    Case("sampling.top._stated", "1 for independent steps",
         lambda: top(extremal_index=0),
         [lambda: top(extremal_index=1)["extremal_index"],
          lambda: top(variance_factor=1)["variance_factor"]], 1),
]
# fmt: on

test_advice = following(CASES)
