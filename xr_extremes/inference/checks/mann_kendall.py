"""The Mann-Kendall test for a monotonic trend."""

import numpy as np
import xarray as xr
from scipy.special import ndtr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.errors import choose
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.fit_options import Options
from xr_extremes.inference.stages import sample_of
from xr_extremes.kernels.fitting.ranks import kendall_and_sen
from xr_extremes.record.stamps import block_start_years
from xr_extremes.schema import BLOCK, cell_coords, settings_of


def kendall_test(arrays: Arrays) -> Arrays:
    """Kendall's score over its deviation under no trend, with ties allowed for; and two slopes."""
    value, time = (np.array(arrays[name], float, order="C") for name in ("value", "time"))
    found = np.full((len(value), 4), np.nan)
    kendall_and_sen(value, time, np.empty(value.shape[1] ** 2 // 2 + 1), found)
    score, variance, untied, sen = found.T
    valid = ~np.isnan(value)
    n, z = valid.sum(axis=1), score / np.sqrt(variance)
    time = valid * (time - (time * valid).sum(axis=1, keepdims=True) / n[:, None])
    slope = np.nansum(time * value, axis=1) / (time**2).sum(axis=1)
    return {
        "statistic": z,
        "pvalue": 2 * ndtr(-np.abs(z)),
        "tau": score / np.sqrt(untied * n * (n - 1) / 2),
        "sen_slope": sen,
        "ols_slope": np.where(np.isnan(sen), np.nan, slope),
    }


def mann_kendall(data: xr.Dataset | xr.DataArray, of: str, options: Options) -> xr.Dataset:
    """Test the block maxima or means."""
    sample = sample_of(
        data, {"max": "blocks", "mean": "means"}[choose("of", of, ["max", "mean"])], options
    )
    value = sample["value"]
    slope = f"{value.attrs.get('units', '')} year-1".strip()
    described = {
        "statistic": ("Mann-Kendall z", "1"),
        "pvalue": ("two-sided p-value", "1"),
        "tau": ("Kendall's tau-b", "1"),
        "sen_slope": ("Sen's slope", slope),
        "ols_slope": ("least-squares slope", slope),
    }
    time = xr.Variable(BLOCK, block_start_years(sample[BLOCK].values))
    if np.unique(time).size < max(time.size, 3):
        raise ValueError("The test needs three or more blocks, each at its own time: no pool=.")
    outputs: Outputs = {name: ({}, float) for name in described}
    found = map_cells(kendall_test, {"value": value.variable, "time": time}, outputs, [BLOCK])
    return as_result(
        found, described, cell_coords(sample, BLOCK), value.attrs, settings_of(sample).attrs()
    )
