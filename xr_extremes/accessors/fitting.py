"""The methods that fit a model and evaluate it."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import xarray as xr

from xr_extremes.inference import levels
from xr_extremes.inference.annual import annual_gev
from xr_extremes.inference.fit import fit
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals import parameters
from xr_extremes.inference.stages import with_fit
from xr_extremes.warning import one_warning


class FittingMethods:
    """From a record or a sample to a fit, and on to levels and periods."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    def fit(
        self,
        dist: str | None = None,
        *,
        method: str | None = None,
        shape: float | xr.DataArray | xr.Dataset | None = None,
        power: float | xr.DataArray | str | None = None,
        fallback: str | None = None,
        trend: str | Mapping[str, str | int] | None = None,
        covariate: xr.DataArray | None = None,
        **sampling: Any,
    ) -> xr.Dataset:
        """Fit an extreme value distribution in every cell.

        Parameters
        ----------
        dist : str, default "gev"
            The distribution, which implies the sample. Of block maxima: ``"gev"``, ``"gumbel"``.
            Of peaks: ``"gpd"`` (the default for such a sample), ``"exponential"``, ``"weibull"``.
            Of the top `fraction` of all values: ``"gw"``, ``"log-gw"``, ``"weibull-tail"``, and
            ``"gpd"`` or ``"exponential"`` when given `fraction`.
        method : str, optional
            ``"mle"`` (maximum likelihood, the default) or ``"pwm"`` (L-moments). For Gumbel also
            ``"lsq"`` (least squares on the Gumbel plot), and for the GPD ``"mean_excess"``.
            ``"ximis"`` estimates the Gumbel from storm peaks (Harris 2009). The three tail
            models take ``"hill"`` (iterated Hill, their default) or ``"mle"``.
        shape : float, DataArray or Dataset, optional
            Fix the shape, or borrow that of another fit along with its error.
            A positive ``xi`` is a heavy tail.
        power : float, DataArray or "weibull", optional
            Fit the values raised to this power; levels come back in the units of the data.
            ``"weibull"`` takes the Weibull shape of all positive values of each cell.
        fallback : {"pwm"}, optional
            The method for cells whose likelihood has no maximum. Their status says so.
        trend : {"linear", "quadratic"} or dict, optional
            Let ``mu`` change with time; or say how each does: ``{"mu": "quadratic", "sigma":
            "linear"}``. On peaks this fits a Poisson process, whose parameters are annual.
        covariate : DataArray, optional
            A series, such as global temperature, whose means by block, within the season, take
            the place of time.
        **sampling
            On a record, the options of `block_maxima`, `peaks` or `top_values`.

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
        Larsen et al. (2013), for the mean excess. De Valk and van den Brink (2023), KNMI report
        WR-23-01, for the tail models and the iterated Hill estimator.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=3, years=30).wind_speed
        >>> fit = wind.extremes.fit("gumbel")
        >>> fit.status.values.tolist()
        [0, 0, 0]
        """
        return fit(
            self._obj,
            dist,
            method=method,
            shape=shape,
            power=power,
            fallback=fallback,
            trend=trend,
            covariate=covariate,
            **sampling,
        )

    @one_warning
    def return_level(
        self,
        periods: float | Sequence[float],
        ci: float | None = None,
        *,
        interval: str | None = None,
        seed: int = 0,
        replicates: int | None = None,
        at: float | Sequence[float] | None = None,
        **fitting: Any,
    ) -> Any:
        """Compute the level that is exceeded once in each return period.

        Parameters
        ----------
        periods : float or sequence of float
            Return periods in years.
        ci : float, optional
            A confidence level, such as 0.95. It adds the dimension ``bound``: ``"estimate"``,
            ``"lower"``, ``"upper"``. A side that the data do not bound is infinite.
        interval : str, optional
            By default the first of these that the fit allows: ``"exact"`` for Gumbel;
            ``"calibrated"``, a profile likelihood corrected for small samples, for other maximum
            likelihood fits; ``"bootstrap"`` for the rest, and for smoothed or combined sectors.
            Tails of all values default to ``"log-delta"``. There are also ``"profile"``,
            ``"delta"`` and ``"kite"``.
        seed : int, default 0
            Fixes the random numbers, whatever the chunks and threads.
        replicates : int, optional
            The number of bootstrap resamples, 1,000 by default.
        at : float or sequence of float, optional
            For a fit with a trend: the year (2050.5 is mid-2050) or the value of the covariate.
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
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values, sections 2.6 and
        3.1.3. Coles and Simiu (2003), J. Eng. Mech. 129, 1288-1294, for the bootstrap.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> ds = xe.synthetic.wind_stations(n=3, years=30)
        >>> ds.extremes.return_level([10, 100]).wind_speed.dims
        ('return_period', 'station')
        """
        levels.check_level_options(periods, ci, interval, seed, replicates)
        evaluate = partial(
            levels.return_level,
            periods=periods,
            ci=ci,
            interval=interval,
            seed=seed,
            replicates=replicates,
            at=at,
        )
        return with_fit(self._obj, evaluate, fitting)

    @one_warning
    def parameter_intervals(
        self,
        ci: float = 0.95,
        *,
        interval: str | None = None,
        seed: int = 0,
        replicates: int | None = None,
    ) -> xr.Dataset:
        """Compute confidence intervals for the estimated parameters of a fit.

        Parameters
        ----------
        ci, seed, replicates
            As in `return_level`.
        interval : {"profile", "bootstrap", "delta"}, optional
            By default ``"profile"`` for a maximum likelihood fit, ``"delta"`` for a Hill fit or a
            borrowed shape, and ``"bootstrap"`` otherwise.

        Returns
        -------
        Dataset
            Each parameter along ``bound``; after a bootstrap also ``failed_refits``.

        References
        ----------
        Coles (2001), section 2.6. Coles and Simiu (2003), J. Eng. Mech. 129, 1288-1294.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.synthetic.wind_stations(n=2).extremes.fit("gev")
        >>> fit.extremes.parameter_intervals().xi.dims
        ('bound', 'station')
        """
        return parameters.parameter_intervals(Fitted.of(self._obj), ci, interval, seed, replicates)

    @one_warning
    def standard_errors(self, *, seed: int = 0) -> xr.Dataset:
        """Compute the standard errors of the estimated parameters of a fit.

        They come from the observed information of a maximum likelihood fit, from the asymptotic
        variance of a Hill fit, and from a bootstrap otherwise.

        Parameters
        ----------
        seed : int, default 0
            Fixes the bootstrap.

        Returns
        -------
        Dataset
            A variable for each parameter.

        References
        ----------
        Coles (2001), section 2.6.4.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.synthetic.wind_stations(n=2).extremes.fit("gumbel")
        >>> list(fit.extremes.standard_errors())
        ['mu', 'sigma']
        """
        return parameters.standard_errors(Fitted.of(self._obj), seed)

    @one_warning
    def return_period(
        self,
        level: float | Sequence[float] | xr.DataArray | xr.Dataset,
        *,
        at: float | Sequence[float] | None = None,
        **fitting: Any,
    ) -> Any:
        """Compute the return period of a level: the inverse of `return_level`.

        Parameters
        ----------
        level : float, sequence of float, DataArray or Dataset
            Levels in the units of the data. A sequence adds the dimension ``return_level``.
        at : float or sequence of float, optional
            For a fit with a trend: the year (2050.5 is mid-2050) or the value of the covariate.
        **fitting
            On a record or a sample, the options of `fit`.

        Returns
        -------
        DataArray or Dataset
            Years; infinite beyond the end point of a bounded tail.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 3.1.3.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.from_parameters("gumbel", mu=20, sigma=2)
        >>> round(float(fit.extremes.return_period(29.2)))
        100
        """
        return with_fit(self._obj, partial(levels.return_period, level=level, at=at), fitting)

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
