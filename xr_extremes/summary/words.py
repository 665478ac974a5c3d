"""The models, methods and kinds of fit in plain words."""

import re

from xr_extremes.inference.kinds.borrowed import Borrowed
from xr_extremes.inference.kinds.combined import Combined
from xr_extremes.inference.kinds.extended import Extended
from xr_extremes.inference.kinds.interpolated import Interpolated
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.kinds.mixed import Mixed
from xr_extremes.inference.kinds.regional import Regional
from xr_extremes.inference.kinds.scaled import Scaled
from xr_extremes.inference.kinds.smoothed import Smoothed
from xr_extremes.inference.kinds.trend import Trend
from xr_extremes.inference.kinds.with_zeros import DRY_SHARE

# A name that is missing from these tables is shown as it is.
MODELS = {
    "gev": "generalised extreme value (GEV)",
    "gumbel": "Gumbel",
    "gpd": "generalised Pareto (GPD)",
    "weibull": "Weibull",
    "gw": "Generalized Weibull tail",
    "log-gw": "log-Generalized Weibull tail",
    "weibull-tail": "Weibull tail",
    "glo": "generalised logistic",
    "gno": "generalised normal",
    "pearson3": "Pearson type III",
    "log-pearson3": "log-Pearson type III",
}
METHODS = {
    "mle": "maximum likelihood",
    "pwm": "L-moments",
    "lsq": "least squares on the Gumbel plot",
    "mean_excess": "the mean excess",
    "ximis": "XIMIS, from the ranks of storm peaks",
    "hill": "the iterated Hill estimator",
    "given": "none: the parameters were given",
}
INTERVALS = {
    "exact": "simulation of the exact error of the estimate",
    "calibrated": "profile likelihood, corrected for small samples",
    "profile": "profile likelihood",
    "bootstrap": "resampling the data and fitting again",
    "delta": "a normal approximation",
    "log-delta": "a normal approximation on a logarithmic scale",
    "kite": "Kite's formula",
    "l-moments": "the sampling error of L-moments",
    "covariance": "the uncertainty of the parameters",
    "parts": "the intervals of the fits that it is made of",
}
_SHARING = {"chosen": "over distances that the data chose", "regions": "within given regions"}
_UNITS = {"D": "day", "d": "day", "h": "hour", "min": "minute", "s": "second"}
_LENGTH = re.compile(rf"(every )?([\d.]+) ?({'|'.join(_UNITS)})\b")


def lengths_in_words(text: str) -> str:
    """With "every day" for "every 1D", and "4 days" for "4 d"."""

    def written(found: re.Match[str]) -> str:
        every, count, unit = found[1] or "", found[2], _UNITS[found[3]]
        return f"{every}{count} {unit}s" if count != "1" else f"{every or '1 '}{unit}"

    return _LENGTH.sub(written, text)


def threshold_text(rule: str) -> str:
    """How the threshold was chosen, to follow its value."""
    name, _, number = rule.partition("=")
    if name == "rate":
        return f", chosen to leave about {number} events a year ({rule})"
    return {"": "", "given": ", as given"}.get(rule, f", chosen by {rule}")


def interval_text(name: str, ci: float) -> str:
    """Such as "95% confidence, by profile likelihood ('profile')"."""
    return f"{100 * ci:g}% confidence, by {INTERVALS.get(name, name)} (interval={name!r})"


def layers(kind: Kind) -> list[Kind]:
    """The kind that was fitted to the sample, and then each that was built on it."""
    if isinstance(kind, Combined):
        return [*layers(kind.sectors), kind]
    return [*layers(kind.unsmoothed), kind] if isinstance(kind, Smoothed) else [kind]


def is_annual_gev(kind: Kind) -> bool:
    """Whether it is a model of annual maxima that `annual_gev` made from one of peaks."""
    return kind.settings.sampling == "blocks" and bool(kind.settings.threshold_rule)


def _trend(kind: Trend) -> str:
    design = kind.design
    cause = "time" if design.in_time else " and ".join(design.covariates)
    if design.is_proportional:
        return f"location and scale change by one factor with {cause}"
    degrees = {term.parameter: term.degree for term in design.terms}
    names, ways = {"mu": "location", "sigma": "scale"}, {1: "linearly", 2: "quadratically"}
    changes = [f"the {names[name]} changes {ways[n]} with {cause}" for name, n in degrees.items()]
    return "; ".join(changes) or "none: all parameters are constant"


def _zeros(kind: Kind) -> str:
    dry = "of zero" if kind.settings.zeros == "exact" else f"up to {kind.settings.zeros}"
    return f"values {dry} count as dry, and the model describes the others"


def features(kind: Kind) -> list[tuple[str, str]]:
    """What this kind adds to a plain fit, as labelled lines."""
    settings, lines = kind.settings, []
    if isinstance(kind, Combined):
        form = "a straight line through " if settings.combined == "line" else ""
        return [("all directions", f"{form}the sum of the sectors' rates of exceedance")]
    if isinstance(kind, Smoothed):
        return [("smoothing", "each sector is a line through levels averaged with its neighbours")]
    if isinstance(kind, Mixed):
        names = " and ".join(part.name for part in kind.parts)
        return [("model", f"a mixed climate: the rates of exceedance of {names} add up")]
    if isinstance(kind, Extended):
        return [("model", "the fit of a long reference, corrected to the measured storms")]
    if is_annual_gev(kind):
        lines.append(("converted", "to annual maxima, from a fit of the peaks"))
    if isinstance(kind, Borrowed):
        lines.append(("shape", "borrowed from another fit, with its error"))
    elif settings.fixed_shape:
        lines.append(("shape", "fixed, so the intervals leave its uncertainty out"))
    if isinstance(kind, Trend):
        lines.append(("trend", _trend(kind)))
    if isinstance(kind, Regional):
        how = _SHARING.get(settings.regional, f"over {settings.regional}")
        lines.append(("regional", f"sites borrow from each other {how}"))
    if isinstance(kind, Interpolated):
        lines.append(("interpolated", "by kriging, from the fits at gauges"))
    if isinstance(kind, Scaled):
        lines.append(("scaling", f"one distribution for all durations ({settings.scaling})"))
    if DRY_SHARE in kind.parameters():
        lines.append(("zeros", _zeros(kind)))
    return lines
