"""The values of a record, decoded."""

import numpy as np
import xarray as xr

from xr_extremes.record.missing import warn_of_fill, without_fill
from xr_extremes.record.quantities import plain
from xr_extremes.relay import Relayed
from xr_extremes.schema import subject

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")


def numbers(data: xr.DataArray) -> xr.Variable:
    """The values of `data`, with declared packing and fill values decoded, lazily."""
    if data.dtype.kind not in "iuf":
        raise ValueError(
            f"The values of {subject(data.name)} are of type {data.dtype}, not real numbers. "
            f"Convert them with `.astype(float)`, or choose another variable."
        )
    values = plain(data).variable.to_base_variable()
    # With only these attributes, `decode_cf` cannot take the values for dates or durations.
    values.attrs = {key: value for key, value in data.attrs.items() if key in _PACKING}
    values.encoding = {}
    return xr.decode_cf(xr.Dataset({"_": values}))["_"].variable if values.attrs else values


def _masked(values: np.ndarray, *, name: str, dtype: np.dtype) -> np.ndarray:
    values, count = without_fill(np.asarray(values, dtype))
    warn_of_fill(name, count)
    return values


def masked_numbers(data: xr.DataArray) -> xr.Variable:
    """`numbers`, less undeclared fill values: after any arithmetic these would pass for data."""
    values = numbers(data)
    name = "" if data.name is None else str(data.name)
    dtype = np.result_type(np.float32, values.dtype)
    masked: xr.Variable = xr.apply_ufunc(
        Relayed(_masked),
        values,
        kwargs={"name": name, "dtype": dtype},
        dask="parallelized",
        output_dtypes=[dtype],
    )
    return masked
