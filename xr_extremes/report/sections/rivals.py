"""Other models of the same site, side by side."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.inference.checks.comparison import aic
from xr_extremes.inference.fit import fit as fit_model
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.borrowed import Borrowed
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.levels import return_level
from xr_extremes.models.table import models_named
from xr_extremes.report.blocks import Block, Entry, Note, Table, Text, Verdict
from xr_extremes.report.study import Study, can_use_record
from xr_extremes.report.wording import (
    MISSING,
    capitalised,
    estimate,
    level_entry,
    model_name,
    period_name,
)
from xr_extremes.schema import BOUND, PERIOD
from xr_extremes.warning import collected

if TYPE_CHECKING:
    from collections.abc import Callable

# By the kind of sample: the distribution and the method of each rival.
RIVALS = {
    "blocks": [("gev", "mle"), ("gumbel", "mle"), ("gev", "pwm"), ("glo", "pwm")],
    "peaks": [("gpd", "mle"), ("exponential", "mle"), ("weibull", "mle"), ("gpd", "pwm")],
    "top": [("gw", "hill"), ("weibull-tail", "hill"), ("gpd", "mle"), ("exponential", "mle")],
}
# For one more parameter, this gain in AIC is about that of a test at 5%.
_CLEARLY_BETTER = 2
_MOST_PERIODS = 4


@dataclass(frozen=True)
class Rival:
    """One row of the comparison. Its `aic` is NaN unless it can be compared with the others'."""

    name: str
    levels: xr.DataArray
    aic: float
    warnings: tuple[str, ...] = ()


def _aic(fit: Fitted) -> float:
    is_comparable = Use.LIKELIHOOD not in fit.kind.refusals and fit.settings.method == "mle"
    # A shape from another fit was estimated too, but is not counted as a parameter.
    is_comparable &= "nll" in fit.dataset and not isinstance(fit.kind, Borrowed)
    return float(aic(fit)) if is_comparable else np.nan


def _rival(
    study: Study, name: str, make: Callable[[], Fitted], periods: list[float], same_sample: bool
) -> Rival:
    with collected() as held:
        fit = make()
        allowed = [one for one in periods if one > 1 or not fit.model.annual_chance]
        levels = return_level(fit, allowed or [2], study.request.ci, strict=False)
        score = _aic(fit) if same_sample else np.nan
    warnings = tuple(dict.fromkeys(map(str, held)))
    return Rival(name, levels.reindex({PERIOD: periods}), score, warnings)


def _of_same_sample(study: Study, periods: list[float]) -> list[Rival]:
    fit, found = study.fit, []
    settings, size = fit.settings, study.lane.dataset.sizes[fit.settings.value_dim]
    is_plain = Use.REFIT not in fit.kind.refusals and not settings.fixed_shape
    for dist, method in RIVALS[settings.sampling]:
        model = next(one for one in models_named(dist) if one.sampling == settings.sampling)
        if size < model.fewest or (is_plain and (dist, method) == (settings.dist, settings.method)):
            continue
        make = partial(study.refit, dist, method=method)
        found.append(_rival(study, model_name(dist, method), make, periods, same_sample=True))
    return found


def _of_other_sample(study: Study, periods: list[float]) -> tuple[list[Rival], list[Block]]:
    """Peaks against maxima; or why they cannot be set side by side."""
    of_maxima, source = study.fit.settings.sampling == "blocks", study.source
    other = "storm peaks" if of_maxima else "annual extremes"
    if not can_use_record(study.fit):
        return [], [Note(f"For a sector or a duration, no fit of {other} is set beside these.")]
    if source is None:
        told = f"If you have the full record, give it as record= to see a fit of {other} too."
        return [], [Note(told)]
    if not (source.is_dense and (of_maxima or source.has_maxima)):
        return [], [Note(f"The record has too few values for a fit of {other}.")]
    dist = "gpd" if of_maxima else "gev"

    def make() -> Fitted:
        taken = source.peaks() if of_maxima else source.maxima()
        return Fitted.of(fit_model(taken, dist, power=study.power))

    name = f"{model_name(dist, 'mle')}, of {other}"
    told = (
        "The last row rests on another sample, so it has no AIC. At periods under 10 years, peaks "
        "and annual extremes differ by definition."
    )
    return [_rival(study, name, make, periods, same_sample=False)], [Note(told)]


