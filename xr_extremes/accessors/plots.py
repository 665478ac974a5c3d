"""The methods under ``.extremes.plot``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.geo.crs import CRSLike
from xr_extremes.geo.regions import RegionsLike
from xr_extremes.plot import dependence, fits, l_moments, maps, scans
from xr_extremes.warning import one_warning

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots:
    """Pictures of a fit or a result. They need matplotlib, from the ``plot`` extra."""

    def __init__(self, obj: xr.DataArray | xr.Dataset) -> None:
        self._obj = obj

    @one_warning
    def return_level(
        self,
        *others: xr.Dataset,
        labels: Sequence[str] | None = None,
        ci: float | None = 0.95,
        longest: float = 1000,
        at: float | None = None,
        sector: float | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot one site's fit: level against return period, with its sample and interval.

        A fit with a trend, or of combined sectors, has no one sample to show.

        Parameters
        ----------
        *others : Dataset
            More fits to overlay.
        labels : sequence of str, optional
            A name for each fit; by default from its `dist`.
        ci : float or None, default 0.95
            The level of the band.
        longest : float, default 1000
            The longest period, in years.
        at : float, optional
            For a fit with a trend, as in `return_level`.
        sector : float, optional
            For a fit by sector, the centre of the one to plot.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=1).wind_speed
        >>> ax = wind.extremes.fit("gev").extremes.plot.return_level(wind.extremes.fit("gumbel"))
        """
        return fits.return_level_plot([self._obj, *others], labels, ci, longest, at, sector, ax)

    @one_warning
    def diagnostics(self, *, ax: Sequence[Axes] | np.ndarray | None = None) -> np.ndarray:
        """Plot one site's fit against its sample: quantiles, probabilities and density.

        Parameters
        ----------
        ax : sequence of matplotlib.axes.Axes, optional
            Three axes to draw in.

        Returns
        -------
        numpy.ndarray
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=1).wind_speed
        >>> axes = wind.extremes.fit("gpd").extremes.plot.diagnostics()
        """
        return fits.diagnostics(self._obj, ax)

    @one_warning
    def threshold_scan(
        self,
        *,
        panels: Sequence[str] = scans.PANELS,
        ax: Sequence[Axes] | np.ndarray | None = None,
    ) -> np.ndarray:
        """Plot one site's `threshold_scan` or `separation_scan`.

        Parameters
        ----------
        panels : sequence of str, default ("rate", "mean_excess", "xi", "level")
            The measures to show. There are also "modified_scale", "sigma", "ks" and "n".
        ax : sequence of matplotlib.axes.Axes, optional
            Axes to draw in, one for each panel.

        Returns
        -------
        numpy.ndarray
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=1).wind_speed
        >>> axes = wind.extremes.threshold_scan().extremes.plot.threshold_scan()
        """
        return scans.threshold_scan(self._obj, ax, panels)

    @one_warning
    def fraction_scan(
        self, *, label: str | None = None, ax: Sequence[Axes] | np.ndarray | None = None
    ) -> np.ndarray:
        """Plot one site's `fraction_scan`. To compare several, pass on the axes.

        Parameters
        ----------
        label : str, optional
            Its name in the legend.
        ax : sequence of matplotlib.axes.Axes, optional
            Two axes to draw in.

        Returns
        -------
        numpy.ndarray
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=1).wind_speed
        >>> axes = wind.extremes.fraction_scan(extremal_index=1).extremes.plot.fraction_scan()
        """
        return scans.fraction_scan(self._obj, label, ax)

    @one_warning
    def record_length_scan(self, *, ax: Axes | None = None) -> Axes:
        """Plot one site's `record_length_scan`.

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
        >>> wind = xe.synthetic.wind_stations(n=1).wind_speed
        >>> scan = wind.extremes.record_length_scan(dist="gumbel")
        >>> ax = scan.extremes.plot.record_length_scan()
        """
        return scans.record_length(self._obj, ax)

    @one_warning
    def month_shares(self, *, ax: Axes | None = None) -> Axes:
        """Plot one site's `month_shares`.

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
        >>> wind = xe.synthetic.wind_stations(n=1).wind_speed
        >>> ax = wind.extremes.month_shares().extremes.plot.month_shares()
        """
        return scans.month_shares(self._obj, ax)

    @one_warning
    def sector_rose(self, *, ax: Axes | None = None) -> Axes:
        """Plot one site's levels, or any result by sector, round the compass.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Polar axes to draw in.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.synthetic.wind_stations(n=1).extremes.fit("gumbel", direction="wind_direction")
        >>> ax = fit.extremes.return_level(50, ci=0.95).extremes.plot.sector_rose()
        """
        return scans.sector_rose(self._obj, ax)

    @one_warning
    def record_maxima(self, *, ax: Axes | None = None) -> Axes:
        """Draw the Gumbel plot of a `record_check`, or of `xe.tails.transformed_maxima`.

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
        >>> ax = wind.extremes.record_check(dist="exponential").extremes.plot.record_maxima()
        """
        return scans.record_maxima(self._obj, ax)

    @one_warning
    def record_check(self, *, ax: Sequence[Axes] | np.ndarray | None = None) -> np.ndarray:
        """Plot a `record_check` against its `thresholds` or `rates`.

        Parameters
        ----------
        ax : sequence of matplotlib.axes.Axes, optional
            Two axes to draw in.

        Returns
        -------
        numpy.ndarray
            The axes drawn in: the median variate of the records, and the p-value.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=8, years=5).wind_speed
        >>> check = wind.extremes.record_check(rates=[3, 6], dist="exponential")
        >>> axes = check.extremes.plot.record_check()
        """
        return scans.record_check(self._obj, ax)

    @one_warning
    def map(
        self,
        var: str | None = None,
        *,
        crs: CRSLike | None = None,
        ax: Axes | None = None,
        **style: object,
    ) -> Axes:
        """Map any result on its grid or stations, with a mark where it is NaN or infinite.

        Over 100 cells, the colours span the middle 98% unless you give limits.

        Parameters
        ----------
        var : str, optional
            The variable, if a Dataset has several.
        crs : optional
            What the coordinates are in, if the data do not say.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        **style
            For matplotlib, such as `cmap` or `vmax`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=8, years=5).wind_speed
        >>> ax = wind.extremes.return_level(50, dist="exponential").extremes.plot.map()
        """
        return maps.result_map(self._obj, var, crs, ax, style)

    @one_warning
    def verdicts(self, *, crs: CRSLike | None = None, ax: Axes | None = None) -> Axes:
        """Map the verdicts of `xe.spatial.space_test` or `time_test`.

        Parameters
        ----------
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
        return maps.verdicts(self._obj, crs, ax)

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
        return dependence.scedasis(self._obj, ax)

    @one_warning
    def extremal_coefficient(self, *, ax: Axes | None = None) -> Axes:
        """Plot `xe.spatial.extremal_coefficient` against distance.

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
        >>> ax = xe.spatial.extremal_coefficient(wind).extremes.plot.extremal_coefficient()
        """
        return dependence.extremal_coefficient(self._obj, ax)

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
        return l_moments.lmoment_diagram(self._obj, regions, site_dims, ax)
