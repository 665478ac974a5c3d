"""How many steps the values of one month stand for, in cells that are coarser than their axis.

A 3-hourly station on an hourly axis is NaN at two rows in three, and yet sees every storm. A real
gap has no such rhythm.
"""

import numpy as np

# So many equal spacings in one month are a rhythm. Gaps at random give at most a quarter of one
# length, and that many equal ones once in millions of months.
FEWEST_IN_RHYTHM = 12


def steps_stood_for(valid: np.ndarray, times: np.ndarray, room: float) -> np.ndarray:
    """For the cells of `valid` (row, cell): the steps that their values stand for.

    `times` is when each row is, and `room` the length of the month, both in steps.
    """
    count = valid.sum(axis=0)
    steps = count.astype(float)
    # A quick look first: in most cells, most values follow one at the step before.
    adjacent = (valid[1:] & valid[:-1])[np.rint(np.diff(times)) <= 1].sum(axis=0)
    thin = np.flatnonzero((count > FEWEST_IN_RHYTHM) & (2 * adjacent < count))
    if not thin.size:
        return steps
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
    return steps
