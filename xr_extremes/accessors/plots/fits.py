"""The plots of one site's fit and levels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

from xr_extremes.inference.climates import At
from xr_extremes.plot import fits, idf, scans
from xr_extremes.warning import one_warning

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FitPlots:
    """A fit against its sample, and levels by direction or duration."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    def return_level(
        self,
        *others: xr.Dataset,
        labels: Sequence[str] | None = None,
        ci: float | None = 0.95,
        longest: float = 1000,
        at: At | None = None,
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
        at : float, str or dict, optional
            For a fit with a trend, one climate, as in `return_level`.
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
        >>> gumbel = wind.extremes.fit("gumbel", power="weibull")
        >>> ax = wind.extremes.fit("gev").extremes.plot.return_level(gumbel)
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
    def idf(
        self,
        periods: float | Sequence[float] | None = None,
        *,
        of: Literal["intensity", "depth"] | None = None,
        ci: float | None = None,
        at: At | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot one site's intensity-duration-frequency curves, from a fit or from levels.

        Both axes are logarithmic, and the x-axis counts hours. A fit adds its sample, and one with
        `scaling` gives smooth curves. Levels are drawn with their own periods and bounds.

        Parameters
        ----------
        periods : float or sequence of float, optional
            For a fit, the return period of each curve: by default 2, 10 and 100 years.
        of : {"intensity", "depth"}, optional
            What to draw. By default the intensity or, for what does not add up, such as a
            temperature, the levels as they are.
        ci : float, optional
            For a fit, the level of a band round each curve.
        at : float, str or dict, optional
            For a fit with a trend, one climate, as in `return_level`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> rain = xe.synthetic.rain_stations(n=1).rain
        >>> fit = rain.extremes.fit("gumbel", durations=["1h", "6h", "24h"])
        >>> ax = fit.extremes.plot.idf([2, 100], of="depth", ci=0.95)
        """
        return idf.idf(self._obj, periods, of, ci, at, ax)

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
        >>> site = xe.synthetic.wind_stations(n=1)
        >>> fit = site.extremes.fit("gumbel", power="weibull", direction="wind_direction")
        >>> ax = fit.extremes.return_level(50, ci=0.95).extremes.plot.sector_rose()
        """
        return scans.sector_rose(self._obj, ax)
