"""For each way to set a threshold: what to gather from the record, and how to pick from that.

A lane is one cell, or one sector of a cell.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from xr_extremes.errors import choose
from xr_extremes.record.calendar_blocks import WHOLE_YEAR, Blocks, covered
from xr_extremes.sampling import thresholds
from xr_extremes.sampling.engine.sampler import ON_THRESHOLD
from xr_extremes.sampling.events import largest_in_groups
from xr_extremes.sampling.gaps import out_of_gaps
from xr_extremes.sampling.tied_thresholds import warn_if_tied
from xr_extremes.schema import Settings
from xr_extremes.units import Converted, number_in
from xr_extremes.warning import SampleWarning, warn

# The mean of excesses is about one standard deviation. At this many, the threshold is far off.
_FAR_DEVIATIONS = 6
# With fewer values, or in a smaller share of the lanes, chance can bring that about.
_FEWEST_EXCESSES, _BY_CHANCE = 10, 0.01
# Long lists are taken so many values at a time, which stay in the cache.
_CACHED_VALUES = 2**15


class Candidates(NamedTuple):
    """The gathered lists (lane, event), and what else a rule may go by, for each lane."""

    value: np.ndarray
    row: np.ndarray
    clock: np.ndarray
    years: np.ndarray
    coverage: np.ndarray
    valid: np.ndarray | int
    given: np.ndarray

    @property
    def time(self) -> np.ndarray:
        """The time of each event, in ticks."""
        return self.clock.take(self.row)


@dataclass(frozen=True)
class Rule:
    """A threshold rule."""

    name: str
    pick: Callable[[Candidates], np.ndarray]
    # The largest values, or peaks, that `pick` needs; and the most it can leave.
    needs: float = math.inf
    leaves: float = math.inf
    # Whether it needs the values themselves even under the window rule.
    on_values: bool = False

    def with_room_below(self) -> "Rule":
        """The same rule, gathering also the values that noise can lift over its threshold."""
        return replace(self, needs=2 * self.needs, leaves=2 * self.needs)


def _excess_sums(value: np.ndarray, given: np.ndarray) -> np.ndarray:
    """The number of finite excesses in each lane, their sum, and that of their squares."""
    sums = np.empty((3, len(value)))
    step = max(_CACHED_VALUES // value.shape[1], 1)
    for start in range(0, len(value), step):
        lanes = slice(start, start + step)
        distance = value[lanes] - given[lanes, None]
        counts = (distance > 0) & (distance < np.inf)
        excess = np.where(counts, distance, 0)
        squares = np.einsum("ij,ij->i", excess, excess)
        sums[:, lanes] = counts.sum(axis=1, dtype=np.int32), excess.sum(axis=1), squares
    return sums


def _warn_if_far(
    settings: Settings, converted: Converted | None, given: np.ndarray, value: np.ndarray
) -> None:
    """Warn if the values lie at a distance from the threshold that dwarfs their spread."""
    count, total, squares = _excess_sums(value, given)
    mean = total / count
    reach = _FAR_DEVIATIONS * np.sqrt(squares / count - mean**2)
    judged = (count >= _FEWEST_EXCESSES) & (reach > ON_THRESHOLD * mean)
    far = judged & (mean > reach)
    if far.sum() <= _BY_CHANCE * judged.sum():
        return
    sign = settings.sign
    if converted and (np.abs(converted.undone(sign * given) - sign * (given + mean)) < reach).any():
        converted.warn_of_label(settings.subject)
        return
    lane = np.argmax(far)
    warn(
        SampleWarning,
        f"The threshold {sign * given[lane]:.6g} lies far outside the values of "
        f"{settings.subject}, whose peaks are about {sign * (given + mean)[lane]:.4g}, so levels "
        f"will be far off. Check that it is in the units of the data, and that their `units` "
        f"label still holds. Move it in among the values, or let rate= or quantile= choose it.",
    )


def _given(settings: Settings, converted: Converted | None, found: Candidates) -> np.ndarray:
    _warn_if_far(settings, converted, found.given, found.value)
    warn_if_tied(settings, found.value, found.given)
    return found.given


def _settled(found: Candidates) -> np.ndarray:
    return found.given


def _rate(rate: float, run_separation: int | None, found: Candidates) -> np.ndarray:
    if run_separation is None:
        picked = thresholds.for_count(found.value, rate * found.years)
    else:
        picked = thresholds.for_run_count(
            found.value, found.time, run_separation, rate * found.years
        )
    return out_of_gaps(found.value, picked)


def _quantile(quantile: float, found: Candidates) -> np.ndarray:
    picked = thresholds.at_quantile(found.value, np.asarray(found.valid), quantile)
    return out_of_gaps(found.value, picked)


def _scanned(rule: Callable[[np.ndarray], np.ndarray], found: Candidates) -> np.ndarray:
    return out_of_gaps(found.value, rule(found.value))


def _min_annual_max(blocks: Blocks, found: Candidates) -> np.ndarray:
    best = largest_in_groups(found.value, blocks.block_of(found.row), blocks.expected.size)[0]
    usable = covered(found.coverage, WHOLE_YEAR) & (best > -np.inf)
    picked = thresholds.just_below(found.value, np.where(usable, best, np.inf).min(axis=1))
    return out_of_gaps(found.value, picked)


def positive_number(argument: str, given: object, below: float, example: str) -> float:
    """Check that an option is a number between 0 and `below`."""
    if (
        isinstance(given, bool | np.timedelta64)
        or not isinstance(given, int | float | np.number)
        or not 0 < given < below
    ):
        raise ValueError(f"{argument}={given!r} must be {example}.")
    return float(given)


def given_rule(settings: Settings, converted: Converted | None = None) -> Rule:
    """The user's own threshold."""
    return Rule("given", partial(_given, settings, converted))


