"""Read `at=` and its like against a fit with a trend."""

from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy, map_cells, matched
from xr_extremes.inference.trends.design import Design
from xr_extremes.inference.trends.reach import (
    refuse_far_values,
    refuse_far_years,
    warn_of_far_values,
)
from xr_extremes.inference.trends.requests import (
    At,
    Conditions,
    Request,
    read_request,
    value_role,
    years_text,
)
from xr_extremes.models.table import model_of
from xr_extremes.record.calendar_blocks import parse_freq, stored_season
from xr_extremes.record.stamps import block_start_years, decimal_year, season_moments
from xr_extremes.schema import BLOCK, NODE, SAMPLE_DIMS, TREND_YEAR, Settings, only, settings_of
from xr_extremes.units import (
    Units,
    array_in,
    attrs_of,
    is_labelled,
    is_temperature,
    numbers_in,
    size_in,
)
from xr_extremes.warning import LevelWarning, warn

# The dimension of `climates_of_years`, and the argument under which `climate_in` finds them.
DURING = "during"
# On the origin of a covariate that all cells share, so that a lazy fit can refuse at once.
FITTED_RANGE = "fitted_range"
# Beside it, the range in all years. A value that the covariate itself takes is no mistake.
GIVEN_RANGE = "given_range"
_OWN_DIMS = (*SAMPLE_DIMS, NODE, TREND_YEAR)
_MID_MONTH = 15


def first_month(settings: Settings) -> int:
    """The month, from 0, in which a year starts: that of the blocks, if they last as long."""
    length, month = parse_freq(settings.freq, stored_season(settings.months))
    return month if length >= 12 else 0


def _needed_units(argument: str, given: object, origin: xr.Variable, in_time: bool) -> Units:
    """The units in which a labelled value is needed, if it is clear how to convert it."""
    own, needed = Units.of(attrs_of(given)), Units.of(origin.attrs)
    if in_time:
        if own.text and size_in(own.text, "year") != 1:
            raise ValueError(
                f"{argument}= is in {own.text!r}. Give a calendar year, such as {argument}=2020."
            )
        return Units("year", difference=True)
    # Such a covariate is as often an anomaly as a reading, and the two convert differently.
    zero = xr.DataArray(0.0, attrs=attrs_of(given))
    are_temperatures = is_temperature(own.text) and is_temperature(needed.text)
    if are_temperatures and numbers_in(argument, zero, needed):
        raise ValueError(
            f"{argument}= is in {own.text!r} and the covariate in {needed.text!r}, and it is not "
            f"known whether these are anomalies. Give {argument}= in {needed.text!r}."
        )
    return needed


def _converted(argument: str, given: object, origin: xr.Variable, in_time: bool) -> object:
    if not is_labelled(given):
        return given
    if isinstance(given, list | tuple):
        return np.array([_converted(argument, one, origin, in_time) for one in given])
    needed = _needed_units(argument, given, origin, in_time)
    if isinstance(given, xr.DataArray):
        return array_in(argument, given, needed)
    return numbers_in(argument, given, needed)


def as_variable(argument: str, given: object, fit: xr.Dataset) -> xr.Variable:
    """Numbers by cell, along the dimension `argument`, or both. A cell may have NaN."""
    cells = [dim for dim in fit.dims if dim not in _OWN_DIMS]
    if isinstance(given, xr.DataArray) and set(given.dims) & set(cells):
        own = matched(argument, given, fit.drop_dims(_OWN_DIMS, errors="ignore")).variable
        dims, values = [dim if dim in cells else argument for dim in own.dims], own.data
    else:
        values = np.array(given)
        dims = [argument] * values.ndim
    if values.dtype.kind not in "iuf" or dims.count(argument) > 1 or not values.size:
        shown = f" with the sizes {dict(given.sizes)}" if hasattr(given, "sizes") else repr(given)
        raise ValueError(
            f"{argument}={shown} must be a number, or a list of numbers, or a DataArray over the "
            f"cells of the fit with at most one more dimension."
        )
    if set(dims) <= {argument} and not np.isfinite(values).all():
        raise ValueError(f"{argument}={values.tolist()!r} must be finite.")
    return xr.Variable(dims, values)


