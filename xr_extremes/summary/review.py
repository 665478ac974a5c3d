"""What a reviewer would ask of a fit that raised no warning."""

import math
from collections.abc import Collection, Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.checks.mann_kendall import kendall_test
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kept_warnings import site_dims
from xr_extremes.inference.kinds.interpolated import EXTRAPOLATED
from xr_extremes.inference.kinds.kind import Kind, Use
from xr_extremes.record.calendar_blocks import covered
from xr_extremes.record.stamps import block_start_years
from xr_extremes.record.time_axis import UNDATED
from xr_extremes.schema import BLOCK, EVENT, PERIOD, SECTOR
from xr_extremes.summary.cells import count_sites, has_fit, name_of, place_at, which
from xr_extremes.summary.facts import observed_years, units_of
from xr_extremes.summary.misfit import misfit_pvalues
from xr_extremes.summary.numbers import decimals_for, number_text, span

FEWEST_YEARS = 10
# A period counts as far beyond the record from so many times its length.
FAR = 4
# Beyond this a GEV or GPD has no variance, or ends too abruptly for its likelihood to be regular.
SHAPE_LIMIT = 0.5
# The share of sound fits at which each test raises a doubt.
ALPHA = 0.01
# The tests simulate, so of many sites they take this many, evenly spread.
MOST_TESTED = 50
# An interval that spans so many times the range of the sample is wide, wherever zero lies.
_MANY_RANGES = 4
_WELL_COVERED = 0.8
# The chance of a far value may be this many times what the estimated parameters say.
_PARAMETER_ERROR = 10


def short_record(fit: Fitted, periods: np.ndarray) -> Iterator[str]:
    """Few years, in themselves or beside the longest period."""
    years = observed_years(fit)
    years = years.where(has_fit(fit))
    if (short := years < FEWEST_YEARS - 0.05).any():
        yield (
            f"The record is short{which(fit, short)}: {span(years.where(short).values, '.3g')} "
            f"years. Under {FEWEST_YEARS} years may miss the kind of event that sets the level."
        )
    if (far := periods.max() > FAR * (years + 0.05)).any():
        yield (
            f"The {periods.max():,.10g}-year level lies far beyond the record{which(fit, far)}: "
            f"over {FAR} times the {span(years.where(far).values, '.3g')} years observed. It rests "
            f"on the model more than on the data, and the interval does not allow for a wrong "
            f"model."
        )


def implausible_shape(fit: Fitted) -> Iterator[str]:
    """A GEV or GPD with a shape that nature rarely has."""
    if fit.settings.dist not in ("gev", "gpd"):
        return
    shape = fit.parameters()["shape"].compute()
    for sign, effect in ((1, "so heavy that far levels run away"), (-1, "cut off abruptly")):
        if (odd := sign * shape > SHAPE_LIMIT).any():
            yield (
                f"The shape is implausible{which(fit, odd)}: with xi = "
                f"{span(shape.where(odd).values, '.2f')} the tail is {effect}. Look for faulty "
                f"values, and consider a fixed shape= or a regional fit."
            )


def extrapolated(fit: Fitted) -> Iterator[str]:
    """Interpolated places that the gauges do not cover."""
    if EXTRAPOLATED.name not in fit.dataset:
        return
    # A grid leaves its far cells empty, and then no level rests on them.
    if (out := (fit.variable(EXTRAPOLATED.name) > 0) & has_fit(fit)).any():
        yield (
            f"The fit is extrapolated{which(fit, out)}: far from all gauges, or outside the range "
            f"of their covariates. The variable `extrapolated` says where."
        )


def wide_intervals(fit: Fitted, levels: pd.DataFrame) -> Iterator[str]:
    """Intervals wider than the level. One near zero must also be wider than the sample."""
    width, spread = levels["upper"] - levels["lower"], np.nan
    if fit.has_sample:
        value = fit.variable("value")
        top = value.fillna(-np.inf).max(fit.settings.value_dim)
        ranges = (top - value.fillna(np.inf).min(fit.settings.value_dim)).values
        spread = ranges.max() if np.isfinite(ranges).any() else np.nan
    is_wide = (width > np.fmax(levels["estimate"].abs(), spread)) | (width > _MANY_RANGES * spread)
    if not is_wide.any():
        return
    row = levels[is_wide].sort_values(PERIOD, kind="stable").iloc[0]
    where = f" ({row['at'] or row['cell']})" if row["cell"] else ""
    more = is_wide.sum() - 1
    others = f" The same holds for {more:,} more of the levels." if more else ""
    ends = (number_text(row[side], decimals_for(levels)) for side in ("lower", "upper"))
    reach = f"{' to '.join(ends)} {units_of(fit)}".removesuffix(" 1").strip()
    yield (
        f"The interval of the {row[PERIOD]:,.10g}-year level{where} is very wide, from "
        f"{reach}: the data hardly fix that level.{others} More "
        f"values, a fixed shape= or a regional fit would narrow it."
    )


