"""Where the stations and the target's places lie, and what their covariates are."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import xarray as xr
from pyproj import CRS

from xr_extremes.errors import suggestion
from xr_extremes.geo.crs import horizontal, is_lonlat
from xr_extremes.geo.distances import Positions, points_km
from xr_extremes.geo.georeference import grid_mapping_name, is_grid_mapping
from xr_extremes.geo.roles import role_of
from xr_extremes.geo.sites import NoCrsError, NoPositionsError, Sites, as_dataset, find_sites
from xr_extremes.record.values import masked_numbers
from xr_extremes.units import Units, UnitsError, conversion, plain
from xr_extremes.warning import RecordWarning, warn

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Target: TypeAlias = "xr.Dataset | xr.DataArray | GeoDataFrame"
MAPPING = "spatial_ref"
_STAND_IN = "_place"


def _is_own_position(data: xr.DataArray) -> bool:
    """Whether it is such as `fit.lon`, whose values would count as a second longitude."""
    return data.name in data.coords and role_of(data.name, data.variable) is not None


@dataclass(frozen=True)
class Places:
    """The `sites` of `data`, which messages call `subject`."""

    data: xr.Dataset
    sites: Sites
    subject: str

    @classmethod
    def of(cls, data: xr.Dataset | xr.DataArray, subject: str) -> Places:
        """Find the sites."""
        if isinstance(data, xr.DataArray) and _is_own_position(data):
            data = data.coords.to_dataset()
        data = as_dataset(data)
        if not data.data_vars:  # positions are sought among the coordinates of variables
            everywhere = np.broadcast_to(0, [*data.sizes.values()])
            data = data.assign({_STAND_IN: (tuple(data.sizes), everywhere)})
        try:
            return cls(
                data, find_sites(data, allow_local=True, subject=subject.capitalize()), subject
            )
        except NoPositionsError:
            raise NoPositionsError(
                f"To interpolate, {subject} needs positions, and its coordinates are "
                f"{list(data.coords)}. Add 'lon' and 'lat' with `.assign_coords`, or 'x' and 'y' "
                f"with a `units` attribute such as 'km'."
            ) from None
        except NoCrsError:
            raise NoCrsError(
                f"The x and y of {subject} have no CRS, and a projection is never guessed. Say "
                f"which they are in with `.rio.write_crs(...)` on {subject}, after `import "
                f"rioxarray`. In a plane without a CRS, give x and y a `units` attribute such as "
                f"'km'."
            ) from None
        except ValueError as error:
            if "crs=" not in str(error):
                raise
            raise ValueError(
                f"The positions of {subject} are unclear. `interpolate` has no crs=, so where that "
                f"is advised next, use `.rio.write_crs(...)` on {subject}. {error}"
            ) from None

    @property
    def sizes(self) -> dict[Hashable, int]:
        """Of the dimensions that run over the sites."""
        return dict(zip(self.sites.dims, self.sites.x.shape, strict=True))

    @property
    def mapping(self) -> str | None:
        """The name of the grid mapping that it carries."""
        names = (grid_mapping_name(variable) for variable in self.data.data_vars.values())
        return next((name for name in names if name in self.data.coords), None)

    def points(self) -> np.ndarray:
        """(site, axis) in km. On the Earth they are from its centre, whatever the CRS."""
        if self.sites.crs.is_engineering:
            return points_km(self.sites)
        lon, lat = self.sites.positions()
        return Positions(lon.ravel(), lat.ravel(), geographic=True).points_km()

    def coords(self, covariates: Sequence[str]) -> xr.Dataset:
        """The coordinates that describe the places. Other scalars were about the target's data."""
        data, dims = self.data.set_coords(covariates), set(self.sites.dims)
        extra = [dim for dim, size in data.sizes.items() if size == 1 and dim not in dims]
        named = {*self.sites.names, *covariates, self.mapping}
        coords = data.squeeze(extra, drop=True).coords.to_dataset()
        return coords.drop_vars(
            name
            for name, coord in coords.variables.items()
            if not set(coord.dims) <= dims or (dims and not coord.dims and name not in named)
        )

    def other_coords(self, core: Sequence[str]) -> xr.Dataset:
        """The coordinates that have nothing to do with place, nor with the `core` dimensions."""
        coords, gone = self.data.coords.to_dataset(), {*self.sites.dims, *core}
        return coords.drop_vars(
            name
            for name, coord in coords.variables.items()
            if gone & set(coord.dims) or is_grid_mapping(coord)
        )

    def flat(self, variable: xr.Variable, dim: str) -> xr.Variable:
        """`variable` with the sites along the one last dimension `dim`."""
        others = {d: size for d, size in variable.sizes.items() if d not in self.sizes}
        spread = variable.to_base_variable().set_dims(others | self.sizes)
        shape = (*others.values(), math.prod(self.sizes.values()))
        return xr.Variable((*others, dim), spread.data.reshape(shape))

    def unflat(self, variable: xr.Variable, dim: str) -> xr.Variable:
        """The inverse of `flat`."""
        variable = variable.transpose(..., dim)
        shape = (*variable.shape[:-1], *self.sizes.values())
        return xr.Variable((*variable.dims[:-1], *self.sizes), variable.data.reshape(shape))

    def on_offer(self, names: Iterable[Hashable]) -> list[str]:
        """Those of `names` that could be covariates: numbers by place, other than positions."""
        return [
            str(name)
            for name in names
            if name not in (*self.sites.names, *self.sizes, _STAND_IN)
            and self.data[name].dtype.kind in "biuf"
            and set(self.data[name].dims) & set(self.sizes)
        ]

    def covariate(self, name: str) -> xr.Variable:
        """A number for each site; NaN where it is missing."""
        variable = plain(self.data[name]).variable.to_base_variable()
        if variable.dtype.kind not in "biuf":
            raise ValueError(
                f"The covariate {name!r} of {self.subject} must hold numbers. For classes such as "
                f"land and sea, give a covariate of 0 and 1 for each class but one."
            )
        extra = [dim for dim in variable.dims if dim not in self.sizes]
        if varying := [dim for dim in extra if variable.sizes[dim] > 1]:
            raise ValueError(
                f"The covariate {name!r} of {self.subject} varies along {varying[0]!r}, but must "
                f"have one value for each place. Select one, or take the mean."
            )
        values = variable.squeeze(extra).astype(float)
        # A raster that was opened without masking still holds its fill value.
        for key in {"_FillValue", "missing_value", "nodata"} & set(variable.attrs):
            for fill in np.atleast_1d(variable.attrs[key]):
                values = values.where(values != fill)
        # Station lists and terrain models also hold codes such as -9999 without declaring them.
        masked = masked_numbers(xr.DataArray(values.data, dims=values.dims, name=name))
        return xr.Variable(values.dims, masked.data, variable.attrs)


