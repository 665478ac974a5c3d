"""A given threshold that lies well short of the mildest peak.

To the sample that does no harm, and it is how users ask for every peak. It is the fit that takes
the gap for part of the tail.
"""

import numpy as np

from xr_extremes.inference.samples import Peaks
from xr_extremes.sampling.gaps import better_than_given
from xr_extremes.warning import SampleWarning, warn

# On a large map, a smaller share of the cells has such a gap by chance.
_BY_CHANCE = 0.01


def warn_of_threshold_gap(sample: Peaks) -> None:
    """Name a threshold next to the peaks, if the given one is not."""
    settings, sign = sample.settings, sample.settings.sign
    better = sign * better_than_given(sign * sample.value, sign * sample.threshold)
    in_gap = np.isfinite(better)
    if in_gap.sum() <= _BY_CHANCE * np.count_nonzero(sample.count()):
        return
    lane = np.argmax(in_gap)
    warn(
        SampleWarning,
        f"The threshold {sample.threshold[lane]:.6g} lies in a wide gap, well short of the "
        f"mildest peak of {settings.subject}. Every excess includes that gap, so the levels will "
        f"be far off. Move it next to the peaks, to {better[lane]:.6g}, or let rate= choose it.",
    )
