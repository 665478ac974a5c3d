"""Compare maximum likelihood fits of one sample."""

from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr
from scipy.special import chdtrc, fdtrc

from xr_extremes.cells import Arrays, is_lazy, map_cells
from xr_extremes.errors import choose
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.dispersion import Counts
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import NO_LIKELIHOOD, Kind, Use
from xr_extremes.inference.trend_times import Covariate
from xr_extremes.inference.trends.design import SCALE_TREND, Design
from xr_extremes.inference.trends.fit import add_trend
from xr_extremes.schema import EVENT, sample_settings

_STEPS = {
    "linear mu": "mu=1,sigma=0",
    "linear sigma": "mu=1,sigma=1",
    "quadratic mu": "mu=2,sigma=1",
    "quadratic sigma": "mu=2,sigma=2",
}
# The models that the test goes through for each `terms`, by the name of what they add.
_SEQUENCES = {"polynomial": _STEPS, SCALE_TREND: {SCALE_TREND: SCALE_TREND}}
_TEST = {"statistic": ("deviance", "1"), "pvalue": ("p-value", "1")}
# With more degrees of freedom than this, F is as good as chi-square.
_MOST_FREEDOM = 1e7
_SAME_SERIES = 1 - 1e-6


def _nll_of_values(kind: Kind, batch: Batch) -> Arrays:
    """In the units of the data: the slope of the working scale enters as a Jacobian."""
    nll, working = kind.nll_of_values(batch), batch.working
    logs = np.nansum(np.log(np.abs(batch.sample.value)), axis=1)
    if working.logarithmic:
        nll = nll + logs
    if working.power is not None:
        nll = nll - batch["n"] * np.log(working.power) - (working.power - 1) * logs
    # The steps of one storm repeat each other's evidence.
    return {"nll": nll / batch.sample.inflation()}


def _size(fit: Fitted) -> int:
    """The number of free parameters of a fit that has a likelihood."""
    fit.kind.require(Use.LIKELIHOOD)
    if "nll" not in fit.dataset:
        raise ValueError(NO_LIKELIHOOD)
    return fit.kind.degrees_of_freedom()


def _nll_and_size(fit: Fitted) -> tuple[xr.Variable, int]:
    """The likelihood of the sample's own values, given their number; and its free parameters."""
    size = _size(fit)
    found = fit.map(partial(_nll_of_values, fit.kind), fit.inputs(), {"nll": ({}, float)})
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


def _is_trend_nested(small: Fitted, large: Fitted) -> bool:
    """Whether `large` has all terms of `small`, in covariates that are the same beyond the name."""
    ours, theirs = Design.of(small.settings), Design.of(large.settings)
    if not set(ours.terms) <= set(theirs.terms):
        return False
    for name in {term.covariate for term in ours.terms}:
        a = small.variable(ours.saved("trend_at", name))
        b = large.variable(theirs.saved("trend_at", name))
        # Other units or another baseline leave the model as it is.
        if not (is_lazy(a) or is_lazy(b)):
            dim = small.settings.value_dim
            with np.errstate(all="ignore"):
                alike = xr.corr(xr.DataArray(a), xr.DataArray(b), dim)
            if (abs(alike) < _SAME_SERIES).any():
                return False
    return True


def _require_nested(small: Fitted, large: Fitted) -> None:
    a, b = small.settings, large.settings
    samples = [fit.variable("value") for fit in (small, large)]
    same = sample_settings(small.dataset) == sample_settings(large.dataset) and a.power == b.power
    if (
        not same
        or a.zeros != b.zeros
        or samples[0].sizes != samples[1].sizes
        or not (any(map(is_lazy, samples)) or samples[0].equals(samples[1]))
        or (a.power and not _agree(small, large, "power"))
    ):
        raise ValueError(
            "The two fits are of different samples or powers. Fit both to one sample, with one "
            "power=. To compare powers on one sample, use `aic`."
        )
    if b.fixed_shape:
        shape_nested = (a.dist, a.fixed_shape) == (b.dist, 1) and _agree(
            small, large, large.model.shape
        )
    else:
        shape_nested = a.dist in (b.dist, *large.model.special_cases)
    if not (shape_nested and _is_trend_nested(small, large)) or _size(small) == _size(large):
        raise ValueError("Neither fit is a special case of the other. Compare their `aic` instead.")


