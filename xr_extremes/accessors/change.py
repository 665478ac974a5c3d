"""The methods that say what a trend means for an event, or for a design."""

from collections.abc import Sequence

import xarray as xr

from xr_extremes.inference.change.design_life import design_life_level
from xr_extremes.inference.change.ratio import probability_ratio
from xr_extremes.inference.climates import At
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.scaling.edits import watch_edits
from xr_extremes.record.layouts.indexes import with_plain_indexes
from xr_extremes.warning import one_warning


class ChangeMethods:
    """From a fit to the change of an event, and to the level for a span of years."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    def probability_ratio(
        self,
        level: float | Sequence[float] | xr.DataArray | xr.Dataset,
        *,
        at: At | None = None,
        reference: At | None = None,
        ci: float | None = None,
    ) -> xr.Dataset:
        """Compute how much likelier and stronger an event is in one climate than in another.

        This needs a fit with a trend. The answer is about its covariate, and no proof of a cause.

        Parameters
        ----------
        level : float, sequence of float, DataArray or Dataset
            The size of the event, in the units of the data or labelled with others. A DataArray
            gives each cell its own, and a sequence adds the dimension ``return_level``.
        at, reference : float, sequence of float, str, dict, DataArray or Dataset
            The climate of the event, and the one to compare it with. Both are required, and are
            given like `at` in `return_level`: a year, or the value of each covariate. On a fit
            with covariates, a string such as ``"2023"`` stands for their values in that year.
        ci : float, optional
            A confidence level, such as 0.95. It adds the dimension ``bound`` to all variables,
            with the limits of the profile likelihood.

        Returns
        -------
        Dataset
            ``ratio`` is the chance per year that the level is passed in the climate `at`, over
            that in the `reference` climate. ``change`` is the level less the one that is as rare
            in the reference climate, and ``relative_change`` is that in percent of the latter.
            ``return_period`` and ``reference_return_period`` are in years, as `return_period`
            gives them: for peaks, the mean time between exceedances.

        Warns
        -----
        LevelWarning
            If the level lies beyond the end point of a bounded tail. The ratio is then infinite, 0
            or NaN, and its bounds are the answer. A lower bound is at most a million, and an upper
            bound at least a millionth.

        References
        ----------
        Philip et al. (2020), A protocol for probabilistic extreme event attribution analyses.

        Examples
        --------
        >>> import numpy as np
        >>> import xr_extremes as xe
        >>> years = np.arange(1925, 2025)
        >>> heat = 30 + 0.02 * (years - 1925) + np.random.default_rng(0).gumbel(size=100)
        >>> fit = xr.DataArray(heat, {"year": years}).extremes.fit("gumbel", trend="linear")
        >>> found = fit.extremes.probability_ratio(35, at=2024, reference=1925, ci=0.95)
        >>> found.ratio.round().values
        array([4., 2., 8.])
        """
        if isinstance(level, xr.DataArray):
            level = with_plain_indexes(level)
        return probability_ratio(Fitted.of(self._obj), level, at, reference, ci)

    @one_warning
    def design_life_level(
        self,
        start: int,
        end: int,
        chance: float | Sequence[float],
        *,
        ci: float | None = None,
        covariate: xr.DataArray | xr.Dataset | None = None,
    ) -> xr.DataArray:
        """Compute the level that is passed at least once in a span of years with a given chance.

        With a trend each year has its own distribution. Without one, this is a return level.

        Parameters
        ----------
        start, end : int
            The first and the last calendar year. Both are included: 2031 to 2080 is 50 years.
        chance : float or sequence of float
            The chance of at least one exceedance in all those years, such as 0.1. A sequence adds
            the dimension ``chance``.
        ci : float, optional
            A confidence level, such as 0.95, which adds the dimension ``bound``. With a trend the
            limits are those of the profile likelihood, and without one those of `return_level`.
        covariate : DataArray or Dataset, optional
            For a fit with covariates, their path through those years. By default it is the one
            that was given to the fit, which may reach beyond the record.

        Returns
        -------
        DataArray
            Levels, in the units of the data. For minima, the chance is that of a lower value.

        References
        ----------
        Rootzén and Katz (2013), Design Life Level: quantifying risk in a changing climate.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.from_parameters("gumbel", mu=20, sigma=2)
        >>> round(float(fit.extremes.design_life_level(2031, 2080, 0.1)), 1)
        32.3
        """
        fit = watch_edits(Fitted.of(self._obj))
        return design_life_level(fit, start, end, chance, ci, covariate)
