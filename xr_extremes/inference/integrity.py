"""Where a user's sample or fit enters: undo what xarray spread out, and refuse what it cut off.

`.where` and `xr.concat` broadcast every variable, and a selection in time leaves the observed
years and the parameters as they were.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy, map_cells
from xr_extremes.declared import OF_SAMPLE, Declared
from xr_extremes.inference.dry_blocks import fitted_part
from xr_extremes.inference.kinds.table import kind_for
from xr_extremes.record.seasons import warn_of_missing_season
from xr_extremes.schema import (
    BLOCK,
    SAMPLE_DIMS,
    TREND_YEAR,
    Settings,
    kind_of,
    only,
    sample_settings,
    settings_of,
)
from xr_extremes.storage import durations_as_numbers
from xr_extremes.warning import SampleWarning, warn

_ON_THE_RECORD = "Select or join on the record instead, and start again from there."
# The observed years, in single precision, differ from their sum over blocks by less than this.
_YEARS_SLACK = 1e-4
_COUNT_SLACK = 1e-3


def _declared(data: xr.Dataset) -> list[Declared]:
    """The variables of ours that a sample or fit has."""
    of_fit = kind_for(settings_of(data)).variables() if kind_of(data) == "fit" else []
    by_name = {one.name: one for one in (*OF_SAMPLE, *of_fit)}
    return [one for one in by_name.values() if one.name in data.data_vars]


def _one_value(name: str, arrays: Arrays) -> Arrays:
    spread = arrays["spread"].reshape(len(arrays["spread"]), -1)
    low, high = np.fmin.reduce(spread, axis=1), np.fmax.reduce(spread, axis=1)
    if (low < high).any():
        raise ValueError(f"The joined pieces differ in their {name!r}. {_ON_THE_RECORD}")
    return {name: high}


def _refuse_mixed(arrays: Arrays) -> Arrays:
    if arrays["mixed"].any():
        raise ValueError(
            "This sample or fit joins pieces that were made with different settings (distribution, "
            "method, season, calendar, ...). Compute the levels of each piece, and join those. "
            "Arithmetic on a sample or fit does this too: do that on the record or the levels."
        )
    return arrays


def _of_one_kind(data: xr.Dataset, settings: Settings) -> xr.Dataset:
    """Refuse pieces whose settings were not those that the attributes give."""
    if "settings_id" not in data:
        return data
    # Masking leaves NaN, or whatever that becomes as an integer.
    found = data.variables["settings_id"]
    mixed = (found > 0) & (abs(found - settings.checksum()) > 1e-3)
    if not is_lazy(mixed):
        _refuse_mixed({"mixed": mixed.values})
        return data
    guarded = {}
    # Whatever is computed later needs one of these, and so runs the check.
    for name in (one.name for one in _declared(data) if one.role in ("value", "scale")):
        own = data.variables[name]
        by_cell = mixed.any([d for d in mixed.dims if d not in own.dims or d in SAMPLE_DIMS])
        guarded[name] = _guarded(_refuse_mixed, {"value": own, "mixed": by_cell})
    return data.assign(guarded)


def unspread(data: xr.Dataset) -> xr.Dataset:
    """A sample or fit with each variable along its own dimensions only."""
    settings, mended = settings_of(data), {}
    if kind_of(data) == "fit":
        kind_for(settings).check_dims(data.sizes)
    data = durations_as_numbers(data, (one.name for one in _declared(data)))
    for declared in _declared(data):
        name, variable = declared.name, data.variables[declared.name]
        if foreign := declared.foreign_dims(settings) & set(variable.dims):
            outputs = {name: (dict[str, int](), variable.dtype)}
            found = map_cells(partial(_one_value, name), {"spread": variable}, outputs, foreign)
            mended[name] = xr.Variable(found[name].dims, found[name].data, variable.attrs)
    return _of_one_kind(data.assign(mended) if mended else data, settings)


def _guarded(check: Callable[[Arrays], Arrays], inputs: dict[str, xr.Variable]) -> xr.Variable:
    """The input "value", checked; under dask, computing it runs the check."""
    value = inputs["value"]
    own = {str(dim): size for dim, size in value.sizes.items() if dim in SAMPLE_DIMS}
    found = map_cells(check, inputs, {"value": (own, value.dtype)}, SAMPLE_DIMS)["value"]
    found = found.transpose(*value.dims, ...)
    return xr.Variable(found.dims, found.data, value.attrs)


def _check_years(arrays: Arrays) -> None:
    """The blocks of a sample over a threshold still add up to its observed years."""
    left = np.nansum(arrays["coverage"], axis=1, dtype=float)
    if (np.abs(left - arrays["years"]) > _YEARS_SLACK * arrays["years"]).any():
        raise ValueError(
            f"Years were cut from this sample along {BLOCK!r}, which leaves its values as they "
            f"were. {_ON_THE_RECORD}"
        )


def _count(arrays: Arrays) -> np.ndarray:
    return np.asarray(np.count_nonzero(~np.isnan(arrays["value"]), axis=1))


def _check_fitted_count(settings: Settings, arrays: Arrays) -> None:
    """The sample of a fit still has the size, and the dry share, that were fitted."""
    count = _count({"value": fitted_part(settings, arrays["value"])})
    changed = count != arrays["n"]
    if "p0" in arrays:
        changed |= np.abs(_count(arrays) * (1 - arrays["p0"]) - count) > _COUNT_SLACK
    if ((arrays["n"] > 0) & changed & ~np.isnan(arrays["scale"])).any():
        raise ValueError(
            f"The sample in this fit is no longer the one it was fitted to. {_ON_THE_RECORD}"
        )


def _check_sampled_count(settings: Settings, arrays: Arrays) -> None:
    """A sample over a threshold still has the size that its rate and years give."""
    # The threshold of a top fraction counts towards its rate.
    taken = np.rint(arrays["rate"] * arrays["years"]) - (settings.sampling == "top")
    count = _count(arrays)
    if ((count > taken) & (count > 0)).any():
        raise ValueError(f"This sample has more values than its years hold. {_ON_THE_RECORD}")
    if ((count < taken) & (count > 0)).any():
        warn(
            SampleWarning,
            f"Values were removed from the sample of {settings.subject}, and its observed "
            f"years stay the same. That suits faulty values; to use part of the period, "
            f"select on the record.",
        )


def _check_seasons(settings: Settings, labels: np.ndarray, arrays: Arrays) -> None:
    warn_of_missing_season(arrays["coverage"], labels, settings)


def _run_checks(checks: list[Callable[[Arrays], None]], arrays: Arrays) -> Arrays:
    for check in checks:
        check(arrays)
    return arrays


def _checked_values(data: xr.Dataset) -> xr.Variable:
    """The values, behind those checks for which `data` has the variables."""
    settings = sample_settings(data)
    # A fit's summary comes last in its list, and repeats roles; the first of a role is the lane's.
    by_role = {one.role: data.variables[one.name] for one in reversed(_declared(data))}
    checks: list[Callable[[Arrays], None]] = []
    roles = ["value", "coverage", "years"]
    if "years" in by_role and settings.threshold_rule != "pooled":
        checks.append(_check_years)
    if kind_of(data) == "fit":
        if {"n", "scale"} <= set(by_role):
            checks.append(partial(_check_fitted_count, settings_of(data)))
            roles += ["n", "scale", "p0"]
    elif "rate" in by_role:
        checks.append(partial(_check_sampled_count, settings))
        roles.append("rate")
    elif settings.sampling == "blocks":
        checks.append(partial(_check_seasons, settings, data[BLOCK].values))
    return _guarded(partial(_run_checks, checks), only(by_role, *roles))


def with_checked_sample(data: xr.Dataset) -> xr.Dataset:
    """An `unspread` sample or fit, after a check that its parts still belong together."""
    sample_settings(data)  # refuses a fit that has no sample
    if not set(data["value"].dims) & set(SAMPLE_DIMS) or BLOCK not in data["coverage"].dims:
        raise ValueError(
            "A single block or event is no sample. Select a range of block maxima; for part of "
            "the peaks, select on the record."
        )
    mended = {"value": _checked_values(data)}
    if "year_index" in data:
        # An outer join pads a later record with blocks in front, which shifts its years.
        index, coverage = data.variables["year_index"], data.variables["coverage"]
        shifted = index + (index >= 0) * coverage.notnull().argmax(BLOCK)
        mended["year_index"] = index.copy(
            data=shifted.astype(index.dtype).transpose(*index.dims).data
        )
        mended["coverage"] = coverage.copy(data=coverage.fillna(0).data)
    # The covariates that a fit keeps by year are no part of its sample.
    return data.assign(mended).drop_dims(TREND_YEAR, errors="ignore")
