"""Cells that were observed too little for a fit, whatever their values are."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.estimation import Estimates
from xr_extremes.inference.samples import Maxima, Sample
from xr_extremes.kernels import status
from xr_extremes.record.calendar_blocks import WHOLE_YEAR, covered
from xr_extremes.record.stamps import days_of
from xr_extremes.record.time_axis import UNDATED
from xr_extremes.schema import BLOCK, Settings, only
from xr_extremes.warning import FitWarning, warn

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted


def _may_be_bare_excesses(settings: Settings, blocks: int) -> bool:
    """Whether this may be a batch of excesses on made-up dates, fitted for its parameters alone."""
    return settings.sampling == "peaks" and not settings.separation and blocks <= 2


def years_to_watch(fit: Fitted) -> dict[str, xr.Variable]:
    """The observed years and times, if the fit can have parameters from too short a record."""
    data, dated = fit.dataset, fit.settings.calendar != UNDATED
    if dated and "years" in data and _may_be_bare_excesses(fit.settings, data.sizes.get(BLOCK, 0)):
        return only(data.variables, "years", "time")
    return {}


def warn_of_short_years(batch: Batch) -> None:
    """Warn of results per year from such a fit."""
    if not {"years", "time"} <= batch.arrays.keys():
        return
    apart = np.diff(days_of(batch["time"], batch.settings.calendar))
    # If every step is an excess, this is no record of weather, and its rate is the user's own.
    uneven = np.fmax.reduce(apart, 1, initial=0) > 1.5 * np.fmin.reduce(apart, 1, initial=np.inf)
    if (uneven & (batch["years"] < WHOLE_YEAR)).any():
        warn(
            FitWarning,
            f"The record of {batch.settings.subject} is too short for return periods: it has less "
            f"than a year, and so not all seasons. Use a longer record or, if its dates are made "
            f"up, state its true length with years=.",
        )


def fail_short_records(sample: Sample, found: Estimates) -> None:
    """Less than a year has not seen all seasons, so its rate says little of a year's."""
    settings = sample.settings
    # A record without dates is taken to have no seasons.
    if settings.calendar == UNDATED or _may_be_bare_excesses(settings, sample.coverage.shape[-1]):
        return
    # A stated length that is NaN counts as too short.
    short = ~covered(sample.observed_years(found.n), WHOLE_YEAR) & (found.n > 0)
    found.fail(short, status.TOO_SHORT)


def warn_of_low_coverage(sample: Sample, found: Estimates, fewest: int) -> None:
    """Say so if a cell has too few maxima only because its blocks are not covered well enough."""
    if not isinstance(sample, Maxima) or not (few := found.status == status.TOO_FEW_VALUES).any():
        return
    coverage, least = sample.coverage[few], sample.settings.min_coverage
    begun, kept = (coverage > 0).sum(axis=1), covered(coverage, least).sum(axis=1)
    if ((begun >= fewest) & (kept < fewest)).any():
        warn(
            FitWarning,
            f"Some cells of {sample.settings.subject} have too few maxima because their blocks are "
            f"covered less than min_coverage={least:g}. If they hold one season, name it with "
            f"months=. If low values were left out, state the length of the record with years=. "
            f"For real gaps a lower min_coverage= gives a fit, but one that is too low by the "
            f"storms that were missed; peaks (dist='gpd') allow for those.",
        )
