"""Probability ratios with their intervals, against a fit without a trend."""

import numpy as np

from benchmarks.cases.fitting import gev_maxima
from benchmarks.harness import best_time, case, cost

CELLS, YEARS = 10_000, 70


@case
def probability_ratio():
    """A trend and the intervals of all five variables, for the highest value of each cell."""
    maxima = gev_maxima(CELLS, YEARS)
    rise = np.linspace(0, 0.1, YEARS)[:, None]
    maxima = maxima.copy(data=maxima.values * np.exp(rise))
    event, (first, last) = maxima.max("time"), maxima.time.dt.year.values[[0, -1]]
    steady, _ = best_time(maxima.extremes.fit)
    for name, trend in {"shift": "linear", "scale": "scale"}.items():

        def attribute(trend=trend):
            fit = maxima.extremes.fit(trend=trend)
            return fit.extremes.probability_ratio(event, at=last, reference=first, ci=0.95)

        ours, _ = best_time(attribute, 2)
        work = f"{name} fit and ratio with intervals, {CELLS:,} cells x {YEARS} maxima"
        yield cost(work, ours, "GEV without a trend", steady, at_most=100)
