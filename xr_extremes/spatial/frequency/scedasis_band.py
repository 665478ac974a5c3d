"""The confidence band of a smoothed exceedance rate."""

import numpy as np
from scipy.special import stdtrit

from xr_extremes.spatial.frequency.exceedances import Band
from xr_extremes.spatial.frequency.smoothing import Boundary, leverage

# The variance changes slowly: it is worked out on bins of time, and at so many points.
_BINS = 1000
_POINTS = 401


def _squared_weights(rows: np.ndarray, h: float, boundary: Boundary) -> np.ndarray:
    """As (point, site), from valid rows (bin, site): the sum of the squared weights of the rows."""
    x = (np.linspace(0, 1, _POINTS)[:, None] - (np.arange(len(rows)) + 0.5) / _BINS) / h
    kernel = np.maximum(1 - x**2, 0) ** 2
    w = np.array([(kernel * x**a) @ rows for a in range(3)])
    q = [(kernel**2 * x**a) @ rows for a in range(3)]
    # A row weighs kernel (1 - tilt (x - centre))/w[0].
    centre, spread, reach = leverage(w)
    tilt = np.nan_to_num(boundary.reach(reach) / spread, posinf=0, neginf=0)
    level = 1 + tilt * centre
    return np.asarray((level**2 * q[0] - 2 * level * tilt * q[1] + tilt**2 * q[2]) / w[0] ** 2)


def rate_variance(
    band: Band, t: np.ndarray, points: np.ndarray, bandwidth: np.ndarray, boundary: Boundary
) -> np.ndarray:
    """As (point, site): the variance of the smoothed rate over that rate, for independent rows."""
    group = np.minimum((t * _BINS).astype(int), _BINS - 1)
    rows = band.valid_sums(group)
    on_grid = np.empty((_POINTS, len(rows)))
    for h in np.unique(bandwidth):
        own = rows[bandwidth == h]
        own = own[:1] if (own == own[0]).all() else own
        on_grid[:, bandwidth == h] = _squared_weights(own.T, h, boundary)
    place = points * (_POINTS - 1)
    below = np.minimum(place.astype(int), _POINTS - 2)
    low, high = on_grid[below], on_grid[below + 1]
    return np.asarray(low + (high - low) * (place - below)[:, None])


def with_band(rate: np.ndarray, variance: np.ndarray, freedom: np.ndarray, ci: float) -> np.ndarray:
    """The rate and its bounds, along a new first axis. `variance` is for a rate of 1.

    These are the score bounds of a count: never negative, and wide where nothing was seen.
    """
    q = stdtrit(freedom, (1 + ci) / 2) ** 2 * variance
    upper = rate + q / 2 + np.sqrt(q * rate + q * q / 4)
    return np.array([rate, rate**2 / upper, upper])
