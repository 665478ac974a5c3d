"""An array that is worked out only where it is read, as a variable of a file is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing


@dataclass
class _Deferred(BackendArray):
    part: Callable[[tuple[slice, ...]], np.ndarray]
    shape: tuple[int, ...]
    dtype: np.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return np.asarray(indexing.explicit_indexing_adapter(key, self.shape, support, self._read))

    def _read(self, key: tuple[slice | int, ...]) -> np.ndarray:
        box = tuple(one if isinstance(one, slice) else slice(one, one + 1) for one in key)
        return self.part(box)[tuple(slice(None) if isinstance(one, slice) else 0 for one in key)]


def deferred(part: Callable[[tuple[slice, ...]], np.ndarray], shape: tuple[int, ...]) -> object:
    """Data for a Variable of floats, of which `part` gives any box. They load when changed."""
    lazy = indexing.LazilyIndexedArray(_Deferred(part, shape, np.dtype(float)))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))  # type: ignore[arg-type]
