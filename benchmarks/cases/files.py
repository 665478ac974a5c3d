"""Annual maxima from files, against reading their raw values, xarray and CDO."""

import shutil
import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
import zarr

import xr_extremes  # noqa: F401 (registers the accessor)
from benchmarks.harness import best_time, case, cost

SIDE, MONTH = 40, 744
PACKED = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 20.0, "_FillValue": -32767}
ZLIB = {"zlib": True, "complevel": 1}


def _record(years, side):
    times = pd.date_range("1980", str(1980 + years), freq="h", inclusive="left")
    noise = np.random.default_rng(0).standard_exponential((times.size, side, side), np.float32)
    coords = {
        "time": times,
        "lat": ("lat", np.linspace(50, 60, side), {"units": "degrees_north"}),
        "lon": ("lon", np.linspace(0, 10, side), {"units": "degrees_east"}),
    }
    return xr.Dataset({"wind": (tuple(coords), 8 * np.sqrt(noise), {"units": "m s-1"})}, coords)


def _netcdf(encoding, record, folder, file_format="NETCDF4"):
    stored = {"wind": encoding, "time": {"dtype": "int32"}}
    record.to_netcdf(folder / "wind.nc", format=file_format, encoding=stored)
    return [folder / "wind.nc"]


def _zarr(record, folder):
    with warnings.catch_warnings(action="ignore"):  # of consolidated metadata
        record.to_zarr(folder / "wind.zarr", encoding={"wind": {"chunks": (MONTH, SIDE, SIDE)}})
    return [folder / "wind.zarr"]


def _monthly(record, folder):
    for start, month in record.resample(time="MS"):
        month.to_netcdf(folder / f"{pd.Timestamp(start):%Y-%m}.nc")
    return sorted(folder.iterdir())


def _read_raw(paths):
    for path in paths:
        if path.suffix == ".zarr":
            stored = zarr.open_array(path / "wind", mode="r")
            for start in range(0, stored.shape[0], MONTH):  # a chunk at a time is one thread
                stored[start : start + MONTH]
            continue
        with netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            file["wind"][:]


def _open(paths):
    return xr.open_dataset(paths[0]) if len(paths) == 1 else xr.open_mfdataset(paths)


def _ours(paths):
    with _open(paths) as ds:
        return ds.wind.extremes.block_maxima().value.transpose(..., "lat", "lon").values


def _resample(paths):
    with _open(paths) as ds:
        return ds.wind.resample(time="YS").max().values


def _cdo(paths):
    result = paths[0].with_name("maxima.nc")
    inputs = paths if len(paths) == 1 else ["-mergetime", *paths]
    subprocess.run(["cdo", "-s", "-O", "yearmax", *inputs, result], check=True, capture_output=True)
    with xr.open_dataset(result) as ds:
        return ds.wind.values


def _rows(work, record, write, *, reads, with_cdo=True):
    with tempfile.TemporaryDirectory() as folder:
        paths = write(record, Path(folder))
        raw, _ = best_time(partial(_read_raw, paths))
        ours, maxima = best_time(partial(_ours, paths))
        yield cost(work, ours, "a raw read", raw, at_most=reads)
        peers = {"xarray `resample`": _resample}
        if with_cdo and shutil.which("cdo"):
            peers["`cdo yearmax`"] = _cdo
        for name, peer in peers.items():
            start = time.perf_counter()  # once: they are slow, and have nothing to compile
            answer = peer(paths)
            yield cost(work, ours, name, time.perf_counter() - start, at_most=1)
            np.testing.assert_array_equal(maxima, answer)


@case
def files():
    """Annual maxima of 12 hourly years on 40 x 40 cells, from five kinds of storage."""
    record = _record(12, SIDE)
    by_month = partial(_netcdf, ZLIB | {"chunksizes": (MONTH, SIDE, SIDE)})
    yield from _rows("float32, zlib, monthly chunks", record, by_month, reads=0.7)
    classic = partial(_netcdf, PACKED, file_format="NETCDF3_64BIT")
    yield from _rows("packed int16, NetCDF 3", record, classic, reads=2)
    yield from _rows("packed int16, NetCDF 4", record, partial(_netcdf, PACKED), reads=2)
    yield from _rows("Zarr, monthly chunks", record, _zarr, reads=1, with_cdo=False)
    yield from _rows("a file a month", record, _monthly, reads=3)


@case
def series_file():
    """Annual maxima of 40 hourly years on 20 x 20 cells, from a file chunked by series."""
    record = _record(40, 20)
    by_series = partial(_netcdf, ZLIB | {"chunksizes": (record.sizes["time"], 1, 1)})
    # Without CDO, which reads a time step at a time and is far too slow on such a file.
    yield from _rows("zlib, chunked by series", record, by_series, reads=1, with_cdo=False)
