"""The warnings of a fit across durations. Each returns its `carrier`, which runs it under dask."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import xarray as xr
from scipy.special import stdtr

from xr_extremes.cells import Arrays, is_lazy, map_cells
from xr_extremes.inference.doubts.watch import significance
from xr_extremes.inference.scaling.lanes import CORE, Design, Lanes
from xr_extremes.inference.statuses import report
from xr_extremes.schema import DURATION, Settings
from xr_extremes.warning import FitWarning, LevelWarning, warn

# A long record shows every flaw of a model. One of less than this share is not worth a word.
_MISFIT = 0.1
_FEWEST_YEARS = 10
# Durations that differ by less than this share are the same but for rounding.
_SLACK = 1e-6


def _passed_on(check: Callable[[Arrays], None], arrays: Arrays) -> Arrays:
    check(arrays)
    return {"carrier": arrays["carrier"]}


def _watched(
    carrier: xr.Variable, check: Callable[[Arrays], None], inputs: Mapping[str, xr.Variable]
) -> xr.Variable:
    """`carrier`, which spans the durations. `check` sees `inputs` when that is computed."""
    outputs = {"carrier": ({DURATION: carrier.sizes[DURATION]}, carrier.dtype)}
    inputs = {"carrier": carrier, **inputs}
    return map_cells(partial(_passed_on, check), inputs, outputs, CORE)["carrier"]


def _report_some(settings: Settings, arrays: Arrays) -> None:
    report(arrays["status"], settings, counted=False)


def report_cells(carrier: xr.Variable, outcome: xr.Variable, settings: Settings) -> xr.Variable:
    """Warn of the cells whose status is no good one."""
    if is_lazy(outcome):
        return _watched(carrier, partial(_report_some, settings), {"status": outcome})
    report(outcome.values, settings)
    return carrier


def warn_if_beyond(
    subject: str, hours: np.ndarray, shortest: np.ndarray, longest: np.ndarray
) -> None:
    """Warn if any of `hours` lies outside the range of durations that was fitted."""
    if ((hours < shortest * (1 - _SLACK)) | (hours > longest * (1 + _SLACK))).any():
        warn(
            LevelWarning,
            f"Some durations lie beyond those at which {subject} has maxima, so their levels are "
            f"extrapolated, and even their intervals may be wrong. Keep within `shortest_duration` "
            f"and `longest_duration` of the fit, which are in hours, or fit maxima that span them.",
        )


def _check_range(design: Design, arrays: Arrays) -> None:
    shortest, longest = arrays["shortest"][:, None], arrays["longest"][:, None]
    warn_if_beyond(design.settings.subject, design.hours, shortest, longest)


def warn_of_short_range(
    carrier: xr.Variable, shortest: xr.Variable, longest: xr.Variable, lanes: Lanes
) -> xr.Variable:
    """Warn of cells that have levels at a first or last duration at which they have no maxima."""
    inputs = {"shortest": shortest, "longest": longest}
    return _watched(carrier, partial(_check_range, lanes.design), inputs)


def _check_fit(settings: Settings, least_chance: float, arrays: Arrays) -> None:
    """A paired t-test of each duration against the others of its year, in fitted scales."""
    logs = np.log(np.where(arrays["value"] > 0, arrays["value"], np.nan))
    logs = logs - np.log(arrays["carrier"])[..., None]
    durations = np.count_nonzero(~np.isnan(logs), axis=1, keepdims=True)
    apart = logs - np.nansum(logs, axis=1, keepdims=True) / np.where(
        durations > 1, durations, np.nan
    )
    years = np.count_nonzero(~np.isnan(apart), axis=2)
    mean = np.nansum(apart, axis=2) / years
    error = np.sqrt(np.nansum((apart - mean[..., None]) ** 2, axis=2) / (years * (years - 1)))
    large = (np.abs(mean) > _MISFIT) & (years >= _FEWEST_YEARS)
    if (2 * stdtr(years[large] - 1, -np.abs(mean / error)[large]) < least_chance).any():
        warn(
            FitWarning,
            f"scaling={settings.scaling!r} does not suit some cells of {settings.subject}: the "
            f"maxima of a duration lie over {_MISFIT:.0%} off the fitted curve, year after year. "
            f"Check that all durations have the same units. Use scaling='curved' or a narrower "
            f"range of durations, or leave scaling= out.",
        )


def warn_of_misfit(scale: xr.Variable, lanes: Lanes) -> xr.Variable:
    """Warn if the maxima of a duration stray from the fitted `scale` by more than chance allows."""
    check = partial(_check_fit, lanes.settings, significance(lanes.value))
    return _watched(scale, check, {"value": lanes.value})
