"""The errors of an areal rate that come from the dependence and from the margins.

Each is a pair: how far the logarithm of the rate may lie below its estimate, and how far above.
"""

import numpy as np
import xarray as xr
from scipy.special import ndtr, stdtrit

from xr_extremes.geo.distances import Positions
from xr_extremes.spatial.areal.margins import SCORES
from xr_extremes.spatial.areal.rate import Event, Storms
from xr_extremes.spatial.brown_resnick import BrownResnick

_FEWEST_YEARS = 3
_SMOOTH = (0.02, 2.0)
_MOST_LOG = 40.0
_DRAWS = 400
_VALUES_A_DRAW, _STORMS_A_DRAW = 100_000, (48, 500)
_JITTER = 1e-6


def left_out_estimates(model: xr.Dataset, estimate: BrownResnick) -> np.ndarray | None:
    """(year, parameter): range, smooth, angle and ratio without each year, if there are such."""
    if "left_out" not in model or "parameter" not in model["left_out"].coords:
        return None
    table = model["left_out"].compute().transpose(..., "parameter")
    names, rows = table["parameter"].values.tolist(), table.values.reshape(-1, table.shape[-1])
    own = {name: rows[:, names.index(name)] for name in names if name in model.variables}
    columns = [own.get(name, np.full(len(rows), value)) for name, value in vars(estimate).items()]
    found = np.column_stack(columns)
    found = found[np.isfinite(found).all(axis=1)]
    return found if len(found) >= _FEWEST_YEARS else None


def _straightened(parameters: np.ndarray, km: float) -> np.ndarray:
    """Coordinates in which the logarithm of the semivariogram around `km` is about linear.

    The range itself is far from that for a rough model, and an angle wraps around.
    """
    length, smooth, angle, ratio = parameters.T
    height, stretch = smooth * np.log(km * np.sqrt(ratio) / length), smooth * np.log(ratio)
    return np.array([height, smooth, stretch * np.cos(2 * angle), stretch * np.sin(2 * angle)]).T


def _model_at(point: np.ndarray, km: float) -> BrownResnick:
    height, smooth, east, diagonal = point
    smooth = np.clip(smooth, *_SMOOTH)
    ratio = np.exp(min(np.hypot(east, diagonal) / smooth, _MOST_LOG))
    length = km * np.sqrt(ratio) * np.exp(np.clip(-height / smooth, -_MOST_LOG, _MOST_LOG))
    return BrownResnick(length, smooth, np.arctan2(diagonal, east) / 2, ratio)


def models_at_bounds(
    estimate: BrownResnick, left_out: np.ndarray, positions: Positions, ci: float
) -> list[BrownResnick]:
    """The model less the jackknife's bias, then both ends of each axis of its error ellipsoid."""
    km = max(float(np.sqrt(positions.points_km().var(axis=0).sum())), 1e-3)
    centre, years = _straightened(np.array([*vars(estimate).values()]), km), len(left_out)
    points = _straightened(left_out, km)
    varying = np.ptp(points, axis=0) > 0
    if not varying.any():
        return [estimate]
    covariance = (years - 1) * np.atleast_2d(np.cov(points[:, varying].T, bias=True))
    variances, axes = np.linalg.eigh(covariance)
    steps = np.zeros((variances.size, centre.size))
    steps[:, varying] = (axes * np.sqrt(variances.clip(0))).T * stdtrit(years - 1, (1 + ci) / 2)
    unbiased = centre - (years - 1) * (points.mean(axis=0) - centre)
    ends = [centre + side * step for step in steps for side in (-1, 1)]
    return [_model_at(point, km) for point in [unbiased, *ends]]


def dependence_error(rate: float, at_bounds: np.ndarray) -> np.ndarray:
    """From the rates under `models_at_bounds`, found on the same draws as `rate`."""
    if not rate:
        return np.zeros(2)
    with np.errstate(divide="ignore"):
        logs = np.log(at_bounds / rate)
    bias, moves = logs[0], logs[1:].reshape(-1, 2)
    sides = [np.minimum(moves.min(axis=1), 0), np.maximum(moves.max(axis=1), 0)]
    # Ranks overstate weak dependence. The bounds hold the rate both with and without that bias.
    return np.asarray(np.linalg.norm(sides, axis=1) + np.maximum([-bias, bias], 0))


def error_scores(storms: Storms, *, shared: bool) -> np.ndarray:
    """(draw, site): standard normal errors of the sites' curves.

    Sites that were fitted alone share their errors as they share their extremes. Those that rest
    on each other, or on a common shape, are taken to err together.
    """
    from scipy.linalg import cholesky  # slow to import
    from scipy.special import ndtri

    sites = len(storms.factor)
    if shared or sites == 1:
        return np.broadcast_to(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)[:, None], (_DRAWS, sites))
    correlation = 2 * ndtr(-np.sqrt(storms.semivariogram / 2))
    np.fill_diagonal(correlation, 1 + _JITTER)
    normal = np.random.default_rng([storms.seed, 0, 3]).standard_normal((_DRAWS // 2, sites))
    half = normal @ cholesky(correlation, overwrite_a=True, check_finite=False)
    return np.concatenate([half, -half])


def margin_bounds(
    event: Event, storms: Storms, table: np.ndarray, scores: np.ndarray, ci: float
) -> tuple[float, float, float]:
    """The rate of the event at the estimated margins, and its lower and upper bound.

    `table` holds the rates (site, score) at `SCORES`.
    """
    sites = np.arange(len(table))
    size = int(np.clip(_VALUES_A_DRAW // sites.size, *_STORMS_A_DRAW))
    place = np.interp(scores, SCORES, np.arange(SCORES.size))
    below = np.minimum(place.astype(int), SCORES.size - 2)
    low, high, part = table[sites, below], table[sites, below + 1], place - below
    drawn = np.where(low > 0, low ** (1 - part) * high**part, high * part**4)
    rates = [event.rate(storms, one, 0, size) for one in drawn]
    centre = event.rate(storms, table[:, SCORES.size // 2], 0, size)
    lower, middle, upper = np.quantile(rates, [(1 - ci) / 2, 0.5, (1 + ci) / 2])
    # Errors that differ between sites shift the rate as well as spread it: the site that errs
    # most sets it. For levels read from this fit the shift lies ahead of the estimate, and for
    # levels from elsewhere the estimate already holds it. The bounds allow for either.
    if centre and middle:
        shift = (centre / middle) ** 2
        lower, upper = lower * min(shift, 1), upper * max(shift, 1)
    return centre, min(lower, centre), max(upper, centre)


def joined_bounds(
    event: Event, rate: float, dependence: np.ndarray, margins: tuple[float, float, float] | None
) -> np.ndarray:
    """The lower and upper rate, from both errors."""
    centre, lower, upper = margins or (1.0, 1.0, 1.0)
    if not rate or not centre:  # only the margins can make the impossible happen
        return np.array([0.0, max(upper, rate) if margins else rate])
    with np.errstate(divide="ignore"):
        errors = event.joined(dependence, np.abs(np.log(np.array([lower, upper]) / centre)))
    return np.asarray(rate * np.exp([-1, 1] * errors))
