"""Export to GeoTIFF."""

import os
from numbers import Real
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr

from xr_extremes.export.files import checked_path, replacing
from xr_extremes.export.layers import Layer, exported_variables, load, split_layers
from xr_extremes.export.names import unique
from xr_extremes.export.raster import Raster, native_raster, reprojected
from xr_extremes.geo.crs import CRSLike, output_crs
from xr_extremes.geo.sites import Sites, as_dataset, find_sites

MAX_BANDS = 65_535
_TILE = 256
_FLOAT_PREDICTOR = 3  # TIFF's code for differencing floats, after which they compress better


def _write(path: Path, ds: xr.Dataset, layers: list[Layer], sites: Sites, raster: Raster) -> None:
    dtype = np.result_type(np.float32, *(variable.dtype for variable in ds.values()))
    rows, columns = raster.site.shape
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=rows,
        width=columns,
        count=len(layers),
        dtype=dtype,
        crs=raster.crs.to_wkt(),
        transform=raster.affine,
        nodata=np.nan,
        compress="deflate",
        predictor=_FLOAT_PREDICTOR,
        interleave="band",
        tiled=min(rows, columns) > _TILE,
        bigtiff="if_safer",
    ) as file:
        names = unique(layer.name for layer in layers)
        for band, (layer, name) in enumerate(zip(layers, names, strict=True), start=1):
            # The NaN at the end is what site -1 picks.
            values = np.append(layer.values(ds, sites), np.nan).astype(dtype)
            file.write(values[raster.site], band)
            file.set_band_description(band, name)
            tags = layer.description()
            file.set_band_unit(band, tags.get("units", ""))
            # These two would be taken for arguments of `update_tags`.
            tags = {f"{k}_" if k in ("bidx", "ns") else k: v for k, v in tags.items()}
            file.update_tags(band, **tags)
    # GDAL drops a CRS that it cannot store, so only reading the file back tells.
    with rasterio.open(path) as file:
        if not file.crs:
            raise ValueError(
                f"A GeoTIFF cannot hold the CRS {raster.crs.name!r}. Use to_crs='EPSG:4326'."
            )


def to_geotiff(
    data: xr.DataArray | xr.Dataset,
    path: str | os.PathLike[str],
    *,
    crs: CRSLike | None = None,
    to_crs: CRSLike | None = None,
    resolution: float | None = None,
) -> Path:
    """Write a regular grid as a north-up GeoTIFF. See ``.extremes.to_geotiff``."""
    target = checked_path(path, (".tif", ".tiff"))
    if resolution is not None and not (isinstance(resolution, Real) and 0 < resolution < np.inf):
        raise ValueError(f"resolution={resolution!r} must be one positive number, a pixel's size.")
    ds = as_dataset(data)
    sites = find_sites(ds, crs=crs)
    layers = split_layers(ds, exported_variables(ds, sites, "biufc"), sites, MAX_BANDS, "bands")
    raster = native_raster(sites)
    if (wanted := output_crs(sites.crs, to_crs)) != sites.crs or resolution is not None:
        raster = reprojected(raster, wanted, resolution)
    # Statistics, overviews, masks and world files of an earlier raster would be read with this one.
    sidecars = [target.suffix + ending for ending in (".aux.xml", ".ovr", ".msk", "w")] + [".tfw"]
    with replacing(target, sidecars) as scratch:
        _write(scratch, load(ds, layers), layers, sites, raster)
    return target
