"""The exceedances of each site over time: smoothed, and tested for a change."""

import math

import numpy as np

from xr_extremes.kernels.compile import kernel
from xr_extremes.kernels.sampling.bits import is_set, set_rows
from xr_extremes.kernels.sampling.serial import variance_factor

# The powers 0 to 6 of time: the biweight kernel has degree 4, and its boundary form adds 2.
MOMENTS = 7
# The longest lag of r11 is at most the length of the series over this.
_STEPS_PER_LAG = 20


@kernel
def window_sums(
    bits: np.ndarray, time: np.ndarray, edges: np.ndarray, weights: np.ndarray, rows: np.ndarray,
    at_edge: np.ndarray, order: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """Sum polynomials in time over the set steps in windows; `out` is (polynomial, window, site).

    Window p covers the steps from ``edges[2 p]`` to ``edges[2 p + 1]``, and `order` sorts the
    edges. `weights` (polynomial, window, moment) holds the coefficients of the powers of `time`.

    These are the sums of the kernel estimate of the scedasis (Einmahl et al. 2016). Its kernel is a
    polynomial, so differences of running sums give them at a cost independent of the bandwidth.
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
        for polynomial in range(len(weights)):
            for p in range(weights.shape[1]):
                total = 0.0
                for m in range(moments):
                    total += weights[polynomial, p, m] * (at_edge[2 * p + 1, m] - at_edge[2 * p, m])
                out[polynomial, p, site] = total


@kernel
def bridge_statistics(
    above: np.ndarray, valid: np.ndarray, lags: int, rows: np.ndarray, pairs: np.ndarray,
    out: np.ndarray,
) -> None:  # fmt: skip
    """Fill `out` (site, 3): the Kolmogorov-Smirnov and Cramer-von Mises statistics, and r11.

    With k exceedances in n valid steps, b_i = (exceedances in the first i)/k - i/n. Under a
    constant scedasis sqrt(s) b is a Brownian bridge (Einmahl et al. 2016). The effective size
    s = k/((1 - k/n) r11) allows for a finite sample and for clustering. The statistics are
    sqrt(s) max|b| and s mean(b^2).
    """
    for site in range(len(above)):
        n, k = set_rows(valid[site], rows), 0
        # Reuse `rows` for the positions of the exceedances with the gaps closed; k never passes i.
        for i in range(n):
            if is_set(above[site], rows[i]):
                rows[k] = i
                k += 1
        # The bridge is then undefined or flat, and `out` stays as the caller filled it.
        if k == 0 or k == n:
            continue
        factor = variance_factor(rows[:k], n, pairs[: min(lags, n // _STEPS_PER_LAG) + 1])
        factor = 1.0 if math.isnan(factor) else factor
        seen, largest, squares = 0, 0.0, 0.0
        for i in range(n):
            seen += seen < k and rows[seen] == i
            bridge = seen / k - (i + 1) / n
            largest, squares = max(largest, abs(bridge)), squares + bridge * bridge
        effective = k / ((1.0 - k / n) * factor)
        out[site, 0] = math.sqrt(effective) * largest
        out[site, 1] = effective * squares / n
        out[site, 2] = factor
