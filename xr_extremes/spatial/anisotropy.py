"""The anisotropic power model of a variogram."""

from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.inference.checks.results import as_result
from xr_extremes.spatial.variograms import lags_of
from xr_extremes.warning import SpatialWarning, one_warning, warn

_ALPHA = (0.01, 2.0)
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


def _fit(arrays: Arrays) -> dict[str, Any]:
    from scipy.optimize import least_squares  # slow to import

    gamma, dx, dy = (arrays[name].ravel() for name in ("gamma", "dx", "dy"))
    used = (gamma > 0) & (np.hypot(dx, dy) > 0)
    if used.sum() < 5:
        raise ValueError(
            f"Only {used.sum()} pairs have a positive variogram, and the model needs 5 or more. "
            f"Use more sites, or a lower threshold."
        )
    unit = np.median(np.hypot(dx, dy)[used])
    lag, log_gamma = np.array([dx[used], dy[used]]) / unit, np.log(gamma[used])

    def fitted(shape_terms: int) -> tuple[np.ndarray, float]:
        def misfit(p: np.ndarray) -> np.ndarray:
            metric = _metric(*p[2:]) if shape_terms else np.eye(2)
            return np.asarray(
                p[0] + p[1] / 2 * np.log((lag * (metric @ lag)).sum(axis=0)) - log_gamma
            )

        free = [np.inf] * shape_terms
        bounds = ([-np.inf, _ALPHA[0], *np.negative(free)], [np.inf, _ALPHA[1], *free])
        start = [log_gamma.mean(), 1.0] + [0.0] * shape_terms
        found = least_squares(misfit, start, bounds=bounds, xtol=1e-13, ftol=1e-13, gtol=1e-13)
        return found.x, float(np.sqrt(np.mean(found.fun**2)))

    (level, alpha), error = fitted(0)
    result = {
        "isotropic_b": np.exp(level / alpha) / unit,
        "isotropic_alpha": alpha,
        "isotropic_rmse": error,
    }
    if np.linalg.matrix_rank([lag[0] ** 2, lag[0] * lag[1], lag[1] ** 2], rtol=1e-3) < 3:
        warn(
            SpatialWarning,
            "The lags run in fewer than three directions, so only the isotropic model is fitted.",
        )
        return dict.fromkeys(_DESCRIBED, np.nan) | result
    (level, alpha, a, b), error = fitted(2)
    if alpha < 1.01 * _ALPHA[0]:
        warn(
            SpatialWarning,
            "The variogram does not rise with distance, so the fitted ranges and angle mean "
            "little.",
        )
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
    Cabral, Ferreira and Friederichs (2020), Environmetrics 31.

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
    model: xr.Dataset, dx: Any, dy: Any, *, isotropic: bool = False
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
    Cabral, Ferreira and Friederichs (2020), Environmetrics 31.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> model = xr.Dataset({"b1": 0.01, "b2": 0.04, "angle": 0.0, "alpha": 1.0})
    >>> xe.spatial.evaluate_variogram(model, [100, 0], [0, 100]).values.tolist()
    [1.0, 4.0]
    """
    dx, dy = xr.DataArray(dx), xr.DataArray(dy)
    if isotropic:
        gamma = (model["isotropic_b"] * np.hypot(dx, dy)) ** model["isotropic_alpha"]
    else:
        cos, sin = np.cos(model["angle"]), np.sin(model["angle"])
        gamma = (
            np.hypot(model["b1"] * (dx * cos + dy * sin), model["b2"] * (dy * cos - dx * sin))
            ** model["alpha"]
        )
    attrs = {"long_name": "variogram", "units": model.attrs.get("gamma_units", "1")}
    return xr.DataArray(gamma.data, gamma.coords, gamma.dims, "gamma", attrs)
