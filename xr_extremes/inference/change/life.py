"""The climates of the years of a design life, from the fit or from a path of its covariates."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.inference.climates import DURING, climates_of_years, read_climates
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.trend_times import (
    Covariate,
    covariate_by_block,
    covariate_record,
    read_covariates,
)
from xr_extremes.inference.trends.asking import first_month
from xr_extremes.inference.trends.design import Design
from xr_extremes.inference.trends.requests import years_text
from xr_extremes.record.calendar_blocks import parse_freq, stored_season
from xr_extremes.record.stamps import block_start_years
from xr_extremes.schema import BLOCK, only
from xr_extremes.units import attrs_of

_PATH = "covariate"


@dataclass(frozen=True)
class Life:
    """Inputs for a batch, with a climate for each stretch of time along `argument`."""

    argument: str
    climates: dict[str, xr.Variable]
    stretches_a_year: int = 1
    # The year of each block of the fit, if a covariate's mean over a year stands for several.
    averaged: np.ndarray | None = None


def _block_months(fit: Fitted) -> tuple[np.ndarray, int]:
    """The month, counted from year 0, in which each block starts, and the length of a block."""
    length = parse_freq(fit.settings.freq, stored_season(fit.settings.months))[0]
    return np.rint(12 * block_start_years(fit.dataset[BLOCK].values)).astype(int), length


def _by_name(fit: Fitted, path: Covariate) -> dict[str, xr.DataArray]:
    needed, given = Design.of(fit.settings).covariates, read_covariates(path)
    if len(needed) == 1 and isinstance(path, xr.DataArray):
        return {needed[0]: path}
    if set(needed) - set(given):
        raise ValueError(
            f"covariate= holds {list(given)}, and the fit needs the path of {list(needed)}. Give a "
            f"Dataset with all of those."
        )
    return {name: given[name] for name in needed}


def _refuse_gaps(name: str, means: xr.Variable, years: np.ndarray) -> None:
    """A cell without any value counts as masked."""
    missing = means.isnull().transpose(..., BLOCK).values.reshape(-1, years.size)
    partly = missing[~missing.all(axis=1)]
    if (lacking := years[partly.any(axis=0)] if partly.size else years).size:
        raise ValueError(
            f"The path of the covariate {name!r} has no value for {years_text(lacking)}. Give "
            f"covariate= a value for each year from start to end."
        )


def _along_path(fit: Fitted, years: np.ndarray, path: Covariate) -> Life:
    """Blocks shorter than a year each get their own climate, as they did in the fit."""
    months, length = _block_months(fit)
    offsets = np.unique(months % 12) if length < 12 else np.array([first_month(fit.settings)])
    starts, values = (years[:, None] + offsets / 12).ravel(), {}
    for name, series in _by_name(fit, path).items():
        record = covariate_record(series, fit.dataset)
        # The record's own years keep a path that misses the whole life from another complaint.
        own = block_start_years(record.axis.month_labels[:12])
        means = covariate_by_block(record, fit.settings, np.append(starts, own), min(length, 12))
        means = means.isel({BLOCK: slice(starts.size)})
        if not is_lazy(means):
            _refuse_gaps(name, means, years.repeat(offsets.size))
        about = only(attrs_of(series), "units", "units_metadata")
        values[name] = xr.DataArray(means, attrs=about).rename({BLOCK: _PATH})
    return Life(_PATH, read_climates(_PATH, values, fit.dataset), offsets.size)


def read_life(fit: Fitted, years: np.ndarray, path: Covariate | None) -> Life:
    """The climates of these calendar years, for a fit with a trend."""
    if path is not None:
        return _along_path(fit, years, path)
    averaged = None
    if fit.settings.covariate and BLOCK in fit.dataset.dims:
        months, length = _block_months(fit)
        averaged = months // 12 if length < 12 else None
    return Life(DURING, climates_of_years(years, fit.dataset), averaged=averaged)
