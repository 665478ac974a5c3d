"""Export to GeoTIFF."""

import os
from numbers import Real
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr
from pyproj import CRS

from xr_extremes.export.files import CutShortError, checked_path, replacing
from xr_extremes.export.layers import Layer, exported_variables, load, split_layers
from xr_extremes.export.names import unique
from xr_extremes.export.placement import stays_in_place
from xr_extremes.export.raster import Raster, native_raster, reprojected
from xr_extremes.geo.crs import WGS84, CRSLike, output_crs
from xr_extremes.geo.georeference import LOST_MAPPING_CURE, grid_mapping_name, lost_mapping
from xr_extremes.geo.grib import grib_grid
from xr_extremes.geo.grib_axes import on_grib_axes
from xr_extremes.geo.sites import Sites, as_dataset, find_sites
from xr_extremes.geo.wrf import is_wrf
from xr_extremes.warning import ExportWarning, warn

MAX_BANDS = 65_535
_TILE = 256
_PROBES = 9
_FLOAT_PREDICTOR = 3  # TIFF's code for differencing floats, after which they compress better


def _is_in_place(file: rasterio.DatasetReader, raster: Raster) -> bool:
    rows, columns = raster.site.shape
    column, row = np.meshgrid(*(np.linspace(0.5, n - 0.5, _PROBES) for n in (columns, rows)))
    stored = CRS.from_wkt(file.crs.to_wkt(version="WKT2_2019")) if file.crs else None
    return stays_in_place(*raster.position(column, row), raster.crs, stored)


def _holds_crs(raster: Raster) -> bool:
    """Whether a GeoTIFF keeps these pixels in place, by a trial with an empty one."""
    shape = {"height": 1, "width": 1, "count": 1, "dtype": "uint8"}
    with rasterio.MemoryFile() as memory:
        memory.open("GTiff", crs=raster.crs.to_wkt(), transform=raster.affine, **shape).close()
        with memory.open() as file:
            return _is_in_place(file, raster)


def _write(path: Path, ds: xr.Dataset, layers: list[Layer], sites: Sites, raster: Raster) -> None:
    dtype = np.result_type(np.float32, *(variable.dtype for variable in ds.values()))
    rows, columns = raster.site.shape
    names = unique(layer.name for layer in layers)

    def pixels(layer: Layer) -> np.ndarray:
        # The NaN at the end is what site -1 picks.
        return np.asarray(np.append(layer.values(ds, sites), np.nan).astype(dtype)[raster.site])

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
        for band, (layer, name) in enumerate(zip(layers, names, strict=True), start=1):
            file.write(pixels(layer), band)
            file.set_band_description(band, name)
            tags = layer.description()
            file.set_band_unit(band, tags.get("units", ""))
            # These two would be taken for arguments of `update_tags`.
            tags = {f"{k}_" if k in ("bidx", "ns") else k: v for k, v in tags.items()}
            file.update_tags(band, **tags)
    # GDAL writes much as it closes the file, and reports no failure there: only reading tells.
    with rasterio.open(path) as file:
        bands = enumerate(layers, start=1)
        same = (np.array_equal(file.read(i), pixels(layer), equal_nan=True) for i, layer in bands)
        if not (all(file.descriptions) and _is_in_place(file, raster) and all(same)):
            raise CutShortError(path.name)
    for sidecar in path.parent.glob("*.aux.xml"):
        if not sidecar.read_bytes().endswith(b"</PAMDataset>\n"):
            raise CutShortError(sidecar.name)


def _grid(ds: xr.Dataset, crs: CRSLike | None) -> Sites:
    """The sites, on the axes of their projection where the data hold only degrees."""
    sites = find_sites(ds, crs=crs)
    if sites.layout == "grid" or crs is not None:
        return sites
    if grid := grib_grid(ds):
        return on_grib_axes(sites, grid)
    if sites.layout != "curvilinear":
        return sites
    for name, variable in ds.data_vars.items():
        if mapping := lost_mapping(variable):
            raise ValueError(
                f"{name!r} names the grid mapping {mapping!r} but does not carry it, and a raster "
                f"needs it. {LOST_MAPPING_CURE} Or call `.extremes` on the Dataset."
            )
        if is_wrf(variable) and not grid_mapping_name(variable) and "MAP_PROJ" not in ds.attrs:
            raise ValueError(
                f"{name!r} has lost WRF's projection, which is in the attributes of the Dataset. "
                f"Call `.extremes` on the Dataset from the start, choosing the variable with var=. "
                f"Put a derived variable into it first, with `.assign`."
            )
    return sites


def _raster(sites: Sites, to_crs: CRSLike | None, resolution: float | None) -> Raster:
    """The pixels to write. A CRS that GeoTIFF would garble gives way, unless it was asked for."""
    raster = native = native_raster(sites)
    if (wanted := output_crs(sites.crs, to_crs)) != sites.crs or resolution is not None:
        raster = reprojected(native, wanted, resolution)
    if wanted == WGS84 or _holds_crs(raster):
        return raster
    cause = f"A GeoTIFF cannot hold the CRS {wanted.name!r}"
    if to_crs is not None or resolution is not None:
        raise ValueError(f"{cause}. Use to_crs='EPSG:4326', with any resolution= in degrees.")
    warn(
        ExportWarning, f"{cause}, so the map is in EPSG:4326. Choose that or another with to_crs=."
    )
    return reprojected(native, WGS84, None)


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
    sites = _grid(ds, crs)
    layers = split_layers(ds, exported_variables(ds, sites, "biufc"), sites, MAX_BANDS, "bands")
    raster = _raster(sites, to_crs, resolution)
    # Statistics, overviews, masks and world files of an earlier raster would be read with this one.
    sidecars = [target.suffix + ending for ending in (".aux.xml", ".ovr", ".msk", "w")] + [".tfw"]
    loaded = load(ds, layers)
    with replacing(target, sidecars) as scratch:
        _write(scratch, loaded, layers, sites, raster)
    return target
