"""Allow for testing many cells at once."""

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, map_cells
from xr_extremes.inference.checks.comparison import check_alpha
from xr_extremes.schema import only


def false_discovery_adjusted(pvalues: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's adjusted p-values; a NaN is no test."""
    from scipy.stats import false_discovery_control  # slow to import

    adjusted, tested = np.full(pvalues.shape, np.nan), ~np.isnan(pvalues)
    if tested.any():
        if pvalues[tested].min() < 0 or pvalues[tested].max() > 1:
            raise ValueError("These are not p-values: some lie outside 0 to 1. Pass `.pvalue`.")
        adjusted[tested] = false_discovery_control(pvalues[tested])
    return adjusted


def _adjust(arrays: Arrays) -> Arrays:
    return {"adjusted": false_discovery_adjusted(arrays["pvalue"])}


def fdr_mask(data: xr.DataArray | xr.Dataset, alpha: float) -> xr.DataArray:
    """Where a test rejects, at a false discovery rate of `alpha` over all its p-values."""
    check_alpha(alpha)
    if isinstance(data, xr.Dataset) and "pvalue" not in data:
        raise ValueError("This needs p-values: the result of a test, or a DataArray of them.")
    pvalues = data["pvalue"] if isinstance(data, xr.Dataset) else data
    sizes = {str(dim): size for dim, size in pvalues.sizes.items()}
    found = map_cells(_adjust, {"pvalue": pvalues.variable}, {"adjusted": (sizes, float)}, sizes)
    attrs = {"long_name": f"rejected at a false discovery rate of {alpha:g}"}
    attrs |= only(pvalues.attrs, "grid_mapping")
    return xr.DataArray(found["adjusted"] <= alpha, pvalues.coords, name="rejected", attrs=attrs)
