"""Python text that repeats a fit from its record."""

import textwrap
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kept_warnings import site_dims
from xr_extremes.inference.kinds.borrowed import Borrowed
from xr_extremes.inference.kinds.combined import Combined
from xr_extremes.inference.kinds.extended import Extended
from xr_extremes.inference.kinds.interpolated import Interpolated
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.kinds.regional import Regional
from xr_extremes.inference.kinds.scaled import RANGE, Scaled
from xr_extremes.inference.kinds.smoothed import GIVEN_SHAPE, Smoothed
from xr_extremes.inference.kinds.trend import Trend
from xr_extremes.models.table import MODELS
from xr_extremes.schema import BLOCK, DURATION, SECTOR
from xr_extremes.summary.cells import parts_of, read
from xr_extremes.summary.words import is_annual_gev, layers

_WIDTH = 88
_UNRECORDED = (
    "Any preparation of the record, such as detrending or masking, comes before this code. A fit "
    "does not record dim=, step=, years=, pool=, max_events= or max_lag=. Add those if they were "
    "used."
)
# How a fit describes a record of months or years, of which no windows can be taken.
_BY_PERIOD = "one value for every"


@dataclass
class _Script:
    """The comments of the text. What a fit does not record becomes a name for the user to set."""

    comments: list[str] = field(default_factory=list)

    def needs(self, name: str, what: str) -> str:
        self.comments.append(f"Set `{name}` to {what}.")
        return name

    def number(self, fit: Fitted, saved: str, name: str) -> str:
        """An argument that the fit has saved: its value, if all cells have the same."""
        values = np.unique(fit.variable(saved).values)
        if (values := values[~np.isnan(values)]).size == 1:
            return repr(float(values[0]))
        return self.needs(name, f"the array that was given; the fit keeps it as {saved!r}")


def _invocation(function: str, arguments: list[str]) -> str:
    line = f"{function}({', '.join(arguments)})"
    if len(line) <= _WIDTH - len("fit = ") and "\n" not in line:
        return line
    inner = "".join(f"    {one},\n" for one in (a.replace("\n", "\n    ") for a in arguments))
    return f"{function}(\n{inner})"


def _span(length: object) -> str:
    seconds = pd.Timedelta(length).total_seconds()
    for unit, size in (("h", 3600), ("min", 60)):
        if not seconds % size:
            return f"{seconds / size:.0f}{unit}"
    return f"{seconds:.15g}s"


def _threshold(fit: Fitted, script: _Script) -> dict[str, str]:
    settings = fit.settings
    rule, _, number = settings.threshold_rule.partition("=")
    if number:
        if len(number.lstrip("0.").replace(".", "")) >= 6:
            script.comments.append(f"{rule}= is recorded to six digits only.")
        found = {rule: number}
    elif rule == "given" and "threshold" in fit.dataset:
        found = {"threshold": script.number(fit, "threshold", "threshold")}
    elif rule in ("given", "pooled"):
        found = {"threshold": script.needs("threshold", f"the {rule} threshold of the sample")}
    else:
        found = {"threshold": repr(rule)}
    found["separation"] = repr(_span(settings.separation)) if settings.separation else "None"
    return found | ({"decluster": "'runs'"} if settings.decluster == "runs" else {})


def _sectors(fit: Fitted, script: _Script) -> dict[str, str]:
    count, centres = fit.settings.sectors, np.atleast_1d(fit.dataset[SECTOR].values)
    direction = script.needs("direction", "the directions of the record")
    steps = centres * count / 360
    if np.allclose(steps, np.rint(steps)) and (centres.size == count or count == 12):
        return {"direction": direction, "sectors": str(count)}
    return {"direction": direction, "sectors": script.needs("sectors", "their number or edges")}


def _durations(fit: Fitted, kind: Kind, script: _Script) -> dict[str, str]:
    settings, lengths = fit.settings, fit.dataset[DURATION].values
    if settings.record.startswith(_BY_PERIOD):
        script.comments.append("The record is the table of maxima, with all fitted durations.")
        return {"statistic": repr(settings.statistic)}
    spans = [_span(one) for one in np.atleast_1d(lengths)]
    found = {"durations": repr(spans if lengths.ndim else spans[0])}
    if isinstance(kind, Scaled):
        script.comments.append(
            "The levels rest on all durations that were fitted: add any that were left out since."
        )
        hours = np.atleast_1d(lengths) / np.timedelta64(1, "h")
        ends = [float(fit.variable(one.name).max()) for one in RANGE]
        if not np.allclose(ends, [hours.min(), hours.max()]):
            found["durations"] = script.needs("durations", "all that were fitted")
    found["statistic"] = repr(settings.statistic)
    return found | ({"step_correction": "True"} if settings.step_correction else {})


def _sampling(fit: Fitted, kind: Kind, script: _Script) -> dict[str, str]:
    settings, data, found = fit.settings, fit.dataset, {}
    if settings.fraction:
        found["fraction"] = repr(settings.fraction)
        if "top_variance_factor" not in data:
            script.comments.append("Add extremal_index= and variance_factor=, if they were given.")
    elif settings.threshold_rule:
        found |= _threshold(fit, script)
    else:
        found |= {"freq": repr(settings.freq), "min_coverage": repr(settings.min_coverage)}
        found |= {"separation": repr(_span(settings.separation))} if settings.separation else {}
    found |= {"months": f"[{settings.months.replace(',', ', ')}]"} if settings.months else {}
    found |= {"minima": "True"} if settings.minima else {}
    found |= {"resolution": repr(settings.resolution)} if settings.resolution else {}
    found |= _sectors(fit, script) if settings.sectors else {}
    found |= _durations(fit, kind, script) if settings.statistic and DURATION in data.coords else {}
    if BLOCK in data.indexes and not data.indexes[BLOCK].is_unique:
        found["pool"] = script.needs("pool", "the dimension whose members were pooled")
    return found


