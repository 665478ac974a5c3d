"""Weighted means over windows of sites, which can follow a guide."""

from dataclasses import dataclass

import numpy as np

from xr_extremes.geo.windows import Windows

# Every window holds this share of one average site, with the mean of the whole map. That decides
# nothing, except at a site whose windows hold no site that lends.
_TRACE = 1e-12


@dataclass(frozen=True)
class Guide:
    """A well-known quantity, such as the usual level, with which the smoothed one changes."""

    value: np.ndarray
    # Differences in `value` whose square is well under this are taken for noise, and not followed.
    ridge: np.ndarray


class Smoother:
    """At each site, the mean of the sites that share its `windows`, by `weight`.

    With a `guide`, each window has a straight line against it instead of a mean (the guided filter
    of He, Sun and Tang 2013). A step in the guide, as at a coast, then stays a step. The results
    are those of the sites `at`, or of all.
    """

    def __init__(
        self,
        windows: Windows,
        weight: np.ndarray,
        guide: Guide | None = None,
        at: np.ndarray | None = None,
    ) -> None:
        self._givers, self._takers = windows, windows if at is None else windows.of_sites(at)
        self._weight, self._trace = weight / weight.sum(), _TRACE / weight.size
        mass = windows.give(self._weight, np.ones((weight.size, 1))) + self._trace
        self._per_mass = 1 / self._takers.take((np.ones(len(self._takers.nearest)), mass))[:, 0]
        self._is_guided = guide is not None
        if guide is not None:
            centred = guide.value - np.average(guide.value, weights=weight)
            self._guided_weight = self._weight * centred
            self._guide_per_mass = self._per_mass * (centred if at is None else centred[at])
            powers = np.column_stack([centred, centred**2 + guide.ridge])
            self._middle, square = np.hsplit(windows.give(self._weight, powers) / mass, 2)
            spread = square - self._middle**2
            self._per_spread = np.divide(1, spread, np.zeros(spread.shape), where=spread > 0)

    def _totals(self, columns: np.ndarray) -> np.ndarray:
        totals = self._givers.give(self._weight, columns)
        totals += self._trace * totals.sum(axis=0)  # the sum is the mean of the whole map
        return totals

    def _slopes(self, columns: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """The slope in each window, times its mass."""
        slopes = self._givers.give(self._guided_weight, columns)
        slopes -= self._middle * totals
        slopes *= self._per_spread
        return slopes

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        """Smooth each column of (site, any). For a given guide this is linear in the values."""
        totals = self._totals(columns)
        if not self._is_guided:
            return self._takers.take((self._per_mass, totals))
        slopes = self._slopes(columns, totals)
        totals -= self._middle * slopes
        return self._takers.take((self._per_mass, totals), (self._guide_per_mass, slopes))

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Smooth (site) without the guide."""
        return self._takers.take((self._per_mass, self._totals(values[:, None])))[:, 0]

    def slope(self, values: np.ndarray) -> np.ndarray:
        """How much the smoothed `values` change with the guide, at each site."""
        slopes = self._slopes(values[:, None], self._totals(values[:, None]))
        return self._takers.take((self._per_mass, slopes))[:, 0]
