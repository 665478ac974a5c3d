"""When clusters make a tail fitted to all values unreliable."""

import numpy as np

from xr_extremes.inference.samples import TopValues
from xr_extremes.warning import ClusterWarning, TailWarning, warn

# With some 30 independent values the shape came out 0.6 too low in simulation.
_FEWEST_INDEPENDENT = 100
# The index of the top tenth counts if it rests on this many values, and is this many times higher.
_FEWEST_AT_TOP = 30
_NOTABLE_RISE = 1.5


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
    if at_top is not None and _storms_shorten(sample.extremal_index, at_top, n // 10):
        warn(
            ClusterWarning,
            f"The storms of {settings.subject} get shorter towards the top, so the extremal index "
            f"at the threshold counts too few of them, and the levels are too low. Fit storm peaks "
            f"instead, or give extremal_index=: at least the fit's `top_extremal_index`, and 1 to "
            f"be on the safe side.",
        )
