"""The exceedance rate of each site over time, by the biweight kernel. Time runs from 0 to 1."""

from collections.abc import Callable
from math import ceil, comb
from typing import NamedTuple

import numpy as np

from xr_extremes.kernels.spatial.scedasis import MOMENTS, window_sums
from xr_extremes.spatial.frequency.exceedances import Band, sums
from xr_extremes.spatial.streaming.table import counts

NARROWEST = 0.02
_BANDWIDTHS = np.geomspace(NARROWEST, 1, 18)
# Cross-validation cuts time into so many bins, and thins the sites for a common bandwidth.
_BINS = 200
_COMMON_SITES = 500
# A smaller sum of kernel weights is less than rounding can tell from nothing.
_LEAST_WEIGHT = 1e-3
# The end of a record lies under this many standard deviations from the centre of its rows.
_END_REACH = 2.0
# Exceedances centred further off than this, in the same measure, are rounding error or a lone few.
_MOST_SHIFT = 4.0
# The mean of a curve is taken at so many points in a bandwidth.
_POINTS_A_BANDWIDTH = 12


def leverage(w: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From the kernel sums of the valid rows: their centre, their spread, and the ratio of both."""
    centre = w[1] / w[0]
    spread = np.sqrt(w[2] / w[0] - centre**2)
    return centre, spread, centre / spread


def _fading(reach: np.ndarray) -> np.ndarray:
    """A slope is followed to the end of a record, and ever less into the gap beyond it."""
    return np.where(np.abs(reach) <= _END_REACH, reach, _END_REACH**2 / reach)


def _mean(s: np.ndarray, w: np.ndarray) -> np.ndarray:
    return np.asarray(s[0] / w[0])


def _line(s: np.ndarray, w: np.ndarray) -> np.ndarray:
    return np.asarray((w[2] * s[0] - w[1] * s[1]) / (w[0] * w[2] - w[1] ** 2))


def _positive_line(s: np.ndarray, w: np.ndarray) -> np.ndarray:
    """The local line, which is the mean times 1 + change, but exp(change) where that is a fall.

    A line cut off at 0 would make all values there extreme as pseudo-observations.
    """
    centre, spread, reach = leverage(w)
    shift = np.clip((s[1] / s[0] - centre) / spread, -_MOST_SHIFT, _MOST_SHIFT)
    change = np.nan_to_num(-_fading(reach) * shift)
    return np.asarray(_mean(s, w) * (np.exp(np.minimum(change, 0)) + np.maximum(change, 0)))


class Boundary(NamedTuple):
    """A way to treat the ends of a record and of its gaps."""

    # From the kernel sums of the exceedances and of the valid rows, to the rate.
    rate: Callable[[np.ndarray, np.ndarray], np.ndarray]
    # The degree of its local polynomial, and how far that is followed from the centre of the rows.
    degree: int
    reach: Callable[[np.ndarray], np.ndarray]
    # Whether each site's curve is scaled to have that site's own rate as its mean.
    rescaled: bool = False


BOUNDARIES = {
    "slope": Boundary(_positive_line, 1, _fading, rescaled=True),
    "ratio": Boundary(_mean, 0, np.zeros_like),
    "linear": Boundary(_line, 1, np.asarray),
}


def _kernel_sums(
    bits: np.ndarray, t: np.ndarray, points: np.ndarray, h: float, orders: int
) -> np.ndarray:
    """The sums of x^a (1 - x^2)^2 over the set rows, x = (point - t)/h, as (a, point, site)."""
    # The kernel alone is of degree 4, and needs five moments of t.
    moments = MOMENTS if orders > 1 else 5
    # x = centre + slope (t - 1/2), raised to each power by the binomial theorem.
    centre, slope = (points - 0.5) / h, -1 / h
    degrees, powers = range(moments), np.vander(centre, moments, increasing=True).T.copy()
    x_powers = np.array(
        [[comb(d, m) * slope**m * powers[max(d - m, 0)] for m in degrees] for d in degrees]
    )
    # x^a (1 - x^2)^2 = x^a - 2 x^(a+2) + x^(a+4).
    weights = np.array([x_powers[a] - 2 * x_powers[a + 2] + x_powers[a + 4] for a in range(orders)])
    weights = np.ascontiguousarray(weights.transpose(0, 2, 1))
    # For each point, the first row within reach of the kernel and the one after the last.
    edges = np.column_stack(
        [np.searchsorted(t, points - h, "right"), np.searchsorted(t, points + h)]
    ).ravel()
    out = np.zeros((orders, points.size, len(bits)))
    scratch = np.empty(t.size, np.int64), np.empty((edges.size, MOMENTS))
    window_sums(bits, t - 0.5, edges, weights, *scratch, np.argsort(edges), out)
    return out


def _local_rate(
    band: Band, t: np.ndarray, points: np.ndarray, bandwidth: np.ndarray, boundary: Boundary
) -> np.ndarray:
    """The chance (point, site) that a valid row exceeds; NaN where no valid row is in reach."""
    rate = np.empty((points.size, band.sites.size))
    for h in np.unique(bandwidth):
        sites = slice(None) if (bandwidth == h).all() else np.flatnonzero(bandwidth == h)
        own = band.valid[sites]
        # Sites mostly share their gaps, or have none: then one stands for all.
        own = own[:1] if (own == own[0]).all() else own
        s = _kernel_sums(band.above[sites], t, points, h, boundary.degree + 1)
        w = _kernel_sums(own, t, points, h, 2 * boundary.degree + 1)
        w[0][w[0] < _LEAST_WEIGHT] = np.nan
        rate[:, sites] = np.maximum(boundary.rate(s, w), 0)  # a fitted line can dip below zero
    return rate


def smoothed_rate(
    band: Band, t: np.ndarray, points: np.ndarray, bandwidths: np.ndarray, boundary: Boundary
) -> np.ndarray:
    """The local rate (point, site), rescaled if `boundary` asks. `bandwidths` is for all sites."""
    own = bandwidths[band.sites]
    if not boundary.rescaled:
        return _local_rate(band, t, points, own, boundary)
    # The mean is over points of its own, so that it does not depend on those asked for.
    bins = ceil(_POINTS_A_BANDWIDTH / bandwidths.min())
    group = np.minimum((t * bins).astype(int), bins - 1)
    centres = np.nan_to_num(np.bincount(group, t) / np.bincount(group))
    rate = _local_rate(band, t, np.append(points, centres), own, boundary)
    expected = np.nansum(rate[points.size :] * band.valid_sums(group).T, axis=0)
    scale = np.where(expected > 0, counts(band.above) / expected, 1)
    return np.asarray(rate[: points.size] * scale)


def binned(band: Band, t: np.ndarray) -> np.ndarray:
    """For `cross_validated`: the exceedances and the valid rows, as (2, site, bin)."""
    group = np.minimum((t * _BINS).astype(int), _BINS - 1)
    return np.array([sums(band.above, group), band.valid_sums(group)])


def thinned(band: Band, site_count: int) -> Band:
    """Those of its sites that have a say in a common bandwidth."""
    return band.select(band.sites % ceil(site_count / _COMMON_SITES) == 0)


def cross_validated(by_bin: np.ndarray, *, per_site: bool) -> np.ndarray:
    """The bandwidth of least squared error in predicting bins of rows from the other bins.

    A bin and its neighbours are left out together: else one storm would predict itself, and the
    narrowest bandwidth would win.
    """
    hits, rows = by_bin
    rows = rows[:1] if (rows == rows[0]).all() else rows
    lag = np.arange(hits.shape[1])
    apart = np.abs(lag - lag[:, None])
    # The prediction for a bin that has no other within reach.
    overall = np.nan_to_num(hits.sum(axis=1) / rows.sum(axis=1))[:, None].repeat(lag.size, axis=1)

    def error(h: float) -> np.ndarray:
        kernel = (np.maximum(1 - (lag / (h * _BINS)) ** 2, 0) ** 2 * (lag > 1))[apart]
        weight = rows @ kernel
        chance = np.divide(hits @ kernel, weight, out=overall.copy(), where=weight > 0)
        # The sum over rows of (exceeds - chance)^2, less the part that no bandwidth changes.
        return np.asarray(np.einsum("sb,sb->s", chance, rows * chance - 2 * hits))

    errors = [error(h) for h in _BANDWIDTHS]
    total = np.array(errors) if per_site else np.sum(errors, axis=1, keepdims=True)
    # Searched from the widest down, so that the widest wins a tie.
    return np.asarray(_BANDWIDTHS[::-1][np.argmin(total[::-1], axis=0)])
