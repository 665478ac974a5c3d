"""Tests of one fit against its own sample."""

from functools import lru_cache, partial

import numpy as np
import xarray as xr
from scipy.special import betaincinv, ndtri

from xr_extremes.cells import Arrays, Outputs
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.checks.null import fit_distances, null_groups, pvalue
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Kind, Use

_NAMES = {"ks": "Kolmogorov-Smirnov distance", "ad": "Anderson-Darling statistic"}
# The 5% point of sqrt(n) times the Kolmogorov-Smirnov distance.
_KS_LIMIT = 1.36
# The points over which the law of the sample median is averaged.
_NODES = 400


def require_distribution(fit: Fitted, what: str) -> None:
    """Refuse a fit that is not a distribution of independent sample values."""
    fit.kind.require(Use.REFIT, what)
    if fit.model.annual_parameters or fit.settings.sampling not in ("blocks", "peaks"):
        raise ValueError(f"{what} needs a distribution fitted to block maxima or to storm peaks.")


def _distance_test(kind: Kind, measure: str, batch: Batch) -> Arrays:
    statistic, chance = fit_distances(kind, batch)[measure], np.full(len(batch["n"]), np.nan)
    for cells, null in null_groups(kind.settings, batch["n"], batch["shape"]):
        chance[cells] = pvalue(statistic[cells], null[measure])
    root = np.sqrt(np.where(np.isnan(statistic), np.nan, batch["n"]))
    statistic = statistic / root if measure == "ks" else statistic
    return {"statistic": statistic, "pvalue": chance, "limit": _KS_LIMIT / root}


def distance_test(fit: Fitted, measure: str) -> xr.Dataset:
    """The Kolmogorov-Smirnov ("ks") or Anderson-Darling ("ad") test."""
    require_distribution(fit, "A test of fit")
    described = {"statistic": (_NAMES[measure], "1"), "pvalue": ("p-value", "1")}
    described |= {"limit": ("5% limit for known parameters", "1")} if measure == "ks" else {}
    outputs: Outputs = {name: ({}, float) for name in described}
    found = fit.map(partial(_distance_test, fit.kind, measure), fit.inputs(), outputs)
    return as_result(found, described, fit.coords, fit.source_attrs, fit.settings.attrs())


@lru_cache(maxsize=1024)
def _median_quantiles(n: int) -> np.ndarray:
    middle = n // 2 + 1
    return np.asarray(betaincinv(middle, n - middle + 1, (np.arange(_NODES) + 0.5) / _NODES))


def _gomes(kind: Kind, batch: Batch) -> Arrays:
    """P(G <= g) = E (1 - (1 - B)^(g - 1))^(n - m), with B the uniform median, of rank m."""
    excesses = np.sort(batch.fitted_values(kind.model))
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
    fit.kind.require(Use.EXCESSES)
    if fit.settings.sampling != "peaks" or not fit.model.over_threshold:
        raise ValueError(
            "This tests the excesses of peaks: use a fit of dist='exponential' or 'gpd', made "
            "without fraction=. For block maxima use `anderson_darling`, or `likelihood_ratio` "
            "between Gumbel and GEV."
        )
    described = {
        "statistic": ("largest excess over the median excess", "1"),
        "pvalue": ("two-sided p-value", "1"),
        "z": ("normal score; positive for a heavy tail", "1"),
    }
    outputs: Outputs = {name: ({}, float) for name in described}
    found = fit.map(partial(_gomes, fit.kind), fit.inputs(), outputs)
    return as_result(found, described, fit.coords, fit.source_attrs, fit.settings.attrs())
