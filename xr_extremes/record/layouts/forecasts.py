"""Forecasts: values by start and by lead, which together say when each is valid."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.record.layouts.columns import FIELDS
from xr_extremes.record.layouts.layout import (
    Change,
    Request,
    dated_by,
    is_dated,
    spans_values,
    time_variable,
    without,
)
from xr_extremes.record.time_dim import is_named_time
from xr_extremes.units import plain
from xr_extremes.warning import RecordWarning, warn

_VALID = "valid_time"
_LEADS = {"step", "lead", "lead_time", "leadtime", "forecast_period", "prediction_timedelta"}
_STARTS = {"forecast_reference_time", "reference_time", "reftime", "init", "init_time"}
_SECONDS_IN = {"second": 1, "s": 1, "minute": 60, "min": 60, "hour": 3600, "h": 3600, "day": 86400}


def _called(names: set[str], name: Hashable, variable: xr.Variable) -> bool:
    return bool({str(name).lower(), str(variable.attrs.get("standard_name"))} & names)


def _lead_times(variable: xr.Variable) -> xr.Variable | None:
    """The leads as durations. xarray leaves those of most netCDF files as numbers with units."""
    if variable.dtype.kind == "m":
        return variable.to_base_variable()
    units = str(variable.attrs.get("units")).lower()
    seconds = _SECONDS_IN.get(units, _SECONDS_IN.get(units.removesuffix("s")))
    if seconds is None or variable.dtype.kind not in "iuf":
        return None
    return xr.Variable(variable.dims, np.rint(variable.values * float(seconds)).astype("m8[s]"))


def _added(start: xr.Variable, lead: xr.Variable) -> xr.Variable:
    start, lead = (v.to_base_variable().compute() for v in (start, lead))
    if start.dtype == object:  # cftime adds Python's durations only
        lead = lead.set_dims({**start.sizes, **lead.sizes})
        start = start.set_dims(lead.sizes)
        return xr.Variable(lead.dims, start.values + lead.values.astype("m8[us]").astype(object))
    return start + lead


def _lead_of(data: xr.Dataset) -> Hashable | None:
    leads = [n for n, v in data.coords.variables.items() if v.ndim < 2 and _called(_LEADS, n, v)]
    return max(leads, key=lambda name: data.variables[name].ndim, default=None)


def _is_valid_time(name: Hashable, variable: xr.Variable) -> bool:
    return name == _VALID or variable.attrs.get("standard_name") == "time"


def _flat(variable: xr.Variable, start: Hashable, lead: Hashable, dim: Hashable) -> xr.Variable:
    """The leads of each start after each other: a view, if that is their order in memory."""
    others = [d for d in variable.dims if d != lead]
    at = others.index(start)
    values = variable.transpose(*others[: at + 1], lead, *others[at + 1 :]).data
    shape = (*values.shape[:at], values.shape[at] * values.shape[at + 1], *values.shape[at + 2 :])
    others[at] = dim
    return xr.Variable(others, values.reshape(shape), variable.attrs, variable.encoding)


def _as_series(
    name: Hashable, valid: xr.Variable, request: Request, data: xr.Dataset
) -> xr.Dataset:
    start, lead = valid.dims
    series = {}
    for own, array in data.data_vars.items():
        if own != name and request.wants(own) and {start, lead} <= set(array.dims):
            series[own] = _flat(plain(array).variable, start, lead, name)
    dates = valid.values.ravel()
    found = without(data, start, lead).assign_coords({name: dates}).assign(series)
    return found.isel({name: ~missing}) if (missing := pd.isna(dates)).any() else found


def _report_overlap(valid: xr.Variable) -> None:
    start, lead = valid.dims
    dates = valid.values
    if pd.Index(dates[:, 0]).dropna().has_duplicates:
        raise ValueError(
            f"Some forecasts along {start!r} occur twice, as where two files meet and each holds "
            f"a part. Join the parts with `.groupby({start!r}).first()`."
        )
    apart = next(
        n for n in range(dates.shape[1], 0, -1) if pd.Index(dates[:, :n].ravel()).dropna().is_unique
    )
    warn(
        RecordWarning,
        f"The forecasts along {start!r} overlap: several of their steps along {lead!r} are valid "
        f"at the same time, so they are an ensemble and not one series. Each lead gets its own "
        f"result; dim={start!r} confirms that. For one series, keep the "
        f"steps up to the next start: `.isel({lead}=slice({apart}))`. If the leads are "
        f"independent, pool={lead!r} counts them as further years. A lead by itself has one value "
        f"for each start, and misses any peaks between them.",
    )


def _valid_times(data: xr.Dataset) -> tuple[Hashable, xr.Variable] | None:
    """The name of the times that the values hold for, and those times as (start, lead)."""
    lead = _lead_of(data)
    lead_dims = () if lead is None else data.variables[lead].dims
    starts = {
        name: v
        for name, v in data.coords.variables.items()
        if v.ndim == 1 and v.dims != lead_dims and is_dated(name, v)
    }
    name = time_variable(data, 2)
    if name is not None and is_named_time(name, valid := data.variables[name]):
        for first, second in (valid.dims, valid.dims[::-1]):
            is_lead = (second,) == lead_dims or str(second).lower() in {*_LEADS, *FIELDS[1:]}
            is_start = any(v.dims == (first,) for v in starts.values())
            by_start = is_start and (name == _VALID or data[second].dtype.kind == "m")
            if by_start or (is_lead and (is_start or str(first).lower() in FIELDS)):
                return name, valid.transpose(first, second).compute()
    starts = {name: v for name, v in starts.items() if name in data.dims}
    if not lead_dims or len(starts) != 1:
        return None
    ((name, start),) = starts.items()
    if _is_valid_time(name, start) or not spans_values(data, start.dims + lead_dims):
        return None
    leads = _lead_times(data.variables[lead])
    return None if leads is None else (_VALID, _added(start, leads).transpose(name, ...))


def forecast_steps(data: xr.Dataset, request: Request) -> Change | None:
    """Dimensions (start, lead), as cfgrib opens ERA5's gusts, whose steps form one series."""
    if (found := _valid_times(data)) is None or not found[1].size:
        return None
    name, valid = found
    start, lead = valid.dims
    dates = pd.Index(valid.values.ravel()).dropna()
    if {request.dim, *request.pool} & {start, lead}:
        is_seamless = valid.shape[1] > 1 and np.unique(np.diff(dates.sort_values())).size == 1
        if is_seamless and start not in request.pool and request.dim != lead:
            warn(
                RecordWarning,
                f"The steps along {lead!r} join up into one series, and each alone misses most "
                f"peaks. For the extremes of that series, leave {start!r} and {lead!r} out of "
                f"dim= and pool=.",
            )
        return None
    if dates.has_duplicates:
        _report_overlap(valid)
        return None
    return partial(_as_series, name, valid, request)


