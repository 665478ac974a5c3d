"""Compare a measured record with its reference, over the time that both have data."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, map_cells
from xr_extremes.inference.composite.faulty_storms import warn_of_faulty_storms
from xr_extremes.inference.composite.matched_storms import (
    Bins,
    best_lag,
    matched_line,
    shifted,
    window_maxima,
)
from xr_extremes.inference.composite.part import Part
from xr_extremes.inference.kinds.extended import ERRORS, LINE, OVERLAP
from xr_extremes.record.calendar_blocks import WHOLE_YEAR, stored_season
from xr_extremes.record.directions import Sectors
from xr_extremes.record.durations import SECONDS_A_DAY
from xr_extremes.record.read import Record
from xr_extremes.record.values import without_missing
from xr_extremes.schema import SECTOR, subject
from xr_extremes.warning import FitWarning, RecordWarning, warn

Positions = Mapping[Hashable, np.ndarray]

_MEASURED, _REFERENCE = "measured row", "reference row"
_ROLES = [one.role for one in (*LINE, *ERRORS, *OVERLAP)]
_SECONDS_A_YEAR = 365.25 * SECONDS_A_DAY
# Below this correlation the records barely relate.
_RELATED = 0.5


def _seconds(record: Record) -> np.ndarray:
    """When its rows are, since 1970."""
    axis = record.axis
    regular = axis.cadence.has_gaps and axis.cadence.seconds <= SECONDS_A_DAY
    if axis.stamp_dtype.kind != "M" or axis.member or not regular:
        raise ValueError(
            f"The storms of {subject(record.name)} cannot be matched. Both records must be "
            f"series with a value at least once a day, on real dates, and without pool=. Give the "
            f"series themselves, not their maxima or peaks."
        )
    return np.asarray(axis.clock / axis.ticks_per_second)


def _bins(measured: Record, reference: Record, months: str) -> tuple[Bins, slice, slice]:
    """Bins of the coarser step over the time that both span, and the rows of each in it."""
    times = _seconds(measured), _seconds(reference)
    steps = [record.axis.cadence.seconds for record in (measured, reference)]
    first, last = max(one[0] for one in times), min(one[-1] for one in times)
    if last <= first:
        raise ValueError(
            "The measured record and the reference have no time in common. Use a reference that "
            "covers the measured years."
        )
    if np.ptp(times[0]) > np.ptp(times[1]):
        warn(
            RecordWarning,
            "The measured record is longer than the reference, which then adds nothing. Give the "
            "short record first: `xe.extend_record(measured, reference)`.",
        )
    rows = [slice(one.searchsorted(first), one.searchsorted(last, "right")) for one in times]
    seconds, coarser = max(steps), times[int(steps[1] >= steps[0])]
    # Bins are centred on the coarser stamps, but a daily value stands for its calendar day.
    origin = coarser[coarser.searchsorted(first)] - 1.5 * seconds
    if seconds == SECONDS_A_DAY:
        origin = first // seconds * seconds
    own = [((one[at] - origin) // seconds).astype(int) for one, at in zip(times, rows, strict=True)]
    count = int((last - origin) // seconds) + 1
    centres = (origin + seconds * (np.arange(count) + 0.5)).astype(np.int64).astype("M8[s]")
    in_season = stored_season(months)[centres.astype("M8[M]").astype(int) % 12]
    return Bins(origin, seconds, count, own[0], own[1], in_season), rows[0], rows[1]


@dataclass(frozen=True)
class _Comparison:
    bins: Bins
    reference: Part
    sectors: Sectors | None
    subject: str

    def __call__(self, arrays: Arrays) -> Arrays:
        cells, lanes = len(arrays["measured"]), len(self.sectors or [0])
        found = {role: np.full((cells, lanes), np.nan) for role in _ROLES}
        for cell in range(cells):
            for lane, own in enumerate(self._lanes({k: v[cell] for k, v in arrays.items()})):
                for role, value in own.items():
                    found[role][cell, lane] = value
        self._report(found, np.asarray(np.isfinite(arrays["measured"]).any(axis=1)))
        for role in ("storms_measured", "storms_reference"):
            found[role] *= self.reference.kind.settings.sign
        return found if self.sectors else {role: one[:, 0] for role, one in found.items()}

    def _lanes(self, cell: Arrays) -> list[dict[str, float]]:
        bins, signed = self.bins, self.reference.signed(cell["reference"].astype(float))
        sign = self.reference.kind.settings.sign
        measured = bins.highest(sign * cell["measured"], bins.of_measured)
        reference = bins.highest(signed, bins.of_reference)
        lag = best_lag(measured, reference, bins.seconds)
        pair = np.array([shifted(measured, lag), reference])
        both = np.isfinite(pair).all(axis=0) & bins.in_season
        season = stored_season(self.reference.kind.settings.months).mean()
        years = both.sum() * bins.seconds / (_SECONDS_A_YEAR * season)
        complete = bins.complete(cell["measured"], bins.of_measured)
        warn_of_faulty_storms(
            np.where(bins.in_season, pair, np.nan),
            shifted(complete.astype(float), lag) == 1,
            bins.seconds,
            self.subject,
            lambda record, number: bins.date(number + (lag, 0)[record]),
        )
        lanes = [both]
        if self.sectors:
            # A bin has the direction of the reference's largest value in it.
            codes = self.sectors.codes(np.ascontiguousarray(cell["direction"][:, None]))[:, 0]
            sector, largest = np.full(bins.count, -1), signed == reference[bins.of_reference]
            sector[bins.of_reference[largest]] = codes[largest]
            lanes = [both & (sector == code) for code in range(len(self.sectors))]
        shared = {"overlap": years, "lag": lag * bins.seconds / 3600}
        return [
            shared | matched_line(window_maxima(np.where(lane, pair, np.nan), bins.seconds))
            for lane in lanes
        ]

    def _report(self, found: Arrays, measured: np.ndarray) -> None:
        lined = np.isfinite(found["slope"])
        if (~lined & measured[:, None]).any():
            warn(
                FitWarning,
                f"Some cells or sectors of {self.subject} share too few distinct storms with the "
                f"reference for a correction. They are NaN; `status` says which. Use a longer "
                f"overlap, or fewer sectors.",
            )
        if (lined & (found["overlap"] < WHOLE_YEAR)).any():
            warn(
                RecordWarning,
                f"Some cells of {self.subject} overlap with the reference for less than a year, so "
                f"the correction has not seen all seasons and its interval may be too narrow. Use "
                f"a longer measured record; `overlap` in the fit gives the years.",
            )
        # Over the sectors together, as the storms of a rare one correlate only loosely.
        weights = np.nan_to_num(found["storms"])
        typical = np.nansum(found["correlation"] * weights, axis=1) / weights.sum(axis=1)
        if (typical < _RELATED).any():
            warn(
                RecordWarning,
                f"In some cells the storms of {self.subject} barely relate to those of the "
                f"reference: `correlation` in the fit is below {_RELATED}. Check that both are of "
                f"the same place and dates, and that the measurements hold no faulty values.",
            )


def _rows(
    record: Record, values: xr.Variable, rows: slice, cells: Positions, dim: str
) -> xr.Variable:
    own = values.isel({record.dim: rows, **cells})
    return xr.Variable([dim if one == record.dim else one for one in own.dims], own.data)


def compare_records(
    measured: Record, reference: Record, positions: Positions, part: Part
) -> dict[str, xr.Variable]:
    """The line, its errors and the overlap by role. `positions` select from the reference."""
    bins, ours, theirs = _bins(measured, reference, part.kind.settings.months)
    of_reference = partial(_rows, reference, rows=theirs, cells=positions, dim=_REFERENCE)
    own = _rows(measured, measured.values, ours, {}, _MEASURED)
    inputs = {
        "measured": without_missing(own, measured.missing),
        "reference": without_missing(of_reference(reference.values), reference.missing),
    }
    if reference.direction is not None:
        direction = of_reference(reference.direction)
        inputs["direction"] = without_missing(direction, reference.direction_missing)
    sizes = {SECTOR: len(reference.sectors)} if reference.sectors else {}
    compare = _Comparison(bins, part, reference.sectors, subject(measured.name))
    outputs = dict.fromkeys(_ROLES, (sizes, float))
    return map_cells(compare, inputs, outputs, [_MEASURED, _REFERENCE])
