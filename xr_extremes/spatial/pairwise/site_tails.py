"""The high values of some sites and their gaps, which is all that pairs need of a record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xr_extremes.kernels.sampling.grid import as_grid
from xr_extremes.kernels.spatial.pairs import count_common
from xr_extremes.kernels.spatial.tails import append_values, chosen_bits, take_set
from xr_extremes.spatial.pairwise.site_series import union
from xr_extremes.spatial.streaming.table import TIME_BLOCKS, Table, counts, in_pieces

WORD_ROWS = 64
# What one thread takes at a time.
_SITES = 64
_PAIRS = 2**15


def block_edges(rows: int) -> np.ndarray:
    """The first row of each block of time, and the number of rows."""
    return np.linspace(0, rows, TIME_BLOCKS + 1).astype(int)


def span_bits(start: int, stop: int) -> np.ndarray:
    """The bit set of the rows from `start` to `stop`."""
    rows = np.arange(stop + -stop % WORD_ROWS)
    return np.packbits((rows >= start) & (rows < stop), bitorder="little").view(np.uint64)


def starts_of(sizes: np.ndarray) -> np.ndarray:
    """Where runs of these sizes start when put end to end, and where the last one stops."""
    return np.append(0, np.cumsum(sizes))


def in_common(
    bits: np.ndarray, first: np.ndarray, second: np.ndarray, parallel: bool
) -> np.ndarray:
    """The number of rows that are set at both sites of each pair."""
    out = np.empty(first.size, np.int64)

    def run(part: slice) -> None:
        count_common(bits, first[part], second[part], out[part])

    in_pieces(run, out.size, _PAIRS, parallel)
    return out


@dataclass(frozen=True)
class Tails:
    """Some values of `sites`, in the rows from `start` to `stop`."""

    sites: np.ndarray
    start: int
    stop: int
    # Bit sets (site, word) that count from `start`. Without gaps, `missing` is None.
    kept: np.ndarray
    missing: np.ndarray | None
    # The kept values, site by site in order of time, and where those of each site start.
    values: np.ndarray
    starts: np.ndarray

    def valid(self) -> np.ndarray:
        """The bit set of the rows that have a value, kept or not."""
        every = span_bits(0, self.stop - self.start)
        return (
            np.tile(every, (self.sites.size, 1)) if self.missing is None else every ^ self.missing
        )

    def valid_counts(self) -> np.ndarray:
        """The number of those rows, by site."""
        gaps = np.zeros(self.sites.size, int) if self.missing is None else counts(self.missing)
        return self.stop - self.start - gaps

    def each_site(self, function: Callable[[int, slice], None], parallel: bool) -> None:
        """Call `function` with each site's position, and the place of its values."""
        places = [slice(*ends) for ends in pairwise(self.starts.tolist())]

        def run(part: slice) -> None:
            for site, place in enumerate(places[part], part.start):
                function(site, place)

        in_pieces(run, len(places), _SITES, parallel)

    def bits_of(self, chosen: np.ndarray) -> np.ndarray:
        """The bit set of the rows whose values are `chosen`."""
        out = np.empty_like(self.kept)
        chosen_bits(self.kept, chosen, out)
        return out


def tails_above(values: np.ndarray, levels: np.ndarray, sites: np.ndarray, start: int) -> Tails:
    """The values (row, site) that exceed the level of their site."""
    kept, valid = Table(values, 0, np.arange(0), False).bits(levels)
    missing = valid ^ span_bits(0, len(values))
    starts = starts_of(counts(kept))
    found = np.empty(starts[-1], values.dtype)
    take_set(as_grid(values), kept, starts[:-1].copy(), found)
    # The copy lets go of `valid`, which shares its memory.
    bits = kept.copy(), missing if missing.any() else None
    return Tails(sites, start, start + len(values), *bits, found, starts)


def _insert(bits: np.ndarray, sites: np.ndarray | slice, row: int, out: np.ndarray) -> None:
    """Set `bits` in `out`, at these sites and from this row on."""
    word, shift = divmod(row, WORD_ROWS)
    out[sites, word : word + bits.shape[1]] |= bits << np.uint64(shift)
    if shift:
        carried = bits[:, : out.shape[1] - word - 1] >> np.uint64(WORD_ROWS - shift)
        out[sites, word + 1 : word + 1 + carried.shape[1]] |= carried


def joined(parts: Sequence[Tails]) -> Tails:
    """Tails as one, with the sites in rising order. The parts of a site come in order of time."""
    if len(parts) == 1:
        return parts[0]
    sites, places = union([part.sites for part in parts])
    start, stop = min(part.start for part in parts), max(part.stop for part in parts)
    sizes = np.zeros(sites.size, np.int64)
    for part, place in zip(parts, places, strict=True):
        sizes[place] += np.diff(part.starts)
    starts = starts_of(sizes)
    values = np.empty(starts[-1], np.result_type(*{part.values.dtype for part in parts}))
    kept = np.zeros((sites.size, span_bits(0, stop - start).size), np.uint64)
    missing = np.zeros_like(kept) if any(part.missing is not None for part in parts) else None
    cursor = starts[:-1].copy()
    for part, place in zip(parts, places, strict=True):
        append_values(part.starts, part.values, cursor[place], values)
        cursor[place] += np.diff(part.starts)
        _insert(part.kept, place, part.start - start, kept)
        if part.missing is not None and missing is not None:
            _insert(part.missing, place, part.start - start, missing)
    return Tails(sites, start, stop, kept, missing, values, starts)
