"""The methods that give return levels and return periods."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Unpack

import xarray as xr

from xr_extremes.accessors.keywords import NOT_GIVEN, checks_keywords, given
from xr_extremes.accessors.options import FitExtras
from xr_extremes.inference import levels
from xr_extremes.inference.climates import At
from xr_extremes.inference.gaps import telling_gaps
from xr_extremes.inference.periods import return_period
from xr_extremes.inference.regional.layout import RegionalOption
from xr_extremes.inference.stages import with_fit
from xr_extremes.inference.trends.early import check_at
from xr_extremes.record.calendar_blocks import Months
from xr_extremes.record.directions import SectorsLike
from xr_extremes.record.durations import Duration
from xr_extremes.warning import one_warning


class LevelMethods:
    """From a record, a sample or a fit to levels and periods."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    @checks_keywords
    def return_level(
        self,
        periods: float | Sequence[float],
        ci: float | None = None,
        *,
        interval: str | None = None,
        seed: int = 0,
        replicates: int | None = None,
        at: At | None = None,
        dist: str | None = NOT_GIVEN,
        method: str | None = NOT_GIVEN,
        regional: "RegionalOption | None" = NOT_GIVEN,
        var: str | list[str] | None = NOT_GIVEN,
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
        **fitting: Unpack[FitExtras],
    ) -> xr.DataArray | xr.Dataset:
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
            likelihood fits; ``"l-moments"`` for L-moment fits of maxima or peaks that have a shape;
            ``"bootstrap"`` for the rest, and for smoothed or combined sectors.
            Tails of all values default to ``"log-delta"``. There are also ``"profile"``,
            ``"delta"`` and ``"kite"``. Regional and interpolated fits have ``"covariance"`` only.
        seed : int, default 0
            Fixes the random numbers, whatever the chunks and threads.
        replicates : int, optional
            The number of bootstrap resamples, 1,000 by default.
        at : float, str, sequence, dict, DataArray or Dataset, optional
            For a fit with a trend: the year (2050.5 is mid-2050) or the value of the covariate;
            for several, a value by name. ``"2023"`` or ``{"year": 2023}`` takes the covariates
            of that year. A DataArray may vary by cell.
        dist, method : str, optional
            On a record or a sample, the model and its estimator, as in `fit`.
        regional : bool, float, DataArray, str or GeoDataFrame, optional
            On a record or a sample, True lets cells borrow from each other: see `fit`.
        var, dim, months, minima, step, direction, sectors : optional
            On a record, what to sample, as in `block_maxima`. `var` may list several variables.
        freq, threshold, quantile, rate, separation, fraction : optional
            On a record, how to sample it, as in `fit`.
        **fitting
            On a record or a sample, the other options of `fit`, such as `zeros` and `trend`.

        Returns
        -------
        DataArray or Dataset
            Levels along ``return_period``, with the name, units, coordinates and CRS of the
            input. A Dataset of records gives a Dataset, with a variable for each quantity that
            varies in time, directions aside.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values, chapter 3.
        Coles and Simiu (2003), for the bootstrap.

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
        options = given(dist=dist, method=method, regional=regional, **fitting)
        options |= given(var=var, dim=dim, months=months, minima=minima, step=step)
        options |= given(direction=direction, sectors=sectors, freq=freq, fraction=fraction)
        options |= given(threshold=threshold, quantile=quantile, rate=rate, separation=separation)
        check_at(self._obj, at, options)
        return with_fit(self._obj, partial(telling_gaps, evaluate), options)

    @one_warning
    @checks_keywords
    def return_period(
        self,
        level: float | Sequence[float] | xr.DataArray | xr.Dataset,
        ci: float | None = None,
        *,
        interval: str | None = None,
        seed: int = 0,
        replicates: int | None = None,
        at: At | None = None,
        dist: str | None = NOT_GIVEN,
        method: str | None = NOT_GIVEN,
        regional: "RegionalOption | None" = NOT_GIVEN,
        var: str | list[str] | None = NOT_GIVEN,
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
        **fitting: Unpack[FitExtras],
    ) -> xr.DataArray | xr.Dataset:
        """Compute the return period of a level: the inverse of `return_level`.

        Parameters
        ----------
        level : float, sequence of float, DataArray or Dataset
            Levels in the units of the data, or labelled with other units, which are converted.
            A sequence adds the dimension ``return_level``.
        ci : float, optional
            A confidence level, such as 0.95. It adds the dimension ``bound``: ``"estimate"``,
            ``"lower"``, ``"upper"``. The lower bound is the period whose level has `level` as its
            upper bound, and the reverse. A side that the data do not bound is infinite.
        interval, seed, replicates : optional
            As in `return_level`.
        at : float, str, sequence, dict, DataArray or Dataset, optional
            For a fit with a trend: the year (2050.5 is mid-2050) or the value of the covariate;
            for several, a value by name. ``"2023"`` or ``{"year": 2023}`` takes the covariates
            of that year. A DataArray may vary by cell.
        dist, method : str, optional
            On a record or a sample, the model and its estimator, as in `fit`.
        regional : bool, float, DataArray, str or GeoDataFrame, optional
            On a record or a sample, True lets cells borrow from each other: see `fit`.
        var, dim, months, minima, step, direction, sectors : optional
            On a record, what to sample, as in `block_maxima`. `var` may list several variables.
        freq, threshold, quantile, rate, separation, fraction : optional
            On a record, how to sample it, as in `fit`.
        **fitting
            On a record or a sample, the other options of `fit`, such as `zeros` and `trend`.

        Returns
        -------
        DataArray or Dataset
            Years; infinite beyond the end point of a bounded tail.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values, chapter 3.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.from_parameters("gumbel", mu=20, sigma=2)
        >>> round(float(fit.extremes.return_period(29.2)))
        100
        >>> fit = xe.synthetic.wind_stations(n=3, years=30).extremes.fit("gumbel", power=2)
        >>> fit.extremes.return_period(28, ci=0.95).dims
        ('bound', 'station')
        """
        levels.check_interval_options(ci, interval, seed, replicates)
        evaluate = partial(
            return_period,
            level=level,
            ci=ci,
            interval=interval,
            seed=seed,
            replicates=replicates,
            at=at,
        )
        options = given(dist=dist, method=method, regional=regional, **fitting)
        options |= given(var=var, dim=dim, months=months, minima=minima, step=step)
        options |= given(direction=direction, sectors=sectors, freq=freq, fraction=fraction)
        options |= given(threshold=threshold, quantile=quantile, rate=rate, separation=separation)
        check_at(self._obj, at, options)
        return with_fit(self._obj, partial(telling_gaps, evaluate), options)
