"""Fit each lane of a sample by itself."""

from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy, map_cells
from xr_extremes.declared import CARRIED_NAMES
from xr_extremes.inference.batch import Batch, on_batch
from xr_extremes.inference.clusters import warn_of_clusters
from xr_extremes.inference.doubts.threshold_gap import warn_of_threshold_gap
from xr_extremes.inference.estimation import Estimates, annual_rate, estimate, own_extra
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.kinds.table import kind_for
from xr_extremes.inference.kinds.with_zeros import DRY_SHARE
from xr_extremes.inference.rounding import warn_if_coarse
from xr_extremes.inference.samples import Sample, TopValues
from xr_extremes.inference.short_records import fail_short_records, warn_of_low_coverage
from xr_extremes.inference.statuses import report
from xr_extremes.inference.variables import described, outputs_for
from xr_extremes.inference.zero_heaps import find_heaps, report_heaps
from xr_extremes.kernels import status
from xr_extremes.schema import BLOCK, SAMPLE_DIMS, SECTOR, Settings, labelled, result_order


def _lacks_values(sample: Sample) -> np.ndarray:
    """Where an empty sample deserves a warning. A masked cell and an unvisited sector do not."""
    has_data = np.asarray((sample.coverage > 0).any(axis=-1))
    if sample.settings.sectors:
        return has_data & ~sample.observed_blocks().any(axis=-1)
    return has_data


def _has_both_signs(sample: Sample) -> np.ndarray:
    """Where a power would mean one thing for some values, and another for the rest."""
    edge = sample.lower_edge()
    negative = (sample.value < 0).any(axis=1) | (edge < 0).any(axis=1)
    positive = (sample.value > 0).any(axis=1) | (edge > 0).any(axis=1)
    return np.asarray(negative & positive)


def _common_sign(arrays: Arrays) -> Arrays:
    value = arrays["value"].reshape(len(arrays["value"]), -1)
    sign = (value > 0).any(axis=1).astype(float) - (value < 0).any(axis=1)
    return {"data_sign": np.where(sign == 0, np.nan, sign)}


def _data_sign(value: xr.Variable, settings: Settings) -> xr.Variable:
    """1 or -1 for each cell, or NaN if it has both. Sectors share it, so that they can combine."""
    if settings.zeros:  # which takes no negative data, and so neither does noise round zero count
        return xr.Variable((), 1.0)
    core = [SECTOR, *SAMPLE_DIMS] if settings.sectors else SAMPLE_DIMS
    return map_cells(_common_sign, {"value": value}, {"data_sign": ({}, float)}, core)["data_sign"]


def _explain_failures(kind: Kind, batch: Batch, found: Estimates) -> None:
    """Give the lanes whose input rules a fit out the status that says why."""
    settings, sample = kind.settings, batch.sample
    if settings.power:
        found.fail(_has_both_signs(sample), status.WRONG_SIGN)
    if (empty := found.status == status.NO_DATA).any():
        found.status[empty & _lacks_values(sample)] = status.TOO_FEW_VALUES
    if settings.fixed_shape:
        found.fail(~np.isfinite(batch["shape"]), status.MISSING_INPUT)
    if settings.power:
        found.fail(~np.isfinite(batch["power"]), status.MISSING_INPUT)
    if kind.model.logarithmic:
        # Their logarithms are NaN, so these lanes look empty, and `fail` would pass them over.
        sign = np.nan_to_num(batch["data_sign"])[:, None] if kind.model.either_sign else None
        wrong = ((settings.sign if sign is None else sign) * sample.lower_edge() <= 0).any(axis=1)
        found.status[wrong] = status.WRONG_SIGN
        found.fail(np.asarray(wrong), status.WRONG_SIGN)
    if isinstance(sample, TopValues):  # a fraction that reaches into a floor has no threshold
        found.fail(np.isnan(sample.threshold) & (sample.count() > 0), status.MISSING_INPUT)
    if settings.threshold_rule == "given":
        found.fail(np.isnan(batch.peaks.threshold), status.MISSING_INPUT)
        warn_of_threshold_gap(batch.peaks)
    fail_short_records(sample, found)
    warn_of_low_coverage(sample, found, kind.model.fewest)


