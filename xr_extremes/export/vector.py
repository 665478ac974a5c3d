"""Export to a GeoDataFrame, a shapefile, a GeoPackage or GeoJSON."""

import io
import json
import os
import tempfile
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from xr_extremes.errors import choose
from xr_extremes.export.files import checked_path, replacing, writing
from xr_extremes.export.geopackage import checked_layer, write_geopackage
from xr_extremes.export.layers import Layer, exported_variables, load, split_layers, text
from xr_extremes.export.lines import pair_ends, pair_lines
from xr_extremes.export.names import shapefile_names, unique
from xr_extremes.export.placement import stays_in_place
from xr_extremes.export.shapefile import write_parts, write_shapefile
from xr_extremes.export.shapes import cell_polygons, site_points
from xr_extremes.geo.crs import WGS84, CRSLike, output_crs, read_crs
from xr_extremes.geo.georeference import is_grid_mapping
from xr_extremes.geo.outlines import OUTLINE, outline_shapes, outline_sites
from xr_extremes.geo.sites import Sites, as_dataset, find_sites
from xr_extremes.schema import BOUND, PERIOD, SECTOR
from xr_extremes.warning import ExportWarning, one_warning, warn

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MAX_FIELDS = 65_535
_GEOJSON_KEY = "field_key"


@dataclass(frozen=True)
class _Format:
    driver: str
    max_fields: int


_SHAPEFILE = _Format("ESRI Shapefile", 255)
# SQLite allows 2,000 columns, of which two hold the feature's number and geometry.
_GEOPACKAGE = _Format("GPKG", 1998)
_GEOJSON = _Format("GeoJSON", MAX_FIELDS)
_FORMATS = {".shp": _SHAPEFILE, ".gpkg": _GEOPACKAGE, ".geojson": _GEOJSON, ".json": _GEOJSON}


def _site_labels(ds: xr.Dataset, sites: Sites) -> dict[Hashable, xr.Variable]:
    """The coordinates that describe sites, with one value a site."""
    sizes = {dim: ds.sizes[dim] for dim in sites.dims}
    return {
        name: coord.to_base_variable().set_dims(sizes)
        for name, coord in ds.coords.variables.items()
        if set(coord.dims) <= set(sites.dims)
        and (coord.ndim or not sites.dims or name in sites.names)
        and name not in (PERIOD, SECTOR, BOUND, OUTLINE)
        and not is_grid_mapping(coord)
        and not (name in ds.dims and isinstance(ds.indexes.get(name), pd.MultiIndex))
    }


def _column(values: np.ndarray) -> np.ndarray:
    """Numbers or text, in the types that every format holds."""
    values = values.ravel()
    if values.dtype.kind == "b":
        return values
    if values.dtype.kind == "f":
        return values.astype(float)
    if values.dtype.kind in "iu":
        return values.astype(np.int32 if values.dtype.itemsize < 4 else np.int64)
    missing = pd.isna(values)
    return np.array([None if m else text(v) for v, m in zip(values, missing, strict=True)], object)


def _holds(form: _Format, sites: Sites, crs: CRS) -> bool:
    """Whether sites in `crs` come back from this format in place, by a trial with a few."""
    import geopandas

    try:
        crs.to_wkt("WKT1_GDAL")  # the form in which pyogrio hands a CRS to GDAL
    except CRSError:
        if crs.to_epsg() is None:
            return False
    x, y = sites.probes().positions(crs)
    point = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([0], [0]), crs=crs)
    with tempfile.TemporaryDirectory() as folder, writing(Path(folder)):
        if form is _SHAPEFILE:
            write_parts(point, trial := Path(folder, "trial.shp"))
        else:
            point.to_file(trial := Path(folder, "trial.gpkg"), engine="pyogrio")
        stored = geopandas.read_file(trial, engine="pyogrio").crs
    return stays_in_place(x, y, crs, stored)


def _storable_crs(sites: Sites, to_crs: CRSLike | None, form: _Format | None) -> CRS:
    """The CRS to write. One that the format would garble gives way, unless it was asked for."""
    wanted = output_crs(sites.crs, to_crs)
    if form is None or wanted == WGS84 or _holds(form, sites, wanted):
        return wanted
    if to_crs is None:
        return WGS84
    other = ", or write a GeoPackage (.gpkg)" if _holds(_GEOPACKAGE, sites, wanted) else ""
    raise ValueError(
        f"The {form.driver} format cannot hold the CRS {wanted.name!r}. Use "
        f"to_crs='EPSG:4326'{other}."
    )


