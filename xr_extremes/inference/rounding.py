"""When rounding biases a result that rests on the L-moments of peaks.

Rounding moves these far more than it does the likelihood, above all if the threshold lies near a
recorded value. The error is the same at all sites, so sharing does not average it out.
"""

import numpy as np

from xr_extremes.inference.curve import Curve
from xr_extremes.inference.samples import Sample
from xr_extremes.warning import RoundingWarning, warn

# The level of one peak in 150, about 50 years, may move by this share of its excess.
_FAR, _MOST_MOVED = 5.0, 0.1


def is_rounded(sample: Sample) -> bool:
    """Whether most values are tied with another of their lane."""
    return bool(np.count_nonzero(np.diff(np.sort(sample.value)) == 0) >= sample.count().sum() / 2)


def warn_if_moved(subject: str, own: Curve, by_moments: Curve) -> None:
    """If the sites' curves by L-moments have mostly left their `own`, by another method."""
    rate = by_moments.rate[:, None] * np.exp(-_FAR)
    level = own.level(rate)[:, 0]
    moved = (by_moments.level(rate)[:, 0] - level) / (level - by_moments.location)
    moved = moved[np.isfinite(moved)]
    if moved.size and abs(usual := np.median(moved)) > _MOST_MOVED:
        warn(
            RoundingWarning,
            f"The map of {subject} lies {'above' if usual > 0 else 'below'} the "
            f"sites' own levels. It rests on L-moments, which the rounding of these peaks "
            f"biases. Give a threshold= midway between two recorded values. If this stays, use "
            f"annual maxima.",
        )
