"""The exceedances of each site over time: smoothed, and tested for a change."""

import math

import numpy as np

from xr_extremes.kernels.compile import kernel
from xr_extremes.kernels.sampling.bits import is_set, set_rows
from xr_extremes.kernels.sampling.serial import variance_factor

MOMENTS = 7


@kernel
def window_sums(
    bits: np.ndarray, time: np.ndarray, edges: np.ndarray, weights: np.ndarray, rows: np.ndarray,
    at_edge: np.ndarray, order: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """Sum polynomials in time over the set steps in windows; `out` is (polynomial, window, site).

    Window p covers the steps from ``edges[2 p]`` to ``edges[2 p + 1]``, and `order` sorts the
    edges. `weights` (polynomial, window, moment) holds the coefficients of the powers of `time`.
    Running sums make the cost independent of the bandwidth.
    """
    moments = weights.shape[2]
    for site in range(len(bits)):
        count, i = set_rows(bits[site], rows), 0
        # Separate sums stay in registers, which an array of them would not.
        s1 = s2 = s3 = s4 = s5 = s6 = 0.0
        for edge in order:
            while i < count and rows[i] < edges[edge]:
                t = time[rows[i]]
                square = t * t
                cube = square * t
                s1, s2, s3, s4 = s1 + t, s2 + square, s3 + cube, s4 + square * square
                s5, s6, i = s5 + cube * square, s6 + cube * cube, i + 1
            for m, total in enumerate((float(i), s1, s2, s3, s4, s5, s6)):
                at_edge[edge, m] = total
        for a in range(len(weights)):
            for p in range(weights.shape[1]):
                total = 0.0
                for m in range(moments):
                    total += weights[a, p, m] * (at_edge[2 * p + 1, m] - at_edge[2 * p, m])
                out[a, p, site] = total


@kernel
def bridge_statistics(
    above: np.ndarray, valid: np.ndarray, lags: int, rows: np.ndarray, pairs: np.ndarray,
    out: np.ndarray,
) -> None:  # fmt: skip
    """Fill `out` (site, 3): the Kolmogorov-Smirnov and Cramer-von Mises statistics, and r11."""
    for site in range(len(above)):
        n, k = set_rows(valid[site], rows), 0
        for i in range(n):
            if is_set(above[site], rows[i]):
                rows[k] = i
                k += 1
        if k == 0 or k == n:
            continue
        factor = variance_factor(rows[:k], n, pairs[: min(lags, n // 20) + 1])
        factor = 1.0 if math.isnan(factor) else factor
        seen, largest, squares = 0, 0.0, 0.0
        for i in range(n):
            seen += seen < k and rows[seen] == i
            gap = seen / k - (i + 1) / n
            largest, squares = max(largest, abs(gap)), squares + gap * gap
        size = k / ((1.0 - k / n) * factor)
        out[site, 0], out[site, 1], out[site, 2] = (
            math.sqrt(size) * largest,
            size * squares / n,
            factor,
        )
