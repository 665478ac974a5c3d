"""Refuse a bad `at=` before a record is sampled, as far as that is cheap."""

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.inference.fit_options import Options, trend_setting
from xr_extremes.inference.kinds.stationary import Stationary
from xr_extremes.inference.kinds.trend import Trend
from xr_extremes.inference.trend_times import read_covariates
from xr_extremes.inference.trends.asking import as_variable
from xr_extremes.inference.trends.design import with_trend
from xr_extremes.inference.trends.reach import refuse_far_values, refuse_far_years
from xr_extremes.inference.trends.requests import At, read_request
from xr_extremes.schema import Settings, kind_of
from xr_extremes.units import is_labelled


def _years_of(data: xr.Dataset | xr.DataArray) -> np.ndarray:
    """Years that span all the dates that label the data."""
    dated = [i for i in data.indexes.values() if hasattr(i, "year") and i.size and not i.hasnans]
    years = [date.year for index in dated for date in (index.min(), index.max())]
    if (counted := data.indexes.get("year")) is not None and counted.dtype.kind == "i":
        years += counted.tolist()
    return np.array(years)


def check_at(
    data: xr.Dataset | xr.DataArray, at: At | None, options: Options, argument: str = "at"
) -> None:
    """Refuse what the fit that `options` make of `data` would refuse in any case."""
    if kind_of(data) == "fit":
        return
    if options.get("trend") is None:
        if at is not None and options.get("covariate") is None:
            Stationary(Settings()).conditions({})
        return
    covariates = read_covariates(options.get("covariate"))
    kind = Trend(with_trend(Settings(), trend_setting(options["trend"]), list(covariates)))
    if at is None:
        kind.conditions(None)
        return
    request = read_request(argument, at, kind.design)
    for name, given in request.values.items():
        if is_labelled(given) or isinstance(given, xr.DataArray):
            continue
        value = as_variable(argument, given, xr.Dataset()).values
        if kind.design.in_time:
            if (years := _years_of(data)).size:
                refuse_far_years(argument, value, years.min(), years.max())
        elif (series := covariates[name]).ndim == 1 and not is_lazy(series) and series.count():
            # The fitted range lies within this one, so what is too far here is too far there.
            low, high = series.min().values, series.max().values
            refuse_far_values(argument, name, request.is_named, value, low, high)
