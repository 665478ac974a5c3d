"""Take the scedasis out of a record."""

from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import matched
from xr_extremes.models.model import box_cox
from xr_extremes.record.read import masked_numbers
from xr_extremes.record.time_dim import time_coordinate
from xr_extremes.schema import SECTOR, only
from xr_extremes.spatial.network import POOLED_THRESHOLD, read_network

_LEAST_SCEDASIS = 1e-3


def _transform(x: Any, c: Any, threshold: Any, sigma: Any, xi: Any, sign: float) -> np.ndarray:
    rarity = -np.log(np.maximum(c, _LEAST_SCEDASIS))
    return np.asarray(
        threshold + np.exp(xi * rarity) * (x - threshold) + sign * sigma * box_cox(xi, rarity)
    )


def pseudo_observations(da: xr.DataArray, scedasis: xr.Dataset) -> xr.DataArray:
    """Transform a record so that its extremes are equally frequent at all sites and times.

    All values are transformed. Where c is below 1, that takes the pooled GPD to hold somewhat below
    its threshold.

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
    extremes in north-western Germany, Environmetrics 31.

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
    dim = (
        scedasis["c"].dims[0]
        if scedasis["c"].ndim == 1
        else next(iter(set(scedasis["c"].dims) - set(scedasis["share"].dims)))
    )
    months = [int(month) for month in scedasis.attrs["months"].split(",") if month] or None
    network = read_network(da, {"dim": dim, "months": months}, ("dim", "months"))
    elapsed, time = np.full(da.sizes[dim], np.nan), time_coordinate(da, dim)
    elapsed[np.arange(elapsed.size)[network.record.order][network.rows]] = network.elapsed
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
    values = masked_numbers(da)
    if values.chunks:
        c = c.chunk({"_point": -1})
    below = np.nan_to_num(place).astype(int)
    low, high = (
        c.isel(_point=xr.Variable([dim], np.minimum(below + i, steps.size - 1))) for i in (0, 1)
    )
    weight = xr.Variable([dim], place - below)
    c = low + (high - low).where(weight != 0, 0) * weight
    pooled = (scedasis[name].variable for name in ("threshold", "sigma", "xi"))
    sign = -1.0 if scedasis.attrs["minima"] else 1.0
    found = xr.apply_ufunc(
        _transform, values, c, *pooled, sign, dask="parallelized", output_dtypes=[float]
    )
    attrs = only(network.record.attrs, "units", "grid_mapping") | {
        "long_name": "pseudo-observation"
    }
    result = xr.DataArray(found.data, da.coords, found.dims, da.name, attrs)
    threshold = scedasis["threshold"].assign_attrs(minima=int(sign < 0)).variable
    return result.assign_coords({POOLED_THRESHOLD: threshold})
