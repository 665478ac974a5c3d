"""The record-maximum check of van den Brink and Konnen, as KNMI and Deltares (2015) use it."""

import bisect
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.errors import choose
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.checks.goodness import require_distribution
from xr_extremes.inference.checks.null import fit_distances, null_groups
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.record import durations
from xr_extremes.record.stamps import days_of
from xr_extremes.schema import SECTOR, Settings

_CHANCES = np.arange(1, 1000) / 1000
_SUMMARY = {
    "storms": ("number of independent storms", "1"),
    "published_statistic": ("KS distance to the standard Gumbel", "1"),
    "published_pvalue": ("p-value against the standard Gumbel; too low for a fitted model", "1"),
    "statistic": ("KS distance to the simulated reference", "1"),
    "pvalue": ("p-value against the simulated reference", "1"),
}


def _per_cell(kind: Kind, batch: Batch) -> Arrays:
    settings, sample = kind.settings, batch.sample
    assert sample.time is not None
    largest = np.argmax(np.nan_to_num(settings.sign * sample.value, nan=-np.inf), axis=1)
    time = np.take_along_axis(sample.time, largest[:, None], 1)[:, 0]
    return {"dx": fit_distances(kind, batch)["dx"], "day": days_of(time, settings.calendar)}


def _one_per_storm(day: np.ndarray, order: np.ndarray, days_apart: float) -> np.ndarray:
    """Take cells in this `order`, each unless a record already taken lies within `days_apart`."""
    taken, chosen = [-np.inf, np.inf], np.zeros(day.size, bool)
    for cell in order:
        place = bisect.bisect(taken, day[cell])
        if min(day[cell] - taken[place - 1], taken[place] - day[cell]) > days_apart:
            taken.insert(place, day[cell])
            chosen[cell] = True
    return chosen


def _across_cells(
    settings: Settings, days_apart: float, pick: str, seed: int, arrays: Arrays
) -> dict[str, ArrayLike]:
    from scipy import stats  # slow to import

    dx, day, n, shape = (arrays[name].ravel() for name in ("dx", "day", "n", "shape"))
    order = (
        np.argsort(-dx) if pick == "highest" else np.random.default_rng(seed).permutation(dx.size)
    )
    chosen = _one_per_storm(day, order[~np.isnan(dx[order])], days_apart)
    summary, reference, weight = [np.nan] * 4, np.full(_CHANCES.size, np.nan), np.zeros(dx.size)
    if chosen.any():
        # A wide storm sets many high records and counts once, so the storms' values run low.
        # Weights for the number of cells undo that.
        storms = np.flatnonzero(chosen)[np.argsort(day[chosen])]
        nearest = np.searchsorted((day[storms][1:] + day[storms][:-1]) / 2, day[~np.isnan(dx)])
        weight[storms] = np.bincount(nearest, minlength=storms.size)
        groups = null_groups(settings, n[storms], shape[storms])
        pooled = np.concatenate([null["dx"] for _, null in groups])
        shares = [
            np.full(null["dx"].size, weight[storms[c]].sum() / null["dx"].size)
            for c, null in groups
        ]
        reference = np.quantile(
            pooled, _CHANCES, weights=np.concatenate(shares), method="inverted_cdf"
        )
        storms = storms[np.argsort(dx[storms])]
        share = weight[storms] / weight.sum()
        expected = (np.searchsorted(reference, dx[storms]) + 0.5) / (_CHANCES.size + 1)
        gaps = np.abs(share.cumsum() - share / 2 - expected) + share / 2
        # An L-moment fit can end below its record. Those records tie at infinity, and so do the
        # simulated ones: only the shares of the two can be compared.
        beyond = np.isposinf(dx[storms])
        at_infinity = abs(share[beyond].sum() - np.isposinf(reference).mean())
        distance = gaps[~beyond].max(initial=at_infinity)
        # Unequal weights count as fewer equal ones (Kish's effective size).
        simulated = distance, stats.kstwo.sf(distance, round(1 / (share**2).sum()))
        summary = [*stats.kstest(dx[chosen], stats.gumbel_r.cdf)[:2], *simulated]
    return dict(zip(_SUMMARY, [chosen.sum(), *summary], strict=True)) | {
        "independent": chosen.reshape(arrays["dx"].shape),
        "weight": weight.reshape(arrays["dx"].shape),
        "reference": reference,
    }


def record_check(fit: Fitted, separation: durations.Duration, pick: str, seed: int) -> xr.Dataset:
    """How unusual the largest value of each cell is under its fit, over independent storms."""
    require_distribution(fit, "The record check")
    fit.reserve("probability")
    days_apart, inputs = (
        durations.seconds("storm_separation", separation) / durations.SECONDS_A_DAY,
        fit.inputs(),
    )
    outputs: Outputs = {"dx": ({}, float), "day": ({}, float)}
    found = fit.map(partial(_per_cell, fit.kind), inputs, outputs)
    cells = {str(dim): size for dim, size in found["dx"].sizes.items() if dim != SECTOR}
    outputs = {name: ({}, float) for name in _SUMMARY} | {
        "independent": (cells, bool),
        "weight": (cells, float),
        "reference": ({"probability": _CHANCES.size}, float),
    }
    check = partial(
        _across_cells, fit.settings, days_apart, choose("pick", pick, ["random", "highest"]), seed
    )
    found |= map_cells(
        check, found | {"n": inputs["n"], "shape": inputs["shape"]}, outputs, cells, 1
    )
    described = _SUMMARY | {
        "dx": ("Gumbel variate of the record maximum", "1"),
        "independent": ("whether this cell stands for its storm", "1"),
        "weight": ("number of cells whose record this storm set", "1"),
        "reference": ("quantile of dx if the model is right", "1"),
    }
    coords = fit.coords.assign(probability=_CHANCES)
    return as_result(found, described, coords, fit.source_attrs, fit.settings.attrs())
