"""Find the step to which values were rounded, from their ties.

A record can mix several steps, such as knots and then whole m/s. The coarsest that holds a good
share of the values matters most, and its values show as heavy ties at even distances: a ladder.
Ladders are tried through the heaviest ties, and one is accepted if its rungs hold far more repeats
than the recorded values next to them. No step is assumed, so converted units and offsets are found.

Values come as lists (lane, event), from the largest down and padded with NaN.
"""

from typing import NamedTuple

import numpy as np

# So many of the largest values show the rounding, and bound the work.
_JUDGED = 600
_HEAVIEST = 7
# Rounding is sought if some tie has so many values, and matters if it holds this share of them.
_FEWEST_TIED, _HEAVY_SHARE = 4, 0.035
# Packing and single precision blur a tie by less than this share of the range of the values.
# In unrounded data such small gaps are few, or else add up to more than the second share.
_BLUR, _ALL_BLURS = 2e-4, 5e-3
# A value this near a rung, in steps, is on it: knots that are stored in 0.1 m/s stray so far.
_ON_RUNG = 0.15
# Recorded values are neighbours up to this many times the finest gap apart.
_NEIGHBOURLY = 2.1
# The rungs' surplus of repeats in standard deviations: with the heaviest tie, and without it.
_SIGNIFICANT, _SIGNIFICANT_REST = 3.8, 2.0
# The surplus as a share of all values.
_LEAST_SHARE = 0.1
# One tie with a surplus of so many standard deviations makes a lane worth a search.
_STANDS_OUT = 1.9
# Ties this near a half or a third of a step show that a ladder skips rungs.
_ON_SKIPPED = 0.06
# A gap of less than this share of the step shows that a finer step is present too.
_FINER = 0.6
# A gap of so many times the finest skips a step.
_SKIPS = 1.75
# The finest step holds every value, so its merit is cut to let any coarser one win.
_LAST_RESORT = 1e-3
# A step below this share of the range of the values is too fine to move a threshold for.
_NEGLIGIBLE = 0.01
# A step below this share of the mean excess biases nothing that is worth a warning.
_HARMLESS = 0.04


class Ladder(NamedTuple):
    """For each lane the coarsest `step`, one `rung`, and the `share` of values on rungs; or NaN."""

    step: np.ndarray
    rung: np.ndarray
    share: np.ndarray

    def take(self, lanes: np.ndarray) -> "Ladder":
        """Some of the lanes."""
        return Ladder(*(field[lanes] for field in self))

    def midpoint_near(self, level: np.ndarray) -> np.ndarray:
        """For levels (lane, any), the nearest one that lies midway between two rungs."""
        step, rung = self.step[:, None], self.rung[:, None]
        return np.asarray(rung + (np.floor((level - rung) / step) + 0.5) * step)


class _Ties(NamedTuple):
    """The distinct values (lane, tie) from the largest down, padded with NaN and a `size` of 0."""

    value: np.ndarray
    size: np.ndarray

    def take(self, lanes: np.ndarray) -> "_Ties":
        return _Ties(self.value[lanes], self.size[lanes])


def descending(value: np.ndarray) -> np.ndarray:
    """Each list from its largest value down, with at least one NaN at its end."""
    return -np.sort(np.pad(-value, ((0, 0), (0, 1)), constant_values=np.nan))


def _gaps(top: np.ndarray) -> np.ndarray:
    return np.asarray(top[:, :-1] - top[:, 1:])


def _least(numbers: np.ndarray) -> np.ndarray:
    return np.asarray(np.fmin.reduce(numbers, axis=1, initial=np.inf))


def _repeats(top: np.ndarray) -> np.ndarray:
    """Whether each value but the first is tied with the one before it."""
    gap = _gaps(top)
    span = top[:, 0] - _least(top)
    close = gap <= _BLUR * span[:, None]
    dense = np.sum(gap, axis=1, where=close) > _ALL_BLURS * span
    close[dense] = gap[dense] == 0
    return np.asarray(close)


def _ties(top: np.ndarray, repeats: np.ndarray) -> _Ties:
    valid = np.isfinite(top)
    first = valid & ~np.pad(repeats, ((0, 0), (1, 0)))
    distinct = first.sum(axis=1)
    used = np.arange(max(distinct.max(), 2)) < distinct[:, None]
    value, count = np.full(used.shape, np.nan), np.zeros(used.shape, int)
    value[used] = top[first]
    count[used] = np.diff(np.flatnonzero(first[valid]), append=valid.sum())
    return _Ties(value, count)


