"""The methods that work on the direction sectors of a fit."""

import xarray as xr

from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kept_warnings import keeps_warnings
from xr_extremes.inference.kinds import combined, smoothed
from xr_extremes.inference.sector_factor import DESIGN_PERIOD, sector_factor
from xr_extremes.record.durations import Duration
from xr_extremes.warning import one_warning


class SectorMethods:
    """From a fit per sector to a smoother one, or to one for all directions."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    @keeps_warnings
    def smooth_sectors(self) -> xr.Dataset:
        """Smooth a fit round the circle of directions.

        The 10- and 10,000-year levels of each sector are averaged with those of its neighbours, by
        weights 1/4, 1/2, 1/4. A neighbour without a fit is left out of the average.

        Returns
        -------
        Dataset
            A fit: the Gumbel line (for peaks, the exponential one) through the two levels.

        References
        ----------
        KNMI and Deltares (2015), Extreme wind statistics for the Dutch primary water defenses.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> ds = xe.synthetic.wind_stations(n=2, years=20)
        >>> fit = ds.extremes.fit("gumbel", power=2, direction="wind_direction")
        >>> fit.extremes.smooth_sectors().mu.sizes
        Frozen({'sector': 12, 'station': 2})
        """
        return smoothed.smooth_sectors(Fitted.of(self._obj))

    @one_warning
    @keeps_warnings
    def combine_sectors(
        self, factor: float | xr.DataArray | str = 1.0, *, exact: bool = True
    ) -> xr.Dataset:
        """Combine the sectors of a fit into one for all directions.

        The annual distribution is the product of those of the sectors: their rates of exceedance
        add up. As one storm can top several sectors, this errs on the safe side.

        Parameters
        ----------
        factor : float, DataArray or "estimate", default 1
            Divide the summed rate by this, to allow for such storms. KNMI found about 1.67;
            ``"estimate"`` uses `sector_factor`, which holds at the 10,000-year level. The exact
            level never falls below a sector's.
        exact : bool, default True
            Whether levels solve the product, or follow KNMI's line through its 10- and 10,000-year
            levels.

        Returns
        -------
        Dataset
            A fit. ``mu`` and ``sigma`` describe the line; the parameters of the sectors are kept
            as ``sector_sigma`` and so on.

        References
        ----------
        KNMI and Deltares (2015), Extreme wind statistics for the Dutch primary water defenses.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> ds = xe.synthetic.wind_stations(n=2, years=20)
        >>> fit = ds.extremes.fit("gumbel", power=2, direction="wind_direction")
        >>> fit.extremes.combine_sectors().extremes.return_level(10_000).dims
        ('station',)
        """
        return combined.combine_sectors(Fitted.of(self._obj), factor, exact)

    def sector_factor(
        self, separation: Duration = "48h", *, period: float | None = DESIGN_PERIOD
    ) -> xr.DataArray:
        """Estimate in how many sectors one storm passes a design level.

        They are counted at the level that is passed every other year. The count is then lowered
        towards 1, as a storm stays above a rarer level for less time.

        Parameters
        ----------
        separation : str or timedelta, default "48h"
            Maxima at most this far apart belong to one storm.
        period : float or None, default 10_000
            The return period of the level, in years. The factor of a long period is on the safe
            side for shorter ones. None gives KNMI's count: in how many sectors the storm of a
            year's maximum is also the year's maximum. That is higher, and makes levels too low.

        Returns
        -------
        DataArray
            The mean count in each cell, for `combine_sectors`.

        References
        ----------
        KNMI and Deltares (2015), Extreme wind statistics for the Dutch primary water defenses.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> ds = xe.synthetic.wind_stations(n=2, years=20)
        >>> sample = ds.extremes.block_maxima(direction="wind_direction")
        >>> bool((sample.extremes.sector_factor() >= 1).all())
        True
        """
        return sector_factor(self._obj, separation, period)
