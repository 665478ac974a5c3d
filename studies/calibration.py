"""Derive the constants of the "calibrated" interval: `python -m studies.calibration`.

Let r be the signed root of the deviance at the true level, positive where the estimate is too high.
The plain profile takes r as standard normal. On n values it has about the mean -shift/sqrt(n) and
the variance 1 + spread/n, and (shift, spread) is a model's `calibration`.

A plain profile interval with the normal quantile z lies wholly below the truth when r < -z, and
wholly above it when r > z. So counting misses at a few z traces the distribution of r, and the
straight line through its normal probability plot gives the mean and the variance.
"""

import warnings

import numpy as np
import xarray as xr
from scipy import stats

import xr_extremes as xe
from studies.records import maxima, print_table
from xr_extremes.models.table import MODELS

SIZES, SHAPES, PERIODS = np.array([25, 35, 50]), (-0.15, 0.0, 0.15), np.array([100, 10_000])
CONFIDENCES = np.array([0.68, 0.95])
# Independent batches, whose scatter gives the standard errors.
BATCHES, RECORDS = 8, 1000


def excesses(rng, records, n, xi):
    """Exactly n peaks in n years, and their true levels.

    The count is fixed because the interval allows for the error of the rate separately.
    """
    truth = stats.genpareto(xi, 20, 2)
    values = truth.rvs((n, records), random_state=rng)
    years = xr.date_range("1900", periods=n, freq="YS")
    record = xr.DataArray(values, {"time": years}, ("time", "cell"))
    return record.extremes.peaks(20, separation=None), lambda period: truth.isf(1 / period)


DRAWS = {"gev": maxima, "gpd": excesses}


def simulated_fits(rng, dist, records, n, xi):
    """The fits that succeed, and the true levels at `PERIODS`."""
    sample, truth = DRAWS[dist](rng, records, n, xi)
    fit = sample.extremes.fit(dist)
    return fit.isel(cell=fit.status.values == 0), xr.DataArray(truth(PERIODS), dims="return_period")


def miss_rates(fit, truth, confidence, interval):
    """The shares of intervals that lie wholly below the truth, and wholly above it."""
    levels = fit.extremes.return_level(PERIODS, confidence, interval=interval)
    too_low, too_high = levels.sel(bound="upper") < truth, levels.sel(bound="lower") > truth
    return too_low.mean().item(), too_high.mean().item()


def root_moments(rng, dist, n):
    """The mean and the variance of r, over all shapes and periods."""
    cases = [simulated_fits(rng, dist, RECORDS, n, xi) for xi in SHAPES]
    rates = [[miss_rates(*case, level, "profile") for level in CONFIDENCES] for case in cases]
    too_low, too_high = np.mean(rates, axis=0).T
    z = stats.norm.ppf(0.5 + CONFIDENCES / 2)
    deviation, mean = np.polyfit(stats.norm.ppf(np.r_[too_low, 1 - too_high]), np.r_[-z, z], 1)
    return mean, deviation**2


def derive(rng, dist):
    """One batch's (shift, spread), by least squares over the sizes."""
    mean, variance = np.transpose([root_moments(rng, dist, n) for n in SIZES])
    shift = -np.sum(mean / np.sqrt(SIZES)) / np.sum(1 / SIZES)
    return shift, np.sum((variance - 1) / SIZES) / np.sum(1 / SIZES**2)


def rows():
    rng = np.random.default_rng(2027)
    for dist in DRAWS:
        shipped = next(model.calibration for model in MODELS if model.name == dist)
        batches = np.array([derive(rng, dist) for _ in range(BATCHES)])
        for name, found, constant in zip(("shift", "spread"), batches.T, shipped, strict=True):
            yield dist, name, f"{found.mean():.2f}", f"{stats.sem(found):.2f}", f"{constant:g}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    print_table(["model", "constant", "derived", "standard error", "shipped"], rows())
