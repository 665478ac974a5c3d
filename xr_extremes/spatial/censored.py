"""The censored likelihood of two variables at one site, and its maximum."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from xr_extremes.kernels import status
from xr_extremes.kernels.fitting import gpd
from xr_extremes.models.model import inverse_box_cox
from xr_extremes.spatial.dependence_models import MODELS, Dependence

FITTED = [
    "sigma_1",
    "xi_1",
    "sigma_2",
    "xi_2",
    "dependence",
    "asymmetry_1",
    "asymmetry_2",
    "chi",
    "nll",
    "aic",
]
FEWEST_EXCEEDANCES = 10
# The step of the numerical gradient, and the objective outside the support.
_STEP = 1e-6
_OUTSIDE = 1e9
# Of ln scale, in mean excesses, and of the shape. Below a shape of -1 the likelihood is unbounded,
# so a fit that ends near that bound has found no maximum.
_MARGIN_BOUNDS: list[tuple[float, float]] = [(-5, 5), (-0.999, 3)]
_LEAST_SHAPE = -0.99


@dataclass(frozen=True)
class _Censored:
    """The steps of one site, of whose values under a threshold only that fact is used."""

    # As (2, row), in `units`, and 0 if censored. Each row stands for `weight` steps.
    excess: np.ndarray
    weight: np.ndarray
    # By variable: the mean excess, and the number and the chance of exceedances.
    units: np.ndarray
    count: np.ndarray
    rate: np.ndarray

    @property
    def extreme_rows(self) -> int:
        """The steps at which either variable exceeds."""
        return self.weight.size - 1


def _censored(excess: np.ndarray) -> _Censored:
    above = excess > 0
    either = above.any(axis=0)
    units = np.array([e[e > 0].mean() for e in excess])
    count = above.sum(axis=1)
    # All rows below both thresholds are alike: one stands for them.
    rows = np.column_stack([np.maximum(excess[:, either], 0) / units[:, None], [0, 0]])
    weight = np.append(np.ones(either.sum()), (~either).sum())
    return _Censored(rows, weight, units, count, rate=count / (either.size + 1))


def _nll(model: Dependence, data: _Censored, p: np.ndarray) -> np.ndarray:
    """For parameters (:, trial): ln scale and shape of both margins, then the dependence.

    This is the censored likelihood of Coles (2001), section 8.3.1.
    """
    p = p[..., None]
    above = data.excess > 0
    scale, shape = np.exp(p[0:4:2]), p[1:4:2]
    # Each margin goes by its GPD to the chance of being exceeded, and on to -ln F.
    reduced = inverse_box_cox(shape, data.excess[:, None] / scale)
    chance = data.rate[:, None, None] * np.exp(-reduced)
    a, b = -np.log1p(-chance)
    exponent, by_a, by_b, cross = model.exponent(a, b, *p[4:])
    # exp(-exponent) is differentiated only by the variables that exceed.
    density = np.where(above[0], by_a, 1) * np.where(above[1], by_b, 1) - above.all(axis=0) * cross
    log_slope = np.log(chance / (scale * (1 - chance))) - shape * reduced
    jacobian = np.where(above[:, None], log_slope, 0).sum(axis=0)
    return np.asarray((data.weight * (exponent - np.log(density) - jacobian)).sum(axis=-1))


def _value_and_slope(model: Dependence, data: _Censored, p: np.ndarray) -> tuple[float, np.ndarray]:
    """`_nll` per extreme row, so that one tolerance suits any sample, and its gradient."""
    steps = _STEP * np.eye(p.size)
    values = _nll(model, data, np.column_stack([p, *(p + steps), *(p - steps)]))
    here = values[0]
    if not np.isfinite(here):
        return _OUTSIDE, np.zeros(p.size)
    # Central differences; at the edge of the support, the side within it counts twice.
    up, down = np.split(values[1:], 2)
    forward = np.where(np.isfinite(up), up - here, here - down)
    backward = np.where(np.isfinite(down), here - down, up - here)
    rows = data.extreme_rows
    return here / rows, np.nan_to_num(forward + backward) / (2 * _STEP * rows)


def _fit_model(model: Dependence, data: _Censored) -> dict[str, float] | None:
    """The `FITTED` of one model, or None if its likelihood has no maximum."""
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
    log_scale_1, xi_1, log_scale_2, xi_2, dependence, *asymmetry = best.x
    if not (best.success and best.fun < _OUTSIDE and min(xi_1, xi_2) > _LEAST_SHAPE):
        return None
    # Back in the units of the data, each density is divided by its variable's unit.
    nll = best.fun * data.extreme_rows + data.count @ np.log(data.units)
    return {
        "sigma_1": data.units[0] * np.exp(log_scale_1),
        "xi_1": xi_1,
        "sigma_2": data.units[1] * np.exp(log_scale_2),
        "xi_2": xi_2,
        "dependence": dependence,
        "asymmetry_1": asymmetry[0] if asymmetry else np.nan,
        "asymmetry_2": asymmetry[1] if asymmetry else np.nan,
        "chi": float(2 - model.exponent(1.0, 1.0, dependence, *asymmetry)[0]),
        "nll": nll,
        "aic": 2 * (nll + best.x.size),
    }


def _has_gpd_fit(excess: np.ndarray) -> bool:
    if not (excess > 0).any():
        return False
    return bool(
        gpd.pwm(np.sort(excess[excess > 0]), np.nan, 1.0, FEWEST_EXCEEDANCES)[4] == status.OK
    )


def fit_site(models: Sequence[str], excess: np.ndarray) -> np.ndarray:
    """The `FITTED` of each model, from complete rows (2, row) of values less their thresholds."""
    found = np.full((len(FITTED), len(models)), np.nan)
    if not all(map(_has_gpd_fit, excess)):
        return found
    data = _censored(excess)
    for i, name in enumerate(models):
        if fitted := _fit_model(MODELS[name], data):
            found[:, i] = [fitted[key] for key in FITTED]
    return found
