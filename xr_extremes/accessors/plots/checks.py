"""The plots of scans and checks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.plot import scans, tail_errors
from xr_extremes.warning import one_warning

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CheckPlots:
    """What helps to choose a sample and a model."""

    _obj: xr.DataArray | xr.Dataset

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
        >>> scan = wind.extremes.record_length_scan(dist="gumbel", power=2)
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
        >>> check = wind.extremes.record_check(dist="exponential", power=2)
        >>> ax = check.extremes.plot.record_maxima()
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
    def compare_tails(
        self, case: str | None = None, *, ax: Sequence[Axes] | np.ndarray | None = None
    ) -> np.ndarray:
        """Plot the bias and the RMSE of `xe.tails.compare_tails`, by model and sample fraction.

        A ring marks where some fits failed, so that the errors are those of the others.

        Parameters
        ----------
        case : {"full", "subsample", "borrowed"}, optional
            The case to show; by default the first that the result has.
        ax : sequence of matplotlib.axes.Axes, optional
            Two axes to draw in.

        Returns
        -------
        numpy.ndarray
            The axes drawn in.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> record = xr.DataArray(np.random.default_rng(0).weibull(2, 500_000), dims="time")
        >>> tail = xe.tails.plausible_tail(record, step="12h")
        >>> errors = xe.tails.compare_tails(tail, 200, 50, dists=["gw", "gpd"], runs=20)
        >>> axes = errors.extremes.plot.compare_tails("subsample")
        """
        return tail_errors.compare_tails(self._obj, case, ax)
