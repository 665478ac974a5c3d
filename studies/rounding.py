"""What rounding does to levels from peaks and maxima, on hourly weather with known levels.

`python -m studies.rounding [records]` prints the bias and coverage of two levels for
each kind of rounding and each route, and the share of records that get a `RoundingWarning`.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import xr_extremes as xe
from studies import weather

KNOT = 1852 / 3600
PERIODS = [100, 10_000]


def to_step(step):
    return lambda values: np.rint(values / step) * step


def knots(values):
    """Whole knots, stored in 0.1 m/s."""
    return to_step(0.1)(to_step(KNOT)(values))


# The coarsest step, and the share of the record that each way of rounding takes in turn.
ROUNDINGS = {
    "none": (None, [(1, np.asarray)]),
    "0.1": (0.1, [(1, to_step(0.1))]),
    "knots": (KNOT, [(1, knots)]),
    "1": (1, [(1, to_step(1))]),
    "knots, 1": (1, [(0.25, knots), (0.75, to_step(1))]),
    "1, knots": (1, [(0.5, to_step(1)), (0.5, knots)]),
    "0.1, 1": (1, [(0.4, to_step(0.1)), (0.6, to_step(1))]),
    "0.5, 1": (1, [(0.4, to_step(0.5)), (0.6, to_step(1))]),
    "0.1, knots, 1": (1, [(0.25, to_step(0.1)), (0.25, knots), (0.5, to_step(1))]),
}


def winds(records, seed=0):
    score = weather.scores(records, seed=seed).score
    return weather.in_margin(score, "weibull").astype("f4").rename("wind")


def rounded(wind, name):
    shares, ways = zip(*ROUNDINGS[name][1], strict=True)
    ends = np.rint(np.cumsum(shares) * wind.sizes["time"]).astype(int)
    parts = np.split(wind.values, ends[:-1], axis=-1)
    return wind.copy(data=np.hstack([way(part) for way, part in zip(ways, parts, strict=True)]))


def midway_between_any(wind):
    """The threshold for 3 peaks a year that ignores which ties are heavy."""
    found = []
    for value in wind.extremes.peaks(rate=6).value.values:
        distinct = np.unique(value[~np.isnan(value)])
        cuts = (distinct[1:] + distinct[:-1]) / 2
        kept = (value > cuts[:, None]).sum(axis=1)
        found.append(cuts[np.argmin(np.abs(kept - 3 * wind.sizes["time"] / weather.HOURS_A_YEAR))])
    return xr.DataArray(found, dims="record")


def judged(sample, dist, **options):
    """For each period the median bias in percent, and the coverage of any interval."""
    level = sample.extremes.return_level(PERIODS, dist=dist, **options).transpose(
        ..., "return_period"
    )
    truth = weather.true_level("weibull", PERIODS)
    if "ci" not in options:
        return 100 * (np.nanmedian(level, axis=0) / truth - 1), np.full(2, np.nan)
    estimate, lower, upper = level.transpose("bound", ...).values
    covered = (lower <= truth) & (truth <= upper)
    return 100 * (np.nanmedian(estimate, axis=0) / truth - 1), covered.mean(axis=0)


def warned(calls):
    """The share of the calls that warn of rounding."""
    heard = []
    for call in calls:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            call()
        heard.append(any(issubclass(one.category, xe.RoundingWarning) for one in caught))
    return np.mean(heard)


def study(wind, name, watched=50):
    """The rows of the table for one kind of rounding. Warnings are counted on `watched` records."""
    data, step = rounded(wind, name), ROUNDINGS[name][0]
    peaks, maxima = data.extremes.peaks, data.extremes.block_maxima
    on_tie = np.rint(20 / (step or 1)) * (step or 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xe.ExtremesWarning)
        sample, dithered = peaks(), peaks(resolution=step)
        found = {
            "gpd": judged(sample, "gpd", ci=0.95),
            "gpd, between any values": judged(peaks(midway_between_any(data)), "gpd", ci=0.95),
            "gpd, resolution": judged(dithered, "gpd", ci=0.95),
            "gpd, on a tie": judged(peaks(on_tie), "gpd", ci=0.95),
            "gpd, on a tie, resolution": judged(peaks(on_tie, resolution=step), "gpd", ci=0.95),
            "pwm": judged(sample, "gpd", method="pwm"),
            "pwm, resolution": judged(dithered, "gpd", method="pwm"),
            "gev": judged(maxima(), "gev"),
            "gev, resolution": judged(maxima(resolution=step), "gev"),
        }
    rows = {
        (route, period): f"{bias:+.1f}% {coverage:.2f}".removesuffix(" nan")
        for route, result in found.items()
        for period, bias, coverage in zip(PERIODS, *result, strict=True)
    }
    each = range(min(watched, data.sizes["record"]))
    rows["warned", "pwm"] = warned(
        partial(sample.isel(record=i).extremes.fit, "gpd", method="pwm") for i in each
    )
    rows["warned", "good threshold"] = warned(
        partial(data[i].extremes.peaks, float(sample.threshold[i])) for i in each
    )
    return rows


if __name__ == "__main__":
    wind = winds(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    print(pd.DataFrame({name: study(wind, name) for name in ROUNDINGS}).to_string())
