"""Predict fields at new places, patch by patch.

Universal kriging is taken in two steps: ordinary kriging of the values and of the covariates with
the same weights, and then the drift for what the place's covariates differ from the kriged ones.
The level and the slopes are those of the whole network. So a flat patch still knows the effect of
altitude, and a quantity that hardly varies does not follow the chance mean of each patch.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xr_extremes.inference.interpolation.field import Field
from xr_extremes.inference.interpolation.network import Group, Network, distances, matern
from xr_extremes.kernels.threads import checkpoint

# Pairs of a station and a place that are held at once: few enough for the processor's cache.
_PAIRS_AT_ONCE = 2**16
# Covariances are read from a table of this many steps in sqrt(d/(d + extent)), as a sum of eight
# exponentials for each pair would take most of the time.
_STEPS = 2**14


@dataclass(frozen=True)
class Kriged:
    """The first step for one field: its `columns` at each place, and the variance."""

    field: Field
    columns: np.ndarray
    variance: np.ndarray

    def given(self, covariates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value and its variance, at places with these standardised covariates."""
        field, apart = self.field, covariates - self.columns[:, :-1]
        value = self.columns[:, -1] + apart @ field.drift.slopes
        variance = self.variance + (apart @ field.drift.slope_covariance * apart).sum(axis=1)
        return field.centre + field.unit * value, field.unit**2 * variance


class _Patch:
    """Ordinary kriging of one field from one group of stations."""

    def __init__(self, field: Field, group: Group) -> None:
        self.field, self.whiten = field, field.variation.whitening(group)
        apart = field.columns[group.stations] - field.drift.levels
        self.solved = self.whiten @ np.column_stack([apart, np.ones(len(apart))])

    def predict(self, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The columns and the variance, from the `covariance` (place, station)."""
        drift, variation = self.field.drift, self.field.variation
        white = covariance @ self.whiten.T
        found = white @ self.solved
        # A new place has a nugget of its own, even if it is right beside a station.
        left = variation.sills.sum() + variation.nugget - np.einsum("ps,ps->p", white, white)
        of_level = (1 - found[:, -1]) ** 2 * drift.level_variance
        return drift.levels + found[:, :-1], np.maximum(left, 0) + of_level


def _tables(network: Network, fields: Sequence[Field]) -> list[tuple[np.ndarray, np.ndarray]]:
    """The covariance of each field at each step, and its rise to the next."""
    square = (np.arange(_STEPS) / _STEPS) ** 2
    correlations = matern(network.extent * square / (1 - square), network.ranges)
    tables = [field.variation.sills @ correlations for field in fields]
    return [(table, np.diff(table, append=0)) for table in tables]


def krige(network: Network, fields: Sequence[Field], places: np.ndarray) -> list[Kriged]:
    """Each field at `places` (place, axis). Patches are blended, and so are their variances."""
    count, tables = len(places), _tables(network, fields)
    results = [Kriged(f, np.zeros((count, f.columns.shape[1])), np.zeros(count)) for f in fields]
    for stations, served, weights in network.patches(places):
        group, at_once = network.group(stations), _PAIRS_AT_ONCE // stations.size
        patches = [_Patch(field, group) for field in fields]
        for start in range(0, served.size, at_once):
            some, weight = served[start : start + at_once], weights[start : start + at_once]
            distance = distances(places[some], network.points[stations])
            beyond = _STEPS * np.sqrt(distance / (distance + network.extent))
            step = beyond.astype(np.intp)
            beyond -= step
            for patch, (table, rise), result in zip(patches, tables, results, strict=True):
                covariance = table.take(step, mode="clip") + beyond * rise.take(step, mode="clip")
                columns, variance = patch.predict(covariance)
                result.columns[some] += weight[:, None] * columns
                result.variance[some] += weight * variance
        checkpoint()
    return results
