"""Fill values that the record does not declare."""

import numpy as np

from xr_extremes.kernels.sampling.grid import FILL_CODES, FILL_MAGNITUDE
from xr_extremes.schema import subject
from xr_extremes.warning import RecordWarning, warn


def without_fill(table: np.ndarray) -> tuple[np.ndarray, int]:
    """`table` with undeclared fill values as NaN, and how many it had."""
    fill = np.isin(table, FILL_CODES) | ((np.abs(table) >= FILL_MAGNITUDE) & np.isfinite(table))
    count = int(np.count_nonzero(fill))
    return (np.where(fill, np.nan, table) if count else table), count


def warn_of_fill(name: str, count: int) -> None:
    """Say that undeclared fill values were found."""
    if count:
        warn(
            RecordWarning,
            f"{count} values of {subject(name)} are undeclared fill values (such as -9999 or "
            f"9.97e36) and were treated as missing. Mask them with `.where` to confirm this.",
        )
