"""How many sectors one storm tops."""

from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, map_cells
from xr_extremes.declared import Per, declare
from xr_extremes.record import durations
from xr_extremes.record.stamps import days_of
from xr_extremes.sampling.events import largest_in_groups
from xr_extremes.schema import (
    BLOCK,
    EVENT,
    SAMPLE_DIMS,
    SECTOR,
    Settings,
    cell_coords,
    sample_settings,
)

FACTOR = declare("factor", "sectors that one storm tops", per=Per.CELL)


def _factor(settings: Settings, days_apart: float, arrays: Arrays) -> Arrays:
    value, days = settings.sign * arrays["value"], days_of(arrays["time"], settings.calendar)
    if settings.value_dim == EVENT:  # from peaks to the largest of each year
        cells, sectors, events = value.shape
        value, days = value.reshape(-1, events), days.reshape(-1, events)
        year = np.nan_to_num(arrays["year_index"]).astype(int).reshape(-1, events)
        value, event = largest_in_groups(value, year, year.max() + 1)
        days = np.where(event < 0, np.nan, np.take_along_axis(days, event, 1))
        value, days = value.reshape(cells, sectors, -1), days.reshape(cells, sectors, -1)
    top = np.argmax(np.nan_to_num(value, nan=-np.inf), axis=1, keepdims=True)
    topped = (np.abs(days - np.take_along_axis(days, top, 1)) <= days_apart).sum(axis=1)
    return {"factor": topped.sum(axis=1) / (topped > 0).sum(axis=1)}


def sector_factor(
    data: xr.Dataset | xr.DataArray, separation: durations.Duration = "48h"
) -> xr.DataArray:
    """The mean number of sectors whose maximum comes from the storm of the overall maximum."""
    if not isinstance(data, xr.Dataset) or not {SECTOR, BLOCK} <= set(data.dims):
        raise ValueError("The factor needs a sample or fit with sectors. Sample with direction=.")
    factor = partial(
        _factor,
        sample_settings(data),
        durations.seconds("separation", separation) / durations.SECONDS_A_DAY,
    )
    inputs = {
        name: data.variables[name] for name in ("value", "time", "year_index") if name in data
    }
    found = map_cells(factor, inputs, {"factor": ({}, float)}, [SECTOR, *SAMPLE_DIMS])["factor"]
    return xr.DataArray(
        found, cell_coords(data, SECTOR, *SAMPLE_DIMS), name=FACTOR.name, attrs=FACTOR.attrs({})
    )
