"""Guards against a record that shows only part of each year, which would inflate a yearly rate."""

import numpy as np

from xr_extremes.record.calendar_blocks import (
    WHOLE_YEAR,
    Blocks,
    Months,
    blocks_per_year,
    covered,
)
from xr_extremes.record.stamps import block_start_years
from xr_extremes.record.time_axis import UNDATED, TimeAxis
from xr_extremes.schema import Settings, subject
from xr_extremes.warning import RecordWarning, warn

# In fewer years, the same gap in each may be chance.
_FEWEST_YEARS = 3
_MOST_MONTHS_OF_A_SEASON = 10


def refuse_one_season(axis: TimeAxis, months: Months | None, name: str) -> None:
    """Refuse a time axis that has the same few months in every year."""
    rows = np.diff((axis.member or axis).month_rows).reshape(-1, 12)
    seen = rows.any(axis=0)
    # Months that are seen only once mark a short record rather than a seasonal one.
    recurs = axis.member is not None or (np.count_nonzero(rows, axis=0)[seen] > 1).all()
    if (
        months is None
        and recurs
        and axis.calendar != UNDATED
        and seen.sum() <= _MOST_MONTHS_OF_A_SEASON
        and axis.cadence.months <= 1
        and axis.cadence.has_gaps
    ):
        raise ValueError(
            f"The record of {subject(name)} holds only some months of the year, so its rate a year "
            f"is unknown. To count a season as a year, pass "
            f"months={(np.flatnonzero(seen) + 1).tolist()}."
        )


def warn_of_partial_years(coverage: np.ndarray, blocks: Blocks, name: str) -> None:
    """Warn of cells, in `coverage` (cell, year), that have many years and never a whole one."""
    several = np.count_nonzero(coverage, axis=1) >= _FEWEST_YEARS
    partial = several & ~covered(coverage, WHOLE_YEAR).any(axis=1)
    # The members of an ensemble repeat their labels, and may be shorter than a year by design.
    if partial.any() and len(set(blocks.labels.tolist())) >= _FEWEST_YEARS:
        warn(
            RecordWarning,
            f"Some cells of {subject(name)} have no year that is {WHOLE_YEAR:.0%} observed. Their "
            f"rate takes the gaps to hold as many extremes as the rest, and is too high if the "
            f"gaps are a calm season (name the other with months=), the steps between a coarser "
            f"record's values (select such a cell by itself, and drop them with `.dropna`), or "
            f"values left out for being low (state the length of the record with years=).",
        )


def warn_of_missing_season(coverage: np.ndarray, labels: np.ndarray, settings: Settings) -> None:
    """Warn of cells, in `coverage` (cell, block), in which some block of the year is never seen."""
    if (per_year := blocks_per_year(settings.freq, settings.months)) <= 1:
        return
    month = np.rint(12 * block_start_years(labels)) % 12
    seen = covered(coverage, settings.min_coverage)
    # By (block of the year, cell): in how many years it is covered.
    times = np.array([seen[:, month == one].sum(axis=1) for one in np.unique(month)])
    lacks_a_block = np.count_nonzero(times, axis=0) < per_year
    if (lacks_a_block & (times.max(axis=0) >= _FEWEST_YEARS)).any():
        warn(
            RecordWarning,
            f"Some cells of {settings.subject} lack the same part of every year. Their levels take "
            f"all {per_year} blocks of a year to be like the others; for one season, sample the "
            f"record with months=.",
        )