def _counts(kind: Kind, prefix: str, arrays: Arrays) -> Counts:
    own = {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}
    batch = Batch(kind.settings, own)
    return Counts.of(kind, batch, kind.likelihood_points(batch, kind.lane_curve(batch)))


def _quasi_chance(small: Kind, large: Kind, arrays: Arrays) -> Arrays:
    counts, deviance = _counts(large, "large ", arrays), arrays["deviance"]
    if small.terms:
        simpler = _counts(small, "small ", arrays).expected
    else:
        shares = np.nan_to_num(arrays["large coverage"])
        simpler = shares * (arrays["large n"] / shares.sum(axis=1))[:, None]
    scale, freedom = counts.deviance_scale(simpler, deviance)
    more = large.degrees_of_freedom() - small.degrees_of_freedom()
    return {"pvalue": fdtrc(more, np.fmin(freedom, _MOST_FREEDOM), deviance / scale / more)}


def _chance_of_process(small: Fitted, large: Fitted, deviance: xr.Variable) -> xr.Variable:
    """The p-value of a trend in peaks, whose yearly counts need not be Poisson."""
    inputs = {"deviance": deviance}
    for prefix, fit in (("small ", small), ("large ", large)):
        if fit.kind.terms:
            inputs |= {prefix + role: v for role, v in fit.kind.interval_inputs(fit).items()}
    chance = partial(_quasi_chance, small.kind, large.kind)
    return map_cells(chance, inputs, {"pvalue": ({}, float)}, large.core)["pvalue"]


def _test(small: Fitted, large: Fitted) -> dict[str, xr.Variable]:
    (nll, size), (better, more) = _nll_and_size(small), _nll_and_size(large)
    deviance = (2 * (nll - better)).clip(0)
    if large.kind.terms != small.kind.terms and large.settings.value_dim == EVENT:
        chance = _chance_of_process(small, large, deviance)
    else:
        chance = xr.apply_ufunc(partial(chdtrc, more - size), deviance, dask="parallelized")
    return {"statistic": deviance, "pvalue": chance}


def likelihood_ratio(one: Fitted, other: Fitted) -> xr.Dataset:
    """Test the fit with fewer parameters against the one with more."""
    small, large = sorted((one, other), key=_size)
    _require_nested(small, large)
    attrs = {"degrees_of_freedom": _size(large) - _size(small)}
    return as_result(_test(small, large), _TEST, one.coords, one.source_attrs, attrs)


def trend_test(
    fit: Fitted, covariate: Covariate | None, alpha: float, terms: str = "polynomial"
) -> xr.Dataset:
    """Add trend terms one by one, and test each against the model before it."""
    fit.kind.require(Use.REFIT, "The trend test")
    check_alpha(alpha)
    if not fit.model.takes_trend or fit.settings.method != "mle":
        raise ValueError("The trend test needs a GEV, Gumbel, GPD or exponential fit by 'mle'.")
    fit.reserve("term")
    steps = read_steps(terms)
    fits = [fit] + [Fitted.of(add_trend(fit, d, covariate, quiet=True)) for d in steps.values()]
    tests = [_test(small, large) for small, large in pairwise(fits)]
    found = {name: xr.Variable.concat([test[name] for test in tests], "term") for name in _TEST}
    accepted = (found["pvalue"] < alpha).cumprod("term").sum("term")
    found["accepted"] = accepted.where(tests[0]["pvalue"].notnull())
    described = _TEST | {"accepted": ("number of terms accepted in turn", "1")}
    coords = fit.coords.assign(term=list(steps))
    return as_result(found, described, coords, fit.source_attrs, {"alpha": alpha})


def read_steps(terms: str) -> dict[str, str]:
    """The models that the trend test goes through."""
    return _SEQUENCES[choose("terms", terms, _SEQUENCES)]


def check_alpha(alpha: object) -> None:
    """Refuse what is not a significance level."""
    if not isinstance(alpha, float | np.floating) or not 0 < alpha <= 0.5:
        raise ValueError(f"alpha={alpha!r} must be a significance level, such as 0.05.")
