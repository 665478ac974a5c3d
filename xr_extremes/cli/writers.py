"""The table of the formats that `levels` writes."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from xr_extremes.cli.options import Job, Step
from xr_extremes.cli.places import sites_of
from xr_extremes.export import netcdf
from xr_extremes.export.csv import to_csv
from xr_extremes.export.geotiff import to_geotiff
from xr_extremes.export.statuses import LINK, in_words, status_names
from xr_extremes.export.vector import to_vector
from xr_extremes.geo.crs import read_crs
from xr_extremes.optional import require


def _levels_alone(result: xr.Dataset) -> xr.Dataset:
    """So that the bands of a raster are the return periods, and nothing else."""
    levels = result.drop_vars(status_names(result)).copy()
    for variable in levels.data_vars.values():
        variable.attrs.pop(LINK)
    return levels


def _with_words(result: xr.Dataset) -> xr.Dataset:
    return result.assign({name: in_words(result.variables[name]) for name in status_names(result)})


def _needs_positions(data: xr.Dataset) -> None:
    sites_of(data)


def _needs_grid(data: xr.Dataset) -> None:
    if sites_of(data).layout == "points":
        raise ValueError(
            "A GeoTIFF needs a grid, and these are stations or points. Make a map of stations with "
            "--interpolate and a cell size in metres, such as --interpolate 5000, or write the "
            "points to an --output that ends in .gpkg or .csv."
        )


def _needs_netcdf(data: xr.Dataset) -> None:
    require("netCDF4", "io")


@dataclass(frozen=True)
class Writer:
    """One format."""

    name: str
    suffixes: tuple[str, ...]
    write: Callable[..., Path]
    flags: tuple[str, ...] = ()
    # Refuses, before the work, the places of which this format could not hold the levels.
    check: Callable[[xr.Dataset], None] = lambda data: None
    prepare: Callable[[xr.Dataset], xr.Dataset] = lambda result: result


def _vector(name: str, suffixes: tuple[str, ...], *flags: str) -> Writer:
    return Writer(name, suffixes, to_vector, ("--geometry", *flags), _needs_positions, _with_words)


_RASTER_FLAGS = ("--to-crs", "--pixel-size")
WRITERS = (
    Writer("GeoTIFF", (".tif", ".tiff"), to_geotiff, _RASTER_FLAGS, _needs_grid, _levels_alone),
    _vector("GeoPackage", (".gpkg",), "--to-crs", "--layer"),
    _vector("shapefile", (".shp",), "--to-crs"),
    _vector("GeoJSON", (".geojson", ".json")),
    Writer("NetCDF", netcdf.SUFFIXES, netcdf.to_netcdf, check=_needs_netcdf),
    Writer("CSV", (".csv",), to_csv),
)
BY_SUFFIX = {suffix: writer for writer in WRITERS for suffix in writer.suffixes}


def writer_for(target: Path, job: Job) -> Writer:
    """The writer for this ending, if it takes the options that were given."""
    writer = BY_SUFFIX[target.suffix.lower()]
    for flag in job.flags(Step.EXPORT):
        if flag not in writer.flags:
            endings = " or ".join(one.suffixes[0] for one in WRITERS if flag in one.flags)
            raise ValueError(
                f"{flag} does not apply to {writer.name}. Leave it out, or write {endings}."
            )
    if "--to-crs" in job.given:
        read_crs("to_crs", job.given["--to-crs"])
    return writer