def _near(ties: _Ties) -> np.ndarray:
    """Whether each value but the first is a neighbour of the one before it."""
    gap = _gaps(ties.value)
    return np.asarray(gap <= _NEIGHBOURLY * _least(gap)[:, None])


def _beside(repeats: np.ndarray, near: np.ndarray) -> np.ndarray:
    """The mean `repeats` of each value's two neighbours, in which the density's slope cancels."""
    both = np.zeros(repeats.shape, np.float32)
    both[:, 1:] = repeats[:, :-1] * near
    both[:, :-1] += repeats[:, 1:] * near
    return both / 2


def _deviations(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """By how many standard deviations one count exceeds another."""
    return np.asarray((own - other) / np.sqrt(own + other))


def _is_whole(ties: _Ties) -> np.ndarray:
    """Marks all but the lowest value, whose count may be cut off, and its neighbour."""
    distinct = np.count_nonzero(ties.size, axis=1)
    return np.asarray(np.arange(ties.size.shape[1]) < distinct[:, None] - 2)


def _on_rungs(number: np.ndarray, off: np.ndarray) -> np.ndarray:
    """Marks the value nearest each rung, given each value's rung and its distance in steps."""
    on, shared, nearer = off < _ON_RUNG, number[:, 1:] == number[:, :-1], off[:, 1:] < off[:, :-1]
    on[:, :-1] &= ~(shared & nearer)
    on[:, 1:] &= ~shared | nearer
    return np.asarray(on)


def _trials(ties: _Ties) -> tuple[np.ndarray, list[np.ndarray]]:
    """The heaviest tie, and the steps that would lead from it to the next heaviest."""
    order = np.argsort(-ties.size, axis=1, kind="stable")[:, :_HEAVIEST]
    heavy = np.take_along_axis(ties.value, order, 1)
    steps = list(np.abs(heavy[:, 1:] - heavy[:, :1]).T)
    for some in range(3, heavy.shape[1] + 1):
        gaps = np.diff(np.sort(heavy[:, :some]))
        # The whole span gives a truer step than one gap does.
        steps.append(gaps.sum(axis=1) / np.rint(gaps / _least(gaps)[:, None]).sum(axis=1))
    return heavy[:, 0], steps


def _total(counts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->i", counts, weights.astype(np.float32, copy=False)))


def _best_ladder(ties: _Ties) -> Ladder:
    """Of the ladders that the ties bear out, the one with the coarsest step and most values."""
    rung, steps = _trials(ties)
    count, near = ties.size.astype(np.float32), _near(ties)
    repeats, total, whole = np.maximum(count - 1, 0), count.sum(axis=1), _is_whole(ties)
    distance = np.nan_to_num(ties.value - rung[:, None]).astype(np.float32)
    # The heaviest tie was chosen for its count, and could be a cap, so the rest must agree.
    rest = whole & (distance != 0)
    finest = _least(_gaps(ties.value))
    higher = repeats * (distance > 0)
    best, found, share = np.zeros(len(rung)), *np.full((2, len(rung)), np.nan)
    for step in steps:
        place = distance / step[:, None].astype(np.float32)
        number = np.rint(place)
        off = np.abs(place - number)
        on = _on_rungs(number, off) & (count > 0)
        beside, on_whole, on_rest = _beside(repeats * ~on, near), on & whole, on & rest
        own, other = _total(repeats, on_whole), _total(beside, on_whole)
        own_rest = _total(repeats, on_rest)
        halves, thirds = (_total(higher, np.abs(off - 1 / k) < _ON_SKIPPED) for k in (2, 3))
        sound = (_deviations(own, other) > _SIGNIFICANT) & (own - other > _LEAST_SHARE * total)
        sound &= _deviations(own_rest, _total(beside, on_rest)) > _SIGNIFICANT_REST
        sound &= _deviations(_total(higher, on), np.maximum(halves, thirds / 2)) > 1
        # Values count for less the further they are off their rung, so that an exact step wins.
        merit = step * _total(repeats - beside, on_rest * (1 - off / (2 * _ON_RUNG)))
        merit[step < _SKIPS * finest] *= _LAST_RESORT
        better = sound & (step > (1 - _ON_RUNG) * finest) & (merit > best)
        best[better], found[better] = merit[better], step[better]
        share[better] = (_total(count, on) / total)[better]
    return Ladder(found, rung, share)


@np.errstate(all="ignore")
def _usual_gap(gap: np.ndarray) -> np.ndarray:
    """The mean of the gaps between distinct values that skip no step."""
    single = gap < _SKIPS * _least(gap)[:, None]
    return np.asarray(np.sum(gap, axis=1, where=single) / single.sum(axis=1))


def _even_ladder(ties: _Ties) -> Ladder:
    """The ladder of lanes whose values are mostly repeats, and one step apart."""
    gap, distinct = _gaps(ties.value), np.count_nonzero(ties.size, axis=1)
    step = _usual_gap(gap)
    single = (gap < _SKIPS * _least(gap)[:, None]).sum(axis=1)
    even = (2 * distinct < ties.size.sum(axis=1)) & (2 * single >= np.maximum(distinct, 3))
    return Ladder(np.where(even, step, np.nan), _least(ties.value), np.ones(len(step)))


def _looks_uneven(ties: _Ties) -> np.ndarray:
    """A quick test that spares most evenly rounded lanes the search."""
    repeats = np.maximum(ties.size - 1, 0).astype(np.float32)
    surplus = _deviations(repeats, _beside(repeats, _near(ties)))
    return np.asarray(((surplus > _STANDS_OUT) & _is_whole(ties)).any(axis=1))


def _longest_tie(repeats: np.ndarray) -> np.ndarray:
    """The count of the heaviest tie in each lane; 0 where there are too few repeats for one."""
    longest = np.zeros(len(repeats), int)
    lanes = np.flatnonzero(repeats.sum(axis=1) >= _FEWEST_TIED - 1)
    column = np.arange(1, repeats.shape[1] + 1, dtype=np.int16)
    start = np.maximum.accumulate(column * ~repeats[lanes], axis=1)
    longest[lanes] = (column - start).max(axis=1, initial=0) + 1
    return longest


def _is_blurred(repeats: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """Whether most values are tied, but not exactly, as in files that were packed one by one."""
    mostly_tied = 2 * repeats.sum(axis=1) > np.isfinite(gap).sum(axis=1)
    return np.asarray(mostly_tied & (repeats & (gap > 0)).any(axis=1))


@np.errstate(all="ignore")  # a lane without ties gives NaN
def find_ladders(top: np.ndarray, *, mixed_only: bool = False) -> tuple[np.ndarray, Ladder]:
    """The lanes that show rounding, or with `mixed_only` several steps, and their ladders."""
    top = top[:, :_JUDGED]
    repeats = _repeats(top)
    count = np.isfinite(top).sum(axis=1)
    lanes = np.flatnonzero(_longest_tie(repeats) >= np.maximum(_FEWEST_TIED, _HEAVY_SHARE * count))
    if lanes.size:
        top, repeats = top[lanes], repeats[lanes]
        ties, gap = _ties(top, repeats), _gaps(top)
        searched = ties.size.max(axis=1) > 0
        if mixed_only:
            searched = _looks_uneven(ties) | _is_blurred(repeats, gap)
        lanes = lanes[searched]
    if not lanes.size:
        return lanes, Ladder(*np.empty((3, 0)))
    ties = ties.take(searched)
    ladder = _best_ladder(ties)
    if not mixed_only:
        ladder = Ladder(*np.where(np.isnan(ladder.step), _even_ladder(ties), ladder))
    found = np.isfinite(ladder.step)
    if mixed_only:
        found &= _least(np.where(gap > 0, gap, np.nan)[searched]) < _FINER * ladder.step
        found &= ladder.step > _NEGLIGIBLE * (top[:, 0] - _least(top))[searched]
    return lanes[found], ladder.take(found)


def is_harmless(top: np.ndarray, mean_excess: np.ndarray) -> np.ndarray:
    """Whether the step of each lane is tiny beside its `mean_excess`, however many values tie."""
    top = top[:, :_JUDGED]
    step = _usual_gap(np.where(_repeats(top), np.nan, _gaps(top)))
    fine = np.flatnonzero(step < _HARMLESS * mean_excess)
    lanes, ladder = find_ladders(top[fine])  # a coarser step may be mixed in
    step[fine[lanes]] = ladder.step
    return np.asarray(step < _HARMLESS * mean_excess)


def step_of(value: np.ndarray) -> float:
    """The step to name in advice on these lists, in any order: their median, to three digits."""
    top = descending(value)[:, :_JUDGED]
    steps = find_ladders(top)[1].step
    if not steps.size:  # too few ties for a ladder, so the gaps have to serve
        steps = _usual_gap(np.where(_repeats(top), np.nan, _gaps(top)))
    steps = np.sort(steps[np.isfinite(steps)])
    return float(f"{steps[steps.size // 2]:.3g}") if steps.size else np.nan


def step_advice(value: np.ndarray) -> str:
    """The option that undoes the rounding of these lists; equal values alone show no step."""
    step = step_of(value)
    return "resolution=" if np.isnan(step) else f"resolution={step:g}"
