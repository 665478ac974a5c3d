"""Move values between sites and the lattice nodes round them, by quadratic B-spline weights.

A site lies at `offset` (site, axis) from its nearest node, in spacings. `nodes[nearest[site]]` are
the 3^axes nodes round that one. Weights are made on the spot: stored, they would outweigh the data.
"""

import numpy as np

from xr_extremes.kernels.compile import inline, kernel


@inline
def _fill_weights(offset: np.ndarray, weights: np.ndarray) -> None:
    """The products of the spline's three pieces along each axis; the last axis runs fastest."""
    weights[0], size = 1.0, 1
    for axis in range(offset.size):
        x = offset[axis]
        before, middle, after = 0.5 * (0.5 - x) ** 2, 0.75 - x * x, 0.5 * (0.5 + x) ** 2
        for i in range(size - 1, -1, -1):  # backwards, so that none is overwritten before its turn
            weight = weights[i]
            weights[3 * i + 2] = weight * after
            weights[3 * i + 1] = weight * middle
            weights[3 * i] = weight * before
        size *= 3


@kernel
def give(
    offset: np.ndarray, nearest: np.ndarray, nodes: np.ndarray, weights: np.ndarray,
    factor: np.ndarray, values: np.ndarray, totals: np.ndarray,
) -> None:  # fmt: skip
    """Add `factor` times `values` (site, any) to `totals` (node, any). `weights` is scratch."""
    for site in range(len(values)):
        _fill_weights(offset[site], weights)
        own, around = values[site], nodes[nearest[site]]
        for k in range(around.size):
            total, weight = totals[around[k]], weights[k] * factor[site]
            for c in range(own.size):
                total[c] += weight * own[c]


@kernel
def take(
    offset: np.ndarray, nearest: np.ndarray, nodes: np.ndarray, weights: np.ndarray,
    factor: np.ndarray, totals: np.ndarray, values: np.ndarray,
) -> None:  # fmt: skip
    """Add `factor` times the `totals` of its nodes to the `values` of each site."""
    for site in range(len(values)):
        _fill_weights(offset[site], weights)
        own, around = values[site], nodes[nearest[site]]
        for k in range(around.size):
            total, weight = totals[around[k]], weights[k] * factor[site]
            for c in range(own.size):
                own[c] += weight * total[c]
