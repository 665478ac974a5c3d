"""A record as a table of time steps by sites: where input enters the spatial module."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypedDict

import numpy as np
import xarray as xr

from xr_extremes.cells import matched
from xr_extremes.errors import choose, flag, suggestion
from xr_extremes.inference.intervals.request import check_request
from xr_extremes.record.calendar_blocks import Months, season
from xr_extremes.record.directions import SectorsLike
from xr_extremes.record.durations import SECONDS_A_DAY, Duration
from xr_extremes.record.layouts.table import arranged, arranged_array
from xr_extremes.record.missing import read_missing
from xr_extremes.record.observed import warn_of_times
from xr_extremes.record.read import Record, read_record
from xr_extremes.record.time_axis import UNDATED
from xr_extremes.record.time_dim import find_time_dim, holds_dates, time_coordinate
from xr_extremes.record.values import numbers, without_missing
from xr_extremes.schema import subject
from xr_extremes.spatial.streaming.sector_tables import SECTOR_TABLES
from xr_extremes.warning import quietly


class Selection(TypedDict, total=False):
    """The keywords that choose what of a record to use, as for a sample."""

    dim: Hashable | None
    step: Duration | None
    months: Months | None
    minima: bool


class StormSelection(Selection, total=False):
    """`Selection`, for an analysis that can make one row of each storm."""

    separation: Duration | None


class SectorSelection(StormSelection, total=False):
    """`StormSelection`, for an analysis that gives a result for each sector."""

    direction: xr.DataArray | str | None
    sectors: SectorsLike | None
    sector_thresholds: str


SELECTION = tuple(Selection.__annotations__)
STORM_SELECTION = tuple(StormSelection.__annotations__)
SECTOR_SELECTION = tuple(SectorSelection.__annotations__)
# The coordinate of pseudo-observations, which also says whether they are about minima.
POOLED_THRESHOLD = "pooled_threshold"


@dataclass(frozen=True)
class Network:
    """A record, and which of it to use."""

    record: Record
    months: Months | None
    # -1 for minima, which are analysed as the maxima of the negated values.
    sign: float
    # In ticks of the record's clock; 0 leaves each step a row of its own.
    separation: int
    # A key of `SECTOR_TABLES`.
    sector_thresholds: str
    # The dimensions that run over sites.
    sites: dict[str, int]

    @property
    def shape(self) -> tuple[int, ...]:
        """The sizes of `sites`."""
        return tuple(self.sites.values())

    @property
    def sector_count(self) -> int:
        """The number of sectors; 1 without directions."""
        return len(self.record.sectors) if self.record.sectors else 1

    @property
    def sectors_a_threshold(self) -> int:
        """The number of sectors that share each threshold."""
        return self.sector_count if SECTOR_TABLES[self.sector_thresholds].shared else 1

    @property
    def site_count(self) -> int:
        """The number of sites."""
        return math.prod(self.sites.values())

    @property
    def coords(self) -> xr.Coordinates:
        """The labels of the lanes: each site, or each sector of a site."""
        return self.record.lanes.coords

    @cached_property
    def light(self) -> "Network":
        """The same without the values, to send along with a task."""
        bare = {"values": xr.Variable((), 0), "direction": None, "coords": xr.Coordinates()}
        return replace(self, record=replace(self.record, **bare))  # type: ignore[arg-type]

    @cached_property
    def _season(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows in season, and a clock for all rows that stands still out of season."""
        axis = self.record.axis
        used = np.resize(season(self.months), axis.month_ticks.size - 1)
        month = np.searchsorted(axis.month_ticks, axis.clock, side="right") - 1
        skipped = np.cumsum(np.diff(axis.month_ticks) * ~used)
        return np.flatnonzero(used[month]), axis.clock - skipped[month]

    @property
    def rows(self) -> np.ndarray:
        """The time steps in season."""
        return self._season[0]

    @cached_property
    def elapsed(self) -> np.ndarray:
        """For each of `rows`, the steps in season since the first, seasons joined end to end."""
        ticks = self._season[1][self.rows]
        return np.asarray((ticks - ticks[0]) / self.record.axis.step)

    @property
    def steps_a_day(self) -> float:
        """The number of time steps in a day."""
        return SECONDS_A_DAY * self.record.axis.ticks_per_second / self.record.axis.step


def check_ci_and_seed(ci: float | None = None, seed: int = 0) -> None:
    """Check these as for return levels. Without `ci`, any valid level stands in for it."""
    check_request(0.95 if ci is None else ci, seed, None)


def read_network(
    da: xr.DataArray | xr.Dataset, options: Mapping[str, Any], allowed: tuple[str, ...]
) -> Network:
    """Check a record and its selection options."""
    if not isinstance(da, xr.DataArray):
        raise ValueError(
            "The spatial functions take one variable: pass `ds['name']`, or of a ragged array or "
            "a long table `ds.extremes.as_record()['name']`."
        )
    for name in options:
        if name not in allowed:
            raise ValueError(
                f"{name}= does not apply here.{suggestion(name, allowed)} "
                f"The selection options are {', '.join(allowed)}."
            )
    da, options = arranged(da, options)
    dim: Hashable = find_time_dim(da, options.get("dim"))
    step, months, separation = (options.get(name) for name in ("step", "months", "separation"))
    time = time_coordinate(da, dim)
    # Steps that are only numbered will do, unless an option needs the time between them.
    counted = time is None or not (
        holds_dates(time) or time.attrs.get("units") or "year" in str(dim)
    )
    if counted and step is None and separation is None:
        step = "1D"  # only the order matters
    record = read_record(da, dim, step, options.get("direction"), options.get("sectors"))
    warn_of_times(record)
    if months is not None and record.axis.calendar == UNDATED:
        raise ValueError(
            f"months= needs dates, which {subject(da.name)} lacks. Give it its dates, or select "
            f"the steps of the season yourself and leave months= out."
        )
    ticks = 0 if separation is None else record.axis.ticks(separation)
    # Pseudo-observations of minima stay about minima without being told again.
    implied = da[POOLED_THRESHOLD].attrs.get("minima", 0) if POOLED_THRESHOLD in da.coords else 0
    minima = flag("minima", options.get("minima", implied))
    if "sector_thresholds" in options and record.sectors is None:
        raise ValueError("sector_thresholds= is about sectors. Give direction=, or leave it out.")
    rule = choose("sector_thresholds", options.get("sector_thresholds", "own"), SECTOR_TABLES)
    sites = {str(d): n for d, n in record.values.sizes.items() if d != record.dim}
    network = Network(record, months, -1.0 if minima else 1.0, ticks, rule, sites)
    if network.rows.size < 2:
        raise ValueError(
            f"{subject(da.name)} has under two steps in months={months}. Choose others."
        )
    return network


def beside(
    network: Network, da: xr.DataArray | xr.Dataset, other: object, argument: str
) -> xr.Variable:
    """A second variable, on the steps and sites of the first."""
    if not isinstance(other, xr.DataArray) or set(other.dims) != set(da.dims):
        raise ValueError(f"{argument}= must be a DataArray with the dimensions {da.dims}.")
    assert isinstance(da, xr.DataArray)
    dim = network.record.dim if network.record.dim in da.dims else None
    with quietly():  # reading the first has said what there is to say of their layout
        da, other = (arranged_array(data, dim)[0] for data in (da, other))
    values = without_missing(numbers(matched(argument, other, da)), read_missing(other))
    return values.isel({network.record.dim: network.record.order})
