"""One sampler for all durations, made of a sampler for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xr_extremes.cells import Arrays, Outputs
from xr_extremes.record.calendar_blocks import Blocks
from xr_extremes.record.durations import in_words
from xr_extremes.record.windows import Windows
from xr_extremes.sampling.engine.gather import Gathered
from xr_extremes.sampling.engine.maxima import MaximaGatherer
from xr_extremes.sampling.engine.sampler import OF_STEPS, RECORDED, Given, Sampler, padded
from xr_extremes.sampling.engine.sliding import Slid, SlidingGatherer
from xr_extremes.sampling.engine.sliding_maxima import SlidingMaxima
from xr_extremes.sampling.engine.watch import Watched, Watcher
from xr_extremes.schema import DURATION, EVENT, Settings
from xr_extremes.units.accumulation import Nature
from xr_extremes.warning import RecordWarning, warn

# Gaps get a word if they leave a cell fewer whole windows than this share of its values.
_LEAST_WHOLE = 0.75
# A dropped window gets a word if it holds this many times the maximum of its block.
_HIDDEN = 1.05
# Rain falls about as often as it rises. A running total rises this many times as often, at least.
_RISES_A_FALL, _FEWEST_RISES = 3, 100
# Sums that differ by no more than this many roundings of their values are the same total.
_ROUNDINGS = {np.dtype("f4"): 2, np.dtype("f8"): 64}


def _with_ties(part: Gathered, floor: np.ndarray | None, dtype: np.dtype) -> Gathered:
    """Make 0.1 + 0.2 equal to 0.3, or a threshold could come to lie between the two."""
    value = part.events.value
    slack = _ROUNDINGS[dtype] * float(np.finfo(dtype).eps)
    order = np.argsort(value, axis=1)
    ascending = np.take_along_axis(value, order, 1)
    is_tied = np.diff(ascending, prepend=np.nan) <= slack * np.abs(ascending).clip(max=1e300)
    lowest = np.maximum.accumulate(np.where(is_tied, 0, np.arange(value.shape[1])), axis=1)
    tied = np.empty_like(value)
    np.put_along_axis(tied, order, np.take_along_axis(ascending, lowest, 1), 1)
    if floor is not None:
        level = floor[:, None]
        tied = np.where(np.abs(tied - level) <= slack * np.abs(level), level, tied)
    return part._replace(events=part.events._replace(value=tied))


@dataclass(frozen=True)
class _Finish:
    """The outputs of each duration's sampler, as (cell, duration, ...)."""

    gatherer: SlidingGatherer
    samplers: tuple[Sampler[Watched[Any]], ...]
    settings: Settings

    @property
    def windows(self) -> Windows:
        return self.gatherer.windows

    def __call__(self, slid: Slid, given: Given) -> Arrays:
        assert given.glimpse is not None
        if self.settings.value_dim == EVENT:  # blocks are judged one by one
            self._warn_of_spoilt_windows(slid)
        self._warn_of_running_total(slid)
        found, results = [], self.gatherer.results(slid)
        for i, (sampler, kept) in enumerate(zip(self.samplers, results, strict=True)):
            floor = None if given.floor is None else given.floor[i :: len(self.samplers)]
            if isinstance(kept, Gathered):
                kept = _with_ties(kept, floor, slid.tail.values.dtype)
            glimpse = given.glimpse * (self.windows.steps[i] * self.windows.factors[i])
            found.append(
                sampler.finish(Watched(kept, {}, [], None, slid.steps), Given(floor, None, glimpse))
            )
        self._warn_of_hidden_storms(slid, found)
        steps = np.where(slid.steps.row < 0, np.nan, self.settings.sign * slid.steps.best)
        stacked = {OF_STEPS: steps.T}
        for name, (sizes, _) in {**self.samplers[0].per_lane, **self.samplers[0].per_cell}.items():
            arrays = [own[name] for own in found]
            if EVENT in sizes:
                width = max(array.shape[-1] for array in arrays)
                arrays = [padded(array, width) for array in arrays]
            stacked[name] = np.stack(arrays, axis=1)
        return stacked

    def _warn_of_spoilt_windows(self, slid: Slid) -> None:
        values = slid.steps.valid.sum(axis=0)
        for seconds, kept in zip(self.windows.seconds, slid.kept or (), strict=True):
            if (kept.valid.sum(axis=0) < _LEAST_WHOLE * values).any():
                warn(
                    RecordWarning,
                    f"In some cells of {self.settings.subject}, gaps spoil over "
                    f"{1 - _LEAST_WHOLE:.0%} of the windows of {in_words(seconds)} and longer, as "
                    f"a window with a missing step is dropped. Their `coverage` shows what is "
                    f"left. If the missing steps were dry, use `.fillna(0)`; if they are short "
                    f"breaks in a smooth series, fill them with `.interpolate_na`.",
                )
                return

    def _warn_of_hidden_storms(self, slid: Slid, found: list[Arrays]) -> None:
        """Gauges fail in storms, and one missing step there hardly shows in the coverage."""
        if not self.settings.min_coverage:  # blocks are wanted as they are
            return
        for at_least, own in zip(self.gatherer.hidden_by_gaps(slid), found, strict=True):
            if at_least is None:
                continue
            value = own.get(RECORDED, own["value"]).reshape(at_least.best.shape[1], -1)
            value = value[:, at_least.first_block :][:, : len(at_least.best)]
            if (np.abs(value) * _HIDDEN < at_least.best.T).any():
                warn(
                    RecordWarning,
                    f"Some maxima of {self.settings.subject} are over {_HIDDEN - 1:.0%} too low: a "
                    f"window that was dropped for a missing step holds more in its other steps "
                    f"alone. To count such windows and leave long outages missing, sample "
                    f"`x.fillna(0).where(x.rolling(time={2 * self.windows.steps[-1] - 1}, "
                    f"center=True, min_periods=1).count() > 0)`, after `.reindex` has given every "
                    f"step a row. Fill a smooth series, such as a flow, with `.interpolate_na`.",
                )
                return

    def _warn_of_running_total(self, slid: Slid) -> None:
        rises, falls = slid.moves
        is_amount = self.windows.nature in (Nature.AMOUNT, Nature.UNKNOWN)
        if is_amount and rises >= max(_FEWEST_RISES, _RISES_A_FALL * falls):
            warn(
                RecordWarning,
                f"The values of {self.settings.subject} rise far more often than they fall, as a "
                f"running total does, but were taken as the amount of each step. If they "
                f"accumulate, take `step = total - total.shift(time=1)` first, and then, for where "
                f"the total starts anew, `step.where(~(step < 0), total)`.",
            )


def _along_duration(each: Sequence[Outputs]) -> Outputs:
    """The outputs of all durations, with room for the most events that any has."""
    return {
        name: (
            {DURATION: len(each)} | {dim: max(own[name][0][dim] for own in each) for dim in sizes},
            dtype,
        )
        for name, (sizes, dtype) in each[0].items()
    }


def by_duration(
    windows: Windows, samplers: Sequence[Sampler[Watched[Any]]], blocks: Blocks, settings: Settings
) -> Sampler[Slid]:
    """The sampler that runs each of `samplers` on the windows of its duration."""
    # A window stands for one step and never more, so there is nothing for a watcher to note.
    gatherers = tuple(
        one.gatherer.gatherer for one in samplers if isinstance(one.gatherer, Watcher)
    )
    kind = SlidingMaxima if isinstance(gatherers[0], MaximaGatherer) else SlidingGatherer
    gatherer = kind(windows, gatherers, MaximaGatherer(blocks, settings.sign))
    return Sampler(
        gatherer,
        _Finish(gatherer, tuple(samplers), settings),
        _along_duration([one.per_lane for one in samplers]),
        _along_duration([one.per_cell for one in samplers]),
        reach=max(one.reach for one in samplers),
        durations=len(samplers),
    )