def _block_years(dates: xr.Variable, settings: Settings) -> xr.Variable:
    """The years in which the blocks that hold these dates start."""
    month = dates % 10_000 // 100
    years = dates // 10_000 - ((month > 0) & (month <= first_month(settings)))
    return years.astype(int) if years.notnull().all() else years


def _times(dates: xr.Variable, settings: Settings) -> xr.Variable:
    """Dates in years. A bare year stands for the middle of its season."""
    numbers = dates.values.ravel()
    starts = np.nan_to_num(numbers // 10_000) + first_month(settings) / 12
    middle = season_moments("YS", settings.months, starts)[0]
    exact = decimal_year(np.where(numbers % 100 == 0, numbers + _MID_MONTH, numbers), "standard")
    return dates.copy(data=np.where(numbers % 10_000 == 0, middle, exact).reshape(dates.shape))


def _looked_up(argument: str, name: str, years: xr.Variable, fit: xr.Dataset) -> xr.Variable:
    """The kept covariate in these years."""
    saved = Design.of(settings_of(fit)).saved("trend_covariate", name)
    if saved not in fit or TREND_YEAR not in fit[saved].indexes:
        raise ValueError(
            f"This fit has not kept its covariate {name!r} by year. Give {argument}= a value of "
            f"the covariate, or fit the record again."
        )
    kept, known = fit.variables[saved], fit[TREND_YEAR].values
    if not is_lazy(kept) and kept.notnull().any():
        known = known[kept.notnull().any([d for d in kept.dims if d != TREND_YEAR]).values]
    asked = years.values[years.notnull().values]
    if (lacking := np.setdiff1d(asked, known)).size:
        raise ValueError(
            f"The covariate {name!r} has no value for {years_text(lacking)}: the fit has it for "
            f"{years_text(known)}. For other years, future ones too, fit with a covariate= that "
            f"is extended to them, as by a scenario. Or ask by its value."
        )
    place = fit.indexes[TREND_YEAR].get_indexer(years.values.ravel()).reshape(years.shape)
    if set(years.dims) <= {argument}:
        return kept.isel({TREND_YEAR: years.copy(data=place)})
    chosen = xr.Variable(TREND_YEAR, np.arange(kept.sizes[TREND_YEAR])) == years.copy(data=place)
    return kept.where(chosen).sum(TREND_YEAR, min_count=1)


def _watch_values(
    argument: str, name: str, request: Request, given: np.ndarray, arrays: Arrays
) -> Arrays:
    value, low, high = arrays["value"], arrays["low"], arrays["high"]
    if name in request.values:
        foreign = np.where((value >= given[0]) & (value <= given[1]), np.nan, value)
        refuse_far_values(argument, name, request.is_named, foreign, low, high)
    elif (np.isnan(value) & ~np.isnan(low)).any():
        warn(
            LevelWarning,
            f"Some results are NaN, as their cells have no value of the covariate {name!r} in a "
            f"year that was asked for. Fill in the covariate and fit again, or ask by its value.",
        )
    warn_of_far_values(argument, name, value, low, high)
    return {"value": value}


def _fitted_range(name: str, fit: xr.Dataset) -> dict[str, xr.Variable] | None:
    """The "low" and "high" of a covariate in each cell that has a fit."""
    settings = settings_of(fit)
    stem = "trend_at" if settings.value_dim == BLOCK else "trend_nodes"
    if (saved := Design.of(settings).saved(stem, name)) not in fit:
        return None
    at, scale = fit.variables[saved], fit.variables[model_of(settings).scale]
    own: list[Hashable] = [dim for dim in at.dims if dim in _OWN_DIMS]
    # Unlike `min`, this is quiet about cells without values.
    low, high = at.fillna(np.inf).min(own), at.fillna(-np.inf).max(own)
    return {"low": low.where(scale.notnull()), "high": high.where(scale.notnull())}


def _watched(
    argument: str, name: str, request: Request, value: xr.Variable, fit: xr.Dataset
) -> xr.Variable | None:
    """Check a covariate's value. If that has to wait for dask, give the value that does it."""
    design = Design.of(settings_of(fit))
    about = fit.variables[design.saved("trend_origin", name)].attrs
    stated, given = about.get(FITTED_RANGE), about.get(GIVEN_RANGE, np.full(2, np.nan))
    watch = partial(_watch_values, argument, name, request, given)
    if (ends := _fitted_range(name, fit)) is None:
        return None
    if stated is not None and is_lazy(ends["low"]):
        ends = {"low": xr.Variable((), stated[0]), "high": xr.Variable((), stated[1])}
    checked = map_cells(watch, {"value": value, **ends}, {"value": ({}, float)})["value"]
    # Whether a fit is in memory should not change the coordinates of its results.
    differs_by_cell = stated is None and design.saved("trend_covariate", name) in fit
    return checked if is_lazy(checked) or differs_by_cell else None


def _watch_years(argument: str, first: float, last: float, arrays: Arrays) -> Arrays:
    refuse_far_years(argument, arrays["year"], first, last)
    return arrays


def _in_time(argument: str, request: Request, fit: xr.Dataset) -> xr.Variable:
    if request.dates is None:
        given = _converted(argument, request.values[""], fit.variables["trend_origin"], True)
        year = as_variable(argument, given, fit)
    else:
        year = _times(as_variable(argument, request.dates, fit), settings_of(fit))
    if BLOCK in fit.dims:
        starts = np.floor(block_start_years(fit[BLOCK].values))
        watch = partial(_watch_years, argument, starts.min(), starts.max())
        year = map_cells(watch, {"year": year}, {"year": ({}, year.dtype)})["year"]
    return xr.Variable(year.dims, year.data, {"long_name": "year"})


def _conditions(argument: str, request: Request, fit: xr.Dataset) -> Conditions:
    settings = settings_of(fit)
    design, found = Design.of(settings), {}
    if design.in_time:
        return {argument: _in_time(argument, request, fit)}
    if request.dates is not None:
        years = _block_years(as_variable(argument, request.dates, fit), settings)
        found["year"] = xr.Variable(years.dims, years.data, {"long_name": "year"})
    by_covariate = {}
    for name in design.covariates:
        origin = fit.variables[design.saved("trend_origin", name)]
        if name in request.values:
            given = _converted(argument, request.values[name], origin, False)
            value = as_variable(argument, given, fit)
        else:
            value = _looked_up(argument, name, found["year"], fit)
        if not found and len(design.covariates) == 1:
            found["value"] = xr.Variable(value.dims, value.data, {"long_name": name})
        checked = _watched(argument, name, request, value, fit)
        if checked is not None or "value" not in found:
            value = value if checked is None else checked
            attrs = {"long_name": name} | only(origin.attrs, "units")
            by_covariate[value_role(argument, name)] = xr.Variable(value.dims, value.data, attrs)
    return _labelled(argument, next(iter(found.values()), None), by_covariate)


def _labelled(argument: str, label: xr.Variable | None, values: Conditions) -> Conditions:
    """With the year, or the value of the one covariate, under the name of the argument."""
    if label is not None and argument in label.dims and label.ndim > 1:
        # A coordinate that is named after a dimension must lie along that alone.
        values, label = values or {value_role(argument, label.attrs["long_name"]): label}, None
    found = values if label is None else {argument: label} | values
    lengths = {one.sizes[argument] for one in found.values() if argument in one.dims}
    if len(lengths) > 1:
        raise ValueError(
            f"The lists in {argument}= differ in length. Give each one value for each climate, or "
            f"a single number for all."
        )
    if lengths and label is not None and argument not in label.dims:
        del found[argument]
    return found


def read_climates(argument: str, given: At, fit: xr.Dataset) -> Conditions:
    """What `argument=` asks of a fit with a trend: both inputs for a batch, and coordinates.

    A list runs along the dimension `argument`. The names are `argument`, or start with it.
    """
    return _conditions(argument, read_request(argument, given, Design.of(settings_of(fit))), fit)


def climates_of_years(years: Sequence[int] | np.ndarray, fit: xr.Dataset) -> Conditions:
    """Inputs along `DURING` for these calendar years; an error where a covariate lacks one."""
    dates = xr.DataArray(10_000.0 * np.asarray(years), dims=DURING)
    return _conditions(DURING, Request({}, dates), fit)
