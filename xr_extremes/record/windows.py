"""The sliding windows that `durations=` asks for, checked against the record."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xr_extremes.errors import choose, flag
from xr_extremes.record.cadence import Cadence
from xr_extremes.record.calendar_blocks import Blocks, calendar_blocks
from xr_extremes.record.durations import Durations, in_words, several_seconds
from xr_extremes.record.read import Record
from xr_extremes.schema import DURATION, subject
from xr_extremes.units import Units
from xr_extremes.units.accumulation import MEAN, SUM, Nature, nature_of, of_windows
from xr_extremes.warning import RecordWarning, warn

# A time stamp may be off by this share of a step, and this share of the stamps by more.
_JITTER, _MOST_OFF_STEP = 0.1, 0.01
# An axis is a list of wet steps if it has a hole after more than this share of its rows, and
# holds less than this share of the steps in its months.
_MOST_HOLES, _LEAST_FILLED = 0.02, 0.6
# A duration is a whole number of steps to within this share.
_WHOLE = 1e-6
# Weiss (1964): the best window of n fixed steps misses, on average, 1 / (8 n) of the true one.
_MISSED_STEPS = 1 / 8


@dataclass(frozen=True)
class Windows:
    """Windows of several lengths, each of which ends at every row of a record."""

    # By duration, ascending: its seconds, its steps, and the factor from a plain sum to a value.
    seconds: tuple[float, ...]
    steps: tuple[int, ...]
    factors: tuple[float, ...]
    # For each row, the rows up to and including it that follow each other without a hole.
    unbroken: np.ndarray
    # For each row, the steps since the row before; no more than the longest window has.
    apart: np.ndarray
    statistic: str
    corrected: bool
    nature: Nature
    attrs: dict[Hashable, object]
    # Whether one duration was given, and not a list.
    scalar: bool

    @property
    def coordinate(self) -> xr.Variable:
        """The labels of the dimension `duration`."""
        return spans(np.array(self.seconds), "duration of the sliding window")

    def refuse_longer_than(self, blocks: Blocks) -> None:
        """A window must fit into every block."""
        if self.steps[-1] > (fewest := blocks.expected.min()) * (1 + _WHOLE):
            raise ValueError(
                f"The duration {in_words(self.seconds[-1])} is longer than the shortest block or "
                f"season, of {in_words(fewest * self.seconds[0] / self.steps[0])}, so that blocks "
                f"would share their extremes. Use shorter durations, or longer blocks with freq= "
                f"or months=."
            )


def spans(seconds: np.ndarray, long_name: str) -> xr.Variable:
    """Timedeltas along `duration`."""
    values = np.rint(seconds * 1e6).astype("m8[us]").astype("m8[ns]")
    return xr.Variable(DURATION, values, {"long_name": long_name})


def _refuse_options(record: Record) -> None:
    if record.sectors:
        raise ValueError(
            "direction= does not go with durations=, as a window has no single direction. Leave "
            "one of them out. For the total that came from one sector, set the other steps to zero "
            "first, as in `rain.where(in_sector | rain.isnull(), 0)`."
        )
    if record.years is not None:
        raise ValueError(
            "years= does not go with durations=: a window needs a value at every step, and the "
            "observed time is counted from the whole windows. Leave years= out, and put zeros at "
            "the steps that were left out for being dry."
        )


def _refuse_months(record: Record) -> None:
    if record.axis.cadence.months:
        raise ValueError(
            f"durations= needs steps of one length, such as hours or days, but "
            f"{subject(record.name)} has {record.axis.cadence.conclusion}. For the total of three "
            f"such steps, sample `.rolling({record.dim}=3).sum()` without durations=, or `.mean()` "
            f"for their mean. Maxima that are already picked cannot give other durations."
        )


def _unbroken(record: Record) -> np.ndarray:
    """`Windows.unbroken`, for a record that has a value for each of its even steps."""
    axis, name = record.axis, subject(record.name)
    own = axis.member or axis
    apart = np.diff(own.clock) / own.step
    follows = np.abs(apart - 1) <= _JITTER
    found = axis.cadence.conclusion
    if type(axis.cadence) is Cadence:
        filled = own.clock.size / calendar_blocks(own).by_month.expected.sum()
        off_step = np.abs(apart - np.rint(apart).clip(1)) > _JITTER
        if off_step.sum() > _MOST_OFF_STEP * apart.size:
            found = f"uneven times, about every {in_words(axis.cadence.seconds)}"
        elif (~follows).sum() > _MOST_HOLES * apart.size and filled < _LEAST_FILLED:
            found = f"a row for only {filled:.0%} of its steps of {in_words(axis.cadence.seconds)}"
        else:
            row = np.arange(own.clock.size, dtype=np.int32)
            run_start = np.maximum.accumulate(np.where(np.append(False, follows), 0, row))
            return np.tile(row + 1 - run_start, axis.clock.size // row.size)
    raise ValueError(
        f"durations= needs a value at every step of one length, but {name} has {found}. If it "
        f"lists wet steps only, fill in the dry ones over the whole time that was observed: "
        f"`rain.reindex(time=pd.date_range(start, end, freq='1h'), fill_value=0)`. If its step "
        f"changes or is uneven, select a part with one step, or resample it to the longest. Maxima "
        f"or events that are already picked cannot give other durations: leave durations= out."
    )


def _apart(record: Record, most: int) -> np.ndarray:
    """`Windows.apart`. No window reaches from one member of a pool into the next."""
    own = record.axis.member or record.axis
    steps = np.append(most, np.rint(np.diff(own.clock) / own.step).clip(1, most))
    return np.tile(steps.astype(np.int32), record.axis.clock.size // steps.size)


def _steps(lengths: list[float], record: Record) -> dict[int, float]:
    """The distinct durations by their number of steps, ascending."""
    step = record.axis.cadence.seconds
    for length in lengths:
        if abs(length / step - round(length / step)) > _WHOLE * length / step:
            near = sorted({max(int(length // step), 1), int(length // step) + 1})
            raise ValueError(
                f"The duration {in_words(length)} is no multiple of the step of "
                f"{subject(record.name)}, which is {in_words(step)}. Use a multiple, such as "
                f"{' or '.join(repr(in_words(n * step)) for n in near)}."
            )
    return {round(length / step): length for length in sorted(lengths)}


def _refuse_to_correct(nature: Nature, record: Record) -> None:
    if nature is Nature.STATE:
        raise ValueError(
            f"step_correction= is a factor for rain, but the values of {subject(record.name)} look "
            f"like a state such as a temperature, a level or a speed. Leave it out. If each is the "
            f"amount of one step, say so with `.assign_attrs(cell_methods='time: sum')`."
        )


def _warn_of_sum(nature: Nature, record: Record) -> None:
    name, units = subject(record.name), Units.of(record.attrs).text
    if nature is Nature.STATE:
        warn(
            RecordWarning,
            f"The values of {name}, in {units!r}, look like a state such as a temperature or a "
            f"level, whose sum depends on the step and means little. Give statistic='mean'. If "
            f"each is the amount of one step, say so with `.assign_attrs(cell_methods='time: "
            f"sum')`.",
        )


def _warn_of_unread_units(nature: Nature, record: Record) -> None:
    if nature is Nature.UNKNOWN and (units := str(record.attrs.get("units", "")).strip()):
        warn(
            RecordWarning,
            f"The units {units!r} of {subject(record.name)} do not say whether it is an amount for "
            f"each step or a rate, so windows are plain sums or means under the same label. State "
            f"them with `.assign_attrs(units=...)`, such as 'mm' or 'mm/h'.",
        )


def read_windows(
    record: Record, durations: Durations, statistic: str | None, correct: bool, minima: bool
) -> Windows:
    """The windows of these `durations`. No values are read."""
    statistic = choose("statistic", SUM if statistic is None else statistic, (SUM, MEAN))
    _refuse_options(record)
    _refuse_months(record)
    if flag("step_correction", correct) and flag("minima", minima):
        raise ValueError("step_correction= is a factor for maxima. Leave it out with minima=True.")
    if not (lengths := several_seconds("durations", durations)):
        raise ValueError("durations= is empty. Give at least one, as in durations=['1h', '24h'].")
    unbroken, by_steps = _unbroken(record), _steps(lengths, record)

    nature = nature_of({**record.attrs, "cell_methods": record.cell_methods}, record.name)
    if correct:
        _refuse_to_correct(nature, record)
    _warn_of_unread_units(nature, record)
    if statistic == SUM:
        _warn_of_sum(nature, record)
    label = of_windows(nature, statistic, record.attrs, record.name, record.axis.cadence.seconds)
    steps = np.array(list(by_steps))
    factors = label.factor / (steps if statistic == MEAN else np.ones(steps.size))
    if correct:
        factors = factors * steps / (steps - _MISSED_STEPS)
    return Windows(
        seconds=tuple(by_steps.values()),
        steps=tuple(by_steps),
        factors=tuple(factors.tolist()),
        unbroken=unbroken,
        apart=_apart(record, int(steps[-1])),
        statistic=statistic,
        corrected=bool(correct),
        nature=nature,
        attrs=label.attrs,
        scalar=not isinstance(durations, list | tuple) and getattr(durations, "ndim", 0) == 0,
    )
