"""Numbers that a user asks for, as coordinates."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from xr_extremes.inference.trends.asking import read_climates
from xr_extremes.inference.trends.requests import At, Conditions
from xr_extremes.sampling.table import split_record
from xr_extremes.schema import PERIOD, Attrs, kind_of, settings_of
from xr_extremes.units import Units, is_labelled, numbers_in

Numbers = float | Sequence[float] | np.ndarray


def number_axis(argument: str, given: Numbers, dim: str, attrs: Attrs) -> xr.Variable:
    """A number or a list of numbers, as a coordinate: scalar, or along `dim`.

    Labelled numbers are converted to the units in `attrs`.
    """
    values = np.array(numbers_in(argument, given, Units.of(attrs)))
    if values.dtype.kind not in "iuf" or values.ndim > 1 or not values.size:
        raise ValueError(f"{argument}={given!r} must be a number, or a list of numbers.")
    if not np.isfinite(values).all():
        raise ValueError(f"{argument}={given!r} must be finite.")
    return xr.Variable((dim,) * values.ndim, values, attrs)


def read_periods(periods: Numbers) -> xr.Variable:
    """Return periods as a coordinate."""
    axis = number_axis("periods", periods, PERIOD, {"long_name": "return period", "units": "year"})
    if (axis <= 0).any():
        raise ValueError(f"periods={periods!r} must be positive numbers of years.")
    return axis


def read_thresholds(
    thresholds: Numbers, data: xr.Dataset | xr.DataArray, options: Mapping[str, object]
) -> np.ndarray:
    """Thresholds in the units of `data`: a sample, or a record that `options` describe."""
    attrs: Attrs = {}
    if is_labelled(thresholds):
        is_record = kind_of(data) == "record"
        attrs = (split_record(data, options)[0] if is_record else data["value"]).attrs
    return np.atleast_1d(number_axis("thresholds", thresholds, "_", attrs).values)


def read_at(at: At | None, fit: xr.Dataset) -> Conditions | None:
    """`at` as a kind's `conditions` takes it. A fit without a trend has no climates to read."""
    if at is None:
        return None
    return read_climates("at", at, fit) if settings_of(fit).trend else {}
