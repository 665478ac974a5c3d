"""How much likelier and how much stronger an event is in one climate than in another."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, matched
from xr_extremes.inference.arguments import Numbers
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.change.doubts import Doubt, below_threshold, report_ratios
from xr_extremes.inference.change.event import (
    Event,
    equally_rare_limits,
    rate_bounds,
    rate_limits,
    ratio_limits,
)
from xr_extremes.inference.change.profile import Profile, interval_name
from xr_extremes.inference.climates import ALL, At, climate_in, read_climates
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.request import check_request
from xr_extremes.inference.intervals.run import BOUNDS
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.periods import read_level
from xr_extremes.schema import BOUND, PERIOD, SAMPLE_DIMS, only, result_order
from xr_extremes.units import is_temperature

# Batches are larger than usual, as the last steps of a search serve few cells and cost the same.
_BATCH_VALUES, _BATCH_CELLS = 2**19, 5000
_THEN = "reference_return_period"
_NAMES = ("ratio", "change", "relative_change", PERIOD, _THEN)


def _relative_change(level: np.ndarray, rare: np.ndarray) -> np.ndarray:
    """In percent of the equally rare level; both are (cell, bound), and `rare` is in order."""
    # A percentage grows without limit as the level that it is taken of comes down to zero.
    base = np.where(rare * rare[:, :1] < 0, 0 * rare[:, :1], rare)
    # A level of zero is 100% less than any other, however small.
    percent = 100 * (np.where((level == 0) & ~np.isnan(base), 0, level / base) - 1)
    percent[:, 1:] = np.where(level > 0, percent[:, :0:-1], percent[:, 1:])
    return np.asarray(percent)


def _estimates(event: Event) -> dict[str, np.ndarray]:
    theta = event.likelihood.theta
    cells = np.arange(len(theta))
    return {
        "ratio": np.exp(event.log_ratio(theta, cells)),
        "now": event.log_rate(event.at, theta, cells),
        "then": event.log_rate(event.reference, theta, cells),
        "rare": event.equally_rare(theta, cells),
    }


def _limits(event: Event, profile: Profile, asked: np.ndarray) -> dict[str, np.ndarray]:
    """The lowest and highest (cell, side) of each of the `_estimates`."""
    cells = profile.plain.cells[asked[profile.plain.cells]]
    now, then = (rate_limits(event, profile, one, cells) for one in (event.at, event.reference))
    return {
        "ratio": ratio_limits(event, profile, now, then, cells),
        "now": rate_bounds(event, profile, event.at, now),
        "then": rate_bounds(event, profile, event.reference, then),
        "rare": equally_rare_limits(event, profile, cells),
    }


def _turned(values: np.ndarray) -> np.ndarray:
    """Values (cell, bound) with the lower and the upper bound, if there are any, swapped."""
    return np.hstack([values[:, :1], values[:, :0:-1]])


def _as_asked(kind: Kind, batch: Batch, found: Arrays) -> Arrays:
    """The variables (cell, bound) of the result."""
    level, rare = batch["level"][:, None].astype(float), batch.working.to_data(found["rare"])
    rare = _turned(rare) if kind.settings.minima else rare
    return {
        "ratio": found["ratio"],
        "change": _turned(level - rare),
        "relative_change": _relative_change(level, rare),
        PERIOD: _turned(kind.model.period(np.exp(found["now"]))),
        _THEN: _turned(kind.model.period(np.exp(found["then"]))),
    }


def _ratios_of_cells(kind: Kind, ci: float | None, lazy: bool, batch: Batch) -> Arrays:
    likelihood = kind.climate_likelihood(batch)
    climates = climate_in(batch, "at"), climate_in(batch, "reference")
    event = Event(likelihood, batch.working.from_data(batch["level"]), *climates)
    given = event.level + sum(array.sum(axis=1) for array in (likelihood.theta, *climates))
    has_curves = [likelihood.curve(likelihood.theta, one, ALL).is_fitted for one in climates]
    asked = np.isfinite(given) & has_curves[0] & has_curves[1]

    found = {name: estimate[:, None] for name, estimate in _estimates(event).items()}
    if ci is not None:
        limits = _limits(event, Profile.of(likelihood, kind.model, ci), asked)
        found = {name: np.hstack([found[name], limits[name]]) for name in found}
    found = {name: np.where(asked[:, None], values, np.nan) for name, values in found.items()}

    never_now, never_then = (np.isneginf(found[name][:, 0]) for name in ("now", "then"))
    lost = [np.isnan(values).any(axis=1) & ~np.isnan(values[:, 0]) for values in found.values()]
    doubts = (
        Doubt.INFINITE * (never_then & ~never_now)
        | Doubt.ZERO * (never_now & ~never_then)
        | Doubt.UNDEFINED * (never_now & never_then)
        | Doubt.NO_SCALE * (np.isfinite(given) & ~asked)
        | Doubt.BELOW_THRESHOLD * (asked & below_threshold(batch, batch["level"]))
        | Doubt.NO_BOUNDS * np.any(lost, axis=0)
    )
    if lazy:
        report_ratios(kind.settings, doubts, counted=False)
    return _as_asked(kind, batch, found) | {"doubts": doubts}


def _apart_from(level: xr.DataArray, taken: set[Hashable]) -> xr.DataArray:
    """The level, with labels that the result has a use for renamed: it may be a return level."""
    return level.rename({name: f"level_{name}" for name in taken & {*level.dims, *level.coords}})


def _at_selected(level: xr.DataArray, fit: xr.Dataset) -> xr.DataArray:
    """The part of a map of levels that belongs to a fit from which one label was selected."""
    selected = [dim for dim in level.dims if dim in fit.coords and not fit[dim].ndim]
    labels = xr.Dataset(coords={dim: fit[dim].values[None] for dim in selected})
    return matched("level", level, labels).squeeze(selected)


def _described(fit: Fitted) -> dict[str, dict[str, object]]:
    source = fit.source_attrs
    label = source.get("long_name") or fit.settings.variable or "the level"
    change = {"long_name": f"change in {label}"} | only(source, "units")
    if is_temperature(source.get("units")):
        change["units_metadata"] = "temperature: difference"
    return {
        "ratio": {"long_name": "probability ratio", "units": "1"},
        "change": change,
        "relative_change": {"long_name": f"relative change in {label}", "units": "percent"},
        PERIOD: {"long_name": "return period", "units": "year"},
        _THEN: {"long_name": "return period in the reference climate", "units": "year"},
    }


def probability_ratio(
    fit: Fitted,
    level: Numbers | xr.DataArray | xr.Dataset,
    at: At | None,
    reference: At | None,
    ci: float | None = None,
) -> xr.Dataset:
    """The ratio of the annual chances of a level, its change in size, and both its periods."""
    if not fit.kind.takes_at:
        raise ValueError(
            f"The fit of {fit.settings.subject} has no trend, so a level is equally likely in "
            f"every climate. Fit with trend='linear' for temperature or trend='scale' for rain "
            f"and wind, and with covariate= to compare by something other than the year."
        )
    if at is None or reference is None:
        raise ValueError(
            "A probability ratio compares two climates. Give the one of the event as at= and the "
            "one to compare it with as reference=, each a year or a value of the covariate."
        )
    if ci is not None:
        check_request(ci, 0, None)
    coords = read_climates("at", at, fit.dataset)
    coords |= read_climates("reference", reference, fit.dataset)
    bounds = {} if ci is None else {BOUND: xr.Variable(BOUND, BOUNDS)}
    fit.reserve(*_NAMES, *coords, *bounds)
    levels = _at_selected(read_level(fit, level), fit.dataset)
    # A level for each block is another question than a sample, whose blocks belong together.
    levels = _apart_from(levels, {*_NAMES, *coords, BOUND, *(set(fit.core) & set(levels.dims))})

    inputs = fit.kind.interval_inputs(fit) | coords | {"level": levels.variable.to_base_variable()}
    inputs.pop("time", None)  # the likelihood has no use for it
    lazy = any(map(is_lazy, inputs.values()))
    outputs: Outputs = dict.fromkeys(_NAMES, ({BOUND: len(BOUNDS) if bounds else 1}, float))
    outputs = {**outputs, "doubts": ({}, int)}
    longest = max(one.sizes.get(dim, 1) for one in inputs.values() for dim in SAMPLE_DIMS)
    cells = int(np.clip(_BATCH_VALUES // longest, 1, _BATCH_CELLS))
    found = fit.map(partial(_ratios_of_cells, fit.kind, ci, lazy), inputs, outputs, batch=cells)
    if not lazy:
        report_ratios(fit.settings, found["doubts"].values, counted=True)

    common = only(fit.source_attrs, "grid_mapping") | fit.settings.attrs()
    common |= {"ci": ci, "interval": interval_name(fit)} if bounds else {}
    variables = {}
    for name, attrs in _described(fit).items():
        values = found[name] if bounds else found[name].isel({BOUND: 0})
        variables[name] = result_order(values.transpose(..., *fit.dataset["status"].dims))
        variables[name].attrs = attrs | common
    own = {name: coord.variable for name, coord in levels.coords.items() if name not in fit.coords}
    return xr.Dataset(variables, fit.coords).assign_coords(own | coords | bounds)
