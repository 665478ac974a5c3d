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


@lru_cache(maxsize=256)
def _standard_fits(settings: Settings, n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Location and scale as estimated from many samples of the standard distribution."""
    draw = model_of(settings).standard_sample
    assert draw is not None
    count = int(np.clip(_VALUES // n, _FEWEST_SAMPLES, _MOST_SAMPLES))
    found = estimate(settings, np.sort(draw(np.random.default_rng([seed, n]), (count, n))), np.nan)
    return found.location, found.scale


def _exact(request: Request, batch: Batch) -> Bounds:
    """Simulate (level - estimated location)/estimated scale, which no parameter affects."""
    assert isinstance(request.target, Levels)
    curve = request.kind.lane_curve(batch)
    w = curve.reduced(request.target.rates)
    # Storm peaks are simulated for one year; more years only shift them.
    years = np.asarray(own_extra(curve.model, batch, w))
    w = w - np.log(years)
    cases = np.column_stack([batch["n"], w])[curve.is_fitted]
    distinct, case = np.unique(cases, axis=0, return_inverse=True)
    pivots = np.empty((len(distinct), request.target.size, 2))
    for i, (n, *reduced) in enumerate(distinct):
        location, scale = _standard_fits(request.kind.settings, int(n), request.seed)
        pivot = (np.array(reduced)[:, None] - location) / scale
        pivots[i] = np.quantile(pivot[:, np.isfinite(scale)], request.tails, axis=1).T
    sides = np.full((*w.shape, 2), np.nan)
    sides[curve.is_fitted] = pivots[case.ravel()]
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
