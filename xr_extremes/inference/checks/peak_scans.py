"""How a peaks fit changes with the threshold and with the separation."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells
from xr_extremes.errors import choose
from xr_extremes.inference.arguments import Numbers, read_thresholds
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.checks.null import fit_distances
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.fit_options import Options, choose_model, model_settings
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.levels import return_level
from xr_extremes.inference.stages import sample_of
from xr_extremes.inference.stationary_fit import fit_sample
from xr_extremes.record import durations
from xr_extremes.record.stamps import days_of
from xr_extremes.sampling import thresholds
from xr_extremes.sampling.peaks import DECLUSTERERS
from xr_extremes.schema import EVENT, Settings, kind_of, refuse_taken, sample_settings
from xr_extremes.warning import quietly

# A scan's own thresholds leave from this many peaks a year down to this many in all.
_SCANNED_RATE, _FEWEST_PEAKS = 10, 10
_CANDIDATES = 20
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


def _summary(kind: Kind, batch: Batch) -> Arrays:
    threshold = kind.settings.sign * batch.peaks.threshold
    return {
        "mean_excess": np.nansum(batch.fitted_values(kind.model), axis=1) / batch["n"],
        "modified_scale": batch["scale"] - batch["shape"] * threshold,
        "ks": fit_distances(kind, batch)["ks"] / np.sqrt(batch["n"]),
    }


def _scan(
    samples: Sequence[xr.Dataset],
    dim: str,
    dist: str,
    method: str | None,
    periods: Numbers,
    ci: float | None,
) -> xr.Dataset:
    refuse_taken([dim], samples[0].coords, samples[0].dims)
    model = choose_model(samples[0], choose("dist", dist, ["gpd", "exponential"]), method, {})
    settings = model_settings(model, method, None, None, None).applied_to(
        sample_settings(samples[0])
    )
    rows = []
    for sample in samples:
        # High thresholds leave too few peaks by design; those candidates are NaN.
        fit = Fitted.of(fit_sample(sample, settings, {}, quiet=True))
        outputs: Outputs = {name: ({}, float) for name in ("mean_excess", "modified_scale", "ks")}
        found = fit.map(partial(_summary, fit.kind), fit.inputs(), outputs)
        found |= {name: fit.variable(name) for name in _DESCRIBED if name not in found}
        row = as_result(found, _DESCRIBED, fit.coords, fit.source_attrs, settings.attrs())
        with quietly():
            rows.append(row.assign(level=return_level(fit, periods, ci, strict=False)))
    return xr.concat(rows, dim, data_vars="all", coords="minimal", compat="override", join="exact")


def _spaced_thresholds(sign: float, arrays: Arrays) -> Arrays:
    value = sign * arrays["value"]
    n = np.count_nonzero(~np.isnan(value), axis=1)
    shares = np.linspace(0, 1, _CANDIDATES)[1:]
    higher = [
        thresholds.for_count(value, n * np.minimum(_FEWEST_PEAKS / n, 0.5) ** share)
        for share in shares
    ]
    return {"threshold": np.column_stack([arrays["threshold"], *(sign * u for u in higher)])}


def threshold_scan(
    data: xr.Dataset | xr.DataArray,
    levels: Numbers | None,
    dist: str,
    method: str | None,
    periods: Numbers,
    ci: float | None,
    options: Options,
) -> xr.Dataset:
    """Refit over a range of thresholds."""
    given = None if levels is None else read_thresholds(levels, data, options)
    if kind_of(data) == "record" and not {"threshold", "quantile", "rate"} & set(options):
        lowest = None if given is None else (given.max() if options.get("minima") else given.min())
        options = options | ({"rate": _SCANNED_RATE} if lowest is None else {"threshold": lowest})
    sample = sample_of(data, "peaks", options)
    settings = sample_settings(sample)
    if settings.decluster == "runs":
        raise ValueError("Runs depend on the threshold, so a scan needs decluster='window'.")
    if "power" in sample:
        raise ValueError(
            "A scan takes no power=. Scan the record raised to that power instead, with any "
            "thresholds= raised likewise, and take the root of the levels that it gives."
        )
    own, sign = sample["threshold"].variable, settings.sign
    if given is None:
        inputs = {"value": sample["value"].variable, "threshold": own}
        outputs: Outputs = {"threshold": ({"candidate": _CANDIDATES}, float)}
        spaced = map_cells(partial(_spaced_thresholds, sign), inputs, outputs, [EVENT])["threshold"]
        candidates = [spaced.isel(candidate=i) for i in range(_CANDIDATES)]
    else:
        if not is_lazy(own) and (sign * own > (sign * given).min()).all():
            raise ValueError("thresholds= go below that of the sample. Scan the record instead.")
        candidates = [xr.full_like(own, u).where(sign * own <= sign * u) for u in given]
    beyond = [sample["value"].where(sign * sample["value"].variable > sign * u) for u in candidates]
    samples = [sample.assign(threshold=u, value=v) for u, v in zip(candidates, beyond, strict=True)]
    return _scan(samples, "candidate", dist, method, periods, ci)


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
    dist: str,
    method: str | None,
    periods: Numbers,
    ci: float | None,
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
    seconds = [round(one) for one in durations.several_seconds("separations", separations)]
    rule = choose("decluster", options.pop("decluster", "window"), DECLUSTERERS)
    if "threshold" not in options:
        options.setdefault("quantile", 0.02 if options.get("minima") else 0.98)
    sample = sample_of(data, "peaks", options | {"separation": None})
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
    return _scan(samples, "separation", dist, method, periods, ci).assign_coords(separation=hours)
