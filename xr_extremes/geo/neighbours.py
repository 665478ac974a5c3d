"""The pairs of sites that lie within reach of each other."""

from typing import NamedTuple

import numpy as np

from xr_extremes.geo.distances import Positions

MAX_PAIRS = 50_000_000
_PROBES = 500
# Rounding must not lose a pair that lies exactly at the reach, as on a regular grid.
_SEARCH_SLACK = 1 + 1e-9
_REACH_SLACK = 1 + 1e-12


class Pairs(NamedTuple):
    """Each pair once, in order, with `first` < `second`. `lags` is as `Positions.lags` gives it."""

    first: np.ndarray
    second: np.ndarray
    lags: np.ndarray


def refuse_too_many_pairs(count: int) -> None:
    """Refuse a number of pairs that would exhaust the memory."""
    if count > MAX_PAIRS:
        raise ValueError(
            f"That makes {count:,} pairs, and the limit is {MAX_PAIRS:,}. Give a max_distance= "
            f"in km (or a shorter one), or thin the sites."
        )


def _within_straight_line(points: np.ndarray, reach: float) -> np.ndarray:
    """The pairs of points that are at most `reach` apart, as (2, pair)."""
    from scipy.spatial import KDTree  # slow to import

    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    tree = KDTree(points[placed])
    if placed.size**2 > 2 * MAX_PAIRS:  # estimated from a few sites, so that a refusal is quick
        probes = points[np.random.default_rng(0).choice(placed, _PROBES)]
        neighbours = tree.query_ball_point(probes, reach, return_length=True).mean()
        refuse_too_many_pairs(int(neighbours * placed.size / 2))
    pairs = placed[tree.query_pairs(reach, output_type="ndarray")]
    order = np.lexsort((pairs[:, 1], pairs[:, 0]))
    return np.asarray(pairs[order].T.copy())


def pairs_within(positions: Positions, reach: float | None) -> Pairs:
    """The pairs at most `reach` km apart; with None all pairs, even of sites without a position."""
    if reach is None:
        count = positions.x.size
        refuse_too_many_pairs(count * (count - 1) // 2)
        first, second = np.triu_indices(count, 1)
        return Pairs(first, second, positions.lags(first, second))
    # A chord is never longer than the way along the ground, so the tree misses no pair.
    first, second = _within_straight_line(positions.points_km(), float(reach) * _SEARCH_SLACK)
    lags = positions.lags(first, second)
    within = lags[0] <= reach * _REACH_SLACK
    return Pairs(first[within], second[within], lags[:, within])
