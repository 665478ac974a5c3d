"""Tails: a bit set (site, word) of some steps, and their values, site by site in order of time."""

import numpy as np

from xr_extremes.kernels.compile import kernel
from xr_extremes.kernels.sampling.bits import lowest_bit, set_rows
from xr_extremes.kernels.sampling.grid import Grid, at, by_rows


@kernel
def take_set(grid: Grid, kept: np.ndarray, cursor: np.ndarray, out: np.ndarray) -> None:
    """Copy the values at the set steps of each site to `out`, from its `cursor` on."""
    words = kept.shape[1]
    # Follow the memory of the grid: 64 steps of all sites at a time, or all steps of one.
    stride = 1 if by_rows(grid) else max(words, 1)
    for start in range(0, words, stride):
        for site in range(grid.cells):
            place = cursor[site]
            for w in range(start, start + stride):
                word = kept[site, w]
                while word:
                    out[np.uint64(place)] = at(grid, 64 * w + lowest_bit(word), site)
                    place += 1
                    word &= word - np.uint64(1)
            cursor[site] = place


@kernel
def append_values(
    starts: np.ndarray, values: np.ndarray, places: np.ndarray, out: np.ndarray
) -> None:
    """Copy the values of each site to `out`, from its place on."""
    for site in range(places.size):
        own, target = values[starts[site] : starts[site + 1]], out[places[site] :]
        for i in range(own.size):
            target[i] = own[i]


@kernel
def chosen_bits(kept: np.ndarray, chosen: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with those set steps whose values are `chosen`."""
    place = 0
    for site in range(len(kept)):
        for w in range(kept.shape[1]):
            word, found = kept[site, w], np.uint64(0)
            while word:
                rest = word & (word - np.uint64(1))
                found |= (word ^ rest) * np.uint64(chosen[np.uint64(place)])
                word, place = rest, place + 1
            out[site, w] = found


@kernel
def steps_of(kept: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with the set steps of one site."""
    set_rows(kept, out)
