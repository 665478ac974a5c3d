"""The bias that ranks bring to the fit: by short records, unequal years and ties.

Ranks stand in for the true margins with some noise, which passes for roughness. The expected
gradient of a pairwise likelihood needs no whole fields, so pairs are simulated one by one.
"""

from dataclasses import replace

import numpy as np

from xr_extremes.spatial.max_stable.likelihood import likelihood
from xr_extremes.spatial.max_stable.links import Isotropic
from xr_extremes.spatial.max_stable.ranks import Frechet, Ranks

_PAIR_YEARS = 150_000
# Beyond this ln a, with an extremal coefficient of 1.99, a pair says next to nothing.
_INDEPENDENT = 1.7


def _simulated(rng: np.random.Generator, a: np.ndarray) -> np.ndarray:
    """The ln z of both sites for each `a`, by the extremal functions of Dombry and others (2016)."""
    one = -np.log(rng.exponential(size=a.size))
    two = one + a * (rng.normal(size=a.size) - a / 2)
    waiting, arrival = np.arange(a.size), np.zeros(a.size)
    while waiting.size:
        arrival += rng.exponential(size=waiting.size)
        storm, own = -np.log(arrival), a[waiting]
        higher = storm > two[waiting]
        # A storm that tops the first site was already counted there.
        new = higher & (storm + own * (rng.normal(size=own.size) - own / 2) < one[waiting])
        two[waiting[new]] = storm[new]
        waiting, arrival = waiting[higher & ~new], arrival[higher & ~new]
    return np.array([one, two])


def rank_bias(ranks: Ranks, pairs: Isotropic, theta: np.ndarray) -> np.ndarray:
    """What to expect of the estimate less the truth, if that is `theta`."""
    rng, years = np.random.default_rng(0), ranks.values.shape[1]
    log_a = pairs.log_a(theta)[0]
    telling = np.flatnonzero(log_a <= max(_INDEPENDENT, log_a.min() + 1))
    chosen = rng.choice(telling, _PAIR_YEARS // years + 1)
    values = _simulated(rng, np.exp(log_a[chosen]).repeat(years)).reshape(-1, years)
    # Each made-up site gets the gaps of a real one, and its ranks, ties included, in a new order.
    real = ranks.frechet.logs[np.append(pairs.first[chosen], pairs.second[chosen])]
    values[np.isnan(real)] = np.nan
    logs = np.empty_like(real)
    np.put_along_axis(logs, np.argsort(values, axis=1), np.sort(real, axis=1), axis=1)
    rows = np.arange(chosen.size)
    apart = replace(pairs[chosen], first=rows, second=rows + rows.size)
    # Less the same with true margins, whose gradient is only the noise of the simulation.
    ranked, true = (likelihood(Frechet(x, np.exp(-x)), apart, theta) for x in (logs, values))
    return np.asarray(np.linalg.pinv(ranked.hessian) @ (true.gradient - ranked.gradient))
