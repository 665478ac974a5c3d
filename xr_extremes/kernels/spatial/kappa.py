"""Samples from the kappa distribution, and their L-moments (Hosking and Wallis 1997)."""

import numpy as np

from xr_extremes.kernels.compile import kernel
from xr_extremes.kernels.fitting.elementary import exp, log

# Below this, (exp(a) - 1)/a loses more digits than two terms of its series do.
_SMALL = 1e-5


@kernel
def kappa_sums(
    uniform: np.ndarray, weights: np.ndarray, k: float, h: float, log_mean: float, sums: np.ndarray
) -> None:
    """Weighted sums of ordered samples of 1 - y^k/exp(log_mean), with y = (1 - F^h)/h.

    `uniform` (value, sample) is in [0, 1), and is used up. `weights` (value, 4) run from the top
    down. `sums` is (5, sample) and starts at 0; its last row is scratch. The largest of m uniforms
    is one uniform to the power 1/m, so the F come out in order, without a sort (Renyi 1953).
    """
    size = uniform.shape[0]
    first, second, third, fourth, log_chance = sums[0], sums[1], sums[2], sums[3], sums[4]
    inverse = 1.0 / h
    for i in range(size):
        row, share = uniform[i], 1.0 / (size - i)
        # Short loops, each over few arrays, are what the compiler turns into vector instructions.
        for j in range(row.size):
            log_chance[j] += share * log(1.0 - row[j])
        for j in range(row.size):
            a = h * log_chance[j]
            far = (1.0 - exp(a)) * inverse
            row[j] = -log_chance[j] * (1.0 + 0.5 * a) if abs(a) < _SMALL else far
        for j in range(row.size):
            row[j] = k * log(row[j]) - log_mean
        for j in range(row.size):
            row[j] = 1.0 - exp(row[j])
        w1, w2, w3, w4 = weights[i, 0], weights[i, 1], weights[i, 2], weights[i, 3]
        for j in range(row.size):
            first[j] += w1 * row[j]
            second[j] += w2 * row[j]
        for j in range(row.size):
            third[j] += w3 * row[j]
            fourth[j] += w4 * row[j]
