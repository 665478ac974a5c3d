"""Export to NetCDF."""

import os
from pathlib import Path

import xarray as xr

from xr_extremes.export.files import CutShortError, checked_path, replacing
from xr_extremes.optional import require

SUFFIXES = (".nc", ".nc4")


def to_netcdf(result: xr.Dataset, path: str | os.PathLike[str]) -> Path:
    """Write a result as compressed NetCDF 4. A failed write leaves an earlier file whole."""
    target = checked_path(path, SUFFIXES)
    require("netCDF4", "io")
    # Coordinates still carry the chunks and packing of the input, and name bounds that are gone.
    plain = result.drop_encoding()
    for coord in plain.coords.variables.values():
        if coord.attrs.get("bounds") not in plain.variables:
            coord.attrs.pop("bounds", None)
    encoding = {name: {"zlib": True} for name, one in plain.data_vars.items() if one.ndim}
    with replacing(target, ()) as scratch:
        try:
            plain.to_netcdf(scratch, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # all that netCDF says of a full disk is "HDF error"
            raise CutShortError(target.name) from error
    return target