def settled_rule(name: str) -> Rule:
    """A threshold that the rule of this name has picked in an earlier pass."""
    return Rule(name, _settled)


def rate_rule(rate: float, most_years: float, run_separation: int | None, step: float) -> Rule:
    """So many peaks a year."""
    rate = number_in("rate", rate, "year-1")
    rate = positive_number("rate", rate, math.inf, "a positive number of peaks a year, such as 3")
    # Ties can make `thresholds.for_count` keep up to twice the number wanted.
    most = 2 * float(np.ceil(rate * most_years + 1e-6))
    # Only values, not peaks, show where runs merge; allow each run a separation's worth.
    needs = most + 1 if run_separation is None else most * (1 + run_separation / step)
    return Rule(f"rate={rate:g}", partial(_rate, rate, run_separation), needs, most)


def quantile_rule(quantile: float, rows: int, minima: bool) -> Rule:
    """A quantile of all valid values."""
    quantile = positive_number("quantile", quantile, 1, "between 0 and 1, such as 0.99")
    in_other_tail = quantile > 0.5 if minima else quantile < 0.5
    if in_other_tail:
        raise ValueError(
            f"quantile={quantile:g} leaves most values beyond the threshold with minima={minima}. "
            f"For the {'lower' if minima else 'upper'} tail use quantile={1 - quantile:g}."
        )
    upper = 1 - quantile if minima else quantile
    most = math.ceil((1 - upper) * rows) + 1
    # Three more values show whether the quantile touches a tie.
    return Rule(f"quantile={quantile:g}", partial(_quantile, upper), most + 3, most, on_values=True)


def named_rule(name: str, blocks: Blocks) -> Rule:
    """A rule from the literature."""
    most = thresholds.MOST_SCANNED
    rules = (
        Rule("stability", partial(_scanned, thresholds.most_stable), most + 1, most),
        Rule("ks", partial(_scanned, thresholds.least_ks), most + 1, most),
        Rule("min_annual_max", partial(_min_annual_max, blocks)),
    )
    name = choose("threshold", name, (rule.name for rule in rules))
    return next(rule for rule in rules if rule.name == name)
