"""How a peaks fit changes with the threshold and with the separation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.errors import choose
from xr_extremes.inference.arguments import Numbers, read_thresholds
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.checks import candidates
from xr_extremes.inference.checks.bands import ModifiedScale, sides_of_measures
from xr_extremes.inference.checks.by_threshold import selectable
from xr_extremes.inference.checks.null import fit_distances
from xr_extremes.inference.checks.results import as_result, joined
from xr_extremes.inference.fit import fit, request_fit
from xr_extremes.inference.fit_options import Options, Power, choose_model, model_settings
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.run import with_estimate
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.levels import return_level
from xr_extremes.inference.stages import sample_of
from xr_extremes.inference.stationary_fit import fit_sample
from xr_extremes.record import durations
from xr_extremes.record.stamps import days_of
from xr_extremes.sampling.peak_selection import DECLUSTERERS
from xr_extremes.sampling.table import take_samples
from xr_extremes.schema import (
    EVENT,
    Settings,
    kind_of,
    only,
    refuse_taken,
    sample_settings,
    settings_of,
)
from xr_extremes.warning import quietly

# A scan's own thresholds reach down to at least this many peaks a year.
_SCANNED_RATE = 10
# With a power, these are in the units of the scale and not in those of the data.
_ON_WORKING_SCALE = ("mean_excess", "sigma", "modified_scale")
_DESCRIBED = {
    "threshold": ("threshold", None),
    "n": ("number of peaks", "1"),
    "rate": ("peaks per year", "year-1"),
    "mean_excess": ("mean excess", None),
    "xi": ("shape", "1"),
    "sigma": ("scale", None),
    "modified_scale": ("scale less shape times threshold", None),
    "ks": ("Kolmogorov-Smirnov distance", "1"),
}


@dataclass(frozen=True)
class Refit:
    """What a scan fits to each sample, and asks of that fit."""

    dist: str
    method: str | None
    power: Power | None
    periods: Numbers
    ci: float | None


def _sample(data: xr.Dataset | xr.DataArray, power: Power | None, options: Options) -> xr.Dataset:
    """The peaks, with the `power` of each cell if one is given here or was in a fit."""
    if power is None:
        return sample_of(data, "peaks", options)
    if kind_of(data) != "record":
        data, options = sample_of(data, "peaks", options), {}
    # A fit reads the power and carries it, and this one cannot fail to converge.
    return sample_of(fit(data, "exponential", power=power, **options), "peaks", {})


def _samples_of_record(
    record: xr.Dataset | xr.DataArray, rules: Sequence[str], power: Power | None, options: Options
) -> tuple[xr.Dataset, dict[str, xr.Dataset]]:
    """As `_sample`, and from the same pass the sample that each of the `rules` takes."""
    # Runs are refused once the sample is there, which need not wait for the rules.
    if options.get("decluster") == "runs" and options.get("separation", True) is not None:
        rules = ()
    changes = [candidates.to_rule(rule) for rule in rules]
    if power is None:
        taken = take_samples(record, "peaks", options, changes)
        sample = next(taken).sample
    else:
        request = request_fit(record, "exponential", power=power, **options)
        taken = request.samples(changes)
        sample = sample_of(request.fit(next(taken)), "peaks", {})
    with quietly():  # the scan's own sample has said what there is to say of the record
        return sample, {rule: one.sample for rule, one in zip(rules, taken, strict=True)}


def _summary(kind: Kind, batch: Batch) -> Arrays:
    return {
        "mean_excess": np.nansum(batch.fitted_values(kind.model), axis=1) / batch["n"],
        "modified_scale": ModifiedScale().of(kind.lane_curve(batch))[:, 0],
        "ks": fit_distances(kind, batch)["ks"] / np.sqrt(batch["n"]),
    }


def _row(fitted: Fitted, refit: Refit) -> xr.Dataset:
    """The measures of one sample, with their bands if there is a confidence level."""
    outputs: Outputs = {name: ({}, float) for name in ("mean_excess", "modified_scale", "ks")}
    found = fitted.map(partial(_summary, fitted.kind), fitted.inputs(), outputs)
    found |= {name: fitted.variable(name) for name in _DESCRIBED if name not in found}
    described, of_scale = dict(_DESCRIBED), fitted.variable("sigma").attrs.get("units")
    described |= {name: (described[name][0], of_scale) for name in _ON_WORKING_SCALE}
    with quietly():
        level = return_level(fitted, refit.periods, refit.ci, strict=False)
        bands = {} if refit.ci is None else sides_of_measures(fitted, refit.ci)
    for name, sides in bands.items():
        found[f"{name}_band"] = with_estimate(found[name], sides)
        described[f"{name}_band"] = described[name]
    row = as_result(found, described, fitted.coords, fitted.source_attrs, fitted.settings.attrs())
    return row.assign(level=level)


def _scan(samples: Sequence[xr.Dataset], dim: str, refit: Refit) -> xr.Dataset:
    first = samples[0]
    refuse_taken([dim], first.coords, first.dims)
    model = choose_model(first, refit.dist, refit.method, {})
    chosen = model_settings(model, refit.method, None, None, None)
    settings = replace(chosen, power=settings_of(first).power).applied_to(sample_settings(first))
    given = {"power": first["power"].variable} if settings.power else {}
    # High thresholds leave too few peaks by design; those candidates are NaN.
    fits = [Fitted.of(fit_sample(sample, settings, given, quiet=True)) for sample in samples]
    return joined([_row(one, refit) for one in fits], dim).assign(only(fits[0].dataset, "power"))


def threshold_scan(
    data: xr.Dataset | xr.DataArray,
    levels: Numbers | None,
    rules: Sequence[str],
    refit: Refit,
    options: Options,
) -> xr.Dataset:
    """Refit over a range of thresholds."""
    given = None if levels is None else read_thresholds(levels, data, options)
    is_record = kind_of(data) == "record"
    open_ended = is_record and not candidates.THRESHOLD_OPTIONS & set(options)
    if open_ended and given is None:
        options = options | {"rate": _SCANNED_RATE}
    elif open_ended and given is not None:
        options = options | {"threshold": candidates.lowest_of(given, options)}
    if is_record:
        sample, by_rule = _samples_of_record(data, rules, refit.power, options)
    else:  # the other rules need peaks that the sample has left out
        sample = _sample(data, refit.power, options)
        by_rule = {rule: sample for rule in rules if rule == settings_of(sample).threshold_rule}
    candidates.require_nested(sample)
    picks = {rule: one["threshold"].variable for rule, one in by_rule.items()}
    if given is None:
        sample = candidates.widened(sample, list(by_rule.values())) if open_ended else sample
        tried = candidates.spaced_thresholds(sample, picks)
    else:
        tried = candidates.given_thresholds(sample, given)
    scan = _scan([candidates.above(sample, u) for u in tried], candidates.CANDIDATE, refit)
    found = {f"threshold_{rule}": pick for rule, pick in picks.items()}
    described = {f"threshold_{rule}": (f"threshold by the rule {rule!r}", None) for rule in picks}
    picked = as_result(found, described, xr.Coordinates(), scan["threshold"].attrs, {})
    return selectable(scan.assign(picked.variables))


def _declustered(settings: Settings, rule: str, seconds: int, arrays: Arrays) -> Arrays:
    value = np.multiply(arrays["value"], settings.sign, order="C")
    clock = np.rint(
        durations.SECONDS_A_DAY * np.nan_to_num(days_of(arrays["time"], settings.calendar))
    )
    kept = np.empty(value.shape, bool)
    DECLUSTERERS[rule](value, clock.astype(np.int64, order="C"), seconds, kept)
    return {"value": np.where(kept, arrays["value"], np.nan)}


def separation_scan(
    data: xr.Dataset | xr.DataArray,
    separations: Sequence[durations.Duration],
    refit: Refit,
    options: Options,
) -> xr.Dataset:
    """Refit over a range of separations, at one threshold."""
    if (
        kind_of(data) != "record"
        or {"rate", "separation", "pool"} & set(options)
        or isinstance(options.get("threshold"), str)
    ):
        raise ValueError(
            "A separation scan needs one record, without pool=, and a threshold that no separation "
            "affects: a number, a DataArray, or quantile=. In place of separation=, list those to "
            "try as separations=."
        )
    if options.get("durations") is not None:
        raise ValueError(
            "durations= does not go with a separation scan. Scan the windows of one duration, such "
            "as `rain.rolling(time=24).sum()`; its separations then include that duration."
        )
    seconds = [round(one) for one in durations.several_seconds("separations", separations)]
    rule = choose("decluster", options.pop("decluster", "window"), DECLUSTERERS)
    if "threshold" not in options:
        options.setdefault("quantile", 0.02 if options.get("minima") else 0.98)
    sample = _sample(data, refit.power, options | {"separation": None})
    inputs, samples = {name: sample.variables[name] for name in ("value", "time")}, []
    outputs: Outputs = {"value": ({EVENT: sample.sizes[EVENT]}, float)}
    for length in seconds:
        found = map_cells(
            partial(_declustered, sample_settings(sample), rule, length), inputs, outputs, [EVENT]
        )
        samples.append(
            sample.assign(value=(found["value"].dims, found["value"].data, sample["value"].attrs))
        )
    hours = xr.Variable(
        "separation", np.divide(seconds, 3600), {"long_name": "separation", "units": "h"}
    )
    return _scan(samples, "separation", refit).assign_coords(separation=hours)
