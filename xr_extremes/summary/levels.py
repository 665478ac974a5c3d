"""The table of return levels."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.inference.arguments import Numbers, read_periods
from xr_extremes.inference.climates import At
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.run import BOUNDS
from xr_extremes.inference.kept_warnings import site_dims
from xr_extremes.inference.kinds.trend import Trend
from xr_extremes.inference.levels import check_level_options, read_conditions, return_level
from xr_extremes.inference.scaling.edits import watch_edits
from xr_extremes.inference.trends.latest import latest_climate
from xr_extremes.schema import PERIOD
from xr_extremes.summary.cells import Place, is_few, listening, read
from xr_extremes.summary.facts import units_of
from xr_extremes.summary.numbers import span
from xr_extremes.summary.rows import numbers_at, shown_cells
from xr_extremes.summary.words import interval_text

PERIODS = (10, 50, 100)
COLUMNS = [PERIOD, "cell", *BOUNDS, "units", "at"]


def climate_text(fit: Fitted, at: At | None) -> str:
    """The climate for which the levels hold; empty if the fit has no trend."""
    if not isinstance(fit.kind, Trend):
        return ""
    with listening():
        conditions = read_conditions(fit, at)
    stated = {
        str(one.attrs.get("long_name", name)): span(one.values, ".6g")
        for name, one in conditions.items()
    }
    return ", ".join(f"{name} {value}" for name, value in stated.items())


def _at_site(fit: Fitted, at: At | None, site: Place) -> At | None:
    """`at=`, for one site of the fit."""
    if isinstance(at, Mapping):
        return {name: _at_site(fit, value, site) for name, value in at.items()}  # type: ignore[misc]
    if not isinstance(at, xr.DataArray):
        return at
    own = {dim: [i] for dim, i in site.items() if dim in at.dims}
    labels = {dim: fit.dataset[dim].values[i] for dim, i in own.items() if dim in at.indexes}
    return at.sel(labels).isel({dim: i for dim, i in own.items() if dim not in labels})


class _Bounds:
    """Levels with their intervals, computed only for the sites that are asked for."""

    def __init__(self, fit: Fitted, at: At | None, find: Callable[..., xr.DataArray]) -> None:
        self._fit, self._at, self._find = fit, at, find
        self._dims = [] if is_few(fit) else site_dims(fit.dataset)
        self._found: dict[tuple[int, ...], xr.DataArray] = {}

    def around(self, place: Place) -> xr.DataArray:
        """Those of the site of this place, or of all sites if they are few."""
        site = {dim: place[dim] for dim in self._dims}
        if (key := tuple(site.values())) not in self._found:
            data = self._fit.dataset.isel({dim: [i] for dim, i in site.items()})
            found = self._find(Fitted(data, self._fit.kind), at=_at_site(self._fit, self._at, site))
            self._found[key] = found.isel(dict.fromkeys(site, 0)).compute()
        return self._found[key]


def levels(
    fit: xr.Dataset,
    periods: Numbers = PERIODS,
    ci: float | None = 0.95,
    *,
    interval: str | None = None,
    seed: int = 0,
    replicates: int | None = None,
    at: At | None = None,
) -> pd.DataFrame:
    """A row for each period and cell; of many cells, for the lowest, middle and highest.

    Its `attrs` hold the "interval" (its method, or why there is none), the "climate" of a fit with
    a trend, and the "warnings", which are not raised.
    """
    check_level_options(periods, ci, interval, seed, replicates)
    years = list(dict.fromkeys(np.atleast_1d(read_periods(periods).values).tolist()))
    fitted = read(fit)
    climate = latest_climate(fitted) if at is None else at
    find = partial(return_level, periods=years, strict=False)
    with listening() as heard:
        fitted = watch_edits(fitted)
        estimates = find(fitted, at=climate).compute()
        cells = [
            (year, cell, {PERIOD: i, **cell.place})
            for i, year in enumerate(years)
            for cell in shown_cells(fitted, estimates.isel({PERIOD: i}))
        ]
        sources, how = [estimates] * len(cells), "none was asked for"
        if ci is not None:
            options = {"ci": ci, "interval": interval, "seed": seed, "replicates": replicates}
            bounds = _Bounds(fitted, climate, partial(find, **options))
            try:
                sources = [bounds.around(place) for _, _, place in cells]
                how = interval_text(sources[0].attrs["interval"], ci)
            except ValueError as refusal:
                if interval is not None or replicates is not None:
                    raise
                how = f"none. {refusal}"
    rows = [
        [year, cell.label, *numbers_at(source, place).values(), units_of(fitted), cell.at]
        for (year, cell, place), source in zip(cells, sources, strict=True)
    ]
    table = pd.DataFrame(rows, columns=COLUMNS)
    table.attrs = {
        "interval": how,
        "climate": climate_text(fitted, climate),
        "warnings": list(dict.fromkeys(map(str, heard))),
    }
    return table
