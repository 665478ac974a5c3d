"""The plots of many sites. Those that need `spatial` import it when called, as it is large."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, overload

import numpy as np
import xarray as xr

from xr_extremes.geo.boundaries import BoundariesLike
from xr_extremes.geo.crs import CRSLike
from xr_extremes.geo.regions import RegionsLike
from xr_extremes.plot import maps
from xr_extremes.warning import one_warning

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SitePlots:
    """Maps, and how extremes vary and hang together across sites."""

    _obj: xr.DataArray | xr.Dataset

    @overload
    def map(
        self,
        var: str | None = None,
        *,
        boundaries: BoundariesLike | None = None,
        labels: maps.Labels = None,
        col: None = None,
        col_wrap: None = None,
        fit: xr.Dataset | None = None,
        crs: CRSLike | None = None,
        ax: Axes | None = None,
        **style: object,
    ) -> Axes: ...
    @overload
    def map(
        self,
        var: str | None = None,
        *,
        boundaries: BoundariesLike | None = None,
        labels: maps.Labels = None,
        col: str,
        col_wrap: int | None = None,
        fit: xr.Dataset | None = None,
        crs: CRSLike | None = None,
        ax: Sequence[Axes] | np.ndarray | None = None,
        **style: object,
    ) -> np.ndarray: ...
    @one_warning
    def map(
        self,
        var: str | None = None,
        *,
        boundaries: BoundariesLike | None = None,
        labels: maps.Labels = None,
        col: str | None = None,
        col_wrap: int | None = None,
        fit: xr.Dataset | None = None,
        crs: CRSLike | None = None,
        ax: Axes | Sequence[Axes] | np.ndarray | None = None,
        **style: object,
    ) -> Axes | np.ndarray:
        """Map any result on its grid, stations or polygons.

        A cell without data is blank, a failed fit has a red cross, and infinity a triangle.

        Over 100 cells, the colours span the middle 98% unless you give limits. Return periods get
        a logarithmic scale. Probability ratios get one that is centred on 1, and changes a linear
        one that is centred on 0. On these, infinity and zero have the colours of the ends.

        Parameters
        ----------
        var : str, optional
            The variable, if a Dataset has several. By default the `status` of a fit, and the
            ratio of `probability_ratio`.
        boundaries : path, GeoDataFrame, GeoSeries or a list of these, optional
            Polygons or lines to draw on top, such as a coast, in any CRS.
        labels : bool, str or sequence of str, optional
            Whether to name the stations; or the coordinate with their names, or the names. By
            default up to 40 are named, or 15 in panels.
        col : str, optional
            A dimension, such as "return_period", "sector" or "bound", to draw a panel for each of
            its labels. All share one colour scale.
        col_wrap : int, optional
            The number of panels in a row.
        fit : Dataset, optional
            The fit behind the result, to mark where it failed. Return levels know that themselves.
        crs : optional
            What the coordinates are in, if the data do not say.
        ax : matplotlib.axes.Axes, optional
            Where to draw. With `col`, one for each panel.
        **style
            For matplotlib, such as `cmap`, `norm` or `vmax`. They replace the defaults.

        Returns
        -------
        matplotlib.axes.Axes or numpy.ndarray
            The axes drawn in; with `col`, a flat array of them.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=8, years=5).wind_speed
        >>> levels = wind.extremes.return_level([10, 50], dist="exponential", power=2)
        >>> ax = levels.sel(return_period=50).extremes.plot.map()
        >>> axes = levels.extremes.plot.map(col="return_period", labels=False)
        """
        options = maps.MapOptions(boundaries, labels, col, col_wrap, fit)
        return maps.result_map(self._obj, var, crs, ax, style, options)

    @one_warning
    def verdicts(
        self,
        *,
        boundaries: BoundariesLike | None = None,
        labels: maps.Labels = None,
        crs: CRSLike | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Map the verdicts of `xe.spatial.space_test` or `time_test`.

        Parameters
        ----------
        boundaries, labels : optional
            As in `map`.
        crs : optional
            What the coordinates are in, if the data do not say.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=8, years=5).wind_speed
        >>> ax = xe.spatial.space_test(wind).extremes.plot.verdicts()
        """
        return maps.verdicts(self._obj, crs, ax, maps.MapOptions(boundaries, labels))

    @one_warning
    def scedasis(self, *, ax: Axes | None = None) -> Axes:
        """Plot `xe.spatial.scedasis` by site and time or, if it has sectors, by site and sector.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=8, years=5).wind_speed
        >>> ax = xe.spatial.scedasis(wind).extremes.plot.scedasis()
        """
        from xr_extremes.plot import dependence

        return dependence.scedasis(self._obj, ax)

    @one_warning
    def extremal_coefficient(
        self, model: xr.Dataset | None = None, *, ax: Axes | None = None
    ) -> Axes:
        """Plot `xe.spatial.extremal_coefficient` against distance, or against its fractions.

        Parameters
        ----------
        model : Dataset, optional
            The result of `xe.spatial.fit_max_stable`, to draw on top. Against distance, an
            anisotropic one is drawn along and across, with the pairs within 22.5 degrees of each.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=8, years=5).wind_speed
        >>> ax = xe.spatial.extremal_coefficient(wind).extremes.plot.extremal_coefficient()
        """
        from xr_extremes.plot import dependence

        return dependence.extremal_coefficient(self._obj, model, ax)

    @one_warning
    def variogram(self, model: xr.Dataset | None = None, *, ax: Axes | None = None) -> Axes:
        """Plot the pairs of a variogram within 22.5 degrees of each axis of a model, or of the map.

        Parameters
        ----------
        model : Dataset, optional
            The result of `xe.spatial.fit_variogram`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=8, years=5).wind_speed
        >>> ax = xe.spatial.variogram(wind).extremes.plot.variogram()
        """
        from xr_extremes.plot import dependence

        return dependence.variogram(self._obj, model, ax)

    @one_warning
    def variogram_lags(self, model: xr.Dataset | None = None, *, ax: Axes | None = None) -> Axes:
        """Plot a variogram over its east and north lags, with the contours of a model.

        Parameters
        ----------
        model : Dataset, optional
            The result of `xe.spatial.fit_variogram`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=8, years=5).wind_speed
        >>> pairs = xe.spatial.variogram(wind)
        >>> ax = pairs.extremes.plot.variogram_lags(xe.spatial.fit_variogram(pairs))
        """
        from xr_extremes.plot import dependence

        return dependence.variogram_lags(self._obj, model, ax)

    @one_warning
    def lmoment_diagram(
        self,
        regions: RegionsLike | None = None,
        *,
        site_dims: str | Sequence[str] | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot the L-kurtosis of sites and regions against their L-skewness, with the families.

        It takes a record, a sample of block maxima, a fit that carries one, or the result of
        `xe.spatial.regional_tests`. The ratios are those of the values, before any power or
        logarithm. A family suits a region if its curve passes near the regional mean.

        Parameters
        ----------
        regions : DataArray, str or GeoDataFrame, optional
            As in `xe.spatial.regional_tests`, whose result already has them.
        site_dims : str or sequence of str, optional
            As in `xe.spatial.regional_tests`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        References
        ----------
        Hosking and Wallis (1997), Regional Frequency Analysis.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=8).wind_speed
        >>> ax = wind.extremes.plot.lmoment_diagram()
        """
        from xr_extremes.plot import l_moments

        return l_moments.lmoment_diagram(self._obj, regions, site_dims, ax)
