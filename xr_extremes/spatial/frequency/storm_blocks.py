"""How much more a count of exceedances varies because they come in storms."""

import numpy as np

from xr_extremes.record.calendar_blocks import season
from xr_extremes.spatial.frequency.exceedances import Band, sums
from xr_extremes.spatial.network import Network
from xr_extremes.spatial.streaming.table import TIME_BLOCKS

_DAYS_A_MONTH = 365.25 / 12
# A block of so many months holds many storms, and a decade still has many blocks.
_BLOCK_MONTHS = 3
_FEWEST_YEARS = 5
# A site's own estimate is pulled to that of the network, which weighs as much as so many storms.
_PRIOR_STORMS = 5
# Successive differences share a block, so each is worth less than a degree of freedom.
_FREEDOM_A_DIFFERENCE = 2 / 3


def _blocks(network: Network, rows: np.ndarray) -> tuple[np.ndarray, int]:
    """The block of each row, and how many blocks later the same time of year comes again."""
    months = int(np.sum(season(network.months)))
    year = months * _DAYS_A_MONTH * network.steps_a_day
    span = network.elapsed[-1] + 1
    lag = max(round(months / _BLOCK_MONTHS), 1)
    length, lag = (year / lag, lag) if span >= _FEWEST_YEARS * year else (span / TIME_BLOCKS, 1)
    if length < 1:  # steps longer than a block, such as annual maxima
        length, lag = 1, 1
    return ((network.elapsed[rows] + 0.5) / length).astype(int), lag


def yearly_changes(network: Network, band: Band) -> np.ndarray:
    """As (3, site): how much the counts change, how much Poisson counts would, and in how many.

    It compares each block with the same one a year later, so seasons and slow trends drop out.
    """
    block, lag = _blocks(network, band.rows)
    hits = sums(band.above, block)
    rows = band.valid_sums(block)
    early, late = np.s_[:, :-lag], np.s_[:, lag:]
    weight = rows[early] * rows[late] / np.maximum(rows[early] + rows[late], 1)
    rate = hits / np.maximum(rows, 1)
    both = (hits[early] + hits[late]) / np.maximum(rows[early] + rows[late], 1)
    # For Poisson counts these two have the same mean. Weighted so, they count exceedances.
    found = ((weight * (rate[early] - rate[late])) ** 2).sum(axis=1)
    expected = (weight * both).sum(axis=1)
    return np.array([found, expected, np.count_nonzero(weight, axis=1)])


def dispersion(changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By site: the variance of a count over its mean, and the degrees of freedom of that ratio."""
    found, expected, differences = changes
    overall = max(found.sum() / expected.sum(), 1) if expected.any() else 1
    prior = _PRIOR_STORMS * overall
    ratio = np.maximum((found + prior * overall) / (expected + prior), 1)
    return ratio, _FREEDOM_A_DIFFERENCE * differences + 1
