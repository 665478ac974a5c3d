"""The maximum and the valid count of every time segment, cell and sector, in memory order."""

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.grid import Grid, by_rows
from xr_extremes.kernels.sectors import NO_DIRECTION


@inline
def _take(
    value: float, r: int, last: int, top: float, where: np.int32, valid: np.int32
) -> tuple[float, np.int32, np.int32]:
    counted = np.int32(value == value) & np.int32(r <= last)
    higher = value > top
    return value if higher else top, np.int32(r) if higher else where, np.int32(valid + counted)


@helper
def _across_cells(
    grid: Grid, start: int, stop: int, sign: float, best: np.ndarray, row: np.ndarray,
    count: np.ndarray,
) -> None:  # fmt: skip
    cells, stride = grid.cells, grid.row_stride
    # Four rows a sweep, so that the state is loaded and stored less often. Past the end of the
    # segment its last row repeats, uncounted.
    for r in range(start, stop, 4):
        last = stop - 1
        first, second = grid.flat[r * stride :], grid.flat[min(r + 1, last) * stride :]
        third, fourth = (
            grid.flat[min(r + 2, last) * stride :],
            grid.flat[min(r + 3, last) * stride :],
        )
        for c in range(cells):
            top, where, valid = best[c], np.int32(-1), count[c]
            top, where, valid = _take(sign * first[c], r, last, top, where, valid)
            top, where, valid = _take(sign * second[c], r + 1, last, top, where, valid)
            top, where, valid = _take(sign * third[c], r + 2, last, top, where, valid)
            top, where, valid = _take(sign * fourth[c], r + 3, last, top, where, valid)
            best[c], row[c], count[c] = top, max(row[c], where), valid


@helper
def _along_time(series: np.ndarray, sign: float, top: float) -> tuple[float, int, int]:
    where, count = -1, 0
    for start in range(0, series.size, 128):
        values = series[start : start + 128]
        valid = higher = np.int32(0)
        for i in range(values.size):
            valid = np.int32(valid + np.int32(values[i] == values[i]))
            higher = np.int32(higher + np.int32(sign * values[i] > top))
        count += int(valid)
        if higher:
            for i in range(values.size):
                if sign * values[i] > top:
                    top, where = sign * values[i], start + i
    return top, where, count


@kernel
def segment_maxima(
    grid: Grid, starts: np.ndarray, stops: np.ndarray, slots: np.ndarray, sign: float,
    best: np.ndarray, row: np.ndarray, count: np.ndarray,
) -> None:  # fmt: skip
    """Add each segment to its slot of `best`, `row` and `count`, which start as -inf, -1 and 0.

    These are (slot, cell). `best` is the maximum of ``sign * value``, `row` its first occurrence.
    """
    if by_rows(grid):
        for s, slot in enumerate(slots):
            _across_cells(grid, starts[s], stops[s], sign, best[slot], row[slot], count[slot])
        return
    for c in range(grid.cells):
        offset = c * grid.cell_stride
        for s, slot in enumerate(slots):
            series = grid.flat[offset + starts[s] : offset + stops[s]]
            best[slot, c], where, valid = _along_time(series, sign, best[slot, c])
            count[slot, c] += valid
            if where >= 0:
                row[slot, c] = starts[s] + where


@kernel
def sector_maxima(
    grid: Grid, codes: Grid, starts: np.ndarray, stops: np.ndarray, slots: np.ndarray, sign: float,
    best: np.ndarray, row: np.ndarray, count: np.ndarray,
) -> None:  # fmt: skip
    """`segment_maxima` by sector: `best` and `row` are (slot, cell * sectors + sector)."""
    cells = grid.cells
    sectors = np.uint64(best.shape[1] // cells)
    if by_rows(grid) and by_rows(codes):
        for s, slot in enumerate(slots):
            top, where, valid = best[slot], row[slot], count[slot]
            for r in range(starts[s], stops[s]):
                values, code = grid.flat[r * grid.row_stride :], codes.flat[r * codes.row_stride :]
                for c in range(cells):
                    valid[c] += np.int32((values[c] == values[c]) & (code[c] != NO_DIRECTION))
                for c in range(cells):
                    lane = np.uint64(c) * sectors + code[c]
                    if code[c] < sectors and sign * values[c] > top[lane]:
                        top[lane], where[lane] = sign * values[c], r
        return
    for c in range(cells):
        values, code = grid.flat[c * grid.cell_stride :], codes.flat[c * codes.cell_stride :]
        for s, slot in enumerate(slots):
            top, where, seen = best[slot], row[slot], 0
            for r in range(starts[s], stops[s]):
                value = sign * values[np.uint64(r * grid.row_stride)]
                sector = code[np.uint64(r * codes.row_stride)]
                seen += (value == value) & (sector != NO_DIRECTION)
                lane = np.uint64(c) * sectors + sector
                if sector < sectors and value > top[lane]:
                    top[lane], where[lane] = value, r
            count[slot, c] += seen
