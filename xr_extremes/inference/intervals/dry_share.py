"""Widen an interval of the wet blocks' levels by the error in the share of dry blocks.

The two errors are independent, so their squared normal scores add up, as deviances do in a profile
likelihood. A bound is the furthest level over the ways to split the score between them. Unlike a
sum of variances, this follows the jump of a level to zero.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import erf

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.dry_curve import DryCurve
from xr_extremes.inference.intervals.request import Bounds, Interval, Request
from xr_extremes.inference.intervals.target import Levels

if TYPE_CHECKING:
    from xr_extremes.inference.kinds.with_zeros import WetBlocks

# The share takes the sine of each angle, and the wet blocks the cosine. With these steps a width is
# at most 2% short of that over all angles.
_ANGLES = np.radians([22.5, 45, 67.5, 90])


def _wilson(share: np.ndarray, count: np.ndarray, z: float) -> np.ndarray:
    """Wilson's bound of a binomial share, at the signed normal score `z`."""
    reach = z * np.sqrt(share * (1 - share) / count + (z / (2 * count)) ** 2)
    return np.asarray(np.clip((share + z**2 / (2 * count) + reach) / (1 + z**2 / count), 0, 1))


def _bounds(of_wet: Interval, wet: WetBlocks, request: Request, batch: Batch) -> Bounds:
    assert isinstance(request.target, Levels)
    rates, z, p0 = request.target.rates, float(request.normal[1]), batch["p0"]
    count = np.count_nonzero(~np.isnan(batch["value"]), axis=1)

    def at(share: np.ndarray, score: float) -> Bounds:
        """The bounds at the normal `score`, if the dry `share` were known."""
        moved = batch.updated(p0=share)
        curve = DryCurve(wet.lane_curve(moved))
        if np.isclose(score, 0):
            found = Bounds(np.stack([curve.wet.level(rates)] * 2, axis=-1))
        else:
            found = of_wet.find(replace(request, kind=wet, ci=erf(score / np.sqrt(2))), moved)
        # Without a fit of the wet blocks, nothing bounds their levels.
        sides = np.where(curve.wet.is_fitted[:, None, None], found.sides, [-np.inf, np.inf])
        sides = np.stack([curve.bounded(sides[..., side], rates) for side in (0, 1)], axis=-1)
        among_zeros = curve.wet.among_zeros(rates)
        return Bounds(sides, np.where(among_zeros, 0, found.error), found.failed * ~among_zeros)

    own = at(p0, z)
    lower, upper = own.sides[..., 0], own.sides[..., 1]
    for angle in _ANGLES:
        for direction in (-1, 1):
            sides = at(_wilson(p0, count, direction * z * np.sin(angle)), z * np.cos(angle)).sides
            # A side that was not found at the fit's own share stays NaN.
            lower = np.where(sides[..., 0] < lower, sides[..., 0], lower)
            upper = np.where(sides[..., 1] > upper, sides[..., 1], upper)
    below, above = (at(_wilson(p0, count, score), 0).sides[..., 0] for score in (-1, 1))
    error = np.hypot(own.error, (above - below) / 2)
    return Bounds(np.stack([lower, upper], axis=-1), error, own.failed)


def with_dry_share(of_wet: Interval, wet: WetBlocks) -> Interval:
    """`of_wet`, under its own name, for the levels of wet and dry blocks together."""
    return replace(of_wet, find=partial(_bounds, of_wet, wet))
