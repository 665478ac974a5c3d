"""Serial dependence, from the ascending positions of the exceedances in a series without gaps.

Working on positions makes the cost that of the few exceedances, not of the series. A lane is one
cell, or one sector of a cell.
"""

import math

import numpy as np

from xr_extremes.kernels.compile import helper, kernel


@helper
def variance_factor(position: np.ndarray, length: int, pairs: np.ndarray) -> float:
    """Drees's (2000) r11, the factor by which clustering raises the variance of a tail estimate.

    r11 = 1 + 2 sum (1 - j/B) c_j over the lags j up to B = ``pairs.size - 1``. c_j is the chance of
    an exceedance j steps after another, less its chance at any step. `pairs` is scratch space.
    """
    lags, count = pairs.size - 1, position.size
    used = length - lags  # the steps that have a partner at every lag
    for j in range(lags + 1):
        pairs[j] = 0
    # Count the pairs of exceedances at each lag; lag 0 counts the exceedances themselves.
    for a in range(count):
        b = a
        while position[a] < used and b < count and position[b] - position[a] <= lags:
            pairs[position[b] - position[a]] += 1
            b += 1
    if pairs[0] == 0:
        return math.nan
    # The exceedances from `first` to `end` lie in the used steps shifted by j.
    total, first, end = 1.0, 0, pairs[0]
    for j in range(1, lags + 1):
        first += first < count and position[first] < j
        end += end < count and position[end] < used + j
        covariance = pairs[j] / pairs[0] - (end - first) / used
        if covariance < 0.0:  # from here on the terms are noise
            break
        total += 2.0 * (1.0 - j / lags) * covariance
    return float(total)


@helper
def extremal_index(position: np.ndarray) -> float:
    """The intervals estimator of Ferro and Segers (2003), about 1/(the mean size of a cluster).

    With T the gaps between exceedances, it is 2 mean(T - 1)^2/mean((T - 1)(T - 2)), capped at 1.
    """
    gaps = position.size - 1
    if gaps < 1:
        return math.nan
    first = second = 0.0
    for i in range(gaps):
        gap = float(position[i + 1] - position[i])
        first += gap - 1.0
        second += (gap - 1.0) * (gap - 2.0)
    # With no gap above 2 their other formula applies, and that always reaches the cap.
    return min(2.0 * first * first / (gaps * second), 1.0) if second > 0.0 else 1.0


@kernel
def serial_dependence(
    position: np.ndarray, count: np.ndarray, length: np.ndarray, pairs: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (lane, 2) with the extremal index and the variance factor."""
    for lane in range(count.size):
        own = position[lane, : count[lane]]
        out[lane, 0] = extremal_index(own)
        # Lags beyond half the series would leave too little of it.
        out[lane, 1] = variance_factor(
            own, length[lane], pairs[: min(pairs.size, length[lane] // 2 + 1)]
        )
