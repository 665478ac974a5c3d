"""A tail whose Generalized Weibull shape changes smoothly with depth.

Depth y stands for the level that is exceeded with probability exp(-y). With s = ln(y/depth),
where `depth` is that of the threshold, the shape is rho0 + c (exp(delta s) - 1)/delta. It is fitted
to the Hill shapes of samples of many sizes (de Valk and van den Brink 2023, KNMI report WR-23-01).
"""

from collections.abc import Mapping, Sequence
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
from xr_extremes.tails import serial
from xr_extremes.warning import TailWarning, one_warning, warn

# The empirical quantiles reach this many times further into the data than the fit.
BODY = 10
# The number of those quantiles that a tail keeps.
_BODY_POINTS = 100
_PARAMETERS = ("rho0", "c", "delta", "scale", "threshold", "depth")

# The Hill fits: the smallest sample, how many sizes are tried, and how many must succeed.
_SMALLEST_SAMPLE, _SAMPLE_SIZES, _FEWEST_SHAPES = 50, 30, 5
# The sizes must span at least a factor of two to show how the shape changes.
_FEWEST_VALUES = 2 * _SMALLEST_SAMPLE
# The fewest values on which the Hill kernel is to attempt a fit.
_HILL_MINIMUM = 3
# The values of delta to try. All are negative, so that the shape levels off with depth.
_DELTAS = -np.geomspace(10, 0.1, 41)
_QUADRATURE_NODES = 12
# The step in s by which levels are integrated.
_STEP = 5e-4


def quantile(tail: Mapping[str, Any], y: np.ndarray) -> np.ndarray:
    """The levels of one cell's tail at the depths `y`."""
    s = np.log(y / tail["depth"])
    above = tail["threshold"] + tail["scale"] * _rise(tail["rho0"], tail["c"], tail["delta"], s)
    body_depths = tail["depth"] + np.linspace(-np.log(BODY), 0, _BODY_POINTS)
    below = np.interp(y, body_depths, tail["body"], left=np.nan)
    return np.where(s >= 0, above, below)


def _rise(rho0: float, c: float, delta: float, s: np.ndarray) -> np.ndarray:
    """How far the level at each s lies above the threshold, in units of the scale."""
    grid = np.arange(0, max(np.nanmax(s), 0) + 2 * _STEP, _STEP)
    # The shape is the derivative of ln(slope), so the exponent is the integral of the shape.
    slope = np.exp(rho0 * grid + c * (np.expm1(delta * grid) - delta * grid) / delta**2)
    # The slope's own integral has no simple form: use the trapezium rule.
    rise = np.append(0, np.cumsum(slope[1:] + slope[:-1]) * (_STEP / 2))
    return np.interp(s, grid, rise)


def _expected_depth(rank: np.ndarray, steps: float) -> np.ndarray:
    """The mean depth of the `rank`-th largest of `steps` values: 1/rank + ... + 1/steps."""
    return digamma(steps + 1) - digamma(rank)


def _hill_fits(top: np.ndarray, sizes: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, ...]:
    """The Hill scales and shapes of the first k of `top`, for each k in `sizes`."""
    scales, shapes = np.empty((2, sizes.size))
    for i, (k, depth) in enumerate(zip(sizes, depths, strict=True)):
        rising_excesses = top[k - 2 :: -1] - top[k - 1]
        # NaN leaves the shape free.
        _, scales[i], shapes[i], *_ = gw.hill(rising_excesses, np.nan, depth, _HILL_MINIMUM)
    return scales, shapes


def _shape_curve(
    shapes: np.ndarray, sizes: np.ndarray, depths: np.ndarray, start: float, corrected: bool
) -> tuple[float, float, float]:
    """The rho0, c and delta that fit the Hill `shapes` best, for a tail from the depth `start`."""
    # The samples are nested, so two shapes covary by the variance of the one from more values.
    # Whitening by that covariance turns generalized least squares into ordinary.
    variance = depths**2 / sizes
    whiten = np.linalg.inv(np.linalg.cholesky(np.minimum.outer(variance, variance)))
    target = whiten @ shapes
    # A Hill shape is a mean of the shape at all depths t beyond its own, weighted by t exp(-t).
    if corrected:
        beyond, weights = roots_genlaguerre(_QUADRATURE_NODES, 1)
    else:
        beyond, weights = np.zeros(1), np.ones(1)
    s = np.log((depths[:, None] + beyond) / start)
    # Given delta, the shape is linear in rho0 and c.
    tries = []
    for delta in _DELTAS:
        design = whiten @ np.column_stack([np.ones(depths.size), box_cox(delta, s) @ weights])
        solution = np.linalg.lstsq(design, target)[0]
        misfit = np.sum((design @ solution - target) ** 2)
        tries.append((misfit, *solution, delta))
    _, rho0, c, delta = min(tries)
    return rho0, c, delta


