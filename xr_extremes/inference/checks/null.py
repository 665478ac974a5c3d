"""How far a sample lies from its fit, and how far it would if the model were right."""

from functools import lru_cache

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.estimation import estimate
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.models.model import Model
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings

_SIMULATIONS = 4000
# Beyond this size the scaled distances no longer change.
_LARGEST = 200
# Nearer to a likelihood's end at the shape of -1, most simulated samples would have no fit.
_CLEAR_OF_EDGE = -0.6


def distances(model: Model, shape: np.ndarray, standard: np.ndarray) -> Arrays:
    """From ascending (value - location)/scale: three measures of misfit.

    These are the Kolmogorov-Smirnov distance times sqrt(n), the Anderson-Darling statistic, and
    the Gumbel variate of the largest value among as many.
    """
    w = model.reduced(shape[:, None], standard)
    log_chance = np.log(-np.expm1(-w)) if model.over_threshold else -np.exp(-w)
    n = np.count_nonzero(~np.isnan(w), axis=1)[:, None]
    rank = np.arange(w.shape[1]) + 0.5
    ks = np.fmax.reduce(np.abs(np.exp(log_chance) - rank / n), axis=1) + 0.5 / n[:, 0]
    terms = rank * log_chance + (n - rank) * np.log(-np.expm1(log_chance))
    ad = -n[:, 0] - 2 * np.where(np.isnan(w), 0, terms).sum(axis=1) / n[:, 0]
    largest = -np.log(-np.fmax.reduce(log_chance, axis=1) * n[:, 0])
    return {"ks": ks * np.sqrt(n[:, 0]), "ad": ad, "dx": largest}


def fit_distances(kind: Kind, batch: Batch) -> Arrays:
    """`distances` for the cells of a fit."""
    curve, values = kind.lane_curve(batch), np.sort(batch.fitted_values(kind.model))
    values -= 0 if curve.model.over_threshold else curve.location[:, None]
    return distances(curve.model, curve.shape, values / curve.scale[:, None])


@lru_cache(maxsize=512)
def _simulated(settings: Settings, n: int, shape: float) -> Arrays:
    model, exponential = (
        model_of(settings),
        np.random.default_rng(n).exponential(size=(_SIMULATIONS, n)),
    )
    samples = np.sort(
        model.growth(shape, exponential if model.over_threshold else -np.log(exponential))
    )
    found = estimate(settings, samples, shape if settings.fixed_shape else np.nan)
    measures = distances(
        model, found.shape, (samples - found.location[:, None]) / found.scale[:, None]
    )
    return {name: np.sort(values[np.isfinite(found.scale)]) for name, values in measures.items()}


def null_groups(
    settings: Settings, n: np.ndarray, shape: np.ndarray
) -> list[tuple[np.ndarray, Arrays]]:
    """Groups of fitted cells, each with the sorted `distances` of simulated, refitted samples.

    These change slowly with the size and the shape, so both are rounded.
    """
    # Exact up to 20, then in fives up to 60, then in steps of the usual record's length.
    size = np.where(n <= 20, n, np.where(n <= 60, np.rint(n / 5) * 5, np.rint(n / 35) * 35))
    model = model_of(settings)
    if np.isfinite(model.shape_edge) and not settings.fixed_shape:
        shape = np.maximum(shape, _CLEAR_OF_EDGE)
    rounded = np.rint(shape * model.simulated_per_unit) / model.simulated_per_unit
    cases = np.column_stack([np.minimum(size, _LARGEST), np.clip(rounded, *model.simulated_shapes)])
    return [
        (np.flatnonzero((cases == case).all(axis=1)), _simulated(settings, int(case[0]), case[1]))
        for case in np.unique(cases[np.isfinite(cases).all(axis=1)], axis=0)
    ]


def pvalue(observed: np.ndarray, null: np.ndarray) -> np.ndarray:
    """The share of the sorted `null` at or above each value.

    The top hundredth is smoothed to an exponential tail, as a map of p-values needs small ones.
    """
    if not null.size:
        return np.full(observed.shape, np.nan)
    share = (null.size + 1 - np.searchsorted(null, observed)) / (null.size + 1)
    top = null[-max(null.size // 100, 2) :]
    if not np.isfinite(top[-1]):
        return np.asarray(share)
    tail = top.size / null.size * np.exp((top[0] - observed) / (top[1:] - top[0]).mean())
    return np.where(observed > top[0], tail, share)
