"""Blocks shorter than a year whose maxima differ by season, and so have no one distribution."""

from functools import partial

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from xr_extremes.cells import Arrays
from xr_extremes.inference.doubts.watch import block_labels, significance, standard_ranks, watched
from xr_extremes.record.calendar_blocks import blocks_per_year
from xr_extremes.record.stamps import block_start_years
from xr_extremes.schema import Settings
from xr_extremes.warning import SampleWarning, warn

# The share of the variance of the ranks that seasons must explain. Given enough years, even the
# shortness of February is significant.
_NOTABLE_SHARE = 0.02


def _most_seasonal(filled: np.ndarray, counts: np.ndarray, starts: np.ndarray) -> int:
    """The lane whose variance the means of the seasons explain best. Gaps hold 0."""
    totals, n = np.add.reduceat(filled, starts, axis=1), counts.sum(axis=1)
    of_mean = totals.sum(axis=1) ** 2 / n
    between = np.nansum(totals**2 / counts, axis=1) - of_mean
    score = n * between / (np.einsum("cb,cb->c", filled, filled) - of_mean)
    return int(np.argmax(np.where(np.isfinite(score), score, -np.inf)))


def _suspects(value: np.ndarray, season: np.ndarray) -> set[int]:
    """The lanes to test for their level and their spread, as ranking all costs as much as a fit."""
    order = np.argsort(season)
    filled = value.take(order, axis=1).astype(float, copy=False)
    starts = np.unique(season[order], return_index=True)[1]
    known = np.isfinite(filled)
    filled[~known] = 0
    counts = np.add.reduceat(known, starts, axis=1, dtype=np.int32)
    by_level = _most_seasonal(filled, counts, starts)
    filled -= (filled.sum(axis=1) / counts.sum(axis=1))[:, None]
    np.abs(filled, out=filled)
    filled *= known
    return {by_level, _most_seasonal(filled, counts, starts)}


def _differ(ranks: np.ndarray, season: np.ndarray, alpha: float) -> bool:
    """The test of Kruskal and Wallis (1952), on standard ranks."""
    known = ~np.isnan(ranks)
    counts, totals = np.bincount(season[known]), np.bincount(season[known], ranks[known])
    freedom = np.count_nonzero(counts) - 1
    statistic = (totals**2 / np.maximum(counts, 1)).sum()
    notable = statistic - freedom > _NOTABLE_SHARE * known.sum()
    return bool(freedom > 0 and notable and chdtrc(freedom, statistic) < alpha)


def _is_seasonal(value: np.ndarray, season: np.ndarray, alpha: float) -> bool:
    """In level or in spread, which shows as the distance from the middle rank."""
    ranks = standard_ranks(value)
    return any(_differ(r, season, alpha / 2) for r in (ranks, standard_ranks(np.abs(ranks))))


def _check(settings: Settings, season: np.ndarray, alpha: float, arrays: Arrays) -> None:
    value = arrays["value"]
    if any(_is_seasonal(value[lane], season, alpha) for lane in _suspects(value, season)):
        warn(
            SampleWarning,
            f"The {'minima' if settings.minima else 'maxima'} of {settings.subject} differ by "
            f"season, so one distribution does not suit all blocks of freq={settings.freq!r}, and "
            f"the levels can be far off. Use annual blocks (freq='YS'), keep one season with "
            f"months=, or fit each season with months= and join these by `xe.combine_fits(fits)`.",
        )


def has_seasons(settings: Settings) -> bool:
    """Whether a sample has several block maxima a year."""
    return settings.sampling == "blocks" and blocks_per_year(settings.freq, settings.months) > 1


def watch_seasons(
    carrier: xr.Variable, value: xr.Variable, sample: xr.Dataset, settings: Settings
) -> xr.Variable:
    """`carrier`, with a warning if `value`, along the blocks of `sample`, follows the seasons."""
    if not has_seasons(settings):
        return carrier
    month = np.rint(12 * block_start_years(block_labels(sample))).astype(int) % 12
    seasons, season = np.unique(month, return_inverse=True)
    if seasons.size < 2:
        return carrier
    check = partial(_check, settings, season, significance(value))
    return watched(carrier, check, {"value": value})
