"""L-moment ratios of sites, and the L-kurtosis that each family ties to an L-skewness."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xr_extremes.inference.regional.moments import site_slices, standard_parameters
from xr_extremes.models.generalised import GLO, GNO, reduced_of_score
from xr_extremes.models.gev import GEV
from xr_extremes.models.model import Model, box_cox
from xr_extremes.models.pearson import PEARSON3

FAMILIES = ("glo", "gev", "gno", "pearson3", "gpd")
# Four values give an L-kurtosis; five are the fewest that any three-parameter family is fitted to.
FEWEST_VALUES = 5
# Values whose relative spread is below this are apart by rounding error alone.
_ROUNDING = 1e-13
# The normal scores over which a quantile function is integrated.
_SCORES = np.linspace(-15, 15, 301)


class SiteMoments(NamedTuple):
    """For each site: its number of values, their mean, and `ratios` (site, 3): t, t3 and t4."""

    n: np.ndarray
    mean: np.ndarray
    ratios: np.ndarray

    def regional(self) -> np.ndarray:
        """The mean ratios, weighted by record length."""
        return np.asarray(self.n @ self.ratios / self.n.sum())


@lru_cache(maxsize=256)
def rank_weights(n: int) -> np.ndarray:
    """What (value, 4) turns `n` ascending values into the unbiased l1 to l4 (Hosking 1990)."""
    rank = np.arange(n)
    p1 = rank / (n - 1)
    p2 = p1 * (rank - 1) / (n - 2)
    p3 = p2 * (rank - 2) / (n - 3)
    columns = [np.ones(n), 2 * p1 - 1, 6 * p2 - 6 * p1 + 1, 20 * p3 - 30 * p2 + 12 * p1 - 1]
    return np.column_stack(columns) / n


def site_moments(values: np.ndarray, fewest: int = FEWEST_VALUES) -> SiteMoments:
    """Of `values` (site, block) with gaps. NaN where they are too few, all equal, or infinite."""
    n, moments = np.count_nonzero(~np.isnan(values), axis=1), np.full((len(values), 4), np.nan)
    for part in site_slices(len(values)):
        ordered, sizes, found = np.sort(values[part]), n[part], moments[part]
        for size in np.unique(sizes[sizes >= fewest]).tolist():
            alike = ordered[sizes == size, :size]
            # Counting from the lowest value keeps a large datum out of the sums.
            own = np.einsum("sv,vm->sm", alike - alike[:, :1], rank_weights(size))
            own[:, 0] += alike[:, 0]
            found[sizes == size] = own
    l1, l2, l3, l4 = moments.T
    moments[~(l2 > _ROUNDING * np.abs(l1))] = np.nan
    return SiteMoments(n, l1, np.column_stack([l2 / np.abs(l1), l3 / l2, l4 / l2]))


def _by_quadrature(model: Model, shape: np.ndarray) -> np.ndarray:
    """l4/l2, where each is an integral over F of the quantile times a Legendre polynomial."""
    w = reduced_of_score(_SCORES)
    u = 2 * np.exp(-np.exp(-w)) - 1
    weighted = model.growth(shape[..., None], w) * np.exp(-(_SCORES**2) / 2)
    return np.asarray((weighted * (2.5 * u**3 - 1.5 * u)).sum(-1) / (weighted * u).sum(-1))


def family_kurtosis(l_skewness: np.ndarray, sign: float = 1.0) -> np.ndarray:
    """The L-kurtosis (..., family) of `FAMILIES` (Hosking and Wallis 1997, appendix).

    With a `sign` of -1 the families describe the negated values, as they do in a fit of minima.
    """
    t3 = sign * l_skewness
    shape = {m.name: standard_parameters(m, t3, np.nan).shape for m in (GEV, GNO, PEARSON3)}
    two, three, four = (box_cox(shape["gev"], np.log(r)) for r in (2, 3, 4))
    by_name = {
        GLO.name: (1 + 5 * t3**2) / 6,
        GEV.name: (5 * four - 10 * three + 6 * two) / two,
        GNO.name: _by_quadrature(GNO, shape["gno"]),
        PEARSON3.name: _by_quadrature(PEARSON3, shape["pearson3"]),
        "gpd": t3 * (1 + 5 * t3) / (5 + t3),
    }
    return np.stack([by_name[name] for name in FAMILIES], axis=-1)
