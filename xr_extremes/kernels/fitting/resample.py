"""Resampling of ordered samples, which keeps them ordered.

The estimators need ascending values, so this spares a sort of every bootstrap sample. A lane is one
cell, or one sector of a cell; a unit is what is drawn, such as a year.
"""

import numpy as np

from xr_extremes.kernels.compile import kernel

# Room that `repeat_units` needs beyond the longest resample.
SPARE = 4


@kernel
def repeat_units(
    ordered: np.ndarray, unit: np.ndarray, counts: np.ndarray, out: np.ndarray
) -> None:
    """Repeat each value of `ordered` (lane, :) as often as its `unit` is drawn.

    `counts` is (draw, unit) and `out` (lane, draw, :), padded with NaN.
    """
    for lane in range(ordered.shape[0]):
        for draw in range(counts.shape[0]):
            # Unsigned indices spare numba's check for negative ones.
            times, row, size = counts[draw], out[lane, draw], np.uint64(0)
            for i in range(ordered.shape[1]):
                value = ordered[lane, i]
                if value != value:
                    break
                # Writing too many, and overwriting them, is faster than a loop of random length.
                for j in range(SPARE):
                    row[size + np.uint64(j)] = value
                count = np.uint64(times[np.uint64(unit[lane, i])])
                for k in range(np.uint64(SPARE), count):
                    row[size + k] = value
                size += count
            for k in range(size, np.uint64(row.size)):
                row[k] = np.nan
