"""Take the scedasis out of a record."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xr_extremes.cells import matched
from xr_extremes.models.model import box_cox
from xr_extremes.record.layouts.table import arranged_array
from xr_extremes.record.time_dim import time_coordinate
from xr_extremes.record.values import masked_numbers
from xr_extremes.schema import BOUND, SECTOR, only
from xr_extremes.spatial.network import POOLED_THRESHOLD, Network, read_network
from xr_extremes.units import Units, array_in

# Where a site never exceeds, c is 0, which would send its values to infinity.
_LEAST_SCEDASIS = 1e-3


def _transform(
    x: np.ndarray,
    c: np.ndarray,
    threshold: np.ndarray,
    sigma: np.ndarray,
    xi: np.ndarray,
    sign: float,
) -> np.ndarray:
    """The level that the pooled GPD exceeds c times as often as it exceeds `x`."""
    rarity = -np.log(np.maximum(c, _LEAST_SCEDASIS))
    return np.asarray(
        threshold + np.exp(xi * rarity) * (x - threshold) + sign * sigma * box_cox(xi, rarity)
    )


def _time_dim(scedasis: xr.Dataset) -> Hashable:
    """The dimension of `c` that does not run over sites."""
    if scedasis["c"].ndim == 1:
        return scedasis["c"].dims[0]
    return next(iter(set(scedasis["c"].dims) - set(scedasis["share"].dims)))


def _at_every_step(
    scedasis: xr.Dataset, da: xr.DataArray, network: Network, *, lazy: bool
) -> xr.Variable:
    """`c` at each step of `da`: linear in the time in season, and NaN out of season."""
    dim = network.record.dim
    # In the order of `da`, which need not be that of time.
    elapsed = np.full(da.sizes[dim], np.nan)
    elapsed[np.arange(elapsed.size)[network.record.order][network.rows]] = network.elapsed
    time = time_coordinate(da, dim)
    scedasis = scedasis.sortby(dim)
    steps = (
        scedasis[dim].values if time is None else time.to_index().get_indexer(scedasis.indexes[dim])
    )
    if (steps < 0).any():
        raise ValueError(
            "The scedasis has dates that the record lacks. Pass the record it came from."
        )
    place = np.interp(elapsed, elapsed[steps], np.arange(steps.size), np.nan, np.nan)
    c = matched("scedasis", scedasis["c"].drop_vars([dim]).rename({dim: "_point"}), da).variable
    if lazy:
        c = c.chunk({"_point": -1})
    below = np.nan_to_num(place).astype(int)
    low, high = (
        c.isel(_point=xr.Variable([dim], np.minimum(below + i, steps.size - 1))) for i in (0, 1)
    )
    weight = xr.Variable([dim], place - below)
    # A step that is itself a point keeps its value, even if the next point is NaN.
    return low + (high - low).where(weight != 0, 0) * weight


def pseudo_observations(da: xr.DataArray, scedasis: xr.Dataset) -> xr.DataArray:
    """Transform a record so that its extremes are equally frequent at all sites and times.

    All values are transformed. Where c is below 1, that takes the pooled GPD to hold somewhat below
    its threshold. Sites that differ in the scale or shape of their tail still do so afterwards.

    Parameters
    ----------
    da : xarray.DataArray
        The record that the scedasis was estimated from.
    scedasis : xarray.Dataset
        The result of `scedasis`, without sectors. It is interpolated linearly in time.

    Returns
    -------
    xarray.DataArray
        In the units of `da`, NaN out of season, with the coordinate ``pooled_threshold``.
        The other spatial functions take their ``minima`` from it.

    References
    ----------
    Cabral, Ferreira and Friederichs (2020), Space-time trends and dependence of precipitation
    extremes in north-western Germany, Environmetrics e2605.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> wind = xe.synthetic.wind_stations(n=5, years=10).wind_speed
    >>> xe.spatial.pseudo_observations(wind, xe.spatial.scedasis(wind)).dims
    ('time', 'station')
    """
    if not isinstance(scedasis, xr.Dataset) or "c" not in scedasis or SECTOR in scedasis.coords:
        raise ValueError(
            "scedasis= must be a result of `xe.spatial.scedasis`, made without direction=."
        )
    if BOUND in scedasis.dims:
        scedasis = scedasis.sel({BOUND: "estimate"}, drop=True)
    dim = _time_dim(scedasis)
    da = arranged_array(da, dim)[0]
    months = [int(month) for month in scedasis.attrs["months"].split(",") if month] or None
    network = read_network(da, {"dim": dim, "months": months}, ("dim", "months"))
    values = masked_numbers(da)
    c = _at_every_step(scedasis, da, network, lazy=bool(values.chunks))
    threshold, sigma = (
        array_in("scedasis", scedasis[name], Units.of(network.record.attrs, difference=is_scale))
        for name, is_scale in (("threshold", False), ("sigma", True))
    )
    pooled = threshold.variable, sigma.variable, scedasis["xi"].variable
    sign = -1.0 if scedasis.attrs["minima"] else 1.0
    found = xr.apply_ufunc(
        _transform, values, c, *pooled, sign, dask="parallelized", output_dtypes=[float]
    )
    attrs = only(network.record.attrs, "units", "grid_mapping") | {
        "long_name": "pseudo-observation"
    }
    result = xr.DataArray(found.data, da.coords, found.dims, da.name, attrs)
    threshold = threshold.assign_attrs(minima=int(sign < 0))
    return result.assign_coords({POOLED_THRESHOLD: threshold.variable})
