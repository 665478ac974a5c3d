"""The methods that take a sample from a record."""

from collections.abc import Hashable
from typing import Unpack

import xarray as xr

from xr_extremes.accessors.keywords import checks_keywords, given
from xr_extremes.accessors.options import RecordExtras, TopExtras, TopOptions
from xr_extremes.inference.kept_warnings import keeps_warnings
from xr_extremes.record.calendar_blocks import Months
from xr_extremes.record.directions import SectorsLike
from xr_extremes.record.durations import Duration
from xr_extremes.sampling.peaks import Threshold
from xr_extremes.sampling.table import take_sample
from xr_extremes.warning import one_warning


class SamplingMethods:
    """From a record to a sample."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    @checks_keywords
    @keeps_warnings
    def block_maxima(
        self,
        freq: str = "YS",
        min_coverage: float = 0.8,
        separation: Duration | None = None,
        *,
        var: str | None = None,
        dim: Hashable | None = None,
        months: Months | None = None,
        minima: bool = False,
        step: Duration | None = None,
        direction: xr.DataArray | str | None = None,
        sectors: SectorsLike | None = None,
        **options: Unpack[RecordExtras],
    ) -> xr.Dataset:
        """Take the largest value of each calendar block.

        Parameters
        ----------
        freq : str, default "YS"
            The block: ``"YS"`` for years, ``"YS-OCT"`` for years from October, ``"6MS"`` or
            ``"2QS-OCT"`` for half-years, ``"QS-DEC"`` for seasons, ``"MS"`` for months, ``"5YS"``
            for five years. Unless `freq` names a month, a season that crosses New Year stays in
            one block, and dated annual maxima each keep their own.
        min_coverage : float, default 0.8
            A block with a smaller share of valid steps has no maximum. NaN and an absent time
            step are the same gap.
        separation : str or timedelta, optional
            Let only storm peaks this far apart compete, so that no storm tops two blocks.
        var : str, optional
            The variable, if a Dataset has several.
        dim : str, optional
            The time dimension. It is usually found unaided.
        months : sequence of int, optional
            Use these months only. Coverage and rates then refer to them: a year is one season.
        minima : bool, default False
            Take the low extremes.
        step : str or timedelta, optional
            The time that one value stands for, such as ``"1h"`` or ``"1YS"``. By default it is
            found from the times, and the result's attribute ``record`` says what was found. A
            record without dates needs it.
        direction : DataArray or str, optional
            Directions clockwise from north, or their name in the Dataset. The record is split into
            sectors, each of which is sampled. A missing direction is a gap.
        sectors : int or sequence of float, default 12
            So many equal sectors, the first centred on north; or their edges in degrees.
        **options
            Those under Other Parameters, which every sampler takes.

        Returns
        -------
        Dataset
            A sample: ``value``, the ``time`` at which it occurred, and ``coverage``, along the
            dimension ``block``.

        Other Parameters
        ----------------
        pool : str or sequence of str, optional
            Dimensions, such as ensemble members, that count as further years of one climate.
        years : float or DataArray, optional
            The length of the record, by site if you wish. It replaces the count of observed time,
            so give it for a list of storms, or a record that leaves out its low values. With
            `pool`, it is the length of each member.
        resolution : float, optional
            The step to which the data are rounded; the coarsest, if there are several. Seeded
            uniform noise of half that step either way undoes the ties. Maxima and peaks get it
            once they are chosen, and any threshold is then sound.
        durations : str, timedelta or sequence of these, optional
            Sample sliding windows of these lengths, such as ``["1h", "24h"]``, along a dimension
            ``duration``. A window counts for the block in which it ends, and is dropped if a step
            in it is missing. A `separation` is then the time between two windows.
        statistic : {"sum", "mean"}, default "sum"
            With `durations`: the total of each window, such as a depth of rain, or its mean, such
            as an intensity or a 7-day flow. The total of a rate is its integral over time.
        step_correction : bool, default False
            Multiply windows of n steps by n / (n - 1/8), to stand for windows that may start at
            any moment (Weiss 1964). It suits rain.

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
        chosen = given(freq=freq, min_coverage=min_coverage, separation=separation)
        chosen |= given(var=var, dim=dim, months=months, minima=minima, step=step)
        chosen |= given(direction=direction, sectors=sectors, **options)
        return take_sample(self._obj, "blocks", **chosen)

    @one_warning
    @checks_keywords
    @keeps_warnings
    def peaks(
        self,
        threshold: Threshold | None = None,
        *,
        quantile: float | None = None,
        rate: float | None = None,
        separation: Duration | None = "96h",
        decluster: str = "window",
        max_events: int | None = None,
        var: str | None = None,
        dim: Hashable | None = None,
        months: Months | None = None,
        minima: bool = False,
        step: Duration | None = None,
        direction: xr.DataArray | str | None = None,
        sectors: SectorsLike | None = None,
        **options: Unpack[RecordExtras],
    ) -> xr.Dataset:
        """Take the storm peaks over a threshold.

        Give one of `threshold`, `quantile` and `rate`; the default is ``rate=3``. A threshold that
        a rule picks lies midway between two recorded values, which suits rounded data. If the
        record mixes steps of rounding, it lies midway between the heavy ties of the coarsest.

        Parameters
        ----------
        threshold : float, DataArray or {"stability", "min_annual_max", "ks"}, optional
            A level, per cell and sector if you wish, or a rule for each: where the GPD shape is
            steadiest and nearest zero (which favours the exponential, so a later test of that is
            lenient); the smallest annual maximum; or where the GPD fits best. With `durations`,
            give a level for each, as in ``{"1h": 10, "24h": 30}``.
        quantile : float, optional
            Use this quantile of all valid values, such as 0.99, or 0.01 with ``minima=True``.
        rate : float, optional
            Keep this many peaks per observed year, as nearly as ties allow.
        separation : str, timedelta or None, default "96h"
            The time between independent storms. None keeps every exceedance. With `durations`,
            peaks lie this plus their duration apart, and None keeps windows from overlapping.
        decluster : {"window", "runs"}, default "window"
            ``"window"``: a peak has no larger value less than `separation` away. ``"runs"``: a
            storm ends when more than `separation` passes without an exceedance.
        max_events : int, optional
            The length of ``event`` in a lazy result, which is otherwise the most that could occur.
            A cell with more peaks raises an error; none is dropped.
        var, dim, months, minima, step, direction, sectors : optional
            What to sample, as in `block_maxima`.
        **options
            The Other Parameters of `block_maxima`.

        Returns
        -------
        Dataset
            A sample: ``value`` and ``time`` along ``event``, padded with NaN; ``threshold``;
            ``rate``; the observed ``years``; and the ``coverage`` of each year.

        References
        ----------
        Deltares (2009), Extreme wind statistics for the inference of the hydraulic boundary
        conditions for the Dutch primary water defences. Larsen et al. (2013), Uncertainties of the
        50-year wind from short time series, Wind Energy.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=3, years=10).wind_speed
        >>> wind.extremes.peaks(rate=2).rate.values.tolist()
        [2.0, 2.0, 2.0]
        """
        chosen = given(threshold=threshold, quantile=quantile, rate=rate)
        chosen |= given(separation=separation, decluster=decluster, max_events=max_events)
        chosen |= given(var=var, dim=dim, months=months, minima=minima, step=step)
        chosen |= given(direction=direction, sectors=sectors, **options)
        return take_sample(self._obj, "peaks", **chosen)

    @one_warning
    @checks_keywords
    @keeps_warnings
    def top_values(
        self,
        fraction: float = 0.01,
        *,
        var: str | None = None,
        dim: Hashable | None = None,
        months: Months | None = None,
        minima: bool = False,
        step: Duration | None = None,
        direction: xr.DataArray | str | None = None,
        sectors: SectorsLike | None = None,
        **options: Unpack[TopExtras],
    ) -> xr.Dataset:
        """Take the largest fraction of all values, without declustering.

        Parameters
        ----------
        fraction : float, default 0.01
            The share of all valid values.
        var, dim, months, minima, step, direction, sectors : optional
            What to sample, as in `block_maxima`.
        **options
            The Other Parameters below and of `block_maxima`.

        Returns
        -------
        Dataset
            A sample: the k-th largest as ``threshold`` and the k - 1 above it as ``value``, with
            the valid ``steps``, the ``extremal_index`` and ``variance_factor`` at the threshold,
            and ``level_index`` and ``level_index_power``, by which the index rises above it.

        Other Parameters
        ----------------
        extremal_index, variance_factor : float or DataArray, optional
            Use these at all levels, in place of the estimates; 1 for independent steps.
        max_lag : int, optional
            The steps over which the variance factor sums: 10 days' worth, and at least 25.

        References
        ----------
        De Valk and van den Brink (2023), KNMI report WR-23-01.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> wind.extremes.top_values(0.001).value.sizes["event"]
        262
        """
        chosen = given(fraction=fraction)
        chosen |= given(var=var, dim=dim, months=months, minima=minima, step=step)
        chosen |= given(direction=direction, sectors=sectors, **options)
        return take_sample(self._obj, "top", **chosen)

    @one_warning
    @checks_keywords
    def extremal_index(self, fraction: float = 0.01, **options: Unpack[TopOptions]) -> xr.DataArray:
        """Estimate the extremal index: 1 over the mean number of steps in a cluster of extremes.

        Parameters
        ----------
        fraction : float, default 0.01
            The share of all valid values.
        **options
            As in `top_values`.

        Returns
        -------
        DataArray
            From 0 to 1, which is independence.

        References
        ----------
        Ferro and Segers (2003), Inference for clusters of extreme values, J. R. Stat. Soc. B 65.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> bool((wind.extremes.extremal_index() < 0.5).all())
        True
        """
        return self.top_values(fraction, **options)["extremal_index"]

    @one_warning
    @checks_keywords
    def variance_factor(
        self, fraction: float = 0.01, **options: Unpack[TopOptions]
    ) -> xr.DataArray:
        """Estimate the factor by which clusters raise the variance of a tail estimate.

        Parameters
        ----------
        fraction : float, default 0.01
            The share of all valid values.
        **options
            As in `top_values`.

        Returns
        -------
        DataArray
            1 or more.

        References
        ----------
        Drees (2000), Weighted approximations of tail processes for beta-mixing random variables.

        Examples
        --------
        >>> import xr_extremes as xe
        >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
        >>> bool((wind.extremes.variance_factor() > 2).all())
        True
        """
        return self.top_values(fraction, **options)["variance_factor"]
