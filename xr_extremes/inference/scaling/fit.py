"""Fit one distribution across the durations of each cell."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, map_cells, per_cell
from xr_extremes.inference.fit_options import Shape
from xr_extremes.inference.kinds.scaled import RANGE
from xr_extremes.inference.regional.layout import RegionalOption, is_wanted
from xr_extremes.inference.scaling.assemble import (
    assemble,
    joint_arrays,
    joint_outputs,
    scaled_kind,
)
from xr_extremes.inference.scaling.doubts import report_cells, warn_of_misfit, warn_of_short_range
from xr_extremes.inference.scaling.form import read_statistic
from xr_extremes.inference.scaling.lanes import CORE, Design, Lanes
from xr_extremes.inference.scaling.options import hours_to_fit
from xr_extremes.inference.scaling.parameters import Joint
from xr_extremes.inference.scaling.regional import share
from xr_extremes.schema import BLOCK, DURATION, Settings
from xr_extremes.units import Units


def _saved(design: Design, arrays: Arrays) -> Arrays:
    alike = np.ones((1, design.hours.size))
    joint = Joint.from_middle(arrays["point"], arrays["covariance"], design.hours, alike)
    return joint_arrays(design, joint)


def _alone(lanes: Lanes) -> tuple[Settings, dict[str, xr.Variable]]:
    """The settings, and the variables by role, if each cell keeps to itself."""
    own, design = lanes.own_fits(), lanes.design
    inputs = {role: own.pop(role) for role in ("point", "covariance")}
    outputs = joint_outputs(scaled_kind(lanes.settings), lanes.hours)
    found = own | map_cells(partial(_saved, design), inputs, outputs, CORE)
    found["scale"] = report_cells(found["scale"], own["status"], lanes.settings)
    return lanes.settings, found


def fit_scaled(
    sample: xr.Dataset,
    settings: Settings,
    shape: Shape | None,
    regional: "RegionalOption | None",
    *,
    statistic: str | None,
    seek_heaps: bool,
) -> xr.Dataset:
    """The fit of `settings.scaling`. `statistic` is what the user said the values are."""
    hours = hours_to_fit(sample, settings)
    settings = replace(settings, statistic=read_statistic(sample, settings, hours, statistic))
    cells = sample["value"].isel({BLOCK: 0, DURATION: 0}, drop=True)
    given = {}
    if shape is not None:
        given["shape"] = per_cell("shape", shape, cells, Units.beside(cells.attrs))
    lanes = Lanes(sample, settings, hours, given, seek_heaps)
    if regional is not None and is_wanted(regional):
        settings, found = share(lanes, regional)
    else:
        settings, found = _alone(lanes)
    separate = lanes.separate
    found["scale"] = warn_of_short_range(
        found["scale"], found[RANGE[0].role], found[RANGE[1].role], lanes
    )
    found["scale"] = warn_of_misfit(found["scale"], lanes)
    # A duration without maxima has its levels from the others, and so their rate.
    found |= {"n": separate.variable("n"), "rate": separate.variable("rate").max(DURATION)}
    sizes = separate.variable("status").sizes
    kind = scaled_kind(settings)
    return assemble(kind, found, sizes, separate.source_attrs, sample.coords, separate.carried())
