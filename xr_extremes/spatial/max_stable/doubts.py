"""What keeps maxima from having a max-stable fit, and what makes one doubtful."""

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.spatial.max_stable.likelihood import ROUGHEST, SMOOTHEST
from xr_extremes.spatial.max_stable.links import Isotropic
from xr_extremes.spatial.max_stable.ranks import Ranks
from xr_extremes.warning import FitWarning, RoundingWarning, SpatialWarning, warn

FEWEST_YEARS = 5
FEWEST_YEARS_IN_ALL = 10
# Of the mean products of the design. Headings that spread under about 5 degrees fall below it.
_LEAST_SPREAD = 5e-4
_PROBES = 2000
# Independent sites pass this many standard errors about once in 500 networks.
_CLEARLY = 3.3
# Fewer common years fall in the same order by chance too often.
_YEARS_TO_MATCH = 12
_NEARLY_ALL = 0.9
_FAR_BEYOND = 10
_LARGEST_RATIO = 50
# The share of a site's pairs of years that are equal.
_MANY_TIES = 0.15


def usable_sites(maxima: np.ndarray) -> np.ndarray:
    """Which rows of (site, year) can be ranked. Those without any value go in silence."""
    count = np.count_nonzero(~np.isnan(maxima), axis=1)
    varies = np.fmax.reduce(maxima, axis=1) > np.fmin.reduce(maxima, axis=1)
    usable = varies & (count >= FEWEST_YEARS)
    if lost := np.count_nonzero(~usable & (count > 0)):
        warn(
            SpatialWarning,
            f"{lost} sites have under {FEWEST_YEARS} maxima, or only equal ones, and are left out "
            f"of the max-stable fit. Drop or mask them to confirm that.",
        )
    return np.asarray(usable)


def too_little(years: int) -> int:
    """Say that there is nothing to fit, and give the status."""
    warn(
        FitWarning,
        f"The max-stable model is NaN: it needs {FEWEST_YEARS_IN_ALL} years in which two sites "
        f"have a maximum, and there are {years}. Give a longer record.",
    )
    return status.TOO_FEW_VALUES


def spread(pairs: Isotropic, count: int = _PROBES) -> Isotropic:
    """At most `count` pairs from all over the network."""
    if len(pairs) <= count:
        return pairs
    return pairs[np.sort(np.random.default_rng(0).choice(len(pairs), count, replace=False))]


def _nearest(pairs: Isotropic) -> Isotropic:
    """The nearest pairs, in order of distance."""
    count = min(len(pairs), _PROBES)
    some = pairs[np.argpartition(pairs.lags[0], count - 1)[:count]]
    return some[np.argsort(some.lags[0], kind="stable")]


def _in_same_order(ranks: Ranks, pairs: Isotropic, fewest: int) -> np.ndarray:
    """Whether each pair that has `fewest` common years puts these in the same order."""
    one, two = ranks.values[pairs.first], ranks.values[pairs.second]
    gap = np.isnan(one + two)
    order = np.argsort(np.where(gap, np.inf, one + two), axis=1)
    rise_one, rise_two = (
        np.diff(np.take_along_axis(np.where(gap, np.nan, own), order, axis=1)) for own in (one, two)
    )
    same = np.count_nonzero((rise_one < 0) | (rise_two < 0), axis=1) == 0
    # Equal values fit any order, so only the years that both sites tell apart count.
    telling = 1 + ((rise_one > 0) & (rise_two > 0)).sum(axis=1)
    return np.asarray(same[~same | (telling >= fewest)])


def _depend(ranks: Ranks, nearest: Isotropic) -> bool:
    """Whether the ranks of the nearest 1, 2, 4, ... pairs clearly go together."""
    centred = ranks.values - (ranks.count + 1) / 2
    scores = centred / np.sqrt(np.nanmean(centred**2, axis=1, keepdims=True))
    products = scores[nearest.first] * scores[nearest.second]
    # Among independent sites the pairs are uncorrelated, even those that share a site.
    totals = np.nansum(products, axis=1).cumsum()
    counts = np.count_nonzero(~np.isnan(products), axis=1).cumsum()
    ends = np.minimum(2 ** np.arange(len(nearest).bit_length() + 1), len(nearest)) - 1
    return bool((totals[ends] > _CLEARLY * np.sqrt(counts[ends])).any())


