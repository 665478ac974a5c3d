"""Indicator series as bit sets (site, word): time step 64 w + b is bit b of word w.

One instruction then compares 64 steps of two sites. The loops over set bits clear the lowest each
time, with ``word &= word - 1``, so they cost nothing for the many steps that are not set.
"""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from xr_extremes.kernels.compile import helper, inline, kernel
from xr_extremes.kernels.sampling.grid import Grid, at, by_rows, lines
from xr_extremes.kernels.sampling.segments import survey

# Multiplying by this lines up the low bits of eight bytes in the top one.
_GATHER_BYTES = 0x0102040810204080
LISTED_AT_ONCE = 8


@intrinsic
def popcount(typing_context: object, word: object) -> Any:
    """The number of set bits, which numba does not expose."""
    from numba import int64

    return int64(word), lambda context, builder, signature, args: builder.ctpop(args[0])


@inline
def lowest_bit(word: np.uint64) -> int:
    """The position of the lowest set bit."""
    # The mask has exactly the zeros below that bit set.
    return int(popcount(~word & (word - np.uint64(1))))


@inline
def flag_word(words: np.ndarray, start: int) -> np.uint64:
    """64 flags of a byte each, from `start` on, as one word: few branches on it go astray."""
    word = np.uint64(0)
    for j in range(8):
        eight = (words[(start >> 3) + j] * np.uint64(_GATHER_BYTES)) >> np.uint64(56)
        word |= eight << np.uint64(8 * j)
    return word


@helper
def list_flagged(words: np.ndarray, size: int, out: np.ndarray) -> int:
    """Write the positions of the set ones of `size` flags to `out`, and return their number.

    `out` needs room for `size` + `LISTED_AT_ONCE`.
    """
    count = 0
    for start in range(0, size, 64):
        word = flag_word(words, start)
        place, count = count, count + popcount(word)
        # A loop that ends with the last bit would mispredict its end for nearly every word. What
        # is written beyond that bit is overwritten by the next word.
        while True:
            for i in range(LISTED_AT_ONCE):
                out[np.uint64(place + i)] = start + lowest_bit(word)
                word &= word - np.uint64(1)
            place += LISTED_AT_ONCE
            if not word:
                break
    return count


def flag_space(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Room for `size` flags: as bytes, and the same memory for `flag_word`."""
    # `flag_word` reads eight words at a time, and so up to 64 bytes past the last flag.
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
        # The sign and the top are dummies: whether any value is higher is of no interest.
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

    The words come in 32-bit halves, as wide as a float32, so that a vector of comparisons maps onto
    a vector of halves. The grid starts at half number `first`.
    """
    if not by_rows(grid):
        for c in range(grid.cells):
            for r in range(grid.rows):
                value, half = at(grid, r, c), first + (r >> 5)
                above[c, half] |= np.uint32(value > threshold[c]) << (r & 31)
                valid[c, half] |= np.uint32(value == value) << (r & 31)
        return
    # The outputs have time last. So a half is built for all sites side by side, and then scattered.
    high, known = scratch[0], scratch[1]
    for half in range((grid.rows + 31) // 32):
        for c in range(grid.cells):
            high[c] = known[c] = 0
        for r in range(32 * half, min(32 * half + 32, grid.rows)):
            values, bit = grid.flat[r * grid.row_stride :], np.uint32(1 << (r & 31))
            for c in range(grid.cells):
                high[c] |= bit if values[c] > threshold[c] else np.uint32(0)
                known[c] |= bit if values[c] == values[c] else np.uint32(0)
        for c in range(grid.cells):
            above[c, first + half], valid[c, first + half] = high[c], known[c]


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
        # Flag all with vector instructions first, and then visit only the few that are set.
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
        # An `out` of one row pools all sites.
        total = out[site if len(out) > 1 else 0]
        for i in range(set_rows(bits[site], rows)):
            total[group[rows[i]]] += weight[rows[i]]
