"""Find where many curves first reach zero, with few and joint evaluations.

Each curve should rise, but may be flat, jump, be infinite, turn down, or end in NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# The values of the curves at one place each. A place of NaN asks for nothing.
Curves = Callable[[np.ndarray], np.ndarray]

_MOST_STEPS = 60
_TOLERANCE = 1e-4
# A step this short is taken without a check, if it was interpolated from points this close.
_LAST_STEP, _CLOSE = 5e-4, 0.1
_FIRST_STEPS = (0.02, 3.0)
# Without a bracket, a step goes at most so many times as far from the start as the last.
_GROWTH = 4.0
_TOP_TOLERANCE = 0.02
# How far past a top that is too low a curve is tried again, in case it only dipped.
_PAST_THE_TOP = (1.0, 4.0)


class Crossing(NamedTuple):
    """For each curve, the place of its zero; or else of its nearest approach, and the gap there."""

    place: np.ndarray
    gap: np.ndarray
    # Whether it was followed upwards, and whether it ended in NaN before it reached zero.
    upwards: np.ndarray
    lost: np.ndarray


@dataclass
class _Points:
    """One point on each curve: its distance from the start, and a height that starts below 0."""

    distance: np.ndarray
    height: np.ndarray

    def where(self, condition: np.ndarray, other: "_Points") -> "_Points":
        """These, but `other` where `condition` holds."""
        return _Points(
            np.where(condition, other.distance, self.distance),
            np.where(condition, other.height, self.height),
        )

    def slope(self, other: "_Points") -> np.ndarray:
        """That of the line through both."""
        return np.asarray((other.height - self.height) / (other.distance - self.distance))


def _interpolated(first: _Points, second: _Points, last: _Points) -> np.ndarray:
    """The zero of the hyperbola through three points, which can level off; or else of a line."""
    near, far = last.slope(second), last.slope(first)
    bend = (far - near) / (first.height - second.height)
    slope = near - np.where(np.isfinite(bend), bend, 0) * second.height
    usable = np.isfinite(near) & (near > 0) & (slope > 0)
    return np.where(usable, last.distance - last.height / slope, np.nan)


class _Search:
    """`best` is the highest point below zero, between its neighbours `behind` and `ahead`."""

    def __init__(self, height: np.ndarray) -> None:
        nothing = np.full(height.shape, np.nan)
        self.best = self.behind = _Points(np.zeros(height.shape), height)
        self.ahead = _Points(np.full(height.shape, np.inf), nothing)
        self.recent = [_Points(nothing, nothing), _Points(nothing, nothing), self.best]

    def add(self, new: _Points) -> None:
        """Take in a point on each curve whose distance is not NaN."""
        best, asked = self.best, ~np.isnan(new.distance)
        further, nearer = new.distance > best.distance, new.distance < best.distance
        crosses = new.height > 0
        better = (new.height <= 0) & ((new.height >= best.height) | (self.ahead.height > 0))
        self.ahead = self.ahead.where(crosses | (further & ~better), new)
        self.ahead = self.ahead.where(nearer & better, best)
        self.best = best.where(better, new).where(nearer & crosses, self.behind)
        self.behind = self.behind.where(further & better, best)
        self.behind = self.behind.where(nearer & ~better & ~crosses, new)
        later = [*self.recent[1:], new]
        self.recent = [old.where(asked, one) for old, one in zip(self.recent, later, strict=True)]

    def _around_the_top(self) -> tuple[np.ndarray, np.ndarray]:
        """Where to look on a curve that has turned down, and whether its top stays below zero."""
        behind, best, ahead = self.behind, self.best, self.ahead
        back, forth = best.distance - behind.distance, ahead.distance - best.distance
        # Near its top a curve is concave, so it lies under the extensions of its chords.
        gain = np.maximum(best.slope(behind) * forth, -best.slope(ahead) * back)
        too_low = (best.height + gain < 0) | (back + forth < _TOP_TOLERANCE)
        return best.distance + np.where(forth > back, forth, -back) / 2, too_low

    def next(self, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The next distances, whether they are zeros already, and whether there is no zero."""
        low, high = self.best.distance, self.ahead.distance
        first, second, last = (point.distance for point in self.recent)
        bracketed, turned = self.ahead.height > 0, self.ahead.height <= 0
        guess = _interpolated(*self.recent)
        step, inside = np.abs(guess - last), (low <= guess) & (guess <= high)
        settled = inside & (step < _LAST_STEP) & (np.abs(last - second) < _CLOSE)
        closed = high - low < _TOLERANCE

        # As in Brent's method, a bracket is halved unless the steps shrink quickly.
        trusted = inside & ~(step > np.abs(second - first) / 2)
        guess_inside = np.clip(guess, low + _TOLERANCE / 2, high - _TOLERANCE / 2)
        within = np.where(trusted, guess_inside, (low + high) / 2)
        furthest = np.minimum(np.maximum(_GROWTH * low, 1), reach)
        onwards = np.fmin(np.where(inside, guess_inside, np.nan), furthest)
        near_top, too_low = self._around_the_top()

        distance = np.select(
            [settled, turned & ~inside, np.isfinite(high)], [guess, near_top, within], onwards
        )
        distance = np.where(turned & ~settled & ~trusted, near_top, distance)
        found = settled | (bracketed & closed)
        return distance, found, ~found & ~bracketed & (closed | (low >= reach) | (turned & too_low))


def _follow(
    curves: Curves,
    start: np.ndarray,
    value: np.ndarray,
    slope: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray],
) -> Crossing:
    """The first zero of each curve, unless it turns back before."""
    upwards = value < 0
    direction = np.where(upwards, 1.0, -1.0)
    reach = np.where(upwards, limits[1] - start, start - limits[0])
    search, zero = _Search(direction * value), np.full(start.shape, np.nan)
    step = np.abs(value / slope)
    distance = np.minimum(np.where(np.isfinite(step), step, 1).clip(*_FIRST_STEPS), reach)
    active = ~np.isnan(value) & (reach > 0)
    for _ in range(_MOST_STEPS):
        if not active.any():
            break
        distance = np.where(active, distance, np.nan)
        height = direction * curves(start + direction * distance)
        search.add(_Points(distance, np.where(active, height, np.nan)))
        distance, found, hopeless = search.next(reach)
        zero = np.where(active & found, distance, zero)
        active &= ~found & ~hopeless
    missed, best, ahead = np.isnan(zero), search.best, search.ahead
    return Crossing(
        place=start + direction * np.where(missed, best.distance, zero),
        gap=np.where(missed, direction * best.height, 0.0),
        upwards=upwards,
        lost=missed & (active | (np.isfinite(ahead.distance) & np.isnan(ahead.height))),
    )


def first_crossing(
    curves: Curves,
    start: np.ndarray,
    value: np.ndarray,
    slope: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray],
) -> Crossing:
    """Follow each curve from its `value` at `start`, where it has about this `slope`, to zero.

    It is followed upwards if it starts below zero, and else downwards, as far as its `limits`.
    """
    found = _follow(curves, start, value, slope, limits)
    for distance in _PAST_THE_TOP:
        onwards = found.place + distance
        stopped = found.upwards & (found.gap < 0) & (onwards < limits[1])
        value = curves(np.where(stopped, onwards, np.nan))
        higher = stopped & (value > found.gap)
        again = _follow(curves, onwards, np.where(higher, value, np.nan), slope, limits)
        found = Crossing(*(np.where(higher, *pair) for pair in zip(again, found, strict=True)))
    return found
