"""What is missing from a record, beyond the NaN and declared fill values that xarray decodes.

Whether a value is missing depends on that value alone, so that no chunking changes the answer. The
one exception is a value beyond a limit that may be stale, which `range_codes` judges.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from xr_extremes.kernels.sampling.grid import FILL_CODES, FILL_MAGNITUDE
from xr_extremes.record.lone_codes import lone_codes_in_field, warn_of_lone_codes
from xr_extremes.record.outermost import Outermost
from xr_extremes.record.packing import Packing, read_packing
from xr_extremes.record.valid_range import ValidRange, read_valid_range
from xr_extremes.schema import subject
from xr_extremes.units import stored_spans
from xr_extremes.warning import RecordWarning, warn

# The units in which files count time spans, in days.
_SPAN_UNITS = {"day": 1.0, "hour": 1 / 24, "minute": 1 / 1440, "second": 1 / 86_400}
# Limits that are this many times the size of all values are packed ones.
_PACKED_SIZE = 5


@dataclass(frozen=True)
class Tally:
    """How many values of some kind there were, and the lowest and highest of them."""

    count: int = 0
    low: float = np.inf
    high: float = -np.inf

    @classmethod
    def of(cls, values: np.ndarray) -> "Tally":
        """The tally of all `values`."""
        return cls(values.size, float(values.min()), float(values.max())) if values.size else cls()

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.count + other.count, min(self.low, other.low), max(self.high, other.high))

    @property
    def extent(self) -> str:
        """The values, for a message."""
        return f"{self.low:.6g}" + (f" to {self.high:.6g}" if self.high > self.low else "")


@dataclass(frozen=True)
class Findings:
    """What was found in a part of a record. Those of several parts add up."""

    fill_values: int = 0
    default_fills: Tally = field(default_factory=Tally)
    invalid: Tally = field(default_factory=Tally)
    # Beyond limits that may not apply to them, and so kept.
    doubtful: Tally = field(default_factory=Tally)
    # Only noted where the packing may be lost.
    outermost: Outermost = field(default_factory=Outermost)

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(
            self.fill_values + other.fill_values,
            self.default_fills + other.default_fills,
            self.invalid + other.invalid,
            self.doubtful + other.doubtful,
            self.outermost + other.outermost,
        )


def _ends(values: np.ndarray) -> np.ndarray:
    """The lowest and the highest value; NaN if there is none."""
    return np.array([end.reduce(values, axis=None, initial=np.nan) for end in (np.fmin, np.fmax)])


@dataclass(frozen=True)
class Missing:
    """The decoded values that stand for a gap, by the stored type and attributes of a variable."""

    name: str = ""
    default_fills: tuple[float, ...] = ()
    valid: ValidRange | None = None
    # The packing, if it has default fills and may be that of the first of several files.
    packing: Packing | None = None
    # For time spans: the codes that any record may hold, from the stored unit to days.
    span_codes: tuple[float, ...] = ()

    def without_stated(self, values: np.ndarray) -> tuple[np.ndarray, Findings]:
        """Floats with default fills and invalid values as NaN; a copy only if there are any."""
        found = Findings()
        if not (self.default_fills or self.span_codes) and self.valid is None:
            return values, found
        given, ends = values, _ends(values)
        for fill in np.array(self.default_fills, values.dtype):
            if ends[0] <= fill <= ends[1] and (is_fill := values == fill).any():
                found += Findings(default_fills=Tally.of(values[is_fill]))
                values = np.where(is_fill, np.nan, values)
        if self.span_codes and ends[0] < 0 and (is_fill := self._is_span_code(values)).any():
            found += Findings(int(is_fill.sum()))
            values = np.where(is_fill, np.nan, values)
        if self.valid is not None and self.valid.suspect(ends).any():
            is_suspect = self.valid.suspect(values)
            suspects = values[is_suspect]
            invalid = self.valid.invalid(suspects, values)
            found += Findings(
                invalid=Tally.of(suspects[invalid]), doubtful=Tally.of(suspects[~invalid])
            )
            if invalid.any():
                values = values.copy("K")
                values[is_suspect] = np.where(invalid, np.nan, suspects)
        if self.packing is not None or self._packed_limit:
            ends = ends if values is given else _ends(values)
            # Of a part that is packed as stated, the ends suffice to measure another's gap.
            as_stated = self.packing is not None and self.packing.could_give(ends).all()
            found += Findings(outermost=Outermost.of(ends if as_stated else values))
        return values, found

    def _is_span_code(self, values: np.ndarray) -> np.ndarray:
        found = np.zeros(values.shape, bool)
        for code in self.span_codes:
            found |= np.abs(values - code) <= 1e-12 * abs(code)
        return found

    @property
    def _packed_limit(self) -> float:
        """The size of the limits if their packing may be lost, and otherwise 0."""
        if self.valid is None or not self.valid.lost_packing:
            return 0.0
        return max((abs(end) for end in self.valid.limits if np.isfinite(end)), default=0.0)

    def _report_lost_packing(self, outermost: Outermost) -> None:
        """Most such records are sound, so it takes a value that stands out to speak up."""
        for value in outermost.apart():
            apart = f"The value {value:.6g} in {subject(self.name)} lies apart from the others"
            if self._packed_limit > _PACKED_SIZE * outermost.size:
                warn(
                    RecordWarning,
                    f"{apart}, and was taken as data: the valid range is packed, and cannot be "
                    f"applied after an operation such as `.where` has dropped the encoding. Use "
                    f"the variable as it was opened, or mask the value. If it is a true one, "
                    f"delete the attribute (valid_range, valid_min or valid_max).",
                )
            elif self.packing is not None and not self.packing.could_give(np.array(value)):
                warn(
                    RecordWarning,
                    f"{apart}, and was taken as data. It may be the default fill value of a file "
                    f"that is packed otherwise than the first. If so, mask it with `.where`. If "
                    f"it is a true one, confirm that with `.drop_encoding()`.",
                )

    def without_any(self, values: np.ndarray) -> tuple[np.ndarray, Findings, np.ndarray]:
        """Floats with all that is missing as NaN, what that was, and the ends of the rest."""
        values, found = self.without_stated(values)
        low, high = ends = _ends(values)
        if low <= max(FILL_CODES) or high >= FILL_MAGNITUDE:
            values, fill_values = without_fill(values)
            found, ends = replace(found, fill_values=fill_values), _ends(values)
        return values, found, ends

    def masked(self, values: np.ndarray) -> np.ndarray:
        """Floats with all that is missing as NaN, and the warnings that are due."""
        values, found, ends = self.without_any(values)
        self.report(found)
        warn_of_lone_codes(self.name, lone_codes_in_field(values, ends))
        return values

    def report(self, found: Findings) -> None:
        """Say what was taken for missing, and how to undo that."""
        name = subject(self.name)
        if found.fill_values:
            warn(
                RecordWarning,
                f"{found.fill_values} values of {name} are undeclared fill values (such as -9999 "
                f"or 9.97e36) and were treated as missing. Mask them with `.where` to confirm "
                f"this.",
            )
        if fills := found.default_fills.count:
            warn(
                RecordWarning,
                f"{fills} values of {name} ({found.default_fills.extent}) are netCDF's default "
                f"fill value for their stored type, and were treated as missing. Mask them with "
                f"`.where` to confirm this. If they are true values, as when packing uses every "
                f"integer, keep them with `.astype(float).drop_encoding()`.",
            )
        self._report_lost_packing(found.outermost)
        if self.valid is None:
            return
        outside = "lie outside its declared valid range, {:.6g} to {:.6g}".format(
            *self.valid.limits
        )
        attribute = "the attribute (valid_range, valid_min or valid_max)"
        if (invalid := found.invalid).count:
            varied = " They vary, as true values do, so true extremes may have been cut off."
            warn(
                RecordWarning,
                f"{invalid.count} values of {name} ({invalid.extent}) {outside}, and were treated "
                f"as missing, like fill values.{varied if invalid.high > invalid.low else ''} If "
                f"the range no longer holds, as after a change of units, delete {attribute}. If "
                f"it does, mask them with `.where` to confirm this.",
            )
        if (doubtful := found.doubtful).count:
            warn(
                RecordWarning,
                f"{doubtful.count} values of {name} ({doubtful.extent}) {outside}, but were taken "
                f"as data, as those limits may be in other units, or packed otherwise. Set "
                f"{attribute} to floats in the units of the data, or delete it. If they are "
                f"invalid, mask them with `.where`.",
            )


NOTHING_STATED = Missing()


def _missing_spans(name: str, stored: xr.DataArray) -> Missing:
    """What stands for a gap among time spans in days, by how they were `stored`."""
    packing = read_packing(stored)
    valid = read_valid_range(stored, packing)
    unit = _SPAN_UNITS.get(str(stored.encoding.get("units")).strip().lower().removesuffix("s"))
    units = _SPAN_UNITS.values() if unit is None else [unit]
    codes = tuple(float(code) * one for code in FILL_CODES for one in units)
    if unit is None:
        return Missing(name, valid=valid and valid.in_any_smaller_unit(), span_codes=codes)
    fills = tuple(fill / round(1 / unit) for fill in packing.default_fills())
    return Missing(name, fills, valid and valid.times(unit), span_codes=codes)


def read_missing(data: xr.DataArray) -> Missing:
    """What stands for a gap in `data`. It must still have the encoding that it came with."""
    name = "" if data.name is None else str(data.name)
    if (stored := stored_spans(data)) is not None:
        return _missing_spans(name, stored)
    packing = read_packing(data)
    fills = packing.default_fills()
    may_differ = packing if fills and packing.step else None
    return Missing(name, fills, read_valid_range(data, packing), may_differ)


def without_fill(table: np.ndarray) -> tuple[np.ndarray, int]:
    """`table` with the fill values that any record may hold as NaN, and how many it had."""
    fill = np.isin(table, FILL_CODES) | ((np.abs(table) >= FILL_MAGNITUDE) & np.isfinite(table))
    count = int(np.count_nonzero(fill))
    return (np.where(fill, np.nan, table) if count else table), count
