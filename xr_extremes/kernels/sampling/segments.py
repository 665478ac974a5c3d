"""The maximum and the valid count of every time segment, cell and sector, in memory order.

Striding along the time axis of a record that has time first is tens of times as slow as reading it
in order. So each kernel has one loop for either layout, with a running state for each lane: one
cell, or one sector of a cell. Multiplying by `sign` turns minima into maxima.

Each function also returns whether it saw what may be a fill value.
"""

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.sampling.grid import Grid, at, by_rows, is_suspect
from xr_extremes.kernels.sampling.sectors import NO_DIRECTION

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
def _valid(value: float) -> np.int32:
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
            count[c] += _valid(v0) + _valid(v1) + _valid(v2) + _valid(v3)
    repeats = (start - stop) % _SWEEP  # how often the last row filled up the last sweep
    if repeats:
        fourth = flat[last * stride :]
        for c in range(grid.cells):
            count[c] -= np.int32(repeats) * _valid(fourth[c])
    return bool(suspect)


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
            for c in range(grid.cells):
                # From the start of the sweep that held the maximum to its exact row.
                while tops[c] > floor[c] and sign * at(grid, rows[c], c) != tops[c]:
                    rows[c] += 1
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


@helper
def _prepare_row(
    values: np.ndarray, code: np.ndarray, sectors: np.int32, sign: float, valid: np.ndarray,
    signed: np.ndarray, lanes: np.ndarray,
) -> bool:  # fmt: skip
    """All the work on a row that vector instructions can do."""
    suspect = np.int32(0)
    for c in range(valid.size):
        value, sector = values[c], np.int32(code[c])
        # Time outside every sector is observed time; time without a direction is a gap.
        valid[c] += _valid(value) & np.int32(sector != NO_DIRECTION)
        suspect = np.int32(suspect | np.int32(is_suspect(value, value)))
        # A value without a sector becomes -inf, and can go to any lane since it never wins.
        signed[c] = sign * value if sector < sectors else np.float32(-np.inf)
        lanes[c] = np.int32(c) * sectors + min(sector, np.int32(sectors - 1))
    return bool(suspect)


@helper
def _count_series(values: np.ndarray, code: np.ndarray) -> tuple[int, bool]:
    """The number of values that are valid and have a direction, and whether any is suspect."""
    valid = suspect = np.int32(0)
    for i in range(values.size):
        valid = np.int32(valid + (_valid(values[i]) & np.int32(code[i] != NO_DIRECTION)))
        suspect = np.int32(suspect | np.int32(is_suspect(values[i], values[i])))
    return int(valid), bool(suspect)


@kernel
def sector_maxima(
    grid: Grid, codes: Grid, starts: np.ndarray, stops: np.ndarray, slots: np.ndarray,
    blocks: np.ndarray, sign: float, best: np.ndarray, row: np.ndarray, count: np.ndarray,
    signed: np.ndarray, lanes: np.ndarray,
) -> bool:  # fmt: skip
    """`segment_maxima` by sector: `best` and `row` are (slot, cell * sectors + sector).

    `codes` must be contiguous along the same axis as `grid`. `signed` and `lanes` are scratch
    space, by cell.
    """
    cells, suspect = grid.cells, False
    sectors = np.uint64(best.shape[1] // cells)
    if by_rows(grid):
        for s, slot in enumerate(slots):
            top, where = best[slot], row[slot]
            for r in range(starts[s], stops[s]):
                values, code = grid.flat[r * grid.row_stride :], codes.flat[r * codes.row_stride :]
                valid = count[blocks[s]]
                suspect |= _prepare_row(values, code, np.int32(sectors), sign, valid, signed, lanes)
                for c in range(cells):
                    # The lanes are scattered, so only this step goes value by value.
                    if signed[c] > top[lanes[c]]:
                        top[lanes[c]], where[lanes[c]] = signed[c], r
        return suspect
    for c in range(cells):
        for s, slot in enumerate(slots):
            values = grid.flat[c * grid.cell_stride :][starts[s] : stops[s]]
            code = codes.flat[c * codes.cell_stride :][starts[s] : stops[s]]
            valid, suspect_here = _count_series(values, code)
            count[blocks[s], c] += valid
            suspect |= suspect_here
            top, where = best[slot, c * np.int64(sectors) :], row[slot, c * np.int64(sectors) :]
            for i in range(values.size):
                if code[i] < sectors and sign * values[i] > top[code[i]]:
                    top[code[i]], where[code[i]] = sign * values[i], starts[s] + i
    return suspect
