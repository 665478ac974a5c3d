"""Assemble a sample: what all kinds share."""

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.declared import OF_SAMPLE
from xr_extremes.errors import flag
from xr_extremes.record import durations
from xr_extremes.record.calendar_blocks import Blocks
from xr_extremes.record.observed import Observation
from xr_extremes.record.read import Record
from xr_extremes.schema import BLOCK, EVENT, SECTOR, Settings, labelled
from xr_extremes.storage import time_encoding


def base_settings(
    sampling: str,
    record: Record,
    observation: Observation,
    minima: bool,
    separation: durations.Duration | None = None,
) -> Settings:
    """The settings that every sample has."""
    blocks = observation.blocks
    length = None if separation is None else durations.seconds("separation", separation)
    return Settings(
        variable=record.name,
        sampling=sampling,
        record=observation.axis.cadence.conclusion,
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
    declared = {variable.name: variable for variable in OF_SAMPLE}
    from_record = {"value": record.attrs, "time": record.axis.stamp_attrs}
    for name, variable in variables.items():
        variable.attrs = {**from_record.get(name, {}), **declared[name].attrs(record.attrs)}
    if "time" in variables and record.axis.stamp_dtype.kind == "M":
        axis = record.axis.member or record.axis
        variables["time"].encoding = time_encoding(axis.clock, axis.ticks_per_second)
    coords = {BLOCK: xr.Variable(BLOCK, blocks.labels, {"long_name": "start of the block"})}
    coords |= {SECTOR: record.sectors.coordinate} if record.sectors else {}
    if EVENT in variables["value"].dims:  # an index lets `xr.concat` pad unequal samples
        coords[EVENT] = xr.Variable(EVENT, np.arange(variables["value"].sizes[EVENT]))
    return labelled("sample", settings, variables, record.coords.assign(coords))
