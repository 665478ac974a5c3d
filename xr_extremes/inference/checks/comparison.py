"""Compare maximum likelihood fits of one sample."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from xr_extremes.cells import Arrays, is_lazy, map_cells
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.fitted import Fitted, trend_terms
from xr_extremes.inference.trend import add_trend, free_parameters
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings, only, refuse_taken, sample_settings

_STEPS = {
    "linear mu": "mu=1,sigma=0",
    "linear sigma": "mu=1,sigma=1",
    "quadratic mu": "mu=2,sigma=1",
    "quadratic sigma": "mu=2,sigma=2",
}
_TEST = {"statistic": ("deviance", "1"), "pvalue": ("p-value", "1")}


def _nll_of_values(settings: Settings, arrays: Arrays) -> Arrays:
    nll, n = arrays["nll"], arrays["n"]
    if settings.trend and "years" in arrays:  # a Poisson process also models the count
        nll = nll - n + n * np.log(n / arrays["years"])
    if model_of(settings).logarithmic:
        nll = nll + np.nansum(np.log(np.abs(arrays["value"])), axis=1)
    if settings.power:
        logs = np.nansum(np.log(np.abs(arrays["value"])), axis=1)
        nll = nll - n * np.log(arrays["power"]) - (arrays["power"] - 1) * logs
    # The steps of one storm repeat each other's evidence.
    return {"nll": nll / arrays.get("variance_factor", 1.0)}


def _size(fit: Fitted) -> int:
    """The number of free parameters of a fit that has a likelihood."""
    settings = fit.settings
    if "nll" not in fit.dataset or settings.combined:
        raise ValueError("This needs a fit by method='mle', with sectors not smoothed or combined.")
    return free_parameters(replace(settings, trend="")).bit_count() + len(trend_terms(settings))


def _nll_and_size(fit: Fitted) -> tuple[xr.Variable, int]:
    """The likelihood of the sample's own values, given their number; and its free parameters."""
    size, inputs = _size(fit), only(fit.inputs(), "value", "n", "years", "power", "variance_factor")
    inputs["nll"] = fit.variable("nll")
    found = map_cells(partial(_nll_of_values, fit.settings), inputs, {"nll": ({}, float)}, fit.core)
    return found["nll"], size


def aic(fit: Fitted) -> xr.DataArray:
    """Akaike's information criterion."""
    nll, size = _nll_and_size(fit)
    described = {"aic": ("Akaike information criterion", "1")}
    return as_result({"aic": 2 * nll + 2 * size}, described, fit.coords, fit.source_attrs, {})[
        "aic"
    ]


def _agree(small: Fitted, large: Fitted, name: str) -> bool:
    """Whether a parameter that is in memory is the same in all cells that have both fits."""
    a, b = small.variable(name), large.variable(name)
    return is_lazy(a) or is_lazy(b) or not (abs(a - b) > 0).any()


def _require_nested(small: Fitted, large: Fitted) -> None:
    a, b = small.settings, large.settings
    samples = [fit.variable("value") for fit in (small, large)]
    same = sample_settings(small.dataset) == sample_settings(large.dataset) and a.power == b.power
    if (
        not same
        or samples[0].sizes != samples[1].sizes
        or not (any(map(is_lazy, samples)) or samples[0].equals(samples[1]))
        or (a.power and not _agree(small, large, "power"))
    ):
        raise ValueError("The two fits are of different samples or powers. Fit both to one sample.")
    if b.fixed_shape:
        shape_nested = (a.dist, a.fixed_shape) == (b.dist, 1) and _agree(
            small, large, large.model.shape
        )
    else:
        shape_nested = a.dist in (b.dist, *large.model.special_cases)
    trend_nested = not trend_terms(a) or (
        set(trend_terms(a)) <= set(trend_terms(b)) and a.covariate == b.covariate
    )
    if not (shape_nested and trend_nested) or _size(small) == _size(large):
        raise ValueError("Neither fit is a special case of the other. Compare their `aic` instead.")


def _test(small: Fitted, large: Fitted) -> dict[str, xr.Variable]:
    (nll, size), (better, more) = _nll_and_size(small), _nll_and_size(large)
    deviance = (2 * (nll - better)).clip(0)
    chance = xr.apply_ufunc(partial(chdtrc, more - size), deviance, dask="parallelized")
    return {"statistic": deviance, "pvalue": chance}


def likelihood_ratio(one: Fitted, other: Fitted) -> xr.Dataset:
    """Test the fit with fewer parameters against the one with more."""
    small, large = sorted((one, other), key=_size)
    _require_nested(small, large)
    attrs = {"degrees_of_freedom": _size(large) - _size(small)}
    return as_result(_test(small, large), _TEST, one.coords, one.source_attrs, attrs)


def trend_test(fit: Fitted, covariate: Any, alpha: float) -> xr.Dataset:
    """Add trend terms one by one, and test each against the model before it."""
    fit.require_plain("The trend test")
    check_alpha(alpha)
    if not fit.model.takes_trend or fit.settings.method != "mle":
        raise ValueError("The trend test needs a GEV, Gumbel, GPD or exponential fit by 'mle'.")
    refuse_taken(["term"], fit.coords, fit.dataset.dims)
    fits = [fit] + [
        Fitted.of(add_trend(fit.dataset, d, covariate, quiet=True)) for d in _STEPS.values()
    ]
    tests = [_test(small, large) for small, large in pairwise(fits)]
    found = {name: xr.Variable.concat([test[name] for test in tests], "term") for name in _TEST}
    accepted = (found["pvalue"] < alpha).cumprod("term").sum("term")
    found["accepted"] = accepted.where(tests[0]["pvalue"].notnull())
    described = _TEST | {"accepted": ("number of terms accepted in turn", "1")}
    coords = fit.coords.assign(term=list(_STEPS))
    return as_result(found, described, coords, fit.source_attrs, {"alpha": alpha})


def check_alpha(alpha: Any) -> None:
    """Refuse what is not a significance level."""
    if not isinstance(alpha, float | np.floating) or not 0 < alpha <= 0.5:
        raise ValueError(f"alpha={alpha!r} must be a significance level, such as 0.05.")
