"""Numbers that a user asks for, as coordinates."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from xr_extremes.sampling.table import sampled_attrs
from xr_extremes.schema import PERIOD, Attrs, kind_of, settings_of
from xr_extremes.units import Units, attrs_of, is_labelled, is_temperature, numbers_in, size_in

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
        attrs = sampled_attrs(data, options) if is_record else data["value"].attrs
    return np.atleast_1d(number_axis("thresholds", thresholds, "_", attrs).values)


def read_at(at: Numbers | None, fit: xr.Dataset) -> Numbers | None:
    """`at` in the units of the covariate of a trend, or else as calendar years."""
    if not is_labelled(at) or "trend_origin" not in fit:
        return at
    if isinstance(at, list | tuple):
        return np.array([read_at(one, fit) for one in at])
    given = Units.of(attrs_of(at))
    if not settings_of(fit).covariate:
        if size_in(str(given.text), "year") != 1:
            raise ValueError(f"at= is in {given.text!r}. Give a calendar year, such as at=2020.")
        return numbers_in("at", at, "year")
    needed = Units.of(fit["trend_origin"].attrs)
    # Such a covariate is as often an anomaly as a reading, and the two convert differently.
    if is_temperature(given.text) and is_temperature(needed.text):
        zero = xr.DataArray(0.0, attrs=attrs_of(at))
        if numbers_in("at", zero, needed):
            raise ValueError(
                f"at= is in {given.text!r} and the covariate in {needed.text!r}, and it is not "
                f"known whether these are anomalies. Give at= in {needed.text!r}."
            )
    return numbers_in("at", at, needed)
