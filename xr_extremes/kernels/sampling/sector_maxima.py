"""The maximum of every time segment, cell and sector, and the valid count, in memory order.

A lane is one sector of a cell. Multiplying by `sign` turns minima into maxima.

Vector instructions cannot look up the maximum of each value's own sector. But most values lie under
the maxima of all sectors, or share the sector of the value before. So where time comes first, each
row is held against those two bounds, and only the few values that pass are looked up.
"""

from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.sampling.bits import LISTED_AT_ONCE, flag_space, list_flagged
from xr_extremes.kernels.sampling.grid import Grid, at, by_rows, is_suspect
from xr_extremes.kernels.sampling.sectors import NO_DIRECTION, NO_SECTOR
from xr_extremes.kernels.sampling.segments import count_of

# The least maximum of each cell is found anew after so many rows. One that is stale is too low,
# which costs only time.
_ROWS_A_BOUND = 256
# Shorter rows fill no vectors, so sifting them costs more than it saves.
_FEWEST_SIFTED = 64


class Sieve(NamedTuple):
    """Scratch space by cell, to find the values of a row that may be a new maximum."""

    # The least maximum of any sector.
    least: np.ndarray
    # The sector that was last looked up, and its maximum.
    sector: np.ndarray
    top: np.ndarray
    # The cells that pass: as a `flag_space`, and as a list.
    flags: np.ndarray
    words: np.ndarray
    passed: np.ndarray


def sieve_for(cells: int, dtype: np.dtype) -> Sieve:
    """A sieve for values of this type."""
    least, top = np.empty(cells, dtype), np.empty(cells, dtype)
    passed = np.empty(cells + LISTED_AT_ONCE, np.uint32)
    return Sieve(least, np.empty(cells, np.uint8), top, *flag_space(cells), passed)


@helper
def _find_least(best: np.ndarray, sectors: int, least: np.ndarray) -> None:
    for c in range(least.size):
        own = best[c * sectors :]
        lowest = own[0]
        for sector in range(sectors):
            lowest = min(lowest, own[sector])
        least[c] = lowest


@helper
def _sift_row(
    values: np.ndarray, code: np.ndarray, sign: float, sieve: Sieve, valid: np.ndarray
) -> bool:
    """Count a row and flag the values above their bound; return whether any is suspect."""
    suspect = np.int32(0)
    for c in range(valid.size):
        value, own, least = values[c], sieve.top[c], sieve.least[c]
        # Time outside every sector is observed time; time without a direction is a gap.
        valid[c] += count_of(value) & np.int32(code[c] != NO_DIRECTION)
        suspect = np.int32(suspect | np.int32(is_suspect(value, value)))
        bound = own if code[c] == sieve.sector[c] else least
        sieve.flags[c] = (sign * value > bound) & (code[c] < np.uint8(NO_SECTOR))
    return bool(suspect)


@inline
def _look_up(
    values: np.ndarray, code: np.ndarray, sign: float, best: np.ndarray, sieve: Sieve, passed: int
) -> int:
    """Update `best` with the cells that passed, and list in their place the lanes that rose."""
    sectors, risen = best.size // sieve.top.size, 0
    for i in range(passed):
        c = sieve.passed[i]
        value, sector = sign * values[c], code[c]
        lane = np.uint64(c * sectors + sector)
        top = best[lane]
        best[lane] = sieve.top[c] = value if value > top else top
        sieve.sector[c] = sector
        # Always write, and advance only if it rose: about half do, and a branch would mispredict.
        sieve.passed[np.uint64(risen)] = lane
        risen += value > top
    return risen


@helper
def _across_cells(
    grid: Grid, codes: Grid, start: int, stop: int, sign: float, best: np.ndarray, row: np.ndarray,
    valid: np.ndarray, sieve: Sieve,
) -> bool:  # fmt: skip
    """Update `best`, `row` and `valid` with some rows of a grid that is `by_rows`."""
    sectors, suspect = best.size // grid.cells, False
    for c in range(grid.cells):
        sieve.sector[c], sieve.least[c] = NO_DIRECTION, -np.inf
    for r in range(start, stop):
        if (r - start + 1) % _ROWS_A_BOUND == 0:
            _find_least(best, sectors, sieve.least)
        values, code = grid.flat[r * grid.row_stride :], codes.flat[r * codes.row_stride :]
        suspect |= _sift_row(values, code, sign, sieve, valid)
        passed = list_flagged(sieve.words, grid.cells, sieve.passed)
        for i in range(_look_up(values, code, sign, best, sieve, passed)):
            row[sieve.passed[i]] = r
    return suspect


@helper
def _one_by_one(
    grid: Grid, codes: Grid, start: int, stop: int, sign: float, best: np.ndarray, row: np.ndarray,
    valid: np.ndarray,
) -> bool:  # fmt: skip
    """`_across_cells` without a sieve."""
    sectors, suspect = best.size // grid.cells, False
    for r in range(start, stop):
        for c in range(grid.cells):
            value, sector = at(grid, r, c), at(codes, r, c)
            valid[c] += count_of(value) & np.int32(sector != NO_DIRECTION)
            suspect |= is_suspect(value, value)
            lane = np.uint64(c * sectors + sector)
            if sector < sectors and sign * value > best[lane]:
                best[lane], row[lane] = sign * value, r
    return suspect


@helper
def _count_series(values: np.ndarray, code: np.ndarray) -> tuple[int, bool]:
    """The number of values that are valid and have a direction, and whether any is suspect."""
    valid = suspect = np.int32(0)
    for i in range(values.size):
        valid = np.int32(valid + (count_of(values[i]) & np.int32(code[i] != NO_DIRECTION)))
        suspect = np.int32(suspect | np.int32(is_suspect(values[i], values[i])))
    return int(valid), bool(suspect)


@kernel
def sector_maxima(
    grid: Grid, codes: Grid, starts: np.ndarray, stops: np.ndarray, slots: np.ndarray,
    blocks: np.ndarray, sign: float, best: np.ndarray, row: np.ndarray, count: np.ndarray,
    sieve: Sieve,
) -> bool:  # fmt: skip
    """`segment_maxima` by sector: `best` and `row` are (slot, cell * sectors + sector).

    `codes` must be contiguous along the same axis as `grid`.
    """
    cells, suspect = grid.cells, False
    sectors = np.uint64(best.shape[1] // cells)
    if by_rows(grid):
        for s, slot in enumerate(slots):
            start, stop, valid = starts[s], stops[s], count[blocks[s]]
            top, where = best[slot], row[slot]
            if cells < _FEWEST_SIFTED:
                suspect |= _one_by_one(grid, codes, start, stop, sign, top, where, valid)
            else:
                suspect |= _across_cells(grid, codes, start, stop, sign, top, where, valid, sieve)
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
