"""The chunks of a compressed NetCDF 4 variable, decompressed by whichever thread asks for them.

The netCDF library decompresses under one lock. Here h5py only fetches the bytes under that lock,
and libdeflate does the rest outside it.
"""

import itertools
import math
import posixpath
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

from xr_extremes.record.stored.open_files import open_hdf5_files
from xr_extremes.record.stored.positions import Positions, as_key, taken
from xr_extremes.record.stored.wrappers import Hdf5Variable, Stored

if TYPE_CHECKING:
    import h5py

# HDF5's numbers for its filters.
_DEFLATE, _SHUFFLE = 1, 2
# Below these sizes, finding the file or handling a chunk in Python costs more than it saves.
_FEWEST_VALUES = 2**22
_FEWEST_CHUNK_BYTES = 2**14
# Each thread holds a chunk in three forms.
_MOST_CHUNK_BYTES = 2**26
# Each open file has to be looked at.
_MOST_OPEN_FILES = 32
# Chunks with fewer cells than this count as single series.
_FEWEST_SIDE_BY_SIDE = 8
# What netCDF puts before the name of a variable that shares it with a dimension.
_NOT_A_COORDINATE = "_nc4_non_coord_"
# What h5py and netCDF4 raise for the errors of HDF5.
_HDF5_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError)


class Deflated:
    """One variable of one file. Make it with the lock held."""

    def __init__(self, dataset: "h5py.Dataset", variable: Hdf5Variable) -> None:
        self._id, self._lock = dataset.id, variable.lock
        self._deflate = import_module("deflate")
        self.shape, self._chunks, self._dtype = dataset.shape, dataset.chunks, dataset.dtype
        settings = dataset.id.get_create_plist()
        self._filters = [settings.get_filter(i)[0] for i in range(settings.get_nfilters())]

    def _chunk(self, corner: tuple[int, ...]) -> np.ndarray | None:
        """None if it was never written, skipped a filter or is damaged."""
        size = math.prod(self._chunks) * self._dtype.itemsize
        try:
            with self._lock:
                skipped, compressed = self._id.read_direct_chunk(corner)
            octets = np.frombuffer(self._deflate.zlib_decompress(compressed, size), np.uint8)
        except (*_HDF5_ERRORS, self._deflate.DeflateError):
            return None
        del compressed
        if skipped or octets.size != size:
            return None
        if _SHUFFLE in self._filters:  # all first bytes, then all second bytes, and so on
            octets = np.stack(list(octets.reshape(self._dtype.itemsize, -1)), axis=1)
        return octets.view(self._dtype).reshape(self._chunks)

    def _empty(self, shape: Sequence[int]) -> np.ndarray:
        """With whole series in a row if the chunks have them so, as any other copy is slow."""
        if math.prod(self._chunks[1:]) >= min(_FEWEST_SIDE_BY_SIDE, self._chunks[0]):
            return np.empty(shape, self._dtype)
        return np.moveaxis(np.empty((*shape[1:], shape[0]), self._dtype), -1, 0)

    def read(self, positions: Sequence[Positions]) -> np.ndarray | None:
        """The numbers at these `positions` along each axis; None leaves them to netCDF."""
        if self._filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE]):
            return None
        shares = [_by_chunk(*axis) for axis in zip(positions, self._chunks, strict=True)]
        block = self._empty(list(map(len, positions)))
        for share in itertools.product(*shares):
            corner, places, within = zip(*share, strict=True)
            if (chunk := self._chunk(corner)) is None:
                return None
            piece = taken(chunk, within)
            if piece.shape == block.shape:  # the only chunk: no copy is needed
                return piece
            block[places] = piece
        return block


def _by_chunk(positions: Positions, length: int) -> Iterator[tuple[int, slice, slice | np.ndarray]]:
    """For each run of ascending `positions` in one chunk: its corner, the run, and where in it."""
    start = 0
    while start < len(positions):
        corner = int(positions[start]) // length * length
        stop = bisect_left(positions, corner + length, start)
        yield corner, slice(start, stop), as_key(positions[start:stop], corner)
        start = stop


def _namesakes(stored: Stored, variable: Hdf5Variable, files: ExitStack) -> list[Deflated]:
    """The variables of this name and chunk shape in all open files. Call it with the lock held."""
    variable.reopen()
    links, found = open_hdf5_files(), []
    for link in links if len(links) <= _MOST_OPEN_FILES else ():
        # Given a Python file, HDF5 takes no file lock, and shares nothing with netCDF's handle.
        stream = files.enter_context(link.open("rb"))
        file = files.enter_context(import_module("h5py").File(stream, "r"))
        paths = [posixpath.join(variable.group, p + variable.name) for p in (_NOT_A_COORDINATE, "")]
        dataset = next((file[path] for path in paths if path in file), None)
        if getattr(dataset, "chunks", None) == stored.storage.chunks:
            found.append(Deflated(dataset, variable))
    return found


def _identified(stored: Stored, namesakes: list[Deflated]) -> Deflated | None:
    """The one that xarray reads, if the first chunk rules out all the others."""
    sides = np.minimum(stored.storage.chunks or (), stored.raw.shape)
    expected = stored.raw[tuple(map(slice, sides))].values
    possible = []
    for one in namesakes:
        first = one.read([range(side) for side in sides])
        if first is None or np.array_equal(first, expected, equal_nan=True):
            possible.append((one, first is not None))
    if len(possible) != 1:
        return None
    only, agrees = possible[0]
    # netCDF pads a variable that is shorter than its unlimited dimension.
    return only if agrees and only.shape == stored.raw.shape else None


def open_deflated(stored: Stored, stack: ExitStack) -> Deflated | None:
    """Direct access to the chunks until `stack` closes, where that is certain and worth it."""
    _, chunks, variable = stored.storage
    if variable is None or chunks is None:
        return None
    chunk_bytes = math.prod(chunks) * stored.raw.dtype.itemsize
    if stored.size < _FEWEST_VALUES or not _FEWEST_CHUNK_BYTES <= chunk_bytes <= _MOST_CHUNK_BYTES:
        return None
    files = ExitStack()

    @stack.callback
    def close() -> None:
        with variable.lock:
            files.close()

    try:
        import_module("h5py")  # before the lock is taken, as it is slow
        with variable.lock:
            namesakes = _namesakes(stored, variable, files)
        return _identified(stored, namesakes) if namesakes else None
    except (ImportError, *_HDF5_ERRORS):
        return None
