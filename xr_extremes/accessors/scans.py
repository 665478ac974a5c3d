"""The methods that show how an answer depends on a choice."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from xr_extremes.errors import one_warning
from xr_extremes.inference.checks import peak_scans, sample_scans
from xr_extremes.inference.stages import fit_of, sample_of


class ScanMethods:
    """Scans. Each reads the record once."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    def threshold_scan(
        self,
        thresholds: Sequence[float] | None = None,
        *,
        period: float | Sequence[float] = 100,
        ci: float | None = None,
        dist: str = "gpd",
        method: str | None = None,
        **sampling: Any,
    ) -> xr.Dataset:
        """Refit the peaks over a range of thresholds.

        Above a good threshold ``xi``, ``modified_scale`` and ``level`` stay level, and
        ``mean_excess`` is linear.

        Parameters
        ----------
        thresholds : sequence of float, optional
            By default 20 for each cell, from that of the sample up to the tenth largest peak.
        period : float or sequence of float, default 100
            The return period of ``level``.
        ci : float, optional
            A confidence level for it.
        dist : {"gpd", "exponential"}, default "gpd"
            The model.
        method : str, optional
            As in `fit`.
        **sampling
            On a record, the options of `peaks`; by default ``rate=10``.

        Returns
        -------
        Dataset
            Along ``candidate``: ``threshold``, ``n``, ``rate``, ``mean_excess``, ``xi``, ``sigma``,
            ``modified_scale``, ``ks`` and ``level``; NaN where there is no fit.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 4.3.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.threshold_scan([16, 18, 20]).xi.sizes
        Frozen({'candidate': 3, 'station': 2})
        """
        return peak_scans.threshold_scan(self._obj, thresholds, dist, method, period, ci, sampling)

    @one_warning
    def separation_scan(
        self,
        separations: Sequence[Any] = ("12h", "24h", "48h", "96h", "7D", "14D"),
        *,
        period: float | Sequence[float] = 100,
        ci: float | None = None,
        dist: str = "gpd",
        method: str | None = None,
        **sampling: Any,
    ) -> xr.Dataset:
        """Refit the peaks over a range of separations, at one threshold.

        Parameters
        ----------
        separations : sequence of str or timedelta
            The separations.
        period : float or sequence of float, default 100
            The return period of ``level``.
        ci : float, optional
            A confidence level for it.
        dist : {"gpd", "exponential"}, default "gpd"
            The model.
        method : str, optional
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
        return peak_scans.separation_scan(
            self._obj, separations, dist, method, period, ci, sampling
        )

    @one_warning
    def record_length_scan(
        self, period: float = 50, lengths: Sequence[int] | None = None, **fitting: Any
    ) -> xr.Dataset:
        """Compute the level from every run of consecutive years, to show what a short record risks.

        Peaks keep the threshold of the whole record. A run under 80% observed is NaN.

        Parameters
        ----------
        period : float, default 50
            The return period.
        lengths : sequence of int, optional
            The lengths in years; by default all from 3.
        **fitting
            On a record or a sample, the options of `fit`.

        Returns
        -------
        Dataset
            ``level`` by ``length`` and ``start``; its ``mean`` and ``spread``; and the
            ``standard_error`` of the whole record, scaled to each length.

        References
        ----------
        Larsen et al. (2013), Uncertainties of the 50-year wind from short time series.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.record_length_scan(dist="gumbel").level.dims
        ('station', 'length', 'start')
        """
        return sample_scans.record_length_scan(fit_of(self._obj, fitting), period, lengths)

    @one_warning
    def month_shares(self, **sampling: Any) -> xr.DataArray:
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
        return sample_scans.month_shares(sample_of(self._obj, None, sampling))
