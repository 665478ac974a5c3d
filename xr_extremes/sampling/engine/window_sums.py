"""Sums over sliding windows, each of which depends on its own values alone.

A running sum drifts, and depends on where a tile starts. Here a window is the sum of two shorter
ones, down to single steps, in an order that its length fixes. So a dry window is exactly zero, a
NaN spoils just the windows that hold it, and a length of n costs about log(n) additions.
"""

from collections.abc import Iterator

import numpy as np

from xr_extremes.kernels.sampling.sliding import Rings


def _parts(length: int) -> tuple[int, int]:
    """The lengths of the later and the earlier part of a window."""
    if length % 9 == 0:  # 72 hours are 24 and 48, which are mostly wanted anyway
        return length // 3, 2 * length // 3
    return (1, length - 1) if length % 2 else (length // 2, length // 2)


def _lengths_behind(steps: tuple[int, ...]) -> list[int]:
    """All lengths that it takes to add up windows of these, ascending."""
    lengths, waiting = {1}, list(steps)
    while waiting:
        if (length := waiting.pop()) not in lengths:
            lengths.add(length)
            waiting += _parts(length)
    return sorted(lengths)


def window_sums(values: np.ndarray, steps: tuple[int, ...]) -> Iterator[np.ndarray]:
    """For each of the ascending `steps`, the sums (row, cell) that end at each row, or NaN."""
    lengths = _lengths_behind(steps)
    sums = {1: values.astype(float)}
    for i, length in enumerate(lengths):
        if length > 1:
            later, earlier = _parts(length)
            total = sums[length] = np.empty_like(sums[later])
            total[:later] = np.nan
            with np.errstate(invalid="ignore", over="ignore"):  # infinity has a status of its own
                np.add(sums[later][later:], sums[earlier][:-later], out=total[later:])
        if length in steps:
            yield sums[length]
        needed = {part for longer in lengths[i + 1 :] for part in _parts(longer)}
        sums = {n: own for n, own in sums.items() if n in needed}


def rings_for(steps: tuple[int, ...], band: int) -> Rings:
    """The same additions for the kernel, with room for a `band` of so many cells."""
    lengths = _lengths_behind(steps)
    parts = [(1, 1), *map(_parts, lengths[1:])]
    # A ring holds the present row, and as many before it as any longer window looks back.
    depth = np.array([1 + max((a for a, b in parts if b == n), default=0) for n in lengths])
    return Rings(
        length=np.array(lengths),
        later=np.array([lengths.index(later) for later, _ in parts]),
        earlier=np.array([lengths.index(earlier) for _, earlier in parts]),
        duration=np.array([steps.index(n) if n in steps else -1 for n in lengths]),
        start=np.cumsum(depth) - depth,
        depth=depth,
        rows=np.zeros((depth.sum(), band)),
    )
