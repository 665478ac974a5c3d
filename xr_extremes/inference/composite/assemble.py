"""Put fits, and what joins them, in one Dataset."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.composite.part import Part, parts_as_text
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.composite import RISE_YEARS
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.kinds.table import kind_for
from xr_extremes.inference.variables import described, outputs_for
from xr_extremes.models.composite import COMPOSITE
from xr_extremes.schema import SAMPLE_DIMS, Attrs, Settings, cell_coords, labelled, result_order


def whole_settings(method: str, variable: str, parts: Sequence[Part]) -> Settings:
    """The settings of the fit that `method` makes of these parts."""
    first = parts[0].kind.settings
    by_chance = any(part.kind.model.annual_chance for part in parts)
    return Settings(
        variable=variable,
        sampling="blocks" if by_chance else "peaks",
        minima=first.minima,
        sectors=max(part.kind.settings.sectors for part in parts),
        dist=COMPOSITE,
        method=method,
        parts=parts_as_text(parts),
    )


def _padded(name: str, variable: xr.Variable, sizes: Mapping[str, int]) -> xr.Variable:
    """A variable of a sample, lengthened by unobserved blocks or events."""
    fill = {"coverage": 0, "year_index": -1}.get(name, np.nan)
    widths = {d: (0, sizes[d] - variable.sizes[d]) for d in sizes if d in variable.dims}
    if not any(after for _, after in widths.values()):
        return variable
    return variable.pad(widths, constant_values=fill, keep_attrs=True)


def _of_parts(
    parts: Sequence[Part], fits: Sequence[Fitted], source: Attrs
) -> tuple[dict[str, xr.Variable], dict[str, int]]:
    """The variables of the parts by their saved names, and the size that their samples share."""
    sizes = {dim: max(fit.dataset.sizes.get(dim, 0) for fit in fits) for dim in SAMPLE_DIMS}
    sizes = {dim: size for dim, size in sizes.items() if size}
    variables = {}
    for part, fit in zip(parts, fits, strict=True):
        # The check of a sample also mends it after an outer join.
        own = dict(fit.dataset.variables) | (fit.sample() if fit.has_sample else {})
        for name in (one.name for one in part.variables() if one.name in fit.dataset):
            found = _padded(name, own[name], sizes)
            attrs = {key: value for key, value in found.attrs.items() if key != "grid_mapping"}
            attrs |= {key: source[key] for key in {"grid_mapping"} & set(source)}
            variables[part.saved(name)] = xr.Variable(found.dims, found.data, attrs).copy()
    return variables, sizes


def _outcome(kind: Kind, status_of: Callable[[Batch], np.ndarray], batch: Batch) -> Arrays:
    usual, rare = kind.curve(batch).level(kind.model.exceedance_rate(np.array(RISE_YEARS))).T
    return {"scale": rare - usual, "status": status_of(batch)}


def assembled(
    settings: Settings,
    parts: Sequence[Part],
    fits: Sequence[Fitted],
    own: Mapping[str, xr.Variable],
    source: Attrs,
    status_of: Callable[[Batch], np.ndarray],
) -> xr.Dataset:
    """The whole fit. Its `own` variables are by role, and its parts lie on the same cells.

    `status_of` gets those, and the parameters and the status of each part.
    """
    kind = kind_for(settings)
    variables, sizes = _of_parts(parts, fits, source)
    coords: dict[object, xr.Variable] = {}
    for fit in reversed(fits):  # where they differ, the first part has its way
        coords |= cell_coords(fit.dataset, *SAMPLE_DIMS).variables
    # An index lets `xr.concat` pad unequal samples.
    coords |= {dim: xr.Variable(dim, np.arange(size)) for dim, size in sizes.items()}
    inputs = dict(own)
    for part, fit in zip(parts, fits, strict=True):
        by_role = fit.parameters() | {"status": fit.variable("status")}
        inputs |= {part.role(role): variable for role, variable in by_role.items()}
    outputs = outputs_for(kind.variables(), ["scale", "status"])
    found = replace(fits[0], kind=kind).map(partial(_outcome, kind, status_of), inputs, outputs)
    variables = described(kind.variables(), found | dict(own), source) | {
        name: result_order(variable) for name, variable in variables.items()
    }
    return labelled("fit", settings, variables, xr.Dataset(coords=coords).coords)
