"""A tail whose Generalized Weibull shape changes smoothly with depth.

Depth y stands for the level that is exceeded with probability exp(-y).
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import digamma, roots_genlaguerre

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.inference.arguments import read_periods
from xr_extremes.kernels.fitting import gw
from xr_extremes.models.model import box_cox
from xr_extremes.sampling.peak_rules import positive_number
from xr_extremes.sampling.table import take_sample
from xr_extremes.schema import EVENT, PERIOD, SAMPLE_DIMS, cell_coords, only
from xr_extremes.warning import TailWarning, one_warning, warn

# The empirical quantiles reach this many times further into the data than the fit.
BODY = 10
_FEWEST, _TABLE = 50, 100
_PARAMETERS = ("rho0", "c", "delta", "scale", "threshold", "depth")


def quantile(tail: Mapping[str, Any], y: np.ndarray) -> np.ndarray:
    """The levels of one cell's tail at the depths `y`."""
    s = np.log(y / tail["depth"])
    grid, delta = np.arange(0, max(np.nanmax(s), 0) + 1e-3, 5e-4), tail["delta"]
    slope = np.exp(
        tail["rho0"] * grid + tail["c"] * (np.expm1(delta * grid) - delta * grid) / delta**2
    )
    rise = np.append(0, np.cumsum(slope[1:] + slope[:-1]) * 2.5e-4)
    body = np.interp(y, tail["depth"] + np.linspace(-np.log(BODY), 0, _TABLE), tail["body"], np.nan)
    return np.where(s >= 0, tail["threshold"] + tail["scale"] * np.interp(s, grid, rise), body)


def _fit_cell(top: np.ndarray, steps: float, fraction: float, corrected: bool) -> dict[str, Any]:
    k0 = round(fraction * steps)
    if k0 < 2 * _FEWEST:
        return {}
    sizes = np.unique(np.geomspace(_FEWEST, k0, 30).round().astype(int))
    y, y0 = digamma(steps + 1) - digamma(sizes), np.log(steps / k0)
    fits = np.array(
        [
            gw.hill(top[k - 2 :: -1] - top[k - 1], np.nan, t, 3)[1:3]
            for k, t in zip(sizes, y, strict=True)
        ]
    )
    known = ~np.isnan(fits[:, 1])
    if known.sum() < 5:
        return {}
    shapes, y, variance = fits[known, 1], y[known], (y**2 / sizes)[known]
    whiten = np.linalg.inv(np.linalg.cholesky(np.minimum.outer(variance, variance)))
    # A Hill shape is a weighted mean of the shape at all depths beyond its own.
    nodes, weights = roots_genlaguerre(12, 1) if corrected else (np.zeros(1), np.ones(1))
    tries = []
    for delta in -np.geomspace(10, 0.1, 41):
        design = whiten @ np.column_stack(
            [np.ones(y.size), box_cox(delta, np.log((y[:, None] + nodes) / y0)) @ weights]
        )
        solution = np.linalg.lstsq(design, whiten @ shapes)[0]
        tries.append((np.sum((design @ solution - whiten @ shapes) ** 2), *solution, delta))
    ranks = k0 * np.geomspace(BODY, 1, _TABLE)
    tail = dict(zip(_PARAMETERS, [*min(tries)[1:], 1.0, top[k0 - 1], y0], strict=True))
    tail["body"] = np.interp(ranks, np.arange(top.size) + 1, top)
    unit = quantile(tail, np.maximum(digamma(steps + 1) - digamma(np.arange(k0) + 1), y0))
    mean_excess = (top[: k0 - 1].mean() - top[k0 - 1]) / (unit[:-1].mean() - unit[-1])
    return tail | {"scale": mean_excess if corrected else fits[-1, 0]}


def _fit_cells(fraction: float, corrected: bool, arrays: Arrays) -> Arrays:
    blank, tails = dict.fromkeys(_PARAMETERS, np.nan) | {"body": np.full(_TABLE, np.nan)}, []
    for top, steps in zip(-np.sort(-arrays["value"]), arrays["steps"], strict=True):
        tails.append(_fit_cell(top[~np.isnan(top)], steps, fraction, corrected) or blank)
        if steps and tails[-1] is blank:
            warn(
                TailWarning,
                f"A plausible tail needs {2 * _FEWEST} distinct top values; some cells are NaN.",
            )
    return {name: np.array([tail[name] for tail in tails]) for name in blank}


