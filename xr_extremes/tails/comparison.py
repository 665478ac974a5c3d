"""Bias and error of tail models, by simulation from a plausible tail."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from xr_extremes.errors import choose, flag
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.levels import return_level
from xr_extremes.inference.stationary_fit import fit_sample
from xr_extremes.models.table import MODELS
from xr_extremes.schema import BLOCK, EVENT, Settings, only
from xr_extremes.tails.plausible import BODY, plausible_level, quantile
from xr_extremes.tails.serial import FRACTION, INFLATIONS
from xr_extremes.units import number_in, numbers_in

_CASES = ["full", "subsample", "borrowed"]


def _draw(
    tail: dict[str, np.ndarray], rng: np.random.Generator, runs: int, years: float, fraction: float
) -> xr.Dataset:
    """The top values of `runs` records, drawn directly as order statistics."""
    steps = round(years * tail["steps_per_year"].item())
    k = max(round(fraction * steps), 2)
    sums = rng.exponential(size=(runs, k)).cumsum(axis=1)
    top = quantile(tail, np.log((sums[:, -1:] + rng.gamma(steps + 1 - k, size=(runs, 1))) / sums))
    one = np.ones(runs)
    per_run = {"threshold": top[:, -1], "years": years * one, "steps": steps * one}
    per_run |= {"extremal_index": one, "variance_factor": one}
    lists = {"value": (("run", EVENT), top[:, :-1]), "coverage": (("run", BLOCK), one[:, None])}
    return xr.Dataset(lists | {name: ("run", values) for name, values in per_run.items()})


def _inflations(tail: xr.Dataset, fractions: xr.DataArray) -> list[xr.DataArray]:
    """The factors on the variance of a scale and of a shape; 1 if the tail has none."""
    if not set(INFLATIONS) <= set(tail):
        return [xr.ones_like(fractions, float)] * 2
    at, known = np.log(fractions.values), np.log(tail[FRACTION].values)
    return [fractions.copy(data=np.interp(at, known, tail[name].values)) for name in INFLATIONS]


def _variance_factor(
    tail: xr.Dataset, variance: xr.DataArray, has_shape: xr.DataArray
) -> xr.DataArray:
    """The factor on each variance. Far out, the error of a free shape outweighs all others."""
    of_scale, of_shape = _inflations(tail, variance["fraction"])
    # A borrowed shape brings the variance of the full record, and the rest is the scale's.
    lent = (variance.sel(case="full", drop=True) / variance).clip(max=1)
    shape_share = has_shape * lent.where(variance["case"] == "borrowed").fillna(1)
    return (of_scale + shape_share * (of_shape - of_scale)).transpose(*variance.dims)


def compare_tails(
    tail: xr.Dataset,
    years: float,
    part_years: float,
    *,
    period: float = 1e7,
    dists: Sequence[str] = ("gw", "log-gw", "weibull-tail", "gpd", "exponential"),
    fractions: Sequence[float] = (0.003, 0.01, 0.03),
    runs: int = 200,
    seed: int = 0,
    serial: bool = True,
) -> xr.Dataset:
    """Compare tail models on values that are simulated from a plausible tail.

    The values are independent. Each variance is then multiplied by the factor for serial
    dependence that the tail's record has at that sample fraction. The bias is left as it is.

    Parameters
    ----------
    tail : xarray.Dataset
        The result of `plausible_tail`, for one site.
    years, part_years : float
        The length of the full record, and of a subsample.
    period : float, default 1e7
        The return period whose level is estimated.
    dists, fractions : sequence
        The models, each fitted by its default method, and the sample fractions.
    runs : int, default 200
        The number of simulations.
    seed : int, default 0
        Fixes them.
    serial : bool, default True
        False leaves the factor at 1.

    Returns
    -------
    xarray.Dataset
        ``bias``, ``rmse`` and the number of ``failed`` fits, by ``dist``, ``fraction`` and
        ``case``: the ``"full"`` record, a ``"subsample"``, and a subsample with the shape
        ``"borrowed"`` from a full record. Also the ``variance_factor`` that is in ``rmse``, and the
        ``true_level``.

    References
    ----------
    De Valk and van den Brink (2023), KNMI report WR-23-01.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> record = xr.DataArray(np.random.default_rng(0).weibull(2, 500_000), dims="time")
    >>> tail = xe.tails.plausible_tail(record, step="12h")
    >>> xe.tails.compare_tails(tail, 500, 50, dists=["gw"], runs=20).rmse.dims
    ('dist', 'fraction', 'case')
    """
    if (
        not isinstance(tail, xr.Dataset)
        or "rho0" not in tail
        or tail["rho0"].size != 1
        or tail["rho0"].isnull()
    ):
        raise ValueError("tail= must be the `plausible_tail` of one site. Select one with `.isel`.")
    years, period = number_in("years", years, "year"), number_in("period", period, "year")
    part_years = number_in("part_years", part_years, "year")
    fractions = numbers_in("fractions", fractions, "1")
    tail = tail.squeeze(drop=True).compute()
    if not flag("serial", serial):
        tail = tail.drop_vars(INFLATIONS, errors="ignore")
    # Rounded before the check, so that the limit in the message is itself allowed.
    widest = float(f"{0.8 * BODY * np.exp(-tail['depth'].item()):.2g}")
    if not 0 < min(fractions) <= max(fractions) <= widest:
        raise ValueError(f"fractions= must be positive and at most {widest:.2g}, for this tail.")
    rows = {row.name: row for row in MODELS if row.sampling == "top"}
    models = [rows[choose("dists", dist, rows)] for dist in dists]
    own, rng = {str(name): data.values for name, data in tail.items()}, np.random.default_rng(seed)
    levels = np.empty((len(models), len(fractions), len(_CASES), runs))
    for (j, fraction), first in itertools.product(enumerate(fractions), range(0, runs, 50)):
        samples = [
            _draw(own, rng, min(50, runs - first), length, fraction)
            for length in (years, part_years)
        ]
        for i, model in enumerate(models):
            settings = Settings(
                sampling="top", dist=model.name, method=next(iter(model.estimators))
            )
            fits = [fit_sample(sample, settings, {}, quiet=True) for sample in samples]
            shape = {"shape": fits[0].variables[model.shape]}
            fits.append(fit_sample(samples[1], replace(settings, fixed_shape=1), shape, quiet=True))
            levels[i, j, :, first : first + 50] = [
                return_level(Fitted.of(fit), period) for fit in fits
            ]
    truth = plausible_level(tail, period)
    coords = {"dist": list(dists), "fraction": list(fractions), "case": _CASES}
    error, units = (
        xr.DataArray(levels, coords, [*coords, "run"]) - truth,
        only(truth.attrs, "units"),
    )
    bias = error.mean("run")
    variance = ((error - bias) ** 2).mean("run")
    has_shape = xr.DataArray([model.has_shape for model in models], {"dist": list(dists)})
    factor = _variance_factor(tail, variance, has_shape).drop_attrs(deep=False)
    return xr.Dataset(
        {
            "bias": bias.assign_attrs(units),
            "rmse": ((bias**2 + factor * variance) ** 0.5).assign_attrs(units),
            "variance_factor": factor,
            "failed": error.isnull().sum("run"),
            "true_level": truth,
        }
    )
