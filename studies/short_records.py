"""Errors and coverage of `extend_record`, against the short record alone.

`python -m studies.short_records merra2_hourly.nc` prints the tables of docs/short_records.md.
"""

import itertools
import sys
import warnings

import numpy as np
import xarray as xr

import xr_extremes as xe
from studies import weather

PERIOD, YEARS = 50, 35
ROUTE = {"dist": "exponential", "power": "weibull"}
# What a reanalysis does to the wind, beside missing part of the weather.
BIASES = {
    "line": lambda x: 0.7 * x + 2,
    "bent": lambda x: 1.2 * x**0.88,
}


def pair(records, likeness, seed=0):
    """The true wind, and one whose scores have about this correlation with it."""
    true, other = (weather.scores(records, YEARS, 2 * seed + i).score for i in (0, 1))
    blurred = likeness * true + np.float32(np.sqrt(1 - likeness**2)) * other
    return [weather.in_margin(score, "weibull").astype("f4") for score in (true, blurred)]


def last_years(wind, years):
    return wind.isel(time=slice(-round(years * weather.HOURS_A_YEAR), None))


def scored(levels, truth):
    """Mean error and RMSE in %, and coverage."""
    estimate, lower, upper = (levels.sel(bound=bound) for bound in levels.bound)
    error, covered = 100 * (estimate / truth - 1), (lower <= truth) & (truth <= upper)
    return np.array([error.mean(), np.sqrt((error**2).mean()), covered.mean()])


def compared(measured, reference, truth):
    """The scores of the extended record and of the short one, and the share that warns."""
    fit = xe.extend_record(measured, reference, **ROUTE)
    # A short record needs more peaks a year.
    alone = measured.extremes.return_level(PERIOD, ci=0.95, rate=10, **ROUTE)
    extended = fit.extremes.return_level(PERIOD, ci=0.95)
    return scored(extended, truth), scored(alone, truth), (fit.correlation < 0.5).mean().values


def held_out(wind, years):
    """Each series against each other one. The truth is its fit without the overlap's years."""
    scores, span = [], years * weather.HOURS_A_YEAR
    ours, theirs = np.array(list(itertools.permutations(range(wind.sizes["station"]), 2))).T
    true, reference = (
        wind.isel(station=one).drop_vars(wind.station.coords) for one in (ours, theirs)
    )
    for start in range(0, wind.sizes["time"] - span, span):
        overlap = np.arange(start, start + span)
        truth = true.drop_isel(time=overlap).extremes.return_level(PERIOD, **ROUTE)
        scores.append(compared(true.isel(time=overlap), reference, truth))
    extended, alone, weak = (np.array(one) for one in zip(*scores, strict=True))
    pooled = [
        np.array([one[:, 0].mean(), np.sqrt((one[:, 1] ** 2).mean()), one[:, 2].mean()])
        for one in (extended, alone)
    ]
    return *pooled, weak.mean()


def show(name, scores):
    print(name, *(one.round(3) for one in scores), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.RecordWarning)
    print("bias, RMSE and coverage: extended, then alone; the share with a weak correlation")
    merra = xr.load_dataset(sys.argv[1]).wind_speed
    for years in (2, 3, 5):
        show(f"MERRA-2, {years} years", held_out(merra, years))
    truth, count = weather.true_level("weibull", PERIOD)[0], 200
    for likeness, cases in (
        (0.95, [("line", 1), ("line", 2), ("line", 5), ("bent", 3)]),
        (0.85, [("line", 3)]),
    ):
        true, blurred = pair(count, likeness)
        for bias, years in cases:
            scores = compared(last_years(true, years), BIASES[bias](blurred), truth)
            show(f"likeness {likeness}, {bias}, {years} years", scores)
