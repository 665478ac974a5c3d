"""The level at which the rates of exceedance of straight sectors add up to a given rate.

The logarithm of that sum is convex in the level, so Newton's method climbs to the root from below
and needs no bracket. Arrays here have the sectors first, as numpy is slow over a short last axis.
"""

from functools import reduce

import numpy as np

from xr_extremes.inference.curve import Curve

# A level is solved until its rate is this near, relatively.
RATE_TOLERANCE = 1e-11
# A sum that exceeds its target by less than this share does so by rounding error.
ROUNDING = 1e-12
# Far more than convergence takes.
_MAX_STEPS = 50


def _total(terms: np.ndarray) -> np.ndarray:
    """The sum over the sectors. The order of numpy's own would depend on the number of cells."""
    return np.asarray(reduce(np.add, terms))


def _rise(log_share: np.ndarray, precision: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The rise at which exp(log_share - precision rise) sums to `factor`; 0 if it starts below."""
    rise, moving = np.zeros(log_share.shape[1:]), np.ones(log_share.shape[1:], bool)
    shares, tolerance = np.exp(log_share), ROUNDING
    for _ in range(_MAX_STEPS):
        total = _total(shares)
        surplus = np.log(total / factor)
        # A cell that has arrived stays put, so the others cannot affect it.
        moving &= surplus > tolerance
        if not moving.any():
            break
        rise += np.where(moving, surplus * total / _total(shares * precision), 0)
        shares, tolerance = np.exp(log_share - precision * rise), RATE_TOLERANCE
    return rise


def level_of_lines(sectors: Curve, factor: np.ndarray, exceedance_rate: np.ndarray) -> np.ndarray:
    """The levels at which the summed rate, over the factor, is `exceedance_rate`.

    They are never below that of the highest sector, and NaN if below a sector's threshold.
    """
    arrays = np.broadcast_arrays(sectors.location, sectors.scale, sectors.rate)
    location, scale, rate = (np.ascontiguousarray(np.moveaxis(array, -1, 0)) for array in arrays)
    # A sector without extremes gets a line that lies below all others.
    present = rate > 0
    location, scale = np.where(present, location, -np.inf), np.where(present, scale, 1.0)
    log_rate, precision = np.log(rate), 1 / scale
    floor = location.max(axis=0) if sectors.model.over_threshold else -np.inf
    levels = np.empty((*rate.shape[1:], exceedance_rate.shape[-1]))
    for i in range(levels.shape[-1]):
        own = location + scale * (log_rate - np.log(exceedance_rate[..., i]))
        highest = own.max(axis=0)
        start = np.maximum(highest, floor)
        rise = _rise((own - start) * precision, precision, factor)
        exists = np.isfinite(highest) & ((highest >= floor) | (rise > 0))
        levels[..., i] = np.where(exists, start + rise, np.nan)
    return levels
