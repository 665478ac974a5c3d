"""One margin for all sites, so that a variogram shows their dependence and nothing else."""

from itertools import pairwise

import numpy as np
from scipy.special import chdtri

from xr_extremes.spatial.table import TIME_BLOCKS, Table, in_pieces
from xr_extremes.spatial.ties import from_the_top

_SITES_AT_ONCE = 16
# Sites differ if the logarithms of their rates, or of their mean excesses, spread this much ...
_RATE_SPREAD, _EXCESS_SPREAD = 0.15, 0.05
# ... beyond chance. Neighbours share their noise, so a network counts as this many sites at most.
_CHANCE = 1e-3
_INDEPENDENT_SITES = 6


def _by_block(table: Table, level: float) -> np.ndarray:
    """As (3, block, site): the valid rows, those above the level, and their summed excess."""
    edges = np.linspace(0, len(table.values), TIME_BLOCKS + 1).astype(int)
    found = np.empty((3, TIME_BLOCKS, table.values.shape[1]))
    for block, (start, stop) in enumerate(pairwise(edges)):
        excess = table.values[start:stop] - np.float64(level)
        found[:, block] = [
            v.sum(axis=0) for v in (~np.isnan(excess), excess > 0, np.fmax(excess, 0))
        ]
    return found


def ranked(table: Table, level: float, seed: int) -> Table:
    """The table with the same exponential tail at every site, by the ranks of its values.

    That tail has the rate and the mean excess of all sites together, which keeps the units.
    """
    valid, hits, excess = _by_block(table, level).sum(axis=(1, 2))
    rate, scale = np.nan_to_num([hits / valid, excess / hits])
    found = np.full(table.values.shape[::-1], -np.inf)

    def run(part: slice) -> None:
        for site, own in enumerate(np.array(table.values[:, part].T, order="C"), part.start):
            ordered = np.sort(own[~np.isnan(own)])
            if k := round(rate * ordered.size):
                # A site's lowest value, such as that of its dry days, is never an extreme.
                rows = np.flatnonzero((own >= ordered[-k]) & (own > ordered[0]))
                rows = from_the_top(own, rows, seed, site)[:k]
                found[site, rows] = level - scale * np.log((np.arange(rows.size) + 0.5) / k)

    in_pieces(run, len(found), _SITES_AT_ONCE, table.parallel)
    return Table(found.T, table.count, table.rows, table.parallel)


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


def margins_differ(table: Table, level: float) -> bool:
    """Whether some sites clearly exceed the level more often, or further, than others."""
    valid, hits, excess = _by_block(table, level)
    return _ratios_differ(hits, valid, _RATE_SPREAD) or _ratios_differ(excess, hits, _EXCESS_SPREAD)
