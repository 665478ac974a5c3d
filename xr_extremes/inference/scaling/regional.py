"""A regional fit across durations: share the law, and then the distribution of the index sample."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.scaled import RANGE
from xr_extremes.inference.regional.borrowing import Borrowing
from xr_extremes.inference.regional.fit import fit_regional, layout_for
from xr_extremes.inference.regional.layout import Layout, RegionalOption
from xr_extremes.inference.regional.moments import Field
from xr_extremes.inference.regional.sharing import Sharing, Standing
from xr_extremes.inference.scaling.assemble import scaled_kind, with_law
from xr_extremes.inference.scaling.doubts import report_cells
from xr_extremes.inference.scaling.index import fit_index
from xr_extremes.inference.scaling.lanes import CAN_BORROW, COORDINATE, CORE, Lanes
from xr_extremes.kernels import status
from xr_extremes.schema import DURATION, Settings

SHORTEST, LONGEST = (one.role for one in RANGE)
# A duration counts as observed for a site if the gauges that span it have this share of the say.
_LEAST_SAY = 0.05


def _shared_range(fall: Borrowing, own: Arrays, hours: np.ndarray) -> Arrays:
    """The durations spanned by each site itself, or by those from which it takes its `fall`."""
    spanned = (own[SHORTEST][:, None] <= hours) & (hours <= own[LONGEST][:, None])
    # Deviations are shared with the weights of the values, so this adds up those weights.
    spanned |= fall.deviations(spanned.astype(float)) >= _LEAST_SAY
    within = np.where(spanned, hours, np.nan)
    return {SHORTEST: np.fmin.reduce(within, axis=1), LONGEST: np.fmax.reduce(within, axis=1)}


def _shared_by(sharing: Sharing, own: Arrays, hours: np.ndarray) -> Arrays:
    """The outline of some sites once they have shared it, its variance, and its range."""
    known, borrowings, variance = own["status"] == status.OK, [], []
    for k in range(own["outline"].shape[1]):
        sites = Standing(np.where(known, own["size"][:, k], 1.0), known, ~known)
        deviations = np.nan_to_num(own["deviations"][..., k])
        field = Field(np.nan_to_num(own["outline"][:, k]), deviations)
        shared = sharing.shape(sites.quantity(field, 1.0))
        borrowings.append(shared)
        variance.append((shared.deviations(deviations) ** 2).sum(axis=1) + shared.squared_bias)
    outline = np.column_stack([one.value for one in borrowings])
    found = {"outline": outline, "variance": np.column_stack(variance)}
    return found | _shared_range(borrowings[0], own, hours)


def _share_map(layout: Layout, hours: np.ndarray, whole: Arrays) -> Arrays:
    """One map, whose arrays are (1, *sites, ...)."""
    shape = whole["status"].shape
    own = {role: array.reshape(-1, *array.shape[len(shape) :]) for role, array in whole.items()}
    found = {role: own[role].copy() for role in ("outline", SHORTEST, LONGEST)}
    found["variance"] = np.full(own["outline"].shape, np.nan)
    has_values = np.isin(own["status"], CAN_BORROW) & (own["count"] > 0)
    for sites, sharing in layout.groups(has_values, own["status"] == status.OK, False):
        members = {role: array[sites] for role, array in own.items()}
        for role, array in _shared_by(sharing, members, hours).items():
            found[role][sites] = array
    return {role: array.reshape(*shape, *array.shape[1:]) for role, array in found.items()}


def _shared_laws(
    lanes: Lanes, layout: Layout, own: dict[str, xr.Variable]
) -> dict[str, xr.Variable]:
    sites = {str(dim): lanes.sample.sizes[dim] for dim in layout.dims}
    by_coordinate = sites | {COORDINATE: lanes.design.outline.size}
    outputs: Outputs = {
        **dict.fromkeys(("outline", "variance"), (by_coordinate, float)),
        **dict.fromkeys((SHORTEST, LONGEST), (sites, float)),
    }
    inputs = own | {"count": lanes.separate.variable("n").sum(DURATION)}
    share_map = partial(_share_map, layout, lanes.hours)
    return map_cells(share_map, inputs, outputs, [*sites, *CORE], batch=1)


def share(lanes: Lanes, regional: RegionalOption) -> tuple[Settings, dict[str, xr.Variable]]:
    """The settings of the regional fit, and its variables by role."""
    layout = layout_for(regional, lanes.sample.isel({DURATION: 0}, drop=True), lanes.plain)
    own = lanes.own_laws()
    law = _shared_laws(lanes, layout, own)
    index = fit_index(lanes, law["outline"], own["status"])
    index = Fitted.of(fit_regional(index, layout, lanes.given))
    settings = replace(index.settings, scaling=lanes.settings.scaling)
    weight = lanes.separate.variable("n")
    found = with_law(scaled_kind(settings), lanes.design, index, law | {"weight": weight})

    # The fit of the index has reported its own troubles. Those of the law are left.
    of_index, has_law = found["status"], law["outline"].notnull().all(COORDINATE)
    borrowed = has_law & (own["status"] != status.OK) & (of_index == status.OK)
    of_law = own["status"].where(~has_law, borrowed * status.FROM_NEIGHBOURS).astype(np.int8)
    found["status"] = of_law.where(of_law != status.OK, of_index).astype(np.int8)
    found["scale"] = report_cells(found["scale"], of_law, settings)
    return settings, found | {SHORTEST: law[SHORTEST], LONGEST: law[LONGEST]}
