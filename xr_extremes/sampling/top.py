"""The sample of the largest fraction of all values, with their serial dependence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, per_cell
from xr_extremes.kernels.sampling.serial import serial_dependence
from xr_extremes.record.calendar_blocks import Blocks
from xr_extremes.record.read import Record
from xr_extremes.record.seasons import warn_of_partial_years, whole_years
from xr_extremes.record.time_axis import TimeAxis
from xr_extremes.sampling.engine.gather import Gathered, ValueGatherer
from xr_extremes.sampling.engine.stream import stream
from xr_extremes.sampling.engine.tiles import Tile
from xr_extremes.sampling.peak_rules import positive_number
from xr_extremes.sampling.peaks import compact, event_sampler
from xr_extremes.sampling.sample import as_sample, base_settings
from xr_extremes.schema import Settings
from xr_extremes.warning import RoundingWarning, warn

_LAG_DAYS, _FEWEST_LAGS = 10, 25


@dataclass(frozen=True)
class _Dithered:
    """A gatherer of values with noise added, which depends on the row alone."""

    gatherer: ValueGatherer
    noise: np.ndarray

    def scan(self, tile: Tile) -> Gathered:
        tile.suspect.append(True)  # the noise would hide a fill value
        return self.gatherer.scan(
            replace(tile, values=tile.values + self.noise[tile.start : tile.stop, None])
        )

    def merge(self, parts: Sequence[Gathered]) -> Gathered:
        return self.gatherer.merge(parts)


def _serial(above: np.ndarray, part: Gathered, lags: int) -> np.ndarray:
    """The extremal index and the variance factor, as (lane, 2), of the events marked `above`."""
    serial = np.empty((len(above), 2))
    length = part.valid.sum(axis=0, dtype=np.int64).repeat(len(above) // part.valid.shape[1])
    position = compact(above, part.events.value, part.valid_before)[1]
    serial_dependence(position, above.sum(axis=1), length, np.empty(lags + 1, np.int64), serial)
    return serial


def _finish(
    axis: TimeAxis, blocks: Blocks, settings: Settings, lags: int, part: Gathered
) -> Arrays:
    value, row = part.lists
    steps, lane = np.asarray(part.lane_valid), np.arange(len(value))
    k = np.rint(settings.fraction * steps).astype(int)
    ordered = np.sort(-value)
    threshold = np.where(k > 0, -ordered[lane, np.maximum(k - 1, 0)], np.nan)
    repeats = (ordered[:, 1:] == ordered[:, :-1]).sum(axis=1)
    if not settings.resolution and (repeats > np.maximum(0.5 * k, 2)).any():
        warn(
            RoundingWarning,
            f"The largest values of {settings.subject} are heavily tied, as rounded data are, and "
            f"that biases a tail's shape. Give the rounding step, such as resolution=0.5.",
        )
    above, years = value > threshold[:, None], blocks.observed_years(part.valid)
    sectors, serial = len(value) // len(years), _serial(above, part, lags)
    top_tenth = value > -ordered[lane, k // 10, None]
    # Values tied with the threshold fill up the k - 1.
    tied = value == threshold[:, None]
    tied &= tied.cumsum(axis=1) < (k - above.sum(axis=1))[:, None]
    value, row = compact(above | tied, value, row)
    warn_of_partial_years(coverage := blocks.coverage(part.valid), blocks, settings.variable)
    return {
        "value": settings.sign * value,
        "time": axis.stamps(row),
        "year_index": np.where(row < 0, -1, blocks.block_of(row)),
        "threshold": settings.sign * threshold,
        "rate": k / years.repeat(sectors),
        "years": years,
        "coverage": coverage,
        "steps": steps,
        "extremal_index": serial[:, 0],
        "top_extremal_index": _serial(top_tenth, part, 1)[:, 0],
        "variance_factor": serial[:, 1],
    }


def top_values(
    record: Record,
    *,
    fraction: float = 0.01,
    resolution: float | None = None,
    extremal_index: Any = None,
    variance_factor: Any = None,
    max_lag: int | None = None,
    months: Any = None,
    minima: bool = False,
) -> xr.Dataset:
    """The k - 1 values above the k-th largest, where k is `fraction` of the valid ones."""
    axis, blocks = record.axis, whole_years(record.axis, months, record.name)
    settings = replace(
        base_settings("top", record, blocks, minima),
        fraction=positive_number("fraction", fraction, 1, "a share between 0 and 1, such as 0.01"),
        resolution=0.0
        if resolution is None
        else positive_number("resolution", resolution, np.inf, "the positive step of rounding"),
    )
    if max_lag is None:
        max_lag = max(_FEWEST_LAGS, round(_LAG_DAYS * 86_400 * axis.ticks_per_second / axis.step))
    lags = int(positive_number("max_lag", max_lag, np.inf, "a positive number of steps"))
    given = {}
    for name, value, low, high in (
        ("extremal_index", extremal_index, 1e-300, 1),
        ("variance_factor", variance_factor, 1, np.inf),
    ):
        if value is not None:
            given[name] = per_cell(name, value, record.lanes)
            if not is_lazy(given[name]) and ((given[name] < low) | (given[name] > high)).any():
                raise ValueError(
                    f"{name}= must lie between {low:.0f} and {high}; 1 for independent steps."
                )
    most = max(round(settings.fraction * int((blocks.stops - blocks.starts).sum())), 1)
    gatherer: Any = ValueGatherer(blocks, settings.sign, most)
    if settings.resolution:
        noise = np.random.default_rng(0).uniform(-0.5, 0.5, axis.clock.size)
        gatherer = _Dithered(gatherer, noise * (settings.sign * settings.resolution))
        if record.valid:
            slack = settings.resolution / 2
            record = replace(record, valid=(record.valid[0] - slack, record.valid[1] + slack))
    sampler = event_sampler(
        gatherer, partial(_finish, axis, blocks, settings, lags), record, blocks, most
    )
    more: Outputs = {
        "steps": ({}, "i8"),
        "extremal_index": ({}, "f8"),
        "top_extremal_index": ({}, "f8"),
        "variance_factor": ({}, "f8"),
    }
    found = stream(replace(sampler, per_lane={**sampler.per_lane, **more}), record)
    found |= {name: xr.zeros_like(found[name]) + value for name, value in given.items()}
    if extremal_index is not None:
        del found["top_extremal_index"]  # it is there to check the estimate
    return as_sample(settings, found, record, blocks)
