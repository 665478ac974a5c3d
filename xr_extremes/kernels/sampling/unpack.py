"""From packed integers to values in one pass."""

import numpy as np

from xr_extremes.kernels.compile import kernel


@kernel
def unpack(
    numbers: np.ndarray, scale: float, offset: float, fill: float, other_fill: float,
    values: np.ndarray,
) -> None:  # fmt: skip
    """Fill `values` with ``numbers * scale + offset``, and with NaN for the two fill values."""
    for i in range(numbers.size):
        values[i] = numbers[i]  # so that the arithmetic has the precision of `values`
        number = values[i]
        values[i] = np.nan if (number == fill) | (number == other_fill) else number * scale + offset
