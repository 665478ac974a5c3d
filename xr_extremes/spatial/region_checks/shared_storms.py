"""Measures of heterogeneity and of fit that keep the dependence between sites.

H keeps the published statistic V, the weighted spread of the sites' L-CV, with another reference.
Each site's departure from the region is split into one part for each year, by a jackknife. Years
are independent, and in a homogeneous region their parts have a mean of zero. So V is compared with
what it becomes when each year's parts get a random sign, the same at all sites: a wild bootstrap.
Whatever the sites share within a year stays as it was, and no model of it is needed.

The misfit of a family gets its bias and its error from leaving out each year at all sites at once.
"""

import numpy as np

from xr_extremes.inference.regional.moments import MOST_YEARS, site_slices
from xr_extremes.spatial.region_checks.l_ratios import (
    FAMILIES,
    SiteMoments,
    family_kurtosis,
    site_moments,
)
from xr_extremes.spatial.region_checks.region_measures import Simulation

# Fewer years have too few patterns of signs.
FEWEST_YEARS = 10
# A variance of the L-CV below this is rounding error: the sites are copies of each other.
_ROUNDING = 1e-15


def _parts(values: np.ndarray, sites: SiteMoments, regional: float) -> np.ndarray:
    """What each of `values` (site, block) adds to its site's L-CV less the `regional` one."""
    order = np.argsort(values)
    x = np.take_along_axis(values, order, 1) / sites.mean[:, None]
    n, l_cv = sites.n[:, None], sites.ratios[:, :1]
    # The summed distance from each value to all others; l2 is half the mean of all distances.
    distances = (2 * np.arange(1, x.shape[1] + 1) - n) * x + n - 2 * np.cumsum(x, axis=1)
    l2_without = (n * (n - 1) * l_cv - distances) / ((n - 1) * (n - 2))
    pseudo_l2 = n * l_cv - (n - 1) * l2_without
    parts = np.empty(x.shape)
    np.put_along_axis(parts, order, np.nan_to_num(pseudo_l2 - regional * x) / n, 1)
    return parts


def _products(values: np.ndarray, sites: SiteMoments, per_year: int) -> np.ndarray:
    """The matrix (year, year) whose quadratic form in the years' signs is V^2."""
    starts = np.arange(0, values.shape[1], per_year)
    share, regional = sites.n / sites.n.sum(), float(sites.regional()[0])
    products, common = np.zeros((starts.size, starts.size)), np.zeros(starts.size)
    for some in site_slices(len(values)):
        parts = _parts(values[some], SiteMoments(*(array[some] for array in sites)), regional)
        parts = np.add.reduceat(parts, starts, axis=1)
        products += (parts.T * share[some]) @ parts
        common += share[some] @ parts
    # Years without data draw no sign, so that padding a record changes nothing.
    seen = np.logical_or.reduceat(~np.isnan(values).all(axis=0), starts)
    return np.asarray((products - np.outer(common, common))[np.ix_(seen, seen)])


def dependent_heterogeneity(
    values: np.ndarray, sites: SiteMoments, per_year: int, simulation: Simulation
) -> tuple[float, float]:
    """H and its p-value, for `values` (site, block) with positive means and these moments."""
    products = _products(values, sites, per_year)
    if len(values) < 2 or len(products) < FEWEST_YEARS or np.trace(products) < _ROUNDING:
        return np.nan, np.nan
    rng = np.random.default_rng(simulation.seed)
    signs = rng.choice([-1.0, 1.0], (simulation.count, len(products)))
    simulated = np.sqrt(np.maximum(((signs @ products) * signs).sum(axis=1), 0))
    observed = np.sqrt(max(products.sum(), 0))
    pvalue = (1 + np.count_nonzero(simulated >= observed)) / (1 + simulation.count)
    return float((observed - simulated.mean()) / simulated.std(ddof=1)), float(pvalue)


def dependent_fit(values: np.ndarray, sites: SiteMoments, per_year: int, sign: float) -> np.ndarray:
    """Z of each family: its L-kurtosis less the region's, in jackknife standard errors."""
    seen = ~np.isnan(values).all(axis=0)
    values = values[:, seen]
    group = np.unique(np.flatnonzero(seen) // per_year, return_inverse=True)[1] % MOST_YEARS
    groups = int(group.max()) + 1
    if groups < FEWEST_YEARS:
        return np.full(len(FAMILIES), np.nan)
    regional = [sites.regional()]
    for left_out in range(groups):
        ratios = site_moments(values[:, group != left_out], fewest=4).ratios
        # A site with too little left keeps its ratios, so that the region stays the same.
        ratios = np.where(np.isnan(ratios), sites.ratios, ratios)
        regional.append(sites._replace(ratios=ratios).regional())
    _, t3, t4 = np.transpose(regional)
    misfit = family_kurtosis(t3, sign) - t4[:, None]
    whole, without = misfit[0], misfit[1:]
    unbiased = groups * whole - (groups - 1) * without.mean(axis=0)
    return np.asarray(unbiased / np.sqrt((groups - 1) * without.var(axis=0)))
