"""Which sites a level is meant for: all of them, each its own, or those of one region."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.geo.outlines import REGION
from xr_extremes.spatial.areal.margins import Level
from xr_extremes.spatial.areal.regions import Areas
from xr_extremes.spatial.places import Places, read_places
from xr_extremes.warning import SpatialWarning, quietly, warn

# A level's `region` goes by this name, as the fit may have a coordinate of labels called so.
OWN_REGION = "areal_region"


def _site_dims(level: xr.Dataset | xr.DataArray) -> tuple[Hashable, ...]:
    try:
        with quietly():
            return tuple(read_places(level).sizes)
    except ValueError:
        return ()


def placed_level(level: Level, places: Places, *, has_regions: bool) -> Level:
    """The level, checked to be no map that would pass for a list of levels for all sites."""
    if isinstance(level, pd.Series):
        warn(
            SpatialWarning,
            "level= is a pandas column, whose index is not read: each value is taken as a level "
            "for all sites. For one level a region, pass `level.rename_axis('region').to_xarray()`"
            ", and for one a station, name the fit's dimension there. `.values` keeps this result.",
        )
    if not isinstance(level, xr.Dataset | xr.DataArray):
        return level
    if has_regions and REGION in level.dims and REGION not in places.data.dims:
        level = level.rename({REGION: OWN_REGION})
    known = {*places.data.dims, OWN_REGION}
    if set(level.dims) - known and (own := [d for d in _site_dims(level) if d not in known]):
        raise ValueError(
            f"level= is a map along {own}, and the sites of the fit lie along {[*places.sizes]}. "
            f"Give it the fit's dimensions with `.rename`, and put it on the same sites."
        )
    return level


def rows_by_region(
    sizes: dict[str, int], coords: dict[Hashable, xr.Variable], areas: Areas
) -> list[np.ndarray]:
    """For each region, the flat index of the questions along `sizes` that are put to it."""
    rows = np.arange(np.prod([*sizes.values()], dtype=int))
    if OWN_REGION not in sizes:
        return [rows] * len(areas.sites)
    wanted = areas.coords[REGION].values.tolist()
    given = coords[OWN_REGION].values.tolist() if OWN_REGION in coords else []
    if unclear := [label for label in wanted if given.count(label) != 1]:
        raise ValueError(
            f"level= runs along 'region', and must hold one level for each label of regions=, "
            f"which it does not for {unclear[0]!r}. Label it with `.assign_coords(region=...)`."
        )
    table, axis = rows.reshape(*sizes.values()), [*sizes].index(OWN_REGION)
    return [np.ravel(table.take(given.index(label), axis)) for label in wanted]
