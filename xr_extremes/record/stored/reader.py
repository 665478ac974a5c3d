"""Blocks of one variable, first as they are stored and then as values."""

from collections.abc import Hashable, Sequence
from contextlib import ExitStack

import numpy as np
import xarray as xr

from xr_extremes.record.stored.decoder import Decoder
from xr_extremes.record.stored.deflated import open_deflated
from xr_extremes.record.stored.positions import Positions, as_key, ascending, compact, taken
from xr_extremes.record.stored.wrappers import Stored, find_stored


class Reader:
    """Reads any variable through xarray. Blocks have their axes in the order of `dims`."""

    def __init__(self, values: xr.Variable, dims: Sequence[Hashable]) -> None:
        self._values, self._dims = values, dims

    def read(self, where: Sequence[slice]) -> np.ndarray:
        """A block, which may yet have to be `decoded`."""
        block = self._values.isel(dict(zip(self._dims, where, strict=True)))
        return block.load().transpose(*self._dims).values

    def decoded(self, block: np.ndarray) -> np.ndarray:
        """The values of a block, or of a part of one."""
        return block


class FileReader(Reader):
    """Reads the stored numbers of a recognised variable, and decodes them as xarray would."""

    def __init__(
        self, values: xr.Variable, dims: Sequence[Hashable], stored: Stored, stack: ExitStack
    ) -> None:
        super().__init__(values, dims)
        self._stored = stored
        self._deflated = open_deflated(stored, stack)
        self._decoder = Decoder(stored)
        self._positions = [compact(pick.positions) for pick in stored.picks]
        # For each axis of the file: the axis of a block that it is, if any.
        self._axes = [
            None if pick.axis is None else dims.index(values.dims[pick.axis])
            for pick in stored.picks
        ]
        self.values_a_read = stored.storage.values_a_read
        self.is_chunked = stored.storage.chunks is not None

    @property
    def file_order(self) -> list[int]:
        """The axes of a block that the file has, from its outermost to its innermost."""
        return [axis for axis in self._axes if axis is not None]

    def chunk_starts(self, axis: int) -> np.ndarray:
        """Where along an axis of the whole variable a chunk starts; without chunks, everywhere."""
        chunks = self._stored.storage.chunks
        if chunks is None or axis not in self._axes:
            return np.arange(self._values.sizes[self._dims[axis]])
        own = self._axes.index(axis)
        return np.flatnonzero(np.diff(self._stored.picks[own].positions // chunks[own], prepend=-1))

    def _numbers(self, positions: Sequence[Positions]) -> np.ndarray:
        """Read in the file's order, so that no chunk is visited twice."""
        in_order, restoring = zip(*map(ascending, positions), strict=True)
        block = self._deflated.read(in_order) if self._deflated else None
        if block is None:
            block = self._stored.raw[tuple(map(as_key, in_order))].values
        return taken(block, restoring)

    def read(self, where: Sequence[slice]) -> np.ndarray:
        """A block of stored numbers."""
        positions = [
            own if axis is None else own[where[axis]]
            for axis, own in zip(self._axes, self._positions, strict=True)
        ]
        dropped = tuple(own for own, axis in enumerate(self._axes) if axis is None)
        block = self._numbers(positions).squeeze(dropped).transpose(np.argsort(self.file_order))
        return block.reshape([side.stop - side.start for side in where])

    def decoded(self, block: np.ndarray) -> np.ndarray:
        """The values of a block, or of a part of one."""
        return self._decoder(block)


def open_reader(values: xr.Variable, dims: Sequence[Hashable], stack: ExitStack) -> Reader:
    """The fastest reader that is sure to give `values`. It works until `stack` closes."""
    stored = find_stored(values)
    return Reader(values, dims) if stored is None else FileReader(values, dims, stored, stack)
