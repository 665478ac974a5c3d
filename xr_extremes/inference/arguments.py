"""Numbers that a user asks for, as coordinates."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xr_extremes.schema import PERIOD, Attrs

Numbers = float | Sequence[float] | np.ndarray


def number_axis(argument: str, given: Numbers, dim: str, attrs: Attrs) -> xr.Variable:
    """A number or a list of numbers, as a coordinate: scalar, or along `dim`."""
    values = np.array(given)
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
