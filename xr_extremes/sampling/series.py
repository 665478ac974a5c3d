"""What is sampled: the steps of a record as they are, or its sliding windows."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.record.calendar_blocks import Blocks
from xr_extremes.record.durations import Duration, Durations, seconds
from xr_extremes.record.observed import Observation
from xr_extremes.record.read import Record
from xr_extremes.record.windows import Windows, read_windows, spans
from xr_extremes.sampling.by_duration import by_duration
from xr_extremes.sampling.duration_thresholds import for_durations
from xr_extremes.sampling.engine.sampler import Sampler
from xr_extremes.sampling.engine.watch import Watched
from xr_extremes.sampling.plans import Found, Plan
from xr_extremes.sampling.sample import as_sample
from xr_extremes.schema import DURATION, Settings, refuse_taken

# The coordinate that holds the least time between the peaks of each duration.
PEAK_SEPARATION = "peak_separation"

_NO_TIME = datetime.timedelta(0)

Samplers = Sequence[Sampler[Watched[Any]]]


@dataclass(frozen=True)
class Steps:
    """The values of a record, as one series."""

    record: Record

    @property
    def described(self) -> Record:
        """The record with the attributes and the lanes that the sample will have."""
        return self.record

    @property
    def steps(self) -> tuple[int, ...]:
        """The steps that one value of each series spans."""
        return (1,)

    def between_peaks(self, separation: Duration | None) -> Duration | None:
        """The time between storms that holds for peaks."""
        return separation

    def thresholds(self, threshold: object) -> object:
        """A given threshold, as a number or a DataArray over the lanes."""
        return threshold

    def each(
        self, settings: Settings, separation: Duration | None
    ) -> list[tuple[Settings, Duration | None]]:
        """The settings and the separation of each series that gets a sampler."""
        return [(settings, separation)]

    def plan(
        self,
        samplers: Samplers,
        observation: Observation,
        settings: Settings,
        floor: xr.Variable | None = None,
    ) -> Plan[Found]:
        """The one pass that runs the samplers, one for `each` series."""
        return Plan(samplers[0], self.record, floor, dict)

    def as_sample(
        self,
        settings: Settings,
        found: dict[str, xr.Variable],
        blocks: Blocks,
        separation: Duration | None = None,
    ) -> xr.Dataset:
        """Label what the `plan` has found."""
        return as_sample(settings, found, self.record, blocks)


def _durations_first(found: Found) -> Found:
    """Ahead of the record's own dimensions, so that a map stays last in fits and levels."""
    return {name: variable.transpose(DURATION, ...) for name, variable in found.items()}


@dataclass(frozen=True)
class Sliding(Steps):
    """A series of sliding windows for each duration."""

    windows: Windows

    @property
    def described(self) -> Record:
        """Its values only give the shape: the windows are never held at once."""
        record, labels = self.record, self.windows.coordinate
        sizes = {**record.values.sizes, DURATION: labels.size}
        return replace(
            record,
            values=xr.Variable(tuple(sizes), np.broadcast_to(0.0, tuple(sizes.values()))),
            coords=record.coords.assign({DURATION: labels}),
            attrs={str(key): value for key, value in self.windows.attrs.items()},
        )

    @property
    def steps(self) -> tuple[int, ...]:
        """Those of each duration."""
        return self.windows.steps

    def between_peaks(self, separation: Duration | None) -> Duration | None:
        """Even with none between them, two peaks may not share a step."""
        return _NO_TIME if separation is None else separation

    def thresholds(self, threshold: object) -> object:
        """It may differ by duration, and mostly must."""
        return for_durations(threshold, self.windows)

    def _separations(self, between: Duration) -> np.ndarray:
        """Between the ends of two windows lie the time between storms, and the later window."""
        return np.array(self.windows.seconds) + (
            0 if between is _NO_TIME else seconds("separation", between)
        )

    def each(
        self, settings: Settings, separation: Duration | None
    ) -> list[tuple[Settings, Duration | None]]:
        """A sum of rounded values is rounded to the same step, times the factor of its window."""
        own = [replace(settings, resolution=settings.resolution * f) for f in self.windows.factors]
        if separation is None:
            return [(one, None) for one in own]
        apart = [datetime.timedelta(seconds=one) for one in self._separations(separation)]
        return list(zip(own, apart, strict=True))

    def plan(
        self,
        samplers: Samplers,
        observation: Observation,
        settings: Settings,
        floor: xr.Variable | None = None,
    ) -> Plan[Found]:
        """The variables get the dimension `duration`, which `floor` may have too."""
        self.windows.refuse_longer_than(observation.blocks)
        sampler = by_duration(self.windows, samplers, observation.blocks, settings)
        return Plan(sampler, self.record, floor, _durations_first)

    def as_sample(
        self,
        settings: Settings,
        found: dict[str, xr.Variable],
        blocks: Blocks,
        separation: Duration | None = None,
    ) -> xr.Dataset:
        """With the separation that each duration had, if any."""
        windows, record = self.windows, self.described
        if separation is not None:
            apart = spans(self._separations(separation), "least time between peaks")
            record = replace(record, coords=record.coords.assign({PEAK_SEPARATION: apart}))
            settings = replace(settings, separation=settings.separation or "0 days 00:00:00")
        settings = replace(
            settings, statistic=windows.statistic, step_correction=int(windows.corrected)
        )
        sample = as_sample(settings, found, record, blocks)
        sample.variables["time"].attrs["long_name"] = "time of the last step of the window"
        return sample.isel({DURATION: 0}) if windows.scalar else sample


def read_series(
    record: Record,
    durations: Durations | None,
    statistic: str | None,
    step_correction: bool,
    minima: bool,
) -> Steps:
    """The series that these options ask for."""
    if durations is not None:
        refuse_taken([DURATION, PEAK_SEPARATION], record.values.dims, record.coords)
        return Sliding(record, read_windows(record, durations, statistic, step_correction, minima))
    if statistic is not None or step_correction:
        raise ValueError(
            "statistic= and step_correction= apply to sliding windows, and need durations=, such "
            "as durations=['1h', '24h']. Give that, or leave them out."
        )
    return Steps(record)
