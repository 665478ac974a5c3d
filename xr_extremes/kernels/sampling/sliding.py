"""The largest sum over sliding windows of several lengths, without ever storing the sums.

A window is the sum of two shorter ones. Each length keeps its latest rows in a ring, for a band of
cells that is narrow enough for all rings to stay in the processor's cache.
"""

from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.compile import inline, kernel
from xr_extremes.kernels.sampling.grid import Grid, at, by_rows


class Rings(NamedTuple):
    """The lengths of window, ascending from 1. All fields but `rows` have an entry for each."""

    length: np.ndarray
    # The positions in `length` of the two parts, and of the duration if it is one (else -1).
    later: np.ndarray
    earlier: np.ndarray
    duration: np.ndarray
    # Where its ring starts in `rows` (row, cell of the band), and how many rows it has.
    start: np.ndarray
    depth: np.ndarray
    rows: np.ndarray


@inline
def _ring_row(rings: Rings, node: int, r: int) -> int:
    # A row before the first wraps around, and only feeds windows that are not whole.
    return int(rings.start[node] + np.uint32(r) % np.uint32(rings.depth[node]))


@inline
def _load(grid: Grid, r: int, first: int, cells: int, sign: float, out: np.ndarray) -> bool:
    """Copy one row of a band, and return whether it has a gap."""
    gap = False
    if by_rows(grid):
        values = grid.flat[r * grid.row_stride + first :]
        for c in range(cells):
            out[c] = sign * values[c]
    else:
        for c in range(cells):
            out[c] = sign * at(grid, r, first + c)
    for c in range(cells):
        gap |= out[c] != out[c]
    return gap


@inline
def _compete(value: float, c: int, r: int, best: np.ndarray, row: np.ndarray) -> None:
    # Rows only increase, so `max` does the update without a branch.
    row[c] = max(row[c], np.int32(r) if value > best[c] else np.int32(-1))
    best[c] = value if value > best[c] else best[c]


@kernel
def window_maxima(
    grid: Grid, sign: float, block: np.ndarray, unbroken: np.ndarray, rings: Rings,
    best: np.ndarray, row: np.ndarray, spoilt: np.ndarray, whole: np.ndarray,
) -> None:  # fmt: skip
    """Let the window that ends at each row compete in the `block` of that row, unless that is -1.

    `best` of ``sign * sum``, its first `row` and the number `spoilt` by NaN are (duration, block,
    cell), and start as -inf, -1 and 0. `whole` (duration, block) counts the windows that are no
    longer than the `unbroken` rows of the time axis.
    """
    band = rings.rows.shape[1]
    for first in range(0, grid.cells, band):
        cells, last_gap = min(band, grid.cells - first), -(2**40)
        for r in range(grid.rows):
            if _load(grid, r, first, cells, sign, rings.rows[_ring_row(rings, 0, r)]):
                last_gap = r
            for node in range(rings.length.size):
                d, b, back = rings.duration[node], block[r], rings.length[rings.later[node]]
                sums = rings.rows[_ring_row(rings, node, r)]
                later = rings.rows[_ring_row(rings, rings.later[node], r)]
                earlier = rings.rows[_ring_row(rings, rings.earlier[node], r - back)]
                if d < 0 or b < 0 or unbroken[r] < rings.length[node]:
                    for c in range(cells if node else 0):
                        sums[c] = later[c] + earlier[c]
                    continue
                tops, rows = best[d, b, first:], row[d, b, first:]
                if node:
                    for c in range(cells):
                        sums[c] = total = later[c] + earlier[c]
                        _compete(total, c, r, tops, rows)
                else:
                    for c in range(cells):
                        _compete(sums[c], c, r, tops, rows)
                whole[d, b] += first == 0
                if r - last_gap < rings.length[node]:
                    count = spoilt[d, b, first:]
                    for c in range(cells):
                        count[c] += np.int32(sums[c] != sums[c])
