"""One margin for all sites, so that a variogram shows their dependence and nothing else."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.special import chdtri

from xr_extremes.spatial.pairwise.site_tails import Tails, block_edges, starts_of, tails_above
from xr_extremes.spatial.streaming.tiles import Tile
from xr_extremes.spatial.ties import from_the_top

# Sites differ if the logarithms of their rates, or of their mean excesses, spread this much ...
_RATE_SPREAD, _EXCESS_SPREAD = 0.15, 0.05
# ... beyond chance. Neighbours share their noise, so a network counts as this many sites at most.
_CHANCE = 1e-3
_INDEPENDENT_SITES = 6
# By block of time, as (3, site): the valid rows, those above a level, and their summed excess.
BlockSums = dict[int, np.ndarray]


def block_sums(tile: Tile, level: float) -> BlockSums:
    """Those of the blocks that a tile reaches into."""
    found = {}
    edges = np.clip(block_edges(tile.total) - tile.start, 0, len(tile.values))
    for block, (start, stop) in enumerate(pairwise(edges.tolist())):
        if start < stop:
            tails = tails_above(tile.values[start:stop], np.array(level), tile.sites, 0)
            hits, excess = np.diff(tails.starts), np.zeros(tile.sites.size)
            over = np.subtract(tails.values, level, dtype=float)
            excess[hits > 0] = np.add.reduceat(over, tails.starts[:-1][hits > 0])
            found[block] = np.array([tails.valid_counts(), hits, excess])
    return found


def added_sums(parts: list[BlockSums]) -> BlockSums:
    """Those of several tiles of the same sites."""
    found: BlockSums = {}
    for part in parts:
        found |= {block: found.get(block, 0) + sums for block, sums in part.items()}
    return found


def common_tail(boxes: list[BlockSums]) -> tuple[float, float]:
    """The rate of exceedance and the mean excess of all sites together."""
    valid, hits, excess = np.sum([own.sum(axis=1) for box in boxes for own in box.values()], axis=0)
    rate, scale = np.nan_to_num([hits / valid, excess / hits])
    return float(rate), float(scale)


def ranked(tails: Tails, rate: float, seed: int, parallel: bool) -> Tails:
    """The top `rate` of each site's values, made standard exponential by their ranks.

    A site's lowest value, such as that of its dry days, is in no tail and so never an extreme.
    """
    wanted = np.rint(rate * tails.valid_counts()).astype(int)
    starts = starts_of(np.minimum(wanted, np.diff(tails.starts)))
    chosen, found = np.zeros(tails.values.size, bool), np.empty(starts[-1])

    @lru_cache(maxsize=1)  # sites without gaps all have the same
    def scores(k: int) -> np.ndarray:
        return -np.log((np.arange(k) + 0.5) / k)

    def rank(site: int, place: slice) -> None:
        own, size = tails.values[place], starts[site + 1] - starts[site]
        if size:
            candidates = np.flatnonzero(own >= np.partition(own, -size)[-size])
            top = from_the_top(own, candidates, seed, int(tails.sites[site]))[:size]
            spread = np.empty(own.size)
            chosen[place][top], spread[top] = True, scores(wanted[site])[:size]
            found[starts[site] : starts[site + 1]] = spread[chosen[place]]

    tails.each_site(rank, parallel)
    return replace(tails, kept=tails.bits_of(chosen), values=found, starts=starts)


def _ratios_differ(top: np.ndarray, bottom: np.ndarray, spread: float) -> bool:
    """Whether the ratio of two sums over blocks (block, site) differs between the sites."""
    used = top.sum(axis=0) > 0
    if used.sum() < 2:
        return False
    top, bottom = top[:, used], bottom[:, used]
    # What each block adds to the error of a site's logarithm, less what it adds at all sites.
    moves = top / top.sum(axis=0) - bottom / bottom.sum(axis=0)
    noise = moves.var(axis=1, ddof=1).sum()
    freedom = min(used.sum(), _INDEPENDENT_SITES) - 1
    between = np.log(top.sum(axis=0) / bottom.sum(axis=0)).var(ddof=1)
    return bool(between > spread**2 + noise * chdtri(freedom, _CHANCE) / freedom)


def margins_differ(boxes: list[BlockSums]) -> bool:
    """Whether some sites clearly exceed the level more often, or further, than others."""
    valid, hits, excess = np.stack(
        [np.hstack([box[block] for box in boxes]) for block in sorted(boxes[0])], axis=1
    )
    return _ratios_differ(hits, valid, _RATE_SPREAD) or _ratios_differ(excess, hits, _EXCESS_SPREAD)
