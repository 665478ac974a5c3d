"""The methods that show how an answer depends on a choice."""

from collections.abc import Sequence
from typing import Unpack

import xarray as xr

from xr_extremes.accessors.keywords import NOT_GIVEN, checks_keywords, given
from xr_extremes.accessors.options import BlockOptions, FitOptions, PeakOptions, TailFitOptions
from xr_extremes.inference.checks import early, peak_scans, sample_scans, tail_scans
from xr_extremes.inference.checks.candidates import RULES
from xr_extremes.inference.stages import fit_of, sample_of
from xr_extremes.record.durations import Duration
from xr_extremes.warning import one_warning


class ScanMethods:
    """Scans: the same answer under a range of choices."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    @checks_keywords
    def threshold_scan(
        self,
        thresholds: Sequence[float] | None = None,
        *,
        periods: float | Sequence[float] = 100,
        ci: float | None = None,
        dist: str = "gpd",
        method: str | None = None,
        power: float | xr.DataArray | str | None = None,
        rules: str | Sequence[str] | None = RULES,
        **sampling: Unpack[PeakOptions],
    ) -> xr.Dataset:
        """Refit the peaks over a range of thresholds.

        Above a good threshold ``xi``, ``modified_scale`` and ``level`` stay level, and
        ``mean_excess`` is linear.

        Parameters
        ----------
        thresholds : sequence of float, optional
            By default 20 for each cell, from that of the sample up to the tenth largest peak.
            The picks of the `rules` are among them.
        periods : float or sequence of float, default 100
            The return periods of ``level``.
        ci : float, optional
            A confidence level, for ``level`` and the bands.
        dist : {"gpd", "exponential"}, default "gpd"
            The model.
        method, power : optional
            As in `fit`. With a power, thresholds and levels stay in the units of the data.
        rules : sequence of str, default ("stability", "ks", "min_annual_max")
            The threshold rules of `peaks` whose picks are recorded. The first two make many fits,
            so ``rules=()`` is faster on a grid. A sample knows only its own rule.
        **sampling
            On a record, the options of `peaks`. By default the scan reaches down to ``rate=10``,
            or to the lowest pick if that is lower.

        Returns
        -------
        Dataset
            Along ``candidate``: ``threshold``, ``n``, ``rate``, ``mean_excess``, ``xi``, ``sigma``,
            ``modified_scale``, ``ks`` and ``level``; NaN where there is no fit. With `ci`, also
            ``mean_excess_band``, ``xi_band`` and ``modified_scale_band`` along ``bound``. The
            picks are ``threshold_stability``, ``threshold_ks`` and ``threshold_min_annual_max``.
            ``.sel(threshold=...)`` works on one cell, and on cells that share their thresholds.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 4.3.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> scan = wind.extremes.threshold_scan([16, 18, 20], ci=0.95)
        >>> scan.xi.sizes
        Frozen({'candidate': 3, 'station': 2})
        >>> scan.sel(threshold=18).xi_band.dims
        ('bound', 'station')
        """
        early.check_peak_scan(dist, method, power, periods, ci)
        refit = peak_scans.Refit(dist, method, power, periods, ci)
        marked = early.read_rules(rules)
        return peak_scans.threshold_scan(self._obj, thresholds, marked, refit, dict(sampling))

    @one_warning
    @checks_keywords
    def separation_scan(
        self,
        separations: Sequence[Duration] = ("12h", "24h", "48h", "96h", "7D", "14D"),
        *,
        periods: float | Sequence[float] = 100,
        ci: float | None = None,
        dist: str = "gpd",
        method: str | None = None,
        power: float | xr.DataArray | str | None = None,
        **sampling: Unpack[PeakOptions],
    ) -> xr.Dataset:
        """Refit the peaks over a range of separations, at one threshold.

        Parameters
        ----------
        separations : sequence of str or timedelta
            The separations.
        periods : float or sequence of float, default 100
            The return periods of ``level``.
        ci : float, optional
            A confidence level, for ``level`` and the bands.
        dist : {"gpd", "exponential"}, default "gpd"
            The model.
        method, power : optional
            As in `fit`.
        **sampling
            The options of `peaks`, with `threshold` or `quantile`; by default ``quantile=0.98``.

        Returns
        -------
        Dataset
            As from `threshold_scan`, along ``separation`` in hours.

        References
        ----------
        Larsen et al. (2013), Uncertainties of the 50-year wind from short time series.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.separation_scan(["24h", "4D"]).separation.values.tolist()
        [24.0, 96.0]
        """
        early.check_peak_scan(dist, method, power, periods, ci)
        refit = peak_scans.Refit(dist, method, power, periods, ci)
        return peak_scans.separation_scan(self._obj, separations, refit, dict(sampling))

    @one_warning
    @checks_keywords
    def record_length_scan(
        self,
        lengths: Sequence[int] | None = None,
        *,
        period: float = 50,
        dist: str | None = NOT_GIVEN,
        method: str | None = NOT_GIVEN,
        **fitting: Unpack[FitOptions],
    ) -> xr.Dataset:
        """Compute the level from every run of consecutive years, to show what a short record risks.

        Peaks keep the threshold of the whole record. A run under 80% observed is NaN.

        Parameters
        ----------
        lengths : sequence of int, optional
            The lengths in years; by default all from 3. At most 200, which on a longer record
            are by default spread evenly.
        period : float, default 50
            The return period.
        dist, method : str, optional
            On a record or a sample, the model and its estimator, as in `fit`.
        **fitting
            On a record or a sample, the other options of `fit`, such as `power`.

        Returns
        -------
        Dataset
            ``level`` by ``length`` and ``start``; its ``mean`` and ``spread``; the level of the
            ``whole`` record, and its ``standard_error`` scaled to each length.

        References
        ----------
        Larsen et al. (2013), Uncertainties of the 50-year wind from short time series.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.record_length_scan(dist="gumbel", power=2).level.dims
        ('station', 'length', 'start')
        """
        early.check_length_scan(period, lengths)
        fitted = fit_of(self._obj, given(dist=dist, method=method, **fitting))
        return sample_scans.record_length_scan(fitted, period, lengths)

    @one_warning
    @checks_keywords
    def month_shares(self, **sampling: Unpack[BlockOptions]) -> xr.DataArray:
        """Compute the share of a sample that falls in each calendar month.

        Parameters
        ----------
        **sampling
            On a record, the options of `block_maxima`.

        Returns
        -------
        DataArray
            Shares along ``month``, which sum to 1.

        References
        ----------
        Larsen et al. (2013), Uncertainties of the 50-year wind from short time series.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.peaks().extremes.month_shares().sizes["month"]
        12
        """
        return sample_scans.month_shares(sample_of(self._obj, None, dict(sampling)))

    @one_warning
    @checks_keywords
    def fraction_scan(
        self,
        fractions: Sequence[float] = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05),
        *,
        dist: str = "gw",
        periods: float | Sequence[float] = 10_000,
        ci: float | None = 0.95,
        method: str | None = NOT_GIVEN,
        **fitting: Unpack[TailFitOptions],
    ) -> xr.Dataset:
        """Refit a tail over a range of sample fractions, reading the record once.

        Parameters
        ----------
        fractions : sequence of float
            The fractions.
        dist : str, default "gw"
            The tail model.
        periods : float or sequence of float, default 10,000
            The return periods of ``level``.
        ci : float or None, default 0.95
            The level of the bands.
        method : str, optional
            As in `fit`.
        **fitting
            The other options of `fit`, such as `power`.

        Returns
        -------
        Dataset
            Along ``fraction``: the parameters and ``level`` with bounds, ``threshold``, ``n``.

        References
        ----------
        De Valk and van den Brink (2023), KNMI report WR-23-01.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.fraction_scan([0.01, 0.02], extremal_index=1).rho.dims
        ('fraction', 'bound', 'station')
        """
        early.check_levels(periods, ci)
        options = given(method=method, **fitting)
        return tail_scans.fraction_scan(self._obj, fractions, dist, periods, ci, options)

    @one_warning
    @checks_keywords
    def shape_sensitivity(
        self,
        periods: float | Sequence[float],
        errors: Sequence[float] = (-0.2, -0.1, 0.1, 0.2),
        *,
        dist: str | None = NOT_GIVEN,
        method: str | None = NOT_GIVEN,
        **fitting: Unpack[FitOptions],
    ) -> xr.DataArray:
        """Compute how levels change if the shape is wrong, the other parameters being refitted.

        Parameters
        ----------
        periods : float or sequence of float
            Return periods in years.
        errors : sequence of float
            The changes of the shape.
        dist, method : str, optional
            On a record or a sample, the model and its estimator, as in `fit`.
        **fitting
            On a record or a sample, the other options of `fit`.

        Returns
        -------
        DataArray
            The change of each level, along ``error``.

        References
        ----------
        De Valk and van den Brink (2023), KNMI report WR-23-01.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.shape_sensitivity(10_000, dist="gw", extremal_index=1).dims
        ('error', 'station')
        """
        early.check_levels(periods)
        fitted = fit_of(self._obj, given(dist=dist, method=method, **fitting))
        return tail_scans.shape_sensitivity(fitted, periods, errors)
