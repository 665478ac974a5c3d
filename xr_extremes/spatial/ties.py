"""Equal values, as rounding makes them, in measures of dependence that go by rank."""

import numpy as np

from xr_extremes.errors import choose

# The logistic dependence is sought up to here; 1 is independence, and beyond it sites repel.
_WEAKEST = 2.0
_BISECTIONS = 24
# Nearly constant sites have a floor close to independence, which leaves nothing to divide by.
_HIGHEST_FLOOR = 0.8


def corrects_ties(ties: str) -> bool:
    """Check `ties`."""
    return choose("ties", ties, ["correct", "ignore"]) == "correct"


def from_the_top(values: np.ndarray, rows: np.ndarray, *key: int) -> np.ndarray:
    """These rows of a site from its largest value down, with equal values in a random order.

    The `key` seeds that order, and must differ by site: a shared order would be dependence.
    """
    own = values[rows]
    order = np.argsort(-own)
    ordered = own[order]
    if not (ordered[1:] == ordered[:-1]).any():  # the stable sort takes several times as long
        return np.asarray(rows[order])
    shuffled = np.random.default_rng(key).permutation(rows)
    return np.asarray(shuffled[np.argsort(-values[shuffled], kind="stable")])


def untied(values: np.ndarray, sites: np.ndarray, *key: int) -> np.ndarray:
    """Distinct ranks in place of the values (site, row) of these `sites` of a network."""
    ranks = np.full(values.shape, np.nan, np.float64)
    for site, own in enumerate(values):
        rows = from_the_top(own, np.flatnonzero(~np.isnan(own)), *key, sites[site])
        ranks[site, rows] = -np.arange(rows.size)
    return ranks


def in_step(values: np.ndarray, *key: int) -> np.ndarray:
    """The values (site, row) with their gaps, reordered so that all sites are fully dependent."""
    order = np.random.default_rng(key).permutation(values.shape[1])
    shuffled = values[:, order]
    ordered = np.sort(shuffled)
    shuffled[~np.isnan(shuffled)] = ordered[~np.isnan(ordered)]
    return np.asarray(shuffled[:, np.argsort(order)])


def without_floor(nu: np.ndarray, floor: np.ndarray, n: np.ndarray) -> np.ndarray:
    """A madogram of ties broken at random, less the `floor` that fully dependent sites then have.

    That noise adds in squares. The madogram of `n` independent steps stays as it is.
    """
    independent = (n - 1) / (6 * n)
    floor = np.minimum(floor, _HIGHEST_FLOOR * independent)
    share = np.maximum(nu**2 - floor**2, 0) / (independent**2 - floor**2)
    return np.asarray(independent * np.sqrt(share))


def at_equal_rates(
    one: np.ndarray, two: np.ndarray, joint: np.ndarray, n: np.ndarray
) -> np.ndarray:
    """The extremal coefficient of sites that ties leave with unequal numbers of exceedances.

    The surplus of one site cannot be joint, which would pass for independence. So the logistic
    model is put through the counts, and read at their mean. Unlike ties broken at random, this is
    exact both for independent sites and for fully dependent ones.
    """
    rarer, commoner = (-np.log1p(-pick(one, two) / n) for pick in (np.minimum, np.maximum))
    either = -np.log1p(-(one + two - joint) / n)
    low, high = np.zeros(n.size), np.full(n.size, _WEAKEST)
    for _ in range(_BISECTIONS):
        r = (low + high) / 2
        too_weak = commoner * (1 + (rarer / commoner) ** (1 / r)) ** r > either
        low, high = np.where(too_weak, low, r), np.where(too_weak, r, high)
    r = np.where(joint == np.minimum(one, two), 0, low)
    rate = (one + two) / (2 * n)
    return np.asarray(np.where(joint > 0, np.minimum((1 - (1 - rate) ** 2**r) / rate, 2), 2))
