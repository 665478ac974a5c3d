"""Weighted means over windows of sites, which can follow a guide."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

# Every window holds this share of one average site, with the mean of the whole map. That decides
# nothing, except at a site whose windows hold no site that lends.
_TRACE = 1e-12


@dataclass(frozen=True)
class Guide:
    """A well-known quantity, such as the usual level, with which the smoothed one changes."""

    value: np.ndarray
    # Differences in `value` whose square is well under this are taken for noise, and not followed.
    ridge: np.ndarray


def _scaled_rows(matrix: sparse.csr_array, factor: np.ndarray) -> sparse.csr_array:
    data = matrix.data * np.repeat(factor, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


class Smoother:
    """At each site, the mean of the sites that share its `windows` (site, window), by `weight`.

    With a `guide`, each window has a straight line against it instead of a mean (the guided filter
    of He, Sun and Tang 2013). A step in the guide, as at a coast, then stays a step.
    """

    def __init__(
        self, windows: sparse.csr_array, weight: np.ndarray, guide: Guide | None = None
    ) -> None:
        self._weight, self._trace = weight / weight.sum(), _TRACE / weight.size
        self._give = _scaled_rows(windows, self._weight).T
        self._mass = self._give @ np.ones(weight.size) + self._trace
        self._take = _scaled_rows(windows, 1 / (windows @ self._mass))
        self._guide = None
        if guide is not None:
            self._guide = guide.value - self._weight @ guide.value
            self._give_guided = _scaled_rows(windows, self._weight * self._guide).T
            self._middle = self._give @ self._guide / self._mass
            spread = self._give @ (self._guide**2 + guide.ridge) / self._mass - self._middle**2
            self._per_spread = np.divide(1, spread, np.zeros(spread.shape), where=spread > 0)

    def _totals(self, columns: np.ndarray) -> np.ndarray:
        totals = self._give @ columns
        totals += self._trace * np.einsum("s,sc->c", self._weight, columns)
        return np.asarray(totals)

    def _slopes(self, columns: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """The slope in each window, times its mass."""
        slopes = self._give_guided @ columns
        slopes -= self._middle[:, None] * totals
        slopes *= self._per_spread[:, None]
        return np.asarray(slopes)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Smooth (site) or (site, any). For a given guide this is linear in the values."""
        columns = values.reshape(len(values), -1)
        totals = self._totals(columns)
        if self._guide is None:
            return np.asarray(self._take @ totals).reshape(values.shape)
        slopes = self._slopes(columns, totals)
        totals -= self._middle[:, None] * slopes
        smooth = self._take @ slopes
        smooth *= self._guide[:, None]
        smooth += self._take @ totals
        return np.asarray(smooth).reshape(values.shape)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Smooth (site) without the guide."""
        return np.asarray(self._take @ self._totals(values[:, None]))[:, 0]

    def slope(self, values: np.ndarray) -> np.ndarray:
        """How much the smoothed `values` change with the guide, at each site."""
        column = values[:, None]
        return np.asarray(self._take @ self._slopes(column, self._totals(column)))[:, 0]
