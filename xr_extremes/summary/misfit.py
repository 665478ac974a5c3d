"""The test of fit, with an allowance for rounding.

The Anderson-Darling test counts ties as misfit, so it rejects nearly any fit of peaks in whole
m/s. A rejection counts only if it stays when each tie is spread over its rounding step.
"""

from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.checks.goodness import distance_test
from xr_extremes.inference.checks.null import fit_distances, null_groups, pvalue
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.sampling.rounding_steps import descending, find_ladders


def _spread(values: np.ndarray, step: float, floor: float) -> np.ndarray:
    """One lane in rising order, with each tie laid evenly over its step, above the `floor`."""
    ordered = np.sort(values)
    first, after = (np.searchsorted(ordered, ordered, side) for side in ("left", "right"))
    share = (np.arange(ordered.size) - first + 0.5) / (after - first)
    low = np.maximum(ordered - step / 2, floor)
    return np.where(after - first > 1, low + share * (ordered + step / 2 - low), ordered)


def _spread_test(kind: Kind, batch: Batch) -> Arrays:
    sign, chance = kind.settings.sign, np.full(len(batch["n"]), np.nan)
    values = sign * batch.sample.value.astype(float)
    lanes, ladder = find_ladders(descending(values))
    if not lanes.size:
        return {"pvalue": chance}
    some = batch.take(lanes)
    has_floor = kind.model.over_threshold
    floors = sign * some.peaks.threshold if has_floor else np.full(lanes.size, -np.inf)
    spread = [_spread(*lane) for lane in zip(values[lanes], ladder.step, floors, strict=True)]
    with np.errstate(all="ignore"):  # a value may be spread past the end of the distribution
        statistic = fit_distances(kind, some.updated(value=sign * np.array(spread)))["ad"]
    for cells, null in null_groups(kind.settings, some["n"], some["shape"]):
        chance[lanes[cells]] = pvalue(statistic[cells], null["ad"])
    return {"pvalue": np.where(np.isnan(batch["scale"]), np.nan, chance)}


def misfit_pvalues(fit: Fitted) -> tuple[xr.DataArray, xr.DataArray]:
    """Those of `anderson_darling`, and the same raised where rounding explains the misfit."""
    plain = distance_test(fit, "ad")["pvalue"].compute()
    found = fit.map(partial(_spread_test, fit.kind), fit.inputs(), {"pvalue": ({}, float)})
    spread = found["pvalue"].compute()
    return plain, plain.where(~(spread > plain.variable), spread)
