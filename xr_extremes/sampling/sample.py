"""Assemble a sample: what all kinds share."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.errors import flag
from xr_extremes.record import durations
from xr_extremes.record.calendar_blocks import Blocks
from xr_extremes.record.read import Record
from xr_extremes.schema import BLOCK, EVENT, SECTOR, Settings, labelled, only

_DESCRIPTIONS = {
    "coverage": {"long_name": "share of the block with valid data", "units": "1"},
    "years": {"long_name": "observed years", "units": "year"},
    "rate": {"long_name": "sample values per year", "units": "year-1"},
    "steps": {"long_name": "number of valid time steps", "units": "1"},
    "extremal_index": {"long_name": "extremal index", "units": "1"},
    "top_extremal_index": {"long_name": "extremal index of the largest tenth", "units": "1"},
    "variance_factor": {"long_name": "Drees's variance factor", "units": "1"},
    "year_index": {"long_name": "position along block of the event's year; -1 for no event"},
}


def base_settings(
    sampling: str, record: Record, blocks: Blocks, minima: Any, separation: Any = None
) -> Settings:
    """The settings that every sample has."""
    length = None if separation is None else durations.seconds("separation", separation)
    return Settings(
        variable=record.name,
        sampling=sampling,
        calendar=record.axis.calendar,
        freq=blocks.freq,
        months=blocks.months,
        minima=int(flag("minima", minima)),
        sectors=len(record.sectors or ()),
        separation="" if length is None else str(pd.Timedelta(seconds=length)),
    )


def as_sample(
    settings: Settings, variables: dict[str, xr.Variable], record: Record, blocks: Blocks
) -> xr.Dataset:
    """Describe and label the variables of a sample."""
    units, mapping = only(record.attrs, "units"), only(record.attrs, "grid_mapping")
    descriptions: dict[str, dict[str, Any]] = {
        **_DESCRIPTIONS,
        "value": record.attrs,
        "time": record.axis.stamp_attrs,
        "threshold": {"long_name": "threshold", **units},
    }
    for name, variable in variables.items():
        variable.attrs = descriptions[name] | mapping
    coords = {BLOCK: xr.Variable(BLOCK, blocks.labels, {"long_name": "start of the block"})}
    coords |= {SECTOR: record.sectors.coordinate} if record.sectors else {}
    if EVENT in variables["value"].dims:  # an index lets `xr.concat` pad unequal samples
        coords[EVENT] = xr.Variable(EVENT, np.arange(variables["value"].sizes[EVENT]))
    return labelled("sample", settings, variables, record.coords.assign(coords))
