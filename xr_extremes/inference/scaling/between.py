"""A fit across durations, at other durations than those that were fitted."""

from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, map_cells
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.scaled import RANGE, Scaled
from xr_extremes.inference.scaling.assemble import assemble
from xr_extremes.inference.scaling.doubts import warn_if_beyond
from xr_extremes.inference.scaling.options import SECONDS_AN_HOUR, hours_of
from xr_extremes.inference.scaling.parameters import BY_DURATION, Joint
from xr_extremes.record.durations import several_seconds
from xr_extremes.record.windows import spans
from xr_extremes.schema import DURATION, cell_coords


def _lanes_at(kind: Scaled, arrays: Arrays) -> Arrays:
    hours = arrays["hours"]
    warn_if_beyond(kind.settings.subject, hours, *(arrays[one.role] for one in RANGE))
    found = Joint.read(arrays).at(hours[:, None], depths=kind.of_depths)
    return {role: array[:, 0] for role, array in found.items()}


def _wanted_seconds(durations: object) -> np.ndarray:
    if not (lengths := several_seconds("durations", durations)):
        raise ValueError("durations= is empty. Give one or more, such as ['90min', '36h'].")
    return np.array(lengths)


def at_durations(fit: Fitted, durations: object) -> Fitted:
    """The fit with these lanes, and no sample. A single duration gives a scalar coordinate."""
    kind = fit.kind
    if not isinstance(kind, Scaled):
        raise ValueError(
            "durations= on a fit needs one that was made with scaling=. Select from the durations "
            "that it has with `.sel(duration=...)`, or fit with scaling='curved' to get those in "
            "between."
        )
    lengths = _wanted_seconds(durations)
    hours, data = lengths / SECONDS_AN_HOUR, fit.dataset
    needed = {one.role: fit.variable(one.name) for one in (*kind.joint(), *RANGE)}
    kept = [one for one in kind.variables() if one.name in data and one.role != "n"]
    by_role = {one.role: data.variables[one.name] for one in kept} | needed
    sizes = {DURATION: 0, **fit.variable("status").sizes} | {DURATION: hours.size}
    if DURATION in data.dims:
        # Fits that were masked or joined along the durations differ along them. The nearest holds.
        nearest = {DURATION: np.abs(np.log(hours[:, None] / hours_of(data))).argmin(axis=1)}
        by_role = {role: one.isel(nearest, missing_dims="ignore") for role, one in by_role.items()}
        sizes = {dim: sizes[dim] for dim in fit.variable("status").dims}
    inputs = {role: by_role[role] for role in (*needed, "shape")}
    inputs["hours"] = xr.Variable(DURATION, hours)
    by_role |= map_cells(partial(_lanes_at, kind), inputs, dict.fromkeys(BY_DURATION, ({}, float)))

    labels = spans(lengths, "duration")
    coords = cell_coords(data.drop_vars(DURATION, errors="ignore"), DURATION, *fit.core)
    found = assemble(kind, by_role, sizes, fit.source_attrs, coords.assign({DURATION: labels}))
    is_single = not isinstance(durations, list | tuple) and not getattr(durations, "ndim", 0)
    return Fitted.of(found.isel({DURATION: 0}) if is_single else found)
