"""Find the heaps of zeros that spoil a fit of block extremes, and say what to do about them."""

import math

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.dry_blocks import noise_of
from xr_extremes.models.model import Model
from xr_extremes.schema import Settings
from xr_extremes.warning import SampleWarning, warn

# What `find_heaps` gives for a lane without a heap, with negative values, and with a lone zero.
NO_HEAP, NEGATIVE, LONE_ZERO = -1.0, -2.0, -3.0
# Values are all but zero if the next one up is this many times their size.
_GAP = 20
# Chance leaves such a gap above one or two values, so more are asked for.
_FEWEST_TINY, _LEAST_TINY_SHARE = 3, 0.1
# It does so in a few cells of a large map, so tiny values count only in over this share of them.
_BY_CHANCE = 0.01
# No drizzle is larger, in any usual unit. Above it, a gap is one under wild values.
_LARGEST_TINY = 1.0
# Rounding puts about as many values at zero as at each of the next steps up. A heap exceeds the
# mean count of so many steps by this factor.
_STEPS, _EXCESS = 3, 1.5
# One zero lies far below the rest if the next value is over this share of their median.
_LONE_SHARE = 0.25


def _zeros_stand_out(ordered: np.ndarray, zeros: np.ndarray) -> np.ndarray:
    """Whether there are more `zeros` than the rounding of ascending values explains."""
    gaps = np.diff(ordered, axis=1)
    step = np.min(gaps, axis=1, keepdims=True, initial=np.inf, where=gaps > noise_of(ordered))
    near = np.count_nonzero(ordered < (_STEPS + 0.5) * step, axis=1) - zeros
    # Three distinct values, far apart, say nothing of the rounding.
    coarse = np.count_nonzero(gaps > 0, axis=1) < _STEPS
    return np.asarray((zeros > 1 + _EXCESS * near / _STEPS) | (coarse & (zeros > 1 + near)))


def _zero_lies_alone(ordered: np.ndarray) -> np.ndarray:
    """Whether the first of ascending values, if it is zero, lies far below all the others."""
    if ordered.shape[1] <= _STEPS:
        return np.zeros(len(ordered), bool)
    gaps = np.diff(ordered[:, 1:], axis=1)
    step = np.min(gaps, axis=1, initial=np.inf, where=gaps > noise_of(ordered))
    middle = np.count_nonzero(~np.isnan(ordered), axis=1) // 2
    median = ordered[np.arange(len(ordered)), middle]
    return np.asarray(ordered[:, 1] > np.maximum(_LONE_SHARE * median, (_STEPS + 0.5) * step))


def _largest_tiny(ordered: np.ndarray) -> np.ndarray:
    """The size of the largest value in a heap near zero; NaN where there is no such heap."""
    size = np.sort(np.abs(ordered), axis=1)
    below, count = np.arange(1, size.shape[1]), np.count_nonzero(~np.isnan(size), axis=1)[:, None]
    tiny = np.cumsum(size > noise_of(ordered), axis=1)[:, :-1]
    gap = (size[:, 1:] > _GAP * size[:, :-1]) & (tiny >= _FEWEST_TINY)
    gap &= size[:, :-1] <= _LARGEST_TINY
    gap &= (below >= _LEAST_TINY_SHARE * count) & (count - below >= _FEWEST_TINY)
    return np.asarray(np.fmax.reduce(np.where(gap, size[:, :-1], np.nan), axis=1))


def find_heaps(model: Model, batch: Batch) -> np.ndarray:
    """For each lane, the largest value of its heap at or near zero; or one of the codes."""
    value = batch.sample.value
    # Most batches lie well clear of zero, and of the others most lanes do.
    if np.fmin.reduce(value, axis=None) > _LARGEST_TINY:
        return np.full(len(value), NO_HEAP)
    least = np.fmin.reduce(value, axis=1)
    found = np.where(least < -_LARGEST_TINY, NEGATIVE, NO_HEAP)
    near = np.abs(least) <= _LARGEST_TINY
    near[near] = (least[near] < 0) | (least[near] * _GAP < np.fmax.reduce(value[near], axis=1))
    ordered = np.sort(value[near], axis=1)
    noise = noise_of(ordered)[:, 0]
    zeros = np.count_nonzero(np.abs(ordered) <= noise[:, None], axis=1)
    # A logarithm cannot take even one.
    heaped = (zeros > 0) if model.logarithmic else _zeros_stand_out(ordered, zeros)
    lone = (zeros == 1) & _zero_lies_alone(ordered)
    heap = np.select([ordered[:, 0] < -noise, heaped, lone], [NEGATIVE, 0.0, LONE_ZERO], NO_HEAP)
    tiny = _largest_tiny(ordered)
    found[near] = np.where(ordered[:, 0] >= -tiny, tiny, heap)
    return found


def _rounded_up(value: float) -> str:
    """The next number above `value` that has one digit."""
    unit = 10.0 ** math.floor(math.log10(value))
    return f"{(math.floor(value / unit) + 1) * unit:.1g}"


def report_heaps(
    found: np.ndarray, settings: Settings, obstacle: str, *, counted: bool = True
) -> None:
    """Warn of what `find_heaps` found. One chunk of many is not `counted`.

    `obstacle` is an option of this fit that does not go with `zeros=`, if it has one.
    """
    without = f" and leave out {obstacle}" if obstacle else ""
    if (found > 0).sum() < _BY_CHANCE * found.size:
        found = np.where(found > 0, NO_HEAP, found)
    heaps, negative = int((found >= 0).sum()), int((found == NEGATIVE).sum())
    extremes = "minima" if settings.minima else "maxima"
    if settings.zeros and negative:
        warn(
            SampleWarning,
            f"zeros= is for a quantity that cannot be negative, but {settings.subject} has "
            f"negative {extremes} in {negative if counted else 'some'} cells. If these are noise "
            f"round zero, give its size, such as zeros=0.01. If they are real, leave zeros= out.",
        )
    # Where the quantity crosses zero, some cells of a map end at zero by chance.
    if heaps <= (0 if settings.zeros else negative):
        if (lone := int((found == LONE_ZERO).sum())) > negative:
            warn(
                SampleWarning,
                f"In {lone if counted else 'some'} cells of {settings.subject}, one of the block "
                f"{extremes} is zero, far below all the others, which can put levels far off. If "
                f"that block was dry, give zeros=True{without}. If it was not observed, mask it "
                f"with `.where`. If it is an ordinary value, give zeros=False.",
            )
        return
    largest = float(found.max())
    what, option = "zero", "True"
    if largest:
        what, option = f"all but zero (up to {largest:.2g})", _rounded_up(largest)
    warn(
        SampleWarning,
        f"In {heaps if counted else 'some'} cells of {settings.subject}, several block {extremes} "
        f"are {what}, as in dry years. They are fitted like any other value, which can put levels "
        f"far off. Give zeros={option}{without} to fit the rest and allow for their share, or "
        f"zeros=False if they are ordinary values.",
    )
