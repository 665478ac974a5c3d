"""From a random sample of rows: how far down each site's values can matter to its pairs.

Thresholds and ranks are later found exactly among the values from these floors up. So the sample
decides how much is held in memory, and has no bearing on a result.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xr_extremes.kernels.spatial.pairs import common_levels
from xr_extremes.sampling.engine.tiles import rounded_down
from xr_extremes.spatial.pairwise.site_series import union
from xr_extremes.spatial.pairwise.site_tails import block_edges, in_common
from xr_extremes.spatial.streaming.table import TIME_BLOCKS, Share, Table, counts, in_pieces

# A floor lies above the threshold that it is for with a chance under exp(-35), or 1e-15.
_CERTAINTY = 35
# The sample is one row in so many, within these bounds.
_ONE_ROW_IN = 16
_FEWEST_ROWS, _MOST_ROWS = 256, 2**14
# Rounding down only lowers a floor, and leaves room for more rows.
SAMPLE_TYPE = np.dtype(np.float32)
_VALUES_AT_ONCE = 2**17
_PAIRS_AT_ONCE = 2**15


def sample_size(rows: int, room: int) -> int:
    """The number of rows to sample, if there is `room` for so many."""
    return min(max(rows // _ONE_ROW_IN, _FEWEST_ROWS), _MOST_ROWS, rows, max(room, 1))


def sampled_rows(rows: int, size: int) -> np.ndarray:
    """The same random rows under any chunking."""
    return np.sort(np.random.default_rng(0).choice(rows, size, replace=False))


def depth(share: Share, sampled: np.ndarray, rate: float) -> np.ndarray:
    """The most of `sampled` values that lie above the threshold, at this `rate` of sampling."""
    # One more, as the number of exceedances is rounded.
    mean = (
        share.fraction * sampled + 1 if share.k is None else np.full(sampled.shape, share.k * rate)
    )
    # Bernstein's inequality, which also holds for sampling without replacement.
    margin = _CERTAINTY / 3 + np.sqrt(_CERTAINTY**2 / 9 + 2 * _CERTAINTY * mean)
    return np.asarray(np.ceil(mean + margin), np.int64)


@dataclass(frozen=True)
class Survey:
    """What one reading tells of some `sites`."""

    sites: np.ndarray
    # As (site, row), with the sites side by side in memory as in most records.
    sample: np.ndarray
    lowest: np.ndarray
    # As (block of time, site): whether there is any value.
    seen: np.ndarray


def survey_of(
    values: np.ndarray, sites: np.ndarray, start: int, sampled: np.ndarray, rows: int
) -> Survey:
    """The survey of values (row, site), which begin at `start` among all `rows`."""
    lowest, seen = (
        np.full(sites.size, np.nan, values.dtype),
        np.zeros((TIME_BLOCKS, sites.size), bool),
    )
    for block, (low, high) in enumerate(
        pairwise(np.clip(block_edges(rows) - start, 0, len(values)))
    ):
        if high > low:
            least = np.fmin.reduce(values[low:high], axis=0)
            lowest, seen[block] = np.fmin(lowest, least), ~np.isnan(least)
    own = sampled[(sampled >= start) & (sampled < start + len(values))]
    sample = values[own - start]
    if sample.dtype != SAMPLE_TYPE:
        sample = rounded_down(sample, SAMPLE_TYPE)
    return Survey(sites, sample.T, lowest, seen)


def merged_surveys(parts: Sequence[Survey]) -> Survey:
    """Surveys that together have the same rows at all their sites, in order of time, as one."""
    if len(parts) == 1:
        return parts[0]
    sites, places = union([part.sites for part in parts])
    dtype = np.result_type(*{part.lowest.dtype for part in parts})
    size = sum(part.sample.size for part in parts) // sites.size
    sample = np.empty((sites.size, size), SAMPLE_TYPE, "F")
    lowest, seen = np.full(sites.size, np.nan, dtype), np.zeros((TIME_BLOCKS, sites.size), bool)
    filled = np.zeros(sites.size, int)
    for part, place in zip(parts, places, strict=True):
        start, width = filled[place][0], part.sample.shape[1]
        sample[place, start : start + width] = part.sample
        filled[place] += width
        lowest[place] = np.fmin(lowest[place], part.lowest)
        seen[:, place] |= part.seen
    return Survey(sites, sample, lowest, seen)


def own_floors(survey: Survey, share: Share, rows: int, parallel: bool) -> np.ndarray:
    """As (1, site): a level at or under the threshold that leaves each site its `share`."""

    def run(part: slice) -> np.ndarray:
        ordered = np.array(survey.sample[part], order="C")
        ordered.sort()  # NaN goes last, after the n valid values
        n = np.count_nonzero(~np.isnan(ordered), axis=1)
        place = n - 1 - depth(share, n, ordered.shape[1] / rows)
        return np.where(place >= 0, ordered[np.arange(n.size), np.maximum(place, 0)], -np.inf)

    sites, size = survey.sample.shape
    return np.concatenate(in_pieces(run, sites, _VALUES_AT_ONCE // size, parallel))[None]


def pair_floors(
    survey: Survey, share: Share, rows: int, first: np.ndarray, second: np.ndarray, parallel: bool
) -> np.ndarray:
    """As (block of time or 1, site): `own_floors`, lowered to serve each pair on its common rows.

    Those rows may be calm ones, or few. A pair lowers a floor only in the blocks that it has.
    """
    floors, sample = own_floors(survey, share, rows, parallel), survey.sample
    valid = Table(sample.T, 0, np.arange(0), parallel).bits(np.inf)[1]
    if (valid == valid[0]).all():
        return floors
    floors, own = np.repeat(floors.astype(float), TIME_BLOCKS, axis=0), counts(valid)
    n = in_common(valid, first, second, parallel)
    # A site without any values is no partner, as on land in a grid of waves.
    has_values = ~np.isnan(survey.lowest)
    for site, other in ((first, second), (second, first)):
        fewer = np.flatnonzero((n < own[site]) & has_values[other])
        k = depth(share, n[fewer], sample.shape[1] / rows)
        levels = _on_common_rows(sample, valid, site[fewer], other[fewer], k, parallel)
        for block, seen in enumerate(survey.seen):
            there = seen[other[fewer]]
            np.minimum.at(floors[block], site[fewer[there]], levels[there])
    return floors


def _on_common_rows(
    sample: np.ndarray, valid: np.ndarray, site: np.ndarray, other: np.ndarray, k: np.ndarray,
    parallel: bool,
) -> np.ndarray:  # fmt: skip
    """The (k + 1)-th largest value of each `site` where the `other` is valid; else -inf."""
    order, levels = np.zeros(sample.shape, np.int16), np.empty(site.size)
    for one in np.unique(site):
        order[one] = np.argsort(-sample[one])

    def run(part: slice) -> None:
        common_levels(sample, order, valid, site[part], other[part], k[part], levels[part])

    in_pieces(run, site.size, _PAIRS_AT_ONCE, parallel)
    return np.where(np.isnan(levels), -np.inf, levels)


def levels_to_exceed(survey: Survey, floors: np.ndarray) -> np.ndarray:
    """What keeps all from the `floors` up but a site's lowest value, such as that of dry days."""
    return np.asarray(np.fmax(np.nextafter(floors.astype(float), -np.inf), survey.lowest))
