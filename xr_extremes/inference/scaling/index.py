"""Bring the maxima of all durations to one sample, which has one value a block as any other has.

Regional fits and interpolation then apply to it as they stand, with the year as their unit.
"""

from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.scaling.lanes import CAN_BORROW, CORE, Design, Lanes
from xr_extremes.inference.stationary_fit import fit_sample
from xr_extremes.schema import BLOCK, DURATION, cell_coords


def _mean_over_durations(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.nansum(values, axis=1) / np.count_nonzero(~np.isnan(values), axis=1))


def index_values(alike: np.ndarray) -> np.ndarray:
    """One value a block, from maxima (cell, duration, block) that have one distribution.

    A plain mean would vary too little, as the durations peak in different years. So each duration's
    values are first dealt out to its own years in the order of the years' means. The result has the
    mean L-moments of the durations, and it is high in the years in which they were.
    """
    standing = np.where(np.isnan(alike), np.nan, _mean_over_durations(alike)[:, None])
    dealt = np.empty(alike.shape)
    np.put_along_axis(dealt, np.argsort(standing, axis=2, kind="stable"), np.sort(alike), axis=2)
    return _mean_over_durations(dealt)


def _index_of_cells(design: Design, arrays: Arrays) -> Arrays:
    law = design.outline.law(arrays["outline"])
    usable = np.isin(arrays["status"], CAN_BORROW) & np.isfinite(law.eta)
    value = index_values(design.intensity(arrays["value"]) / law.relative(design.hours)[..., None])
    value[~usable] = np.nan
    # The other cells pass for empty here, as they have a status that says more.
    coverage = np.fmax.reduce(arrays["coverage"], axis=1) * usable[:, None]
    return {"value": value, "coverage": coverage}


def fit_index(lanes: Lanes, outline: xr.Variable, outcome: xr.Variable) -> Fitted:
    """The fit of each cell's index sample, under the law with this `outline`."""
    sample = lanes.sample
    inputs = {"value": lanes.value, "coverage": sample.variables["coverage"]}
    inputs |= {"outline": outline, "status": outcome}
    blocks = {BLOCK: sample.sizes[BLOCK]}
    outputs: Outputs = {"value": (blocks, float), "coverage": (blocks, inputs["coverage"].dtype)}
    found = map_cells(partial(_index_of_cells, lanes.design), inputs, outputs, CORE)
    found["value"].attrs = lanes.separate.source_attrs
    index = xr.Dataset(found, cell_coords(sample, DURATION))
    return Fitted.of(fit_sample(index, lanes.plain, lanes.given, quiet=True))
