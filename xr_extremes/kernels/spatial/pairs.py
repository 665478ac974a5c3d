"""Statistics of pairs of sites. Values are (site, step), and `order` sorts each site downwards.

Pair p is the sites ``first[p]`` and ``second[p]``. It uses only the steps that both have, so its
thresholds and ranks are its own. Walking down `order` finds them without a sort for each pair.
"""

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.sampling.bits import is_set, popcount


@kernel
def count_common(bits: np.ndarray, first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    """Count the steps that are set at both sites of each pair."""
    for p in range(first.size):
        a, b, total = bits[first[p]], bits[second[p]], 0
        for w in range(a.size):
            total += popcount(a[w] & b[w])
        out[p] = total


@kernel
def common_levels(
    values: np.ndarray, order: np.ndarray, valid: np.ndarray, first: np.ndarray, second: np.ndarray,
    k: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """The (k + 1)-th largest value of the first site, on the steps that the second has too."""
    for p in range(first.size):
        left, other, out[p] = k[p], valid[second[p]], np.nan
        for row in order[first[p]]:
            left -= is_set(other, row)
            if left < 0:
                out[p] = values[first[p], row]
                break


@inline
def _exceeding(rows: np.ndarray, lower: np.ndarray, other: np.ndarray, k: int) -> tuple[int, int]:
    """How many of `rows` exceed the (k + 1)-th that the other site has too: all, and of those."""
    end = count = seen = 0
    for i in range(rows.size):
        if lower[i]:
            end, count = i, seen
        seen += is_set(other, rows[i])
        if seen > k:
            return end, count
    # The threshold is the site's lowest value, which no tail holds.
    return rows.size, seen


@kernel
def ragged_counts(
    starts: np.ndarray, rows: np.ndarray, lower: np.ndarray, valid: np.ndarray, first: np.ndarray,
    second: np.ndarray, k: np.ndarray, marks: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """Fill `out` (pair, 3): each site's exceedances of its own threshold, and the joint ones.

    From `starts`, `rows` has the steps of each site's tail from the top down, and `lower` whether a
    value is below the one before. Ties can leave fewer than k above, so the exceedances are
    counted. `marks` is scratch, with a -1 for each step.
    """
    for p in range(first.size):
        i, j = first[p], second[p]
        one, two = rows[starts[i] : starts[i + 1]], rows[starts[j] : starts[j + 1]]
        end_one, out[p, 0] = _exceeding(one, lower[starts[i] :], valid[j], k[p])
        end_two, out[p, 1] = _exceeding(two, lower[starts[j] :], valid[i], k[p])
        for e in range(end_one):
            marks[one[e]] = p
        joint = 0
        for e in range(end_two):
            joint += marks[two[e]] == p
        out[p, 2] = joint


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
    kept: np.ndarray, starts: np.ndarray, values: np.ndarray, first: np.ndarray, second: np.ndarray,
    out: np.ndarray,
) -> None:  # fmt: skip
    """Fill `out` (pair, 2): the sum of squared differences of two tails' steps, and their number.

    Half their ratio is the variogram of the joint exceedances.
    """
    for p in range(first.size):
        one, two, total, count = kept[first[p]], kept[second[p]], 0.0, 0
        i, j = starts[first[p]], starts[second[p]]
        for w in range(one.size):
            word = one[w] & two[w]
            while word:
                # A step's value comes after those of the set bits below it.
                below = ~word & (word - np.uint64(1))
                a = values[np.uint64(i + popcount(one[w] & below))]
                b = values[np.uint64(j + popcount(two[w] & below))]
                total += (np.float64(a) - b) ** 2
                count += 1
                word &= word - np.uint64(1)
            i, j = i + popcount(one[w]), j + popcount(two[w])
        out[p, 0], out[p, 1] = total, count
