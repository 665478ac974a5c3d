"""The sample of storm peaks over a threshold."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy, per_cell
from xr_extremes.errors import choose
from xr_extremes.kernels.sampling.decluster import keep_run_maxima, keep_window_peaks
from xr_extremes.record.calendar_blocks import Blocks
from xr_extremes.record.read import Record
from xr_extremes.record.seasons import warn_of_partial_years, whole_years
from xr_extremes.record.time_axis import TimeAxis
from xr_extremes.sampling import peak_rules
from xr_extremes.sampling.engine.gather import Gathered, PeakGatherer, ValueGatherer
from xr_extremes.sampling.engine.sampler import Sampler
from xr_extremes.sampling.engine.stream import stream
from xr_extremes.sampling.peak_rules import Candidates, Rule
from xr_extremes.sampling.sample import as_sample, base_settings
from xr_extremes.schema import BLOCK, EVENT
from xr_extremes.warning import SampleWarning, warn

DECLUSTERERS = {"window": keep_window_peaks, "runs": keep_run_maxima}
_DEFAULT_RATE = 3


def compact(kept: np.ndarray, value: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lists (lane, event) of the `kept` events only, padded with NaN and -1."""
    count = kept.sum(axis=1)
    used = np.arange(max(count.max(), 1)) < count[:, None]
    values, rows = np.full(used.shape, np.nan), np.full(used.shape, -1)
    values[used], rows[used] = value[kept], row[kept]
    return values, rows


@dataclass(frozen=True)
class _Selection:
    """From gathered candidates to the sample. `decluster` is None if that is done or unwanted."""

    axis: TimeAxis
    blocks: Blocks
    sign: float
    rule: Rule
    decluster: str | None
    separation: int
    name: str

    def __call__(self, part: Gathered, given: np.ndarray | None = None) -> Arrays:
        value, row = part.lists
        coverage = self.blocks.coverage(part.valid)
        years = self.blocks.observed_years(part.valid)
        warn_of_partial_years(coverage, self.blocks, self.name)
        sectors = len(value) // len(years)
        lane_years, lane_coverage = years.repeat(sectors), coverage.repeat(sectors, axis=0)
        given = np.empty(0) if given is None else given
        threshold = self.rule.pick(
            Candidates(
                value, row, self.axis.clock[row], lane_years, lane_coverage, part.lane_valid, given
            )
        )
        value, row = compact(value > threshold[:, None], value, row)
        if self.decluster:
            kept = np.empty(value.shape, bool)
            DECLUSTERERS[self.decluster](value, self.axis.clock[row], self.separation, kept)
            value, row = compact(kept, value, row)
        return {
            "value": self.sign * value,
            "time": self.axis.stamps(row),
            "year_index": np.where(row < 0, -1, self.blocks.block_of(row)),
            "threshold": self.sign * threshold,
            "rate": (row >= 0).sum(axis=1) / lane_years,
            "years": years,
            "coverage": coverage,
        }


def event_sampler(gatherer: Any, finish: Any, record: Record, blocks: Blocks, most: int) -> Sampler:
    """A sampler of at most `most` events over a threshold."""
    events = {EVENT: most}
    per_lane = {
        "value": (events, np.dtype(float)),
        "time": (events, record.axis.stamp_dtype),
        "year_index": (events, np.dtype(np.int32)),
        "threshold": ({}, np.dtype(float)),
        "rate": ({}, np.dtype(float)),
    }
    by_cell = {"years": ({}, "f8"), "coverage": ({BLOCK: blocks.expected.size}, "f4")}
    return Sampler(gatherer, finish, per_lane, by_cell)


def peaks(
    record: Record,
    *,
    threshold: Any = None,
    quantile: float | None = None,
    rate: float | None = None,
    separation: Any = "96h",
    decluster: str = "window",
    max_events: int | None = None,
    months: Any = None,
    minima: bool = False,
) -> xr.Dataset:
    """The declustered peaks over a threshold."""
    if sum(option is not None for option in (threshold, quantile, rate)) > 1:
        raise ValueError(
            "threshold=, quantile= and rate= each set the threshold. Give one of them."
        )
    if max_events is not None and (not isinstance(max_events, int | np.integer) or max_events < 1):
        raise ValueError(f"max_events={max_events!r} must be a positive whole number.")
    axis, blocks = record.axis, whole_years(record.axis, months, record.name)
    settings = base_settings("peaks", record, blocks, minima, separation)
    runs = choose("decluster", decluster, DECLUSTERERS) == "runs" and separation is not None
    ticks = 0 if separation is None else axis.ticks(separation, round_down=runs)
    rows = int((blocks.stops - blocks.starts).sum())

    given = None
    if isinstance(threshold, str):
        rule = peak_rules.named_rule(threshold, blocks)
        if runs:  # these rules compare nested samples, which only the window rule gives
            window = peaks(
                record, threshold=threshold, separation=separation, months=months, minima=minima
            )
            given = settings.sign * window["threshold"].variable
            rule = replace(peak_rules.given_rule(settings.subject), name=rule.name)
    elif threshold is not None:
        given = settings.sign * per_cell("threshold", threshold, record.lanes)
        rule = peak_rules.given_rule(settings.subject)
    elif quantile is not None:
        rule = peak_rules.quantile_rule(quantile, rows, bool(minima))
    else:
        per_year = _DEFAULT_RATE if rate is None else rate
        rule = peak_rules.rate_rule(per_year, blocks, ticks if runs else None, axis.step)

    keep = int(min(rule.needs, rows))
    gathers_peaks = separation is not None and not runs and not rule.on_values
    gatherer = (
        PeakGatherer(blocks, settings.sign, keep, axis.clock, ticks)
        if gathers_peaks
        else ValueGatherer(blocks, settings.sign, keep)
    )
    left_to_do = None if gathers_peaks or separation is None else decluster
    # Under either rule two peaks are at least a separation apart.
    spaced = int(np.count_nonzero(np.diff((axis.clock - axis.clock[0]) // max(ticks, 1)))) + 1
    most = max_events or int(min(rule.leaves, spaced, rows))
    selection = _Selection(axis, blocks, settings.sign, rule, left_to_do, ticks, record.name)
    found = stream(event_sampler(gatherer, selection, record, blocks, most), record, given)
    if not is_lazy(found["rate"]) and (found["years"] > 0).any() and not (found["rate"] > 0).any():
        warn(
            SampleWarning, f"No value of {settings.subject} lies beyond the threshold, in any cell."
        )
    settings = replace(
        settings, threshold_rule=rule.name, decluster="" if separation is None else decluster
    )
    return as_sample(settings, found, record, blocks)
