"""Sums over sliding windows, each of which depends on its own values alone.

A running sum drifts, and depends on where a tile starts. Here a window is the sum of two shorter
ones, down to single steps, in an order that its length fixes. So a dry window is exactly zero, a
NaN spoils just the windows that hold it, and a length of n costs about log(n) additions.
"""

import numpy as np


def halves(steps: int) -> tuple[int, int]:
    """The lengths of the later and the earlier part of a window."""
    return (1, steps - 1) if steps % 2 else (steps // 2, steps // 2)


def lengths_behind(steps: tuple[int, ...]) -> list[int]:
    """All lengths that it takes to add up windows of these, ascending."""
    lengths = {1}
    for length in steps:
        while length not in lengths:
            lengths.add(length)
            length = halves(length)[1]
    return sorted(lengths)


def window_sums(values: np.ndarray, steps: tuple[int, ...]) -> list[np.ndarray]:
    """For each length, the sums (row, cell) that end at each row; NaN where rows are too few."""
    sums = {1: values.astype(float)}
    for length in lengths_behind(steps)[1:]:
        later, earlier = halves(length)
        total = sums[length] = np.empty_like(sums[1])
        total[:later] = np.nan
        with np.errstate(invalid="ignore", over="ignore"):  # infinite values have their own status
            np.add(sums[later][later:], sums[earlier][:-later], out=total[later:])
        if earlier > 1 and not any(n == earlier or _needs(n, earlier, length) for n in steps):
            del sums[earlier]
    return [sums[length] for length in steps]


def _needs(steps: int, part: int, done: int) -> bool:
    """Whether, once lengths up to `done` are added up, windows of `steps` still need `part`."""
    return any(n > done and halves(n)[1] == part for n in lengths_behind((steps,)))
