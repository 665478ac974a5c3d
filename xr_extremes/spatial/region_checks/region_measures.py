"""The measures of Hosking and Wallis (1997, chapters 3 to 5), from the L-moments of sites."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from xr_extremes.kernels.threads import progress, run_all
from xr_extremes.spatial.region_checks.kappa import Kappa, fit_kappa
from xr_extremes.spatial.region_checks.l_ratios import FAMILIES, SiteMoments, family_kurtosis

# With four sites every discordancy is 1, and with fewer there is none.
FEWEST_FOR_DISCORDANCY = 5
_DISCORDANCY_LEVEL, _MOST_CRITICAL = 0.1, 3.0
# Ratios that spread less than this in some direction lie in a plane.
_FLAT = 1e-10
# Simulated sites in one job. Jobs do not depend on the threads, so results do not.
_SITES_A_JOB = 2**16


@dataclass(frozen=True)
class Simulation:
    """How many regions to simulate, from which seed, and whether threads may share the work."""

    count: int
    seed: int
    parallel: bool = True


class Measures(NamedTuple):
    """H1 to H3, and Z for each of `FAMILIES`."""

    H: np.ndarray
    Z: np.ndarray


def discordancy(ratios: np.ndarray) -> np.ndarray:
    """How far each site's `ratios` (site, 3) lie from the others; the mean is 1 (equation 3.3)."""
    sites = len(ratios)
    if sites < FEWEST_FOR_DISCORDANCY:
        return np.full(sites, np.nan)
    # D is the site's leverage, which the singular vectors give without inverting a matrix.
    vectors, spreads, _ = np.linalg.svd(ratios - ratios.mean(axis=0), full_matrices=False)
    return sites / 3 * (vectors**2).sum(axis=1) if spreads[-1] > _FLAT else np.full(sites, np.nan)


def critical_discordancy(sites: int) -> float:
    """Table 3.1: the 10% point of the largest discordancy among `sites`, but at most 3."""
    if sites < FEWEST_FOR_DISCORDANCY:
        return np.nan
    f = fdtri(3, sites - 4, 1 - _DISCORDANCY_LEVEL / sites)
    return float(min((sites - 1) * f / (sites - 4 + 3 * f), _MOST_CRITICAL))


def _summaries(n: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """V1, V2, V3 and the regional t4 (4, region), of `ratios` (3, site, region)."""
    share = n / n.sum()
    regional = np.einsum("s,msr->mr", share, ratios)
    t, t3, t4 = (ratios - regional[:, None]) ** 2
    v1, v2, v3 = (np.einsum("s,sr->r", share, v) for v in (t, np.sqrt(t + t3), np.sqrt(t3 + t4)))
    return np.stack([np.sqrt(v1), v2, v3, regional[2]])


def _simulated(kappa: Kappa, l_cv: float, n: np.ndarray, simulation: Simulation) -> np.ndarray:
    """`_summaries` of homogeneous regions of independent sites, with the record lengths `n`."""
    n, step = np.sort(n), max(_SITES_A_JOB // n.size, 1)
    lengths, counts = (array.tolist() for array in np.unique(n, return_counts=True))

    def run(first: int) -> np.ndarray:
        rng = np.random.default_rng([simulation.seed, first])
        regions = min(step, simulation.count - first)
        by_length = [
            kappa.simulate(rng, l_cv, length, sites * regions).reshape(3, sites, regions)
            for length, sites in zip(lengths, counts, strict=True)
        ]
        done()
        return _summaries(n, np.concatenate(by_length, axis=1))

    firsts = range(0, simulation.count, step)
    with progress(len(firsts), "simulated regions", shown=simulation.parallel) as done:
        return np.concatenate(run_all(run, firsts, parallel=simulation.parallel), axis=1)


def measures(sites: SiteMoments, simulation: Simulation, sign: float = 1.0) -> Measures:
    """H and Z of a region whose means are positive. `sign` is that of `family_kurtosis`."""
    l_cv, t3, t4 = sites.regional().tolist()
    kappa = fit_kappa(t3, t4)
    if kappa is None:
        return Measures(np.full(3, np.nan), np.full(len(FAMILIES), np.nan))
    simulated = _simulated(kappa, l_cv, sites.n, simulation)
    mean, deviation = simulated.mean(axis=1), simulated.std(axis=1, ddof=1)
    observed = _summaries(sites.n, sites.ratios.T[..., None])[:3, 0]
    h = (observed - mean[:3]) / deviation[:3] if sites.n.size > 1 else np.full(3, np.nan)
    bias = mean[3] - t4
    return Measures(h, (family_kurtosis(np.array([t3]), sign)[0] - t4 + bias) / deviation[3])
