"""The sample of storm peaks over a threshold.

A lane is one cell, or one sector of a cell.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy, per_cell
from xr_extremes.errors import choose
from xr_extremes.record.calendar_blocks import Blocks, Months
from xr_extremes.record.durations import Duration, Durations
from xr_extremes.record.observed import Observation, by_years
from xr_extremes.record.read import Record
from xr_extremes.record.time_axis import TimeAxis
from xr_extremes.sampling import peak_rules
from xr_extremes.sampling.dither import Dither, read_resolution
from xr_extremes.sampling.engine.gather import Gathered, PeakGatherer, ValueGatherer
from xr_extremes.sampling.engine.sampler import Sampler
from xr_extremes.sampling.engine.watch import Watched, Watcher
from xr_extremes.sampling.events import cell_outputs, lane_outputs
from xr_extremes.sampling.named_runs import PeaksAndRises, with_runs
from xr_extremes.sampling.peak_rules import Rule
from xr_extremes.sampling.peak_selection import DECLUSTERERS, Selection
from xr_extremes.sampling.plans import Found, Plan
from xr_extremes.sampling.sample import base_settings
from xr_extremes.sampling.series import Steps, read_series
from xr_extremes.schema import Settings
from xr_extremes.units import Converted, Units
from xr_extremes.warning import SampleWarning, warn

_DEFAULT_RATE = 3  # peaks a year
# A level, a level for each duration, or the name of a rule.
Threshold = float | xr.DataArray | Mapping[Any, float | xr.DataArray] | str


def _given_threshold(
    series: Steps, settings: Settings, threshold: Threshold
) -> tuple[Rule, xr.Variable]:
    """The rule for the user's own threshold, and that threshold times the sign."""
    record, levels = series.described, series.thresholds(threshold)
    units = Units.of(record.attrs)
    given = settings.sign * per_cell("threshold", levels, record.lanes, units)
    return peak_rules.given_rule(settings, Converted.of("threshold", levels, units)), given


def _picking_rule(
    record: Record,
    observation: Observation,
    settings: Settings,
    *,
    name: str | None,
    quantile: float | None,
    rate: float | None,
    run_separation: int | None,
) -> Rule:
    """The rule that picks a threshold from the values."""
    blocks = observation.blocks
    if name is not None:
        return peak_rules.named_rule(name, blocks)
    if quantile is not None:
        return peak_rules.quantile_rule(quantile, blocks.row_count, bool(settings.minima))
    per_year = _DEFAULT_RATE if rate is None else rate
    years = _most_years(record, observation)
    return peak_rules.rate_rule(per_year, years, run_separation, observation.axis.step)


def _most_years(record: Record, observation: Observation) -> float:
    """An upper bound on the years of a cell, known before anything is computed."""
    if record.years is None:
        return observation.most_years()
    return np.inf if is_lazy(record.years) else float(record.years.fillna(0).max())


def _most_peaks(axis: TimeAxis, blocks: Blocks, rule: Rule, separation: int) -> int:
    """An upper bound on the peaks of a lane, which a lazy sample needs before it is computed."""
    # However they are declustered, two peaks are at least a separation apart.
    bin_of_row = (axis.clock - axis.clock[0]) // max(separation, 1)
    bins = int(np.count_nonzero(np.diff(bin_of_row))) + 1
    return int(min(rule.leaves, bins, blocks.row_count))


def _sampler(
    observation: Observation,
    sign: float,
    rule: Rule,
    decluster: str | None,
    separation: int,
    max_events: int | None,
    dither: Dither | None,
) -> Sampler[Watched[Gathered]]:
    """What to gather, and what is then left to do. `separation` is in ticks."""
    axis, blocks = observation.axis, observation.blocks
    rule = rule.with_room_below() if dither else rule
    keep = int(min(rule.needs, blocks.row_count))
    gatherer: PeakGatherer | ValueGatherer
    if decluster == "window" and not rule.on_values:
        # Window peaks do not depend on the threshold, so they are found as the record is read.
        gatherer = PeakGatherer(blocks, sign, keep, axis.clock, separation)
        left_to_do = None
    else:
        gatherer = ValueGatherer(blocks, sign, keep)
        left_to_do = decluster
    selection = Selection(observation, sign, rule, left_to_do, separation, dither)
    most = max_events or _most_peaks(axis, blocks, rule, separation)
    return Sampler(
        Watcher(gatherer, observation),
        selection,
        lane_outputs(axis, most),
        cell_outputs(blocks),
        reach=dither.reach if dither else 0.0,
    )


