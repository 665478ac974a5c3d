"""What clusters do to the errors of a tail fitted to all values, and when it is unreliable."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from xr_extremes.inference.samples import TopValues
from xr_extremes.models.model import Model
from xr_extremes.warning import ClusterWarning, TailWarning, warn

# With some 30 independent values the shape came out 0.6 too low in simulation.
_FEWEST_INDEPENDENT = 100
# The index of the top tenth counts if it rests on this many values, and is this many times higher.
_FEWEST_AT_TOP = 30
_NOTABLE_RISE = 1.5
# With the shape given, the error of a level is that of the scale, which all values share in.
_MOST_WEIGHT_OF_A_SCALE = 0.5
# Noise aside, the largest tenth has a lower variance factor than all values, but not by more.
_LOWEST_RATIO = 1 / 3


def level_inflation(
    model: Model, inputs: Mapping[str, xr.Variable], *, fixed_shape: bool
) -> dict[str, xr.Variable]:
    """The variance factor for levels, which rest mostly on the short storms at the top."""
    if "top_variance_factor" not in inputs:
        return {}
    weight = min(model.top_weight, _MOST_WEIGHT_OF_A_SCALE) if fixed_shape else model.top_weight
    whole = inputs["variance_factor"]
    ratio = (inputs["top_variance_factor"] / whole).where(inputs["n"] >= 10 * _FEWEST_AT_TOP)
    return {"variance_factor": (whole * ratio.fillna(1).clip(_LOWEST_RATIO, 1) ** weight).clip(1)}


def _storms_shorten(index: np.ndarray, at_top: np.ndarray, count: np.ndarray) -> bool:
    """Whether in most cells the extremal index of the `count` largest values is clearly higher."""
    # The logarithm of that estimate has an error of about 1/sqrt(the number of clusters).
    rises = np.log(at_top / index) > np.maximum(np.log(_NOTABLE_RISE), 2 / np.sqrt(at_top * count))
    known = np.isfinite(index + at_top) & (count >= _FEWEST_AT_TOP)
    return bool(rises[known].sum() > known.sum() / 2)


def warn_of_clusters(sample: TopValues, n: np.ndarray, *, free_shape: bool) -> None:
    """Check the serial dependence of cells with `n` values; `n` is NaN where there is no fit."""
    settings = sample.settings
    if free_shape and (n / sample.variance_factor < _FEWEST_INDEPENDENT).any():
        warn(
            TailWarning,
            f"Some tails of {settings.subject} rest on under {_FEWEST_INDEPENDENT} independent "
            f"values (n / variance_factor), which biases the shape low. Raise fraction=, or "
            f"borrow a shape.",
        )
    at_top = sample.top_extremal_index
    # Only a sample in format 1 has an estimated index, and no rule for it above the threshold.
    if sample.level_index is not None:
        return
    if at_top is not None and _storms_shorten(sample.extremal_index, at_top, n // 10):
        warn(
            ClusterWarning,
            f"The storms of {settings.subject} get shorter towards the top, so the extremal index "
            f"at the threshold counts too few of them, and the levels are too low. This sample "
            f"lacks the `level_index` that allows for that: sample the record again.",
        )
