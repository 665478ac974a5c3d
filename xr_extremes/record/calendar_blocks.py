"""Cut a time axis into calendar blocks, within a season."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from xr_extremes.record.durations import MONTHS_IN
from xr_extremes.record.time_axis import UNDATED, TimeAxis

# The months of a season, by their numbers from 1 to 12.
Months: TypeAlias = int | Sequence[int] | set[int] | np.ndarray

MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# The coverage from which a year counts as whole.
WHOLE_YEAR = 0.8
# A pandas alias such as "2QS-OCT": a count, a unit, start or end, and an anchor month.
_FREQ = re.compile(rf"(\d*)([YAQM])([SE]?)(?:-({'|'.join(MONTH_NAMES)}))?")
_SINGLE_PRECISION_SLACK = 1e-6


@dataclass(frozen=True)
class Blocks:
    """Calendar blocks, and the unbroken runs of rows (segments) that they consist of."""

    freq: str
    months: str
    labels: np.ndarray
    # The steps in each block, had none been missing.
    expected: np.ndarray
    # By segment: its first row, the row after its last, and its block. A block has several segments
    # if months out of season interrupt it.
    starts: np.ndarray
    stops: np.ndarray
    segment_block: np.ndarray

    def within(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The segments cut to rows `start` to `stop` and counted from `start`, and their blocks."""
        inside = slice(
            np.searchsorted(self.stops, start, side="right"), np.searchsorted(self.starts, stop)
        )
        starts, stops = np.maximum(self.starts[inside], start), np.minimum(self.stops[inside], stop)
        return starts - start, stops - start, self.segment_block[inside]

    def block_of(self, rows: np.ndarray) -> np.ndarray:
        """The block of each of `rows`."""
        if 8 * rows.size > self.stops[-1]:  # for so many, a table is quicker than a search
            spans = np.diff(self.starts[1:], prepend=0, append=self.stops[-1])
            return np.asarray(self.segment_block.repeat(spans).take(rows))
        return self.segment_block[np.searchsorted(self.starts, rows, side="right") - 1]

    def coverage(self, valid: np.ndarray) -> np.ndarray:
        """The coverage (cell, block), from counts (block, cell)."""
        share = valid.astype(np.float32) / self.expected[:, None].astype(np.float32)
        return np.asarray(np.minimum(share, 1, out=share).T)

    def observed_years(self, valid: np.ndarray) -> np.ndarray:
        """The observed years of each cell, from counts (block, cell) in blocks of a year."""
        return np.minimum(valid.T / self.expected, 1, order="C").sum(axis=1)

    @property
    def row_count(self) -> int:
        """The number of rows in season."""
        return int((self.stops - self.starts).sum())

    @property
    def best_coverage(self) -> np.ndarray:
        """The coverage of each block in a cell without NaN."""
        rows = np.bincount(self.segment_block, self.stops - self.starts, self.expected.size)
        return rows / self.expected


def covered(coverage: np.ndarray, least: float) -> np.ndarray:
    """Whether blocks have data, and enough. Coverage is stored in single precision."""
    return (coverage >= least - _SINGLE_PRECISION_SLACK) & (coverage > 0)


def season(months: Months | None) -> np.ndarray:
    """For each month from January, whether it is one of `months` (all, if None)."""
    if months is None:
        return np.ones(12, bool)
    given = np.atleast_1d(np.array(sorted(months) if isinstance(months, set) else months))
    if given.size == 0 or given.dtype.kind not in "iuf" or not np.isin(given, range(1, 13)).all():
        raise ValueError(
            f"months={months!r} must list month numbers from 1 to 12, such as [12, 1, 2]."
        )
    return np.isin(np.arange(1, 13), given)


def _season_start(in_season: np.ndarray) -> int:
    """The month (from 0) to start years in, so that a season across New Year stays whole."""
    if in_season.all() or not (in_season[0] and in_season[11]):
        return 0
    months = np.flatnonzero(in_season)
    # The first month after the longest stretch out of season.
    return int(months[np.argmax(np.diff(months)) + 1])


