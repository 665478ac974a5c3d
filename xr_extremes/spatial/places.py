"""The places of a fit, a sample, a record, a grid or a table of points."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import xarray as xr
from pyproj import CRS

from xr_extremes.geo.crs import WGS84, CRSLike, horizontal, is_lonlat, transform
from xr_extremes.geo.distances import Positions, measurable
from xr_extremes.geo.georeference import grid_mapping_name
from xr_extremes.geo.roles import metres_in
from xr_extremes.geo.sites import Sites, as_dataset, find_sites
from xr_extremes.inference.interpolation.places import MAPPING, mapping_variable
from xr_extremes.warning import SpatialWarning, warn

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

Like: TypeAlias = "xr.Dataset | xr.DataArray | GeoDataFrame | GeoSeries"

# No projection has coordinates beyond this many km.
_MOST_KM = 40_000


@dataclass(frozen=True)
class Places:
    """The `sites` of `data`. Flat arrays run along `sites.dims`, as `positions` do."""

    data: xr.Dataset
    sites: Sites
    # `positions.lags(first, second)` gives the lags in km. NaN for a site without a position.
    positions: Positions

    @property
    def sizes(self) -> dict[Hashable, int]:
        """Of the dimensions that run over the sites; none for a single position."""
        return dict(zip(self.sites.dims, self.sites.x.shape, strict=True))

    @property
    def located(self) -> np.ndarray:
        """Flat: whether each site has a position."""
        return np.asarray(np.isfinite(self.positions.x + self.positions.y))

    @property
    def mapping(self) -> str | None:
        """The name of the grid mapping that the data carry."""
        names = (grid_mapping_name(variable) for variable in self.data.data_vars.values())
        return next((name for name in names if name in self.data.coords), None)

    def flat(self, variable: xr.Variable) -> np.ndarray:
        """The values of a variable that has no other dimensions than those of the sites."""
        return np.asarray(variable.to_base_variable().set_dims(self.sizes).values).ravel()

    def take(self, sites: np.ndarray) -> Positions:
        """The positions of some sites, by flat index or mask."""
        x, y, geographic = self.positions
        return Positions(x[sites], y[sites], geographic)


def _from_table(table: GeoDataFrame | GeoSeries) -> xr.Dataset:
    if table.crs is None or not (table.geom_type.dropna() == "Point").all():
        raise ValueError(
            "A table of places must hold points only, and have a CRS. Give it one with "
            "`.set_crs(...)`, and take a point in any other shape with `.representative_point()`."
        )
    crs, dim = horizontal(table.crs), str(table.index.name or "point")
    east, north = ("lon", "lat") if is_lonlat(crs) else ("x", "y")
    columns = {east: table.geometry.x, north: table.geometry.y}
    if table.index.nlevels == 1:
        columns[dim] = table.index
    coords = {name: xr.Variable(dim, np.array(column)) for name, column in columns.items()}
    return xr.Dataset(coords=coords | {MAPPING: mapping_variable(crs)})


def _labelled(like: Like) -> xr.Dataset | xr.DataArray:
    if isinstance(like, xr.Dataset | xr.DataArray):
        return like
    if not hasattr(like, "geom_type") or not hasattr(like, "crs"):
        raise ValueError(
            f"The places must be a fit, a Dataset, a DataArray or a GeoDataFrame of points, not a "
            f"{type(like).__name__}. Write for example "
            f"`xr.Dataset(coords={{'lon': [4.0, 5.0], 'lat': [52.0, 53.0]}})`."
        )
    return _from_table(like)


def _is_meant_for(crs: CRS, x: float, y: float) -> bool:
    """Whether a point lies in the area for which the CRS was made, if it names one."""
    # A grid mapping keeps the code of a CRS, but often not its area.
    code = None if crs.area_of_use else crs.to_authority()
    area = (CRS.from_authority(*code) if code else crs).area_of_use
    if area is None:
        return False
    lon, lat = transform(np.array(x), np.array(y), crs, WGS84)
    width = (area.east - area.west) % 360 or 360
    return bool(area.south <= lat <= area.north and (lon - area.west) % 360 <= width)


def warn_of_kilometres(data: xr.Dataset, sites: Sites) -> None:
    """Warn of coordinates without units that lie where their CRS applies only if read as km."""
    if not sites.crs.is_projected or any(metres_in(data.variables[n]) for n in sites.names):
        return
    x, y = float(np.nanmedian(sites.x)), float(np.nanmedian(sites.y))
    if max(abs(x), abs(y)) > _MOST_KM or _is_meant_for(sites.crs, x, y):
        return
    if _is_meant_for(sites.crs, 1000 * x, 1000 * y):
        east, north = sites.names
        warn(
            SpatialWarning,
            f"{east!r} and {north!r} have no units and were read in those of {sites.crs.name} "
            f"({sites.crs.axis_info[0].unit_name}), which puts the sites outside its area. If they "
            f"are in km, all distances are far too short. Give both a `units` attribute, as with "
            f"`data[{east!r}].attrs['units'] = 'km'`.",
        )


def read_places(like: Like, crs: CRSLike | None = None) -> Places:
    """Find the places. Only coordinates are read."""
    data = as_dataset(_labelled(like))
    if not data.data_vars:  # positions are sought among the coordinates of variables
        everywhere = np.broadcast_to(True, [*data.sizes.values()])
        data = data.assign(_place=(tuple(data.sizes), everywhere))
    sites = find_sites(data, crs=crs, allow_local=True)
    warn_of_kilometres(data, sites)
    return Places(data, sites, measurable(sites))
