"""The methods that fit a model and describe its parameters."""

from collections.abc import Hashable, Mapping
from typing import Unpack

import xarray as xr

from xr_extremes.accessors.keywords import NOT_GIVEN, checks_keywords, given
from xr_extremes.accessors.options import SamplingExtras
from xr_extremes.inference.annual import annual_gev
from xr_extremes.inference.fit import fit
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals import parameters
from xr_extremes.inference.kept_warnings import keeps_warnings
from xr_extremes.inference.regional.layout import RegionalOption
from xr_extremes.record.calendar_blocks import Months
from xr_extremes.record.directions import SectorsLike
from xr_extremes.record.durations import Duration
from xr_extremes.warning import one_warning


class FittingMethods:
    """From a record or a sample to a fit, and the errors of its parameters."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    @checks_keywords
    @keeps_warnings
    def fit(
        self,
        dist: str | None = None,
        *,
        method: str | None = None,
        regional: "RegionalOption | None" = None,
        shape: float | xr.DataArray | xr.Dataset | None = None,
        power: float | xr.DataArray | str | None = None,
        fallback: str | None = None,
        trend: str | Mapping[str, str | int] | None = None,
        covariate: xr.DataArray | xr.Dataset | Mapping[str, xr.DataArray] | None = None,
        zeros: bool | float | None = None,
        scaling: str | None = None,
        var: str | None = NOT_GIVEN,
        dim: Hashable | None = NOT_GIVEN,
        months: Months | None = NOT_GIVEN,
        minima: bool = NOT_GIVEN,
        step: Duration | None = NOT_GIVEN,
        direction: xr.DataArray | str | None = NOT_GIVEN,
        sectors: SectorsLike | None = NOT_GIVEN,
        freq: str = NOT_GIVEN,
        threshold: float | xr.DataArray | str | None = NOT_GIVEN,
        quantile: float | None = NOT_GIVEN,
        rate: float | None = NOT_GIVEN,
        separation: Duration | None = NOT_GIVEN,
        fraction: float = NOT_GIVEN,
        **sampling: Unpack[SamplingExtras],
    ) -> xr.Dataset:
        """Fit an extreme value distribution in every cell.

        Parameters
        ----------
        dist : str, default "gev"
            The distribution, which implies the sample. Of block maxima: ``"gev"``, ``"gumbel"``,
            and by L-moments alone ``"glo"`` (generalised logistic), ``"gno"`` (generalised
            normal), ``"pearson3"`` and ``"log-pearson3"`` (Hosking and Wallis 1997).
            Of peaks: ``"gpd"`` (the default for such a sample), ``"exponential"``, ``"weibull"``.
            Of the top `fraction` of all values: ``"gw"``, ``"log-gw"``, ``"weibull-tail"``, and
            ``"gpd"`` or ``"exponential"`` when given `fraction`.
        method : str, optional
            ``"mle"`` (maximum likelihood, the default) or ``"pwm"`` (L-moments). For Gumbel also
            ``"lsq"`` (least squares on the Gumbel plot), and for the GPD ``"mean_excess"``.
            ``"ximis"`` estimates the Gumbel from storm peaks (Harris 2009). The three tail
            models take ``"hill"`` (iterated Hill, their default) or ``"mle"``.
        regional : bool, float, DataArray, str or GeoDataFrame, optional
            Let cells borrow from each other, for a smoother and more precise map. With True the
            data choose how far the location, spread and shape are each shared. A number is the
            bandwidth in km for the last two. Region labels, the name of a coordinate that holds
            them, or polygons give the index flood method of Hosking and Wallis (1997). Maxima and
            peaks are then fitted by L-moments; the tail models share their shape only. With
            `trend`, neighbours share that too.
        shape : float, DataArray or Dataset, optional
            Fix the shape, or borrow that of another fit along with its error.
            A positive ``xi`` is a heavy tail.
        power : float, DataArray or "weibull", optional
            Fit the values raised to this power; levels come back in the units of the data.
            ``"weibull"`` takes the Weibull shape of all positive values of each cell. On wind,
            a Gumbel or exponential without a power gives far levels that are too high.
        fallback : {"pwm"}, optional
            The method for cells whose likelihood has no maximum. Their status says so.
        trend : {"linear", "quadratic", "scale"} or dict, optional
            Let ``mu`` change with time; or say how each does: ``{"mu": "quadratic", "sigma":
            "linear"}``. ``"scale"`` multiplies ``mu`` and ``sigma`` by one exponential factor,
            which suits rain and wind. On peaks a trend is that of a Poisson process, whose
            parameters are annual.
        covariate : DataArray, Dataset or dict, optional
            A series, such as global temperature, whose means by block, within the season, take
            the place of time; or several by name. Each may vary by cell, and reach beyond the
            record, so that ``at=`` can ask for those years.
        zeros : bool or float, optional
            For block maxima or minima with dry years. True fits the values that are not zero, and
            allows for the share ``p0`` of those that are: F(x) = p0 + (1 - p0) G(x). A number is
            the value up to which a block counts as zero. False takes zeros for ordinary values, as
            the default does, but without a warning if there is a heap of them.
        scaling : {"simple", "curved"}, optional
            Fit one GEV or Gumbel across the durations of block maxima, so that curves cannot cross
            (Koutsoyiannis et al. 1998). The scale of intensity is ``sigma0 (d + theta)**-eta`` at
            d hours, and the location is ``mut`` scales; ``"simple"`` has ``theta = 0``. On such a
            fit, `return_level` and `return_period` take `durations` in between. For a table of
            maxima, `statistic` can say that they are depths, ``"sum"``, or intensities, ``"mean"``.
        var, dim, months, minima, step, direction, sectors : optional
            On a record, what to sample, as in `block_maxima`.
        freq, threshold, quantile, rate, separation, fraction : optional
            On a record, how to sample it, as in `block_maxima`, `peaks` or `top_values`, whose
            defaults hold. One that does not suit `dist` is an error.
        **sampling
            On a record, the other options of those three: `pool`, `min_coverage`, `decluster`,
            `max_events`, `resolution`, `extremal_index`, `variance_factor`, `max_lag`.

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
        Hosking and Wallis (1997), Regional Frequency Analysis.
        Larsen et al. (2013), for the mean excess. De Valk and van den Brink (2023), KNMI report
        WR-23-01, for the tail models and the iterated Hill estimator.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=3, years=30).wind_speed
        >>> fit = wind.extremes.fit("gumbel", power=2)
        >>> fit.status.values.tolist()
        [0, 0, 0]
        """
        options = given(**sampling)
        options |= given(var=var, dim=dim, months=months, minima=minima, step=step)
        options |= given(direction=direction, sectors=sectors, freq=freq, fraction=fraction)
        options |= given(threshold=threshold, quantile=quantile, rate=rate, separation=separation)
        return fit(
            self._obj,
            dist,
            method=method,
            shape=shape,
            power=power,
            fallback=fallback,
            trend=trend,
            covariate=covariate,
            regional=regional,
            zeros=zeros,
            scaling=scaling,
            **options,
        )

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
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values.
        Coles and Simiu (2003), for the bootstrap.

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
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.synthetic.wind_stations(n=2).extremes.fit("gumbel", power=2)
        >>> list(fit.extremes.standard_errors())
        ['mu', 'sigma']
        """
        return parameters.standard_errors(Fitted.of(self._obj), seed)

    @keeps_warnings
    def annual_gev(self) -> xr.Dataset:
        """Convert a GPD or exponential fit to the GEV or Gumbel fit of annual maxima it implies.

        Returns
        -------
        Dataset
            A fit without a sample. Its periods are 1/(the chance per year).

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values, chapter 7.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.from_parameters("exponential", threshold=15, sigma=2, rate=3)
        >>> round(float(fit.extremes.annual_gev().mu), 2)
        17.2
        """
        return annual_gev(Fitted.of(self._obj))