def rivals(study: Study) -> list[Block]:
    """The levels of each model, and whether the choice among them matters."""
    periods, settings = study.periods[-_MOST_PERIODS:], study.fit.settings
    name = f"This fit: {model_name(settings.dist, settings.method)}{study.fit.kind.label(None)}"
    own = Rival(name, study.lane_levels.sel({PERIOD: periods}), _aic(study.lane))
    of_other, notes = _of_other_sample(study, periods)
    rows = [own, *_of_same_sample(study, periods), *of_other]
    has_aic = np.isfinite([one.aic for one in rows]).sum() > 1
    told = (
        f"Other usual models, fitted to the same sample{study.of_lane}"
        f"{' with the same power' if study.power else ''}, each by itself and without a trend. "
        f"Where they disagree, the choice of model adds a doubt that no interval shows."
    )
    if has_aic:
        told += (
            " AIC scores the fit, less a penalty for each parameter: lower is better, and a "
            f"difference under {_CLEARLY_BETTER} means little. Only fits by maximum likelihood "
            "of one sample have it."
        )
    head = ["Model", *map(period_name, periods), *(["AIC"] if has_aic else [])]
    table = Table(
        study.levels_caption(), head, [_row(study, one, has_aic) for one in rows], marked=0
    )
    warned = [Note(f"{capitalised(one.name)}: {text}") for one in rows for text in one.warnings]
    return [Text(told), table, *_verdicts(study, own, rows[1:]), *notes, *warned]


def _row(study: Study, rival: Rival, has_aic: bool) -> list[str | Entry]:
    levels = [level_entry(one, study.decimals) for one in rival.levels.transpose(PERIOD, ...)]
    score = Entry(f"{rival.aic:.1f}" if np.isfinite(rival.aic) else MISSING)
    return [capitalised(rival.name), *levels, *([score] if has_aic else [])]


def _verdicts(study: Study, own: Rival, others: list[Rival]) -> list[Block]:
    def level(rival: Rival) -> float:
        return float(estimate(rival.levels.sel({PERIOD: study.period})))

    def listed(some: list[Rival]) -> str:
        return "; ".join(f"{one.name} gives {study.quantity(level(one))}" for one in some)

    fitted, name = [one for one in others if np.isfinite(level(one))], study.level_name
    name += study.of_lane
    if not fitted or not np.isfinite(level(own)):
        return []
    found: list[Block] = []
    if better := [one for one in fitted if one.aic < own.aic - _CLEARLY_BETTER]:
        told = f"By AIC another model fits clearly better. For the {name}, {listed(better)}"
        found.append(Verdict(f"{told}, against {study.quantity(level(own))} here.", "doubt"))
    if study.fit.kind.takes_at:
        told = "The rivals are for the mean climate of the record, so their levels may well differ."
        return [*found, Note(told)]
    if BOUND not in own.levels.dims:
        return found
    lower, upper = study.lane_level.sel({BOUND: ["lower", "upper"]}).values
    outside = [one for one in fitted if level(one) < lower or level(one) > upper]
    if serious := [one for one in outside if not one.aic > own.aic + _CLEARLY_BETTER]:
        told = (
            f"The choice of model matters. Outside the interval of the {name}, {listed(serious)}."
        )
        found.append(Verdict(told, "doubt"))
    elif not found and not np.isnan([lower, upper]).any():
        apart = ", but for those that fit clearly worse" if outside else ""
        told = f"The {name} of each rival lies within the interval of this fit{apart}."
        found.append(Verdict(told, "sound"))
    return found
