"""A fit as the sections see it: its levels, computed once, and the lane that pictures show."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.inference.climates import At
from xr_extremes.inference.dry_blocks import EXACT
from xr_extremes.inference.fit import fit as fit_model
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.run import BOUNDS
from xr_extremes.inference.kept_warnings import site_dims
from xr_extremes.inference.levels import return_level
from xr_extremes.inference.scaling.labels import with_timedeltas
from xr_extremes.inference.trends.latest import latest_climate
from xr_extremes.report.request import Request
from xr_extremes.report.source import Source
from xr_extremes.report.wording import estimate, lane_labels, number
from xr_extremes.schema import BOUND, DURATION, PERIOD, SECTOR
from xr_extremes.summary import levels as summary
from xr_extremes.summary.cells import (
    cell_dims,
    count_sites,
    has_fit,
    listening,
    loaded,
    name_of,
    place_at,
)
from xr_extremes.summary.facts import units_of
from xr_extremes.summary.numbers import decimals_for

# Intervals take far longer than levels, so a larger fit has them for evenly spread sites only.
_MOST_BOUNDED = 5000


def _thinned(fit: Fitted) -> tuple[Fitted, int]:
    """Every so many sites along each of their dimensions, and that step."""
    sizes, lanes = fit.dataset.sizes, fit.variable("status").size / count_sites(fit)
    dims, step = site_dims(fit.dataset), 1
    most = max(_MOST_BOUNDED / lanes, 1)
    while math.prod(math.ceil(sizes[dim] / step) for dim in dims) > most:
        step += 1
    if step == 1:
        return fit, step
    return Fitted(fit.dataset.isel(dict.fromkeys(dims, slice(None, None, step))), fit.kind), step


@dataclass(frozen=True)
class Study:
    """All that more than one section needs."""

    fit: Fitted
    request: Request
    # That of `summary.levels`.
    table: pd.DataFrame
    at: At | None
    # Of all cells; with bounds if there are any, unless `step` is over 1.
    levels: xr.DataArray
    # Of every `step`th site, with bounds if there are any.
    bounded: xr.DataArray
    step: int
    source: Source | None
    warnings: list[str]

    @classmethod
    def of(cls, data: xr.Dataset, request: Request) -> Study:
        """Compute the levels, and keep their warnings."""
        fit = Fitted.of(with_timedeltas(loaded(data)))
        if count_sites(fit) == 1:
            fit = Fitted.of(fit.dataset.squeeze(site_dims(fit.dataset)))
        how = {"interval": request.interval, "seed": request.seed, "replicates": request.replicates}
        table = summary.levels(fit.dataset, request.periods, request.ci, at=request.at, **how)  # type: ignore[arg-type]
        periods = sorted(set(table[PERIOD]))
        at = latest_climate(fit) if request.at is None else request.at
        find, step = partial(return_level, periods=periods, at=at, strict=False), 1
        with listening() as heard:
            levels = bounded = _one_climate(find(fit).compute(), fit)
            if table[["lower", "upper"]].notna().any(axis=None):  # if not, the table says why
                some, step = _thinned(fit)
                bounded = _one_climate(find(some, ci=request.ci, **how).compute(), fit)  # type: ignore[arg-type]
                levels = bounded if step == 1 else levels
            source = None
            if request.record is not None and can_use_record(fit):
                source = Source.of(request.record, fit, dict(request.fit_options))
        return cls(fit, request, table, at, levels, bounded, step, source, list(map(str, heard)))

    @property
    def sites(self) -> int:
        """How many there are."""
        return count_sites(self.fit)

    @property
    def periods(self) -> list[float]:
        """In rising order."""
        return list(self.levels[PERIOD].values.tolist())

    @property
    def period(self) -> float:
        """The one that maps and verdicts are about: the longest, as it is the least certain."""
        return self.periods[-1]

    @property
    def ci(self) -> float | None:
        """The confidence level, if the fit has intervals."""
        return self.request.ci if BOUND in self.bounded.dims else None

    def all_intervals(self) -> pd.DataFrame:
        """`table`, with a row for each level that has an interval, and not for a few only."""
        if self.ci is None or self.sites == 1:
            return self.table
        levels = self.bounded.transpose(PERIOD, ..., BOUND)
        names = lane_labels(levels.isel({PERIOD: 0, BOUND: 0}))
        table = pd.DataFrame(levels.values.reshape(-1, len(BOUNDS)), columns=BOUNDS)
        table[PERIOD] = np.repeat(self.periods, len(names))
        table = table.assign(cell=names * len(self.periods), at="")
        table.attrs = self.table.attrs
        return table

    # Words

    @property
    def units(self) -> str:
        """Those of the levels."""
        return "" if (units := units_of(self.fit)) == "1" else units

    @property
    def level_name(self) -> str:
        """Such as "100-year level"."""
        return f"{self.period:,.10g}-year level"

    @property
    def thinning(self) -> str:
        """Which sites have intervals, if not all."""
        return f"one site in {self.step} along each dimension"

    @cached_property
    def decimals(self) -> int:
        """The fewest that a level is shown with."""
        return decimals_for(self.table)

    def number(self, value: float) -> str:
        """A value in the units of the levels."""
        return number(value, self.decimals)

    def quantity(self, value: float) -> str:
        """A number with its units."""
        return f"{self.number(value)} {self.units if np.isfinite(value) else ''}".strip()

    def with_units(self, name: str) -> str:
        """A heading."""
        return f"{name} [{self.units}]" if self.units else name

    def levels_caption(self, name: str = "Return levels") -> str:
        """For a table of levels over their intervals."""
        bounds = f", each over its {100 * self.ci:.10g}% interval" if self.ci else ""
        return self.with_units(name) + bounds

    # The one lane of a site that pictures show

    @property
    def lane_dims(self) -> list[Hashable]:
        """Those of its sectors and durations."""
        return [dim for dim in cell_dims(self.fit) if dim not in site_dims(self.fit.dataset)]

    @cached_property
    def place(self) -> dict[Hashable, int]:
        """The shortest duration, and there the sector with the most extreme level."""
        place: dict[Hashable, int] = {}
        if DURATION in self.lane_dims:
            place[DURATION] = int(np.argmin(self.levels[DURATION].values))
        if SECTOR in self.lane_dims:
            level = self.fit.settings.sign * estimate(self.levels).isel({PERIOD: -1, **place})
            place |= place_at(level, int(np.argmax(level.fillna(-np.inf).values)))
        return place

    @property
    def of_lane(self) -> str:
        """Such as " for sector 270"; empty if there is only one."""
        return f" for {name_of(self.levels, self.place)}" if self.place else ""

    @cached_property
    def lane(self) -> Fitted:
        """Its fit."""
        return Fitted.of(self.fit.dataset.isel(self.place))

    @property
    def lane_levels(self) -> xr.DataArray:
        """Its levels."""
        return self.levels.isel(self.place)

    @property
    def lane_level(self) -> xr.DataArray:
        """Its level of `period`."""
        return self.lane_levels.isel({PERIOD: -1})

    @property
    def lane_is_fitted(self) -> bool:
        """Whether it has a curve."""
        return bool(has_fit(self.lane).any()) and bool(estimate(self.lane_level).notnull())

    @property
    def power(self) -> float | None:
        """That to which its values were raised."""
        power = float(self.lane.dataset["power"]) if self.fit.settings.power else np.nan
        return power if np.isfinite(power) else None

    def refit(self, dist: str, method: str = "mle", shape: float | None = None) -> Fitted:
        """Another model of its sample, with the same power and the same dry blocks."""
        dry = self.fit.settings.zeros
        zeros = None if not dry else True if dry == EXACT else float(dry)
        options = {"method": method, "shape": shape, "power": self.power, "zeros": zeros}
        return Fitted.of(fit_model(self.lane.dataset, dist, **options))


def can_use_record(fit: Fitted) -> bool:
    """Whether the fit is of one plain series, which a record can give again."""
    is_plain = not (fit.settings.sectors or fit.settings.statistic)
    return is_plain and fit.has_sample and not cell_dims(fit) and bool(fit.dataset["value"].count())


def _one_climate(levels: xr.DataArray, fit: Fitted) -> xr.DataArray:
    climates = [dim for dim in levels.dims if dim not in (PERIOD, BOUND, *cell_dims(fit))]
    if any(levels.sizes[dim] > 1 for dim in climates):
        raise ValueError("A report is about one climate: give at= one value, in a report for each.")
    return levels.squeeze(climates)
