"""Results of a trend on which its fit has nothing to say."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import climate_in
from xr_extremes.inference.curve import LevelCurve
from xr_extremes.schema import only
from xr_extremes.warning import LevelWarning, warn

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted


def threshold_to_watch(fit: Fitted) -> dict[str, xr.Variable]:
    """The threshold of a Poisson process, whose curve runs on below it."""
    return only(fit.dataset.variables, "threshold") if fit.kind.takes_at else {}


def warn_of_unsupported(batch: Batch, curve: LevelCurve, level: np.ndarray) -> None:
    """Warn of levels (cell, any), in the units of the data, that no peaks or no scale back."""
    settings = batch.settings
    is_asked = np.isfinite(batch["scale"]) & np.isfinite(climate_in(batch)).all(axis=-1)
    if (is_asked & ~curve.is_fitted).any():
        warn(
            LevelWarning,
            f"Some results of {settings.subject} are NaN, as the trend takes the scale to zero or "
            f"below in a climate that was asked for. Ask nearer to the record, or let only the "
            f"location change, with trend='linear'.",
        )
    if "threshold" not in batch.arrays:
        return
    too_mild = settings.sign * (level - batch["threshold"][:, None]) < 0
    if (too_mild & curve.is_fitted[:, None]).any():
        warn(
            LevelWarning,
            f"Some levels of {settings.subject} do not pass the threshold, so their results rest "
            f"on the trend's model and on no peaks of that size. Ask for rarer levels, or take "
            f"more peaks with a higher rate=.",
        )
