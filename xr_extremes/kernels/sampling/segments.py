"""The maximum and the valid count of every time segment and cell, in memory order.

Striding along the time axis of a record that has time first is tens of times as slow as reading it
in order. So the kernel has one loop for either layout, with a running state for each cell.
Multiplying by `sign` turns minima into maxima.

Each function also returns whether it saw what may be a fill value.
"""

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.sampling.grid import Grid, at, by_rows, is_suspect

# Rows that `across_cells` takes at once; its loop is written out for this number.
_SWEEP = 4
# A series is surveyed with vector instructions in runs of this length. Few hold a new maximum.
_RUN = 128


@inline
def _larger(a: float, b: float) -> float:
    """`b` if `a` is NaN."""
    return a if a > b else b


@inline
def _smaller(a: float, b: float) -> float:
    """`b` if `a` is NaN."""
    return a if a < b else b


@inline
def count_of(value: float) -> np.int32:
    """1 for a valid value, and 0 for NaN."""
    # numba widens integers to 64 bits. Casting back, here and below, fits twice as many in a
    # vector.
    return np.int32(value == value)


@helper
def across_cells(
    grid: Grid, start: int, stop: int, sign: float, best: np.ndarray, row: np.ndarray,
    count: np.ndarray,
) -> bool:  # fmt: skip
    """Update `best`, `row` and `count` of every cell with some rows of a grid that is `by_rows`.

    It takes four rows a sweep, to do little per value, so `row` can be up to three too early.
    """
    flat, stride, last = grid.flat, grid.row_stride, stop - 1
    infinity, suspect = np.float32(np.inf), np.int32(0)
    for r in range(start, stop, _SWEEP):
        first, second = flat[r * stride :], flat[min(r + 1, last) * stride :]
        third, fourth = flat[min(r + 2, last) * stride :], flat[min(r + 3, last) * stride :]
        for c in range(grid.cells):
            v0, v1, v2, v3 = first[c], second[c], third[c], fourth[c]
            # Starting from an infinity makes every NaN drop out.
            high = _larger(v0, _larger(v1, _larger(v2, _larger(v3, -infinity))))
            low = _smaller(v0, _smaller(v1, _smaller(v2, _smaller(v3, infinity))))
            suspect = np.int32(suspect | np.int32(is_suspect(low, high)))
            top = high if sign > 0 else -low
            # Rows only increase, so `max` does the update without a branch.
            row[c] = max(row[c], np.int32(r) if top > best[c] else np.int32(-1))
            best[c] = _larger(top, best[c])
            count[c] += count_of(v0) + count_of(v1) + count_of(v2) + count_of(v3)
    repeats = (start - stop) % _SWEEP  # how often the last row filled up the last sweep
    if repeats:
        fourth = flat[last * stride :]
        for c in range(grid.cells):
            count[c] -= np.int32(repeats) * count_of(fourth[c])
    return bool(suspect)


@helper
def to_exact_rows(
    grid: Grid, floor: np.ndarray, sign: float, best: np.ndarray, row: np.ndarray
) -> None:
    """Move each `row` that `across_cells` has left to its maximum, if that is above the floor."""
    for c in range(grid.cells):
        if best[c] > floor[c]:
            exact = np.int64(row[c])
            # Always as many steps, since the end of a search would mispredict.
            for _ in range(_SWEEP - 1):
                exact += sign * at(grid, exact, c) != best[c]
            row[c] = exact


@inline
def survey(values: np.ndarray, sign: float, top: float) -> tuple[int, bool, bool]:
    """Of contiguous values: the valid count, whether any exceeds `top`, and any is suspect."""
    valid = higher = suspect = np.int32(0)
    for i in range(values.size):
        valid = np.int32(valid + np.int32(values[i] == values[i]))
        higher = np.int32(higher | np.int32(sign * values[i] > top))
        suspect = np.int32(suspect | np.int32(is_suspect(values[i], values[i])))
    return int(valid), bool(higher), bool(suspect)


@kernel
def segment_maxima(
    grid: Grid, floor: np.ndarray, starts: np.ndarray, stops: np.ndarray, slots: np.ndarray,
    blocks: np.ndarray, sign: float, best: np.ndarray, row: np.ndarray, count: np.ndarray,
) -> bool:  # fmt: skip
    """Add each segment to its slot of `best` and `row`, and to its block of `count`.

    These start as -inf, -1 and 0, and have the cells last. `best` is the maximum of ``sign *
    value``, and `row` its first occurrence, wherever that maximum lies above the cell's `floor`.
    """
    suspect = False
    if by_rows(grid):
        for s, slot in enumerate(slots):
            tops, rows = best[slot], row[slot]
            suspect |= across_cells(grid, starts[s], stops[s], sign, tops, rows, count[blocks[s]])
            to_exact_rows(grid, floor, sign, tops, rows)
        return suspect
    for c in range(grid.cells):
        series = grid.flat[c * grid.cell_stride :]
        for s, slot in enumerate(slots):
            top, where, seen = best[slot, c], row[slot, c], 0
            for start in range(starts[s], stops[s], _RUN):
                values = series[start : min(start + _RUN, stops[s])]
                valid, higher, suspect_here = survey(values, sign, max(top, floor[c]))
                seen += valid
                suspect |= suspect_here
                for i in range(values.size if higher else 0):
                    where = start + i if sign * values[i] > top else where
                    top = _larger(sign * values[i], top)
            best[slot, c], row[slot, c] = top, where
            count[blocks[s], c] += seen
    return suspect
