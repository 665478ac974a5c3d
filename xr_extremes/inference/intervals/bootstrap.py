"""The adjusted percentile bootstrap of Coles and Simiu (2003).

Cells with equally many values, or years, get the same draws: so neither chunks nor threads nor
the other cells affect a result.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.fitted import curve_of
from xr_extremes.inference.intervals.request import Request
from xr_extremes.inference.refit import observed_blocks, refit, unsmoothed
from xr_extremes.inference.sector_curves import Combined, present_rate, smoothed
from xr_extremes.kernels import status
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings

# Resampled values held at once.
_VALUES = 2**20
# A replicate this many central ranges from the median counts as no further in the mean.
_FENCE = 3


@lru_cache(maxsize=32)
def _counts(seed: int, units: int, poisson: bool, first: int, draws: int) -> np.ndarray:
    rng = np.random.default_rng([seed, units, first])
    if poisson:
        return rng.poisson(1.0, (draws, units)).astype(np.uint8)
    drawn = rng.integers(units, size=(draws, units)) + units * np.arange(draws)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(np.uint8)


def by_years(settings: Settings) -> bool:
    """Whether whole years are drawn, to keep what hangs together across sectors or steps."""
    return bool(settings.smoothed_from or settings.combined or settings.sampling == "top")


def _targets(request: Request, curve: Curve | Combined) -> np.ndarray:
    if request.rates.size:
        return curve.level(request.rates)
    if isinstance(curve, Combined):
        location, scale = curve.line()
        return np.stack([location, scale, 0 * scale], axis=-1)
    return np.stack([curve.location, curve.scale, curve.shape], axis=-1)


def _replicates(
    request: Request, arrays: Arrays, units: int, unit: np.ndarray | None
) -> np.ndarray:
    """The targets (cell, [sector], target, draw) of cells that have `units` units."""
    settings, pieces = request.settings, []
    poisson = settings.sampling != "blocks" and unit is None
    step = max(_VALUES // units, 1)
    for first in range(0, request.replicates, step):
        counts = _counts(request.seed, units, poisson, first, min(step, request.replicates - first))
        rows = max(4 * _VALUES // (arrays["value"][0].size if unit is not None else units), 1)
        for start in range(0, len(counts), rows):
            curve, found = refit(unsmoothed(settings), arrays, counts[start : start + rows], unit)
            if request.neighbours is not None:
                curve = smoothed(curve, model_of(settings), request.neighbours)
            pieces.append(
                _targets(request, _joined(settings, arrays, curve, found.status, found.n))
            )
    return np.moveaxis(np.concatenate(pieces, axis=1), 1, -1)


def _joined(
    settings: Settings, arrays: Arrays, curve: Curve, outcome: np.ndarray, n: np.ndarray
) -> Curve | Combined:
    if not settings.combined:
        return curve
    # A small sector often draws too few distinct values; that is its smallness, not a failure.
    few = np.isin(outcome, (status.CONSTANT, status.TOO_FEW_DISTINCT))
    rate = present_rate(curve.rate, np.where(few, status.TOO_FEW_VALUES, outcome), n)
    present = Curve(**vars(curve) | {"rate": rate})
    return Combined(present, arrays["factor"][:, None], settings.combined == "line")


def _groups(
    request: Request, arrays: Arrays, fitted: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Small groups of cells, each with its replicates."""
    block_unit = None
    if by_years(request.settings):
        observed = observed_blocks(request.settings, arrays)
        units, block_unit = observed.sum(axis=1), np.maximum(observed.cumsum(axis=1) - 1, 0)
    else:
        units = np.count_nonzero(~np.isnan(arrays["value"]), axis=1)
    for count in np.unique(units[fitted & (units > 0)]).tolist():
        alike = np.flatnonzero(fitted & (units == count))
        width = count if block_unit is None else arrays["value"][0].size // 4
        size = max(_VALUES // (request.replicates * max(width, 1)), 1)
        for cells in np.split(alike, range(size, alike.size, size)):
            own = {name: array[cells] for name, array in arrays.items()}
            yield (
                cells,
                _replicates(request, own, count, None if block_unit is None else block_unit[cells]),
            )


def _percentiles(ordered: np.ndarray, good: np.ndarray, shares: np.ndarray) -> np.ndarray:
    position = np.maximum(good - 1, 0)[..., None] * shares
    below, above = (
        np.take_along_axis(ordered, f(position).astype(int), -1) for f in (np.floor, np.ceil)
    )
    return np.asarray(below + position % 1 * (above - below))


def bootstrap(request: Request, arrays: Arrays) -> Arrays:
    """The `bounds`, the standard `error` and the number of `failed` refits of each target."""
    estimate = _targets(request, curve_of(request.settings, arrays))
    bounds, error = np.full((*estimate.shape, 2), np.nan), np.full(estimate.shape, np.nan)
    failed = np.zeros(estimate.shape, int)
    fitted = np.isfinite(estimate).reshape(len(estimate), -1).any(axis=1)
    for cells, draws in _groups(request, arrays, fitted):
        draws = np.ascontiguousarray(np.where(np.isfinite(draws), draws, np.nan))
        draws.sort()
        good = np.count_nonzero(~np.isnan(draws), axis=-1)
        found = _percentiles(draws, good, np.array([*request.tails, 0.025, 0.5, 0.975]))
        # One wild refit of a heavy tail would otherwise drag the mean, and so both bounds, away.
        median, reach = found[..., 3:4], _FENCE * (found[..., 4:] - found[..., 2:3])
        draws = np.clip(draws, median - reach, median + reach)
        mean, own = np.nansum(draws, axis=-1) / good, estimate[cells]
        usable = np.where(good >= request.replicates / 2, 0.0, np.nan)
        shifted = found[..., :2] + (own - mean + usable)[..., None]
        bounds[cells] = np.stack(
            [np.minimum(shifted[..., 0], own), np.maximum(shifted[..., 1], own)], -1
        )
        error[cells] = np.sqrt(np.nansum((draws - mean[..., None]) ** 2, -1) / (good - 1)) + usable
        failed[cells] = (request.replicates - good) * np.isfinite(own)
    return {"bounds": bounds, "error": error, "failed": failed}
