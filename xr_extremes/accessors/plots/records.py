"""The plots of a record or its sample."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Unpack

import xarray as xr

from xr_extremes.accessors.keywords import checks_keywords
from xr_extremes.accessors.options import BlockOptions, PeakOptions
from xr_extremes.plot import availability, exceedance, maxima, wind_rose
from xr_extremes.record.calendar_blocks import Months
from xr_extremes.record.directions import SectorsLike
from xr_extremes.record.durations import Duration
from xr_extremes.warning import one_warning

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class RecordPlots:
    """What the data look like, before and beside a fit."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    @checks_keywords
    def availability(self, *, ax: "Axes | None" = None, **options: Unpack[BlockOptions]) -> "Axes":
        """Plot the coverage of each year at each site, of a record, a sample or a fit.

        A block under `min_coverage` is orange, and one without data is white.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        **options
            For a record, as in `block_maxima`. A sample takes `min_coverage` alone, and by default
            has its own; a sample of peaks has none, as it uses every year.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=4, years=10).wind_speed
        >>> ax = wind.extremes.plot.availability(freq="YS-OCT")
        """
        return availability.availability(self._obj, ax, dict(options))

    @one_warning
    @checks_keywords
    def maxima(
        self,
        periods: float | Sequence[float] | None = None,
        *,
        ci: float | None = 0.95,
        ax: "Axes | None" = None,
        **options: Unpack[BlockOptions],
    ) -> "Axes":
        """Plot one site's block maxima or peaks against time, with their trend.

        It takes a record, a sample or a fit. The trend is the least-squares line, with the p-value
        of the Mann-Kendall test. A fit adds its levels. If it has a trend, those levels replace
        the line, and follow the time or the covariate of each block.

        A change in climate shows less in the height of peaks than in their number, so the legend
        gives their rate in each half of the record.

        Parameters
        ----------
        periods : float or sequence of float, optional
            For a fit, the return periods of the levels to draw: by default 2 and 100 years.
        ci : float or None, default 0.95
            The level of their bands. A smoothed sector has none.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        **options
            For a record, as in `block_maxima`. For peaks, plot the result of `peaks`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=1).wind_speed
        >>> ax = wind.extremes.plot.maxima()
        >>> ax = wind.extremes.fit("gev", trend="linear").extremes.plot.maxima([2, 50])
        """
        return maxima.maxima(self._obj, periods, ci, ax, dict(options))

    @one_warning
    @checks_keywords
    def exceedance(
        self,
        *fits: xr.Dataset,
        of: str = "storms",
        ax: "Axes | None" = None,
        **options: Unpack[PeakOptions],
    ) -> "Axes":
        """Plot how often each level is reached, with a curve for each site or sector.

        Parameters
        ----------
        *fits : Dataset
            Fits of the same sites and sectors, to draw as lines.
        of : {"storms", "values"}, default "storms"
            ``"storms"``: the storm peaks a year, of a record or a sample of peaks. ``"values"``:
            the share of all valid values of a record; the shares of its sectors add up to that.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        **options
            For a record, as in `peaks`, but by default with ``rate=10``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> ds = xe.synthetic.wind_stations(n=3)
        >>> ax = ds.extremes.plot.exceedance(ds.extremes.fit("exponential", power=2))
        >>> site = ds.isel(station=0)
        >>> ax = site.extremes.plot.exceedance(of="values", direction="wind_direction", sectors=4)
        """
        return exceedance.exceedance(self._obj, fits, of, ax, dict(options))

    @one_warning
    def wind_rose(
        self,
        direction: xr.DataArray | str,
        *,
        sectors: SectorsLike | None = None,
        classes: Sequence[float] | None = None,
        calm: float = 0,
        months: Months | None = None,
        var: str | None = None,
        dim: Hashable | None = None,
        step: Duration | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot one site's share of values by direction and speed class, with north up.

        A value whose direction is missing, or a code such as 990, is left out unless it is calm.
        A note under the rose gives their share.

        Parameters
        ----------
        direction : DataArray or str
            Directions clockwise from north, or their name in the Dataset.
        sectors : int or sequence of float, default 12
            So many equal sectors, the first centred on north; or their edges in degrees.
        classes : sequence of float, optional
            The rising speeds at which a new class starts, such as ``[5, 10, 15]``.
        calm : float, default 0
            Speeds up to this count in the total, but in no sector.
        months, var, dim, step : optional
            What to read, as in `block_maxima`.
        ax : matplotlib.axes.Axes, optional
            Polar axes to draw in.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> site = xe.synthetic.wind_stations(n=1, years=5)
        >>> ax = site.extremes.plot.wind_rose("wind_direction", classes=[5, 10, 15])
        """
        options = {"direction": direction, "sectors": sectors, "months": months}
        reading = {"var": var, "dim": dim, "step": step}
        return wind_rose.wind_rose(self._obj, classes, calm, ax, {**options, **reading})