def _redated(
    start: Hashable, valid: xr.Variable, dropped: list[Hashable], data: xr.Dataset
) -> xr.Dataset:
    return dated_by(data.drop_vars([start, *dropped]), start, valid.dims[0], valid.values)


def forecast_rows(data: xr.Dataset, request: Request) -> Change | None:
    """One lead for all rows, or one for each. The rows are dated by when they are valid."""
    if (lead := _lead_of(data)) is None:
        return None
    leads = data.variables[lead]
    dated = {
        name: v
        for name, v in data.coords.variables.items()
        if v.ndim == 1 and leads.dims in ((), v.dims) and is_dated(name, v)
    }
    given = [name for name, v in dated.items() if _is_valid_time(name, v)]
    starts = [
        n for n, v in dated.items() if n not in given and (n == "time" or _called(_STARTS, n, v))
    ]
    if len(starts) != 1 or set(given) & set(data.dims):
        return None
    start = dated[starts[0]]
    if given and dated[given[0]].dims == start.dims:
        valid = dated[given[0]]
    # A bare `time` may be the valid time already; it is a start if its dates repeat.
    elif _called(_STARTS, starts[0], start) or (leads.ndim and start.to_index().has_duplicates):
        if (durations := _lead_times(leads)) is None:
            return None
        valid = _added(start, durations)
    else:
        return None
    if leads.ndim and not given and valid.to_index().has_duplicates and starts[0] in data.dims:
        return None
    # A lead for each row stays, to tell overlapping forecasts apart.
    return partial(_redated, starts[0], valid, given[:1] + ([] if leads.ndim else [lead]))


def is_lead(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a variable holds the leads of forecasts."""
    return _called(_LEADS, name, variable)
