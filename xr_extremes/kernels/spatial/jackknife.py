"""The L-moments of each site, and how each year moves them."""

import math

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.fitting.estimator import valid_count

# The rows of the scratch space, each with an entry for every year that is left out.
_B0, _B1, _B2, _KEPT = range(4)
SCRATCH_ROWS = 4


@inline
def _l_moments(b0: float, b1: float, b2: float, n: float) -> tuple[float, float, float]:
    """From the sums of x, x i and x i (i - 1) over `n` ascending values (Hosking 1990)."""
    b0, b1, b2 = b0 / n, b1 / (n * (n - 1.0)), b2 / (n * (n - 1.0) * (n - 2.0))
    return b0, 2.0 * b1 - b0, 6.0 * b2 - 6.0 * b1 + b0


@helper
def _sums_without_each_year(x: np.ndarray, year: np.ndarray, sums: np.ndarray) -> None:
    """One pass serves all years: a value's rank is the count of those kept before it."""
    b0, b1, b2, kept = sums[_B0], sums[_B1], sums[_B2], sums[_KEPT]
    for t in range(b0.size):
        b0[t] = b1[t] = b2[t] = kept[t] = 0.0
    for i in range(x.size):
        above, own = x[i] - x[0], year[i]  # keeps a large datum out of the sums
        for t in range(b0.size):
            value, rank = above if t != own else 0.0, kept[t]
            b0[t] += value
            b1[t] += value * rank
            b2[t] += value * rank * (rank - 1.0)
            kept[t] = rank + (1.0 if t != own else 0.0)


@helper
def _centre(left_out: np.ndarray, kept: np.ndarray, n: int) -> None:
    """Turn the estimates without each year into deviations whose squares add up to the variance."""
    total, years = 0.0, 0
    for t in range(kept.size):
        if kept[t] < n:
            total += left_out[t]
            years += 1
    mean, factor = total / years, math.sqrt((years - 1.0) / years)
    for t in range(kept.size):
        deviation = factor * (mean - left_out[t])
        left_out[t] = deviation if kept[t] < n and math.isfinite(deviation) else 0.0


@kernel
def jackknife_l_moments(
    ordered: np.ndarray, year: np.ndarray, scratch: np.ndarray, moments: np.ndarray,
    first: np.ndarray, second: np.ndarray, third: np.ndarray,
) -> None:  # fmt: skip
    """Fill `moments` (site, 3) with l1, l2 and l3, and the last three with their deviations.

    `ordered` (site, value) ascends, with NaN last, and `year` says in which year each value lies.
    Deviations are (site, year): 0 for a year without values, and where too few would be left.
    `scratch` is (`SCRATCH_ROWS`, year + 1); its last column leaves nothing out.
    """
    years = first.shape[1]
    for site in range(len(ordered)):
        n = valid_count(ordered[site])
        _sums_without_each_year(ordered[site, :n], year[site], scratch)
        b0, b1, b2, kept = scratch[_B0], scratch[_B1], scratch[_B2], scratch[_KEPT]
        l1, l2, l3 = _l_moments(b0[years], b1[years], b2[years], kept[years])
        moments[site, 0], moments[site, 1], moments[site, 2] = l1 + ordered[site, 0], l2, l3
        for t in range(years):
            first[site, t], second[site, t], third[site, t] = _l_moments(
                b0[t], b1[t], b2[t], kept[t]
            )
        _centre(first[site], kept[:years], n)
        _centre(second[site], kept[:years], n)
        _centre(third[site], kept[:years], n)
