"""The sample of the largest fraction of all values, with their serial dependence.

A lane is one cell, or one sector of a cell.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, per_cell
from xr_extremes.kernels.sampling.serial import serial_dependence
from xr_extremes.record.calendar_blocks import Months
from xr_extremes.record.durations import SECONDS_A_DAY, Durations
from xr_extremes.record.observed import Observation, by_years
from xr_extremes.record.read import Record
from xr_extremes.record.time_axis import TimeAxis
from xr_extremes.sampling.dither import DitheredGatherer, read_resolution, row_noise
from xr_extremes.sampling.engine.gather import Gathered, ValueGatherer
from xr_extremes.sampling.engine.sampler import Given, Sampler
from xr_extremes.sampling.engine.watch import Watched, Watcher
from xr_extremes.sampling.events import cell_outputs, compact, lane_outputs
from xr_extremes.sampling.floors import count_above_floor, glimpse_of_lanes, warn_of_floor
from xr_extremes.sampling.peak_rules import positive_number
from xr_extremes.sampling.plans import Found, Plan
from xr_extremes.sampling.rounding_steps import is_harmless, step_advice
from xr_extremes.sampling.sample import base_settings
from xr_extremes.sampling.series import read_series
from xr_extremes.sampling.stated_step import warn_if_too_coarse
from xr_extremes.sampling.storm_rule import fit_storm_rule, storm_gap
from xr_extremes.schema import Settings
from xr_extremes.units import Units
from xr_extremes.warning import RoundingWarning, warn

# Serial dependence is followed this far, unless max_lag= says otherwise.
_LAG_DAYS = 10
_FEWEST_LAGS = 25
# If more than this share of the top values repeat another, the data count as rounded.
_MOST_TIED = 0.5
# An extremal index must be above zero.
_LEAST_INDEX = 1e-300
_SERIAL_OUTPUTS: Outputs = {
    "steps": ({}, "i8"),
    "extremal_index": ({}, "f8"),
    "top_extremal_index": ({}, "f8"),
    "variance_factor": ({}, "f8"),
    "top_variance_factor": ({}, "f8"),
    "level_index": ({}, "f8"),
    "level_index_power": ({}, "f8"),
}


def _serial(above: np.ndarray, part: Gathered, lags: int) -> np.ndarray:
    """The extremal index and the variance factor, as (lane, 2), of the events marked `above`."""
    serial = np.empty((len(above), 2))
    length = part.valid.sum(axis=0, dtype=np.int64).repeat(len(above) // part.valid.shape[1])
    position = compact(above, part.events.value, part.valid_before)[1]
    serial_dependence(position, above.sum(axis=1), length, np.empty(lags + 1, np.int64), serial)
    return serial


def _lies_in_floor(
    descending: np.ndarray,
    threshold: np.ndarray,
    steps: np.ndarray,
    settings: Settings,
    given: Given,
) -> np.ndarray:
    """Marks, and warns of, the lanes whose fraction reaches into a floor."""
    glimpse = glimpse_of_lanes(given.glimpse, settings.sign, len(threshold))
    above = count_above_floor(descending, threshold, glimpse, settings.resolution)
    warn_of_floor(settings, above / steps)
    # Without noise a constant lane stays as it is, and its fit says that all values are equal.
    return np.asarray(above >= (0 if settings.resolution else 1))


def _warn_of_ties(
    descending: np.ndarray, k: np.ndarray, threshold: np.ndarray, subject: str
) -> None:
    repeats = (descending[:, 1:] == descending[:, :-1]).sum(axis=1)
    tied = ~np.isnan(threshold) & (repeats > np.maximum(_MOST_TIED * k, 2))
    if tied.any():
        excess = descending[tied] - threshold[tied, None]
        mean_excess = np.sum(excess, axis=1, where=excess > 0) / k[tied]
        tied[tied] = ~is_harmless(descending[tied], mean_excess)
    if tied.any():
        warn(
            RoundingWarning,
            f"The largest values of {subject} are heavily tied, as rounded data are, and "
            f"that biases a tail's shape. Give the rounding step: {step_advice(descending[tied])}.",
        )


def _finish(
    observation: Observation,
    settings: Settings,
    lags: int,
    noise: np.ndarray | None,
    watched: Watched[Gathered],
    given: Given,
) -> Arrays:
    axis, blocks, part = observation.axis, observation.blocks, watched.kept
    value, row = part.lists
    steps = np.asarray(part.lane_valid)
    lane = np.arange(len(value))
    descending = -np.sort(-value)  # with the padding of NaN still last
    k = np.rint(settings.fraction * steps).astype(int)
    threshold = np.where(k > 0, descending[lane, np.maximum(k - 1, 0)], np.nan)
    in_floor = _lies_in_floor(descending, threshold, steps, settings, given)
    usable_threshold = np.where(in_floor, np.nan, threshold)
    if noise is None:
        _warn_of_ties(descending, k, usable_threshold, settings.subject)
    else:
        recorded = (value - settings.sign * noise[row])[~in_floor]
        warn_if_too_coarse(recorded, settings.resolution, settings.subject)

    above = value > threshold[:, None]
    serial = _serial(above, part, lags)
    # A second extremal index, further out, shows whether the first holds for rarer values.
    top_tenth = value > descending[lane, k // 10, None]
    gap, depth = storm_gap(axis, serial[:, 0]), -np.log(settings.fraction)
    rule = fit_storm_rule(value, part.valid_before, descending, k, steps, gap, depth)
    at_top = _serial(top_tenth, part, lags)
    # Values tied with the threshold fill up the k - 1.
    tied = value == threshold[:, None]
    tied &= tied.cumsum(axis=1) < (k - above.sum(axis=1))[:, None]
    value, row = compact(above | tied, value, row)

    years, coverage = observation.years(watched.seen(blocks.expected.size), given.years)
    sectors = len(value) // len(years)
    return {
        "value": settings.sign * value,
        "time": axis.stamps(row),
        "year_index": np.where(row < 0, -1, blocks.block_of(row)),
        "threshold": settings.sign * usable_threshold,
        "rate": k / years.repeat(sectors),
        "years": years,
        "coverage": coverage,
        "steps": steps,
        "extremal_index": serial[:, 0],
        "top_extremal_index": at_top[:, 0],
        "top_variance_factor": at_top[:, 1],
        **rule,
        "variance_factor": serial[:, 1],
    }


def _lag_count(max_lag: int | None, axis: TimeAxis) -> int:
    if max_lag is None:
        ticks = _LAG_DAYS * SECONDS_A_DAY * axis.ticks_per_second
        max_lag = max(_FEWEST_LAGS, round(ticks / axis.step))
    return int(positive_number("max_lag", max_lag, np.inf, "a positive number of steps"))


def _stated(
    argument: str, given: float | xr.DataArray, record: Record, low: float, high: float
) -> xr.Variable:
    """A measure of serial dependence that the user gives in place of the estimate."""
    stated = per_cell(argument, given, record.lanes, Units.beside(record.attrs))
    if not is_lazy(stated) and ((stated < low) | (stated > high)).any():
        raise ValueError(
            f"{argument}= must lie between {low:.0f} and {high}; 1 for independent steps."
        )
    return stated


def _sampler(observation: Observation, settings: Settings, lags: int) -> Sampler[Watched[Gathered]]:
    axis, blocks = observation.axis, observation.blocks
    most = max(round(settings.fraction * blocks.row_count), 1)
    largest = ValueGatherer(blocks, settings.sign, most)
    gatherer: ValueGatherer | DitheredGatherer = largest
    noise = None
    if settings.resolution:
        noise = row_noise(axis.clock.size, settings.sign * settings.resolution)
        gatherer = DitheredGatherer(largest, noise)
    return Sampler(
        Watcher(gatherer, observation),
        partial(_finish, observation, settings, lags, noise),
        per_lane={**lane_outputs(axis, most), **_SERIAL_OUTPUTS},
        per_cell=cell_outputs(blocks),
    )


def top_values(
    record: Record,
    *,
    fraction: float = 0.01,
    resolution: float | None = None,
    extremal_index: float | xr.DataArray | None = None,
    variance_factor: float | xr.DataArray | None = None,
    max_lag: int | None = None,
    months: Months | None = None,
    minima: bool = False,
    durations: Durations | None = None,
    statistic: str | None = None,
    step_correction: bool = False,
) -> Plan[xr.Dataset]:
    """The k - 1 values above the k-th largest, where k is `fraction` of the valid ones."""
    series = read_series(record, durations, statistic, step_correction, minima)
    observation = by_years(record, months)
    settings = base_settings("top", record, observation, minima)
    fraction = positive_number("fraction", fraction, 1, "a share between 0 and 1, such as 0.01")
    settings = replace(settings, fraction=fraction, resolution=read_resolution(resolution, record))
    lags = _lag_count(max_lag, observation.axis)
    stated = {}
    if extremal_index is not None:
        stated["extremal_index"] = _stated(
            "extremal_index", extremal_index, series.described, _LEAST_INDEX, 1
        )
    if variance_factor is not None:
        stated["variance_factor"] = _stated(
            "variance_factor", variance_factor, series.described, 1, np.inf
        )

    # Windows overlap, and so hang together for as many steps more.
    each = zip(series.each(settings, None), series.steps, strict=True)
    samplers = [_sampler(observation, own, lags + steps - 1) for (own, _), steps in each]

    def labelled(found: Found) -> xr.Dataset:
        for name, value in stated.items():
            found[name] = xr.zeros_like(found[name]) + value  # spread over all lanes
        if extremal_index is not None:
            del found["top_extremal_index"], found["level_index"], found["level_index_power"]
        if stated:  # the user has taken serial dependence in hand
            del found["top_variance_factor"]
        return series.as_sample(settings, found, observation.blocks)

    return series.plan(samplers, observation, settings).then(labelled)
