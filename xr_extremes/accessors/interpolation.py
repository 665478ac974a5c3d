"""The methods that take a fit from stations to other places."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import xarray as xr

from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.interpolation.scaled import interpolate
from xr_extremes.inference.interpolation.scores import interpolation_scores
from xr_extremes.inference.kept_warnings import keeps_warnings
from xr_extremes.warning import one_warning

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class InterpolationMethods:
    """From a fit at stations to a map."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    @keeps_warnings
    def interpolate(
        self,
        target: xr.Dataset | xr.DataArray | GeoDataFrame | None = None,
        covariates: str | Sequence[str] | None = None,
        resolution: float | None = None,
    ) -> xr.Dataset:
        """Carry a fit from stations to a grid or to other points, by kriging.

        Short records count for less, and stations that share storms are not taken for independent.
        The stations are estimated anew from the fit's sample, by L-moments if the model has these.
        Each sector, member or other label is interpolated by itself.

        Parameters
        ----------
        target : Dataset, DataArray or GeoDataFrame, optional
            The places: any grid, or points, in any CRS. Only its positions and covariates are read.
        covariates : str or list of str, optional
            What helps to predict the extremes, such as ``"altitude"``. The fit has each as a
            coordinate, and the target as a coordinate, variable or column. NaN in the target gives
            a masked cell.
        resolution : float, optional
            In place of a target: the cell size, in metres, of a grid round the stations. It is in
            their projected CRS, or else in a Lambert azimuthal equal-area projection centred on
            them. Cells far from all gauges stay empty.

        Returns
        -------
        Dataset
            A fit without a sample, whose intervals widen away from the gauges. ``gauge_distance``
            is the distance in km to the nearest one. ``extrapolated`` is 1 far from all gauges, 2
            outside the range of their covariates, 3 for both, and otherwise 0.

        Warns
        -----
        SpatialWarning
            If places of the target are extrapolated, or stations lack a position or a covariate,
            or are far unlike all their neighbours.
        RoundingWarning
            If the rounding of peaks takes the map away from the stations' own levels.

        See Also
        --------
        interpolation_scores : How well this works for your network.

        References
        ----------
        Cressie (1993), Statistics for Spatial Data, for universal kriging.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=12, years=20).wind_speed
        >>> fit = wind.extremes.fit("gumbel", power=2)
        >>> grid = fit.extremes.interpolate(resolution=20_000)
        >>> grid.extremes.return_level(50, ci=0.95).dims
        ('bound', 'y', 'x')
        """
        return interpolate(Fitted.of(self._obj), target, covariates, resolution)

    @one_warning
    def interpolation_scores(
        self,
        covariates: str | Sequence[str] | None = None,
        folds: int | xr.DataArray = 8,
        period: float = 10,
    ) -> xr.Dataset:
        """Leave stations out, interpolate to them from the others, and compare with their records.

        Parameters
        ----------
        covariates : str or list of str, optional
            As for `interpolate`. A covariate helps if it lowers the mean ``loss``.
        folds : int or DataArray, default 8
            The number of groups that are left out in turn, each spread over the network; or a
            label for each station, to choose the groups yourself.
        period : float, default 10
            The return period, in years, of all results but ``loss``.

        Returns
        -------
        Dataset
            For each station: the ``level`` from the other stations, and its ``difference`` from the
            station's own. With a sample, also the number of years (or other blocks) that
            ``exceeded`` that level, the number ``expected``, and the ``loss``: the mean quantile
            loss of the levels of 2, 5, 10, 20 and 50 years, in the data's units.

        References
        ----------
        Gneiting and Raftery (2007), Strictly proper scoring rules, prediction, and estimation.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=12, years=20).wind_speed
        >>> fit = wind.extremes.fit("gumbel", power=2)
        >>> scores = fit.extremes.interpolation_scores(covariates="lon")
        >>> list(scores)
        ['level', 'difference', 'loss', 'exceeded', 'expected']
        """
        return interpolation_scores(Fitted.of(self._obj), covariates, folds, period)
