"""Cut a long record into parts, and see whether a tail explains their maxima."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import betaincinv

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.errors import choose
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.request import check_request
from xr_extremes.inference.kinds.kind import Kind, Use
from xr_extremes.record.layouts.table import arranged
from xr_extremes.record.read import read_record
from xr_extremes.record.values import without_missing
from xr_extremes.schema import cell_coords, refuse_taken
from xr_extremes.tails.whole_record import variates_of_parts
from xr_extremes.units import number_in

# The parts that are cut from one fit, which may have a dimension "part" of its own.
_OWN_PARTS = "run_of_years"


def split_record(
    da: xr.DataArray, years: float, *, dim: Hashable | None = None, step: Any = None
) -> xr.DataArray:
    """Cut a record into consecutive parts with equally many steps; a remainder is dropped.

    Parameters
    ----------
    da : xarray.DataArray
        A record with evenly spaced steps.
    years : float
        The length of a part.
    dim, step : optional
        As for a sample.

    Returns
    -------
    xarray.DataArray
        With the new dimension ``part``, and the time since the start of each.

    References
    ----------
    De Valk and van den Brink (2023), KNMI report WR-23-01.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> record = xr.DataArray(np.zeros(3653), dims="time")
    >>> xe.tails.split_record(record, 4, step="1D").shape
    (2, 1461)
    """
    years = number_in("years", years, "year")
    da, options = arranged(da, {"dim": dim, "step": step})
    record = read_record(da, options["dim"], step)
    refuse_taken(["part"], record.coords, da.dims)
    axis = record.axis
    if axis.step * axis.clock.size < 0.8 * (axis.clock[-1] - axis.clock[0]):
        raise ValueError(
            "Over a fifth of the record's steps are absent, so a part would span more than years=. "
            "Put them back as NaN with `.resample(time=..., origin='start').asfreq()`, giving the "
            "step as '1h' or '24h', say. Or join seasons end to end: drop the time coordinate, "
            "and give step= as a year over the steps in a season."
        )
    seconds = axis.step / axis.ticks_per_second
    length = round(years * 365.25 * 86_400 / seconds)
    if not 1 < length <= axis.clock.size / 2:
        raise ValueError(f"years={years!r} must leave two or more parts of the record.")
    parts = axis.clock.size // length
    index = xr.Variable(("part", record.dim), np.arange(parts * length).reshape(parts, length))
    elapsed = (np.arange(length) * round(1000 * seconds)).astype("m8[ms]")
    coords = record.coords.assign({record.dim: elapsed})
    values = without_missing(record.values, record.missing).isel({record.dim: index})
    return xr.DataArray(values, coords, name=da.name, attrs=record.attrs)


def _variate(kind: Kind, batch: Batch) -> Arrays:
    """-ln(the expected exceedances of the largest value), which is standard Gumbel."""
    largest = np.fmax.reduce(batch.working.from_data(batch.sample.value), axis=1)
    rate = kind.lane_curve(batch).exceedance_rate(largest[:, None])[:, 0]
    return {"variate": -np.log(rate * batch.peaks.years)}


def _ranked(tails: np.ndarray, arrays: Arrays) -> Arrays:
    variate = np.sort(arrays["variate"])
    n, rank = np.count_nonzero(~np.isnan(variate), axis=1)[:, None], np.arange(variate.shape[1]) + 1
    chances = [rank / (n + 1), *(betaincinv(rank, n - rank + 1, tail) for tail in tails)]
    expected, lower, upper = np.where(rank <= n, -np.log(-np.log(chances)), np.nan)
    # A maximum below the threshold is unknown, and still holds its rank.
    variate[np.isneginf(variate)] = np.nan
    return {"variate": variate, "expected": expected, "lower": lower, "upper": upper}


def transformed_maxima(
    fit: xr.Dataset, dim: str = "part", ci: float = 0.95, *, part_years: int | None = None
) -> xr.Dataset:
    """Compute the Gumbel plot of subsample maxima, under one fit to the record or each its own.

    If the tail is right, the variates are standard Gumbel. Fitting narrows them: little if one fit
    serves many subsamples, and much if each has its own.

    Parameters
    ----------
    fit : xarray.Dataset
        A fit over a threshold: of the whole record if `part_years` is given, and otherwise for
        each of several independent subsamples.
    dim : str, default "part"
        The dimension that runs over those fits.
    ci : float, default 0.95
        The level of the bounds on each point.
    part_years : int, optional
        Cut the sample of the one fit into runs of this many calendar years. The last takes the
        remainder too, and one that is less than half observed is left out.

    Returns
    -------
    xarray.Dataset
        Along ``rank``: the sorted ``variate``, its ``expected`` value, and ``lower`` and ``upper``.
        A maximum below the threshold has a rank, and a variate of NaN.

    References
    ----------
    De Valk and van den Brink (2023), KNMI report WR-23-01.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> record = xr.DataArray(np.random.default_rng(0).weibull(2, 300_000), dims="time")
    >>> parts = xe.tails.split_record(record, 80, step="1D")
    >>> xe.tails.transformed_maxima(parts.extremes.fit("gw")).variate.sizes
    Frozen({'rank': 10})
    >>> whole = record.extremes.fit("gw", step="1D")
    >>> xe.tails.transformed_maxima(whole, part_years=20).variate.sizes
    Frozen({'rank': 41})
    """
    fitted = Fitted.of(fit)
    fitted.kind.require(Use.COMPARE, "The Gumbel plot")
    check_request(ci, 0, None)
    if "years" not in fit:
        raise ValueError("This needs a fit over a threshold. For block maxima use `record_check`.")
    if part_years is None:
        context = "; for one fit to the whole record, give part_years="
        choose("dim", dim, map(str, fit["years"].dims), context)
        per_fit: Outputs = {"variate": ({}, float)}
        variate = fitted.map(partial(_variate, fitted.kind), fitted.inputs(), per_fit)["variate"]
    else:
        dim = _OWN_PARTS
        variate = variates_of_parts(fitted, part_years, dim)
    names = ("variate", "expected", "lower", "upper")
    outputs: Outputs = {name: ({"rank": variate.sizes[dim]}, "f8") for name in names}
    rank = partial(_ranked, np.array([1 - ci, 1 + ci]) / 2)
    found = map_cells(rank, {"variate": variate}, outputs, [dim])
    return xr.Dataset(
        found, cell_coords(fit, dim, *fitted.core), {"dist": fitted.settings.dist, "ci": ci}
    )
