"""The level whose rates of exceedance in many years add up to a given number."""

import numpy as np

from xr_extremes.inference.curve import Curve

_MOST_STEPS = 60
# Of the logarithm of the sum. Newton's last step squares it, which finite differences need.
_TOLERANCE = 1e-7


def level_of_summed_rate(years: Curve, exceedances: np.ndarray) -> np.ndarray:
    """For GEV curves (cell, year): the level that is passed `exceedances` times in all, on average.

    The chance that no year passes it is exp(-exceedances), the product of those of the years.
    """
    count = years.location.shape[1]
    shared, alone = (years.level(exceedances[:, None, None] / n)[..., 0] for n in (count, 1))
    # Some year has at least its share, some year at most its share, and none more than all.
    low, high = np.maximum(shared.min(axis=1), alone.max(axis=1)), shared.max(axis=1)
    level = np.clip(shared.mean(axis=1), low, high)
    left = np.arange(len(level))
    for _ in range(_MOST_STEPS):
        x = level[left]
        rates = years.exceedance_rate(x[:, None, None])[..., 0]
        local_scale = years.scale + years.shape * (x[:, None] - years.location)
        total, density = rates.sum(axis=1), np.where(rates > 0, rates / local_scale, 0).sum(axis=1)
        excess = np.log(total / exceedances[left])
        low, high = np.where(excess > 0, x, low), np.where(excess > 0, high, x)
        newton = x + excess * total / density
        solved = np.abs(excess) < _TOLERANCE
        level[left] = np.where(
            solved | ((low < newton) & (newton < high)), newton, (low + high) / 2
        )
        goes_on = ~solved & (high > low)
        if not goes_on.any():
            break
        if not goes_on.all():
            left, low, high = left[goes_on], low[goes_on], high[goes_on]
            years = years.map(lambda array, kept=goes_on: array[kept])  # type: ignore[misc]
    return level
