"""Indicator series as bit sets (site, word): time step 64 w + b is bit b of word w."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.sampling.grid import Grid, at, by_rows, lines
from xr_extremes.kernels.sampling.segments import survey


@intrinsic
def popcount(typing: Any, word: Any) -> Any:
    """The number of set bits, which numba does not expose."""
    from numba import int64

    return int64(word), lambda context, builder, signature, args: builder.ctpop(args[0])


@inline
def lowest_bit(word: np.uint64) -> int:
    """The position of the lowest set bit."""
    return int(popcount(~word & (word - np.uint64(1))))


@inline
def flag_word(words: np.ndarray, start: int) -> np.uint64:
    """64 flags of a byte each, from `start` on, as one word: few branches on it go astray."""
    word = np.uint64(0)
    for j in range(8):  # the product lines up the low bits of eight bytes in the top one
        eight = (words[(start >> 3) + j] * np.uint64(0x0102040810204080)) >> np.uint64(56)
        word |= eight << np.uint64(8 * j)
    return word


def flag_space(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Room for `size` flags: as bytes, and the same memory for `flag_word`."""
    words = np.zeros(size // 8 + 9, np.uint64)
    return words.view(np.uint8), words


@inline
def is_set(bits: np.ndarray, row: int) -> bool:
    """Whether one step of one site is set."""
    return bool((bits[row >> 6] >> np.uint64(row & 63)) & np.uint64(1))


@helper
def set_rows(bits: np.ndarray, rows: np.ndarray) -> int:
    """Write the set steps of one site to `rows`, and return how many there are."""
    count = 0
    for w in range(bits.size):
        word = bits[w]
        while word:
            rows[count] = 64 * w + lowest_bit(word)
            count += 1
            word &= word - np.uint64(1)
    return count


@kernel
def census(grid: Grid, out: np.ndarray) -> None:
    """Add to `out` the number of valid values, and of lines that may hold a fill value."""
    count, length, spacing = lines(grid)
    for line in range(count):
        valid, _, suspect = survey(
            grid.flat[line * spacing :][:length], np.float32(1), np.float32(0)
        )
        out[0] += valid
        out[1] += suspect


@kernel
def pack(
    grid: Grid, threshold: np.ndarray, first: int, above: np.ndarray, valid: np.ndarray,
    scratch: np.ndarray,
) -> None:  # fmt: skip
    """Set the bits of values above their site's threshold, and of valid ones.

    The words come in 32-bit halves, and the grid starts at half number `first`.
    """
    high, known = scratch[0], scratch[1]
    for half in range((grid.rows + 31) // 32 if by_rows(grid) else 0):
        for c in range(grid.cells):
            high[c] = known[c] = 0
        for r in range(32 * half, min(32 * half + 32, grid.rows)):
            values, bit = grid.flat[r * grid.row_stride :], np.uint32(1 << (r & 31))
            for c in range(grid.cells):
                high[c] |= bit if values[c] > threshold[c] else np.uint32(0)
                known[c] |= bit if values[c] == values[c] else np.uint32(0)
        for c in range(grid.cells):
            above[c, first + half], valid[c, first + half] = high[c], known[c]
    for c in range(0 if by_rows(grid) else grid.cells):
        for r in range(grid.rows):
            value = at(grid, r, c)
            above[c, first + (r >> 5)] |= np.uint32(value > threshold[c]) << (r & 31)
            valid[c, first + (r >> 5)] |= np.uint32(value == value) << (r & 31)


@kernel
def gather_above(
    grid: Grid, floor: np.ndarray, flags: np.ndarray, words: np.ndarray, out: np.ndarray
) -> int:
    """Copy the values above `floor[0]` to `out`, which needs room for all; return their number.

    `flags` and `words` are the `flag_space` of a line.
    """
    count, length, spacing = lines(grid)
    size, least = 0, floor[0]
    for line in range(count):
        values = grid.flat[line * spacing :]
        for i in range(length):
            flags[i] = values[i] > least
        for start in range(0, length, 64):
            word = flag_word(words, start)
            while word:
                out[size] = values[start + lowest_bit(word)]
                size += 1
                word &= word - np.uint64(1)
    return size


@kernel
def sum_by_group(
    bits: np.ndarray, group: np.ndarray, weight: np.ndarray, rows: np.ndarray, out: np.ndarray
) -> None:
    """Add the `weight` of each set step to `out` (site, its group). `rows` is scratch space."""
    for site in range(len(bits)):
        total = out[site if len(out) > 1 else 0]
        for i in range(set_rows(bits[site], rows)):
            total[group[rows[i]]] += weight[rows[i]]
