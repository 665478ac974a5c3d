"""All that is known here of the private wrappers in which xarray holds an unread variable.

The wrappers, and never the encoding, say what an object holds. Whatever is not recognised gives
None, and is then read through xarray.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

_TRANSPARENT = ("MemoryCachedArray", "CopyOnWriteArray")
# Decoders whose result for one number does not depend on the others; `asarray` is for _Unsigned.
_DECODERS = ("_apply_mask", "_scale_offset_decoding", "asarray")
# The values to read at once. Zarr fetches the chunks of one read side by side, so it takes more.
_NETCDF_READ, _ZARR_READ = 3 * 2**20, 2**23
# An uncompressed chunk can be read in part, which is done beyond this many values.
_LARGEST_PLAIN_CHUNK = 2**24

Step = partial[np.ndarray]


class Pick(NamedTuple):
    """The `positions` taken along an axis of the file, and the `axis` that they became, if any."""

    axis: int | None
    positions: np.ndarray


class Hdf5Variable(NamedTuple):
    """A compressed variable in a NetCDF 4 file that xarray reads from disk."""

    group: str
    name: str
    # Guards the HDF5 library. While it is held, `reopen` makes sure that the file is open.
    lock: AbstractContextManager[object]
    reopen: Callable[[], object]


class Storage(NamedTuple):
    """How a variable lies in its file."""

    values_a_read: int
    chunks: tuple[int, ...] | None = None
    hdf5: Hdf5Variable | None = None


@dataclass(frozen=True)
class Stored:
    """A variable as `picks` from the `raw` numbers in a file, which `steps` decode in turn."""

    raw: xr.Variable
    picks: tuple[Pick, ...]
    steps: tuple[Step, ...]
    storage: Storage

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(pick.positions.size for pick in self.picks)

    @property
    def scaling(self) -> tuple[float, float]:
        """The scale and offset that the steps seem to apply. Adding -0.0 changes no bit."""
        given = {
            name: float(np.ravel(value)[0])
            for step in self.steps
            for name, value in step.keywords.items()
            if name in ("scale_factor", "add_offset") and value is not None
        }
        return given.get("scale_factor", 1.0), given.get("add_offset", -0.0)


def _kind(layer: object) -> str:
    """The name of a class of xarray's own; a subclass from elsewhere may do anything."""
    return type(layer).__name__ if type(layer).__module__.startswith("xarray.") else ""


def _followed(chunks: Sequence[int] | None, compressed: bool) -> tuple[int, ...] | None:
    if chunks is None or (not compressed and math.prod(chunks) > _LARGEST_PLAIN_CHUNK):
        return None
    return tuple(map(int, chunks))


class _Unrecognised(Exception):
    """The wrappers are none of the known cases."""


