"""The extremal coefficient of pairs of sites: from exceedances, or from maxima."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xr_extremes.kernels.spatial.pairs import madogram, ragged_counts
from xr_extremes.kernels.spatial.tails import append_values, steps_of
from xr_extremes.spatial.pairwise.coefficient_band import storm_factor, theta_with_band
from xr_extremes.spatial.pairwise.site_series import Series
from xr_extremes.spatial.pairwise.site_tails import Tails, in_common
from xr_extremes.spatial.streaming.table import Share, counts, in_pieces
from xr_extremes.spatial.ties import at_equal_rates, in_step, untied, without_floor

# What one thread takes at a time.
_PAIRS = 2**15
_RAGGED_PAIRS = 1024
_VALUES = 2**17
_FEWEST_MAXIMA = 5
# The random orders of ties that a madogram is averaged over.
_DRAWS = 4


def _above_own_thresholds(tails: Tails, k: np.ndarray, parallel: bool) -> np.ndarray:
    """The bit set of the rows above the (k + 1)-th largest value of each site."""
    chosen, sizes = np.empty(tails.values.size, bool), np.diff(tails.starts)
    longest = int(sizes.max()) + 1

    def run(part: slice) -> None:
        own, starts = sizes[part], tails.starts[part.start : part.stop + 1]
        place = slice(starts[0], starts[-1])
        # The padding stands for a site's lowest value, which no tail holds.
        ordered = np.full((own.size, own.max() + 1), -np.inf, tails.values.dtype)
        append_values(starts, tails.values, np.arange(own.size) * ordered.shape[1], ordered.ravel())
        ordered.sort()
        thresholds = ordered[np.arange(own.size), -1 - np.minimum(k[part], own)]
        chosen[place] = tails.values[place] > np.repeat(thresholds, own)

    in_pieces(run, sizes.size, _VALUES // longest, parallel)
    return tails.bits_of(chosen)


def _downwards(tails: Tails, wanted: np.ndarray, parallel: bool) -> tuple[np.ndarray, np.ndarray]:
    """The rows of each `wanted` tail from the top, and whether a value is below the one before."""
    rows, lower = np.empty(tails.values.size, np.int32), np.ones(tails.values.size, bool)

    def sort(site: int, place: slice) -> None:
        if wanted[site]:
            steps_of(tails.kept[site], rows[place])
            order = np.argsort(-tails.values[place])
            ordered = tails.values[place][order]
            rows[place], lower[place][1:] = rows[place][order], ordered[1:] < ordered[:-1]

    tails.each_site(sort, parallel)
    return rows, lower


@dataclass(frozen=True)
class _Overlaps:
    """The rows that the two sites of each pair both have."""

    tails: Tails
    first: np.ndarray
    second: np.ndarray
    parallel: bool

    @cached_property
    def valid(self) -> np.ndarray:
        return self.tails.valid()

    @cached_property
    def n(self) -> np.ndarray:
        # If all sites have the same gaps, the common rows need no counting.
        if (self.valid == self.valid[0]).all():
            return np.asarray(counts(self.valid)[self.first])
        return in_common(self.valid, self.first, self.second, self.parallel)

    @cached_property
    def ragged(self) -> np.ndarray:
        """The pairs whose records differ, and overlap."""
        if self.tails.missing is None:
            return np.arange(0)
        n, observed = self.n, counts(self.valid)
        return np.flatnonzero(
            (n > 0) & (n < np.maximum(observed[self.first], observed[self.second]))
        )

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        wanted = np.zeros(len(self.valid), bool)
        wanted[self.first[self.ragged]] = wanted[self.second[self.ragged]] = True
        return _downwards(self.tails, wanted, self.parallel)

    def ragged_counts(self, share: Share) -> np.ndarray:
        """As (3, ragged pair): each site's exceedances and the joint ones, on the common rows."""
        first, second = self.first[self.ragged], self.second[self.ragged]
        k = np.broadcast_to(share.of(self.n[self.ragged]), first.size).copy()
        sites = self.tails.starts, *self._sorted, self.valid
        out = np.empty((first.size, 3), np.int64)

        def run(part: slice) -> None:
            marks = np.full(self.tails.stop, -1, np.int16)
            ragged_counts(*sites, first[part], second[part], k[part], marks, out[part])

        in_pieces(run, first.size, _RAGGED_PAIRS, self.parallel)
        return out.T


def _at_share(
    share: Share, correct: bool, ci: float | None, pairs: _Overlaps
) -> dict[str, np.ndarray]:
    tails, first, second, n = pairs.tails, pairs.first, pairs.second, pairs.n
    k = np.broadcast_to(share.of(counts(pairs.valid)), tails.sites.size)
    above = _above_own_thresholds(tails, k, pairs.parallel)
    hits = counts(above)
    one, two = hits[first], hits[second]
    # A site with nothing above its threshold, such as a constant one, says nothing.
    known = (one > 0) & (two > 0)
    joint = in_common(above, first, second, pairs.parallel)
    # Where the records differ, the thresholds are those of the rows that both have.
    if (ragged := pairs.ragged).size:
        one[ragged], two[ragged], joint[ragged] = pairs.ragged_counts(share)
    known &= (n > 0) & (one > 0) & (two > 0)
    # theta = 2 - chi, where chi is the share of a site's exceedances that are joint.
    theta = np.where(known, 2 - 2 * joint / (one + two), np.nan)
    if correct:
        tied = np.flatnonzero(known & (one != two))
        theta[tied] = at_equal_rates(one[tied], two[tied], joint[tied], n[tied])
    if ci is not None:
        storms = storm_factor(above, pairs.valid, tails.stop, first, second, pairs.parallel)
        theta = theta_with_band(theta, one + two - joint, *storms, ci)
    return {"theta": theta, "count": joint, "n": n}


def from_exceedances(
    shares: Sequence[Share], correct: bool, ci: float | None, tails: Tails, first: np.ndarray,
    second: np.ndarray, parallel: bool,
) -> dict[str, np.ndarray]:  # fmt: skip
    """`theta` and the joint `count` for each share, and the `n` common rows, by pair."""
    pairs = _Overlaps(tails, first, second, parallel)
    found = [_at_share(share, correct, ci, pairs) for share in shares]
    if len(found) == 1:
        return found[0]
    return found[0] | {name: np.array([one[name] for one in found]) for name in ("theta", "count")}


def _madogram(
    values: np.ndarray, first: np.ndarray, second: np.ndarray, parallel: bool
) -> np.ndarray:
    """As (2, pair), from values (site, row): the F-madogram, and the number of common rows."""
    order, out = np.argsort(-values).astype(np.int32), np.empty((first.size, 2))

    def run(p: slice) -> None:
        madogram(values, order, first[p], second[p], np.empty((2, values.shape[1])), out[p])

    in_pieces(run, first.size, _PAIRS, parallel)
    return out.T


def from_maxima(
    correct: bool, seed: int, series: Series, first: np.ndarray, second: np.ndarray, parallel: bool
) -> dict[str, np.ndarray]:
    """`theta` by the F-madogram, and the `n` common rows, by pair."""
    values = series.values
    nu, n = _madogram(values, first, second, parallel)
    # Shared ranks lie closer together than true ones, which would pass for dependence.
    has_ties = correct & (np.diff(np.sort(values)) == 0).any(axis=1)
    if (tied := np.flatnonzero(has_ties[first] | has_ties[second])).size:

        def at_random(data: np.ndarray, draw: int) -> np.ndarray:
            ranks = untied(data, series.sites, seed, draw)
            return np.asarray(_madogram(ranks, first[tied], second[tied], parallel)[0])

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
