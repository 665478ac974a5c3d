"""Sites so unlike those round them that a fault is likelier than a climate."""

import numpy as np

_NEIGHBOURS = 12
# With fewer neighbours there is no telling who is the odd one.
_FEWEST = 4


class Neighbours:
    """The nearest other sites of each site."""

    def __init__(self, points: np.ndarray) -> None:
        from scipy.spatial import KDTree  # slow to import

        count = min(_NEIGHBOURS + 1, len(points))
        distance, index = KDTree(points, balanced_tree=False).query(points, count)
        self._distance = distance[:, 1:]
        # A twin at the same position can come before the site itself.
        is_own = index[:, 1:] == np.arange(len(points))[:, None]
        self._index = np.where(is_own, index[:, :1], index[:, 1:])

    def spacing(self) -> float:
        """The usual distance to the nearest site at another position; 0 if there is none."""
        nearest = np.where(self._distance > 0, self._distance, np.inf).min(axis=1)
        return (
            float(np.median(nearest[np.isfinite(nearest)])) if np.isfinite(nearest).any() else 0.0
        )

    def usual_range(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The second lowest and second highest round each site, so that two freaks hide neither."""
        if self._index.shape[1] < _FEWEST:
            return values, values
        around = np.sort(values[self._index], axis=1)
        return around[:, 1], around[:, -2]


# How many times beyond the neighbours' range a spread, and a record's height over the median, may lie.
# Chance alone does this in under 1 cell in 1,000, unless the tail is very heavy.
_SPREAD_RATIO, _RECORD_RATIO = 3.0, 4.0
# The same for the level: in spreads, and in widths of the neighbours' range, whichever is more.
_LEVEL_SPREADS, _LEVEL_RANGES = 20.0, 10.0
# And for the shape of a tail, in standard errors.
_SHAPE_ERRORS = 5.0


def freak_samples(
    neighbours: Neighbours, level: np.ndarray, spread: np.ndarray, record: np.ndarray
) -> np.ndarray:
    """Which sites are freaks. `record` is how far their largest value lies above the middle one."""
    narrow, wide = neighbours.usual_range(spread)
    low, high = neighbours.usual_range(level)
    slack = np.maximum(_LEVEL_SPREADS * wide, _LEVEL_RANGES * (high - low))
    return np.asarray(
        (spread > _SPREAD_RATIO * wide)
        | (spread < narrow / _SPREAD_RATIO**2)
        | (record > _RECORD_RATIO * neighbours.usual_range(record)[1])
        | (level < low - slack)
        | (level > high + slack)
    )


def freak_shapes(neighbours: Neighbours, shape: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Which tails are freaks."""
    low, high = neighbours.usual_range(shape)
    slack = _SHAPE_ERRORS * np.sqrt(np.median(variance))
    return np.asarray((shape < low - slack) | (shape > high + slack))
