"""The status of each cell, as a CF flag and as a warning."""

import numpy as np

from xr_extremes.declared import declare
from xr_extremes.kernels import status
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings
from xr_extremes.warning import FitWarning, warn

# The statuses of a cell that has parameters.
FITTED = (status.OK, status.FALLBACK_USED, status.FROM_NEIGHBOURS)
STATUS = declare(
    "status",
    "outcome of the fit",
    None,
    dtype=np.int8,
    more_attrs={
        "flag_values": np.array(list(status.MEANINGS), np.int8),
        "flag_meanings": " ".join(word for word, _ in status.MEANINGS.values()),
        "nodata": np.int8(status.NO_DATA),  # what `.rio.clip` fills in
    },
)


def report(statuses: np.ndarray, settings: Settings, *, counted: bool = True) -> None:
    """Warn of cells that have data but no ordinary fit. One chunk of many is not `counted`."""
    counts = np.bincount(statuses.ravel(), minlength=len(status.MEANINGS))
    if borrowed := counts[status.FROM_NEIGHBOURS]:
        warn(
            FitWarning,
            f"{borrowed if counted else 'Some'} cells of {settings.subject} have no fit of their "
            f"own (too few, equal or wild values), and take their spread or shape from other "
            f"sites. Their levels can be far off if they are unlike those. `status` in the "
            f"result of `.extremes.fit` says which.",
            is_evident=True,
        )
    counts[[status.OK, status.NO_DATA, status.FROM_NEIGHBOURS]] = 0
    if not counts.any():
        return
    reasons = ", ".join(
        f"{count} with {status.MEANINGS[code][1]}" if counted else status.MEANINGS[code][1]
        for code, count in enumerate(counts)
        if count
    )
    cells = f"{counts.sum()} of {statuses.size}" if counted else "Some"
    outcome = "All but the fallbacks" if counts[status.FALLBACK_USED] else "They"
    cure = " fallback='pwm' gives L-moment estimates where the likelihood has no maximum."
    can_fall_back = "pwm" in model_of(settings).estimators
    can_fall_back &= not (settings.trend or settings.scaling)
    warn(
        FitWarning,
        f"{cells} cells of {settings.subject} have no {settings.dist} fit by {settings.method}: "
        f"{reasons}. {outcome} are NaN; `status` in the result of `.extremes.fit` says which."
        + (cure if counts[status.NO_MAXIMUM] and can_fall_back and not settings.fallback else ""),
        is_evident=True,
    )
