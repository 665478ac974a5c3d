"""Intervals of levels that need the parameters and the sample size alone."""

from functools import lru_cache

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.estimation import estimate, own_extra
from xr_extremes.inference.intervals.request import Bounds, Interval, Request
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings

# The values that are simulated for one sample size, and the limits on the samples that makes.
_VALUES, _FEWEST_SAMPLES, _MOST_SAMPLES = 4e6, 2000, 40_000
# The distance, in asinh of the reduced variate, between the nodes of a table of pivots.
_NODE_STEP = 1 / 128


@lru_cache(maxsize=256)
def _standard_fits(settings: Settings, n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Location and scale as estimated from many samples of the standard distribution."""
    draw = model_of(settings).standard_sample
    assert draw is not None
    count = int(np.clip(_VALUES // n, _FEWEST_SAMPLES, _MOST_SAMPLES))
    found = estimate(settings, np.sort(draw(np.random.default_rng([seed, n]), (count, n))), np.nan)
    return found.location, found.scale


def _pivots(settings: Settings, n: int, seed: int, tails: np.ndarray, w: np.ndarray) -> np.ndarray:
    """The bounds (w, side) of (level - estimated location)/estimated scale."""
    location, scale = _standard_fits(settings, n, seed)
    pivot = (w[:, None] - location) / scale
    return np.asarray(np.quantile(pivot[:, np.isfinite(scale)], tails, axis=1).T)


def _shared_pivots(request: Request, n: np.ndarray, w: np.ndarray) -> np.ndarray:
    """The pivots (cell, target, side) of cells that are mostly alike."""
    distinct, case = np.unique(np.column_stack([n, w]), axis=0, return_inverse=True)
    pivots = np.empty((len(distinct), request.target.size, 2))
    for i, row in enumerate(distinct):
        pivots[i] = _pivots(
            request.kind.settings, int(row[0]), request.seed, request.tails, row[1:]
        )
    return pivots[case.ravel()]


@lru_cache(maxsize=2**14)
def _node(settings: Settings, n: int, seed: int, tails: tuple[float, ...], w: float) -> np.ndarray:
    return np.asarray(_pivots(settings, n, seed, np.array(tails), np.array([w]))[0])


def _own_pivots(request: Request, n: np.ndarray, w: np.ndarray) -> np.ndarray:
    """The same between fixed nodes, as a quantile of all samples for each cell would be slow."""
    pivots = np.full((*w.shape, 2), np.nan)
    for count in np.unique(n):
        alike = (n == count)[:, None] & np.isfinite(w)
        if not alike.any():
            continue
        below = np.unique(np.floor(np.arcsinh(w[alike]) / _NODE_STEP))
        nodes = np.sinh(np.union1d(below, below + 1) * _NODE_STEP)
        case = request.kind.settings, int(count), request.seed, tuple(request.tails)
        table = np.array([_node(*case, node) for node in nodes.tolist()])
        pivots[alike] = np.stack([np.interp(w[alike], nodes, side) for side in table.T], axis=-1)
    return pivots


def _exact(request: Request, batch: Batch) -> Bounds:
    """Simulate (level - estimated location)/estimated scale, which no parameter affects."""
    assert isinstance(request.target, Levels)
    curve = request.kind.lane_curve(batch)
    w = curve.reduced(request.target.rates)
    # Storm peaks are simulated for one year; more years only shift them.
    years = np.asarray(own_extra(curve.model, batch, w))
    w = w - np.log(years)
    sides = np.full((*w.shape, 2), np.nan)
    pivots = _shared_pivots if request.target.rates.ndim == 1 else _own_pivots
    sides[curve.is_fitted] = pivots(request, batch["n"][curve.is_fitted], w[curve.is_fitted])
    sides += np.log(years)[..., None]
    return Bounds(curve.location[:, None, None] + curve.scale[:, None, None] * sides)


def _kite(request: Request, batch: Batch) -> Bounds:
    """Kite's closed forms for the standard error, as Larsen et al. (2013) use them."""
    curve, target = request.kind.lane_curve(batch), request.target
    assert isinstance(target, Levels)
    assert curve.model.kite_variance is not None
    variance = curve.model.kite_variance(curve.reduced(target.rates)) / batch["n"][:, None]
    error = curve.scale[:, None] * np.sqrt(variance)
    return Bounds(target.of(curve)[..., None] + error[..., None] * request.normal)


EXACT = Interval("exact", _exact, levels_only=True)
KITE = Interval("kite", _kite, levels_only=True)
