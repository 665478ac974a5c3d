"""The advice about records that are read more than once."""

import itertools

import dask.array
import numpy as np
import xarray as xr
from advice.harness import Case, following

from xr_extremes import spatial


def drifting():
    """A record whose values are lower each time that they are read."""
    readings = itertools.count()

    def read():
        return np.random.default_rng(0).random((5000, 100)) - next(readings)

    values = dask.array.map_blocks(read, chunks=((5000,), (100,)), meta=np.empty((0, 0)))
    return xr.DataArray(values, dims=("time", "site"))


def counted(record):
    return spatial.time_test(record)["count"].sum().compute()


CASES = [
    Case("spatial.streaming.threshold._pooled", "two readings", lambda: counted(drifting()),
         lambda: counted(drifting().persist()), 0.05 * 5000 * 100),
]  # fmt: skip

test_advice = following(CASES)
