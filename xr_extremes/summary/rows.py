"""Which cells of a result get a row, and their numbers."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.run import BOUNDS
from xr_extremes.schema import BOUND, DURATION
from xr_extremes.summary.cells import Place, cell_dims, extremes_of, is_few, name_among, places


class Shown(NamedTuple):
    """A cell that gets a row."""

    # Its name if the cells are few; else such as "highest", and then `at` has its name.
    label: str
    at: str
    place: Place


def shown_cells(fit: Fitted, array: xr.DataArray) -> list[Shown]:
    """All cells if they are few, or else the lowest, middle and highest."""
    if is_few(fit):
        return [Shown(name_among(array, place), "", place) for place in places(array.sizes)]
    # A range over durations, or over climates, would say nothing of the sites.
    apart: dict[Hashable, int] = {
        dim: size
        for dim, size in array.sizes.items()
        if dim == DURATION or dim not in cell_dims(fit)
    }
    shown = []
    for group in places(apart):
        prefix = f"{name}, " if (name := name_among(array, group)) else ""
        found = extremes_of(array.isel(group))
        shown += [Shown(prefix + w, name_among(array, at), group | at) for w, at in found.items()]
        if not found:
            shown.append(Shown(f"{prefix}all", "", dict.fromkeys(array.dims, 0) | group))
    return shown


def numbers_at(array: xr.DataArray, place: Place) -> dict[str, float]:
    """The estimate and its bounds, which are NaN if the array has none."""
    cell = array.variable.isel(place, missing_dims="ignore")
    values = cell.values if BOUND in cell.dims else np.append(cell.values, [np.nan, np.nan])
    return dict(zip(BOUNDS, map(float, values), strict=True))
