"""The sampling errors of the stations' estimates, as a smooth model.

The jackknife's own covariance matrix cannot serve. It has no more rank than there are years, so
kriging would find weights that seem free of error. And a station that drew a large storm has both
a high shape and a high variance, so weighting by it would make every tail too light.
"""

from dataclasses import dataclass, replace

import numpy as np

from xr_extremes.inference.interpolation.network import Group, Network
from xr_extremes.inference.interpolation.stations import Stations

# A variance of over this many times the usual one points to a freak value.
_FREAK = 8.0
# L-moments have a bias of up to about this over the number of values. After one freak storm over
# the whole network the jackknife finds far more, and removing that would double the levels.
_MOST_BIAS = 1.5
# The rest of an error is the station's own, which keeps the matrix well away from singular.
_MOST_SHARED = 0.95
# A standard error below this is rounding: the parameter was given.
_NEGLIGIBLE = 1e-7
# A variance from n years has 2 n/(kurtosis - 1) degrees of freedom (Satterthwaite). The effect of a
# year on the shape has about this kurtosis; a record's own is too low just when it matters.
_KURTOSIS, _FEWEST_DEGREES = 12.0, 4.0


def without_freaks(stations: Stations) -> tuple[Stations, np.ndarray]:
    """Let a station whose estimate hangs on one value count as a shorter record.

    Also gives the factor by which that raises the variance of each station.
    """
    variance = (stations.deviations**2).sum(axis=1)
    given = variance.max(axis=0) < _NEGLIGIBLE**2
    stations = replace(stations, deviations=np.where(given, 0, stations.deviations))
    if given.all():
        return stations, np.ones(len(variance))
    per_value = (variance * stations.size)[:, ~given]
    usual = np.median(per_value[per_value.any(axis=1)], axis=0)
    excess = np.maximum((per_value / (_FREAK * usual)).max(axis=1, keepdims=True), 1)
    return replace(stations, size=stations.size / excess), excess[:, 0]


def _with_errors(stations: Stations) -> np.ndarray:
    return np.asarray(stations.deviations.any(axis=(1, 2)))


def pooled_bias(stations: Stations) -> np.ndarray:
    """The bias (station, 3), which falls as 1/size. Averaging over stations would not remove it."""
    known = _with_errors(stations)
    if not known.any():
        return np.zeros(stations.value.shape)
    size = stations.size[known]
    of_one_value = np.average(stations.bias[known] * size, axis=0, weights=size)
    of_one_value /= max(np.abs(of_one_value).max() / _MOST_BIAS, 1)
    return np.asarray(of_one_value / np.maximum(stations.size, size.mean(axis=0) / 4))


def pooled_covariance(stations: Stations) -> np.ndarray:
    """That of the three estimates at one station, up to a factor."""
    scaled = stations.deviations * stations.size.min(axis=1)[:, None, None]
    return np.asarray(np.einsum("syi,syj->ij", scaled, scaled))


@dataclass(frozen=True)
class Noise:
    """The errors of one estimate. Two stations share them by distance, in their common years."""

    error: np.ndarray
    # (station, year), scaled so that the product of two rows is their overlap.
    years: np.ndarray
    # The share that is correlated over each of the network's ranges, and then over all of it.
    shares: np.ndarray

    def with_own(self, excess: np.ndarray) -> "Noise":
        """Where a freak value made the variance `excess` times as large, that part is not shared.

        Were it shared, kriging would take the freak for a gauge of everybody's error, and subtract
        it: one value that is too high would lower the whole map.
        """
        return replace(self, years=self.years / np.sqrt(excess)[:, None])

    def covariance(self, group: Group) -> np.ndarray:
        """Between the stations of `group`."""
        years, error = self.years[group.stations], self.error[group.stations]
        by_distance = np.tensordot(self.shares[:-1], group.correlations, 1) + self.shares[-1]
        correlation = by_distance * (years @ years.T)
        np.fill_diagonal(correlation, 1.0)
        return np.asarray(correlation * np.outer(error, error))


def _shares(network: Network, deviations: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Fit the correlation to the products of the deviations of pairs, by least squares."""
    from scipy.optimize import nnls  # slow to import

    own, rows = (deviations**2).sum(axis=1), []
    for group in network.lessons:
        pair = np.triu_indices(group.stations.size, 1)
        i, j = (group.stations[side] for side in pair)
        product = np.einsum("py,py->p", deviations[i], deviations[j])
        if_alike = np.einsum("py,py->p", years[i], years[j]) * (own[i] + own[j]) / 2
        # Near pairs are few, and matter most.
        weight = np.sqrt(if_alike / (group.distance[pair] + network.spacing))
        known = if_alike * own[i] * own[j] > 0
        seen = product / np.where(known, if_alike, 1)
        row = np.vstack([group.correlations[:, *pair], np.ones(i.size), seen])
        rows.append((row * weight).T[known])
    table = np.concatenate(rows)
    if not len(table):
        return np.zeros(network.ranges.size + 1)
    shares = nnls(table[:, :-1], table[:, -1], maxiter=1000)[0]
    return np.asarray(shares / max(shares.sum() / _MOST_SHARED, 1))


def fit_noise(
    network: Network, deviations: np.ndarray, size: np.ndarray, observed: np.ndarray
) -> Noise:
    """From the `deviations` (station, year) of one estimate, whose variance falls as 1/`size`."""
    years = observed / np.sqrt(observed.sum(axis=1, keepdims=True))
    scaled = deviations * np.sqrt(size)[:, None]
    own = (scaled**2).sum(axis=1)
    variance = np.average(own, weights=size * (own > 0)) if own.any() else 0.0
    return Noise(np.sqrt(variance / size), years, _shares(network, scaled, years))


def doubt_of_shared(network: Network, noise: Noise) -> float:
    """What to add to a shape's variance, as the error that all stations share is itself estimated.

    It rests on a few storms, so it has Student's distribution, of variance v/(v - 2).
    """
    years = float(np.count_nonzero(noise.years, axis=1).mean())
    degrees = max(2 * years / (_KURTOSIS - 1), _FEWEST_DEGREES)
    if not noise.error.any():
        return 0.0
    group = network.lessons[-1]
    weights = noise.error[group.stations] ** -2
    shared = weights @ noise.covariance(group) @ weights / weights.sum() ** 2
    return float(shared * 2 / (degrees - 2))