def _of_layout(pairs: Isotropic) -> int:
    design = spread(pairs, 10 * _PROBES).design()
    products = np.einsum("ip,jp->ij", design, design) / design.shape[1]
    if design[1].var() < _LEAST_SPREAD:
        warn(
            FitWarning,
            "The max-stable model is NaN: all pairs lie equally far apart, so nothing shows how "
            "dependence changes with distance. Give more sites, or raise max_distance=.",
        )
        return status.NO_SOLUTION
    if np.linalg.eigvalsh(products)[0] < _LEAST_SPREAD:
        warn(
            FitWarning,
            "The max-stable model is NaN: the pairs run in too few directions for an angle and a "
            "ratio, as when sites lie on one line. Leave out anisotropic=True.",
        )
        return status.NO_SOLUTION
    return status.OK


def before_fit(ranks: Ranks, pairs: Isotropic) -> int:
    """The status by the layout and the ranks alone, with a warning if they need one."""
    if outcome := _of_layout(pairs):
        return outcome
    same, nearest = (
        _in_same_order(ranks, spread(pairs, _PROBES // 4), FEWEST_YEARS),
        _nearest(pairs),
    )
    if same.size and same.mean() > _NEARLY_ALL:
        warn(
            FitWarning,
            "The max-stable model is NaN: the sites are fully dependent, as they put their years "
            "in the same order, and the range has no end. Treat them as one site, or give sites "
            "that lie further apart.",
        )
        return status.NO_MAXIMUM
    if not _depend(ranks, nearest):
        warn(
            FitWarning,
            "The max-stable model is NaN: even the nearest sites show no dependence beyond "
            "chance, so the range cannot be told from zero. Treat the sites as independent, or "
            "give closer sites or more years.",
        )
        return status.NO_MAXIMUM
    if _in_same_order(ranks, nearest, _YEARS_TO_MATCH).any():
        warn(
            SpatialWarning,
            "Some sites at different positions put their years in just the same order, as copies "
            "of a station or the cells of a refined grid do. That makes `smooth` too high and its "
            "error too small. Keep one of each, or thin the grid.",
        )
    _report_ties(ranks)
    return status.OK


def _report_ties(ranks: Ranks) -> None:
    ordered, count = np.sort(ranks.values, axis=1), ranks.count[:, 0]
    # The mean ranks of m equal values lie about m^2/4 off their places, taken together.
    moved = np.nansum(np.abs(ordered - np.arange(1, ordered.shape[1] + 1)), axis=1)
    if np.mean(4 * moved / count**2) > _MANY_TIES:
        warn(
            RoundingWarning,
            "Many maxima of a site are equal, by coarse rounding or dry years. They share their "
            "mean rank, which biases the max-stable fit beyond its errors. Give values with more "
            "digits, or leave out the sites with many dry years.",
        )


def after_fit(estimate: np.ndarray, reached: bool, pairs: Isotropic) -> int:
    """The status of an estimate (range, smooth, ...), with a warning if it needs one."""
    reach, smooth, *anisotropy = estimate
    if smooth <= ROUGHEST or not reached or max(anisotropy, default=1) > _LARGEST_RATIO:
        warn(
            FitWarning,
            "The max-stable model is NaN: the likelihood has no maximum, as when dependence does "
            "not fall with distance, in all directions or in one. Check that each site has its "
            "own position, and take out any trend that the sites share.",
        )
        return status.NO_MAXIMUM
    if smooth >= SMOOTHEST:
        warn(
            SpatialWarning,
            "`smooth` lies on its bound of 2: dependence falls with distance as abruptly as the "
            "model allows, or more so, as on a smoothed grid. Check the model with "
            "`.extremes.plot.extremal_coefficient(model)`, and read the lower bound from ci=.",
        )
    shortest, longest = pairs.typical * np.exp([pairs.lags[0].min(), pairs.lags[0].max()])
    if not shortest / _FAR_BEYOND <= reach <= longest * _FAR_BEYOND:
        warn(
            SpatialWarning,
            f"The range of {reach:.3g} km lies far outside the distances of the pairs, "
            f"{shortest:.3g} to {longest:.3g} km. The model holds between those only, and the "
            f"range itself means little. To measure it, give sites about that far apart.",
        )
    return status.OK
