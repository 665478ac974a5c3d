"""Sites so unlike those round them that a fault is likelier than a climate."""

from dataclasses import dataclass

import numpy as np

_NEIGHBOURS = 12
# With fewer neighbours there is no telling who is the odd one.
_FEWEST = 4
# How many times wider and narrower than the neighbours' a spread may be.
_WIDER, _NARROWER = 3.0, 9.0
# How far beyond theirs a level may lie: in their spreads, or in their range of levels if more.
_LEVEL_SPREADS, _LEVEL_RANGES = 20.0, 10.0
# A `wildness` is about 1.6 for a Gumbel's 35 years. It is too much from this many times the
# neighbours' median, but never under the lowest limit, and always over the highest: a patch of
# faulty cells can fill a whole neighbourhood. At a shape of 0.3, under 1 record in 100 goes over.
_WILDER, _WILDNESS_LIMITS = 5.0, (7.0, 27.0)
# How far beyond the neighbours' the shape of a tail may lie, in standard errors.
_SHAPE_ERRORS = 5.0


@dataclass(frozen=True)
class Neighbours:
    """The nearest other sites (site, neighbour) of each site, and their distances."""

    index: np.ndarray
    distance: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray) -> "Neighbours":
        """Among these points."""
        from scipy.spatial import KDTree  # slow to import

        count = min(_NEIGHBOURS + 1, len(points))
        distance, index = KDTree(points, balanced_tree=False).query(points, count)
        # A twin at the same position can come before the site itself.
        is_own = index[:, 1:] == np.arange(len(points))[:, None]
        return cls(np.where(is_own, index[:, :1], index[:, 1:]), distance[:, 1:])

    @classmethod
    def unknown(cls, sites: int) -> "Neighbours":
        """For sites without positions."""
        return cls(np.empty((sites, 0), int), np.empty((sites, 0)))

    def spacing(self) -> float:
        """The usual distance to the nearest site at another position; 0 if there is none."""
        nearest = np.where(self.distance > 0, self.distance, np.inf).min(axis=1)
        nearest = nearest[np.isfinite(nearest)]
        return float(np.median(nearest)) if nearest.size else 0.0

    def usual(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The second lowest, the middle and the second highest of the values round each site."""
        if self.index.shape[1] < _FEWEST:
            return values, values, values
        around = np.sort(values[self.index], axis=1)
        return around[:, 1], around[:, around.shape[1] // 2], around[:, -2]


def wildness(ordered: np.ndarray, count: np.ndarray) -> np.ndarray:
    """How far the largest of each ascending sample lies above its middle, in widths of its bulk.

    It is infinite if the lower half are all equal, as where most years are dry.
    """

    def at(share: float) -> np.ndarray:
        return np.asarray(ordered[np.arange(len(count)), (share * (count - 1)).astype(int)])

    height, bulk = at(1) - at(0.5), at(0.8) - at(0.1)
    steps = np.count_nonzero(np.diff(ordered, axis=1) > 0, axis=1)
    # Coarse rounding can tie the lower half too, but then it also ties the rest.
    above_lowest = np.count_nonzero(ordered > ordered[:, :1], axis=1)
    tied = np.where(steps > np.maximum(above_lowest / 2, _FEWEST), np.inf, 1.0)
    return np.where(at(0.5) > at(0), height / np.where(bulk > 0, bulk, height), tied)


def freak_samples(
    neighbours: Neighbours, level: np.ndarray, spread: np.ndarray, wild: np.ndarray
) -> np.ndarray:
    """Which sites are freaks by their level, their spread or their `wildness`."""
    narrow, _, wide = neighbours.usual(spread)
    low, _, high = neighbours.usual(level)
    slack = np.maximum(_LEVEL_SPREADS * wide, _LEVEL_RANGES * (high - low))
    wildest = np.clip(_WILDER * neighbours.usual(wild)[1], *_WILDNESS_LIMITS)
    odd_spread = (spread > _WIDER * wide) | (spread < narrow / _NARROWER)
    return np.asarray(
        odd_spread | (level < low - slack) | (level > high + slack) | (wild > wildest)
    )


def freak_shapes(neighbours: Neighbours, shape: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Which tails are freaks."""
    low, _, high = neighbours.usual(shape)
    slack = _SHAPE_ERRORS * np.sqrt(np.median(variance))
    return np.asarray((shape < low - slack) | (shape > high + slack))
