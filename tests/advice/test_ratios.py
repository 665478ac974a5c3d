"""Advice on probability ratios and design life levels."""

import numpy as np
from advice.harness import Case, despite, following
from change_builders import BOTH, SHIFT, WARMING, daily, seasonal, yearly
from scipy.stats import genextreme, gumbel_r

from xr_extremes.warning import LevelWarning

RATIO, LIFE = "inference.change.ratio.probability_ratio", "inference.change.design_life."
RATIOS, RESULTS = (f"inference.change.doubts.report_{what}" for what in ("ratios", "results"))
T = np.linspace(0, 1, 200)
# Evenly spread chances in a fixed order, so that a fit comes close to the truth.
CHANCES = (np.arange(100) * 37 % 100 + 0.5) / 100
CHANCES = np.concatenate([CHANCES, CHANCES[::-1]])
RISING = yearly(gumbel_r.ppf(CHANCES, 30 + T), first=1821)
STEADY = yearly(gumbel_r.ppf(CHANCES, 30), first=1821)
NARROWING = yearly(gumbel_r.ppf(CHANCES, 30, 2 - 1.8 * T), first=1821)
BOUNDED = yearly(genextreme.ppf(CHANCES, 0.4, 30 + 10 * T), first=1821)
FREAK = BOUNDED.where(BOUNDED.time.dt.year != 2020, 44)
PAST, FUTURE = yearly(T, "warming", 1821), yearly(np.ones(50), "warming", 2031)
MONTHLY, SEASON = seasonal()
TRUE_RATIO = gumbel_r.sf(34, 31) / gumbel_r.sf(34, 30)
TRUE_LEVEL = gumbel_r.ppf(0.9 ** (1 / 50), 30)


def attribute(record, level=34, at=2020, reference=1821, ci=None, dist="gumbel", **options):
    fit = record.extremes.fit(dist, **{"trend": SHIFT} | options)
    return fit.extremes.probability_ratio(level, at=at, reference=reference, ci=ci)


def bounded(level, record=BOUNDED, **options):
    return attribute(record, level, dist="gev", **options)


def design(start=2031, end=2080, chance=0.1, **options):
    return STEADY.extremes.fit("gumbel").extremes.design_life_level(start, end, chance, **options)


def with_path(path, covariate=PAST):
    fit = RISING.extremes.fit("gumbel", trend=SHIFT, covariate=covariate)
    return fit.extremes.design_life_level(2031, 2080, 0.1, covariate=path)


def of_months(**options):
    fit = MONTHLY.extremes.fit("gumbel", freq="MS", trend=SHIFT, covariate=SEASON)
    return fit.extremes.design_life_level(2031, 2080, 0.1, **options)


def of_peaks(rate):
    return attribute(daily(), 21, 2020, 1981, dist="exponential", rate=rate, separation=None)


CASES = [
    Case(RATIO, "has no trend", lambda: attribute(RISING, trend=None),
         lambda: attribute(RISING).ratio, TRUE_RATIO, rtol=0.1),
    Case(RATIO, "compares two climates", lambda: attribute(RISING, reference=None),
         lambda: attribute(RISING).ratio, TRUE_RATIO, rtol=0.1),
    Case(RATIOS, "the ratio is infinite", lambda: bounded(40),
         lambda: despite(LevelWarning, lambda: bounded(40, ci=0.95)).ratio.sel(bound="lower"), 1e6),
    Case(RATIOS, "the ratio is 0", lambda: bounded(40, at=1821, reference=2020),
         lambda: despite(LevelWarning, lambda: bounded(40, at=1821, reference=2020, ci=0.95))
         .ratio.sel(bound="upper"), 1e-6),
    Case(RATIOS, "both climates", lambda: bounded(44, reference=2015),
         lambda: bounded(44, FREAK, reference=2015).ratio > 1, True),
    Case(RESULTS, "takes the scale to zero", lambda: attribute(NARROWING, 32, 2100, trend=BOTH),
         lambda: attribute(NARROWING, 32, 2100).change, 0, atol=1.5),
    Case(RESULTS, "does not pass the threshold", lambda: of_peaks(1),
         lambda: of_peaks(5).change, 2, rtol=0.4),
    Case(LIFE + "_read_years", "whole calendar year", lambda: design(2031.5), design, TRUE_LEVEL,
         rtol=0.01),
    Case(LIFE + "_read_years", "lies before", lambda: design(end=50), design, TRUE_LEVEL,
         rtol=0.01),
    Case(LIFE + "_read_chances", "between 0 and 1", lambda: design(chance=10), design, TRUE_LEVEL,
         rtol=0.01),
    Case(LIFE + "design_life_level", "gives the future", lambda: design(covariate=WARMING), design,
         TRUE_LEVEL, rtol=0.01),
    Case(RESULTS, "varies within the year", of_months, lambda: of_months(covariate=SEASON),
         20 + np.log(50 * np.exp(2 * SEASON.values[:12]).sum() / -np.log(0.9)), rtol=0.015),
    Case("inference.change.life._refuse_gaps", "has no value for", lambda: with_path(FUTURE[:40]),
         lambda: with_path(FUTURE), TRUE_LEVEL + 1, rtol=0.01),
    Case("inference.change.life._by_name", "needs the path of",
         lambda: with_path(FUTURE.to_dataset(name="gmst")), lambda: with_path(FUTURE.to_dataset()),
         TRUE_LEVEL + 1, rtol=0.01),
]  # fmt: skip

test_advice = following(CASES)
