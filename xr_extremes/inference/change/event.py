"""One level in two climates, as functions of the parameters, and the limits of those."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from xr_extremes.inference.change.profile import SIDES, Profile, curve_of
from xr_extremes.inference.climates import ClimateLikelihood
from xr_extremes.inference.intervals.climb import Limit, limit_of

# Below the first of these log rates a chance equals its rate; above the second, it is 1.
_RARE, _CERTAIN = -36.0, 7.0
# The log rate below which a search may have stalled beside an end point.
_STEEP = -10.0
# No record tells a larger ratio from this one. It is the lower bound where the likelihood rejects
# every finite ratio, so it must cap all others too, or a rarer event would get a lower bound.
SUREST_RATIO = 1e6


def log_chance(log_rate: np.ndarray) -> np.ndarray:
    """ln(1 - exp(-rate)): of the chance of at least one exceedance, exact at both ends."""
    rate = np.exp(np.clip(log_rate, _RARE, _CERTAIN))
    chance = np.where(rate < 1, np.log(-np.expm1(-rate)), np.log1p(-np.exp(-rate)))
    return np.where(log_rate < _RARE, log_rate, chance)


@dataclass(frozen=True)
class Event:
    """A level for each cell, on the working scale. Each method is a function of (theta, cells)."""

    likelihood: ClimateLikelihood
    level: np.ndarray
    at: np.ndarray
    reference: np.ndarray

    def height(self, climate: np.ndarray, theta: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """How many scales the level lies above the location."""
        curve = curve_of(self.likelihood, climate, theta, cells)
        return np.asarray((self.level[cells] - curve.location) / curve.scale)

    def room(self, climate: np.ndarray, theta: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Positive within the support, and unlike the rate still smooth beyond its end point."""
        curve = curve_of(self.likelihood, climate, theta, cells)
        return np.asarray(curve.scale + curve.shape * (self.level[cells] - curve.location))

    def log_rate(self, climate: np.ndarray, theta: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The logarithm of the number of times a year that the level is passed."""
        curve = curve_of(self.likelihood, climate, theta, cells)
        height = (self.level[cells] - curve.location) / curve.scale
        return np.asarray(np.log(curve.rate) - curve.model.reduced(curve.shape, height))

    def log_ratio(self, theta: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Of the two annual chances; NaN if both are zero."""
        now, then = (self.log_rate(one, theta, cells) for one in (self.at, self.reference))
        return np.asarray(log_chance(now) - log_chance(then))

    def equally_rare(self, theta: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The level that is as rare in the reference climate.

        Climates share their shape, so it lies as many scales above the location. That also holds
        beyond an end point, where no period could say which level is meant.
        """
        then = curve_of(self.likelihood, self.reference, theta, cells)
        return np.asarray(then.location + then.scale * self.height(self.at, theta, cells))


def rate_limits(
    event: Event, profile: Profile, climate: np.ndarray, cells: np.ndarray
) -> list[Limit]:
    """The lowest and highest `log_rate` in a climate."""
    log_rate = partial(event.log_rate, climate)
    region = profile.region_for(log_rate, partial(event.height, climate))
    # Outside the support the rate has no slope. If any point of the region is inside, this one is.
    outside = cells[np.isinf(log_rate(region.theta[cells], cells))]
    room = partial(event.room, climate)
    roomiest = limit_of(region, room, 1, outside).point
    lowest, highest = (limit_of(region, log_rate, side, cells, [roomiest]) for side in SIDES)
    # Next to an end point the rate is too steep to follow, but the room says if that is reached.
    unsure = cells[~(lowest.value[cells] > _STEEP) & ~np.isinf(lowest.value[cells])]
    tightest = limit_of(region, room, -1, unsure).point[unsure]
    ends = np.isneginf(log_rate(region.parameters(tightest, unsure), unsure))
    lowest.value[unsure[ends]], lowest.point[unsure[ends]] = -np.inf, tightest[ends]
    return [lowest, highest]


def rate_bounds(
    event: Event, profile: Profile, climate: np.ndarray, limits: list[Limit]
) -> np.ndarray:
    """The bounds (cell, side) of the `log_rate` in a climate, from its `rate_limits`."""
    log_rate = partial(event.log_rate, climate)
    sides = zip(SIDES, limits, strict=True)
    return np.stack([profile.level_bound(log_rate, *side) for side in sides], axis=1)


def ratio_limits(
    event: Event, profile: Profile, now: list[Limit], then: list[Limit], cells: np.ndarray
) -> np.ndarray:
    """The lowest and highest ratio (cell, side), from the `rate_limits` of both climates."""
    region = profile.region_for(event.log_ratio, event.equally_rare)
    # Where a level is commonest it has a chance if it has one anywhere, and so the ratio a value.
    starts = [one.point for one in (*now, *then)]
    lower, upper = (limit_of(region, event.log_ratio, side, cells, starts).value for side in SIDES)
    lower, upper = np.exp(lower), np.exp(upper)
    return np.stack([np.minimum(lower, SUREST_RATIO), np.maximum(upper, 1 / SUREST_RATIO)], axis=1)


def equally_rare_limits(event: Event, profile: Profile, cells: np.ndarray) -> np.ndarray:
    """The lowest and highest `equally_rare` level (cell, side)."""
    region = profile.region_for(event.equally_rare)
    return np.stack([limit_of(region, event.equally_rare, s, cells).value for s in SIDES], axis=1)
