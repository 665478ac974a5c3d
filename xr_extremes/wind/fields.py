"""Where fields enter the wind conversions: units, missing values, and a common grid."""

import re
from collections.abc import Callable

import numpy as np
import xarray as xr

from xr_extremes.geo.grib import with_grib_grid
from xr_extremes.record.read import result_attrs
from xr_extremes.record.values import masked_numbers
from xr_extremes.relay import Relayed
from xr_extremes.schema import only
from xr_extremes.units import array_in, plain, size_in, units_of

Field = xr.DataArray | float

_SI_NAMES = {"speed": "m s-1", "stress": "Pa", "length": "m", "number": "1"}


def _factor(argument: str, written: str, kind: str) -> float:
    """What to multiply by to get SI units; 1 if none are written."""
    factor = size_in(written, _SI_NAMES[kind]) if written else 1.0
    if factor is None:
        raise ValueError(
            f"{argument}= has the units {written!r}, which are not those of a {kind}. Convert it "
            f"to {_SI_NAMES[kind]!r}, and set its `units` attribute."
        )
    return factor


def _scaled(values: np.ndarray, *, factor: float, signed: bool) -> np.ndarray:
    kept = values if signed else np.where(values >= 0, values, np.nan)
    return np.asarray(factor * kept, values.dtype)


def in_si(argument: str, given: Field, kind: str, *, signed: bool = False) -> xr.DataArray:
    """`given` in SI units. Negative magnitudes are missing: they are fill values, or errors."""
    data = (
        plain(given)
        if isinstance(given, xr.DataArray)
        else array_in(argument, given, _SI_NAMES[kind])
    )
    data = data.rename(argument)
    factor = _factor(argument, units_of(data) or "", kind)
    values = masked_numbers(data)
    options = {"factor": factor, "signed": signed}
    scaled = xr.apply_ufunc(
        Relayed(_scaled), values, kwargs=options, dask="parallelized", output_dtypes=[values.dtype]
    )
    attrs = only(result_attrs(data), "grid_mapping", "standard_name")
    return xr.DataArray(scaled.data, with_grib_grid(data).coords, data.dims, argument, attrs)


def check_components(u: xr.DataArray, v: xr.DataArray) -> None:
    """Catch components that are staggered or, by their standard names, swapped."""
    # Each has a dimension that the other lacks, so they would broadcast to a huge product.
    if set(u.dims) - set(v.dims) and set(v.dims) - set(u.dims):
        raise ValueError(
            f"u and v have the dimensions {u.dims} and {v.dims}, as staggered components do. "
            f"Interpolate them to the same points first."
        )
    names = [str(part.attrs.get("standard_name")) for part in (u, v)]
    if re.search("northward|(^|_)y_", names[0]) or re.search("eastward|(^|_)x_", names[1]):
        raise ValueError(f"u and v have the standard names {names}. Give the eastward one first.")


def _require_one_grid(inputs: tuple[xr.DataArray, ...]) -> None:
    names = " and ".join(f"{data.name}=" for data in inputs)
    try:
        xr.align(*inputs, join="exact", copy=False)
    except ValueError as error:
        raise ValueError(
            f"{names} lie on different coordinates. If these differ only by rounding, use "
            f"`xr.align(..., join='override')`. If one covers more, keep what they share with "
            f"`xr.align`. If the points differ, interpolate one to those of the other."
        ) from error


def _quietly(
    *arrays: np.ndarray, function: Callable[..., np.ndarray], dtype: np.dtype, **constants: float
) -> np.ndarray:
    with np.errstate(all="ignore"):  # calm takes the logarithm of zero, and is set apart
        return np.asarray(function(*(np.asarray(a, dtype) for a in arrays), **constants), dtype)


def derived(
    function: Callable[..., np.ndarray],
    name: str,
    units: str,
    *inputs: xr.DataArray,
    **constants: float,
) -> xr.DataArray:
    """The field that `function` makes of `inputs`, which come from `in_si`."""
    _require_one_grid(inputs)
    # A plain number beside a float32 field must not double the size of the result.
    deciding = [inputs[0], *(data for data in inputs[1:] if data.ndim)]
    dtype = np.result_type(np.float32, *(data.dtype for data in deciding))
    result = xr.apply_ufunc(
        _quietly,
        *inputs,
        kwargs={"function": function, "dtype": dtype, **constants},
        dask="parallelized",
        output_dtypes=[dtype],
        keep_attrs="override",
    )
    result.attrs = {"long_name": name.replace("_", " "), "units": units}
    return result.assign_attrs(only(inputs[0].attrs, "grid_mapping")).rename(name)