def _trend(kind: Trend, script: _Script) -> dict[str, str]:
    design = kind.design
    degrees = {term.parameter: ("linear", "quadratic")[term.degree - 1] for term in design.terms}
    found = {"trend": repr("scale" if design.is_proportional else degrees or "constant")}
    if not design.in_time:
        names = ", ".join(map(repr, design.covariates))
        found["covariate"] = script.needs("covariate", f"the series {names}")
    return found


def _regional(fit: Fitted, script: _Script) -> str:
    script.comments.append("The record must hold all sites that were fitted together.")
    sharing = fit.settings.regional
    if sharing == "regions":
        return script.needs("regions", "the region of each site")
    return "True" if sharing == "chosen" else sharing.removesuffix(" km")


def _model(fit: Fitted, kind: Kind, script: _Script) -> dict[str, str]:
    settings, found = kind.settings, {"method": repr(kind.settings.method)}
    if isinstance(kind, Borrowed):
        found["shape"] = script.needs("lender", "the fit whose shape was borrowed")
    elif settings.fixed_shape:
        by_role = {one.role: one.name for one in (*fit.kind.parameters(), *fit.kind.details())}
        saved = by_role.get(GIVEN_SHAPE.role, by_role["shape"])
        found["shape"] = script.number(fit, saved, "shape")
    if settings.power:
        is_given = settings.power == "given"
        found["power"] = script.number(fit, "power", "power") if is_given else repr(settings.power)
    found |= {"fallback": repr(settings.fallback)} if settings.fallback else {}
    if settings.zeros:
        found["zeros"] = "True" if settings.zeros == "exact" else settings.zeros
    found |= _trend(kind, script) if isinstance(kind, Trend) else {}
    found |= {"regional": _regional(fit, script)} if isinstance(kind, Regional) else {}
    return found | ({"scaling": repr(settings.scaling)} if isinstance(kind, Scaled) else {})


def _arguments(fit: Fitted, script: _Script) -> list[str]:
    kind = layers(fit.kind)[0]
    dist, options = kind.settings.dist, _model(fit, kind, script) | _sampling(fit, kind, script)
    if is_annual_gev(fit.kind):
        dist = next(model.name for model in MODELS if model.annual_equivalent == dist)
        script.comments.append("Not recorded: whether the fit of the peaks was regional.")
    return [repr(dist), *(f"{name}={value}" for name, value in options.items())]


def _from_parameters(fit: Fitted, script: _Script) -> str:
    kind = layers(fit.kind)[0]
    settings, saved = kind.settings, {one.role: one.name for one in fit.kind.parameters()}
    arguments = [repr(settings.dist)]
    for one in kind.parameters():
        if one.role != "shape" or kind.model.has_shape:
            if kind is not fit.kind:
                value = script.needs(one.name, "the values that were given for the sectors")
            else:
                value = script.number(fit, saved[one.role], one.name)
            arguments.append(f"{one.name}={value}")
    stated = {"units": fit.source_attrs.get("units"), "name": settings.variable}
    arguments += [f"{name}={str(value)!r}" for name, value in stated.items() if value]
    return _invocation("xe.from_parameters", arguments + ["minima=True"] * settings.minima)


def _later_steps(fit: Fitted, script: _Script) -> str:
    steps = ".extremes.annual_gev()" if is_annual_gev(fit.kind) else ""
    for kind in layers(fit.kind):
        if isinstance(kind, Interpolated):
            script.comments.append(
                "The fit at the gauges is not recorded in full: check its method=, and add any "
                "regional=, and the covariates= of the interpolation."
            )
            steps += f".extremes.interpolate({script.needs('target', 'the places of the map')})"
        elif isinstance(kind, Smoothed):
            steps += ".extremes.smooth_sectors()"
        elif isinstance(kind, Combined):
            line = ", exact=False" if kind.settings.combined == "line" else ""
            steps += f".extremes.combine_sectors({script.number(fit, 'factor', 'factor')}{line})"
    return steps


def _expression(fit: Fitted, record: str, script: _Script) -> str:
    parts = parts_of(fit)
    if isinstance(fit.kind, Extended):
        script.needs(record, "the measured record")
        arguments = [record, script.needs("reference", "the long record")]
        return _invocation("xe.extend_record", arguments + _arguments(parts["reference"], script))
    if parts:
        entries = ""
        for name, part in parts.items():
            text = _expression(part, f"{record}_{name}", script)
            entries += f"    {name!r}: {text},".replace("\n", "\n    ") + "\n"
        return f"xe.combine_fits({{\n{entries}}})"
    if fit.settings.method == "given":
        return _from_parameters(fit, script) + _later_steps(fit, script)
    about = fit.source_attrs.get("long_name") or fit.settings.variable
    where = "" if site_dims(fit.dataset) or fit.kind.shares_errors else " at this site"
    script.needs(record, f"the series{f' of {about!r}' if about else ''}{where}, as a DataArray")
    return _invocation(f"{record}.extremes.fit", _arguments(fit, script)) + _later_steps(
        fit, script
    )


def call(fit: xr.Dataset) -> str:
    """Text that sets `fit` from `record`, with comments on what else the user must supply."""
    fitted, script = read(fit), _Script()
    expression = _expression(fitted, "record", script)
    if fitted.settings.method != "given":
        script.comments.append(_UNRECORDED)
    texts = dict.fromkeys(script.comments)
    comments = "".join(f"# {line}\n" for text in texts for line in textwrap.wrap(text, _WIDTH - 2))
    return f"import xr_extremes as xe\n\n{comments}fit = {expression}\n"
