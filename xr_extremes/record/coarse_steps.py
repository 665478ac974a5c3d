"""How many steps the values of one month stand for, in cells that are coarser than their axis.

A 3-hourly station on an hourly axis is NaN at two rows in three, and yet sees every storm. A real
gap has no such rhythm.
"""

from typing import NamedTuple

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
    valid: np.ndarray, times: np.ndarray, room: float, day: float
) -> tuple[np.ndarray, np.ndarray]:
    """For the cells of `valid` (row, cell): their values, and the steps that these stand for.

    `times` is when each row is, `room` the length of the month, and `day` that of a day, all in
    steps.
    """
    count = _counts(valid)
    steps = count.astype(float)
    # Two quick looks first: most cells have no values or nearly all, or only a few long gaps.
    thin = np.flatnonzero((count > FEWEST_IN_RHYTHM) & (count < _FULLEST * room))
    if thin.size:
        some = valid[:, thin]
        adjacent = _counts((some[1:] & some[:-1])[np.rint(np.diff(times)) <= 1])
        thin = thin[count[thin] - adjacent > FEWEST_IN_RHYTHM]
    if not thin.size:
        return count, steps
    cell, row = np.nonzero(valid[:, thin].T)
    time = np.rint(times[row]).astype(np.int64)
    # Only the spacings over one step matter, each by its cell and its start.
    wide = np.flatnonzero((cell[1:] == cell[:-1]) & (np.diff(time) > 1))
    gaps = _Gaps(cell[wide], time[wide], time[wide + 1] - time[wide], thin.size)
    more = np.maximum(_at_one_step(gaps, count[thin], room), _at_fixed_hours(gaps, room, day))
    steps[thin] = (count[thin] + more).clip(max=np.maximum(room, count[thin]))
    return count, steps


class _Gaps(NamedTuple):
    """The spacings of over one step in so many `cells`, in the order of cell and time."""

    cell: np.ndarray
    start: np.ndarray
    length: np.ndarray
    cells: int

    def filled_up_to(self, longest: np.ndarray) -> np.ndarray:
        """The steps gained if a value stands for the time to the next, up to its cell's limit."""
        gained = np.minimum(self.length, longest[self.cell]) - 1
        return np.asarray(np.bincount(self.cell, gained, self.cells))


def _at_one_step(gaps: _Gaps, count: np.ndarray, room: float) -> np.ndarray:
    """The steps gained by cells in which most values are the same distance apart."""
    # A longer spacing could not recur often enough; the last column collects those.
    width = int(room / FEWEST_IN_RHYTHM) + 2
    place = gaps.cell * width + gaps.length.clip(max=width - 1)
    tally = np.bincount(place, minlength=gaps.cells * width).reshape(-1, width)[:, :-1]
    own, often = tally.argmax(axis=1), tally.max(axis=1)
    in_rhythm = (often >= FEWEST_IN_RHYTHM) & (2 * often >= count)
    return np.where(in_rhythm, gaps.filled_up_to(own) + own - 1, 0)  # with the last value's


def _at_fixed_hours(gaps: _Gaps, room: float, day: float) -> np.ndarray:
    """The steps gained by cells that are read at the same hours each day, such as 8, 14 and 19."""
    steps = round(day)
    if steps < 2 or not gaps.cell.size:
        return np.zeros(gaps.cells)
    key = gaps.cell * 2 * int(room + steps) + gaps.start
    tomorrow = np.searchsorted(key, key + steps).clip(max=key.size - 1)
    recurs = (key[tomorrow] == key + steps) & (gaps.length[tomorrow] == gaps.length)
    place = (gaps.cell * (steps + 1) + gaps.length)[recurs]  # none that recurs is over a day
    tally = np.bincount(place, minlength=gaps.cells * (steps + 1)).reshape(gaps.cells, -1)
    # A lost value makes a longer spacing, which recurs now and then but not day after day.
    longest = ((tally >= FEWEST_IN_RHYTHM) * np.arange(steps + 1)).max(axis=1)
    in_rhythm = (longest > 0) & (2 * tally.sum(axis=1) >= np.bincount(gaps.cell, None, gaps.cells))
    return np.where(in_rhythm, gaps.filled_up_to(longest) + longest - 1, 0)
