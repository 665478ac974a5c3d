"""How many steps the values of one month stand for, in cells that are coarser than their axis.

A 3-hourly station on an hourly axis is NaN at two rows in three, and yet sees every storm. A real
gap has no such rhythm.
"""

import numpy as np

# So many equal spacings in one month are a rhythm. Gaps at random give at most a quarter of one
# length, and that many equal ones once in millions of months.
FEWEST_IN_RHYTHM = 12
# With half its spacings at twice the step, a month is no fuller than this.
_FULLEST = 0.7


def _counts(marks: np.ndarray) -> np.ndarray:
    """The marks in each column. Narrow integers add up several times as fast as numpy's default."""
    dtype = np.uint16 if len(marks) < 2**16 else np.int64
    return np.asarray(marks.view(np.uint8).sum(axis=0, dtype=dtype), np.int64)


def steps_stood_for(
    valid: np.ndarray, times: np.ndarray, room: float
) -> tuple[np.ndarray, np.ndarray]:
    """For the cells of `valid` (row, cell): their values, and the steps that these stand for.

    `times` is when each row is, and `room` the length of the month, both in steps.
    """
    count = _counts(valid)
    steps = count.astype(float)
    # Two quick looks first: most cells have no values or nearly all, or have them side by side.
    thin = np.flatnonzero((count > FEWEST_IN_RHYTHM) & (count < _FULLEST * room))
    if thin.size:
        some = valid[:, thin]
        adjacent = _counts((some[1:] & some[:-1])[np.rint(np.diff(times)) <= 1])
        thin = thin[2 * adjacent < count[thin]]
    if not thin.size:
        return count, steps
    cell, row = np.nonzero(valid[:, thin].T)
    follows = cell[1:] == cell[:-1]
    spacing, cell = np.rint(np.diff(times[row])[follows]).astype(int), cell[1:][follows]
    # A longer spacing could not recur often enough; the last column collects those.
    width = int(room / FEWEST_IN_RHYTHM) + 2
    tally = np.bincount(cell * width + spacing.clip(1, width - 1), minlength=thin.size * width)
    tally = tally.reshape(thin.size, width)[:, :-1]
    own, often = tally.argmax(axis=1), tally.max(axis=1)
    in_rhythm = (own > 1) & (often >= FEWEST_IN_RHYTHM) & (2 * often >= count[thin])
    # Each value stands for the time to the next, but for no more than the cell's own step.
    total = np.bincount(cell, np.minimum(spacing, own[cell]), thin.size) + own
    steps[thin[in_rhythm]] = total[in_rhythm].clip(count[thin[in_rhythm]], room)
    return count, steps
