"""Warn of a given threshold that lies on or just beside a heavy tie of rounded values."""

import math

import numpy as np

from xr_extremes.sampling.engine.sampler import ON_THRESHOLD
from xr_extremes.sampling.rounding_steps import descending, find_ladders, is_harmless, step_of
from xr_extremes.sampling.thresholds import TIED_SHARE, cuts_between_rungs
from xr_extremes.schema import Settings
from xr_extremes.warning import RoundingWarning, warn

# The share by which a threshold beside a tie may move the mean excess.
_MOST_BIAS = 0.05
# In steps: what precision blurs, and what a conversion that is rounded again does.
_ON_RUNG, _NEAR_RUNG = 1e-4, 0.25
_FEWEST_TIED = 4
_LOOKED_AT = 128
# A resolution= of less than this share of the data's step leaves the ties apart.
_COVERED = 0.75


def _beside_ties(top: np.ndarray, given: np.ndarray, mean_excess: np.ndarray) -> np.ndarray:
    lanes, ladder = find_ladders(top)
    off_centre = np.abs(given[lanes] - ladder.midpoint_near(given[lanes, None])[:, 0])
    beside = np.zeros(len(top), bool)
    # Near a midpoint the finer steps of a mixed record decide what is best, so that counts less.
    nearness = 2 * off_centre / ladder.step
    beside[lanes] = ladder.share * off_centre * nearness > _MOST_BIAS * mean_excess[lanes]
    # The rungs must reach down to the threshold: far below the values there is no tie to be near.
    steps_up = np.ceil((given[lanes] - ladder.rung) / ladder.step - _ON_RUNG)
    off_first = np.abs(top[lanes] - (ladder.rung + steps_up * ladder.step)[:, None])
    beside[lanes] &= (off_first < _NEAR_RUNG * ladder.step[:, None]).sum(axis=1) >= _FEWEST_TIED
    return beside


def _good_thresholds(top: np.ndarray, given: float, step: float) -> np.ndarray:
    """For one lane (1, event), the midpoints on either side of the tie nearest `given`."""
    lanes, ladder = find_ladders(top)
    if not lanes.size:
        return given + np.array([-0.5, 0.5]) * step
    good = ladder.midpoint_near(given + np.array([[-0.5, 0.5]]) * ladder.step)[0]
    # A finer step can have ties of its own on the midpoints, which picked thresholds stay clear of.
    moved = cuts_between_rungs(top, ladder)
    moved = moved[np.isfinite(moved)]
    if moved.size:
        clearance = np.median((moved - ladder.midpoint_near(moved[None])[0])[-2:])
        good = good + clearance
    return np.asarray(good)


def _shows_ties(value: np.ndarray) -> bool:
    """A quick look at long lists, which spares unrounded data the sorting of all their values."""
    if value.shape[1] <= 2 * _LOOKED_AT:
        return True
    spread = value[:, _LOOKED_AT :: value.shape[1] // _LOOKED_AT]
    some = np.sort(np.hstack([value[:, :_LOOKED_AT], spread]))
    tied = np.count_nonzero(some[:, 1:] == some[:, :-1], axis=1)
    # Single precision ties a few by chance.
    return bool((tied >= _FEWEST_TIED).any())


def warn_if_tied(settings: Settings, value: np.ndarray, given: np.ndarray) -> None:
    """Judge the lists (lane, event) of values from their `given` threshold up."""
    if not _shows_ties(value):
        return
    distance = value - given[:, None]
    above = (distance > 0).sum(axis=1)
    ties = (np.abs(distance) <= ON_THRESHOLD * np.abs(given[:, None])).sum(axis=1)
    top = descending(value)
    suspect = (ties >= np.maximum(2, TIED_SHARE * above)) & (not settings.resolution)
    mean_excess = np.sum(distance, axis=1, where=distance > 0) / above
    suspect[suspect] = ~is_harmless(top[suspect], mean_excess[suspect])
    suspect |= _beside_ties(top, given, mean_excess)
    if not suspect.any():
        return
    lane = np.argmax(suspect)
    step = step_of(top[lane, None])
    if settings.resolution > _COVERED * step or np.isnan(step):  # NaN: nothing lies above the tie
        return
    digits = 2 - math.floor(math.log10(step))
    good = settings.sign * _good_thresholds(top[lane, None], given[lane], step)
    low, high = np.sort(good).round(digits)
    warn(
        RoundingWarning,
        f"The threshold {settings.sign * given[lane]:.7g} sits on or just beside tied values of "
        f"{settings.subject}, which are rounded to steps of {step:g}. That biases the excesses, "
        f"and so the levels. Put it midway between the ties, at {low:.10g} or {high:.10g}, or give "
        f"resolution={step:g}, or let rate= or quantile= choose it.",
    )
