"""The function that takes two records, with the typed options of a fit."""

from typing import Unpack

import xarray as xr

from xr_extremes.accessors.options import StationaryFitOptions
from xr_extremes.inference.composite import extend
from xr_extremes.inference.kept_warnings import keeps_warnings
from xr_extremes.warning import one_warning


@one_warning
@keeps_warnings
def extend_record(
    measured: xr.DataArray | xr.Dataset,
    reference: xr.DataArray | xr.Dataset,
    dist: str | None = None,
    *,
    method: str | None = None,
    **options: Unpack[StationaryFitOptions],
) -> xr.Dataset:
    """Fit a long reference, such as a reanalysis, and correct it to a short measured record.

    Over the time that both have data, a line gives the largest storms of the reference (15 a year)
    the mean and the standard deviation of the largest measured ones. That line turns the levels of
    the reference into those of the measured quantity, at its own height and time step.

    Parameters
    ----------
    measured : DataArray or Dataset
        A year or more of measurements, with a value at least once a day. It may have gaps, another
        step and other units than the reference, and a clock that is off by up to a day.
    reference : DataArray or Dataset
        The long record at the same places, matched by their labels. A single series serves all.
    dist, method : str, optional
        The model of the reference and its estimator, as in `fit`.
    **options
        The other options of `fit`, but for a trend. They apply to the reference. With `direction`,
        that of the reference, each sector gets a line of its own.

    Returns
    -------
    Dataset
        A fit for `return_level`, `return_period`, plots of levels and export, with the name, units
        and coordinates of `measured`. Its interval includes the error of the line. It holds the
        line (``storms_measured``, ``storms_reference``, ``slope``), the ``overlap`` in years, the
        ``correlation``, the ``lag`` in hours, ``status``, and the fit of the reference.

    Warns
    -----
    ExtremesWarning
        If the overlap is less than a year, or the two records barely relate.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> reanalysis = xe.synthetic.wind_stations(n=1, years=30).wind_speed
    >>> mast = 1.2 * reanalysis.isel(time=slice(-reanalysis.time.size // 10, None))
    >>> fit = xe.extend_record(mast, reanalysis, "gumbel", power=2)
    >>> round(fit.slope.item(), 2)
    1.2
    """
    if {"trend", "covariate"} & set(options):
        raise ValueError("extend_record gives levels without a trend. Leave trend= out.")
    return extend.extend_record(measured, reference, {"dist": dist, "method": method, **options})
