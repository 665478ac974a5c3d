"""The methods that take a sample from a record."""

from collections.abc import Hashable, Sequence
from typing import Any

import xarray as xr

from xr_extremes.errors import one_warning
from xr_extremes.sampling.table import take_sample


class SamplingMethods:
    """From a record to a sample."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    def block_maxima(
        self,
        freq: str = "YS",
        min_coverage: float = 0.8,
        *,
        var: Hashable | None = None,
        dim: Hashable | None = None,
        months: Sequence[int] | None = None,
        minima: bool = False,
        step: Any = None,
    ) -> xr.Dataset:
        """Take the largest value of each calendar block.

        Parameters
        ----------
        freq : str, default "YS"
            The block: ``"YS"`` for years, ``"YS-OCT"`` for years from October, ``"6MS"`` or
            ``"2QS-OCT"`` for half-years, ``"QS-DEC"`` for seasons, ``"MS"`` for months. Unless
            `freq` names a month, a season that crosses New Year stays in one block.
        min_coverage : float, default 0.8
            A block with a smaller share of valid steps has no maximum. NaN and an absent time
            step are the same gap.
        var : str, optional
            The variable, if a Dataset has several.
        dim : str, optional
            The time dimension. It is usually found unaided.
        months : sequence of int, optional
            Use these months only. Coverage then refers to them, and a year is one season.
        minima : bool, default False
            Take the smallest values.
        step : str or timedelta, optional
            The time that one value stands for, such as ``"1h"``; by default the median spacing.
            A record without dates needs it.

        Returns
        -------
        Dataset
            A sample: ``value``, the ``time`` at which it occurred, and ``coverage``, along the
            dimension ``block``.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values, chapter 3.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=3, years=10).wind_speed
        >>> wind.extremes.block_maxima().value.sizes
        Frozen({'station': 3, 'block': 10})
        """
        options = {"freq": freq, "min_coverage": min_coverage, "dim": dim, "months": months}
        return take_sample(self._obj, "blocks", var, options | {"minima": minima, "step": step})