@one_warning
def plausible_tail(
    da: xr.DataArray, fraction: float = 0.01, *, corrected: bool = True, **sampling: Any
) -> xr.Dataset:
    """Fit a tail that is as flexible as a very long record supports, to test tail models against.

    Its shape at depth y is rho0 + c ((y/depth)^delta - 1)/delta. The data hardly identify delta.

    Parameters
    ----------
    da : xarray.DataArray
        A record of thousands of years.
    fraction : float, default 0.01
        Where the fitted tail starts; under 0.1. Below it, quantiles are empirical.
    corrected : bool, default True
        Allow for a Hill shape being a mean over all greater depths. False is as published.
    **sampling
        The other options of `top_values`, but for `minima`.

    Returns
    -------
    xarray.Dataset
        ``rho0``, ``c``, ``delta``, ``scale``, ``threshold`` and ``depth``, with the empirical
        ``body`` and the ``steps_per_year``.

    References
    ----------
    De Valk and van den Brink (2023), KNMI report WR-23-01.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> record = xr.DataArray(np.random.default_rng(0).weibull(2, 500_000), dims="time")
    >>> tail = xe.tails.plausible_tail(record, step="12h")
    >>> bool(3.5 < xe.tails.plausible_level(tail, 1000) < 3.8)  # the truth is 3.67
    True
    """
    fraction = positive_number("fraction", fraction, 1 / BODY, "a share under 0.1, such as 0.01")
    if sampling.get("minima"):
        raise ValueError("minima= does not apply to a plausible tail. Negate the record instead.")
    sample = take_sample(da, "top", fraction=BODY * fraction, **sampling)
    outputs: Outputs = {name: ({}, float) for name in _PARAMETERS} | {
        "body": ({"body_point": _TABLE}, float)
    }
    inputs = {name: sample.variables[name] for name in ("value", "steps")}
    found = map_cells(partial(_fit_cells, fraction, corrected), inputs, outputs, [EVENT], 1)
    found["threshold"].attrs = only(sample["value"].attrs, "units", "grid_mapping")
    found["steps_per_year"] = inputs["steps"] / sample.variables["years"]
    return xr.Dataset(found, cell_coords(sample, *SAMPLE_DIMS))


def _levels(periods: np.ndarray, arrays: Arrays) -> Arrays:
    cells = ({name: array[i] for name, array in arrays.items()} for i in range(len(arrays["c"])))
    levels = [
        periods * np.nan if np.isnan(t["c"]) else quantile(t, np.log(periods * t["steps_per_year"]))
        for t in cells
    ]
    return {"level": np.array(levels)}


def plausible_level(tail: xr.Dataset, periods: Any) -> xr.DataArray:
    """Compute return levels of a plausible tail, taking its steps as independent.

    Parameters
    ----------
    tail : xarray.Dataset
        The result of `plausible_tail`.
    periods : float or sequence of float
        Return periods in years.

    Returns
    -------
    xarray.DataArray
        The levels.

    References
    ----------
    De Valk and van den Brink (2023), KNMI report WR-23-01.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> wind = xe.synthetic.wind_stations(n=2).wind_speed
    >>> xe.tails.plausible_level(xe.tails.plausible_tail(wind[::24]), [100, 1000]).dims
    ('return_period', 'station')
    """
    axis = read_periods(periods)
    inputs = {name: tail.variables[name] for name in (*_PARAMETERS, "body", "steps_per_year")}
    outputs: Outputs = {"level": ({PERIOD: axis.size}, float)}
    found = map_cells(partial(_levels, np.atleast_1d(axis.values)), inputs, outputs, ["body_point"])
    level = found["level"].transpose(PERIOD, ...)
    return xr.DataArray(
        level if axis.ndim else level[0],
        tail.coords.assign({PERIOD: axis}),
        attrs=tail["threshold"].attrs,
    )
