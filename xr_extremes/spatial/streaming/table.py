"""Values as (row, site), and their exceedances as bit sets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from xr_extremes.kernels.sampling.bits import census, pack
from xr_extremes.kernels.sampling.grid import as_grid
from xr_extremes.kernels.threads import run_all
from xr_extremes.sampling.engine.tiles import rounded_down

R = TypeVar("R")
# The values that one thread takes at a time.
_PIECE = 2**21
# A bit set has a bit for each row: this many in a word, and in a cache line.
_WORD_ROWS = 64
_CACHE_LINE_ROWS = 512
_DEFAULT_FRACTION = 0.05
# The stretches of time that the jackknife of the pooled fit leaves out in turn.
TIME_BLOCKS = 40


def in_pieces(function: Callable[[slice], R], size: int, length: int, parallel: bool) -> list[R]:
    """Apply `function` to consecutive slices of `size` items."""
    length = max(length, 1)
    return run_all(
        function, [slice(i, i + length) for i in range(0, size, length)], parallel=parallel
    )


def valid_count(values: np.ndarray, parallel: bool) -> int:
    """The number of values that are not NaN."""

    def count(rows: slice) -> np.ndarray:
        found = np.zeros(2, np.int64)
        census(as_grid(values[rows]), found)
        return found

    pieces = in_pieces(count, len(values), _PIECE // values.shape[1], parallel)
    return sum(int(valid) for valid, _ in pieces)


@dataclass(frozen=True)
class Share:
    """How many of the largest values to use: a `fraction` of the valid ones, or `k`."""

    fraction: float
    k: int | None

    def of(self, count: int | np.ndarray) -> np.ndarray:
        """The number to use out of `count`."""
        wanted = np.rint(self.fraction * count) if self.k is None else self.k
        # One value must be left over to be the threshold.
        return np.asarray(np.minimum(wanted, np.maximum(count - 1, 0)), np.int64)


def read_share(fraction: float | None, k: int | None) -> Share:
    """Check `fraction` and `k`."""
    if fraction is not None and k is not None:
        raise ValueError("fraction= and k= both set the number of exceedances. Give one of them.")
    if k is not None and (not isinstance(k, int | np.integer) or k < 1):
        raise ValueError(f"k={k!r} must be a positive whole number of exceedances.")
    if fraction is not None and not (
        isinstance(fraction, float | np.floating) and 0 < fraction < 1
    ):
        raise ValueError(f"fraction={fraction!r} must be a share between 0 and 1, such as 0.05.")
    return Share(
        _DEFAULT_FRACTION if fraction is None else float(fraction), None if k is None else int(k)
    )


@dataclass(frozen=True)
class Table:
    """`count` values compete for the threshold. `rows` places each row among those in season."""

    values: np.ndarray
    count: int
    rows: np.ndarray
    parallel: bool

    def bits(self, threshold: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where values exceed the threshold, common or by site, and where they are valid."""
        rows, sites = self.values.shape
        levels = rounded_down(
            np.broadcast_to(np.asarray(threshold, float), sites), self.values.dtype
        )
        # The kernel writes half words.
        words = (rows + _WORD_ROWS - 1) // _WORD_ROWS
        above, valid = np.zeros((2, sites, 2 * words), np.uint32)

        def run(part: slice) -> None:
            grid = as_grid(self.values[part])
            pack(grid, levels, part.start // 32, above, valid, np.empty((2, sites), np.uint32))

        # Whole cache lines of the result, for each piece.
        in_pieces(
            run,
            rows,
            _CACHE_LINE_ROWS * max(_PIECE // (_CACHE_LINE_ROWS * sites), 1),
            self.parallel,
        )
        return above.view(np.uint64), valid.view(np.uint64)


def counts(bits: np.ndarray) -> np.ndarray:
    """The number of set rows of each site."""
    return np.asarray(np.bitwise_count(bits).sum(axis=1, dtype=np.int64))


def ends(bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last set row of each site; with none, any rows."""
    site = np.arange(len(bits))
    filled = bits > 0
    first = filled.argmax(axis=1)
    last = bits.shape[1] - 1 - filled[:, ::-1].argmax(axis=1)
    low, high = (
        np.unpackbits(bits[site, word, None].view(np.uint8), axis=1, bitorder="little")
        for word in (first, last)
    )
    first_bit = low.argmax(axis=1)
    last_bit = _WORD_ROWS - 1 - high[:, ::-1].argmax(axis=1)
    return _WORD_ROWS * first + first_bit, _WORD_ROWS * last + last_bit
