"""The confidence interval of an extremal coefficient from exceedances."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from xr_extremes.spatial.table import TIME_BLOCKS, Table, common, counts

# With few joint storms their length is unknown; that of the sites' own weighs as so many of them.
_PRIOR_STORMS = 2


def _storm_factor(
    table: Table, thresholds: np.ndarray, first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By pair: the variance over that of independent steps, and the blocks of time it rests on."""
    sites = thresholds.size
    joint, both, joint_2, both_2, product, blocks = np.zeros((6, first.size))
    edges = np.unique(np.linspace(0, len(table.values), TIME_BLOCKS + 1).astype(int))
    for start, stop in pairwise(edges):
        # Sites' exceedances, and after them their valid rows.
        bits = np.vstack(replace(table, values=table.values[start:stop]).bits(thresholds))
        j = common(table, bits, first, second)
        b = common(table, bits, first, second + sites) + common(table, bits, second, first + sites)
        joint, both, blocks = joint + j, both + b, blocks + (b > 0)
        joint_2, both_2, product = joint_2 + j * j, both_2 + b * b, product + j * b
    # The error of joint/both is a sum of residuals: squared by block, and squared by step.
    share = joint / both
    by_block = joint_2 - 2 * share * product + share**2 * both_2
    by_step = joint * (1 - 2 * share) ** 2 + (both - 2 * joint) * share**2
    above = table.bits(thresholds)[0]
    runs = counts(above & ~(above << np.uint64(1)))
    run_length = (counts(above)[first] + counts(above)[second]) / (runs[first] + runs[second])
    prior = _PRIOR_STORMS * run_length
    return np.maximum((by_block + prior * run_length) / (by_step + prior), 1), blocks


def theta_with_band(
    table: Table, thresholds: np.ndarray, first: np.ndarray, second: np.ndarray, theta: np.ndarray,
    either: np.ndarray, ci: float,
) -> np.ndarray:  # fmt: skip
    """As (3, pair): `theta` and its bounds, from the steps on which `either` site exceeds.

    A share q of those is joint, and theta = 2/(1 + q). The bounds are Wilson's for q.
    """
    factor, blocks = _storm_factor(table, thresholds, first, second)
    q = 2 / theta - 1
    z = stdtrit(np.maximum(blocks - 1, 1), (1 + ci) / 2) ** 2 * factor / either
    half = np.sqrt(z * q * (1 - q) + z * z / 4)
    lower, upper = (2 / (1 + (q + z / 2 + side * half) / (1 + z)) for side in (1, -1))
    return np.array([theta, np.minimum(lower, theta), np.maximum(upper, theta)])
