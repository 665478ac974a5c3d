"""The method that describes a fit."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from xr_extremes.inference.climates import At


class SummaryMethods:
    """From a fit to a table for the reader."""

    _obj: xr.DataArray | xr.Dataset

    def summary(
        self,
        periods: float | Sequence[float] = (10, 50, 100),
        ci: float | None = 0.95,
        *,
        interval: str | None = None,
        seed: int = 0,
        replicates: int | None = None,
        at: At | None = None,
    ) -> pd.DataFrame:
        """Describe a fit: its data, model, parameters and levels, and any doubts.

        A few cells each get their own rows. Of many, the table shows the lowest, the middle and
        the highest. It lists doubts in place of raising warnings, and computes a lazy fit.

        Parameters
        ----------
        periods : float or sequence of float, default (10, 50, 100)
            Return periods in years.
        ci : float or None, default 0.95
            The confidence level. If the fit has no intervals, the table says why.
        interval, seed, replicates : optional
            For the levels, as in `return_level`.
        at : optional
            For a fit with a trend, as in `return_level`. By default the last year of the record.

        Returns
        -------
        pandas.DataFrame
            Rows by ``section`` and ``item``. The columns ``estimate``, ``lower`` and ``upper``
            are numbers; ``units`` and ``text`` are words. It prints with nothing cut off.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.from_parameters("gumbel", mu=20, sigma=2, units="m s-1")
        >>> table = fit.extremes.summary(100)
        >>> round(float(table.loc[("levels", "100 years"), "estimate"]), 1)
        29.2
        """
        from xr_extremes.summary.table import summary

        return summary(
            self._obj, periods, ci, interval=interval, seed=seed, replicates=replicates, at=at
        )
