"""What a user must know of ratios and design life levels that are not plain numbers."""

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.schema import Settings
from xr_extremes.warning import IntervalWarning, LevelWarning, warn


class Doubt:
    """A bit for each thing that can be the matter with a result."""

    INFINITE, ZERO, UNDEFINED = 1, 2, 4
    NO_SCALE, BELOW_THRESHOLD, SEASONS, NO_BOUNDS = 8, 16, 32, 64


def below_threshold(batch: Batch, level: np.ndarray) -> np.ndarray:
    """Whether the level of each cell, in the units of the data, is too mild to be a peak."""
    if "threshold" not in batch.arrays:
        return np.zeros(level.shape, bool)
    return np.asarray(batch.settings.sign * (level - batch["threshold"]) < 0)


def _how_many(doubts: np.ndarray, doubt: int, counted: bool) -> str:
    """The subject of a sentence; empty if no result has the doubt."""
    count = np.count_nonzero(doubts & doubt)
    return "" if not count else f"{count} of {doubts.size}" if counted else "some"


def report_results(settings: Settings, doubts: np.ndarray, *, counted: bool) -> None:
    """Warn of what any result of a trend can lack."""
    if some := _how_many(doubts, Doubt.NO_SCALE, counted):
        warn(
            LevelWarning,
            f"For {some} results of {settings.subject}, the trend takes the scale to zero or below "
            f"in a climate that was asked for, so they are NaN. Let only the location change, "
            f"with trend='linear'.",
        )
    if some := _how_many(doubts, Doubt.BELOW_THRESHOLD, counted):
        warn(
            LevelWarning,
            f"For {some} results of {settings.subject}, the level does not pass the threshold, so "
            f"they rest on the model and on no peaks of that size. Take more peaks, with a higher "
            f"rate=.",
        )
    if some := _how_many(doubts, Doubt.SEASONS, counted):
        warn(
            LevelWarning,
            f"For {some} results of {settings.subject}, the covariate varies within the year, and "
            f"the fit keeps only its yearly means, which give too mild a level. Give its path to "
            f"design_life_level as covariate=, with a value for each block.",
        )
    if some := _how_many(doubts, Doubt.NO_BOUNDS, counted):
        warn(
            IntervalWarning,
            f"For {some} results of {settings.subject}, a bound is NaN: none was found.",
        )


def report_ratios(settings: Settings, doubts: np.ndarray, *, counted: bool) -> None:
    """Warn also of levels beyond the end point of a bounded tail."""
    if some := _how_many(doubts, Doubt.INFINITE, counted):
        warn(
            LevelWarning,
            f"For {some} results of {settings.subject}, the ratio is infinite: the level lies "
            f"beyond the fitted end point of the reference climate. That does not prove that it "
            f"was impossible. Report the lower bound of the ratio, which ci=0.95 gives.",
        )
    if some := _how_many(doubts, Doubt.ZERO, counted):
        warn(
            LevelWarning,
            f"For {some} results of {settings.subject}, the ratio is 0: the level lies beyond the "
            f"fitted end point of the climate of at=. That does not prove that it is impossible. "
            f"Report the upper bound of the ratio, which ci=0.95 gives.",
        )
    if some := _how_many(doubts, Doubt.UNDEFINED, counted):
        warn(
            LevelWarning,
            f"For {some} results of {settings.subject}, the ratio is NaN: the level lies beyond "
            f"the fitted end point of both climates. Check its units. If it was observed, fit a "
            f"record that includes it.",
        )
    report_results(settings, doubts, counted=counted)
