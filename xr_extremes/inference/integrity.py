"""Where a user's sample or fit enters: undo what xarray spread out, and refuse what it cut off.

`.where` and `xr.concat` broadcast every variable, and a selection in time leaves the observed
years and the parameters as they were.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy, map_cells
from xr_extremes.record.seasons import warn_of_missing_season
from xr_extremes.schema import (
    BLOCK,
    EVENT,
    NODE,
    PER_SECTOR,
    SAMPLE_DIMS,
    SECTOR,
    Settings,
    kind_of,
    sample_settings,
    settings_of,
)
from xr_extremes.warning import SampleWarning, warn

_BY_VALUE = {"value", "time", "year_index", "trend_at"}
_BY_CELL = {"coverage", "years", "power", "trend_origin", "trend_nodes"}
_OF_COMBINED = {"mu", "sigma", "status", "factor"}
_BY_LANE = re.compile(
    rf"({PER_SECTOR})?((mu|sigma)(_[12])?|xi|k|rho|depth|rate|n|nll|status|shape_error)"
    r"|threshold|steps|(top_)?extremal_index|variance_factor|given_shape|factor"
)
_ON_THE_RECORD = "Select or join on the record instead, and start again from there."


def _foreign_dims(name: str, settings: Settings) -> set[str]:
    """Those of our dimensions along which a variable cannot vary."""
    if not (name in _BY_VALUE | _BY_CELL or _BY_LANE.fullmatch(name)):
        return set()
    own = {"coverage": {BLOCK}, "trend_nodes": {BLOCK, NODE}}.get(name, set())
    if name in _BY_VALUE:
        own = {BLOCK if settings.sampling in ("blocks", "means") else EVENT}
    by_cell = name in _BY_CELL or (settings.combined and name in _OF_COMBINED)
    return {*SAMPLE_DIMS, NODE, *([SECTOR] if settings.sectors and by_cell else [])} - own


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
            "method, season, calendar, ...). Compute the levels of each piece, and join those."
        )
    return arrays


def _of_one_kind(data: xr.Dataset, settings: Settings) -> xr.Dataset:
    """Refuse pieces whose settings were not those that the attributes give."""
    if "settings_id" not in data:
        return data
    # Masking leaves NaN, or whatever that becomes as an integer.
    found = data.variables["settings_id"]
    mixed = (found > 0) & (abs(found - settings.checksum()) > 0.5)
    if not is_lazy(mixed):
        _refuse_mixed({"mixed": mixed.values})
        return data
    guarded = {}
    for name in {"value", "sigma", "sector_sigma"} & set(data.data_vars):
        own = data.variables[name]
        by_cell = mixed.any([d for d in mixed.dims if d not in own.dims or d in SAMPLE_DIMS])
        guarded[name] = _guarded(_refuse_mixed, {"value": own, "mixed": by_cell})
    return data.assign(guarded)


def unspread(data: xr.Dataset) -> xr.Dataset:
    """A sample or fit with each variable along its own dimensions only."""
    settings, mended = settings_of(data), {}
    if settings.combined and data.sizes.get(SECTOR) != settings.sectors:
        raise ValueError(
            f"This fit combines {settings.sectors} sectors, and some are gone. Select sectors "
            f"before you combine them."
        )
    for name in map(str, data.data_vars):
        variable = data.variables[name]
        if foreign := _foreign_dims(name, settings) & set(variable.dims):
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


def _check(settings: Settings, labels: np.ndarray | None, arrays: Arrays) -> Arrays:
    count = np.count_nonzero(~np.isnan(arrays["value"]), axis=1)
    if "years" in arrays and settings.threshold_rule != "pooled":
        left = np.nansum(arrays["coverage"], axis=1, dtype=float)
        if (np.abs(left - arrays["years"]) > 1e-4 * arrays["years"]).any():
            raise ValueError(
                f"Years were cut from this sample along {BLOCK!r}, which leaves its values as they "
                f"were. {_ON_THE_RECORD}"
            )
    if "n" in arrays and ((arrays["n"] > 0) & (count != arrays["n"]) & arrays["fitted"]).any():
        raise ValueError(
            f"The sample in this fit is no longer the one it was fitted to. {_ON_THE_RECORD}"
        )
    if "rate" in arrays:
        # The threshold of a top fraction counts towards its rate.
        taken = np.rint(arrays["rate"] * arrays["years"]) - (settings.sampling == "top")
        if ((count > taken) & (count > 0)).any():
            raise ValueError(f"This sample has more values than its years hold. {_ON_THE_RECORD}")
        if ((count < taken) & (count > 0)).any():
            warn(
                SampleWarning,
                f"Values were removed from the sample of {settings.subject}, and its observed "
                f"years stay the same. That suits faulty values; to use part of the period, "
                f"select on the record.",
            )
    if labels is not None:
        warn_of_missing_season(arrays["coverage"], labels, settings)
    return arrays


def with_checked_sample(data: xr.Dataset) -> xr.Dataset:
    """An `unspread` sample or fit, after a check that its parts still belong together."""
    settings = sample_settings(data)
    if not set(data["value"].dims) & set(SAMPLE_DIMS) or BLOCK not in data["coverage"].dims:
        raise ValueError("A single block or event is no sample. Select a range of them.")
    names = {name: name for name in ("value", "coverage", "years")}
    is_fit, prefix = kind_of(data) == "fit", PER_SECTOR if settings_of(data).combined else ""
    names |= {"n": f"{prefix}n"} if is_fit else {"rate": "rate"}
    inputs = {role: data.variables[name] for role, name in names.items() if name in data}
    if "n" in inputs:
        inputs["fitted"] = data.variables.get(f"{prefix}sigma", inputs["n"]).notnull()
    labels = data[BLOCK].values if settings.sampling == "blocks" and not is_fit else None
    mended = {"value": _guarded(partial(_check, settings, labels), inputs)}
    if "year_index" in data:
        # An outer join pads a later record with blocks in front, which shifts its years.
        index, coverage = data.variables["year_index"], data.variables["coverage"]
        shifted = index + (index >= 0) * coverage.notnull().argmax(BLOCK)
        mended["year_index"] = index.copy(
            data=shifted.astype(index.dtype).transpose(*index.dims).data
        )
        mended["coverage"] = coverage.copy(data=coverage.fillna(0).data)
    return data.assign(mended)
