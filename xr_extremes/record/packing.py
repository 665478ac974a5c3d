"""How the values of a record were stored, whether or not xarray has decoded them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

_UNPACKING = ("scale_factor", "add_offset", "_Unsigned")
# The attributes that values have until they are decoded.
PACKING = frozenset({*_UNPACKING, "_FillValue", "missing_value"})
# What the netCDF library leaves where nothing was written (NC_FILL_* in netcdf.h). That of
# floats, 9.97e36, is missing by its size alone.
_DEFAULT_FILLS = {
    "i1": -127,
    "u1": 255,
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
}


def decoded(values: xr.Variable) -> xr.Variable:
    """`values` with the packing and fill values in their attributes applied, lazily."""
    return xr.decode_cf(xr.Dataset({"_": values}))["_"].variable if values.attrs else values


@dataclass(frozen=True)
class Packing:
    """The stored type, and the attributes that turn stored numbers into values."""

    stored: np.dtype
    attrs: Mapping[str, ArrayLike]
    declares_fill: bool
    # False for an array that was made in memory, or by an operation that drops the encoding.
    known: bool

    @property
    def scale(self) -> float:
        """The `scale_factor`."""
        return float(np.ravel(self.attrs.get("scale_factor", 1))[0])

    @property
    def offset(self) -> float:
        """The `add_offset`."""
        return float(np.ravel(self.attrs.get("add_offset", 0))[0])

    @property
    def is_scaled(self) -> bool:
        """Whether the values differ from the stored numbers."""
        return (self.scale, self.offset) != (1, 0)

    @property
    def meant(self) -> np.dtype:
        """The type as which the stored bits are read, given `_Unsigned`."""
        kind = {"true": "u", "false": "i"}.get(str(self.attrs.get("_Unsigned")))
        if kind is None or self.stored.kind == "f":
            return self.stored
        return np.dtype(f"{kind}{self.stored.itemsize}")

    @property
    def step(self) -> float:
        """The spacing of packed values; 0 if they are not packed into integers."""
        return abs(self.scale) if self.is_scaled and self.stored.kind != "f" else 0.0

    def spans(self, values: np.ndarray) -> np.ndarray:
        """Which `values` lie within what the stored type has room for."""
        if self.stored.kind == "f":
            return np.ones(values.shape, bool)
        room, number = np.iinfo(self.meant), np.rint((values - self.offset) / self.scale)
        return np.asarray((number >= room.min) & (number <= room.max))

    def could_give(self, values: np.ndarray) -> np.ndarray:
        """Which `values` are the unpacked form of some stored number."""
        if not self.step:
            return np.ones(values.shape, bool)
        exact = values.astype(float)
        nearest = np.rint((exact - self.offset) / self.scale) * self.scale + self.offset
        rounding = 4 * np.finfo(np.float32).eps * (np.abs(exact) + abs(self.offset))
        with np.errstate(invalid="ignore"):  # for infinite values
            return np.asarray(self.spans(exact) & (np.abs(exact - nearest) <= rounding))

    def default_fills(self) -> tuple[float, ...]:
        """The default fill of the stored type as a value, unless another fill replaces it."""
        if self.declares_fill or self.stored.kind == "f":
            return ()
        # A byte has few values to spare, so it takes a file to make one of them suspect.
        if self.stored.itemsize == 1 and not self.known:
            return ()
        # With `_Unsigned`, the library fills by the stored type, and writers by the meant one.
        fills = [
            np.array(_DEFAULT_FILLS[dtype.str[1:]], dtype).view(self.stored)
            for dtype in dict.fromkeys([self.stored, self.meant])
        ]
        # Unpacked by xarray, as the record is, so that the two agree to the last bit.
        return tuple(map(float, decoded(xr.Variable("fill", np.array(fills), self.attrs)).values))


def read_packing(data: xr.DataArray) -> Packing:
    """The packing of `data`, from its encoding if it is decoded, or else its attributes."""
    stated = data.encoding | data.attrs
    stored = np.dtype(data.encoding.get("dtype", data.dtype))
    attrs = {key: stated[key] for key in _UNPACKING if stated.get(key) is not None}
    return Packing(
        stored=stored.newbyteorder("=") if stored.kind in "iu" else np.dtype(float),
        attrs=attrs,
        declares_fill=stated.get("_FillValue") is not None,
        known="dtype" in data.encoding or bool(attrs),
    )