def covariate_names(covariates: str | Sequence[str] | None) -> list[str]:
    """`covariates` as a list."""
    names = [covariates] if isinstance(covariates, str) else covariates
    if names is None:
        return []
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise ValueError(
            "covariates= takes names, such as ['altitude']. Give the values to the fit and the "
            "target with `.assign_coords(altitude=...)`."
        )
    return list(dict.fromkeys(names))


def _offered_by(target: Target | None) -> list[str] | None:
    """The covariates that a target has; None if it is no target."""
    if isinstance(target, xr.Dataset | xr.DataArray):
        places = Places.of(target, "the target")
        return places.on_offer(places.data.variables)
    if target is not None and hasattr(target, "select_dtypes"):
        return [str(name) for name in target.select_dtypes(["number", "bool"]).columns]
    return None


def _what_each_has(stations: Places, target: Target | None) -> str:
    """A sentence that lists the covariates on both sides."""
    sides = {"the fit": stations.on_offer(stations.data.coords), "the target": _offered_by(target)}
    listed = (
        f"{side} has {', '.join(map(repr, names)) or 'none'}"
        for side, names in sides.items()
        if names is not None
    )
    return f"Besides positions, {', and '.join(listed)}."


def require_covariates(
    places: Places, names: Sequence[str], stations: Places, target: Target | None
) -> None:
    """Refuse a covariate that `places`, which are the `stations` or those of `target`, lack."""
    for name in names:
        if name not in places.data.variables:
            raise ValueError(
                f"covariates= names {name!r}, which {places.subject} does not have."
                f"{suggestion(name, places.on_offer(places.data.variables))} "
                f"{_what_each_has(stations, target)} Add it with `.assign_coords({name}=...)`, or "
                f"`.rename` the variable that holds it."
            )


