"""Return levels and return periods of a fit."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy, map_cells, matched
from xr_extremes.errors import warn
from xr_extremes.inference.fitted import Fitted, curve_of
from xr_extremes.inference.working_scale import to_data, to_working
from xr_extremes.schema import PERIOD, Settings, refuse_taken, result_order


def number_axis(argument: str, given: Any, dim: str, attrs: dict[str, Any]) -> xr.Variable:
    """A number or a list of numbers, as a coordinate: scalar, or along `dim`."""
    values = np.array(given)
    if values.dtype.kind not in "iuf" or values.ndim > 1 or not values.size:
        raise ValueError(f"{argument}={given!r} must be a number, or a list of numbers.")
    if not np.isfinite(values).all():
        raise ValueError(f"{argument}={given!r} must be finite.")
    return xr.Variable((dim,) * values.ndim, values, attrs)


def read_periods(periods: Any) -> xr.Variable:
    """Return periods as a coordinate."""
    axis = number_axis("periods", periods, PERIOD, {"long_name": "return period", "units": "year"})
    if (axis <= 0).any():
        raise ValueError(f"periods={periods!r} must be positive numbers of years.")
    return axis


def _report_short(settings: Settings, lost: int, *, counted: bool) -> None:
    if lost:
        warn(
            f"{lost if counted else 'Some'} levels of {settings.subject} are NaN because their "
            f"return period is too short: they lie below the threshold. Ask for longer periods, "
            f"or take more peaks."
        )


def _levels(settings: Settings, rates: np.ndarray, lazy: bool, arrays: Arrays) -> Arrays:
    curve = curve_of(settings, arrays)
    level = to_data(settings, arrays, curve.level(rates))
    short = np.isnan(level).sum(axis=1) * curve.is_fitted
    _report_short(settings, lazy and short.any(), counted=False)
    return {"level": level, "short": short}


def return_level(fit: Fitted, periods: Any) -> xr.DataArray:
    """The level of each return period."""
    axis = read_periods(periods)
    years = np.atleast_1d(axis.values).astype(float)
    if fit.model.annual_chance and years.min() <= 1:
        raise ValueError(
            f"A return period of {years.min():g} years is too short for dist={fit.model.name!r}: "
            f"it is 1/(the chance per year), so it must exceed 1 year."
        )
    refuse_taken([PERIOD], fit.coords, fit.dataset.dims)
    inputs = fit.parameters()
    lazy = any(map(is_lazy, inputs.values()))
    found = map_cells(
        partial(_levels, fit.settings, fit.model.exceedance_rate(years), lazy),
        inputs,
        {"level": ({PERIOD: years.size}, float), "short": ({}, int)},
        fit.core,
    )
    levels = result_order(found["level"])
    if not lazy and (lost := int(found["short"].values.sum())):
        if np.isnan(levels.values).all():
            raise ValueError(
                f"A return period of {years.max():g} years is too short for the peaks of "
                f"{fit.settings.subject}: its level lies below the threshold. It must exceed "
                f"1/rate; ask for a longer one, or take more peaks."
            )
        _report_short(fit.settings, lost, counted=True)
    source = fit.source_attrs
    label = source.get("long_name") or fit.settings.variable
    attrs = source | {"long_name": f"{label} return level".strip()} | fit.settings.attrs()
    return xr.DataArray(
        levels if axis.ndim else levels[0],
        fit.coords.assign({PERIOD: axis}),
        name=fit.settings.variable or None,
        attrs=attrs,
    )


def _periods(settings: Settings, arrays: Arrays) -> Arrays:
    curve = curve_of(settings, arrays)
    rate = curve.exceedance_rate(to_working(settings, arrays, arrays["level"])[:, None])[:, 0]
    if (np.isnan(rate) & curve.is_fitted & ~np.isnan(arrays["level"])).any():
        warn(
            f"Some levels lie below the threshold of {settings.subject}, where the fit says "
            f"nothing, so their period is NaN. Use a lower threshold for those."
        )
    return {"period": curve.model.period(rate)}


def return_period(fit: Fitted, level: Any) -> xr.DataArray:
    """The return period of each level, in years."""
    source = fit.source_attrs
    if isinstance(level, xr.DataArray):
        level = matched("level", level, fit.dataset)
    else:
        refuse_taken(["return_level"], fit.coords, fit.dataset.dims)
        units = {key: source[key] for key in ("units",) if key in source}
        axis = number_axis("level", level, "return_level", units)
        level = xr.DataArray(axis, {"return_level": axis})
    inputs = {"level": level.variable.to_base_variable(), **fit.parameters()}
    found = map_cells(partial(_periods, fit.settings), inputs, {"period": ({}, float)}, fit.core)
    periods = result_order(found["period"])
    own = {name: coord for name, coord in level.coords.items() if name not in fit.coords}
    mapping = {key: source[key] for key in ("grid_mapping",) if key in source}
    attrs = {"long_name": "return period", "units": "year", **mapping, **fit.settings.attrs()}
    result = xr.DataArray(periods, fit.coords, name=fit.settings.variable or None, attrs=attrs)
    return result.assign_coords({name: coord.variable for name, coord in own.items()})
