"""Bias and coverage of top-fraction fits, on records whose storms do and do not shorten.

`Model.top_weight` was chosen on weather of the first kind, so its coverage is no independent test.
"""

import warnings

import numpy as np
import xarray as xr
from scipy.ndimage import grey_dilation

import xr_extremes as xe
from studies import weather
from studies.records import print_table

PERIODS = np.array([100, 10_000])
_AT_ONCE = 20
# Storms of one shape: so many a year, each falling off by this much a squared hour.
_STORMS_A_YEAR, _FALL = 40, 0.02


def weather_sample(records, years, seed=0):
    """The top hundredth of the weather's scores. Any margin keeps their order."""
    parts = [
        weather.scores(_AT_ONCE, years, seed + first).score.extremes.top_values()
        for first in range(0, records, _AT_ONCE)
    ]
    return xr.concat(parts, "record")


def in_margin(sample, margin):
    value, threshold = (
        one.copy(data=weather.in_margin(one.values, margin))
        for one in (sample.value, sample.threshold)
    )
    return sample.assign(value=value, threshold=threshold)


def one_shape_sample(records, years, seed=0):
    """Storms with exponential peaks and one shape in time, whose true levels are known exactly."""
    rng, parts = np.random.default_rng(seed), []
    hours = np.arange(-24, 25)
    for _ in range(records):
        peaks = np.zeros(years * weather.HOURS_A_YEAR)
        count = rng.poisson(_STORMS_A_YEAR * years)
        peaks[rng.integers(0, peaks.size, count)] = 10 + rng.exponential(1, count)
        record = grey_dilation(peaks, structure=-_FALL * hours**2)
        parts.append(xr.DataArray(record, dims="time").extremes.top_values(step="1h"))
    return xr.concat(parts, "record"), 10 + np.log(_STORMS_A_YEAR * PERIODS)


def score(sample, truth, dist):
    """The median bias in % and the coverage, at each of `PERIODS`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xe.TailWarning)
        levels = sample.extremes.return_level(PERIODS, ci=0.95, dist=dist)
    estimate, lower, upper = levels.transpose("bound", "record", ...).values
    bias = 100 * np.median(estimate / truth - 1, axis=0)
    return bias, ((lower < truth) & (truth < upper)).mean(axis=0)


def rows():
    cases = []
    for years, records in ((36, 400), (280, 200)):
        sample = weather_sample(records, years)
        for margin in ("weibull", "exponential"):
            truth = weather.true_level(margin, PERIODS)
            cases.append((f"{margin}, {years} years", in_margin(sample, margin), truth))
    cases.append(("storms of one shape, 36 years", *one_shape_sample(200, 36)))
    for name, sample, truth in cases:
        found = [score(sample, truth, dist) for dist in ("gw", "log-gw", "weibull-tail", "gpd")]
        yield name, *("{:+.1f} / {:+.1f}; {:.2f} / {:.2f}".format(*b, *c) for b, c in found)


if __name__ == "__main__":
    print_table(["records", "gw", "log-gw", "weibull-tail", "gpd"], rows())