def _matching_scale(unit_tail: Mapping[str, Any], top: np.ndarray, steps: float) -> float:
    """The scale that gives a tail of scale 1 the mean excess of `top` over its last value."""
    depths = _expected_depth(np.arange(top.size) + 1, steps)
    levels = quantile(unit_tail, np.maximum(depths, unit_tail["depth"]))
    return (top[:-1].mean() - top[-1]) / (levels[:-1].mean() - levels[-1])


def _fit_cell(top: np.ndarray, steps: float, fraction: float, corrected: bool) -> dict[str, Any]:
    """The tail of one cell, from the falling `top` of its `steps` values; empty if too few."""
    k = round(fraction * steps)
    if k < _FEWEST_VALUES:
        return {}
    sizes = np.unique(np.geomspace(_SMALLEST_SAMPLE, k, _SAMPLE_SIZES).round().astype(int))
    depths = _expected_depth(sizes, steps)
    scales, shapes = _hill_fits(top, sizes, depths)
    known = ~np.isnan(shapes)
    if known.sum() < _FEWEST_SHAPES:
        return {}
    start = np.log(steps / k)
    rho0, c, delta = _shape_curve(shapes[known], sizes[known], depths[known], start, corrected)
    body_ranks = k * np.geomspace(BODY, 1, _BODY_POINTS)
    unit_tail = {
        "rho0": rho0,
        "c": c,
        "delta": delta,
        "scale": 1.0,
        "threshold": top[k - 1],
        "depth": start,
        "body": np.interp(body_ranks, np.arange(top.size) + 1, top),
    }
    # As published, the scale is that of the Hill fit to all k values.
    scale = _matching_scale(unit_tail, top[:k], steps) if corrected else scales[-1]
    return unit_tail | {"scale": scale}


def _fit_cells(fraction: float, corrected: bool, arrays: Arrays) -> Arrays:
    blank = dict.fromkeys(_PARAMETERS, np.nan) | {"body": np.full(_BODY_POINTS, np.nan)}
    falling = -np.sort(-arrays["value"])
    tails = []
    for top, steps in zip(falling, arrays["steps"], strict=True):
        tail = _fit_cell(top[~np.isnan(top)], steps, fraction, corrected)
        if steps and not tail:  # a masked cell has no steps, and is no cause for a warning
            warn(
                TailWarning,
                f"A plausible tail needs {_FEWEST_VALUES} distinct top values; some cells are NaN.",
            )
        tails.append(tail or blank)
    return {name: np.array([tail[name] for tail in tails]) for name in blank}


@one_warning
def plausible_tail(
    da: xr.DataArray, fraction: float = 0.01, *, corrected: bool = True, **sampling: object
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
        ``body`` and the ``steps_per_year``. Along ``sample_fraction``, the ``scale_inflation``
        and ``shape_inflation``: how much serial dependence raises the variance of these estimates.
        A given `variance_factor` stands for both, as Drees's does on a record of under 10 years.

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
        raise ValueError(
            "minima= does not apply to a plausible tail. Negate the record instead, leave minima= "
            "out, and negate its levels again."
        )
    sample = take_sample(da, "top", fraction=BODY * fraction, **sampling)
    outputs: Outputs = {name: ({}, float) for name in _PARAMETERS}
    outputs = {**outputs, "body": ({"body_point": _BODY_POINTS}, float)}
    inputs = {name: sample.variables[name] for name in ("value", "steps")}
    found = map_cells(partial(_fit_cells, fraction, corrected), inputs, outputs, [EVENT], 1)
    found["threshold"].attrs = only(sample["value"].attrs, "units", "grid_mapping")
    found["steps_per_year"] = inputs["steps"] / sample.variables["years"]
    coords = cell_coords(sample, *SAMPLE_DIMS)
    fractions = fraction * serial.MULTIPLES
    inputs |= {name: sample.variables[name] for name in ("year_index", "variance_factor")}
    outputs = {name: ({serial.FRACTION: fractions.size}, float) for name in serial.INFLATIONS}
    estimate = partial(serial.inflations, fractions, sampling.get("variance_factor") is not None)
    for name, factor in map_cells(estimate, inputs, outputs, [EVENT], 1).items():
        factor.attrs = {"long_name": serial.INFLATIONS[name], "units": "1"}
        found[name] = factor
    return xr.Dataset(found, coords.assign({serial.FRACTION: fractions}))


def _levels(periods: np.ndarray, arrays: Arrays) -> Arrays:
    levels = np.full((len(arrays["c"]), periods.size), np.nan)
    for cell in np.flatnonzero(~np.isnan(arrays["c"])):
        tail = {name: array[cell] for name, array in arrays.items()}
        # Once in a period is once in so many steps, and depth is the logarithm of that.
        levels[cell] = quantile(tail, np.log(periods * tail["steps_per_year"]))
    return {"level": levels}


def plausible_level(tail: xr.Dataset, periods: float | Sequence[float]) -> xr.DataArray:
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
        cell_coords(tail, serial.FRACTION).assign({PERIOD: axis}),
        attrs=tail["threshold"].attrs,
    )
