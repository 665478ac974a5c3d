"""How one quantity varies between places: a linear drift, a Matern field and a nugget.

A few dozen noisy stations do not pin the variogram down. Its single best estimate is often that
nothing varies, and intervals would then be far too narrow. So the variogram is the mean over a
grid of candidates, each weighted by its restricted likelihood (REML) and a flat prior.
"""

from dataclasses import dataclass, replace

import numpy as np

from xr_extremes.inference.interpolation.network import Group, Network
from xr_extremes.inference.interpolation.noise import Noise
from xr_extremes.kernels.threads import checkpoint

# The candidates, beside the network's ranges: how much the true values differ between stations, in
# standard deviations of their estimates; and how much of that is nugget, again as a deviation.
_SIZES = np.geomspace(0.01, 3, 48)
_NUGGETS = np.array([0.01, 0.04, 0.1, 0.22, 0.4, 0.65, 0.9])
_PRIOR = np.outer(np.gradient(_NUGGETS), np.gradient(_SIZES))
# The prior deviation of a slope, in standard deviations of both. A slope is rarely over 1, so this
# only matters where the stations cannot tell two covariates apart.
_WIDEST_SLOPE = 2.0
# The least error of a station, in standard deviations, since given parameters come without any.
_LEAST_ERROR = 1e-3
# Values that differ by less than this share are the same but for rounding.
_SAME = 1e-9


@dataclass(frozen=True)
class Variation:
    """How the estimates at the stations scatter about the drift."""

    noise: Noise
    # The variance at each of the network's ranges, and that which no distance is short enough for.
    sills: np.ndarray
    nugget: float

    def whitening(self, group: Group) -> np.ndarray:
        """`_whitening` for the estimates at the stations of `group`."""
        true = np.tensordot(self.sills, group.correlations, 1) + self.nugget * np.eye(
            group.stations.size
        )
        return _whitening(true + self.noise.covariance(group))


@dataclass(frozen=True)
class Drift:
    """The mean of each column, and the slopes of the value to the covariates."""

    levels: np.ndarray
    level_variance: float
    slopes: np.ndarray
    slope_covariance: np.ndarray


@dataclass(frozen=True)
class Field:
    """All in standard units: a value is `centre + unit * standard value`."""

    centre: float
    unit: float
    # (station, covariates and then the value).
    columns: np.ndarray
    variation: Variation
    drift: Drift


def _whitening(covariance: np.ndarray) -> np.ndarray:
    """The matrix that turns values with this covariance into independent ones of variance 1."""
    from scipy.linalg.lapack import dtrtri  # slow to import

    return np.asarray(dtrtri(np.linalg.cholesky(covariance), lower=True)[0])


def is_constant(values: np.ndarray, size: float) -> bool:
    """Whether the values are all the same, next to a quantity of this `size`."""
    return bool(np.ptp(values) <= _SAME * size)


def _with_level(columns: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(columns)), columns])


def _without_level(products: np.ndarray) -> np.ndarray:
    """The weighted products of the columns of `_with_level`, once a free level is taken out."""
    first = products[..., 1:, :1]
    return np.asarray(products[..., 1:, 1:] - first * first.mT / products[..., :1, :1])


def _slope_precision(products: np.ndarray) -> np.ndarray:
    return np.asarray(products[..., :-1, :-1] + np.eye(products.shape[-1] - 1) / _WIDEST_SLOPE**2)


def _candidates_in(
    group: Group, columns: np.ndarray, noise: Noise, sills: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The log determinant and the products of the columns, by (range, nugget, size).

    Where the noise is white, one eigendecomposition serves every size.
    """
    whiten = _whitening(noise.covariance(group))
    white, own = whiten @ _with_level(columns[group.stations]), whiten @ whiten.T
    share, width = _NUGGETS[:, None, None] ** 2, white.shape[1]
    determinants, products = [], []
    for sill, correlation in zip(sills, group.correlations, strict=True):
        smooth = sill * whiten @ correlation @ whiten.T
        roots, axes = np.linalg.eigh((1 - share) * smooth + share * own)
        variance = 1 + _SIZES[:, None] ** 2 * np.maximum(roots, 0)[:, None]
        turned = axes.mT @ white
        each = (turned[..., None] * turned[..., None, :]).reshape(*roots.shape, -1)
        summed = (1 / variance @ each).reshape(*_PRIOR.shape, width, width)
        determinants.append(np.log(variance).sum(axis=-1) + np.log(summed[..., 0, 0]))
        products.append(_without_level(summed))
        checkpoint()
    return np.array(determinants), np.array(products)


def _variogram(network: Network, columns: np.ndarray, noise: Noise) -> tuple[np.ndarray, float]:
    """The posterior means of the sill at each range, and of the nugget."""
    # These sills make the mean semivariance over the whole network 1, whatever the range.
    sills = 1 / (1 - network.lessons[-1].correlations.mean(axis=(1, 2)))
    found = [_candidates_in(group, columns, noise, sills) for group in network.lessons]
    determinant, products = (np.sum(part, axis=0) for part in zip(*found, strict=True))
    precision, with_value = _slope_precision(products), products[..., :-1, -1:]
    explained = (with_value * np.linalg.solve(precision, with_value)).sum(axis=(-1, -2))
    deviance = determinant + np.linalg.slogdet(precision)[1] + products[..., -1, -1] - explained
    weight = _PRIOR * np.exp((deviance.min() - deviance) / 2)
    variance = weight @ _SIZES**2 / weight.sum()
    return sills * (variance @ (1 - _NUGGETS**2)), float(variance.sum(axis=0) @ _NUGGETS**2)


def _drift(network: Network, columns: np.ndarray, variation: Variation) -> Drift:
    """By generalised least squares. Slopes are found within blocks, each with its own level."""
    white = [
        variation.whitening(network.group(b)) @ _with_level(columns[b]) for b in network.blocks
    ]
    products = np.array([block.T @ block for block in white])
    within, weighted = _without_level(products).sum(axis=0), products[:, 0].sum(axis=0)
    covariance = np.linalg.inv(_slope_precision(within))
    # Blocks are not independent, so the level's variance is that of one group that spans them all.
    precision = np.sum(variation.whitening(network.lessons[-1]).sum(axis=1) ** 2)
    return Drift(
        weighted[1:] / weighted[0], 1 / precision, covariance @ within[:-1, -1], covariance
    )


def fit_field(network: Network, values: np.ndarray, covariates: np.ndarray, noise: Noise) -> Field:
    """From `values` that vary or have errors, and standardised `covariates` (station, any)."""
    centre, unit = float(values.mean()), max(float(values.std()), float(np.median(noise.error)))
    columns = np.column_stack([covariates, (values - centre) / unit])
    noise = replace(noise, error=np.maximum(noise.error / unit, _LEAST_ERROR))
    variation = Variation(noise, *_variogram(network, columns, noise))
    return Field(centre, unit, columns, variation, _drift(network, columns, variation))
