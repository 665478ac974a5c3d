"""The max-stable fit, against a numpy likelihood under scipy's optimiser."""

import time

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr
from scipy.stats import rankdata

import xr_extremes as xe
from benchmarks.harness import best_time, case, speedup
from studies.max_stable_fit import SIDE_KM, as_stations, unit_frechet

# So many pairs at a time stay in the processor's cache, which is faster than all at once.
_PAIRS_AT_ONCE = 256


def by_scipy(values, points):
    """The range and the smoothness, without errors."""
    rates = -np.log(rankdata(values, axis=0) / (len(values) + 1)).T
    first, second = np.triu_indices(len(points), 1)
    distance = np.hypot(*(points[first] - points[second]).T)[:, None]
    u, v = rates[first], rates[second]
    w = np.log(u / v)

    def cost(theta):
        each_a, total = np.sqrt(2 * (distance / np.exp(theta[0])) ** theta[1]), 0.0
        for start in range(0, first.size, _PAIRS_AT_ONCE):
            some = slice(start, start + _PAIRS_AT_ONCE)
            a = each_a[some]
            p = a / 2 + w[some] / a
            one, two = ndtr(p), ndtr(a - p)
            density = one * two + np.exp(-p * p / 2) / (np.sqrt(2 * np.pi) * a * v[some])
            total += (one * u[some] + two * v[some] - np.log(density + 1e-300)).sum()
        return total / w.size

    start = [np.log(np.median(distance)), 1.0]
    found = minimize(cost, start, method="L-BFGS-B", bounds=[(None, None), (0.01, 2)]).x
    return np.exp(found[0]), found[1]


@case
def max_stable_fit():
    """400 sites by 100 years: ours with its errors, the peer without."""
    rng = np.random.default_rng(0)
    points = rng.uniform(0, SIDE_KM, (400, 2))
    values = np.log(unit_frechet(rng, points, 100, 30, 0.8))
    record = as_stations(values, points)
    ours, model = best_time(lambda: xe.spatial.fit_max_stable(record))
    start = time.perf_counter()
    expected = by_scipy(values, points)
    peer = time.perf_counter() - start
    np.testing.assert_allclose([model["range"], model["smooth"]], expected, rtol=2e-3)
    work = "max-stable fit with errors, 400 sites x 100 years"
    yield speedup(work, ours, "numpy and L-BFGS-B, no errors", peer, at_least=20)
