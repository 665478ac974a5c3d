"""The variables that fits of every kind share, and how a fit is assembled from its variables."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from xr_extremes.cells import Outputs
from xr_extremes.declared import (
    LEVEL_INDEX,
    LEVEL_INDEX_POWER,
    RATE,
    THRESHOLD,
    Declared,
    Per,
    Units,
    declare,
)
from xr_extremes.inference.statuses import STATUS
from xr_extremes.models.model import Model
from xr_extremes.models.table import model_of
from xr_extremes.schema import Attrs, Settings, result_order

POWER = declare("power", "power to which the values were raised", per=Per.CELL)
DATA_SIGN = declare("data_sign", "sign of the values whose logarithm was fitted", per=Per.CELL)
DEPTH = declare("depth", "-ln(chance that a step exceeds the threshold)")
COUNT = declare("n", "number of sample values", dtype=np.int32, more_attrs={"nodata": 0})
NLL = declare("nll", "negative log-likelihood")
# What a fit says about itself, beside its parameters.
OUTCOME = (COUNT, NLL, STATUS)

# A fit's scale keeps the attributes of the record under this prefix, to hand them on to levels.
_SOURCE = "source_"


def parameters_of(model: Model, settings: Settings) -> list[Declared]:
    """The variables that give a curve of `model`, under the model's own names."""
    # The line through combined sectors is another model, on the working scale of the fitted one.
    of_logarithms = model.logarithmic or model_of(settings).logarithmic
    units = "1" if of_logarithms else Units.RAISED if settings.power else Units.DATA
    location = Declared("location", model.location, "location", units)
    return [
        replace(THRESHOLD, role="location") if model.over_threshold else location,
        Declared("scale", model.scale, "scale", units),
        Declared("shape", model.shape, "shape", "1"),
        RATE,
        *([POWER] if settings.power else []),
        *([DATA_SIGN] if model.either_sign else []),
        *([DEPTH] if model.depth else []),
        *([LEVEL_INDEX, LEVEL_INDEX_POWER] if settings.index_of_level else []),
    ]


def outputs_for(
    declared: Iterable[Declared], roles: Iterable[str], sizes: Mapping[str, int] | None = None
) -> Outputs:
    """What `map_cells` needs to know of the variables with these roles."""
    types = {variable.role: variable.dtype for variable in declared}
    return {role: (sizes or {}, types[role]) for role in roles}


def described(
    declared: Iterable[Declared], by_role: Mapping[str, xr.Variable], source: Attrs
) -> dict[str, xr.Variable]:
    """The variables that are there, by name and with their attributes. `source` is the record's."""
    variables = {}
    for variable in declared:
        if variable.role not in by_role:
            continue
        found, attrs = by_role[variable.role], copy.deepcopy(variable.attrs(source))
        if variable.role == "scale":
            attrs |= {_SOURCE + key: source[key] for key in source if key != "grid_mapping"}
        variables[variable.name] = result_order(xr.Variable(found.dims, found.data, attrs))
    return variables


def source_attrs(scale: xr.Variable) -> dict[str, object]:
    """The units, names and grid mapping of the record, from the scale of its fit."""
    attrs = {k.removeprefix(_SOURCE): v for k, v in scale.attrs.items() if k.startswith(_SOURCE)}
    if mapping := scale.attrs.get("grid_mapping") or scale.encoding.get("grid_mapping"):
        attrs["grid_mapping"] = mapping
    return attrs
