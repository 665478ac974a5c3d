"""Cut a time axis into calendar blocks, within a season."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from xr_extremes.record.durations import MONTHS_IN, months_in_words
from xr_extremes.record.time_axis import UNDATED, TimeAxis

# The months of a season, by their numbers from 1 to 12.
Months: TypeAlias = int | Sequence[int] | set[int] | np.ndarray

MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# The coverage from which a year counts as whole.
WHOLE_YEAR = 0.8
# A pandas alias such as "2QS-OCT": a count, a unit, start or end, and an anchor month.
_FREQ = re.compile(rf"(\d*)([YAQM])([SE]?)(?:-({'|'.join(MONTH_NAMES)}))?")
_SINGLE_PRECISION_SLACK = 1e-6


class MonthRows(NamedTuple):
    """The months in season that have rows."""

    # The first row of each, the row after its last, and its block.
    starts: np.ndarray
    stops: np.ndarray
    block: np.ndarray
    # The steps in each, had none been missing; and the steps that one of its rows stands for.
    expected: np.ndarray
    steps_of_a_row: np.ndarray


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
    by_month: MonthRows
    # The month of the axis in which the first block starts.
    first_month: int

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

    @property
    def row_count(self) -> int:
        """The number of rows in season."""
        return int((self.stops - self.starts).sum())

    @property
    def best_coverage(self) -> np.ndarray:
        """The coverage of each block in a cell without NaN."""
        months = self.by_month
        return self._share((months.stops - months.starts) * months.steps_of_a_row)

    @property
    def share_with_rows(self) -> np.ndarray:
        """The share of each block that lies in months with a row."""
        return self._share(self.by_month.expected)

    def _share(self, steps_by_month: np.ndarray) -> np.ndarray:
        return np.bincount(self.by_month.block, steps_by_month, self.expected.size) / self.expected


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
    if match is None or length == 0 or (12 % length and length % 12):
        raise ValueError(
            f"freq={freq!r} is not a calendar block that divides a year, or lasts whole years. Use "
            f"'YS' for years, 'YS-OCT' for years from October, '5YS' for five years, '6MS' or "
            f"'2QS-OCT' for half-years, 'QS-DEC' for seasons, or 'MS' for months."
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


@cache  # every batch of cells asks
def blocks_per_year(freq: str, months: str) -> float:
    """How many blocks with months in season a year has, from a sample's settings."""
    in_season = stored_season(months)
    length, anchor = parse_freq(freq, in_season)
    if length > 12:
        return 12 / length
    return np.unique((np.flatnonzero(in_season) - anchor) % 12 // length).size


def year_of_blocks(freq: str, months: str, blocks: int) -> np.ndarray:
    """The year of each of so many blocks, from 0. A block of several years counts as one."""
    return np.arange(blocks) // math.ceil(blocks_per_year(freq, months))


def names_a_month(freq: str) -> bool:
    """Whether a valid `freq` says in which month blocks start."""
    return "-" in freq


def _repeated(blocks: Blocks, rows: int, total: int) -> Blocks:
    """The blocks of one member of `rows` rows, for all members."""
    member = np.arange(total // rows)[:, None]
    months = blocks.by_month
    return replace(
        blocks,
        by_month=MonthRows(
            starts=(months.starts + rows * member).ravel(),
            stops=(months.stops + rows * member).ravel(),
            block=(months.block + blocks.expected.size * member).ravel(),
            expected=np.tile(months.expected, member.size),
            steps_of_a_row=np.tile(months.steps_of_a_row, member.size),
        ),
        labels=np.tile(blocks.labels, member.size),
        expected=np.tile(blocks.expected, member.size),
        starts=(blocks.starts + rows * member).ravel(),
        stops=(blocks.stops + rows * member).ravel(),
        segment_block=(blocks.segment_block + blocks.expected.size * member).ravel(),
    )


def _layout(axis: TimeAxis, freq: str, in_season: np.ndarray) -> tuple[int, int]:
    """`parse_freq`, suited to a record that holds one value for each month, year or decade."""
    length, wanted = parse_freq(freq, in_season)
    period = axis.cadence.months
    if not in_season.all() and (axis.calendar == UNDATED or period > 1):
        raise ValueError(
            "months= needs a record with dates and at least one value a month. Leave it out."
        )
    if length == 12 and period % 12 == 0:
        length = max(length, period)
    if period > length or (period > 12 and length % period):
        raise ValueError(
            f"freq={freq!r} asks for blocks that the record cannot fill, as it has one value for "
            f"every {months_in_words(period)}. Leave freq= out."
        )
    if length > 12:  # as in pandas, the first block starts with the record's first year
        first = int(np.searchsorted(axis.month_ticks, axis.clock[0], side="right")) - 1
        wanted = first - (first - wanted) % 12
    anchor = axis.cadence.block_start(wanted)
    if names_a_month(freq) and (anchor - wanted) % 12:
        raise ValueError(
            f"The record has one value for every {months_in_words(period)}, and freq={freq!r} "
            f"would join some of them. Their periods start in {MONTH_NAMES[anchor % 12]}. Leave "
            f"freq= out."
        )
    return length, anchor


def calendar_blocks(
    axis: TimeAxis, freq: str = "YS", months: Months | None = None, *, margin: int = 0
) -> Blocks:
    """The blocks from the first that has a row in season to the last, and `margin` either side."""
    if axis.member:
        own = calendar_blocks(axis.member, freq, months, margin=margin)
        return _repeated(own, axis.member.clock.size, axis.clock.size)
    in_season = season(months)
    length, anchor = _layout(axis, freq, in_season)
    # Only months in season, each with its rows and its block.
    month = np.flatnonzero(np.resize(in_season, axis.month_ticks.size - 1))
    edges = axis.month_rows
    starts, stops = edges[month], edges[month + 1]
    if not (filled := stops > starts).any():
        raise ValueError(f"The record has no time steps in months={months!r}. Choose other months.")
    numbers, block = np.unique((month - anchor) // length, return_inverse=True)
    if axis.cadence.months:
        steps = np.full(month.size, 1 / axis.cadence.months)
    else:
        steps = np.diff(axis.month_ticks)[month] / axis.step
    expected = np.bincount(block, steps)
    if length > 12:  # the axis may end before its first and last block do
        expected *= in_season.sum() * length / 12 / np.bincount(block)

    starts, stops, block = starts[filled], stops[filled], block[filled]
    kept = slice(block[0] - margin, block[-1] + 1 + margin)
    block = block - kept.start
    # A month opens a segment unless it runs on from the one before, in the same block.
    opens = np.append(True, (block[1:] != block[:-1]) | (starts[1:] != stops[:-1]))
    unit = f"{length}MS" if length < 12 else "YS" if length == 12 else f"{length // 12}YS"
    return Blocks(
        freq=f"{unit}-{MONTH_NAMES[anchor % 12]}",
        months="" if in_season.all() else season_text(in_season),
        labels=axis.labels_of(numbers[kept] * length + anchor),
        expected=expected[kept],
        starts=starts[opens],
        stops=stops[np.append(opens[1:], True)],
        segment_block=block[opens],
        first_month=int(numbers[kept.start] * length + anchor),
        by_month=MonthRows(
            starts, stops, block, steps[filled], axis.cadence.steps_of_a_row(month[filled])
        ),
    )
