"""From the five parameters of each cell to the Dataset of a fit across durations."""

from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.covariance import CORRELATIONS, ERRORS
from xr_extremes.inference.kinds.scaled import Scaled
from xr_extremes.inference.kinds.table import kind_for
from xr_extremes.inference.scaling.lanes import CORE, Design
from xr_extremes.inference.scaling.parameters import BY_DURATION, Joint
from xr_extremes.inference.variables import described
from xr_extremes.schema import DURATION, Attrs, Settings, labelled, result_order

_OF_INDEX = ("location", "scale", "shape", *ERRORS, *CORRELATIONS.values())
# These describe one duration's lane, so they span the durations even where they are all alike.
_OF_LANES = ("rate", "n", "status")


def scaled_kind(settings: Settings) -> Scaled:
    """The kind of a fit with these settings."""
    kind = kind_for(settings)
    assert isinstance(kind, Scaled)
    return kind


def joint_outputs(kind: Scaled, hours: np.ndarray) -> Outputs:
    """What `joint_arrays` gives."""
    by_duration = {role: ({DURATION: hours.size}, float) for role in BY_DURATION}
    return by_duration | {one.role: ({}, float) for one in kind.joint()}


def joint_arrays(design: Design, joint: Joint) -> Arrays:
    """The saved parameters and errors, by role."""
    return joint.saved() | joint.at(design.hours, depths=design.of_depths)


def _joined(design: Design, arrays: Arrays) -> Arrays:
    law = design.outline.law(arrays["outline"])
    of_law = design.outline.covariance(law, arrays["variance"])
    return joint_arrays(
        design, Joint.from_index(arrays, law, of_law, design.hours, arrays["weight"])
    )


def with_law(
    kind: Scaled, design: Design, index: Fitted, law: Mapping[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """The variables by role, from the fit of an index sample and the law of the same cells.

    `law` has the `outline`, its `variance`, and the `weight` of each duration in the index sample.
    """
    data = index.dataset
    own = {one.role: data.variables[one.name] for one in index.kind.variables() if one.name in data}
    inputs = {role: own[role] for role in _OF_INDEX}
    inputs |= {role: law[role] for role in ("outline", "variance", "weight")}
    return own | map_cells(
        partial(_joined, design), inputs, joint_outputs(kind, design.hours), CORE
    )


def assemble(
    kind: Scaled,
    by_role: Mapping[str, xr.Variable],
    lanes: Mapping[Hashable, int],
    source: Attrs,
    coords: xr.Coordinates,
    carried: Mapping[str, xr.Variable] | None = None,
) -> xr.Dataset:
    """The fit, whose `lanes` have these sizes. `source` has the attributes of the record."""
    spanning = {role: by_role[role] for role in _OF_LANES if role in by_role}
    # A view that repeats itself cannot be written to, as users do to correct a cell.
    spanning = {role: one.set_dims(dict(lanes)).copy() for role, one in spanning.items()}
    ordered = {
        role: variable.transpose(*lanes, missing_dims="ignore")
        for role, variable in {**by_role, **spanning}.items()
    }
    variables = described(kind.variables(), ordered, source)
    if "units" in source:
        variables["sigma0"].attrs["units"] = source["units"] + (" h-1" if kind.of_depths else "")
    variables |= {name: result_order(variable) for name, variable in (carried or {}).items()}
    return labelled("fit", kind.settings, variables, coords)