def _tested(fit: Fitted) -> Fitted:
    """The fit itself, or some of its sites along one dimension."""
    if count_sites(fit) <= MOST_TESTED:
        return fit
    dims, fitted = site_dims(fit.dataset), has_fit(fit)
    fitted = fitted.any([dim for dim in fitted.dims if dim not in dims])
    found = np.flatnonzero(fitted.values)
    found = found[:: math.ceil(found.size / MOST_TESTED)] if found.size else np.zeros(1, int)
    names = [name_of(fit.dataset, place_at(fitted, i)) for i in found.tolist()]
    index = zip(fitted.dims, np.unravel_index(found, fitted.shape), strict=True)
    data = fit.dataset.isel({dim: xr.Variable("tested", i) for dim, i in index})
    data = data.drop_vars([name for name in data.coords if "tested" in data[name].dims])
    return Fitted(data.assign_coords(tested=names).compute(), fit.kind)


def _significant(pvalue: xr.Variable) -> xr.Variable:
    """By the rule of Benjamini and Hochberg, so that many sound cells stay as quiet as one."""
    known = np.sort(pvalue.values[pvalue.notnull().values])
    passed = known[known <= ALPHA * np.arange(1, known.size + 1) / max(known.size, 1)]
    return pvalue <= passed.max(initial=-1.0)


def _block_extremes(fit: Fitted) -> xr.Variable:
    """The signed extreme of each block. A year without peaks has the threshold."""
    sign = fit.settings.sign
    value = sign * fit.variable("value").astype(float)
    if EVENT in value.dims:
        floor, year = sign * fit.variable("threshold"), fit.variable("year_index")
        blocks = range(fit.dataset.sizes[BLOCK])
        best = [value.where(year == i, floor).max(EVENT, skipna=False) for i in blocks]
        value = xr.Variable.concat(best, BLOCK).where(value.notnull().any(EVENT))
        coverage = fit.variable("coverage")
        value = value.where(coverage.copy(data=covered(coverage.values, _WELL_COVERED)))
    if SECTOR in fit.core:
        best_sector = value.fillna(-np.inf).max(SECTOR)
        value = best_sector.where(best_sector > -np.inf)
    return value.transpose(..., BLOCK)


def _trend_pvalues(fit: Fitted) -> xr.Variable | None:
    if fit.kind.takes_at or fit.settings.calendar == UNDATED:
        return None
    time = block_start_years(fit.dataset[BLOCK].values).astype(float)
    if np.unique(time).size < max(time.size, FEWEST_YEARS):  # pooled members share their times
        return None
    value = _block_extremes(fit)
    rows = value.values.reshape(-1, time.size)
    with np.errstate(all="ignore"):
        found = kendall_test({"value": rows.copy(), "time": np.tile(time, (len(rows), 1))})
    return xr.Variable(value.dims[:-1], found["pvalue"].reshape(value.shape[:-1]))


def _fit_pvalues(fit: Fitted) -> xr.Variable | None:
    is_distribution = fit.settings.sampling != "top" and not fit.model.annual_parameters
    if Use.REFIT in fit.kind.refusals or not is_distribution:
        return None
    return misfit_pvalues(fit)[1].variable


def _outlier_pvalues(fit: Fitted) -> xr.Variable | None:
    """The chance of so extreme a value in a record this long, if the fit is right."""
    if not fit.kind.shows_sample:
        return None
    sign, years = fit.settings.sign, observed_years(fit)
    largest = (sign * fit.variable("value")).fillna(-np.inf).max(fit.settings.value_dim)
    inputs = fit.parameters() | {"largest": sign * largest.where(np.isfinite(largest))}
    rate = fit.map(partial(_rate_of_largest, fit.kind), inputs, {"rate": ({}, float)})["rate"]
    return rate * years * _PARAMETER_ERROR


def _rate_of_largest(kind: Kind, batch: Batch) -> Arrays:
    return {"rate": kind.exceedance_rate(batch, batch["largest"])}


TREND, MISFIT = "trend", "misfit"
_TESTS = {
    TREND: (
        _trend_pvalues,
        "The extremes have a significant trend{where}, and the fit assumes a steady climate "
        "(Mann-Kendall test, {limit}). Look for a change of instrument or surroundings, or fit "
        "with trend=.",
    ),
    MISFIT: (
        _fit_pvalues,
        "The model fits the sample poorly{where}, by the Anderson-Darling test ({limit}). Look at "
        "`.extremes.plot.diagnostics()` for faulty or rounded values, and try another dist=.",
    ),
    "outlier": (
        _outlier_pvalues,
        "The most extreme value in the sample is all but impossible under the fit{where}. Either "
        "that value is faulty, or the far levels are too mild. Look at `.extremes.plot()`.",
    ),
}


def failed_tests(fit: Fitted, skipped: Collection[str] = ()) -> Iterator[str]:
    """A trend that the fit ignores, a poor fit, and a value that it cannot explain."""
    some = _tested(fit)
    scope = f" Only {count_sites(some)} of the {count_sites(fit):,} sites were tested."
    for name, (test, text) in _TESTS.items():
        if name in skipped or (pvalue := test(some)) is None:
            continue
        if (found := _significant(pvalue.compute())).any():
            told = text.format(where=which(some, found), limit=f"p < {ALPHA}")
            yield told if some is fit else told + scope
