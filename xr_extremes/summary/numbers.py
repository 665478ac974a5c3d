"""Numbers as an engineer writes them."""

import math

import numpy as np
import pandas as pd

_DIGITS = 4
# Single precision holds no more.
_MOST_DIGITS = 7
_LARGEST_PLAIN = 1e9


def number_text(value: float, decimals: int = 0, comma: str = ",") -> str:
    """Four digits, all before the point, or so many `decimals`, whichever says most."""
    if not value or not abs(value) < _LARGEST_PLAIN:
        return f"{value:#.{_DIGITS}g}"
    whole = math.floor(math.log10(abs(float(f"{value:.{_DIGITS}g}")))) + 1
    decimals = min(decimals, max(_MOST_DIGITS - whole, 0))
    if whole + decimals < _DIGITS:
        return f"{value:#.{_DIGITS}g}"
    return f"{value:{comma}.{decimals}f}"


def decimals_for(levels: pd.DataFrame) -> int:
    """Enough to tell levels and bounds apart far from zero, as for a lake at 1,234.56 m."""
    widths = (levels["upper"] - levels["lower"]).to_numpy(float)
    if not np.isfinite(widths).any():
        widths = np.array([levels["estimate"].max() - levels["estimate"].min()])
    widths = widths[np.isfinite(widths) & (widths > 0)]
    return max(1 - math.floor(math.log10(np.median(widths))), 0) if widths.size else 0


def span(values: np.ndarray, form: str = ".4g") -> str:
    """One number, or the range of several."""
    known = np.asarray(values, float)[np.isfinite(values)]
    if not known.size:
        return "unknown"
    ends = (
        number_text(end) if "e+" in format(end, form) else format(end, form)
        for end in (known.min(), known.max())
    )
    return " to ".join(dict.fromkeys(ends))