def _named_runs(
    observation: Observation,
    sign: float,
    rule: Rule,
    separation: Duration,
    max_events: int | None,
    dither: Dither | None,
) -> Sampler[PeaksAndRises]:
    """A named rule compares nested samples, which only the window rule gives."""
    axis = observation.axis
    window = _sampler(observation, sign, rule, "window", axis.ticks(separation), None, None)
    ticks = axis.ticks(separation, round_down=True)
    # What the rule leaves of window peaks is no bound on the runs.
    settled = peak_rules.settled_rule(rule.name)
    most = max_events or _most_peaks(axis, observation.blocks, settled, ticks)
    sampler = with_runs(window, observation, sign, ticks, dither)
    return replace(sampler, per_lane=lane_outputs(axis, most))


def _warn_if_empty(found: dict[str, xr.Variable], subject: str) -> None:
    if not is_lazy(found["rate"]) and (found["years"] > 0).any() and not (found["rate"] > 0).any():
        warn(SampleWarning, f"No value of {subject} lies beyond the threshold, in any cell.")


def peaks(
    record: Record,
    *,
    threshold: Threshold | None = None,
    quantile: float | None = None,
    rate: float | None = None,
    separation: Duration | None = "96h",
    decluster: str = "window",
    max_events: int | None = None,
    resolution: float | None = None,
    months: Months | None = None,
    minima: bool = False,
    durations: Durations | None = None,
    statistic: str | None = None,
    step_correction: bool = False,
) -> Plan[xr.Dataset]:
    """The declustered peaks over a threshold."""
    if sum(option is not None for option in (threshold, quantile, rate)) > 1:
        raise ValueError(
            "threshold=, quantile= and rate= each set the threshold. Give one of them."
        )
    if max_events is not None and (not isinstance(max_events, int | np.integer) or max_events < 1):
        raise ValueError(f"max_events={max_events!r} must be a positive whole number.")
    series = read_series(record, durations, statistic, step_correction, minima)
    observation = by_years(record, months)
    settings = base_settings("peaks", record, observation, minima, separation)
    settings = replace(settings, resolution=read_resolution(resolution, record))
    choose("decluster", decluster, DECLUSTERERS)
    between = series.between_peaks(separation)
    declustering = None if between is None else decluster
    runs = declustering == "runs"

    name = threshold if isinstance(threshold, str) else None
    fixed, given = None, None
    if name is None and threshold is not None:
        fixed, given = _given_threshold(series, settings, threshold)
    elif name is not None and runs and durations is not None:
        # Which sums are tied, and so which is a run's maximum, depends on all over the threshold.
        # So that is picked in a pass of its own.
        window = peaks(
            record, threshold=name, separation=separation, months=months, minima=minima,
            durations=durations, statistic=statistic, step_correction=step_correction,
        ).run()  # fmt: skip
        given = settings.sign * window["threshold"].variable
        fixed = peak_rules.settled_rule(window.attrs["threshold_rule"])

    samplers: list[Sampler[Any]] = []
    for own, apart in series.each(settings, between):
        ticks = 0 if apart is None else record.axis.ticks(apart, round_down=runs)
        rule = fixed or _picking_rule(
            record, observation, settings, name=name, quantile=quantile, rate=rate,
            run_separation=ticks if runs else None,
        )  # fmt: skip
        dither = Dither.of(observation.axis.clock.size, own)
        sign = settings.sign
        if apart is not None and runs and name is not None and not fixed:
            samplers.append(_named_runs(observation, sign, rule, apart, max_events, dither))
        else:
            samplers.append(
                _sampler(observation, sign, rule, declustering, ticks, max_events, dither)
            )
    plan = series.plan(samplers, observation, settings, given)
    settings = replace(settings, threshold_rule=rule.name, decluster=declustering or "")

    def labelled(found: Found) -> xr.Dataset:
        _warn_if_empty(found, settings.subject)
        sample = series.as_sample(settings, found, observation.blocks, between)
        if rule.name == "given" and given is not None and not given.ndim and not is_lazy(given):
            # So that lazy levels can name it too.
            sample.variables["threshold"].attrs["given"] = settings.sign * float(given)
        return sample

    return plan.then(labelled)
