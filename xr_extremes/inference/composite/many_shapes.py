"""Notice a mix of so many free shapes that the one which is heaviest by chance governs."""

from collections.abc import Sequence

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.composite.part import Part
from xr_extremes.record.calendar_blocks import stored_season
from xr_extremes.warning import TailWarning, warn

# Strengths are compared at a level that the samples have seen, where the shapes matter little.
_USUAL_RATE = 0.5
# The limits on 1/sum(share^2), which is the number of parts if all are equally strong. Seasons are
# allowed more, as the twelve months of a seasonal climate have sound intervals.
_MOST_KINDS, _MOST_SEASONS = 3.3, 8.0


def warn_of_many_shapes(parts: Sequence[Part], batch: Batch) -> None:
    """Judge a batch of cells by its median."""
    free = [one for one in parts if one.has_sample and one.kind.model.shape in one.kind.estimated()]
    in_month = np.sum([stored_season(part.kind.settings.months) for part in parts], axis=0)
    most = _MOST_SEASONS if in_month.max() == 1 else _MOST_KINDS
    if len(free) <= most:
        return
    level = np.fmax.reduce([part.level(batch, np.array([_USUAL_RATE]))[:, 0] for part in parts])
    rates = {part.name: np.nan_to_num(part.exceedance_rate(batch, level)) for part in parts}
    own = np.array([rates[part.name] for part in free])
    # Free shapes that have little of the whole rate count for less.
    count = own.sum(axis=0) ** 3 / (own**2).sum(axis=0) / sum(rates.values())
    count = count[np.isfinite(count)]
    if count.size and np.median(count) > most:
        warn(
            TailWarning,
            "Many parts of this mix are about equally strong, and each has a shape of its own. "
            "The one whose tail came out heaviest by chance then governs, so rare levels tend to "
            "be far too extreme and their intervals miss. Join like parts and fit them as one, or "
            "fix their shape with shape=.",
        )
