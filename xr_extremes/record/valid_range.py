"""CF's `valid_range`, `valid_min` and `valid_max`, which xarray neither applies nor unpacks."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xr_extremes.record.packing import Packing
from xr_extremes.record.range_codes import innermost_code

Range = tuple[float, float]
_EVERYTHING = (-np.inf, np.inf)
# For limits and values of which one is in single precision.
_RELATIVE_SLACK = 1e-6


@dataclass(frozen=True)
class ValidRange:
    """Values beyond `limits` are suspect, and those beyond `widest` are invalid on any reading.

    The two differ where the limits may be stale, or may or may not be packed. Between them, only
    what looks like a code is invalid.
    """

    limits: Range
    widest: Range
    slack: float = 0.0
    # The packing by which the limits were unpacked, if they were.
    packing: Packing | None = None
    # Whether the limits may be packed in a way that is no longer known.
    lost_packing: bool = False

    def _beyond(self, values: np.ndarray, limits: Range) -> np.ndarray:
        low, high = np.array(limits) + np.array([-1, 1]) * np.maximum(
            self.slack, _RELATIVE_SLACK * np.abs(limits)
        )
        return np.asarray((values < low) | (values > high))

    def suspect(self, values: np.ndarray) -> np.ndarray:
        """Which `values` lie beyond the limits."""
        return self._beyond(values, self.limits)

    def invalid(self, suspects: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Which of the `suspects` among `values` are missing."""
        invalid = self._beyond(suspects, self.widest)
        if self.packing is not None:
            # Joined files keep the limits and packing of the first, which say nothing of others.
            invalid &= self.packing.could_give(suspects)
        for sign, limit, widest in zip((-1, 1), self.limits, self.widest, strict=True):
            if limit != widest and (sign * suspects[~invalid] > sign * limit).any():
                invalid |= sign * suspects >= sign * innermost_code(values, limit, sign)
        return invalid

    def times(self, factor: float) -> "ValidRange":
        """The range for values that were multiplied by a positive `factor`."""
        limits, widest = (_ordered(factor * np.array(ends)) for ends in (self.limits, self.widest))
        return replace(self, limits=limits, widest=widest, slack=factor * self.slack, packing=None)

    def in_any_smaller_unit(self) -> "ValidRange":
        """What still holds if the limits count a unit that is no larger than that of the values."""
        low, high = self.limits
        limits = (low if low <= 0 else -np.inf, high if high >= 0 else np.inf)
        return ValidRange(limits, (0.0 if low == 0 else -np.inf, np.inf))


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
        return ValidRange(as_written, _EVERYTHING, lost_packing=True)
    # Packing moves a value that lies on a limit by up to half a step.
    slack = 0.501 * packing.step
    # By CF the limits are packed; archives that write floats beside integers mean them unpacked.
    stored_as_floats = packing.stored.kind == "f" and "dtype" in data.encoding
    if not packing.is_scaled or (written.kind == "f" and not stored_as_floats):
        # Arithmetic keeps the attributes of a variable, and drops its encoding.
        return ValidRange(as_written, as_written if packing.known else _EVERYTHING, slack)
    unpacked = _ordered(ends * packing.scale + packing.offset)
    if not packing.spans(ends[np.isfinite(ends)]).all():
        return ValidRange(unpacked, unpacked, slack, packing)
    # These limits make sense unpacked too, and writers mean them so whatever their type.
    return ValidRange(unpacked, _ordered(np.array([*unpacked, *as_written])), slack, packing)