def parse_freq(freq: str, in_season: np.ndarray) -> tuple[int, int]:
    """The length of a block in months, and a month (from 0) in which one starts."""
    match = _FREQ.fullmatch(freq) if isinstance(freq, str) else None
    length = int(match[1] or 1) * MONTHS_IN[match[2]] if match else 0
    if match is None or length == 0 or 12 % length:
        raise ValueError(
            f"freq={freq!r} is not a calendar block that divides a year. Use 'YS' for years, "
            f"'YS-OCT' for years from October, '6MS' or '2QS-OCT' for half-years, 'QS-DEC' for "
            f"seasons, or 'MS' for months."
        )
    if match[4] is None:
        return length, _season_start(in_season)
    # As in pandas, the month of an alias without "S" is a block's last.
    return length, (MONTH_NAMES.index(match[4]) + (match[3] != "S")) % 12


def stored_season(months: str) -> np.ndarray:
    """`season`, from the months as a sample's settings hold them."""
    return season([int(month) for month in months.split(",")] if months else None)


def season_text(in_season: np.ndarray) -> str:
    """The months in season as attributes hold them, such as "1,2,12"."""
    return ",".join(map(str, np.flatnonzero(in_season) + 1))


def blocks_per_year(freq: str, months: str) -> int:
    """How many blocks of a year have months in season, from a sample's settings."""
    in_season = stored_season(months)
    length, anchor = parse_freq(freq, in_season)
    return np.unique((np.flatnonzero(in_season) - anchor) % 12 // length).size


def _repeated(blocks: Blocks, rows: int, total: int) -> Blocks:
    """The blocks of one member of `rows` rows, for all members."""
    member = np.arange(total // rows)[:, None]
    return replace(
        blocks,
        labels=np.tile(blocks.labels, member.size),
        expected=np.tile(blocks.expected, member.size),
        starts=(blocks.starts + rows * member).ravel(),
        stops=(blocks.stops + rows * member).ravel(),
        segment_block=(blocks.segment_block + blocks.expected.size * member).ravel(),
    )


def calendar_blocks(axis: TimeAxis, freq: str = "YS", months: Months | None = None) -> Blocks:
    """The blocks from the first that has a row in season to the last that has."""
    if axis.member:
        return _repeated(
            calendar_blocks(axis.member, freq, months), axis.member.clock.size, axis.clock.size
        )
    in_season = season(months)
    length, anchor = parse_freq(freq, in_season)
    if not in_season.all() and (axis.calendar == UNDATED or axis.step_months > 1):
        raise ValueError(
            "months= needs a record with dates and at least one value a month. Leave it out."
        )
    if axis.step_months > length:
        raise ValueError(
            f"freq={freq!r} asks for blocks shorter than the record's step of {axis.step_months} "
            f"months. Use longer blocks."
        )
    # Only months in season, each with its rows and its block.
    month = np.flatnonzero(np.resize(in_season, axis.month_ticks.size - 1))
    edges = axis.month_rows
    starts, stops = edges[month], edges[month + 1]
    if not (filled := stops > starts).any():
        raise ValueError(f"The record has no time steps in months={months!r}. Choose other months.")
    numbers, block = np.unique((month - anchor) // length, return_inverse=True)
    if axis.step_months:
        steps = np.full(month.size, 1 / axis.step_months)
    else:
        steps = np.diff(axis.month_ticks)[month] / axis.step
    expected = np.bincount(block, steps)

    starts, stops, block = starts[filled], stops[filled], block[filled]
    # A month opens a segment unless it runs on from the one before, in the same block.
    opens = np.append(True, (block[1:] != block[:-1]) | (starts[1:] != stops[:-1]))
    kept = slice(block[0], block[-1] + 1)
    unit = "YS" if length == 12 else f"{length}MS"
    return Blocks(
        freq=f"{unit}-{MONTH_NAMES[anchor]}",
        months="" if in_season.all() else season_text(in_season),
        labels=axis.month_labels[numbers[kept] * length + anchor],
        expected=expected[kept],
        starts=starts[opens],
        stops=stops[np.append(opens[1:], True)],
        segment_block=block[opens] - block[0],
    )
