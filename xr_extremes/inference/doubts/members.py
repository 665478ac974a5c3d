"""Pooled members that share their storms, and so hold fewer independent years than they seem to.

Each member is cut down to its yearly maxima. Shared storms show in their sizes, or in their dates.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import fdtrc, pdtrc

from xr_extremes.cells import Arrays
from xr_extremes.inference.doubts.watch import block_labels, significance, standard_ranks, watched
from xr_extremes.record.calendar_blocks import WHOLE_YEAR
from xr_extremes.record.stamps import block_start_years, decimal_year
from xr_extremes.sampling.block_maxima import largest_in_groups
from xr_extremes.schema import Settings, only
from xr_extremes.warning import IntervalWarning, warn

# Dependence is a property of the members, so a few lanes of each batch tell it.
_TESTED_LANES, _BATCH = 2, 4096
# It matters once it raises the variance of a pooled mean by this share.
_NOTABLE_RISE = 0.3
# A weaker correlation may be what is left of a shared trend.
_NOTABLE_CORRELATION = 0.05
# In years: maxima this near are one storm.
_ONE_STORM = 1.5 / 365
# A shared tide also draws dates together, but less than this many times what chance does.
_TIMES_CHANCE = 3
# Added to the sum of squares within years, as short series can have equal ranks by chance.
_RANK_SLACK = 0.5
# The shared trend is a line, with one more term for each so many years.
_YEARS_PER_TERM, _MOST_TERMS = 16, 4


@dataclass(frozen=True)
class _Pool:
    """Where the blocks of a pooled sample lie in a table of (member, year)."""

    # For each block, its position in the flattened table.
    place: np.ndarray
    members: int
    # The start of each year.
    years: np.ndarray

    @classmethod
    def of(cls, starts: np.ndarray) -> "_Pool":
        """The nth block with some start belongs to the nth member."""
        member = pd.Series(starts).groupby(starts).cumcount().to_numpy()
        months = np.rint(12 * (starts - starts.min()))
        years, year = np.unique(months // 12, return_inverse=True)
        return cls(member * years.size + year, member.max() + 1, starts.min() + years)

    def maxima(self, settings: Settings, lane: Arrays) -> tuple[np.ndarray, np.ndarray]:
        """The size of each (member, year)'s maximum, and how far into the year it came."""
        size, place = self.members * self.years.size, self.place
        if "year_index" in lane:
            place = place[np.nan_to_num(lane["year_index"]).astype(int).clip(0, place.size - 1)]
        best, which = largest_in_groups(settings.sign * lane["value"][None], place[None], size)
        when: np.ndarray = np.full(size, np.nan)
        if "time" in lane:
            when = decimal_year(lane["time"][which[0]], settings.calendar)
        # A part of a year has low maxima in all members, whatever their weather.
        coverage = np.bincount(self.place, np.nan_to_num(lane["coverage"]), size)
        kept = (which[0] >= 0) & (coverage >= WHOLE_YEAR * coverage.max())
        best, when = (np.where(kept, a, np.nan).reshape(self.members, -1) for a in (best[0], when))
        return best, when - self.years


def _sizes_agree(maxima: np.ndarray, years: np.ndarray, alpha: float) -> bool:
    """An F test of whether the members' ranks share more than a smooth trend."""
    ranks = np.array([standard_ranks(member) for member in maxima])
    counts = np.count_nonzero(~np.isnan(ranks), axis=0)
    ranks, years, counts = ranks[:, counts > 0], years[counts > 0], counts[counts > 0]
    terms = min(2 + years.size // _YEARS_PER_TERM, _MOST_TERMS)
    members = np.count_nonzero(~np.isnan(ranks).all(axis=1))
    of_years, of_rest = years.size - terms, counts.sum() - years.size - members + 1
    if min(of_years, of_rest) < 2:
        return False
    mean = np.nansum(ranks, axis=0) / counts
    trend = np.polynomial.Polynomial.fit(years, mean, terms - 1, w=np.sqrt(counts))(years)
    between = counts @ (mean - trend) ** 2 / of_years
    within = (np.nansum((ranks - mean) ** 2) + _RANK_SLACK) / of_rest
    correlation = (between - within) / (between + (counts.mean() - 1) * within)
    notable = correlation > max(_NOTABLE_CORRELATION, _NOTABLE_RISE / (counts.mean() - 1))
    return bool(notable and fdtrc(of_years, of_rest, between / within) < alpha)


def _near_pairs(times: np.ndarray) -> int:
    times = np.sort(times[~np.isnan(times)])
    return int((np.searchsorted(times, times + _ONE_STORM) - np.arange(times.size) - 1).sum())


def _dates_agree(when: np.ndarray, alpha: float) -> bool:
    """Whether maxima of one year share a date more often than those of different years do."""
    counts = np.count_nonzero(~np.isnan(when), axis=0)
    pairs, total = (counts * (counts - 1)).sum() / 2, counts.sum()
    other_pairs = total * (total - 1) / 2 - pairs
    if not (pairs and other_pairs):
        return False
    apart = 2 * np.nanmax(np.abs(when)) + 1
    near = _near_pairs(when + apart * np.arange(counts.size))
    # One more than was counted, lest a short record show no chance at all.
    expected = pairs * (_near_pairs(when) - near + 1) / other_pairs
    notable = near > _TIMES_CHANCE * expected and 2 * (near - expected) > _NOTABLE_RISE * total
    return bool(notable and pdtrc(near - 1, expected) < alpha)


def _share_storms(settings: Settings, pool: _Pool, alpha: float, lane: Arrays) -> bool:
    maxima, when = pool.maxima(settings, lane)
    return _dates_agree(when, alpha / 2) or _sizes_agree(maxima, pool.years, alpha / 2)


def _check(settings: Settings, pool: _Pool, alpha: float, arrays: Arrays) -> None:
    filled = np.flatnonzero(~np.isnan(arrays["value"]).all(axis=1))
    parts = [part for part in np.array_split(filled, _TESTED_LANES) if part.size]
    lanes = ({name: a[part[part.size // 2]] for name, a in arrays.items()} for part in parts)
    if any(_share_storms(settings, pool, alpha, lane) for lane in lanes):
        warn(
            IntervalWarning,
            f"The pooled members of {settings.subject} share their storms, so they hold fewer "
            f"independent years than pool= counts: intervals are too narrow, and tests reject too "
            f"often. For stations or cells, leave pool= out and fit with regional=True, which "
            f"allows for shared storms. Of copies or overlapping forecasts, select one.",
        )


def watch_members(carrier: xr.Variable, sample: xr.Dataset, settings: Settings) -> xr.Variable:
    """`carrier`, with a warning if `sample` pools members that are not independent."""
    labels = block_labels(sample)
    if pd.Index(labels).is_unique or (settings.sampling != "blocks" and "year_index" not in sample):
        return carrier
    inputs = only(sample.variables, "value", "time", "year_index", "coverage")
    pool = _Pool.of(block_start_years(labels))
    check = partial(_check, settings, pool, significance(inputs["value"]))
    return watched(carrier, check, inputs, _BATCH)
