"""Bivariate threshold models by censored likelihood."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells, per_cell
from xr_extremes.errors import choose
from xr_extremes.inference.checks.results import as_result
from xr_extremes.kernels.fitting import gpd
from xr_extremes.models.model import inverse_box_cox
from xr_extremes.record.missing import warn_of_fill, without_fill
from xr_extremes.sampling.thresholds import at_quantile
from xr_extremes.schema import refuse_taken
from xr_extremes.spatial.dependence_models import ALIASES, MODELS, Dependence
from xr_extremes.spatial.network import SELECTION, beside, read_network
from xr_extremes.warning import FitWarning, one_warning, warn

_FITTED = [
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
_FEWEST, _STEP, _OUTSIDE = 10, 1e-6, 1e9


def _nll(
    model: Dependence, excess: np.ndarray, weight: np.ndarray, rate: np.ndarray, p: np.ndarray
) -> np.ndarray:
    """For parameters (:, trial): ln scale and shape of both margins, then the dependence."""
    p, above = p[..., None], excess > 0
    scale, shape = np.exp(p[0:4:2]), p[1:4:2]
    w = inverse_box_cox(shape, excess[:, None] / scale)
    chance = rate[:, None, None] * np.exp(-w)
    a, b = -np.log1p(-chance)
    exponent, by_a, by_b, cross = model.exponent(a, b, *p[4:])
    density = np.where(above[0], by_a, 1) * np.where(above[1], by_b, 1) - above.all(axis=0) * cross
    jacobian = np.where(above[:, None], np.log(chance / (scale * (1 - chance))) - shape * w, 0).sum(
        axis=0
    )
    return np.asarray((weight * (exponent - np.log(density) - jacobian)).sum(axis=-1))


def _fit_site(models: Sequence[str], excess: np.ndarray) -> np.ndarray:
    """The `_FITTED` of each model, from complete rows (2, row) of values less their thresholds."""
    from scipy.optimize import minimize  # slow to import

    found, above = np.full((len(_FITTED), len(models)), np.nan), excess > 0
    margins = (
        [gpd.pwm(np.sort(e[e > 0]), np.nan, 1.0, _FEWEST) for e in excess]
        if above.any(axis=1).all()
        else []
    )
    if not margins or any(margin[4] for margin in margins):
        return found
    units, some = np.array([e[e > 0].mean() for e in excess]), above.any(axis=0)
    # All rows below both thresholds are alike: one stands for them.
    rows = np.column_stack([np.maximum(excess[:, some], 0) / units[:, None], [0, 0]])
    weight = np.append(np.ones(some.sum()), (~some).sum())
    rate = above.sum(axis=1) / (some.size + 1)
    for i, name in enumerate(models):
        model = MODELS[name]

        def value_and_slope(p: np.ndarray, model: Dependence = model) -> tuple[float, np.ndarray]:
            steps = _STEP * np.eye(p.size)
            values = _nll(
                model, rows, weight, rate, np.column_stack([p, *(p + steps), *(p - steps)])
            )
            if not np.isfinite(values[0]):
                return _OUTSIDE, np.zeros(p.size)
            up, down = np.split(values[1:], 2)
            slope = np.where(np.isfinite(up), up - values[0], values[0] - down) + np.where(
                np.isfinite(down), values[0] - down, up - values[0]
            )
            return values[0] / some.sum(), np.nan_to_num(slope) / (2 * _STEP * some.sum())

        bounds = [(-5, 5), (-0.999, 3)] * 2 + model.bounds
        tries = [
            minimize(
                value_and_slope,
                [0, 0, 0, 0, *start],
                jac=True,
                bounds=bounds,
                method="SLSQP",
                tol=1e-13,
                options={"maxiter": 500},
            )
            for start in model.starts
        ]
        best = min(tries, key=lambda result: result.fun)
        p, nll = best.x, best.fun * some.sum() + above.sum(axis=1) @ np.log(units)
        if best.success and best.fun < _OUTSIDE and min(p[1], p[3]) > -0.99:
            chi = 2 - model.exponent(1.0, 1.0, *p[4:])[0]
            asymmetry = p[5:] if p.size > 5 else [np.nan] * 2
            found[:, i] = [
                units[0] * np.exp(p[0]),
                p[1],
                units[1] * np.exp(p[2]),
                p[3],
                p[4],
                *asymmetry,
                chi,
                nll,
                2 * (nll + p.size),
            ]
    return found


def _fit_sites(
    models: Sequence[str], rows: np.ndarray, name: str, sign: float, arrays: Arrays
) -> Arrays:
    both, fill_values = without_fill(
        np.stack([arrays["a"], arrays["b"]], axis=1)[..., rows].astype(float)
    )
    warn_of_fill(name, fill_values)
    fits, thresholds = [], np.full((len(both), 2), np.nan)
    for i, pair in enumerate(sign * both):
        pair = pair[:, ~np.isnan(pair).any(axis=0)]
        if "u1" in arrays:
            thresholds[i] = sign * arrays["u1"][i], sign * arrays["u2"][i]
        elif pair.size:
            thresholds[i] = at_quantile(pair, np.full(2, pair.shape[1]), 0.95)
        fits.append(_fit_site(models, pair - thresholds[i, :, None]))
        if pair.size and np.isnan(fits[-1][-1]).any():
            warn(
                FitWarning,
                f"Some sites have no bivariate fit, and are NaN: under {_FEWEST} exceedances, or a "
                f"likelihood without a maximum. Lower the thresholds.",
            )
    found = dict(zip(_FITTED, np.array(fits).transpose(1, 0, 2), strict=True))
    rank = np.where(np.isnan(found["aic"]), np.nan, found["aic"].argsort().argsort() + 1)
    thresholds *= sign
    return found | {"rank": rank, "threshold_1": thresholds[:, 0], "threshold_2": thresholds[:, 1]}


@one_warning
def fit_bivariate(
    a: xr.DataArray,
    b: xr.DataArray,
    model: str | Sequence[str] | None = None,
    thresholds: Sequence[Any] | None = None,
    **selection: Any,
) -> xr.Dataset:
    """Fit the joint tail of two variables at each site, by censored maximum likelihood.

    Both margins are generalised Pareto above their threshold, and are fitted along with the
    dependence. Steps are taken as independent: decluster hourly data first.

    Parameters
    ----------
    a, b : xarray.DataArray
        Two records on the same steps and sites.
    model : str or sequence of str, optional
        ``"logistic"``, ``"negative-logistic"``, ``"husler-reiss"``, ``"asymmetric-logistic"``, or
        evd's names for them. By default all four, along ``model``.
    thresholds : pair of float or xarray.DataArray, optional
        By default the levels that 5% of the values lie beyond.
    **selection
        ``dim``, ``step``, ``months`` and ``minima``, as for a sample.

    Returns
    -------
    xarray.Dataset
        ``threshold_1``, ``sigma_1`` and ``xi_1``, and the same for 2; ``dependence`` and
        ``asymmetry_1`` and ``_2``, as in R's evd; ``chi``, which is 2 less the extremal
        coefficient; ``nll``; ``aic``; and its ``rank``, 1 for the best model.

    References
    ----------
    Coles (2001), An Introduction to Statistical Modeling of Extreme Values, section 8.3.1.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> daily = xe.synthetic.wind_stations(n=2, years=5).wind_speed[::24]
    >>> xe.spatial.fit_bivariate(daily[:, 0], daily[:, 1]).aic.dims
    ('model',)
    """
    given = [model] if isinstance(model, str) else list(MODELS if model is None else model)
    models = [
        choose("model", ALIASES.get(name, str(name).replace("_", "-")), MODELS) for name in given
    ]
    if isinstance(a, xr.DataArray) and a.ndim == 1:
        selection.setdefault("dim", a.dims[0])
    network = read_network(a, selection, SELECTION)
    record = network.record
    refuse_taken(["model"], record.coords, network.sites)
    inputs = {"a": record.values, "b": beside(network, a, b, "b")}
    if thresholds is not None:
        if not isinstance(thresholds, list | tuple | np.ndarray) or len(thresholds) != 2:
            raise ValueError("thresholds= must be a pair: one for a, and one for b.")
        inputs |= {
            f"u{i}": per_cell("thresholds", u, record.lanes) for i, u in enumerate(thresholds, 1)
        }
    outputs: Outputs = {name: ({"model": len(models)}, float) for name in [*_FITTED, "rank"]} | {
        f"threshold_{i}": ({}, float) for i in (1, 2)
    }
    found = map_cells(
        partial(_fit_sites, models, network.rows, record.name, network.sign),
        inputs,
        outputs,
        [record.dim],
        16,
    )
    units = {"1": a.attrs.get("units", "1"), "2": b.attrs.get("units", "1")}
    described = {
        name: (
            name.replace("_", " of variable "),
            units[name[-1]] if name.startswith(("sigma", "thr")) else "1",
        )
        for name in outputs
    }
    result = as_result(found, described, network.coords.assign(model=models), record.attrs, {})
    return result.isel(model=0) if isinstance(model, str) else result.transpose("model", ...)
