"""Tests of one fit against its own sample."""

from functools import lru_cache, partial

import numpy as np
import xarray as xr
from scipy.special import betaincinv, ndtri

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.inference.checks.null import fit_distances, null_groups, pvalue
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.estimation import working_sample
from xr_extremes.inference.fitted import Fitted
from xr_extremes.schema import Settings, only

_NAMES = {"ks": "Kolmogorov-Smirnov distance", "ad": "Anderson-Darling statistic"}


def require_distribution(fit: Fitted, what: str) -> None:
    """Refuse a fit that is not a distribution of independent sample values."""
    fit.require_plain(what)
    if fit.model.annual_parameters or fit.settings.sampling not in ("blocks", "peaks"):
        raise ValueError(f"{what} needs a distribution fitted to block maxima or to storm peaks.")


def _distance_test(settings: Settings, measure: str, arrays: Arrays) -> Arrays:
    statistic, chance = fit_distances(settings, arrays)[measure], np.full(len(arrays["n"]), np.nan)
    for cells, null in null_groups(settings, arrays["n"], arrays["shape"]):
        chance[cells] = pvalue(statistic[cells], null[measure])
    root = np.sqrt(np.where(np.isnan(statistic), np.nan, arrays["n"]))
    statistic = statistic / root if measure == "ks" else statistic
    return {"statistic": statistic, "pvalue": chance, "limit": 1.36 / root}


def distance_test(fit: Fitted, measure: str) -> xr.Dataset:
    """The Kolmogorov-Smirnov ("ks") or Anderson-Darling ("ad") test."""
    require_distribution(fit, "A test of fit")
    described = {"statistic": (_NAMES[measure], "1"), "pvalue": ("p-value", "1")}
    described |= {"limit": ("5% limit for known parameters", "1")} if measure == "ks" else {}
    outputs: Outputs = {name: ({}, float) for name in described}
    found = map_cells(
        partial(_distance_test, fit.settings, measure), fit.inputs(), outputs, fit.core
    )
    return as_result(found, described, fit.coords, fit.source_attrs, fit.settings.attrs())


@lru_cache(maxsize=1024)
def _median_quantiles(n: int) -> np.ndarray:
    middle = n // 2 + 1
    return np.asarray(betaincinv(middle, n - middle + 1, (np.arange(400) + 0.5) / 400))


def _gomes(settings: Settings, arrays: Arrays) -> Arrays:
    excesses = np.sort(working_sample(settings, arrays))
    n = np.count_nonzero(~np.isnan(excesses), axis=1)
    cell, last = np.arange(len(n)), excesses.shape[1] - 1
    ratio = np.where(
        n >= 3, excesses[cell, n - 1] / excesses[cell, np.minimum(n // 2, last)], np.nan
    )
    below = np.full(n.shape, np.nan)
    for size in np.unique(n[n >= 3]).tolist():
        spread = (1 - _median_quantiles(size)) ** (ratio[n == size, None] - 1)
        below[n == size] = ((1 - spread) ** (size - size // 2 - 1)).mean(axis=1)
    return {"statistic": ratio, "pvalue": 2 * np.minimum(below, 1 - below), "z": ndtri(below)}


def gomes_van_montfort(fit: Fitted) -> xr.Dataset:
    """Test that the excesses are exponential."""
    if fit.settings.sampling != "peaks" or fit.settings.combined or not fit.model.over_threshold:
        raise ValueError(
            "This tests the excesses of peaks: use a fit of dist='exponential' or 'gpd'. For block "
            "maxima use `anderson_darling`, or `likelihood_ratio` between Gumbel and GEV."
        )
    described = {
        "statistic": ("largest excess over the median excess", "1"),
        "pvalue": ("two-sided p-value", "1"),
        "z": ("normal score; positive for a heavy tail", "1"),
    }
    inputs = only(fit.inputs(), "value", "threshold", "power")
    outputs: Outputs = {name: ({}, float) for name in described}
    found = map_cells(partial(_gomes, fit.settings), inputs, outputs, fit.core)
    return as_result(found, described, fit.coords, fit.source_attrs, fit.settings.attrs())
