"""CF's `valid_range`, `valid_min` and `valid_max`, which xarray neither applies nor unpacks."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xr_extremes.record.packing import Packing

Range = tuple[float, float]
_EVERYTHING = (-np.inf, np.inf)
# For limits and values of which one is in single precision.
_RELATIVE_SLACK = 1e-6
# Among this many values, codes for missing take fewer distinct ones than true values do.
_PROBED, _MOST_CODES = 1000, 8


@dataclass(frozen=True)
class ValidRange:
    """Values beyond `limits` are suspect, and those beyond `widest` are invalid on any reading.

    The two differ where it is unclear whether the limits are packed.
    """

    limits: Range
    widest: Range
    slack: float = 0.0
    # The packing by which the limits were unpacked, if they were.
    packing: Packing | None = None
    # Arithmetic keeps the attributes of a variable, and drops its encoding.
    may_be_stale: bool = False

    def _beyond(self, values: np.ndarray, limits: Range) -> np.ndarray:
        low, high = np.array(limits) + np.array([-1, 1]) * np.maximum(
            self.slack, _RELATIVE_SLACK * np.abs(limits)
        )
        return np.asarray((values < low) | (values > high))

    def suspect(self, values: np.ndarray) -> np.ndarray:
        """Which `values` lie beyond the limits."""
        return self._beyond(values, self.limits)

    def is_in_other_units(self, suspects: np.ndarray, values: np.ndarray) -> bool:
        """Whether the `suspects` are all of `values` and vary, as after a change from K to C."""
        return (
            self.may_be_stale
            and suspects.size == np.count_nonzero(~np.isnan(values))
            and np.unique(suspects[:: suspects.size // _PROBED + 1]).size > _MOST_CODES
        )

    def invalid(self, suspects: np.ndarray) -> np.ndarray:
        """Which of the `suspects` are missing for sure."""
        beyond = self._beyond(suspects, self.widest)
        # Joined files keep the limits and packing of the first, which say nothing of the others.
        return beyond if self.packing is None else beyond & self.packing.could_give(suspects)


def _stated(data: xr.DataArray, packing: Packing) -> tuple[np.ndarray, np.dtype] | None:
    """The two limits as they are written, and their type."""
    if "valid_range" in data.attrs:
        limits = list(np.ravel(data.attrs["valid_range"]))
    else:
        limits = [data.attrs.get("valid_min"), data.attrs.get("valid_max")]
    given = {i: np.ravel(limit)[0] for i, limit in enumerate(limits) if limit is not None}
    numbers = np.array(list(given.values()))
    if len(limits) != 2 or not given or numbers.dtype.kind not in "iuf":
        return None
    written = numbers.dtype
    if written.kind != "f" and packing.meant != packing.stored:
        fits = (numbers >= np.iinfo(packing.stored).min) & (numbers <= np.iinfo(packing.stored).max)
        numbers = np.where(fits, numbers.astype(packing.meant), numbers)
    ends = np.array(_EVERYTHING)
    ends[list(given)] = numbers
    return np.where(np.isnan(ends), _EVERYTHING, ends), written


def _ordered(ends: np.ndarray) -> Range:
    return float(ends.min()), float(ends.max())


def read_valid_range(data: xr.DataArray, packing: Packing) -> ValidRange | None:
    """The valid range that `data` declares, unpacked."""
    if (stated := _stated(data, packing)) is None:
        return None
    ends, written = stated
    as_written = _ordered(ends)
    is_short = written.kind != "f" and written.itemsize <= 2
    if is_short and data.dtype.kind == "f" and not packing.known:
        # An operation has dropped the encoding, which said how to unpack them.
        return ValidRange(as_written, _EVERYTHING)
    # Packing moves a value that lies on a limit by up to half a step.
    slack = 0.501 * packing.step
    # By CF the limits are packed; archives that write floats beside integers mean them unpacked.
    stored_as_floats = packing.stored.kind == "f" and "dtype" in data.encoding
    if not packing.is_scaled or (written.kind == "f" and not stored_as_floats):
        return ValidRange(as_written, as_written, slack, may_be_stale=not packing.known)
    unpacked = _ordered(ends * packing.scale + packing.offset)
    is_stored_type = written.kind != "f" and written.itemsize == packing.stored.itemsize
    if (
        is_short
        or (is_stored_type and packing.step)
        or not packing.spans(ends[np.isfinite(ends)]).all()
    ):
        return ValidRange(unpacked, unpacked, slack, packing)
    # Python's integers, and all those in Zarr, have no type that tells which is meant.
    return ValidRange(unpacked, _ordered(np.array([*unpacked, *as_written])), slack)
