"""Straight lines of sectors whose sum lies far beyond the line of all directions together.

The largest value of a block over all sectors is that of the record, so no second pass is needed.
"""

import math

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.models.gev import GUMBEL
from xr_extremes.record.calendar_blocks import WHOLE_YEAR, blocks_per_year, covered
from xr_extremes.sampling.events import largest_in_groups
from xr_extremes.warning import TailWarning, warn

_FAR = 10_000.0
# The sum may pass the line by this share of the line's rise, over the root of the number of maxima.
# A map has more chances of a freak, so the limit grows with the logarithm of its cells.
# Without a power a straight line is suspect to begin with, and less evidence will do.
_WITHOUT_POWER, _WITH_POWER, _PER_LOG_CELL = 2.5, 3.4, 0.7
# However long the record, a smaller share is no cause for alarm.
_LEAST_SHARE = 0.2
_FEWEST_MAXIMA = 10


def _maxima_of_all_sectors(batch: Batch) -> tuple[np.ndarray, float]:
    """The maxima (cell, block) on the working scale, and how many blocks a year has."""
    settings, value = batch.settings, batch.working.from_data(batch["value"])
    if settings.sampling == "blocks":
        return np.fmax.reduce(value, axis=1), blocks_per_year(settings.freq, settings.months)
    cells, years = batch["coverage"].shape
    year = np.nan_to_num(batch["year_index"]).astype(int).clip(0, years - 1)
    best, event = largest_in_groups(value.reshape(cells, -1), year.reshape(cells, -1), years)
    return np.where(covered(batch["coverage"], WHOLE_YEAR) & (event >= 0), best, np.nan), 1


def _overshoot(batch: Batch, far: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By what share of its rise `far` passes the line of all directions, and that line's maxima."""
    maxima, a_year = _maxima_of_all_sectors(batch)
    maxima = np.sort(np.ascontiguousarray(maxima))
    estimator = GUMBEL.estimators.get(batch.settings.method, GUMBEL.estimators["mle"])
    location, scale, *_, n = estimator(maxima, 0.0, 1.0, _FEWEST_MAXIMA)
    return (far - location) / (scale * math.log(_FAR * a_year)) - 1, n


def warn_of_steep_sectors(
    batch: Batch, cells: int, location: np.ndarray, scale: np.ndarray
) -> None:
    """Check a batch out of so many `cells`, whose combined line has this `location` and `scale`."""
    share, n = _overshoot(batch, location + scale * math.log(_FAR))
    settings = batch.settings
    takes_power = not (settings.power or settings.minima)
    limit = (_WITHOUT_POWER if takes_power else _WITH_POWER) + _PER_LOG_CELL * math.log(cells)
    if not (share > np.maximum(limit / np.sqrt(n), _LEAST_SHARE)).any():
        return
    finding = (
        f"The combined {_FAR:,.0f}-year level of {settings.subject} lies far beyond that of one "
        f"line for all directions, as a steep sector governs it, and is probably too extreme."
    )
    if takes_power:
        warn(
            TailWarning,
            f"{finding} For wind, fit with power='weibull' or power=2; for other data, compare "
            f"with a fit without direction=.",
        )
    else:
        warn(
            TailWarning,
            f"{finding} A few storms can tilt the line of one sector. For all directions "
            f"together, fit without direction=.",
        )
