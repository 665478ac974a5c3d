"""Intervals that need the parameters and the sample size alone."""

from functools import lru_cache

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.estimation import estimate, estimator_extra
from xr_extremes.inference.fitted import single_curve
from xr_extremes.inference.intervals.request import Request
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings


@lru_cache(maxsize=256)
def _standard_fits(settings: Settings, n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Location and scale as estimated from many samples of the standard distribution."""
    draw = model_of(settings).standard_sample
    assert draw is not None
    samples = draw(np.random.default_rng([seed, n]), (int(np.clip(4e6 // n, 2000, 40_000)), n))
    return estimate(settings, np.sort(samples), np.nan)[:2]


def exact(request: Request, arrays: Arrays) -> Arrays:
    """Simulate (level - estimated location)/estimated scale, which no parameter affects."""
    curve = single_curve(request.settings, arrays)
    w = curve.reduced(request.rates)
    # Storm peaks are simulated for one year; more years only shift them.
    years = np.asarray(estimator_extra(request.settings, arrays, w))
    w = w - np.log(years)
    cases = np.column_stack([arrays["n"], w])[curve.is_fitted]
    distinct, case = np.unique(cases, axis=0, return_inverse=True)
    pivots = np.empty((len(distinct), request.rates.size, 2))
    for i, (n, *reduced) in enumerate(distinct):
        location, scale = _standard_fits(request.settings, int(n), request.seed)
        pivot = (np.array(reduced)[:, None] - location) / scale
        pivots[i] = np.quantile(pivot[:, np.isfinite(scale)], request.tails, axis=1).T
    bounds = np.full((*w.shape, 2), np.nan)
    bounds[curve.is_fitted] = pivots[case.ravel()]
    bounds += np.log(years)[..., None]
    return {"bounds": curve.location[:, None, None] + curve.scale[:, None, None] * bounds}


def kite(request: Request, arrays: Arrays) -> Arrays:
    """Kite's closed forms for the standard error, as Larsen et al. (2013) use them."""
    curve = single_curve(request.settings, arrays)
    assert curve.model.kite_variance is not None
    variance = curve.model.kite_variance(curve.reduced(request.rates)) / arrays["n"][:, None]
    error = curve.scale[:, None] * np.sqrt(variance)
    return {"bounds": curve.level(request.rates)[..., None] + error[..., None] * request.normal}
