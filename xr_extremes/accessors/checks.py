"""The statistical tests."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Unpack

import xarray as xr

from xr_extremes.accessors.keywords import NOT_GIVEN, checks_keywords, given
from xr_extremes.accessors.options import BlockOptions, FitOptions, StationaryFitOptions
from xr_extremes.inference.checks import (
    comparison,
    early,
    goodness,
    mann_kendall,
    multiple,
    record_scan,
    records,
)
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.stages import fit_of
from xr_extremes.record.durations import Duration
from xr_extremes.warning import one_warning


class CheckMethods:
    """Tests of a fit, in every cell. A small p-value speaks against the model."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    @checks_keywords
    def ks_test(
        self,
        *,
        dist: str | None = NOT_GIVEN,
        method: str | None = NOT_GIVEN,
        **fitting: Unpack[FitOptions],
    ) -> xr.Dataset:
        """Test the fit by the Kolmogorov-Smirnov distance.

        The p-value comes from simulated samples of this size and shape, refitted by the same
        method. Ties in rounded data count as misfit.

        Parameters
        ----------
        dist, method : str, optional
            On a record or a sample, the model and its estimator, as in `fit`.
        **fitting
            On a record or a sample, the other options of `fit`.

        Returns
        -------
        Dataset
            ``statistic``, ``pvalue``, and Larsen's ``limit`` 1.36/sqrt(n), which is lenient
            because it takes the parameters as known.

        References
        ----------
        Larsen et al. (2013), Uncertainties of the 50-year wind from short time series.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> list(wind.extremes.ks_test(dist="gumbel"))
        ['statistic', 'pvalue', 'limit']
        """
        fitted = fit_of(self._obj, given(dist=dist, method=method, **fitting))
        return goodness.distance_test(fitted, "ks")

    @one_warning
    @checks_keywords
    def anderson_darling(
        self,
        *,
        dist: str | None = NOT_GIVEN,
        method: str | None = NOT_GIVEN,
        **fitting: Unpack[FitOptions],
    ) -> xr.Dataset:
        """Test the fit by the Anderson-Darling statistic, which stresses the tails.

        The p-value comes from simulated samples of this size and shape, refitted by the same
        method. Ties in rounded data count as misfit.

        Parameters
        ----------
        dist, method : str, optional
            On a record or a sample, the model and its estimator, as in `fit`.
        **fitting
            On a record or a sample, the other options of `fit`.

        Returns
        -------
        Dataset
            ``statistic`` and ``pvalue``.

        References
        ----------
        Stephens (1977), Goodness of fit for the extreme value distribution, Biometrika 64.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.anderson_darling(dist="gumbel").pvalue.dims
        ('station',)
        """
        fitted = fit_of(self._obj, given(dist=dist, method=method, **fitting))
        return goodness.distance_test(fitted, "ad")

    @one_warning
    @checks_keywords
    def gomes_van_montfort(
        self,
        *,
        dist: str | None = NOT_GIVEN,
        method: str | None = NOT_GIVEN,
        **fitting: Unpack[FitOptions],
    ) -> xr.Dataset:
        """Test that the excesses of peaks are exponential, by their maximum over their median.

        After ``threshold="stability"``, which favours the exponential, the test is lenient.

        Parameters
        ----------
        dist, method : str, optional
            On a record or a sample, the model and its estimator, as in `fit`. The default is
            ``"exponential"``.
        **fitting
            On a record or a sample, the other options of `fit`.

        Returns
        -------
        Dataset
            ``statistic``, the exact two-sided ``pvalue``, and ``z``, positive for a heavy tail.

        References
        ----------
        Gomes and van Montfort (1986), for the ratio of the maximum to the median.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> list(wind.extremes.gomes_van_montfort())
        ['statistic', 'pvalue', 'z']
        """
        fitted = fit_of(self._obj, given(dist=dist, method=method, **fitting), "exponential")
        return goodness.gomes_van_montfort(fitted)

    @one_warning
    def likelihood_ratio(self, other: xr.Dataset) -> xr.Dataset:
        """Test the simpler of two nested maximum likelihood fits against the other.

        Parameters
        ----------
        other : Dataset
            A fit of the same sample.

        Returns
        -------
        Dataset
            ``statistic``, the deviance, and its chi-square ``pvalue``.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> gev, gumbel = wind.extremes.fit("gev"), wind.extremes.fit("gumbel")
        >>> gev.extremes.likelihood_ratio(gumbel).degrees_of_freedom
        1
        """
        return comparison.likelihood_ratio(Fitted.of(self._obj), Fitted.of(other))

    @one_warning
    @checks_keywords
    def aic(
        self,
        *,
        dist: str | None = NOT_GIVEN,
        method: str | None = NOT_GIVEN,
        **fitting: Unpack[FitOptions],
    ) -> xr.DataArray:
        """Compute Akaike's information criterion; among fits of one sample, the lowest is best.

        It refers to the sample's own values, so fits with a power or a trend can be compared too.

        Parameters
        ----------
        dist, method : str, optional
            On a record or a sample, the model and its estimator, as in `fit`.
        **fitting
            On a record or a sample, the other options of `fit`.

        Returns
        -------
        DataArray
            Twice the negative log-likelihood, plus twice the number of parameters.

        References
        ----------
        Akaike (1974), A new look at the statistical model identification.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.aic(dist="gumbel").dims
        ('station',)
        """
        fitted = fit_of(self._obj, given(dist=dist, method=method, **fitting))
        return comparison.aic(fitted)

    @one_warning
    @checks_keywords
    def trend_test(
        self,
        covariate: xr.DataArray | xr.Dataset | Mapping[str, xr.DataArray] | None = None,
        *,
        terms: str = "polynomial",
        alpha: float = 0.05,
        dist: str | None = NOT_GIVEN,
        method: str | None = NOT_GIVEN,
        **fitting: Unpack[StationaryFitOptions],
    ) -> xr.Dataset:
        """Test for trends by likelihood ratio, one term at a time.

        The terms are a linear ``mu``, a linear ``sigma``, a quadratic ``mu`` and a quadratic
        ``sigma``, each tested against the model with those before it.

        Parameters
        ----------
        covariate : DataArray or Dataset, optional
            A series to use in place of time. With several, each term is added for all at once.
        terms : {"polynomial", "scale"}, default "polynomial"
            ``"scale"`` tests the one term of ``trend="scale"`` in `fit` instead.
        alpha : float, default 0.05
            The level at which a term is accepted.
        dist, method : str, optional
            On a record or a sample, the model and its estimator, as in `fit`.
        **fitting
            On a record or a sample, the other options of `fit`.

        Returns
        -------
        Dataset
            ``statistic`` and ``pvalue`` along ``term``, and how many are ``accepted`` in turn.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values, chapter 6.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.trend_test(dist="gumbel").pvalue.dims
        ('term', 'station')
        """
        comparison.check_alpha(alpha)
        comparison.read_steps(terms)
        fitted = fit_of(self._obj, given(dist=dist, method=method, **fitting))
        return comparison.trend_test(fitted, covariate, alpha, terms)

    @one_warning
    @checks_keywords
    def mann_kendall(self, of: str = "max", **sampling: Unpack[BlockOptions]) -> xr.Dataset:
        """Test the block maxima or means for a monotonic trend, allowing for ties.

        Parameters
        ----------
        of : {"max", "mean"}, default "max"
            What to take of each block.
        **sampling
            On a record, the options of `block_maxima`.

        Returns
        -------
        Dataset
            ``statistic``, ``pvalue``, ``tau``, and ``sen_slope`` and ``ols_slope`` per year.

        References
        ----------
        Sen (1968), Estimates of the regression coefficient based on Kendall's tau.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.mann_kendall().sen_slope.units
        'm s-1 year-1'
        """
        return mann_kendall.mann_kendall(self._obj, of, dict(sampling))

    @one_warning
    @checks_keywords
    def record_check(
        self,
        storm_separation: Duration = "5D",
        *,
        thresholds: Sequence[float] | None = None,
        rates: Sequence[float] | None = None,
        pick: str = "random",
        seed: int = 0,
        dist: str | None = NOT_GIVEN,
        method: str | None = NOT_GIVEN,
        **fitting: Unpack[FitOptions],
    ) -> xr.Dataset:
        """Check across cells whether the record maxima are as unusual as the fits say.

        Under the true distribution dX = -ln(-ln F(record)) - ln n is standard Gumbel: the published
        line. Under one fitted to the same record it is narrower, so judge by the simulated
        reference. Against that, each storm is weighted by the number of cells whose record it set.

        Parameters
        ----------
        storm_separation : str or timedelta, default "5D"
            Records at most this far apart belong to one storm, which counts once.
        thresholds, rates : sequence of float, optional
            Repeat the check on the peaks over each of these thresholds, which all cells share, or
            with each of these numbers of peaks a year. `dist` is then "gpd" by default.
        pick : {"random", "highest"}, default "random"
            The cell that stands for a storm. The highest dX biases the check upwards.
        seed : int, default 0
            Fixes the random pick.
        dist, method : str, optional
            On a record or a sample, the model and its estimator, as in `fit`.
        **fitting
            On a record or a sample, the other options of `fit`.

        Returns
        -------
        Dataset
            ``dx``, ``independent`` and ``weight`` per cell; the ``storms``; ``statistic`` and
            ``pvalue`` against the simulated ``reference``; ``published_statistic`` and
            ``published_pvalue`` against the standard Gumbel. With `thresholds` or `rates`, all
            these lie along ``threshold`` or ``rate``, beside each cell's number of peaks ``n``.

        References
        ----------
        KNMI and Deltares (2015), Extreme wind statistics for the Dutch primary water defenses,
        after van den Brink and Konnen (2008).

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.record_check(dist="gumbel").dx.dims
        ('station',)
        >>> wind.extremes.record_check(rates=[1, 2], dist="exponential").pvalue.dims
        ('rate',)
        """
        early.check_storms(storm_separation, pick)
        options = given(dist=dist, method=method, **fitting)
        check = partial(records.record_check, separation=storm_separation, pick=pick, seed=seed)
        if thresholds is None and rates is None:
            return check(fit_of(self._obj, options))
        return record_scan.record_scan(self._obj, thresholds, rates, check, options)

    @one_warning
    def fdr_mask(self, alpha: float = 0.05) -> xr.DataArray:
        """Find the significant cells in a map of p-values, at a given false discovery rate.

        Parameters
        ----------
        alpha : float, default 0.05
            The expected share of false rejections among all. NaN cells are no tests.

        Returns
        -------
        DataArray
            True where the test rejects.

        References
        ----------
        Benjamini and Hochberg (1995), Controlling the false discovery rate.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> import xarray as xr
        >>> xr.DataArray([0.001, 0.04, 0.5]).extremes.fdr_mask().values.tolist()
        [True, False, False]
        """
        return multiple.fdr_mask(self._obj, alpha)
