"""Export to GIS formats."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from xr_extremes.export import geotiff, vector
from xr_extremes.geo.crs import CRSLike

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class ExportMethods:
    """The export methods of the ``.extremes`` accessor."""

    _obj: xr.DataArray | xr.Dataset

    def to_geotiff(
        self,
        path: str | os.PathLike[str],
        *,
        crs: CRSLike | None = None,
        to_crs: CRSLike | None = None,
        resolution: float | None = None,
    ) -> Path:
        """Write a regular grid as a compressed, north-up GeoTIFF.

        There is one named band, with units, for each combination of variable, return period and
        any other dimension. Nodata is NaN. A failed write leaves an earlier file whole.

        Parameters
        ----------
        path : str or path
            Ends in ``.tif`` or ``.tiff``.
        crs : optional
            What the coordinates are in, in any form that pyproj accepts. By default the grid
            mapping, else EPSG:4326 for longitude and latitude. A projection is never guessed.
        to_crs : optional
            Reproject to this CRS; each pixel takes the value of the cell under its centre.
            A rotated-pole grid goes to EPSG:4326 by default, as GeoTIFF cannot hold its CRS.
        resolution : float, optional
            Pixel size in the units of the output CRS. By default one pixel a cell, or about
            0.4 of a cell when reprojecting.

        Returns
        -------
        pathlib.Path
            The file written.

        Examples
        --------
        >>> import tempfile, rasterio
        >>> coords = {"return_period": [100], "lat": [52, 53], "lon": [4, 5]}
        >>> levels = xr.DataArray([[[27.0, 25.0], [30.0, 28.0]]], coords, name="wind")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     with rasterio.open(levels.extremes.to_geotiff(f"{folder}/wind.tif")) as file:
        ...         print(file.descriptions, file.read(1)[0])
        ('wind_rp100',) [30. 28.]
        """
        return geotiff.to_geotiff(self._obj, path, crs=crs, to_crs=to_crs, resolution=resolution)

    def to_vector(
        self,
        path: str | os.PathLike[str],
        *,
        geometry: str = "point",
        crs: CRSLike | None = None,
        to_crs: CRSLike | None = None,
        layer: str | None = None,
    ) -> Path:
        """Write stations or grid cells as a shapefile, a GeoPackage or GeoJSON.

        The fields are those of `to_geodataframe`. A shapefile gets short field names, and a key
        to them in ``<name>.fields.json``. A failed write leaves an earlier file whole.

        Parameters
        ----------
        path : str or path
            Ends in ``.shp``, ``.gpkg``, ``.geojson`` or ``.json``. An earlier file is replaced,
            except that a GeoPackage keeps all but the layer that is written.
        geometry, crs, to_crs
            As in `to_geodataframe`. GeoJSON is always in WGS 84 longitude and latitude.
        layer : str, optional
            The layer of a GeoPackage to add or replace. By default the file's name without its
            ending.

        Returns
        -------
        pathlib.Path
            The file written.

        Examples
        --------
        >>> import tempfile, geopandas
        >>> coords = {"lon": ("site", [4.8]), "lat": ("site", [52.3]), "return_period": 100}
        >>> levels = xr.DataArray([27.0], coords, "site", name="wind")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     geopandas.read_file(levels.extremes.to_vector(f"{folder}/wind.shp"))
           lon   lat  wind_100          geometry
        0  4.8  52.3      27.0  POINT (4.8 52.3)
        """
        return vector.to_vector(
            self._obj, path, geometry=geometry, crs=crs, to_crs=to_crs, layer=layer
        )

    def to_geodataframe(
        self, *, geometry: str = "point", crs: CRSLike | None = None, to_crs: CRSLike | None = None
    ) -> "GeoDataFrame":
        """A table with a row for each station or grid cell.

        The columns are the coordinates of the sites, then one for each combination of variable,
        return period and any other dimension. ``.attrs["fields"]`` describes them.

        Parameters
        ----------
        geometry : {"point", "polygon"}
            Centres, or the outlines of grid cells with edges halfway between centres.
        crs : optional
            What the coordinates are in, in any form that pyproj accepts. By default the grid
            mapping, else EPSG:4326 for longitude and latitude. A projection is never guessed.
        to_crs : optional
            Reproject to this CRS. A rotated-pole grid goes to EPSG:4326 by default.

        Returns
        -------
        geopandas.GeoDataFrame

        Examples
        --------
        >>> levels = xr.DataArray([[27.0, 25.0]], {"lat": [52], "lon": [359, 0]}, name="wind")
        >>> levels.extremes.to_geodataframe()
           lat  lon  wind       geometry
        0   52  359  27.0  POINT (-1 52)
        1   52    0  25.0   POINT (0 52)
        """
        return vector.to_geodataframe(self._obj, geometry=geometry, crs=crs, to_crs=to_crs)
