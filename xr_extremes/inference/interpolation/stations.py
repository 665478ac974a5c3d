"""Estimates at the stations that can be compared with each other, and how each year moves them.

Stations share storms, but years are independent. So errors come from a jackknife over years, and
the sum over years of the product of two deviations is their covariance, also between stations.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.kinds.table import kind_for
from xr_extremes.inference.refit import Draws, refit
from xr_extremes.inference.regional.moments import group_of_blocks
from xr_extremes.kernels import status
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE, SHAPE
from xr_extremes.kernels.threads import checkpoint
from xr_extremes.models.table import model_of
from xr_extremes.record.calendar_blocks import blocks_per_year

# The reduced variates at which a curve keeps its levels when it is restated for another rate.
_ANCHORS = np.array([1.0, 3.0, 6.0])
_NEWTON_STEPS, _NUDGE, _LONGEST_STEP = 8, 1e-6, 0.3
# A low rate, so that few stations are extended below their own threshold.
_RATE_QUANTILE = 0.25
_VALUES_AT_ONCE = 2**21


@dataclass(frozen=True)
class Stations:
    """Arrays (station, ...). A last axis of 3 is location, ln scale and shape.

    Errors of the location are in scales, so that stations can be pooled.
    """

    value: np.ndarray
    # (station, year, 3), and 0 throughout for a station whose errors are not known.
    deviations: np.ndarray
    observed: np.ndarray
    bias: np.ndarray
    # To what each variance is inversely proportional: a number of values.
    size: np.ndarray
    # How one standard error of a borrowed shape moves the estimates.
    borrowed: np.ndarray

    def take(self, stations: np.ndarray) -> "Stations":
        """Some of them."""
        return Stations(*(getattr(self, field.name)[stations] for field in fields(self)))


@dataclass(frozen=True)
class Basis:
    """The rate of events, and the depth of a tail, for which all stations are stated."""

    rate: float
    depth: float | None


def _common_basis(curve: Curve) -> Basis:
    fitted = curve.is_fitted
    if not fitted.any():
        return Basis(np.nan, None if curve.depth is None else np.nan)
    rate = float(np.quantile(curve.rate[fitted], _RATE_QUANTILE))
    if curve.depth is None:
        return Basis(rate, None)
    return Basis(rate, float(np.median((curve.depth + np.log(curve.rate / rate))[fitted])))


def restated(curve: Curve, basis: Basis, free_shape: bool) -> Curve:
    """The curve of the same family on `basis`, through the same levels at `_ANCHORS`.

    For the GEV, the GPD and their special cases this is the very same curve.
    """
    if curve.depth is None and curve.index is None and (curve.rate == basis.rate).all():
        return curve
    levels = curve.at(curve.reduced(basis.rate * np.exp(-_ANCHORS)))
    depth = None if basis.depth is None else np.full(curve.rate.shape, basis.depth)
    new = replace(curve.steady(), rate=np.full(curve.rate.shape, basis.rate), depth=depth)

    def bend(three: np.ndarray) -> np.ndarray:
        return np.asarray(np.log((three[..., 2] - three[..., 1]) / (three[..., 1] - three[..., 0])))

    for _ in range(_NEWTON_STEPS if free_shape else 0):
        here = bend(new.growth(_ANCHORS))
        step = (bend(levels) - here) * _NUDGE / (bend(new.growth(_ANCHORS, _NUDGE)) - here)
        new = replace(new, shape=new.shape + step.clip(-_LONGEST_STEP, _LONGEST_STEP))
    growth = new.growth(_ANCHORS)
    scale = (levels[..., 2] - levels[..., 0]) / (growth[..., 2] - growth[..., 0])
    return replace(new, location=levels[..., 0] - scale * growth[..., 0], scale=scale)


def _coordinates(curve: Curve, basis: Basis, batch: Batch) -> np.ndarray:
    free_shape = curve.model.has_shape and not batch.settings.fixed_shape
    curve = restated(curve, basis, free_shape)
    return np.stack([curve.location, np.log(curve.scale), curve.shape], axis=-1)


def _refitted(batch: Batch, counts: np.ndarray, year: np.ndarray) -> Curve:
    """The curves (station, draw) for these `counts` (draw, year); `year` is that of each block."""
    stations, width = batch["value"].shape
    step, parts = max(_VALUES_AT_ONCE // (width * len(counts)), 1), []
    for some in np.split(np.arange(stations), range(step, stations, step)):
        draws = Draws(counts.astype(np.uint8), np.tile(year, (some.size, 1)))
        parts.append(refit(batch.settings, batch.take(some), draws)[0])
        checkpoint()
    names = [name for name, one in vars(parts[0]).items() if isinstance(one, np.ndarray)]
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return Curve(parts[0].model, **joined)


def _change(moved: np.ndarray, value: np.ndarray) -> np.ndarray:
    """`moved` (station, draw, 3) less `value`, with the location in scales."""
    change = moved - value[:, None]
    change[..., LOCATION] /= np.exp(value[:, None, SCALE])
    return np.asarray(change)


def _from_sample(batch: Batch) -> tuple[Stations, Basis]:
    sample, settings = batch.sample, batch.settings
    shares, per_year = sample.block_shares(), blocks_per_year(settings.freq, settings.months)
    year, count = group_of_blocks(sample)
    years = np.arange(count)
    observed = (shares > 0) @ (year[:, None] == years)
    # The first draw leaves nothing out.
    counts = np.append(-1, years)[:, None] != years
    curves = _refitted(batch, counts, year)
    basis = _common_basis(curves.map(lambda array: array[:, 0]))
    found = _coordinates(curves, basis, batch)
    value = found[:, 0]

    change = np.where(observed[..., None], _change(found[:, 1:], value), 0)
    change[~np.isfinite(change).all(axis=(1, 2))] = 0
    own_years = observed.sum(axis=1)[:, None]
    mean = change.sum(axis=1) / own_years
    factor = np.sqrt(1 - 1 / own_years) * observed
    deviations = (mean[:, None] - change) * factor[..., None]
    # Quenouille's estimate of the bias, which suits smooth functions of L-moments.
    bias = (own_years - 1) * mean * (settings.method == "pwm")

    # Peaks below the common threshold tell about the shape, but little about the rest.
    size = np.tile(np.minimum(sample.count(), basis.rate * shares.sum(axis=1) / per_year), (3, 1))
    size[SHAPE] = sample.count()
    borrowed = np.zeros(value.shape)
    if (error := kind_for(settings).given_shape_error(batch)) is not None:
        shifted = batch.updated(shape=batch["shape"] + error)
        moved = _coordinates(_refitted(shifted, counts[:1], year), basis, batch)
        borrowed = _change(moved, value)[:, 0]
    return Stations(value, deviations, observed, bias, size.T, borrowed), basis


def _from_parameters(batch: Batch) -> tuple[Stations, Basis]:
    curve = batch.curve(model_of(batch.settings))
    basis = _common_basis(curve)
    value = _coordinates(curve, basis, batch)
    none, one_year = np.zeros(value.shape), np.ones((len(value), 1), bool)
    return Stations(value, none[:, None], one_year, none, none + 1, none), basis


def has_data(batch: Batch) -> np.ndarray:
    """The stations that have something to tell. Their own fit may well have failed."""
    if "value" not in batch.arrays:
        return np.isfinite(batch["scale"])
    unsuited = np.isin(batch["status"], (status.WRONG_SIGN, status.MISSING_INPUT, status.TOO_SHORT))
    return np.asarray((batch.sample.count() >= model_of(batch.settings).fewest) & ~unsuited)


def estimate_stations(batch: Batch) -> tuple[Stations, Basis]:
    """By the method of the batch's settings, for stations that `has_data`; NaN where that fails."""
    return _from_sample(batch) if "value" in batch.arrays else _from_parameters(batch)
