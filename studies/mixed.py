"""Bias and coverage of `combine_fits`, for seasons and for kinds of storm.

`python -m studies.mixed` prints the table of docs/mixed.md, in a few minutes.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize, stats

import xr_extremes as xe
from studies import weather

PERIODS = [100, 10_000]
YEARS = 35
HALVES = {"winter": [10, 11, 12, 1, 2, 3], "summer": [4, 5, 6, 7, 8, 9]}
MONTHS = {f"month{month}": [month] for month in range(1, 13)}
ROUTES = {
    "gev": {"dist": "gev"},
    "gpd": {"dist": "gpd"},
    "gumbel, power": {"dist": "gumbel", "power": "weibull"},
    "exponential, power": {"dist": "exponential", "power": "weibull"},
}
# The annual maxima of gales are Gumbel. Thunderstorms come four times a year, with GPD peaks.
GALES = stats.gumbel_r(25, 2)
THUNDER_RATE = 4
THUNDER = {
    "gales dominate": stats.genpareto(0, 12, 1.5),
    "both matter": stats.genpareto(0, 18, 2.7),
    "thunder dominates": stats.genpareto(0, 20, 4),
}


def scored(fit, truth):
    """The median bias in % and the coverage at each period, with the misses on each side."""
    levels = fit.extremes.return_level(PERIODS, ci=0.95).dropna("record")
    estimate, lower, upper = levels.transpose("bound", "record", ...).values
    return {
        "bias": 100 * np.median(estimate / truth - 1, axis=0),
        "coverage": ((lower <= truth) & (truth <= upper)).mean(axis=0),
        "too high": (lower > truth).mean(axis=0),
    }


def seasons(wind, months, route):
    """Scores for hourly weather that is fitted by season."""
    fits = {name: wind.extremes.fit(months=own, **ROUTES[route]) for name, own in months.items()}
    return scored(xe.combine_fits(fits), weather.true_level("weibull", PERIODS))


def storm_records(thunder, records, seed=0):
    """Annual maxima of gales, and a daily record of thunderstorms."""
    rng, days = np.random.default_rng(seed), pd.date_range("1981", f"{1980 + YEARS}-12-31")
    years = pd.date_range("1981", periods=YEARS, freq="YS")
    gales = xr.DataArray(GALES.rvs((records, YEARS), rng), {"time": years}, ("record", "time"))
    gusts = np.zeros((records, days.size))
    struck = rng.random(gusts.shape) < THUNDER_RATE / 365.25
    gusts[struck] = thunder.rvs(struck.sum(), rng)
    return gales, xr.DataArray(gusts, {"time": days}, ("record", "time"))


def true_level(thunder, period):
    """Where the chance of a year without either is 1 - 1/period."""

    def surplus(x):
        return GALES.logcdf(x) - THUNDER_RATE * thunder.sf(x) - np.log1p(-1 / period)

    return optimize.brentq(surplus, 20, 200)


def storms(case, dists, records):
    """Scores for gales and thunderstorms."""
    thunder = THUNDER[case]
    gales, gusts = storm_records(thunder, records)
    over = {"threshold": thunder.support()[0], "separation": "1h"}
    fit = xe.combine_fits([gales.extremes.fit(dists[0]), gusts.extremes.fit(dists[1], **over)])
    return scored(fit, np.array([true_level(thunder, period) for period in PERIODS]))


def equal_parts(parts, dist, records):
    """Scores for many kinds of storm that are all as strong as the gales."""
    rng, years = np.random.default_rng(0), {"time": pd.date_range("1981", periods=YEARS, freq="YS")}
    maxima = xr.DataArray(GALES.rvs((parts, records, YEARS), rng), years, ("_", "record", "time"))
    fit = xe.combine_fits([one.extremes.fit(dist) for one in maxima])
    return scored(fit, GALES.ppf((1 - 1 / np.array(PERIODS)) ** (1 / parts)))


def show(name, scores):
    print(name, *(f"{key} {values.round(3)}" for key, values in scores.items()), flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    # Now and then a likelihood has no maximum. Such records are left out.
    warnings.simplefilter("ignore", xe.FitWarning)
    # The months show what the warning of short seasons is about.
    warnings.filterwarnings("once", category=xe.SampleWarning)
    for case in THUNDER:
        for dists in (("gumbel", "exponential"), ("gev", "gpd")):
            show(f"{case}, {dists}", storms(case, dists, 3 * count))
    for parts in (4, 12):
        for dist in ("gumbel", "gev"):
            show(f"{parts} equal parts, {dist}", equal_parts(parts, dist, count))
    wind = weather.scores(count, YEARS).score
    for record in wind.values:
        record[:] = weather.in_margin(record, "weibull")
    for name, months in (("two seasons", HALVES), ("twelve months", MONTHS)):
        for route in ROUTES:
            show(f"{name}, {route}", seasons(wind, months, route))
