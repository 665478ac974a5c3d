"""Turn stored numbers into the values that xarray makes of them, to the last bit."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.sampling.unpack import unpack
from xr_extremes.record.stored.wrappers import Stored

# Integers of up to this many bytes are few enough to try a formula on every one.
_WIDEST = 2
# Less than this is decoded sooner than the kernel is loaded.
_FEWEST_VALUES = 2**22


class _Formula(NamedTuple):
    """Integers as `meant`, and the scale, the offset and two fill values in the type of values."""

    meant: np.dtype
    terms: np.ndarray

    def __call__(self, block: np.ndarray) -> np.ndarray:
        order = np.argsort([-abs(stride) for stride in block.strides], kind="stable")
        numbers = np.require(block.transpose(order), block.dtype.newbyteorder("="), ["C", "A", "W"])
        values = np.empty(numbers.shape, self.terms.dtype)
        unpack(numbers.view(self.meant).ravel(), *self.terms, values.ravel())
        return values.transpose(np.argsort(order))


class Decoder:
    """xarray's own steps take several passes. One does instead, if it agrees on every integer."""

    def __init__(self, stored: Stored) -> None:
        self._steps = stored.steps
        self._dtype = stored.raw.dtype.newbyteorder("=")
        is_short = self._dtype.kind in "iu" and self._dtype.itemsize <= _WIDEST
        with np.errstate(all="ignore"):  # for numbers that the file need not hold
            worthwhile = is_short and stored.size >= _FEWEST_VALUES
            self.formula = self._proven_formula(*stored.scaling) if worthwhile else None

    def _by_xarray(self, numbers: np.ndarray) -> np.ndarray:
        return reduce(lambda values, step: step(values), self._steps, numbers)

    def _proven_formula(self, scale: float, offset: float) -> _Formula | None:
        width = self._dtype.itemsize
        every = np.arange(256**width, dtype=f"u{width}").view(self._dtype)
        expected = self._by_xarray(every)
        if expected.dtype not in (np.float32, np.float64):
            return None
        for meant in dict.fromkeys([self._dtype, np.dtype(f"u{width}"), np.dtype(f"i{width}")]):
            fills = [*every.view(meant)[np.isnan(expected)][:2], np.nan, np.nan][:2]
            formula = _Formula(meant, np.array([scale, offset, *fills], expected.dtype))
            if formula(every).tobytes() == expected.tobytes():
                return formula
        return None

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """The values of a `block` of stored numbers."""
        if self.formula is None or block.dtype.newbyteorder("=") != self._dtype:
            return self._by_xarray(block)
        return self.formula(block)
