"""Open one NetCDF, Zarr or GRIB file, without reading its values."""

import uuid
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from xr_extremes.optional import require

_GRIB_SUFFIXES = (".grib", ".grib1", ".grib2", ".grb", ".grb1", ".grb2")


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def is_grib(path: Path) -> bool:
    """By content first: many GRIB files have no ending, and some are called .nc."""
    return path.is_file() and (_start(path) == b"GRIB" or path.suffix.lower() in _GRIB_SUFFIXES)


def _stored_bytes(data: xr.Dataset) -> int:
    variables = data.variables.values()
    return sum(v.size * np.dtype(v.encoding.get("dtype", "S1")).itemsize for v in variables)


def _open_netcdf(path: Path) -> xr.Dataset:
    if not _start(path).startswith(b"CDF"):
        require("netCDF4", "io")
        return xr.open_dataset(path, engine="netcdf4")
    try:
        data = xr.open_dataset(path)
    except ValueError:
        require("cftime", "io")  # scipy reads this format, but not a model's calendar
        raise
    # netCDF reads zeros for what a file of the classic format lacks, without complaint.
    if path.stat().st_size < _stored_bytes(data):
        data.close()
        raise OSError("it is shorter than its header says")
    return data


def _open_grib(path: Path, keys: Mapping[str, object], scratch: Path) -> list[xr.Dataset]:
    require("eccodes", "grib")
    cfgrib = require("cfgrib", "grib")
    # Without an index cfgrib scans the file anew for each variable; by default it litters.
    folder = str(scratch).replace("{", "{{").replace("}", "}}")
    index = f"{folder}/{uuid.uuid4().hex}.{{short_hash}}.idx"
    options = {"indexpath": index, "filter_by_keys": dict(keys), "errors": "raise"}
    try:
        return [xr.open_dataset(path, engine="cfgrib", backend_kwargs=options)]
    except cfgrib.DatasetBuildError:  # several kinds of level or step
        from cfgrib.xarray_store import open_variable_datasets

        return list(open_variable_datasets(str(path), backend_kwargs=options))


def open_file(path: Path, grib_keys: Mapping[str, object], scratch: Path) -> list[xr.Dataset]:
    """The Datasets in a file: one, unless it is GRIB with several kinds of message."""
    try:
        if path.is_dir() or path.suffix.lower() == ".zarr":
            require("zarr", "io")
            return [xr.open_dataset(path, engine="zarr", consolidated=False)]
        return _open_grib(path, grib_keys, scratch) if is_grib(path) else [_open_netcdf(path)]
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each reader has errors of its own for a damaged file
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        pattern = str(path / "*.nc")
        cure = (
            f"A folder must be a Zarr store; for the files in it, give a pattern: {pattern!r}"
            if path.is_dir()
            else "If it is damaged, fetch it again. It must be NetCDF, GRIB or a table such as .csv"
        )
        raise OSError(f"{str(path)!r} cannot be read ({cause}). {cure}.") from error
