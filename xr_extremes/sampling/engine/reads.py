"""Cut a record into reads that follow the chunks of its file, and each read into tiles."""

import itertools
import math
import threading
from collections.abc import Hashable, Iterator, Sequence
from contextlib import ExitStack, nullcontext

import numpy as np

from xr_extremes.allocator import keep_freed_memory
from xr_extremes.record.missing import Missing
from xr_extremes.record.read import Record
from xr_extremes.record.stored.reader import FileReader, open_reader
from xr_extremes.record.stored.wrappers import is_unlocked
from xr_extremes.sampling.engine import tiles

# In smaller tiles the time goes to Python, and larger ones need fresh memory each time.
_FILE_TILE_VALUES = 3 * 2**20
# Partial results grow with the cells of a box, so a chunk with more is read more than once.
_MOST_CELLS = 2**18
# For files without xarray's lock: the netCDF library crashes if two threads are in it.
_ONE_AT_A_TIME = threading.Lock()


def _widest(starts: np.ndarray, size: int) -> int:
    return int(np.diff(starts, append=size).max())


def _whole_chunks(starts: np.ndarray, size: int, length: int) -> list[slice]:
    """Slices of at most `length` that end where chunks do; a longer chunk is cut."""
    edges, cuts = np.append(starts, size), [0]
    while cuts[-1] < size:
        edge = int(edges[edges.searchsorted(cuts[-1] + length, side="right") - 1])
        cuts.append(edge if edge > cuts[-1] else cuts[-1] + length)
    return list(itertools.starmap(slice, itertools.pairwise(cuts)))


def _chunk_starts(files: Sequence[FileReader], shape: Sequence[int]) -> list[np.ndarray]:
    """By axis, where all variables start a chunk; if that is too seldom, where the first does."""
    starts = [files[0].chunk_starts(axis) for axis in range(len(shape))]
    for other in files[1:]:
        shared = [np.intersect1d(own, other.chunk_starts(axis)) for axis, own in enumerate(starts)]
        if math.prod(map(_widest, shared, shape)) <= tiles.most_values():
            starts = shared
    return starts


def _sides(file: FileReader, chunk: Sequence[int], shape: Sequence[int], wanted: int) -> list[int]:
    """The shape of a read of about `wanted` values, and of one `chunk` at least. Time is first."""
    sides, most = list(chunk), tiles.most_values()
    for axis in range(1, len(sides)):
        parts = math.ceil(math.prod(sides[1:]) / _MOST_CELLS)
        sides[axis] = math.ceil(sides[axis] / parts)

    def grow(axis: int, values: int) -> None:
        times = max(min(values, most) // math.prod(sides), 1)
        sides[axis] = min(sides[axis] * times, shape[axis])

    grow(0, tiles.ROWS_A_READ * math.prod(sides[1:]))
    inside_time = 0 in file.file_order
    for axis in reversed(file.file_order):
        inside_time &= axis != 0
        # Without chunks, to cut a time step is to skip through the file.
        grow(axis, most if inside_time and not file.is_chunked else wanted)
    return sides


def _is_judged_by_tile(missing: Missing) -> bool:
    """Whether codes are told from true values by the rest of their tile, which must be large."""
    return missing.valid is not None and missing.valid.limits != missing.valid.widest


class Reads:
    """The `row_ranges` and `boxes` in which to read a record, until `stack` closes."""

    def __init__(
        self, record: Record, cells: Sequence[Hashable], threads: int, stack: ExitStack
    ) -> None:
        dims = (record.dim, *cells)
        inputs = [data for data in (record.values, record.direction) if data is not None]
        self._readers = [open_reader(data, dims, stack) for data in inputs]
        self._guard = _ONE_AT_A_TIME if any(map(is_unlocked, inputs)) else nullcontext()
        files = [reader for reader in self._readers if isinstance(reader, FileReader)]
        chunked = [file for file in files if file.is_chunked]
        large = any(map(_is_judged_by_tile, (record.missing, record.direction_missing)))
        self._tile_values: int | None = None
        if not chunked and (large or len(files) < len(inputs)):
            self.row_ranges, self.boxes = tiles.plan_tiles(record.values, record.dim, threads)
            return
        keep_freed_memory()
        leaders, shape = chunked or files, [record.values.sizes[dim] for dim in dims]
        self._tile_values = tiles.most_values() if large else _FILE_TILE_VALUES
        starts = _chunk_starts(leaders, shape)
        wanted = max(leaders[0].values_a_read, self._tile_values)
        sides = _sides(leaders[0], list(map(_widest, starts, shape)), shape, wanted)
        self.row_ranges, *across = map(_whole_chunks, starts, shape, sides)
        self.boxes = list(itertools.product(*across))

    def _tile_rows(self, rows: int, cells: int) -> int:
        if self._tile_values is None:
            return rows
        length = max(self._tile_values // cells, tiles.ROWS_A_READ)
        even = math.ceil(rows / max(round(rows / length), 1))
        return min(even, max(tiles.most_values() // cells, 1))

    def tiles(
        self, rows: slice, box: tuple[slice, ...]
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray | None]]:
        """The first row, the values and the directions of each tile of one read."""
        with self._guard:
            blocks = [reader.read((rows, *box)) for reader in self._readers]
        length = self._tile_rows(len(blocks[0]), blocks[0][0].size)
        for start in range(0, len(blocks[0]), length):
            values, *direction = (
                reader.decoded(block[start : start + length])
                for reader, block in zip(self._readers, blocks, strict=True)
            )
            yield rows.start + start, values, direction[0] if direction else None
