"""The places of a fit, a sample, a record, a grid or a table of points."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import xarray as xr

from xr_extremes.geo.crs import CRSLike, horizontal, is_lonlat
from xr_extremes.geo.distances import Positions, measurable
from xr_extremes.geo.georeference import grid_mapping_name
from xr_extremes.geo.sites import Sites, as_dataset, find_sites
from xr_extremes.inference.interpolation.places import MAPPING, mapping_variable

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

Like: TypeAlias = "xr.Dataset | xr.DataArray | GeoDataFrame | GeoSeries"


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


def read_places(like: Like, crs: CRSLike | None = None) -> Places:
    """Find the places. Only coordinates are read."""
    data = as_dataset(_labelled(like))
    if not data.data_vars:  # positions are sought among the coordinates of variables
        everywhere = np.broadcast_to(True, [*data.sizes.values()])
        data = data.assign(_place=(tuple(data.sizes), everywhere))
    sites = find_sites(data, crs=crs, allow_local=True)
    return Places(data, sites, measurable(sites))
