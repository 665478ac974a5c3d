"""Lengths of time as people say them."""

import numpy as np

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400


def in_seconds(spans: np.ndarray) -> np.ndarray:
    """Time spans of any resolution as floats."""
    return np.asarray(spans / np.timedelta64(1, "s"), float)


def spoken(seconds: float) -> str:
    """Such as "10 min", "90 min", "24 h" or "2 d"."""
    # A day is "24 h" to those who size drains.
    for unit, size, least in (("d", _DAY, 2), ("h", _HOUR, 1), ("min", _MINUTE, 1)):
        if seconds >= least * size and seconds % size == 0:
            return f"{seconds / size:.10g} {unit}"
    return f"{seconds:.10g} s"
