"""Which blocks of each cell have a maximum that counts."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.record.cadence import EventList
from xr_extremes.record.calendar_blocks import (
    Blocks,
    Months,
    blocks_per_year,
    calendar_blocks,
    covered,
    names_a_month,
)
from xr_extremes.record.find_cadence import SPARSE_YEARS, has_most_years, year_start
from xr_extremes.record.observed import NEARLY, Observation, Seen
from xr_extremes.record.read import Record
from xr_extremes.record.seasons import refuse_one_season
from xr_extremes.schema import subject
from xr_extremes.warning import RecordWarning, warn

# A list of events is taken to begin and end within this many mean spacings of its ends.
_SPACINGS_BEYOND = 3
# A year that starts after June is named after the next calendar year, in which most of it lies.
_JULY = 6
# An axis with more rows a year than this is no join of annual maxima; nor is a daily one with
# holes after fewer than this share of its rows.
_MOST_JOINED, _LEAST_HOLES = 1000, 0.1

_LISTED = (
    "The times of {name} have no regular step, so it is read as a list of events that holds the "
    "maximum of each block; years= confirms that, as the number of years that have an event. "
    "Blocks without an event are left out. If they were calm, the levels are too high: fit "
    "dist='gpd' or 'exponential' with the list's threshold=, and the length of the record as "
    "years=."
)
_FOR_PEAKS = (
    "Fit the peaks instead: dist='gpd' or 'exponential', with the threshold= over which values "
    "are listed, and years=."
)


@dataclass(frozen=True)
class BlockObservation(Observation):
    """The observation of a record of which each block gives one value."""

    # Whether the axis joins the dated annual maxima of several sites, each with its own year.
    own_years: bool = False

    @property
    def _per_year(self) -> float:
        return blocks_per_year(self.blocks.freq, self.blocks.months)

    def block_coverage(self, seen: Seen, stated: np.ndarray | None) -> np.ndarray:
        """The coverage (cell, block)."""
        count = seen.values.T
        if seen.ends is None:
            self._warn_of_joined_maxima(count)
            counted = self.coverage(seen)
            if stated is None:
                return counted
            # Where the values fill the stated years, a gap is a gap and not a calm.
            complete = counted.sum(axis=1) >= NEARLY * stated * self._per_year
            blocks = np.where(complete, 0, stated * self._per_year)
            return np.where(complete[:, None], counted, self._as_stated(count > 0, blocks))
        if stated is not None:
            return self._as_stated(count > 0, stated * self._per_year)
        if not self.own_years or (count > 1).any():
            self.warn_of(_LISTED)
        beyond = _SPACINGS_BEYOND * (count > 0).sum(axis=1) / count.sum(axis=1)
        return np.where(count > 0, self.between(*seen.ends, np.nan_to_num(beyond)), 0)

    def _as_stated(self, has_values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
        """With the length stated, what is absent was low, and so a block with a value is whole."""
        coverage, found = has_values.astype(float), has_values.sum(axis=1)
        if ((found > 0) & (blocks >= found + 1)).any():
            warn(
                RecordWarning,
                f"Some cells of {subject(self.name)} have a value in fewer blocks than years= "
                f"gives. The empty blocks are left out. If they went unobserved, leave years= out, "
                f"or give each cell its own. If they were calm, the levels are too high. "
                f"{_FOR_PEAKS}",
            )
        if not (self.axis.cadence.months or self.own_years):
            # A length short of whole blocks means that the first or the last is partial.
            share = (1 + blocks - found).clip(0, 1)
            for edge in (has_values.argmax(axis=1), -1 - has_values[:, ::-1].argmax(axis=1)):
                coverage[np.arange(len(coverage)), edge] = np.where(found > 0, share, 0)
        return coverage

    def _warn_of_joined_maxima(self, count: np.ndarray) -> None:
        """Dated annual maxima on a fine axis, such as a daily one, hide among its gaps."""
        if self.axis.cadence.months or self._per_year != 1 or count.max() != 2:
            return
        if ((count == 2).any(axis=1) & (count.sum(axis=1) <= count.shape[1] + 1)).any():
            warn(
                RecordWarning,
                f"Some cells of {subject(self.name)} hold about one value a year, and two in some "
                f"blocks, of which the lower is lost. If these are the dated maxima of water "
                f"years, name the first month of those, as in freq='YS-OCT', with "
                f"min_coverage=0.",
            )

    def own_year_of(self, row: np.ndarray) -> np.ndarray:
        """The block of (cell, event) rows, in years that keep the cell's values apart if any do."""
        own_axis, block = self.axis.member or self.axis, self.blocks.block_of(row.clip(0))
        member, own_row = np.divmod(row, own_axis.clock.size)
        month = own_axis.month_of_rows()[own_row]
        blocks_each = self.blocks.expected.size * own_axis.clock.size // self.axis.clock.size
        confirmed = isinstance(cadence := self.axis.cadence, EventList) and cadence.annual
        for cell in range(len(row)):
            for one in np.unique(member[cell][row[cell] >= 0]):
                own = np.sort(month[cell, series := member[cell] == one])
                if (start := year_start(own)) is not None:
                    shift = 12 - start if start >= _JULY else -start
                    year = (month[cell, series] + shift - self.blocks.first_month) // 12
                    block[cell, series] = one * blocks_each + year
                    self.warn_of("" if confirmed or has_most_years(own) else SPARSE_YEARS)
        return block

    def _fullest(self) -> np.ndarray:
        """The highest coverage that a block can have."""
        blocks, months = self.blocks, self.blocks.by_month
        if (best := blocks.best_coverage.max()) >= 1 or self.axis.cadence.months:
            return np.asarray(best)
        # Rows at fixed hours, as of two stations on one axis, stand for more than a step each.
        month = int(np.argmax(rows := months.stops - months.starts))
        count, steps = self.steps_in_month(month, np.ones((rows[month], 1), bool))
        return np.asarray(best * steps[0] / count[0] / months.steps_of_a_row[month])

    def refuse_if_too_sparse(self, min_coverage: float, stated: xr.Variable | None) -> None:
        """Refuse, before any work, an axis on which no cell can have a sample."""
        name, blocks = subject(self.name), self.blocks
        if stated is not None:
            found = np.unique(blocks.segment_block).size
            if not is_lazy(stated) and float(stated.min()) * self._per_year >= found + 1:
                raise ValueError(
                    f"The record of {name} has a value in {found} blocks, fewer than years= gives, "
                    f"so the maxima of the others are unknown. If they went unobserved, leave "
                    f"years= out. If they were calm: {_FOR_PEAKS}"
                )
        elif self.axis.cadence.has_gaps and not covered(best := self._fullest(), min_coverage):
            raise ValueError(
                f"The record of {name} is too short or too sparse: its fullest block is "
                f"{best:.0%} covered, under min_coverage={min_coverage}. If it holds one season, "
                f"name that with months=. If low values were left out, state its length with "
                f"years=. If each value is the maximum of a block, give the length of a block as "
                f"step=. Otherwise use a longer record."
            )


