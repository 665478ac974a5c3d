"""The rank statistics of the Mann-Kendall test."""

import numpy as np

from xr_extremes.kernels.compile import kernel
from xr_extremes.kernels.sampling.events import kth_largest

_FEWEST = 3


@kernel
def kendall_and_sen(
    value: np.ndarray, time: np.ndarray, slopes: np.ndarray, out: np.ndarray
) -> None:
    """For series (cell, :) with NaN gaps, fill `out` (cell, 4).

    It gets Kendall's S, its variance under ties, the number of untied pairs and Sen's slope. S is
    the number of rising pairs less that of falling ones, and Sen's slope the median over all pairs.
    `slopes` is scratch space for all pairs.
    """
    cells, width = value.shape
    for c in range(cells):
        x = value[c]
        n = pairs = score = untied = tie_term = 0
        for i in range(width):
            if x[i] != x[i]:
                continue
            equal = 0
            for j in range(width):
                equal += x[j] == x[i]
                if j > i and x[j] == x[j]:
                    slopes[pairs] = (x[j] - x[i]) / (time[c, j] - time[c, i])
                    score += 1 if slopes[pairs] > 0 else -1 if slopes[pairs] < 0 else 0
                    untied += x[j] != x[i]
                    pairs += 1
            n += 1
            # A group of t ties takes t (t - 1) (2 t + 5) off 18 var(S); each member adds its share.
            tie_term += (equal - 1) * (2 * equal + 5)
        if n >= _FEWEST:
            out[c, 0], out[c, 1] = score, (n * (n - 1) * (2 * n + 5) - tie_term) / 18.0
            # Selection finds the two middle slopes without a sort; for an odd count they are one.
            lower = kth_largest(slopes[:pairs], pairs // 2)
            upper = kth_largest(slopes[:pairs], (pairs - 1) // 2)
            out[c, 2], out[c, 3] = untied, 0.5 * (lower + upper)
