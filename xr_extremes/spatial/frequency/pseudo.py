"""Take the scedasis out of a record."""

import math
from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy, matched
from xr_extremes.models.model import box_cox
from xr_extremes.optional import require
from xr_extremes.record.layouts.table import arranged_array
from xr_extremes.record.missing import Missing, read_missing
from xr_extremes.record.time_dim import time_coordinate
from xr_extremes.record.values import numbers, without_missing
from xr_extremes.schema import BOUND, SECTOR, only
from xr_extremes.spatial.network import POOLED_THRESHOLD, Network, read_network
from xr_extremes.spatial.streaming.deferred import deferred
from xr_extremes.units import Units, array_in

# Where a site never exceeds, c is 0, which would send its values to infinity.
_LEAST_SCEDASIS = 1e-3
_VALUES_AT_ONCE = 2**16
# Of a larger record in a file, the result is worked out where it is read.
_MOST_LOADED = 2**25
_POINT = "_point"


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


def _places(scedasis: xr.Dataset, da: xr.DataArray, network: Network) -> xr.Variable:
    """Each step of `da` among the dates of `c`: linear in the time in season, NaN out of season."""
    dim = network.record.dim
    # In the order of `da`, which need not be that of time.
    elapsed = np.full(da.sizes[dim], np.nan)
    elapsed[np.arange(elapsed.size)[network.record.order][network.rows]] = network.elapsed
    time = time_coordinate(da, dim)
    steps = (
        scedasis[dim].values if time is None else time.to_index().get_indexer(scedasis.indexes[dim])
    )
    if (steps < 0).any():
        raise ValueError(
            "The scedasis has dates that the record lacks. Pass the record it came from."
        )
    return xr.Variable(
        [dim], np.interp(elapsed, elapsed[steps], np.arange(steps.size), np.nan, np.nan)
    )


def _at(curves: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Curves (point, ...) between their points."""
    below = np.nan_to_num(place).astype(int)
    weight = (place - below).reshape(-1, *(1,) * (curves.ndim - 1))
    low, high = curves[below], curves.take(below + 1, axis=0, mode="clip")
    # A step that is itself a point keeps its value, even if the next point is NaN.
    return np.asarray(low + np.where(weight != 0, high - low, 0) * weight)


def _transformed(
    values: np.ndarray, place: np.ndarray, curves: np.ndarray, *pooled: np.ndarray, sign: float
) -> np.ndarray:
    """Values (step, ...), a few steps at a time, as the formula makes many temporaries."""
    found = np.empty(values.shape)
    length = max(_VALUES_AT_ONCE // max(math.prod(values.shape[1:]), 1), 1)
    threshold, sigma, xi = pooled
    for start in range(0, len(values), length):
        part = slice(start, start + length)
        found[part] = _transform(values[part], _at(curves, place[part]), threshold, sigma, xi, sign)
    return found


def _by_chunk(values: xr.Variable, given: Sequence[xr.Variable], sign: float) -> object:
    """`_transformed` under dask. Each chunk needs only the curves of its own sites."""
    array = require("dask.array", "dask")
    chunks: dict[Hashable, int | tuple[int, ...]] = {**values.chunksizes, _POINT: -1}
    record = values.data
    if waiting := [data.data for data in given if is_lazy(data)]:
        from xr_extremes.spatial.streaming.rereading import read_after  # dask is optional

        # Else idle workers would read the whole record while the scedasis is under way.
        record = read_after(record, waiting)
    arguments = [record, values.dims]
    for data in given:
        arguments += [data.chunk({dim: chunks[dim] for dim in data.dims}).data, data.dims]
    meta = np.empty((0,) * values.ndim)
    options = {"concatenate": True, "align_arrays": False, "meta": meta, "token": "pseudo"}
    return array.blockwise(partial(_transformed, sign=sign), values.dims, *arguments, **options)


def _at_once(
    values: xr.Variable, missing: Missing, given: Sequence[xr.Variable], sign: float,
    box: tuple[slice, ...] = (),
) -> np.ndarray:  # fmt: skip
    """`_transformed` for a box of the record, in the order of its dimensions."""
    where = dict(zip(values.dims, box, strict=False))
    own = without_missing(values.isel(where), missing).transpose(*given[0].dims, ...)
    rest = (data.isel(where, missing_dims="ignore").values for data in given)
    found = xr.Variable(own.dims, _transformed(own.values, *rest, sign=sign))
    return found.transpose(*values.dims).values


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
    values, missing = numbers(da), read_missing(da)
    scedasis = scedasis.sortby(dim)
    place = _places(scedasis, da, network)
    c = matched("scedasis", scedasis["c"].drop_vars([dim]).rename({dim: _POINT}), da).variable
    threshold, sigma = (
        array_in("scedasis", scedasis[name], Units.of(network.record.attrs, difference=is_scale))
        for name, is_scale in (("threshold", False), ("sigma", True))
    )
    pooled = threshold.variable, sigma.variable, scedasis["xi"].variable
    sign = -1.0 if scedasis.attrs["minima"] else 1.0
    curves = c.set_dims({_POINT: c.sizes[_POINT]} | network.sites)
    given = (place, curves, *pooled)
    if any(map(is_lazy, (values, *given))):
        masked = without_missing(values if is_lazy(values) else values.chunk("auto"), missing)
        masked = masked.transpose(dim, ...)
        found = xr.Variable(masked.dims, _by_chunk(masked, given, sign)).transpose(*values.dims)
    elif getattr(values, "_in_memory", True) or values.size <= _MOST_LOADED:
        found = xr.Variable(values.dims, _at_once(values, missing, given, sign))
    else:
        part = partial(_at_once, values, missing, given, sign)
        found = xr.Variable(values.dims, deferred(part, values.shape))
    attrs = only(network.record.attrs, "units", "grid_mapping") | {
        "long_name": "pseudo-observation"
    }
    result = xr.DataArray(found, da.coords, name=da.name, attrs=attrs)
    threshold = threshold.assign_attrs(minima=int(sign < 0))
    return result.assign_coords({POOLED_THRESHOLD: threshold.variable})
