"""One test of all sites together, from each site's surplus of exceedances in each block of time."""

import numpy as np
from scipy import special

from xr_extremes.warning import SpatialWarning, warn

# Below this share of the largest, a singular value is what rounding has left of zero.
_ROUNDING = 1e-9
# With fewer blocks, too few pairs of them are left to tell the spread of their products.
_FEWEST_BLOCKS = 10
# A chi-square with this skewness is as good as normal.
_LEAST_SKEWNESS = 1e-3


def _hotelling(surplus: np.ndarray) -> tuple[float, float]:
    """D' V^-1 D, which is the squared projection of ones on the sites."""
    blocks = surplus.shape[1]
    # The sites' surpluses add up to zero, so V is singular: least squares stands for its inverse.
    weights, _, rank, _ = np.linalg.lstsq(surplus.T, np.ones(blocks), rcond=_ROUNDING)
    statistic = float(surplus.sum(axis=1) @ weights)
    # Hotelling's form of the chi-square limit, which allows for V being estimated.
    pvalue = special.betaincc(rank / 2, (blocks - rank) / 2, min(statistic / blocks, 1))
    return statistic, float(pvalue)


def _recurring_pattern(surplus: np.ndarray) -> tuple[float, float]:
    """Whether the maps of surpluses of different blocks are alike (Chen and Qin 2010).

    The statistic is the sum of their products, in standard deviations. It needs no covariance of
    the sites, so they may be many. If no site has a lasting surplus, a map is as likely as its
    negative: the p-value is that of a chi-square with the skewness that random signs give the sum.
    """
    # Neighbouring blocks are left out, as a storm can lie in both.
    products = np.triu(surplus.T @ surplus, 2)
    deviation = np.sqrt((products**2).sum())
    if not deviation:
        return 0.0, 1.0
    products /= deviation
    statistic = float(products.sum())
    # Only three products that close a triangle of blocks have a third moment.
    skewness = max(6 * ((products @ products) * products).sum(), _LEAST_SKEWNESS)
    freedom = 8 / skewness**2
    chi_square = max(freedom + statistic * np.sqrt(2 * freedom), 0)
    return statistic, float(special.chdtrc(freedom, chi_square))


def global_test(surplus: np.ndarray) -> tuple[float, float]:
    """The statistic and the p-value, from the surpluses by (site, block)."""
    # A site or a block without any surplus carries no information, and no degree of freedom.
    has_site, has_block = surplus.any(axis=1), surplus.any(axis=0)
    sites, blocks = int(has_site.sum()), int(has_block.sum())
    if sites < 2:
        return np.nan, np.nan
    if sites <= blocks:
        return _hotelling(surplus[has_site][:, has_block])
    if blocks < _FEWEST_BLOCKS:
        warn(
            SpatialWarning,
            f"The global test cannot be done: only {blocks} blocks of time hold exceedances, and "
            f"{sites} sites need {min(sites, _FEWEST_BLOCKS)}. Use a shorter block=, or a larger "
            f"fraction=.",
        )
        return np.nan, np.nan
    return _recurring_pattern(surplus)
