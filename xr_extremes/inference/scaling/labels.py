"""The labels of durations, for code that also meets a `duration` which means something else."""

from typing import TypeVar, cast

import numpy as np
import xarray as xr

from xr_extremes.record.durations import seconds
from xr_extremes.schema import DURATION
from xr_extremes.units import array_in

_Data = TypeVar("_Data", bound=xr.DataArray | xr.Dataset)


def stated_seconds(data: xr.DataArray | xr.Dataset) -> xr.Variable | None:
    """The durations in seconds, if they are timedeltas, text such as "6h", or have units."""
    if DURATION not in data.coords:
        return None
    labels = data[DURATION]
    try:
        if labels.dtype.kind == "m":
            lengths = labels.values / np.timedelta64(1, "s")
        elif labels.dtype.kind in "OUT":
            lengths = [seconds(DURATION, one) for one in labels.values.ravel().tolist()]
        elif "units" in labels.attrs:
            # Ten minutes, given in hours, must still be a sixth of an hour.
            lengths = array_in(DURATION, labels, "s").values.astype(float).round(2)
        else:
            return None
    except (TypeError, ValueError):
        return None
    return xr.Variable(labels.dims, np.reshape(lengths, labels.shape))


def with_timedeltas(data: _Data) -> _Data:
    """`data`, with its durations as timedeltas if they state a length of time."""
    lengths = stated_seconds(data)
    if lengths is None or data[DURATION].dtype.kind == "m":
        return data
    spans = np.rint(lengths.values * 1e6).astype("m8[us]")
    return cast("_Data", data.assign_coords({DURATION: (lengths.dims, spans)}))
