"""The anisotropic power model of a variogram."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.inference.checks.results import as_result
from xr_extremes.spatial.pairwise.variograms import lags_of
from xr_extremes.units import array_in
from xr_extremes.warning import SpatialWarning, one_warning, warn

# A power model is a valid variogram for powers above 0, up to 2.
_LEAST_ALPHA = 0.01
_MOST_ALPHA = 2.0
# One more than the model has parameters.
_FEWEST_PAIRS = 5
_TOLERANCE = 1e-13
_DESCRIBED = {
    "b1": ("inverse range along the angle", "km-1"),
    "b2": ("inverse range across the angle", "km-1"),
    "angle": ("direction of strongest dependence, anticlockwise from east", "radian"),
    "alpha": ("power", "1"),
    "rmse": ("root mean square error of ln gamma", "1"),
    "isotropic_b": ("inverse range of the isotropic model", "km-1"),
    "isotropic_alpha": ("power of the isotropic model", "1"),
    "isotropic_rmse": ("root mean square error of ln gamma, isotropic model", "1"),
}


def _metric(a: float, b: float) -> np.ndarray:
    """A positive definite matrix of determinant 1. Unlike an angle, (a, b) is unique."""
    s = np.sqrt(1 + a * a + b * b)
    return np.array([[s + a, b], [b, s - a]])


def _least_squares(
    lag: np.ndarray, log_gamma: np.ndarray, *, isotropic: bool
) -> tuple[np.ndarray, float]:
    """Fit ln gamma = level + alpha/2 ln(lag' M lag), where M is `_metric(a, b)`.

    Gives (level, alpha, a, b), without a and b if `isotropic`, and the root mean square error.
    """
    from scipy.optimize import least_squares  # slow to import

    def misfit(parameters: np.ndarray) -> np.ndarray:
        level, alpha, *shape = parameters
        metric = np.eye(2) if isotropic else _metric(*shape)
        squared_length = (lag * (metric @ lag)).sum(axis=0)
        return np.asarray(level + alpha / 2 * np.log(squared_length) - log_gamma)

    shape_terms = 0 if isotropic else 2
    lower = [-np.inf, _LEAST_ALPHA] + [-np.inf] * shape_terms
    upper = [np.inf, _MOST_ALPHA] + [np.inf] * shape_terms
    start = [log_gamma.mean(), 1.0] + [0.0] * shape_terms
    found = least_squares(
        misfit, start, bounds=(lower, upper), xtol=_TOLERANCE, ftol=_TOLERANCE, gtol=_TOLERANCE
    )
    return found.x, float(np.sqrt(np.mean(found.fun**2)))


def _fit(arrays: Arrays) -> dict[str, Any]:
    gamma, dx, dy = (arrays[name].ravel() for name in ("gamma", "dx", "dy"))
    # The fit takes the logarithm of both the variogram and the lag.
    used = (gamma > 0) & (np.hypot(dx, dy) > 0)
    if used.sum() < _FEWEST_PAIRS:
        raise ValueError(
            f"Only {used.sum()} pairs have a positive variogram, and the model needs "
            f"{_FEWEST_PAIRS} or more. Use more sites, or a lower threshold (higher, for minima)."
        )
    # In units of a typical lag, the level and the power are nearly uncorrelated.
    unit = np.median(np.hypot(dx, dy)[used])
    lag = np.array([dx[used], dy[used]]) / unit
    log_gamma = np.log(gamma[used])
    (level, alpha), error = _least_squares(lag, log_gamma, isotropic=True)
    result = {
        "isotropic_b": np.exp(level / alpha) / unit,
        "isotropic_alpha": alpha,
        "isotropic_rmse": error,
    }
    # An ellipse has three coefficients, which these three products of the lags must tell apart.
    if np.linalg.matrix_rank([lag[0] ** 2, lag[0] * lag[1], lag[1] ** 2], rtol=1e-3) < 3:
        warn(
            SpatialWarning,
            "The lags run in fewer than three directions, so only the isotropic model is fitted.",
        )
        return dict.fromkeys(_DESCRIBED, np.nan) | result
    (level, alpha, a, b), error = _least_squares(lag, log_gamma, isotropic=False)
    # A power that ends on its lower bound wanted to be lower still.
    if alpha < 1.01 * _LEAST_ALPHA:
        warn(
            SpatialWarning,
            "The variogram does not rise with distance, so the fitted ranges and angle mean "
            "little.",
        )
    # Eigenvalues ascend, so the first axis is the one along which dependence reaches furthest.
    values, vectors = np.linalg.eigh(_metric(a, b))
    b1, b2 = np.sqrt(values) * np.exp(level / alpha) / unit
    return result | {
        "b1": b1,
        "b2": b2,
        "angle": np.arctan(vectors[1, 0] / vectors[0, 0]),
        "alpha": alpha,
        "rmse": error,
    }


@one_warning
def fit_variogram(variogram: xr.Dataset) -> xr.Dataset:
    """Fit the power model gamma = ((b1 along)^2 + (b2 across)^2)^(alpha/2) to a variogram.

    Here along and across are the parts of a lag in km, relative to `angle`. The fit is by least
    squares on ln gamma.

    Parameters
    ----------
    variogram : xarray.Dataset
        With ``gamma``, ``dx`` and ``dy``: pairs, or classes of distance and direction.

    Returns
    -------
    xarray.Dataset
        ``b1 <= b2``, ``angle`` (radians anticlockwise from east, where dependence reaches
        furthest), ``alpha`` and ``rmse``; and ``isotropic_b``, ``isotropic_alpha`` and
        ``isotropic_rmse`` to compare.

    References
    ----------
    Cabral, Ferreira and Friederichs (2020), Environmetrics e2605.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> pairs = xe.spatial.variogram(xe.synthetic.wind_stations(n=8, years=3).wind_speed)
    >>> model = xe.spatial.fit_variogram(pairs)
    >>> bool(model.b1 <= model.b2)
    True
    """
    inputs = lags_of(variogram)
    outputs: Outputs = {name: ({}, float) for name in _DESCRIBED}
    found = map_cells(_fit, inputs, outputs, inputs["dx"].dims, 1)
    attrs = {"gamma_units": variogram["gamma"].attrs.get("units", "1")}
    return as_result(found, _DESCRIBED, xr.Coordinates(), {}, attrs)


def evaluate_variogram(
    model: xr.Dataset, dx: ArrayLike, dy: ArrayLike, *, isotropic: bool = False
) -> xr.DataArray:
    """Evaluate a fitted variogram at any lags.

    Parameters
    ----------
    model : xarray.Dataset
        The result of `fit_variogram`.
    dx, dy : float, array or xarray.DataArray
        Eastward and northward lags in km.
    isotropic : bool, default False
        Use the isotropic model.

    Returns
    -------
    xarray.DataArray
        The variogram.

    References
    ----------
    Cabral, Ferreira and Friederichs (2020), Environmetrics e2605.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> model = xr.Dataset({"b1": 0.01, "b2": 0.04, "angle": 0.0, "alpha": 1.0})
    >>> xe.spatial.evaluate_variogram(model, [100, 0], [0, 100]).values.tolist()
    [1.0, 4.0]
    """
    east, north = array_in("dx", dx, "km"), array_in("dy", dy, "km")
    if isotropic:
        scaled: Any = model["isotropic_b"] * np.hypot(east, north)
        gamma = scaled ** model["isotropic_alpha"]
    else:
        cos, sin = np.cos(model["angle"]), np.sin(model["angle"])
        along = east * cos + north * sin
        across = north * cos - east * sin
        scaled = np.hypot(model["b1"] * along, model["b2"] * across)
        gamma = scaled ** model["alpha"]
    attrs = {"long_name": "variogram", "units": model.attrs.get("gamma_units", "1")}
    return xr.DataArray(gamma.data, gamma.coords, gamma.dims, "gamma", attrs)
