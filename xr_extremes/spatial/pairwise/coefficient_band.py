"""The confidence interval of an extremal coefficient from exceedances."""

from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from xr_extremes.spatial.pairwise.site_tails import WORD_ROWS, block_edges, in_common, span_bits
from xr_extremes.spatial.streaming.table import counts

# With few joint storms their length is unknown; that of the sites' own weighs as so many of them.
_PRIOR_STORMS = 2


def storm_factor(
    above: np.ndarray, valid: np.ndarray, rows: int, first: np.ndarray, second: np.ndarray,
    parallel: bool,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """By pair: the variance over that of independent steps, and the blocks of time it rests on."""
    sites = len(above)
    joint, both, joint_2, both_2, product, blocks = np.zeros((6, first.size))
    for start, stop in pairwise(np.unique(block_edges(rows))):
        word = start // WORD_ROWS
        span = span_bits(start - WORD_ROWS * word, stop - WORD_ROWS * word)
        # Sites' exceedances, and after them their valid rows.
        bits = np.vstack([one[:, word : word + span.size] & span for one in (above, valid)])
        j = in_common(bits, first, second, parallel)
        b = in_common(bits, first, second + sites, parallel)
        b += in_common(bits, second, first + sites, parallel)
        joint, both, blocks = joint + j, both + b, blocks + (b > 0)
        joint_2, both_2, product = joint_2 + j * j, both_2 + b * b, product + j * b
    # The error of joint/both is a sum of residuals: squared by block, and squared by step.
    share = joint / both
    by_block = joint_2 - 2 * share * product + share**2 * both_2
    by_step = joint * (1 - 2 * share) ** 2 + (both - 2 * joint) * share**2
    runs = counts(above & ~(above << np.uint64(1)))
    run_length = (counts(above)[first] + counts(above)[second]) / (runs[first] + runs[second])
    prior = _PRIOR_STORMS * run_length
    return np.maximum((by_block + prior * run_length) / (by_step + prior), 1), blocks


def theta_with_band(
    theta: np.ndarray, either: np.ndarray, factor: np.ndarray, blocks: np.ndarray, ci: float
) -> np.ndarray:
    """As (3, pair): `theta` and its bounds, from the steps on which `either` site exceeds.

    A share q of those is joint, and theta = 2/(1 + q). The bounds are Wilson's for q.
    """
    q = 2 / theta - 1
    z = stdtrit(np.maximum(blocks - 1, 1), (1 + ci) / 2) ** 2 * factor / either
    half = np.sqrt(z * q * (1 - q) + z * z / 4)
    lower, upper = (2 / (1 + (q + z / 2 + side * half) / (1 + z)) for side in (1, -1))
    return np.array([theta, np.minimum(lower, theta), np.maximum(upper, theta)])
