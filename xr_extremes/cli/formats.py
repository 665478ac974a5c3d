"""Open one NetCDF, Zarr or GRIB file, without reading its values."""

import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.geo.georeference import attach_georeference
from xr_extremes.optional import require
from xr_extremes.record.time_dim import timed_dims

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_GRIB_SUFFIXES = (".grib", ".grib1", ".grib2", ".grb", ".grb1", ".grb2")
_RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".img", ".vrt")
_VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb")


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
    data = xr.open_dataset(path)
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
            else "It must be whole, and NetCDF, GRIB or a table such as .csv: fetch it again"
        )
        raise OSError(f"{str(path)!r} cannot be read ({cause}). {cure}.") from error


def open_target(path: Path) -> "xr.Dataset | GeoDataFrame":
    """The places to interpolate to: a raster, a vector file, or any grid that is valid input."""
    suffix = path.suffix.lower()
    if suffix in _RASTER_SUFFIXES:
        with xr.open_dataset(path, engine="rasterio") as raster:
            return raster.isel(band=0, drop=True).load()
    if suffix in _VECTOR_SUFFIXES:
        import geopandas

        return geopandas.read_file(path)
    with tempfile.TemporaryDirectory() as scratch, open_file(path, {}, Path(scratch))[0] as data:
        # It may be a whole record, of which only the places are wanted.
        data = attach_georeference(data)
        return data.isel(dict.fromkeys(timed_dims(data) & set(data.dims), 0), drop=True).load()
