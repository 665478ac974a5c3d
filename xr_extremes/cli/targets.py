"""Read the file with the places to interpolate to."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from xr_extremes.cli.formats import open_file
from xr_extremes.geo.georeference import attach_georeference
from xr_extremes.record.time_dim import timed_dims

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def _raster(path: Path) -> xr.Dataset:
    """Its first band takes the name of the file, so that alt.tif supplies the covariate alt."""
    with xr.open_dataset(path, engine="rasterio") as raster:
        return raster.isel(band=0, drop=True).rename(band_data=path.stem).load()


def _vector(path: Path) -> GeoDataFrame:
    import geopandas

    return geopandas.read_file(path)


def _grid(path: Path) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as scratch, open_file(path, {}, Path(scratch))[0] as data:
        # It may be a whole record, of which only the places are wanted.
        data = attach_georeference(data)
        return data.isel(dict.fromkeys(timed_dims(data) & set(data.dims), 0), drop=True).load()


_READERS: dict[str, Callable[[Path], xr.Dataset | GeoDataFrame]] = {
    **dict.fromkeys((".tif", ".tiff", ".asc", ".img"), _raster),
    **dict.fromkeys((".gpkg", ".shp", ".geojson", ".json", ".fgb"), _vector),
}


def open_target(word: str) -> xr.Dataset | GeoDataFrame:
    """A raster, a vector file, or a grid in NetCDF, Zarr or GRIB."""
    path = Path(word).expanduser()
    try:
        return _READERS.get(path.suffix.lower(), _grid)(path)
    except (OSError, RuntimeError) as error:  # pyogrio's are of the second kind
        raise ValueError(
            f"--interpolate finds no places in {word!r}. Give a cell size in metres, such as 5000, "
            f"or a GeoTIFF, NetCDF or vector file."
        ) from error
