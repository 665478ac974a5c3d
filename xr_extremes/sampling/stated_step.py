"""Warn of a `resolution=` that is far coarser than the values are rounded."""

import numpy as np

from xr_extremes.warning import RoundingWarning, warn

# The step is a property of the record, so a few lanes and values tell it.
_JUDGED_LANES, _JUDGED_VALUES, _FEWEST_VALUES = 7, 150, 10
# In standard deviations of the sample: a smaller step widens it by under 1%.
_HARMLESS = 0.5
# In a record of mixed steps the coarsest holds at least this share, on rungs one step apart.
_LEAST_ON_RUNGS = 0.3
# How near a rung a value is on it: in steps, and in standard deviations if that is less.
_ON_RUNG = 0.03
# The usual gap between distinct values is under this share of a step that is far too coarse.
_FAR_FINER = 0.3


def _finer_step(value: np.ndarray, step: float) -> float:
    """The least gap between the values of a lane, if they belie `step` and that matters; or NaN."""
    value = value[np.isfinite(value)]
    # Single precision drops what is left of noise that was added and taken off again.
    gaps = np.diff(np.unique(value.astype(np.float32)))
    spread = value.std()
    if step < _HARMLESS * spread or not gaps.size or np.median(gaps) > _FAR_FINER * step:
        return np.nan
    some = value[:: value.size // _JUDGED_VALUES + 1]
    off_rung = np.abs((some[:, None] - some + step / 2) % step - step / 2)
    on_rungs = (off_rung < _ON_RUNG * min(step, spread)).mean(axis=1).max()
    return float(gaps.min()) if on_rungs < _LEAST_ON_RUNGS else np.nan


def warn_if_too_coarse(recorded: np.ndarray, step: float, subject: str) -> None:
    """Judge the lists (lane, event) of a sample as they were before any noise."""
    filled = np.flatnonzero(np.isfinite(recorded).sum(axis=1) >= _FEWEST_VALUES)
    lanes = filled[:: filled.size // (_JUDGED_LANES + 1) + 1]
    finer = np.array([_finer_step(recorded[lane], step) for lane in lanes])
    if 2 * np.isfinite(finer).sum() > finer.size:
        warn(
            RoundingWarning,
            f"resolution={step:g} is far coarser than the values of {subject}, which lie as little "
            f"as {np.nanmin(finer):.2g} apart. Its noise widens the sample, and makes the levels "
            f"too extreme. Give the step to which the data were rounded, in their own units, or "
            f"leave resolution= out.",
        )
