"""For how long each cell was observed: the one place that turns counts of values into time."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xr_extremes.record.calendar_blocks import Blocks, Months, calendar_blocks, stored_season
from xr_extremes.record.coarse_steps import steps_stood_for
from xr_extremes.record.find_cadence import coarse_doubt
from xr_extremes.record.read import Record
from xr_extremes.record.seasons import refuse_one_season, warn_of_partial_years
from xr_extremes.record.time_axis import TimeAxis
from xr_extremes.schema import subject
from xr_extremes.warning import RecordWarning, warn

# The share of a cell's observed time that may pass at a coarser step, unmentioned.
_MOST_COARSE = 0.02
# Counted years within this share of the stated ones are taken to show where the gaps lie.
NEARLY = 0.8
_HAIR = 1e-7
# A year that is observed for less than this share is sparse.
_SPARSE = 0.1
# Sparse years matter if they hold this many times their share of the events, and this many
# events, or this share of all, too many. A stormy season alone stays under the first.
_TOO_RICH, _FEWEST_EXTRA, _LEAST_EXTRA_SHARE = 10, 3, 0.03

_EVENTS = (
    "The times of {name} have no regular step, so it is read as a list of events, observed without "
    "a break from its first event to its last. State the length of the record with years=, such as "
    "years=40."
)


class Seen(NamedTuple):
    """What a pass over the record found in each cell."""

    # By (block, cell): the valid values, and the steps that these stand for.
    values: np.ndarray
    steps: np.ndarray
    # The first and the last row with a value; only for a list of events.
    ends: tuple[np.ndarray, np.ndarray] | None = None


@dataclass(frozen=True)
class Observation:
    """The blocks of a record, and how much of each its values stand for."""

    axis: TimeAxis
    blocks: Blocks
    name: str

    def coverage(self, seen: Seen) -> np.ndarray:
        """The share (cell, block) that the steps of a record cover."""
        self._warn_of_coarse_cells(seen)
        share = seen.steps.astype(np.float32) / self.blocks.expected[:, None].astype(np.float32)
        return np.asarray(np.minimum(share, 1, out=share).T)

    def steps_in_month(self, month: int, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `valid` (row, cell) values of one of `blocks.by_month`, and their steps, by cell."""
        months = self.blocks.by_month
        factor = months.steps_of_a_row[month]
        clock = self.axis.clock[months.starts[month] : months.stops[month]]
        step = factor * self.axis.step
        times, day = (clock - clock[0]) / step, self.axis.ticks_a_day / step
        count, steps = steps_stood_for(valid, times, months.expected[month] / factor, day)
        return count, factor * steps

    def _warn_of_coarse_cells(self, seen: Seen) -> None:
        # An axis whose own step changes has said so already.
        if seen.steps is seen.values or (self.blocks.by_month.steps_of_a_row > 1).any():
            return
        extra = (seen.steps - seen.values).sum(axis=0)
        if (extra > _MOST_COARSE * seen.steps.sum(axis=0)).any():
            factor = np.rint(np.nanmax(seen.steps / seen.values))
            seconds = self.axis.cadence.seconds
            self.warn_of(coarse_doubt(seconds, seconds * factor))

    def warn_of(self, doubt: str) -> None:
        """Say what was assumed about the times, if anything was."""
        if doubt:
            warn(RecordWarning, doubt.replace("{name}", subject(self.name)))

    def years(self, seen: Seen, stated: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """The observed years of each cell, and the part (cell, block) that lies in each year."""
        if seen.ends is None:
            coverage = self.coverage(seen)
            years = np.minimum(seen.steps.T / self.blocks.expected, 1, order="C").sum(axis=1)
        else:
            coverage = self.between(*seen.ends)
            years = coverage.sum(axis=1)
        if stated is None:
            if seen.ends is None:
                warn_of_partial_years(coverage, self.blocks, self.name)
            return years, coverage
        # A list may have gaps that only the user knows of, but not in most years that it names.
        least = years if seen.ends is None else np.count_nonzero(seen.values, axis=0) - 2
        self._warn_if_too_few(least, stated)
        # Which years they were is unknown, so they are spread over those that the values span.
        shares = np.where((years >= NEARLY * stated)[:, None], coverage, _spanned(seen.values.T))
        stated = np.where(shares.any(axis=1), stated, 0)
        return stated, np.nan_to_num(shares * (stated / shares.sum(axis=1))[:, None])

    def _warn_if_too_few(self, counted: np.ndarray, stated: np.ndarray) -> None:
        if (stated < NEARLY * counted).any():
            warn(
                RecordWarning,
                f"years= is less than the time that the values of {subject(self.name)} cover, "
                f"which makes the levels too high. Leave it out, or select the years it means.",
            )

    @cached_property
    def _position(self) -> np.ndarray:
        """For each row, its block plus the share of that block's season that has passed."""
        axis, blocks = self.axis.member or self.axis, self.blocks
        in_season = np.resize(stored_season(blocks.months), axis.month_ticks.size - 1)
        # The steps in season before each month, counted from the start of the first block. A block
        # of several years may start before the axis does.
        before = np.append(0, np.cumsum(np.diff(axis.month_ticks) * in_season)) / axis.step
        years, month = (
            divmod(blocks.first_month, 12) if blocks.first_month < 0 else (0, blocks.first_month)
        )
        before -= before[month] + years * before[12]
        origin = axis.month_ticks[0]
        passed = np.interp(axis.clock - origin, axis.month_ticks - origin, before)
        members = self.axis.clock.size // axis.clock.size
        own = blocks.expected[: blocks.expected.size // members]
        position = np.interp(passed, np.append(0, np.cumsum(own)), np.arange(own.size + 1))
        return (position + own.size * np.arange(members)[:, None]).ravel()

    def between(
        self, first: np.ndarray, last: np.ndarray, beyond: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """The share (cell, block) from so many blocks `beyond` one row to as many beyond another.

        A negative `last` marks a cell without values.
        """
        # A hair's breadth, so that the block of an event at its very edge is not without data.
        beyond = beyond + _HAIR
        start = self._position.take(first, mode="clip") - beyond
        end = self._position.take(last, mode="clip") + beyond
        block = np.arange(self.blocks.expected.size)
        share = np.minimum(end[:, None], block + 1) - np.maximum(start[:, None], block)
        return np.where(last[:, None] < 0, 0, share.clip(0, 1))

    def best_coverage(self) -> np.ndarray:
        """The coverage of each block in a cell without NaN."""
        if self.axis.cadence.has_gaps:
            return self.blocks.best_coverage
        return np.asarray(self.between(self.blocks.starts[:1], self.blocks.stops[-1:] - 1)[0])

    def most_years(self) -> float:
        """No cell can have been observed for longer."""
        if self.axis.cadence.has_gaps and not self.axis.cadence.months:
            return float(self.blocks.share_with_rows.sum())
        return float(self.best_coverage().sum())

    def warn_of_sparse_years(self, coverage: np.ndarray, year_index: np.ndarray) -> None:
        """Warn of events (lane, event) in years that hold little else, such as historic floods."""
        sparse = (coverage > 0) & (coverage < _SPARSE)
        if not (sparse.any() and self.axis.cadence.has_gaps):
            return
        index = year_index.reshape(len(coverage), -1)
        there = (np.take_along_axis(sparse, index.clip(0), 1) & (index >= 0)).sum(axis=1)
        elsewhere = (index >= 0).sum(axis=1) - there
        due = elsewhere * (coverage * sparse).sum(axis=1) / (coverage * ~sparse).sum(axis=1)
        enough = np.maximum(_FEWEST_EXTRA, _LEAST_EXTRA_SHARE * elsewhere)
        # Several such years, as one stormy month at the end of a record is no pattern.
        several = sparse.sum(axis=1) >= _FEWEST_EXTRA
        if (several & (there > _TOO_RICH * due) & (there - due >= enough - 0.5)).any():
            warn(
                RecordWarning,
                f"Some years of {subject(self.name)} hold hardly any values, and yet many of its "
                f"extremes, as when historic floods precede a record. Their extremes count and "
                f"their time does not, which makes the levels too high. Select the years that are "
                f"observed throughout.",
            )


def _spanned(values: np.ndarray) -> np.ndarray:
    """From counts (cell, block): the blocks from the first that has a value to the last."""
    begun = np.maximum.accumulate(values > 0, axis=1)
    return np.asarray(begun & np.maximum.accumulate(values[:, ::-1] > 0, axis=1)[:, ::-1])


def warn_of_times(record: Record) -> None:
    """For work that takes the rows to be even steps: say so if they are not."""
    cadence = record.axis.cadence.for_rates()
    if not cadence.has_gaps:
        warn(
            RecordWarning,
            f"The times of {subject(record.name)} have no regular step, so it is read as a list of "
            f"events. Lags and shares of time then rest on their median spacing. If you have the "
            f"record that they were picked from, use that.",
        )
    elif cadence.doubt:
        warn(RecordWarning, cadence.doubt.replace("{name}", subject(record.name)))


def by_years(record: Record, months: Months | None) -> Observation:
    """The observation of a record whose events are counted per year."""
    cadence = record.axis.cadence.for_rates()
    axis = record.axis.read_as(cadence)
    if cadence.months > 12:
        raise ValueError(
            f"The record of {subject(record.name)} has {cadence.conclusion}, which is too little "
            f"to count peaks in. Fit dist='gev' or 'gumbel'; or, if each value is the maximum of "
            f"one year, give step='1YS'."
        )
    if record.years is None:
        refuse_one_season(axis, months, record.name)
    observation = Observation(axis, calendar_blocks(axis, "YS", months), record.name)
    observation.warn_of(cadence.doubt if cadence.has_gaps or record.years is not None else _EVENTS)
    return observation
