"""The fit of one network, from plain arrays."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from xr_extremes.cells import Arrays
from xr_extremes.geo.neighbours import Pairs
from xr_extremes.kernels import status
from xr_extremes.spatial.max_stable import doubts, errors
from xr_extremes.spatial.max_stable.jackknife import left_out
from xr_extremes.spatial.max_stable.likelihood import (
    ROUGHEST,
    SMOOTHEST,
    Maximum,
    likelihood,
    maximise,
)
from xr_extremes.spatial.max_stable.links import SMOOTH, Isotropic
from xr_extremes.spatial.max_stable.rank_bias import rank_bias
from xr_extremes.spatial.max_stable.ranks import Ranks
from xr_extremes.warning import SpatialWarning, warn

# In km. Sites closer than this stand at one position.
_SAME_PLACE = 1e-3
# A first fit on so many pairs leaves only the last steps to all of them.
_PILOT_PAIRS = 4000


def _usable(pairs: Pairs, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which pairs have a distance and a common year, and which years have such a pair."""
    packed = np.packbits(valid, axis=1)
    common = packed[pairs.first] & packed[pairs.second]
    observed, apart = common.any(axis=1), pairs.lags[0] >= _SAME_PLACE
    if lost := np.count_nonzero(observed & ~apart):
        warn(
            SpatialWarning,
            f"{lost} pairs of sites stand at one position or lack one, and are left out of the "
            f"max-stable fit. Give each site its own position, or drop those sites.",
        )
    used = observed & apart
    years = np.unpackbits(np.bitwise_or.reduce(common[used], axis=0), count=valid.shape[1])
    return used, years.astype(bool)


def _fit(ranks: Ranks, pairs: Isotropic, parallel: bool) -> Maximum:
    of_all = partial(likelihood, ranks.frechet, pairs, parallel=parallel, by_year=True)
    start = np.array(pairs.start)
    if len(pairs) > _PILOT_PAIRS:
        pilot = maximise(
            partial(likelihood, ranks.frechet, doubts.spread(pairs, _PILOT_PAIRS)), start
        )
        # Where only neighbours depend, a few pairs can miss them and mislead the search.
        if pilot.reached and (fit := maximise(of_all, pilot.theta)).reached:
            return fit
    return maximise(of_all, start)


def _bounds(
    ranks: Ranks, pairs: Isotropic, theta: np.ndarray, thetas: np.ndarray, ci: float
) -> np.ndarray:
    """The span of two intervals: around the estimate, and around it without the bias of ranks."""
    plain = np.vstack([theta, thetas])
    moved = plain - rank_bias(ranks, pairs, theta)
    moved[:, SMOOTH] = np.maximum(moved[:, SMOOTH], ROUGHEST)
    both = (errors.unwrapped(pairs.natural(theta), pairs.natural(one)) for one in (plain, moved))
    lower, upper = np.stack([errors.bounds(one[0], one[1:], ci) for one in both], axis=1)
    found = np.array([lower.min(axis=0), upper.max(axis=0)])
    return errors.within_half_turn(pairs.natural(theta), found)


@dataclass(frozen=True)
class Estimator:
    """Fits the maxima (1, *sites, block) that `map_cells` hands over."""

    link: type[Isotropic]
    pairs: Pairs
    # -1 for minima.
    sign: float
    ci: float | None
    parallel: bool

    def __call__(self, arrays: Arrays) -> dict[str, ArrayLike]:
        """The variables of the result."""
        value, names = arrays["value"], self.link.names
        maxima = self.sign * value.reshape(-1, value.shape[-1]).astype(float)
        # The rows are the estimate, its bounds and its standard error.
        table = np.full((4, len(names)), np.nan)
        by_year = np.full((len(names), maxima.shape[1]), np.nan)
        outcome, loglik, pairs = self._fill(maxima, table, by_year)
        found: dict[str, ArrayLike] = {"status": outcome, "loglik": loglik, "pairs": pairs}
        for name, column in zip(names, table.T, strict=True):
            found[name] = column[0] if self.ci is None else column[:3]
            found[f"{name}_se"] = column[3]
        return found | {"left_out": by_year}

    def _fill(
        self, maxima: np.ndarray, table: np.ndarray, by_year: np.ndarray
    ) -> tuple[int, float, int]:
        """Fill the arrays if there is a fit; give the status, log-likelihood and count of pairs."""
        sites = doubts.usable_sites(maxima)
        used, years = _usable(self.pairs, ~np.isnan(maxima) & sites[:, None])
        if years.sum() < doubts.FEWEST_YEARS_IN_ALL:
            return doubts.too_little(years.sum()), np.nan, used.sum()
        # A year that one site has alone adds to no pair, but it does count in that site's ranks.
        years = ~np.isnan(maxima[sites]).all(axis=0)
        ranks, row = Ranks.of(np.ascontiguousarray(maxima[sites][:, years])), sites.cumsum() - 1
        first, second, lags = self.pairs
        pairs = self.link.of(row[first[used]], row[second[used]], lags[:, used])
        if outcome := doubts.before_fit(ranks, pairs):
            return outcome, np.nan, len(pairs)

        fit = _fit(ranks, pairs, self.parallel)
        estimate = pairs.natural(fit.theta)
        if outcome := doubts.after_fit(estimate, fit.reached, pairs):
            return outcome, np.nan, len(pairs)

        thetas = left_out(ranks, pairs, fit, self.parallel)
        others = errors.unwrapped(estimate, pairs.natural(thetas))
        table[0], table[3] = estimate, errors.standard_errors(estimate, others)
        if self.ci is not None:
            table[1:3] = _bounds(ranks, pairs, fit.theta, thetas, self.ci)
        by_year[:, years] = others.T
        by_year[SMOOTH] = np.minimum(by_year[SMOOTH], SMOOTHEST)
        return status.OK, fit.local.value, len(pairs)
