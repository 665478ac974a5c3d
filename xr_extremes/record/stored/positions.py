"""Positions along the axes of an array. Evenly spaced ones are a range, which costs nothing."""

from collections.abc import Sequence

import numpy as np

Positions = range | np.ndarray


def compact(positions: np.ndarray) -> Positions:
    """The same `positions`, as a range if they are one."""
    first, last = int(positions[0]), int(positions[-1])
    step = int(positions[1]) - first if positions.size > 1 else 1
    if not step or (np.diff(positions) != step).any():
        return positions
    return range(first, last + step, step)


def as_key(positions: Positions, origin: int = 0) -> slice | np.ndarray:
    """The index that takes `positions` from an array that starts at `origin`."""
    own = positions if isinstance(positions, range) else compact(positions)
    if not isinstance(own, range):
        return own - origin
    stop = own[-1] - origin + (1 if own.step > 0 else -1)
    return slice(own[0] - origin, stop if stop >= 0 else None, own.step)


def ascending(positions: Positions) -> tuple[Positions, slice | np.ndarray]:
    """The distinct `positions` in order, and the index that restores the given ones from them."""
    if isinstance(positions, range):
        direction = slice(None, None, 1 if positions.step > 0 else -1)
        return positions[direction], direction
    distinct, places = np.unique(positions, return_inverse=True)
    return distinct, as_key(places)


def taken(array: np.ndarray, keys: Sequence[slice | np.ndarray]) -> np.ndarray:
    """`array` with each key applied to its own axis."""
    for axis, key in enumerate(keys):
        array = array[(*(slice(None),) * axis, key)]
    return array
