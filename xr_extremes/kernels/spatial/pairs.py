"""Statistics of pairs of sites. Values are (site, step), and `order` sorts each site downwards.

Pair p is the sites ``first[p]`` and ``second[p]``. It uses only the steps that both have, so its
thresholds and ranks are its own. Walking down `order` finds them without a sort for each pair.
"""

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.sampling.bits import is_set, lowest_bit, popcount


@kernel
def count_common(bits: np.ndarray, first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    """Count the steps that are set at both sites of each pair."""
    for p in range(first.size):
        a, b, total = bits[first[p]], bits[second[p]], 0
        for w in range(a.size):
            total += popcount(a[w] & b[w])
        out[p] = total


@inline
def _threshold(values: np.ndarray, order: np.ndarray, other_valid: np.ndarray, k: int) -> float:
    """The (k + 1)-th largest value on the steps that the other site has too."""
    for row in order:
        k -= is_set(other_valid, row)
        if k < 0:
            return float(values[row])
    return np.nan


@kernel
def ragged_counts(
    values: np.ndarray, order: np.ndarray, valid: np.ndarray, first: np.ndarray, second: np.ndarray,
    k: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """Fill `out` (pair, 2): singles sites' exceedances of their own thresholds, and the joint ones.

    The extremal coefficient is the number of steps with either site above its threshold, over k
    (Cabral et al. 2020). Ties can leave fewer than k above, so the exceedances are counted.
    """
    for p in range(first.size):
        i, j = first[p], second[p]
        one, two = values[i], values[j]
        threshold_one = _threshold(one, order[i], valid[j], k[p])
        threshold_two = _threshold(two, order[j], valid[i], k[p])
        singles = joint = 0
        for row in order[i]:
            if not one[row] > threshold_one:
                break
            singles += is_set(valid[j], row)
            joint += two[row] > threshold_two  # false at a gap, which is NaN
        for row in order[j]:
            if not two[row] > threshold_two:
                break
            singles += is_set(valid[i], row)
        out[p, 0], out[p, 1] = singles, joint


@helper
def _mid_ranks(values: np.ndarray, order: np.ndarray, other: np.ndarray, rank: np.ndarray) -> int:
    """Rank the steps that the other site has too; return their number."""
    n = start = 0
    # NaN sorts last, and ends the walk. Each round takes one group of equal values, which share the
    # mean of their ranks.
    while start < order.size and values[order[start]] == values[order[start]]:
        stop, tied = start, 0
        while stop < order.size and values[order[stop]] == values[order[start]]:
            tied += other[order[stop]] == other[order[stop]]
            stop += 1
        for i in range(start, stop):
            rank[order[i]] = n + 0.5 * (tied + 1)
        n, start = n + tied, stop
    return n


@kernel
def madogram(
    values: np.ndarray, order: np.ndarray, first: np.ndarray, second: np.ndarray, rank: np.ndarray,
    out: np.ndarray,
) -> None:  # fmt: skip
    """Fill `out` (pair, 2): the F-madogram, and the number of common steps. `rank` is scratch.

    It is nu = mean|F1 - F2|/2 with F = rank/(n + 1), and gives the extremal coefficient (1 + 2
    nu)/(1 - 2 nu). Ranking from the top changes no difference.
    """
    for p in range(first.size):
        one, two = values[first[p]], values[second[p]]
        n = _mid_ranks(one, order[first[p]], two, rank[0])
        _mid_ranks(two, order[second[p]], one, rank[1])
        total = 0.0
        for row in range(one.size):
            if one[row] == one[row] and two[row] == two[row]:
                total += abs(rank[0, row] - rank[1, row])
        out[p, 0], out[p, 1] = total / (2.0 * n * (n + 1.0)), n


@kernel
def joint_squares(
    values: np.ndarray, above: np.ndarray, first: np.ndarray, second: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (pair, 2): the sum of squared differences where both are set, and their number.

    Half their ratio is the variogram of the joint exceedances.
    """
    for p in range(first.size):
        i, j, total, count = first[p], second[p], 0.0, 0
        for w in range(above.shape[1]):
            word = above[i, w] & above[j, w]
            while word:
                row = 64 * w + lowest_bit(word)
                total += (np.float64(values[i, row]) - values[j, row]) ** 2
                count += 1
                word &= word - np.uint64(1)
        out[p, 0], out[p, 1] = total, count