def _table(
    data: xr.DataArray | xr.Dataset,
    geometry: str,
    crs: CRSLike | None,
    to_crs: CRSLike | None,
    form: _Format | None,
) -> "GeoDataFrame":
    import geopandas

    choose("geometry", geometry, ("point", "polygon"))
    ds = as_dataset(data)
    ends = pair_ends(ds, crs)
    regions = outline_sites(ds)
    sites = ends[0] if ends else regions or find_sites(ds, crs=crs)
    labels = _site_labels(ds, sites)
    limit = (form.max_fields if form else MAX_FIELDS) - len(labels)
    unit = f"fields beside the {len(labels)} that describe the sites"
    results = split_layers(ds, exported_variables(ds, sites), sites, limit, unit)
    # The fields that describe the sites come first, and so keep their names in a clash.
    layers = [Layer(name, {}, {}, label.attrs) for name, label in labels.items()] + results
    wanted = _storable_crs(sites, to_crs, form)
    if ends and geometry != "point":
        raise ValueError("Pairs of sites are exported as lines. Leave out geometry=.")
    draw = site_points if geometry == "point" else cell_polygons
    if regions:
        shapes = outline_shapes(ds, wanted)
    else:
        shapes = pair_lines(*ends, wanted) if ends else draw(sites, wanted)

    full_names = unique(layer.name for layer in layers)
    names = shapefile_names(layers) if form is _SHAPEFILE else full_names
    loaded = load(ds, results)
    columns = [label.values for label in labels.values()]
    columns += [layer.values(loaded, sites) for layer in results]
    table = geopandas.GeoDataFrame(
        dict(zip(names, map(_column, columns), strict=True)), geometry=shapes, crs=wanted
    )
    table.attrs["fields"] = {
        name: {**layer.description(), "full_name": full_name}
        for name, full_name, layer in zip(names, full_names, layers, strict=True)
    }
    return table


def to_geodataframe(
    data: xr.DataArray | xr.Dataset,
    *,
    geometry: str = "point",
    crs: CRSLike | None = None,
    to_crs: CRSLike | None = None,
) -> "GeoDataFrame":
    """A table with a row for each site. See ``.extremes.to_geodataframe``."""
    return _table(data, geometry, crs, to_crs, None)


def _blank_infinities(table: "GeoDataFrame", form: _Format) -> None:
    names = [name for name in table.select_dtypes(float) if np.isinf(table[name]).any()]
    if names:
        table[names] = table[names].replace([np.inf, -np.inf], np.nan)
        warn(
            ExportWarning,
            f"The {form.driver} format cannot hold infinity, so it is written as missing in "
            f"{', '.join(names)}. A GeoPackage (.gpkg) keeps it.",
        )


def _write_geojson(table: "GeoDataFrame", target: Path, key: str) -> None:
    # By way of memory, as GDAL does not report a failed write and Python does.
    text = io.BytesIO()
    # Nine decimals of a degree are a tenth of a millimetre.
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": 9}
    table.to_file(text, driver=_GEOJSON.driver, engine="pyogrio", layer=target.stem, **options)
    # The key is a foreign member (RFC 7946, 6.1). It is last, as GDAL knows a file by its top.
    text.seek(text.getvalue().rindex(b"}"))
    text.write(f', "{_GEOJSON_KEY}": {key}\n}}\n'.encode())
    with replacing(target, ()) as scratch:
        scratch.write_bytes(text.getbuffer())


@one_warning
def to_vector(
    data: xr.DataArray | xr.Dataset,
    path: str | os.PathLike[str],
    *,
    geometry: str = "point",
    crs: CRSLike | None = None,
    to_crs: CRSLike | None = None,
    layer: str | None = None,
) -> Path:
    """Write a feature for each site. See ``.extremes.to_vector``."""
    target = checked_path(path, _FORMATS)
    form = _FORMATS[target.suffix.lower()]
    if odd := set("!;") & set(str(target)):  # pyogrio takes these for parts of a URI
        raise ValueError(
            f"The path {str(target)!r} holds {odd.pop()!r}, at which the writer would cut it. "
            f"Choose a folder and a name without it."
        )
    if form is _GEOPACKAGE:
        layer = checked_layer(target, layer)
    elif layer is not None:
        raise ValueError(
            f"The {form.driver} format has no layers, so layer={layer!r} does not apply. Leave it "
            f"out, or write a GeoPackage (.gpkg)."
        )
    if form is _SHAPEFILE:
        target = target.with_suffix(".shp")  # GDAL writes lower case, whatever it is asked
    if form is _GEOJSON:
        if to_crs is not None and not read_crs("to_crs", to_crs).equals(
            WGS84, ignore_axis_order=True
        ):
            raise ValueError(
                "GeoJSON is always in WGS 84 longitude and latitude, so to_crs= does "
                "not apply. Leave it out, or write a GeoPackage (.gpkg)."
            )
        to_crs = WGS84
    table = _table(data, geometry, crs, to_crs, form)
    # Taken off the table, as pandas would copy it at every step.
    key = json.dumps(table.attrs.pop("fields"), indent=2, ensure_ascii=False)
    if form is not _GEOPACKAGE:
        _blank_infinities(table, form)
    if form is _SHAPEFILE:
        write_shapefile(table, target, key)
    elif form is _GEOPACKAGE:
        write_geopackage(table, target, str(layer), key)
    else:
        _write_geojson(table, target, key)
    return target
