"""The methods that fit a model and evaluate it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import xarray as xr

from xr_extremes.errors import one_warning
from xr_extremes.inference import levels
from xr_extremes.inference.annual import annual_gev
from xr_extremes.inference.fit import fit
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.stages import with_fit


class FittingMethods:
    """From a record or a sample to a fit, and on to levels and periods."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    def fit(
        self,
        dist: str | None = None,
        *,
        method: str | None = None,
        shape: float | xr.DataArray | None = None,
        power: float | xr.DataArray | str | None = None,
        fallback: str | None = None,
        **sampling: Any,
    ) -> xr.Dataset:
        """Fit an extreme value distribution in every cell.

        Parameters
        ----------
        dist : str, default "gev"
            The distribution, which implies the sample. Of block maxima: ``"gev"``, ``"gumbel"``.
            Of peaks: ``"gpd"`` (the default for such a sample), ``"exponential"``, ``"weibull"``.
        method : str, optional
            ``"mle"`` (maximum likelihood, the default) or ``"pwm"`` (L-moments). For Gumbel also
            ``"lsq"`` (least squares on the Gumbel plot), and for the GPD ``"mean_excess"``.
        shape : float or DataArray, optional
            Fix the shape. A positive ``xi`` is a heavy tail.
        power : float, DataArray or "weibull", optional
            Fit the values raised to this power; levels come back in the units of the data.
            ``"weibull"`` takes the Weibull shape of all positive values of each cell.
        fallback : {"pwm"}, optional
            The method for cells whose likelihood has no maximum. Their status says so.
        **sampling
            On a record, the options of `block_maxima` or `peaks`.

        Returns
        -------
        Dataset
            A fit: a variable for each parameter, ``n``, ``status`` (0 for a good fit) and the
            sample. It can be selected from, saved and reopened like any Dataset.

        Warns
        -----
        ExtremesWarning
            Once, if cells that have data could not be fitted. Their parameters are NaN.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values.
        Hosking (1990), L-moments, J. R. Stat. Soc. B 52, 105-124.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=3, years=30).wind_speed
        >>> fit = wind.extremes.fit("gumbel")
        >>> fit.status.values.tolist()
        [0, 0, 0]
        """
        return fit(
            self._obj, dist, method=method, shape=shape, power=power, fallback=fallback, **sampling
        )

    @one_warning
    def return_level(self, periods: float | Sequence[float], **fitting: Any) -> Any:
        """Compute the level that is exceeded once in each return period.

        Parameters
        ----------
        periods : float or sequence of float
            Return periods in years.
        **fitting
            On a record or a sample, the options of `fit`.

        Returns
        -------
        DataArray or Dataset
            Levels along ``return_period``, with the name, units, coordinates and CRS of the
            input. A Dataset of records gives a Dataset, with a variable for each quantity that
            varies in time, directions aside.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 3.1.3.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> ds = xe.synthetic.wind_stations(n=3, years=30)
        >>> ds.extremes.return_level([10, 100]).wind_speed.dims
        ('return_period', 'station')
        """
        levels.read_periods(periods)  # fail before the record is read
        return with_fit(self._obj, partial(levels.return_level, periods=periods), fitting)

    @one_warning
    def return_period(self, level: float | Sequence[float] | xr.DataArray, **fitting: Any) -> Any:
        """Compute the return period of a level: the inverse of `return_level`.

        Parameters
        ----------
        level : float, sequence of float or DataArray
            Levels in the units of the data. A sequence adds the dimension ``return_level``.
        **fitting
            On a record or a sample, the options of `fit`.

        Returns
        -------
        DataArray or Dataset
            Years; infinite beyond the end point of a bounded tail.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.from_parameters("gumbel", mu=20, sigma=2)
        >>> round(float(fit.extremes.return_period(29.2)))
        100
        """
        return with_fit(self._obj, partial(levels.return_period, level=level), fitting)

    def annual_gev(self) -> xr.Dataset:
        """Convert a GPD or exponential fit to the GEV or Gumbel fit of annual maxima it implies.

        Returns
        -------
        Dataset
            A fit without a sample. Its periods are 1/(the chance per year).

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 7.4.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.from_parameters("exponential", threshold=15, sigma=2, rate=3)
        >>> round(float(fit.extremes.annual_gev().mu), 2)
        17.2
        """
        return annual_gev(Fitted.of(self._obj))
