"""The maximum of the censored likelihood of two variables at one site."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.fitting import gpd
from xr_extremes.spatial.joint_tails.dependence_models import MODELS, Dependence
from xr_extremes.spatial.joint_tails.joint_errors import STEP, covariance, is_clustered
from xr_extremes.spatial.joint_tails.joint_likelihood import Censored, censored, row_terms

_ESTIMATES = [
    "sigma_1",
    "xi_1",
    "sigma_2",
    "xi_2",
    "dependence",
    "asymmetry_1",
    "asymmetry_2",
    "chi",
]
FITTED = [*_ESTIMATES, *(f"{name}_se" for name in _ESTIMATES), "nll", "aic"]
FEWEST_EXCEEDANCES = 10
# The step of the numerical gradient, and the objective outside the support.
_STEP = 1e-6
_OUTSIDE = 1e9
# Of ln scale, in mean excesses, and of the shape. Below a shape of -1 the likelihood is unbounded,
# so a fit that ends near that bound has found no maximum.
_MARGIN_BOUNDS: list[tuple[float, float]] = [(-5, 5), (-0.999, 3)]
_LEAST_SHAPE = -0.99


def _value_and_slope(model: Dependence, data: Censored, p: np.ndarray) -> tuple[float, np.ndarray]:
    """Minus the log likelihood, and its gradient: per extreme row, so one tolerance suits all."""
    steps = _STEP * np.eye(p.size)
    values = row_terms(model, data, np.column_stack([p, *(p + steps), *(p - steps)])) @ data.weight
    here = values[0]
    if not np.isfinite(here):
        return _OUTSIDE, np.zeros(p.size)
    # Central differences; at the edge of the support, the side within it counts twice.
    up, down = np.split(values[1:], 2)
    forward = np.where(np.isfinite(up), up - here, here - down)
    backward = np.where(np.isfinite(down), here - down, up - here)
    rows = data.extreme_rows
    return here / rows, np.nan_to_num(forward + backward) / (2 * _STEP * rows)


def _estimates(model: Dependence, data: Censored, p: np.ndarray) -> np.ndarray:
    """The `_ESTIMATES` for these parameters of the likelihood."""
    found = np.full(len(_ESTIMATES), np.nan)
    found[: p.size] = p
    found[0:4:2] = data.units * np.exp(p[0:4:2])
    found[-1] = 2 - model.exponent(1.0, 1.0, *p[4:])[0]
    return found


def _errors(model: Dependence, data: Censored, p: np.ndarray) -> np.ndarray:
    """The errors of the `_ESTIMATES`. A parameter on its bound is held there, and has none."""
    lower, upper = np.transpose(_MARGIN_BOUNDS * 2 + model.bounds)
    free = (p - 2 * STEP > lower) & (p + 2 * STEP < upper)
    # Without a dependence, the asymmetry of it cannot be told.
    free[5:] &= free[4]
    steps = STEP * np.eye(p.size)[free]
    slopes = np.array(
        [_estimates(model, data, p + s) - _estimates(model, data, p - s) for s in steps]
    )
    spread = covariance(partial(row_terms, model, data), data, p, free)
    errors = np.sqrt(np.einsum("ie,ij,je->e", slopes, spread, slopes)) / (2 * STEP)
    return np.where(errors > 0, errors, np.nan)


def _fit_model(model: Dependence, data: Censored) -> np.ndarray:
    """The `FITTED` of one model; NaN if its likelihood has no maximum."""
    from scipy.optimize import minimize  # slow to import

    tries = [
        minimize(
            partial(_value_and_slope, model, data),
            [0, 0, 0, 0, *start],  # exponential margins, with the mean excess as their scale
            jac=True,
            bounds=_MARGIN_BOUNDS * 2 + model.bounds,
            method="SLSQP",
            tol=1e-13,
            options={"maxiter": 500},
        )
        for start in model.starts
    ]
    best = min(tries, key=lambda result: result.fun)
    if not (best.success and best.fun < _OUTSIDE and best.x[1:4:2].min() > _LEAST_SHAPE):
        return np.full(len(FITTED), np.nan)
    # Back in the units of the data, each density is divided by its variable's unit.
    nll = best.fun * data.extreme_rows + data.count @ np.log(data.units)
    aic = 2 * (nll + best.x.size)
    return np.array([*_estimates(model, data, best.x), *_errors(model, data, best.x), nll, aic])


def _has_gpd_fit(excess: np.ndarray) -> bool:
    if not (excess > 0).any():
        return False
    return bool(
        gpd.pwm(np.sort(excess[excess > 0]), np.nan, 1.0, FEWEST_EXCEEDANCES)[4] == status.OK
    )


def fit_site(
    models: Sequence[str], excess: np.ndarray, correct_ties: bool
) -> tuple[np.ndarray, bool]:
    """The `FITTED` of each model, and whether steps cluster. `excess` is as for `censored`."""
    if not all(map(_has_gpd_fit, excess)):
        return np.full((len(FITTED), len(models)), np.nan), False
    data = censored(excess, correct_ties)
    return np.transpose([_fit_model(MODELS[name], data) for name in models]), is_clustered(data)
