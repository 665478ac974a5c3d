"""The threshold of a fit, as an attribute of its levels.

A coordinate would serve each cell, but it would clash between the variables of a Dataset, and
between results from different thresholds that are merged.
"""

import numpy as np

from xr_extremes.cells import is_lazy
from xr_extremes.inference.fitted import Fitted


def threshold_attrs(fit: Fitted) -> dict[str, float]:
    """The `threshold`, if all cells share one. Nothing lazy is computed."""
    threshold = fit.dataset.variables.get("threshold")
    if threshold is None:
        return {}
    if is_lazy(threshold):
        return {"threshold": float(threshold.attrs["given"])} if "given" in threshold.attrs else {}
    known = threshold.values[np.isfinite(threshold.values)]
    return {"threshold": float(known[0])} if known.size and (known == known[0]).all() else {}
