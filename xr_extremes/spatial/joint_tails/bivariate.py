"""Bivariate threshold models by censored likelihood."""

from collections.abc import Sequence
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, per_cell
from xr_extremes.errors import choose
from xr_extremes.inference.checks.results import as_result
from xr_extremes.sampling.thresholds import at_quantile
from xr_extremes.schema import refuse_taken
from xr_extremes.spatial.joint_tails.censored import FEWEST_EXCEEDANCES, FITTED, fit_site
from xr_extremes.spatial.joint_tails.dependence_models import ALIASES, MODELS
from xr_extremes.spatial.joint_tails.site_by_site import site_by_site
from xr_extremes.spatial.network import SELECTION, Selection, beside, read_network
from xr_extremes.spatial.ties import corrects_ties
from xr_extremes.units import Units, attrs_of, units_of
from xr_extremes.warning import FitWarning, one_warning, warn

_DEFAULT_QUANTILE = 0.95


def _fit_sites(
    models: Sequence[str],
    sign: float,
    arrays: Arrays,
    *,
    thresholds_given: bool,
    correct_ties: bool,
) -> Arrays:
    both = np.stack([arrays["a"], arrays["b"]], axis=1)
    fits, clustered = [], np.zeros(len(both), bool)
    thresholds = np.full((len(both), 2), np.nan)
    for i, pair in enumerate(both):
        # Only the steps that both variables have, also for the default thresholds.
        pair = pair[:, ~np.isnan(pair).any(axis=0)]
        if thresholds_given:
            thresholds[i] = sign * arrays["u1"][i], sign * arrays["u2"][i]
        elif pair.size:
            thresholds[i] = at_quantile(pair, np.full(2, pair.shape[1]), _DEFAULT_QUANTILE)
        fit, clustered[i] = fit_site(models, pair - thresholds[i, :, None], correct_ties)
        fits.append(fit)
        if pair.size and np.isnan(fits[-1][-1]).any():
            cure = "Lower the thresholds." if sign > 0 else "Raise the thresholds."
            warn(
                FitWarning,
                f"Some sites have no bivariate fit, and are NaN: under {FEWEST_EXCEEDANCES} "
                f"exceedances, or a likelihood without a maximum. {cure}",
            )
    found = dict(zip(FITTED, np.array(fits).transpose(1, 0, 2), strict=True))
    # Sorting twice turns an order into ranks.
    rank = np.where(np.isnan(found["aic"]), np.nan, found["aic"].argsort().argsort() + 1)
    thresholds *= sign
    found |= {"rank": rank, "clustered": clustered}
    return found | {"threshold_1": thresholds[:, 0], "threshold_2": thresholds[:, 1]}


def _described(name: str, units: dict[str, str]) -> tuple[str, str]:
    """The long name and the units of a result, from the `units` of variables "1" and "2"."""
    if name == "clustered":
        return "whether extremes come in runs, which the errors then allow for", "1"
    own = name.removesuffix("_se")
    long_name = ("" if own == name else "standard error of ") + own.replace("_", " of variable ")
    return long_name, units[own[-1]] if own.startswith(("sigma", "threshold")) else "1"


@one_warning
def fit_bivariate(
    a: xr.DataArray,
    b: xr.DataArray,
    model: str | Sequence[str] | None = None,
    thresholds: Sequence[float | xr.DataArray] | None = None,
    *,
    ties: str = "correct",
    **selection: Unpack[Selection],
) -> xr.Dataset:
    """Fit the joint tail of two variables at each site, by censored maximum likelihood.

    Both margins are generalised Pareto above their threshold, and are fitted along with the
    dependence. The standard errors allow for storms that last several steps, but ``aic`` does not:
    decluster hourly data before you choose a model by it.

    Parameters
    ----------
    a, b : xarray.DataArray
        Two records on the same steps and sites.
    model : str or sequence of str, optional
        ``"logistic"``, ``"negative-logistic"``, ``"husler-reiss"``, ``"asymmetric-logistic"``, or
        evd's names for them. By default all four, along ``model``.
    thresholds : pair of float or xarray.DataArray, optional
        By default the levels that 5% of the values lie beyond.
    ties : {"correct", "ignore"}, default "correct"
        Whether a coarsely rounded value stands for its whole interval, or is taken as exact.
    **selection
        ``dim``, ``step``, ``months`` and ``minima``, as for a sample.

    Returns
    -------
    xarray.Dataset
        ``threshold_1``, ``sigma_1`` and ``xi_1``, and the same for 2; ``dependence`` and
        ``asymmetry_1`` and ``_2``, as in R's evd; ``chi``, which is 2 less the extremal
        coefficient; ``nll``; ``aic``; and its ``rank``, 1 for the best model. Each parameter and
        ``chi`` has a standard error, such as ``chi_se``, which is NaN on a bound of the model.
        Where ``clustered`` is true, extremes come in runs and the errors are from blocks of time.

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
    # A single series needs no dates: its one dimension is time.
    if isinstance(a, xr.DataArray) and a.ndim == 1:
        selection.setdefault("dim", a.dims[0])
    network = read_network(a, selection, SELECTION)
    record = network.record
    refuse_taken(["model"], record.coords, network.sites)
    other, inputs = beside(network, a, b, "b"), {}
    if thresholds is not None:
        if not isinstance(thresholds, list | tuple | np.ndarray) or len(thresholds) != 2:
            raise ValueError("thresholds= must be a pair: one for a, and one for b.")
        inputs = {
            f"u{i}": per_cell("thresholds", u, record.lanes, Units.of(attrs_of(data)))
            for i, u, data in zip((1, 2), thresholds, (a, b), strict=True)
        }
    outputs: Outputs = {name: ({"model": len(models)}, float) for name in [*FITTED, "rank"]} | {
        f"threshold_{i}": ({}, float) for i in (1, 2)
    }
    outputs = {**outputs, "clustered": ({}, bool)}
    fit = partial(
        _fit_sites,
        models,
        network.sign,
        thresholds_given=thresholds is not None,
        correct_ties=corrects_ties(ties),
    )
    found = site_by_site(fit, network, other, inputs, outputs)
    units = {"1": units_of(a) or "1", "2": units_of(b) or "1"}
    described = {name: _described(name, units) for name in outputs}
    result = as_result(found, described, network.coords.assign(model=models), record.attrs, {})
    return result.isel(model=0) if isinstance(model, str) else result.transpose("model", ...)
