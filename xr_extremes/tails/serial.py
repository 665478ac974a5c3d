"""How much serial dependence raises the variance of a tail fit, against the sample fraction.

To first order an estimate is a sum of one term for each top value. With e the standard exponential
score of its rank, the term is e - 1 for a scale, and e^2/2 - 2 e + 1 for a shape. Years are
independent, so the variance of the sum follows from the yearly sums. Drees's factor does this for
the count of exceedances, whose terms in one storm never cancel, and so is far too high for a shape.
"""

import numpy as np
from scipy.special import digamma

from xr_extremes.cells import Arrays

FRACTION = "sample_fraction"
INFLATIONS = {
    "scale_inflation": "factor by which serial dependence raises the variance of a scale",
    "shape_inflation": "factor by which serial dependence raises the variance of a shape",
}
# The fractions at which they are estimated, as multiples of that at which the tail starts.
MULTIPLES = np.geomspace(0.01, 10, 19)
_FEWEST_VALUES, _FEWEST_YEARS = 50, 10


def _inflation(terms: np.ndarray, year: np.ndarray, years: int) -> float:
    terms = terms - terms.mean()
    # Centring takes one year's worth out of the squares of the sums.
    of_years = (np.bincount(year, terms) ** 2).sum() * years / (years - 1)
    return max(float(of_years / (terms**2).sum()), 1.0)


def _of_cell(value: np.ndarray, year: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Both factors (2, count) for these many top values; NaN if the record is too short."""
    found = np.full((2, counts.size), np.nan)
    # Ties in order of time would give the values of one year like ranks.
    mixed = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(value)))
    year = year[mixed[np.argsort(-value[mixed], kind="stable")]].astype(int)
    years = np.unique(year).size
    if years < _FEWEST_YEARS:
        return found
    for i, k in enumerate(np.minimum(np.maximum(counts, _FEWEST_VALUES), year.size)):
        e = digamma(k + 1) - digamma(np.arange(1, k + 1))
        found[:, i] = [_inflation(one, year[:k], years) for one in (e - 1, e**2 / 2 - 2 * e + 1)]
    return found


def inflations(fractions: np.ndarray, stated: bool, arrays: Arrays) -> Arrays:
    """The factors of each cell; the sample's own if that is `stated`, or years are too few."""
    found = np.full((len(arrays["value"]), 2, fractions.size), np.nan)
    for cell in range(0 if stated else len(found)):
        counts = np.rint(fractions * arrays["steps"][cell]).astype(int)
        found[cell] = _of_cell(arrays["value"][cell], arrays["year_index"][cell], counts)
    found = np.where(np.isnan(found), arrays["variance_factor"][:, None, None], found)
    return dict(zip(INFLATIONS, found.swapaxes(0, 1), strict=True))
