"""The extremal coefficient of pairs of a table's sites: from exceedances, or from maxima."""

from collections.abc import Sequence

import numpy as np

from xr_extremes.kernels.spatial.pairs import madogram, ragged_counts
from xr_extremes.spatial.coefficient_band import theta_with_band
from xr_extremes.spatial.table import Share, Table, common, counts, in_pieces
from xr_extremes.spatial.ties import at_equal_rates, in_step, untied, without_floor

# What one thread takes at a time.
_PAIRS = 2**15
_RAGGED_PAIRS = 1024
_SITES = 16
_FEWEST_MAXIMA = 5
# The random orders of ties that a madogram is averaged over.
_DRAWS = 4


def _own_thresholds(table: Table, share: Share) -> np.ndarray:
    def run(part: slice) -> np.ndarray:
        ordered = np.array(table.values[:, part].T, order="C")
        ordered.sort()  # NaN goes last, after the n valid values
        n = np.count_nonzero(~np.isnan(ordered), axis=1)
        return np.asarray(ordered[np.arange(n.size), n - 1 - share.of(n)])

    return np.concatenate(in_pieces(run, table.values.shape[1], _SITES, table.parallel))


def _order(values: np.ndarray) -> np.ndarray:
    """For values (site, row), the rows of each site from its largest value down."""
    return np.argsort(-values).astype(np.int32)


def _ragged_counts(
    table: Table, valid: np.ndarray, first: np.ndarray, second: np.ndarray, k: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The exceedances of each site, and the joint ones, on the rows that both have."""

    def count(first: np.ndarray, second: np.ndarray, k: np.ndarray) -> np.ndarray:
        out = np.empty((first.size, 2), np.int64)

        def run(part: slice) -> None:
            ragged_counts(values, order, valid, first[part], second[part], k[part], out[part])

        in_pieces(run, first.size, _RAGGED_PAIRS, table.parallel)
        return out.T

    values = np.array(table.values.T, order="C")
    order = _order(values)
    both, joint = count(first, second, k)
    one = k.copy()
    if (tied := np.flatnonzero(both != 2 * k)).size:
        # The kernel adds up both sites. Beside a constant twin of the second, it counts the first.
        twins = second[tied] + len(values)
        values = np.vstack([values, np.zeros_like(values)])
        order, valid = np.vstack([order, order]), np.vstack([valid, valid])
        one[tied] = count(first[tied], twins, k[tied])[0]
    return one, both - one, joint


def _at_share(
    share: Share, correct: bool, ci: float | None, first: np.ndarray, second: np.ndarray,
    table: Table,
) -> dict[str, np.ndarray]:  # fmt: skip
    thresholds = _own_thresholds(table, share)
    above, valid = table.bits(thresholds)
    hits, observed = counts(above), counts(valid)
    one, two = hits[first], hits[second]
    # A site with nothing above its threshold, such as a constant one, says nothing.
    known = (one > 0) & (two > 0)
    joint = common(table, above, first, second)
    # If all sites have the same gaps, the common rows need no counting.
    n = observed[first] if (valid == valid[0]).all() else common(table, valid, first, second)
    # Where the records differ, the thresholds are those of the rows that both have.
    ragged = np.flatnonzero((n > 0) & ((n != observed[first]) | (n != observed[second])))
    if ragged.size:
        k = np.broadcast_to(share.of(n[ragged]), ragged.size).copy()
        found = _ragged_counts(table, valid, first[ragged], second[ragged], k)
        one[ragged], two[ragged], joint[ragged] = found
    known &= (n > 0) & (one > 0) & (two > 0)
    # theta = 2 - chi, where chi is the share of a site's exceedances that are joint.
    theta = np.where(known, 2 - 2 * joint / (one + two), np.nan)
    if correct:
        tied = np.flatnonzero(known & (one != two))
        theta[tied] = at_equal_rates(one[tied], two[tied], joint[tied], n[tied])
    if ci is not None:
        theta = theta_with_band(table, thresholds, first, second, theta, one + two - joint, ci)
    return {"theta": theta, "count": joint, "n": n}


def from_exceedances(
    shares: Sequence[Share], correct: bool, ci: float | None, first: np.ndarray,
    second: np.ndarray, table: Table,
) -> dict[str, np.ndarray]:  # fmt: skip
    """`theta` and the joint `count` for each share, and the `n` common rows, by pair."""
    found = [_at_share(share, correct, ci, first, second, table) for share in shares]
    if len(found) == 1:
        return found[0]
    return found[0] | {name: np.array([one[name] for one in found]) for name in ("theta", "count")}


def _madogram(
    values: np.ndarray, first: np.ndarray, second: np.ndarray, parallel: bool
) -> np.ndarray:
    """As (2, pair), from values (site, row): the F-madogram, and the number of common rows."""
    order, out = _order(values), np.empty((first.size, 2))

    def run(p: slice) -> None:
        madogram(values, order, first[p], second[p], np.empty((2, values.shape[1])), out[p])

    in_pieces(run, first.size, _PAIRS, parallel)
    return out.T


def from_maxima(
    correct: bool, seed: int, first: np.ndarray, second: np.ndarray, table: Table
) -> dict[str, np.ndarray]:
    """`theta` by the F-madogram, and the `n` common rows, by pair."""
    values = np.array(table.values.T, order="C")
    nu, n = _madogram(values, first, second, table.parallel)
    # Shared ranks lie closer together than true ones, which would pass for dependence.
    has_ties = correct & (np.diff(np.sort(values)) == 0).any(axis=1)
    if (tied := np.flatnonzero(has_ties[first] | has_ties[second])).size:

        def at_random(data: np.ndarray, draw: int) -> np.ndarray:
            ranks = untied(data, seed, draw)
            return np.asarray(_madogram(ranks, first[tied], second[tied], table.parallel)[0])

        found = [
            (at_random(values, draw), at_random(in_step(values, seed, _DRAWS + draw), draw))
            for draw in range(_DRAWS)
        ]
        broken, floor = np.mean(found, axis=0)
        nu[tied] = without_floor(broken, floor, n[tied])
    varies = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    known = (n >= _FEWEST_MAXIMA) & varies[first] & varies[second]
    # From the F-madogram nu, as in Cooley, Naveau and Poncet (2006).
    return {"theta": np.where(known, (1 + 2 * nu) / (1 - 2 * nu), np.nan), "n": n}
