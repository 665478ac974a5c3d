"""Read the file with the places to interpolate to."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import numpy as np
import xarray as xr

from xr_extremes import tables
from xr_extremes.cli.formats import open_file
from xr_extremes.cli.places import with_crs
from xr_extremes.geo.georeference import attach_georeference
from xr_extremes.geo.roles import role_of
from xr_extremes.geo.sites import NoCrsError, NoPositionsError, find_sites
from xr_extremes.record.time_dim import timed_dims
from xr_extremes.schema import BOUND, PERIOD, SECTOR
from xr_extremes.tables.files import sources_in
from xr_extremes.tables.numbers import Numbers
from xr_extremes.tables.options import Options
from xr_extremes.tables.positions import details_in, place_columns
from xr_extremes.tables.reading import table_in
from xr_extremes.tables.rows import with_units

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_POINT = "point"
_POSITIONS = ("lon", "lat", "longitude", "latitude", "x", "y")
# Columns that identify a point even if they hold numbers.
_ID = re.compile(r".*id|code|nr|no|number|station|site|name", re.I)


@dataclass(frozen=True)
class Target:
    """The places as `interpolate` takes them, and the ids and names of a list of points."""

    places: xr.Dataset | GeoDataFrame
    labels: Mapping[str, np.ndarray] = field(default_factory=dict)

    def labelled(self, fit: xr.Dataset) -> xr.Dataset:
        """The fit at these places, with the labels whose names mean nothing else."""
        taken = {*fit.variables, *fit.dims, fit.attrs.get("variable"), BOUND, PERIOD, SECTOR}
        taken = {str(name).lower() for name in taken}  # as a GIS ignores the case of fields
        labels = {name: xr.Variable(_POINT, values) for name, values in self.labels.items()}
        return fit.assign_coords(
            {k: v for k, v in labels.items() if k.lower() not in taken and not role_of(k, v)}
        )


def _refuse(path: Path, fault: str, cure: str) -> NoReturn:
    raise ValueError(f"--interpolate cannot use {str(path)!r}: it {fault}. {cure}.")


def _raster(path: Path, covariates: Sequence[str]) -> Target:
    """Its one band supplies the covariate, if one is asked for."""
    name = covariates[0] if covariates else "values"
    with xr.open_dataset(path, engine="rasterio") as raster:
        if covariates and (len(covariates) > 1 or raster.sizes["band"] > 1):
            _refuse(
                path,
                "does not say which band is which covariate",
                "Give one covariate and a raster of one band, or a NetCDF file with each by name",
            )
        return Target(raster.isel(band=0, drop=True).rename(band_data=name).load())


def _vector(path: Path, covariates: Sequence[str]) -> Target:
    import geopandas
    import pyogrio

    layers = [name for name, geometry in pyogrio.list_layers(path) if geometry]
    if len(layers) != 1:
        _refuse(path, f"has the layers {layers}", "Save the one with the points in its own file")
    table = geopandas.read_file(path, layer=layers[0])
    if not (table.geom_type.dropna() == "Point").all():
        _refuse(path, "holds other shapes than points", "Save their centroids in your GIS")
    if table.crs is None:
        _refuse(path, "has no CRS", "Assign one in your GIS")
    labels = {}
    for name, column in table.drop(columns=table.geometry.name).items():
        if column.dtype.kind == "O":
            labels[name] = column.fillna("").to_numpy().astype(str)
        elif column.dtype.kind in "iuf" and _ID.fullmatch(name):
            labels[name] = column.to_numpy()
    return Target(table, labels)


def _has_letters(words: Iterable[str]) -> bool:
    return any(letter.isalpha() for word in words for letter in word)


def _table(path: Path, covariates: Sequence[str]) -> Target:
    """A point for each row, read as a table of stations is."""
    options = Options()
    table = table_in(next(sources_in(path, options.max_megabytes)), options)
    numbers, places = Numbers.of(table.columns, table.sep, options), place_columns(table.columns)
    details = details_in(places, numbers)
    coords = {role: (_POINT, one.values, one.attrs) for role, one in details.items()}
    labels = {}
    for column in table.columns:
        if column.name in covariates and column.name not in coords:
            coords[column.name] = (_POINT, numbers.read(column), with_units(column.units))
        elif not any(column is one for one in places.values()) and (
            column is table.columns[0] or _ID.fullmatch(column.name) or _has_letters(column.words)
        ):
            labels[column.name] = column.text.astype(str)
    return Target(xr.Dataset({"values": (_POINT, np.zeros(len(table.lines)))}, coords), labels)


def _grid(path: Path, covariates: Sequence[str]) -> Target:
    with tempfile.TemporaryDirectory() as scratch, open_file(path, {}, Path(scratch))[0] as data:
        # It may be a whole record, of which only the places are wanted.
        data = attach_georeference(data)
        first = dict.fromkeys(timed_dims(data) & set(data.dims), 0)
        return Target(data.isel(first, drop=True).load())


_READERS: dict[str, Callable[[Path, Sequence[str]], Target]] = {
    **dict.fromkeys((".tif", ".tiff", ".asc", ".img"), _raster),
    **dict.fromkeys((".gpkg", ".shp", ".geojson", ".json", ".fgb"), _vector),
}


def _placed(path: Path, places: xr.Dataset, crs: str | None, is_local: bool) -> xr.Dataset:
    """With the CRS that was stated, if it has none and the stations have one."""
    try:
        if places.data_vars:  # the library sees to a bare grid
            find_sites(places, allow_local=is_local)
    except NoPositionsError:
        _refuse(path, "has no positions", "It needs 'lon' and 'lat', or 'x' and 'y'")
    except NoCrsError:
        if crs is not None:
            return with_crs(places, crs)
        _refuse(
            path,
            "has x and y without a CRS",
            "Give it 'lon' and 'lat', or assign a CRS in your GIS. If the stations have x and y "
            "of the same kind, say which with --crs",
        )
    return places


def open_target(word: str, covariates: Sequence[str], crs: str | None, is_local: bool) -> Target:
    """A raster, a vector file, a table of points, or a grid in NetCDF, Zarr or GRIB.

    `is_local` says that the stations lie in a plane without a CRS.
    """
    path = Path(word).expanduser()
    read = _READERS.get(path.suffix.lower(), _table if tables.is_table(path) else _grid)
    # A position that serves as a covariate is no band or column of values.
    covariates = [name for name in covariates if name.lower() not in _POSITIONS]
    try:
        target = read(path, covariates)
    except (OSError, RuntimeError) as error:  # pyogrio's are of the second kind
        raise ValueError(
            f"--interpolate finds no places in {word!r}. Give a cell size in metres, such as 5000, "
            f"or a GeoTIFF, a NetCDF file, a vector file or a table of points."
        ) from error
    places = target.places
    is_dataset = isinstance(places, xr.Dataset)
    known = places.variables if is_dataset else places.columns
    if lacking := [name for name in covariates if name not in known]:
        _refuse(path, f"has no {lacking[0]!r}", "Add it there, or leave it out of --covariates")
    return Target(_placed(path, places, crs, is_local), target.labels) if is_dataset else target