def covered_blocks(
    record: Record, freq: str, min_coverage: float, months: Months | None
) -> BlockObservation:
    """The observation of a record in calendar blocks, of which some can reach `min_coverage`."""
    if not isinstance(min_coverage, int | float | np.number) or not 0 <= min_coverage <= 1:
        raise ValueError(f"min_coverage={min_coverage!r} must be a share from 0 to 1, such as 0.8.")
    axis = record.axis
    blocks = calendar_blocks(axis, freq, months)
    if blocks_per_year(blocks.freq, blocks.months) > 1 and record.years is None:
        refuse_one_season(axis, months, record.name)
    own_years = not names_a_month(freq) and _may_join_annual_maxima(record, blocks, min_coverage)
    if own_years:  # a site's year may reach past the first or the last calendar year
        if axis.cadence.has_gaps:
            axis = axis.read_as(EventList(seconds=axis.cadence.seconds))
        blocks = calendar_blocks(axis, freq, margin=1)
    observation = BlockObservation(axis, blocks, record.name, own_years)
    observation.refuse_if_too_sparse(min_coverage, record.years)
    if not (axis.cadence.months > 12 and freq[0].isdigit()):  # freq="5YS" says what the values are
        observation.warn_of(axis.cadence.doubt)
    return observation


def _may_join_annual_maxima(record: Record, blocks: Blocks, min_coverage: float) -> bool:
    """Whether each cell could have one value a year, at rows where the others have none."""
    axis = record.axis
    if blocks.freq != "YS-JAN" or blocks.months or record.sectors or axis.cadence.months:
        return False
    if not axis.cadence.has_gaps:
        return axis.clock.size <= _MOST_JOINED * blocks.expected.size
    # The dates of very many sites come to look like a daily axis, but one that is full of holes.
    cells = record.values.size // axis.clock.size
    return bool(
        axis.step == axis.ticks_a_day
        and axis.clock.size <= cells * (blocks.expected.size + 1)
        and not covered(blocks.best_coverage.max(), min_coverage)
        and (np.diff(axis.clock) > axis.step).mean() > _LEAST_HOLES
    )
