"""When rounding biases a result that rests on the L-moments of peaks.

Rounding moves these far more than it does the likelihood, above all if the threshold lies near a
recorded value. The error is the same at all sites, so sharing does not average it out.
"""

import numpy as np

from xr_extremes.inference.curve import Curve
from xr_extremes.inference.samples import Peaks, Sample
from xr_extremes.sampling.rounding_steps import descending, find_ladders, step_advice, step_of
from xr_extremes.warning import RoundingWarning, warn

# The level of one peak in 150, about 50 years, may move by this share of its excess.
_FAR, _MOST_MOVED = 5.0, 0.1
# From this step on, as a share of the mean excess, L-moments take several percent off far levels.
_COARSE = 0.2
# Chance can make the rounding look that coarse in this share of the lanes.
_BY_CHANCE = 0.1


def is_rounded(sample: Sample) -> bool:
    """Whether most values are tied with another of their lane."""
    return bool(np.count_nonzero(np.diff(np.sort(sample.value)) == 0) >= sample.count().sum() / 2)


def warn_if_coarse(sample: Sample) -> None:
    """If peaks that get a free shape from their L-moments are coarsely rounded."""
    settings = sample.settings
    if settings.sampling != "peaks" or settings.resolution:
        return
    assert isinstance(sample, Peaks)
    excess = settings.sign * (sample.value - sample.threshold[:, None])
    lanes, ladder = find_ladders(descending(excess))
    # The bias grows with the square of the step, and with the share of values that it affects.
    coarse = lanes[
        np.sqrt(ladder.share) * ladder.step > _COARSE * np.nanmean(excess[lanes], axis=1)
    ]
    if coarse.size > _BY_CHANCE * np.count_nonzero(sample.count()):
        warn(
            RoundingWarning,
            f"The peaks of {settings.subject} are coarsely rounded, which biases a shape from "
            f"L-moments, and lowers the far levels. Sample the record with "
            f"{step_advice(excess[coarse])}, or use method='mle'.",
        )


def warn_if_moved(sample: Sample, own: Curve, by_moments: Curve) -> None:
    """If the sites' curves by L-moments have mostly left their `own`, by another method."""
    rate = by_moments.rate[:, None] * np.exp(-_FAR)
    level = own.level(rate)[:, 0]
    moved = (by_moments.level(rate)[:, 0] - level) / (level - by_moments.location)
    moved = moved[np.isfinite(moved)]
    if moved.size and abs(usual := np.median(moved)) > _MOST_MOVED:
        step = step_of(sample.value)
        warn(
            RoundingWarning,
            f"The map of {sample.settings.subject} lies {'above' if usual > 0 else 'below'} the "
            f"sites' own levels. It rests on L-moments, which the rounding of these peaks to steps "
            f"of {step:g} biases. Give a threshold= midway between two recorded values. If this "
            f"stays, sample with resolution={step:g}, or use annual maxima.",
        )