def in_units_of(name: str, at_target: xr.Variable, at_stations: xr.Variable) -> xr.Variable:
    """The target's covariate in the units of the stations'."""
    theirs, ours = Units.of(at_target.attrs), Units.of(at_stations.attrs)
    if theirs.text is None:
        return at_target
    if ours.text is None:
        warn(
            RecordWarning,
            f"The covariate {name!r} is in {theirs.text!r} in the target, and was taken to be so "
            f"at the stations too. State its units there with a `units` attribute.",
        )
        return at_target
    try:
        factor, offset = conversion(theirs, ours)
    except UnitsError as cause:
        raise ValueError(
            f"The covariate {name!r} is in {ours.text!r} at the stations and in {theirs.text!r} in "
            f"the target, and {cause}. Convert one of them, and give both the same `units` "
            f"attribute."
        ) from None
    return at_target * factor + offset


def mapping_variable(crs: CRS) -> xr.Variable:
    """A grid mapping that CF readers and GDAL both understand."""
    with warnings.catch_warnings():
        # CF has no name for an angle of the Swiss projection, but `crs_wkt` holds it.
        warnings.simplefilter("ignore", UserWarning)
        attrs = crs.to_cf()
    return xr.Variable((), np.int32(0), attrs | {"spatial_ref": attrs["crs_wkt"]})


def _from_table(table: GeoDataFrame, stations: Places, covariates: Sequence[str]) -> xr.Dataset:
    if not (table.geom_type.dropna() == "Point").all():
        raise ValueError(
            "The target must hold points only. For other shapes, take one point in each: "
            "`table.set_geometry(table.representative_point())`."
        )
    if table.crs is None:
        raise ValueError(
            "The target has no CRS. Give it one with `.set_crs(...)`. In a plane without a CRS, "
            "pass a Dataset whose x and y have a `units` attribute."
        )
    crs, dim = horizontal(table.crs), str(table.index.name or "point")
    east, north = ("lon", "lat") if is_lonlat(crs) else ("x", "y")
    columns = {east: table.geometry.x, north: table.geometry.y}
    for name in set(covariates) - set(columns):
        if name not in table.columns:
            raise ValueError(
                f"covariates= names {name!r}, and the target has no such column."
                f"{suggestion(name, map(str, table.columns))} {_what_each_has(stations, table)} "
                f"Add it with `.assign({name}=...)`."
            )
        columns[name] = (
            table[name].astype(float) if table[name].dtype.kind in "biuf" else table[name]
        )
    coords = {name: xr.Variable(dim, np.array(column)) for name, column in columns.items()}
    if table.index.nlevels == 1:
        coords[dim] = xr.Variable(dim, np.array(table.index))
    return xr.Dataset(coords=coords | {MAPPING: mapping_variable(crs)})


def _instead_of(target: object) -> str:
    """The cure for a target of the wrong type."""
    if isinstance(target, str | PathLike):
        return "Open a file first, with `rioxarray.open_rasterio` or `geopandas.read_file`."
    if hasattr(target, "geometry") and hasattr(target, "columns"):
        return "Use `geopandas.GeoDataFrame(table, crs=...)`."
    if hasattr(target, "geometry"):
        return "Use `.to_frame('geometry')`."
    if hasattr(target, "columns"):
        return "For a table with the columns 'lon' and 'lat', use `.to_xarray()`."
    return "For a grid of 5 km, write resolution=5000."


def read_target(target: Target, stations: Places, covariates: Sequence[str]) -> Places:
    """The places of `target`, which must be comparable with those of the stations."""
    if not isinstance(target, xr.Dataset | xr.DataArray):
        from geopandas import GeoDataFrame  # slow to import

        if not isinstance(target, GeoDataFrame):
            raise ValueError(
                f"target= must be a Dataset, a DataArray or a GeoDataFrame of points, not a "
                f"{type(target).__name__}. {_instead_of(target)}"
            )
        target = _from_table(target, stations, covariates)
    places = Places.of(target, "the target")
    if places.sites.crs.is_engineering != stations.sites.crs.is_engineering:
        local, other = (places, stations) if places.sites.crs.is_engineering else (stations, places)
        raise ValueError(
            f"The x and y of {local.subject} have no CRS, so they cannot be compared with the "
            f"positions of {other.subject}. Use `.rio.write_crs(...)` on {local.subject}."
        )
    require_covariates(places, covariates, stations, target)
    return places
