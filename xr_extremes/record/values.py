"""The values of a record, decoded."""

import numpy as np
import xarray as xr

from xr_extremes.record.missing import Missing, read_missing
from xr_extremes.record.packing import PACKING, decoded
from xr_extremes.record.quantities import real_numbers
from xr_extremes.relay import Relayed


def numbers(data: xr.DataArray) -> xr.Variable:
    """The values of `data`, with declared packing and fill values decoded, lazily."""
    data = real_numbers(data)
    values = data.variable.to_base_variable()
    # With only these attributes, `decode_cf` cannot take the values for dates or durations.
    values.attrs = {key: value for key, value in data.attrs.items() if key in PACKING}
    values.encoding = {}
    return decoded(values)


def _masked(values: np.ndarray, *, missing: Missing, dtype: np.dtype) -> np.ndarray:
    return missing.masked(np.asarray(values, dtype))


def masked_numbers(data: xr.DataArray) -> xr.Variable:
    """`numbers`, less all that is missing: after any arithmetic that would pass for data."""
    return without_missing(numbers(data), read_missing(data))


def without_missing(values: xr.Variable, missing: Missing) -> xr.Variable:
    """Decoded `values` as floats, with all that is `missing` as NaN."""
    dtype = np.result_type(np.float32, values.dtype)
    masked: xr.Variable = xr.apply_ufunc(
        Relayed(_masked),
        values,
        kwargs={"missing": missing, "dtype": dtype},
        dask="parallelized",
        output_dtypes=[dtype],
    )
    return masked