class _Layers:
    """Takes the wrappers of one variable apart, from the outside in."""

    def __init__(self, values: xr.Variable) -> None:
        self._layer: Any = values._data
        self._shape = values.shape
        self._picks = [Pick(axis, np.arange(size)) for axis, size in enumerate(values.shape)]
        self._steps: list[Step] = []

    def _decode(self) -> None:
        if _kind(self._layer) == "NativeEndiannessArray":
            step = partial(np.asarray, dtype=self._layer.dtype)
        elif (step := self._layer.func).func.__name__ not in _DECODERS:
            raise _Unrecognised
        self._steps.insert(0, step)

    def _outer_picks(self) -> list[Pick]:
        """Through a key with a number, a slice or a list for each axis."""
        picks, outer = [], iter(self._picks)
        for key, size in zip(self._layer.key.tuple, self._layer.array.shape, strict=True):
            taken = np.atleast_1d(np.arange(size)[key])
            axis, positions = Pick(None, np.zeros(1, int)) if _is_number(key) else next(outer)
            picks.append(Pick(axis, taken[positions]))
        return picks

    def _transposed_picks(self) -> list[Pick]:
        """Through a key of arrays that each vary along one axis at most, as after `transpose`."""
        picks = []
        for key, size in zip(self._layer.key.tuple, self._layer.array.shape, strict=True):
            along = [self._picks[axis] for axis, length in enumerate(key.shape) if length > 1]
            if len(along) > 1 or key.ndim != len(self._picks):
                raise _Unrecognised
            axis, positions = along[0] if along else Pick(None, np.zeros(1, int))
            picks.append(Pick(axis, np.arange(size)[key.ravel()[positions]]))
        return picks

    def _netcdf4(self) -> Storage:
        store, reopen = self._layer.datastore, partial(self._layer.get_array, needs_lock=False)
        if store.is_remote:
            raise _Unrecognised
        with store.lock:
            variable = reopen()
            chunks, filters, group = variable.chunking(), variable.filters(), variable.group()
            if not isinstance(chunks, list):
                return Storage(_NETCDF_READ)
            hdf5 = Hdf5Variable(group.path, variable.name, store.lock, reopen)
            direct = filters["zlib"] and group.disk_format == "HDF5" and self._reads_from_disk()
        chunks = _followed(chunks, any(filters.values()))
        return Storage(_NETCDF_READ, chunks, hdf5 if direct else None)

    def _reads_from_disk(self) -> bool:
        manager = self._layer.datastore._manager
        return (
            _kind(manager) == "CachingFileManager"
            and manager._mode == "r"
            and not manager._kwargs.get("diskless")
            and manager._kwargs.get("memory") is None
        )

    def _storage(self) -> Storage:
        match _kind(self._layer):
            case "NetCDF4ArrayWrapper":
                return self._netcdf4()
            case "H5NetCDFArrayWrapper":
                with self._layer.datastore.lock:
                    variable = self._layer.get_array(needs_lock=False)
                    chunks = _followed(variable.chunks, variable.compression is not None)
                return Storage(_NETCDF_READ, chunks)
            case "ScipyArrayWrapper":
                return Storage(_NETCDF_READ)
            case "ZarrArrayWrapper":
                return Storage(_ZARR_READ, _followed(self._layer.get_array().chunks, True))
        raise _Unrecognised

    def stored(self) -> Stored:
        while True:
            kind = _kind(self._layer)
            if kind in ("_ElementwiseFunctionArray", "NativeEndiannessArray"):
                self._decode()
            elif kind == "LazilyIndexedArray":
                self._picks = self._outer_picks()
            elif kind == "LazilyVectorizedIndexedArray":
                self._picks = self._transposed_picks()
            elif kind not in _TRANSPARENT:
                break
            self._layer = self._layer.array
        # A selection of single points runs along several axes of the file at once.
        axes = [pick.axis for pick in self._picks if pick.axis is not None]
        long_axes = {axis for axis, size in enumerate(self._shape) if size > 1}
        if len(set(axes)) < len(axes) or not long_axes <= set(axes):
            raise _Unrecognised
        storage = self._storage()
        from xarray.core.indexing import LazilyIndexedArray  # here, where a failure is caught

        dims = [f"axis_{axis}" for axis in range(len(self._picks))]
        raw = xr.Variable(dims, LazilyIndexedArray(self._layer))
        return Stored(raw, tuple(self._picks), tuple(self._steps), storage)


def _is_number(key: object) -> bool:
    return not isinstance(key, slice) and np.ndim(np.asarray(key)) == 0


def find_stored(values: xr.Variable) -> Stored | None:
    """Where in a file `values` are, unless they are in memory or not one of the known cases."""
    if getattr(values, "_in_memory", True) or values.chunks:
        return None
    try:
        return _Layers(values).stored()
    # All but the first are how another version of xarray would show.
    except (_Unrecognised, AttributeError, ImportError, LookupError, TypeError, ValueError):
        return None


def is_unlocked(values: xr.Variable) -> bool:
    """Whether `values` are in a file that was opened with ``lock=False``."""
    layer = getattr(values, "_data", None)
    while _kind(layer) and hasattr(layer, "array"):
        layer = getattr(layer, "array", None)
    return _kind(getattr(getattr(layer, "datastore", None), "lock", None)) == "DummyLock"


def is_transposed_unread(values: xr.Variable) -> bool:
    """Whether any selection from `values` would make xarray list the place of each one."""
    layer = getattr(values, "_data", None)
    while _kind(layer) in ("_ElementwiseFunctionArray", "NativeEndiannessArray"):
        layer = getattr(layer, "array", None)
    return _kind(layer) == "LazilyVectorizedIndexedArray"
