"""What a sample or fit needs to come through a file whole, with any tool and any xarray."""

from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr

# Floats suit every format, NetCDF3 too, and hold whole seconds exactly.
_IN_SECONDS = {"units": "seconds since 1970-01-01", "dtype": "float64", "_FillValue": np.nan}
# xarray then chooses a unit in which the times are integers. The code is netCDF's own for these.
_IN_INTEGERS = {"_FillValue": -(2**31) + 1}
# Further from 1970, beyond what nanoseconds can hold, xarray reads floats as missing times.
_FLOAT_SECONDS = 2**63 // 10**9
_PROBED_TICKS = 1000

# Units that xarray may decode to whole nanoseconds. Finer ones than these lose digits by that.
_DURATION_CODES = {"days": "D", "hours": "h", "minutes": "m", "seconds": "s", "milliseconds": "ms"}


def time_encoding(clock: np.ndarray, ticks_per_second: int) -> dict[str, object]:
    """How to store times from this clock, so that other tools see which ones are missing."""
    # Finer stamps that the probe misses are stored to within a microsecond.
    ticks = clock[:: 1 + clock.size // _PROBED_TICKS]
    decoded = ((ticks // ticks_per_second) * float(ticks_per_second)).astype(np.int64)
    in_reach = (np.abs(clock[[0, -1]]) // ticks_per_second < _FLOAT_SECONDS).all()
    return dict(_IN_SECONDS if in_reach and (decoded == ticks).all() else _IN_INTEGERS)


def with_time_fill(data: xr.Dataset) -> xr.Dataset:
    """Give a fill value, in place, to the times in a new sample or fit that lack one."""
    for name in data.data_vars:
        variable = data.variables[name]
        if variable.dtype.kind == "M" and variable.encoding.get("_FillValue") is None:
            in_reach = variable.dtype == "M8[ns]"
            variable.encoding = dict(_IN_SECONDS if in_reach else _IN_INTEGERS)
    return data


def _as_numbers(name: Hashable, variable: xr.Variable) -> xr.Variable:
    units = variable.encoding.get("units")
    if units not in _DURATION_CODES:
        raise ValueError(
            f"xarray has turned {name!r} in this sample or fit into timedeltas, from which its "
            f"numbers cannot be restored. Open the file with `decode_timedelta=False`."
        )
    numbers = variable.data / np.array(1, f"m8[{_DURATION_CODES[units]}]")
    # `decode_coords="all"` moves the grid mapping to the encoding.
    kept = {key: value for key, value in variable.encoding.items() if key == "grid_mapping"}
    return xr.Variable(variable.dims, numbers, {**variable.attrs, "units": units}, kept)


def durations_as_numbers(data: xr.Dataset, names: Iterable[Hashable]) -> xr.Dataset:
    """A sample or fit, with numbers where xarray read the named variables as timedeltas."""
    decoded = [name for name in names if data.variables[name].dtype.kind == "m"]
    restored = {name: _as_numbers(name, data.variables[name]) for name in decoded}
    return data.assign(restored) if restored else data


def floats_as_stored(data: xr.Dataset) -> xr.Dataset:
    """Any result, with its floats as the file had them. xarray stores timedeltas as integers."""
    encodings = {name: data.variables[name].encoding for name in data.data_vars}
    floats = [
        name
        for name, stored in encodings.items()
        if stored.get("units") in _DURATION_CODES and np.dtype(stored.get("dtype", int)).kind == "f"
    ]
    return durations_as_numbers(data, floats)
