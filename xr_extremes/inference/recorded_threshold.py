"""The threshold of a fit, as an attribute of its levels.

A coordinate would serve each cell, but it would clash between the variables of a Dataset, and
between results from different thresholds that are merged.
"""

import math

import numpy as np

from xr_extremes.cells import is_lazy
from xr_extremes.inference.fitted import Fitted


def _without_noise(threshold: float) -> float:
    """1.605 for the 1.6050000191 that lies midway between two values in single precision."""
    short = float(f"{threshold:.6g}")
    return short if math.isclose(short, threshold, rel_tol=np.finfo(np.float32).eps) else threshold


def threshold_attrs(fit: Fitted) -> dict[str, float]:
    """The `threshold`, if all cells share one. Nothing lazy is computed."""
    threshold = fit.dataset.variables.get("threshold")
    if threshold is None:
        return {}
    if is_lazy(threshold):
        return {"threshold": float(threshold.attrs["given"])} if "given" in threshold.attrs else {}
    known = threshold.values[np.isfinite(threshold.values)]
    if not known.size or (known != known[0]).any():
        return {}
    given = fit.settings.threshold_rule == "given"
    return {"threshold": float(known[0]) if given else _without_noise(float(known[0]))}
