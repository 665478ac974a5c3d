"""Gaussian fields whose increments have the semivariogram of a Brown-Resnick model.

A power of a distance is a valid semivariogram in flat space, but not along the globe. So the
sites become points in a flat space, in units of the range, and the misfit of that is measured.
"""

from dataclasses import dataclass

import numpy as np
from pyproj import Proj
from scipy.special import ndtr

from xr_extremes.geo.distances import Positions
from xr_extremes.inference.interpolation.blas import one_blas_thread
from xr_extremes.spatial.brown_resnick import BrownResnick
from xr_extremes.warning import SpatialWarning, warn

# The factor of this many sites takes 1.2 GB.
MOST_SITES = 12_000
# Errors in the extremal coefficient of a pair, which runs from 1 to 2.
_NOTABLE_MISFIT, _MOST_MISFIT = 0.02, 0.05
_PROBES, _MOST_PARTNERS = 24, 20_000


def _tangent_plane(positions: Positions) -> np.ndarray:
    """East and north in km, on a map that is true at the middle of the sites."""
    # Sorted, so that the order of the sites does not change even the last digit.
    x, y, z = np.sort(positions.points_km(), axis=0).mean(axis=0)
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    plane = Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")
    return np.column_stack(plane(positions.x, positions.y)) / 1000


def stretched(model: BrownResnick, km: np.ndarray) -> np.ndarray:
    """Eastward and northward km along the last axis, as ranges along and across `angle`."""
    cos, sin = np.cos(model.angle), np.sin(model.angle)
    east, north = km[..., 0], km[..., 1]
    along, across = cos * east + sin * north, cos * north - sin * east
    return np.asarray(np.stack([along, model.ratio * across], axis=-1) / model.range)


def flat_points(model: BrownResnick, positions: Positions) -> np.ndarray:
    """(site, 2 or 3): the semivariogram is the distance between these to the power `smooth`."""
    if model.ratio == 1:
        return positions.points_km() / model.range
    km = _tangent_plane(positions) if positions.geographic else positions.points_km()
    return stretched(model, km)


def checked_misfit(model: BrownResnick, positions: Positions, points: np.ndarray) -> float:
    """The largest error that `points` give a pair's extremal coefficient; refused if large."""
    if not positions.geographic:
        return 0.0
    # The error is greatest at the rim, so the outermost sites are among those tried.
    order = np.lexsort(points.T)
    spread = order[np.linspace(0, order.size - 1, _PROBES).astype(int)]
    rim = order[np.r_[points[order].argmin(axis=0), points[order].argmax(axis=0)]]
    partners = order[:: 1 + order.size // _MOST_PARTNERS]
    first, second = (one.ravel() for one in np.meshgrid(np.r_[spread, rim], partners))
    _, dx, dy = positions.lags(first, second)
    flat = np.linalg.norm(points[first] - points[second], axis=1) ** model.smooth
    misfit = float(np.abs(2 * ndtr(np.sqrt(flat / 2)) - model.extremal_coefficient(dx, dy)).max())
    if misfit > _MOST_MISFIT:
        raise ValueError(
            f"These places span too much of the globe for this model: the extremal coefficient of "
            f"some pairs would be {misfit:.3f} off. Select a smaller region, or if the model is "
            f"anisotropic use one without `angle` and `ratio`."
        )
    if misfit > _NOTABLE_MISFIT:
        warn(
            SpatialWarning,
            f"The curvature of the Earth puts the extremal coefficient of some pairs {misfit:.3f} "
            f"off the model's. For a closer match, select a smaller region, or if the model is "
            f"anisotropic use one without `angle` and `ratio`.",
        )
    return misfit


def semivariograms(first: np.ndarray, second: np.ndarray, smooth: float) -> np.ndarray:
    """Between two sets of flat points, as (first, second)."""
    from scipy.spatial.distance import cdist  # slow to import

    found: np.ndarray = cdist(first, second)
    found **= smooth
    return found


def refuse_too_many_sites(count: int) -> None:
    """Refuse more sites than one matrix of all pairs can hold."""
    if count > MOST_SITES:
        raise ValueError(
            f"There are {count:,} places, and the limit is {MOST_SITES:,}. Mask those that you do "
            f"not need, or thin them, as with `.isel(lon=slice(None, None, 3))`. `simulate` takes "
            f"more on an evenly spaced grid in a projection that suits the region."
        )


def _factor(points: np.ndarray, smooth: float) -> np.ndarray:
    """(site, rank): times its transpose, the covariance of the rises from the first site."""
    from scipy.linalg.lapack import dpstrf

    if smooth == 2:  # the field is a tilted plane
        return np.asarray(np.sqrt(2) * (points - points[0]))
    refuse_too_many_sites(len(points))
    covariance = semivariograms(points, points, smooth)
    to_first = covariance[0].copy()
    covariance *= -1
    covariance += to_first
    covariance += to_first[:, None]
    # Pivoting copes with a singular matrix, as of sites that coincide.
    with one_blas_thread():
        lower, pivots, rank, _ = dpstrf(covariance.T, lower=1, overwrite_a=1)
    back = np.argsort(pivots)
    for column in range(rank):  # in place, as the matrix may be large
        lower[:column, column] = 0
        lower[:, column] = lower[back, column]
    return np.asarray(lower[:, :rank])


@dataclass(frozen=True)
class Increments:
    """Draws fields W with var(W[i] - W[j]) = 2 semivariogram(i, j). Only differences count."""

    points: np.ndarray
    smooth: float
    factor: np.ndarray

    @classmethod
    def of(cls, model: BrownResnick, positions: Positions) -> "Increments":
        """At sites that all have a position. They may coincide."""
        points = flat_points(model, positions)
        checked_misfit(model, positions, points)
        return cls.at(points, model.smooth)

    @classmethod
    def at(cls, points: np.ndarray, smooth: float) -> "Increments":
        """At `flat_points`."""
        return cls(points, smooth, _factor(points, smooth))

    def semivariogram(self, sites: np.ndarray) -> np.ndarray:
        """From each of `sites` to every site, as (len(sites), site), just as the fields have it."""
        return semivariograms(self.points[sites], self.points, self.smooth)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """A batch of fields, as (count, site). Within `one_blas_thread`, the same to the bit."""
        return np.asarray(rng.standard_normal((count, self.factor.shape[1])) @ self.factor.T)