def _fit_cells(
    kind: Kind, lazy: bool, quiet: bool, seek_heaps: bool, obstacle: str, batch: Batch
) -> Arrays:
    settings, model, sample = kind.settings, kind.model, batch.sample
    ordered = batch.fitted_values(model)
    ordered.sort()
    if model.depth:
        assert isinstance(sample, TopValues)
        k = sample.events(np.count_nonzero(~np.isnan(ordered), axis=1))
        batch = batch.updated(depth=model.depth(settings.method, sample.steps, k))
    shape = batch["shape"] if settings.fixed_shape else np.nan
    found = estimate(settings, ordered, shape, own_extra(model, batch, ordered[:, 0]))
    _explain_failures(kind, batch, found)
    more = kind.beside_estimates(batch, found)
    if seek_heaps:
        more["heap"] = find_heaps(model, batch)
        if lazy:
            report_heaps(more["heap"], settings, obstacle, counted=False)
    if isinstance(sample, TopValues) and not quiet:
        n = np.where(found.status == status.OK, found.n, np.nan)
        warn_of_clusters(sample, n, free_shape=model.shape in kind.estimated())
    if settings.method == "pwm" and model.shape in kind.estimated() and not quiet:
        warn_if_coarse(sample)
    if lazy and not quiet:
        report(found.status, settings, counted=False)
    depth = batch.depth(model)
    rate = annual_rate(found.n) if model.annual_parameters else sample.rate(found.n, depth)
    results = found._asdict() | {"location": settings.sign * found.location, "rate": rate} | more
    return results if depth is None else results | {"depth": depth}


def fit_sample(
    sample: xr.Dataset,
    settings: Settings,
    given: dict[str, xr.Variable],
    *,
    quiet: bool = False,
    seek_heaps: bool = False,
    obstacle: str = "",
) -> xr.Dataset:
    """Fit the model of `settings`. `given` holds, by role, the variables that the user fixed.

    With `seek_heaps` it warns of heaps of zeros, even if it is otherwise `quiet`. That warning
    names the `obstacle`, an option of the caller's fit that does not go with `zeros=`.
    """
    kind = kind_for(settings)
    carried = {name: sample.variables[name] for name in CARRIED_NAMES if name in sample}
    if kind.model.either_sign:
        given = given | {"data_sign": _data_sign(carried["value"], settings)}
    inputs = {name: carried[name] for name in carried if name not in ("time", "year_index")} | given
    lazy = any(map(is_lazy, inputs.values()))
    roles = ["scale", "shape", "rate", "n", "status"]
    roles += [] if kind.model.over_threshold else ["location"]
    roles += ["nll"] if settings.method == "mle" else []
    roles += ["depth"] if kind.model.depth else []
    roles += [DRY_SHARE.role] if DRY_SHARE in kind.parameters() else []
    outputs = dict(outputs_for(kind.variables(), roles))
    outputs |= {"heap": ({}, float)} if seek_heaps else {}
    fit_cells = partial(
        on_batch, partial(_fit_cells, kind, lazy, quiet, seek_heaps, obstacle), settings
    )
    found = map_cells(fit_cells, inputs, outputs, SAMPLE_DIMS)
    if seek_heaps and not lazy:
        report_heaps(found["heap"].values, settings, obstacle)
    if not (lazy or quiet):
        report(found["status"].values, settings)
    # What was given is kept in the fit, and spans its cells or lanes as every variable does.
    for role in given.keys() - found.keys():
        if role in ("power", "data_sign"):
            found[role] = given[role] * xr.ones_like(carried["coverage"].isel({BLOCK: 0}))
        else:
            found[role] = xr.zeros_like(found["shape"]) + given[role]
    variables = described(kind.variables(), found, carried["value"].attrs)
    variables |= {name: result_order(variable) for name, variable in carried.items()}
    return labelled("fit", settings, variables, sample.coords)
