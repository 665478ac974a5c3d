"""How many sectors one storm tops."""

from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, map_cells
from xr_extremes.declared import Per, declare
from xr_extremes.record import durations
from xr_extremes.record.calendar_blocks import blocks_per_year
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
DESIGN_PERIOD = 10_000
# The independent storms of a year, of which the yearly maximum is the largest. The factor hardly
# depends on it.
_STORMS_A_YEAR = 100


def _block_maxima(settings: Settings, arrays: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """The maxima (cell, sector, block), and their days."""
    value, days = settings.sign * arrays["value"], days_of(arrays["time"], settings.calendar)
    if settings.value_dim == EVENT:  # from peaks to the largest of each year
        cells, sectors, events = value.shape
        value, days = value.reshape(-1, events), days.reshape(-1, events)
        year = np.nan_to_num(arrays["year_index"]).astype(int).reshape(-1, events)
        value, event = largest_in_groups(value, year, year.max() + 1)
        days = np.where(event < 0, np.nan, np.take_along_axis(days, event, 1))
        value, days = value.reshape(cells, sectors, -1), days.reshape(cells, sectors, -1)
    return np.where(np.isnan(value), -np.inf, value), days


def _factor(settings: Settings, days_apart: float, period: float | None, arrays: Arrays) -> Arrays:
    value, days = _block_maxima(settings, arrays)
    top = np.argmax(value, axis=1, keepdims=True)
    in_storm = np.abs(days - np.take_along_axis(days, top, 1)) <= days_apart
    if period is None:
        return {"factor": in_storm.sum(axis=(1, 2)) / in_storm.any(axis=1).sum(axis=1)}
    # Summed rates count a storm once for each sector in which it passes one and the same level.
    # That is counted at the level of every other year, or of every other block if these are longer.
    a_year = 1 if settings.value_dim == EVENT else blocks_per_year(settings.freq, settings.months)
    highest = np.sort(value.max(axis=1), axis=1)[:, ::-1]
    blocks = np.count_nonzero(highest > -np.inf, axis=1)
    rank = (blocks / max(a_year, 1) / 2).astype(int)
    passes = in_storm & (value >= np.take_along_axis(highest, rank[:, None], 1)[..., None])
    storms = passes.any(axis=1).sum(axis=1)
    further = passes.sum(axis=(1, 2)) / storms - 1
    # A storm stays above a higher level for less time, in which the wind turns less. For a smooth
    # Gaussian process that time goes as 1/sqrt(ln(the storms per exceedance)).
    counted_at = blocks / a_year / storms
    shorter = np.sqrt(np.log(_STORMS_A_YEAR * counted_at) / np.log(_STORMS_A_YEAR * period))
    return {"factor": 1 + further * np.minimum(shorter, 1)}


def sector_factor(
    data: xr.Dataset | xr.DataArray,
    separation: durations.Duration = "48h",
    period: float | None = DESIGN_PERIOD,
) -> xr.DataArray:
    """In how many sectors a storm passes the level of `period`; without one, KNMI's count."""
    if period is not None and not (
        isinstance(period, int | float | np.number) and 1 < period < np.inf
    ):
        raise ValueError(f"period={period!r} must be one return period in years, such as 10_000.")
    if not isinstance(data, xr.Dataset) or not {SECTOR, BLOCK} <= set(data.dims):
        raise ValueError("The factor needs a sample or fit with sectors. Sample with direction=.")
    factor = partial(
        _factor,
        sample_settings(data),
        durations.seconds("separation", separation) / durations.SECONDS_A_DAY,
        period,
    )
    inputs = {
        name: data.variables[name] for name in ("value", "time", "year_index") if name in data
    }
    found = map_cells(factor, inputs, {"factor": ({}, float)}, [SECTOR, *SAMPLE_DIMS])["factor"]
    return xr.DataArray(
        found, cell_coords(data, SECTOR, *SAMPLE_DIMS), name=FACTOR.name, attrs=FACTOR.attrs({})
    )
