"""How often each level is reached, by site or sector."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, matched
from xr_extremes.errors import choose, flag
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.fit_options import Options
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.stages import sample_of
from xr_extremes.kernels.sampling.sectors import NO_DIRECTION
from xr_extremes.optional import require
from xr_extremes.plot.canvas import Data, axes_for
from xr_extremes.plot.lanes import Values, lane_names, record_of, value_label
from xr_extremes.plot.text import entry, names_its_site
from xr_extremes.schema import EVENT, PERIOD, SECTOR, Settings, kind_of, sample_settings
from xr_extremes.units import Units, numbers_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

_MOST_CURVES = 20
# A longer legend would cover the curves.
_NAMES_INSIDE = 6
_PEAKS_A_YEAR = 10
# Fits run from the most frequent storms to this many times rarer than the rarest.
_BEYOND, _FIT_POINTS = 10, 200
# Block maxima say little of levels that are exceeded more often than this in a block.
_MOST_A_BLOCK = 3
_FIT_STYLES = ("-", "--", ":", "-.")


@dataclass(frozen=True)
class _Observed:
    """What was seen in each lane, which is a cell or one sector of a cell."""

    lanes: xr.DataArray
    # In the order of `lanes.values.ravel()`: the values, and what their count is divided by.
    values: list[np.ndarray]
    exposure: np.ndarray
    settings: Settings
    measure: str


@names_its_site
def exceedance(
    data: Data, fits: Sequence[xr.Dataset], of: str, ax: Axes | None, options: Options
) -> Axes:
    """Frequency against level."""
    read = {"storms": _storms, "values": _values}[choose("of", of, ["storms", "values"])]
    seen = read(data, options)
    if not any(values.size for values in seen.values):
        raise ValueError("There are no values to plot. Select other sites, or lower the threshold.")
    curves = [
        _curve(values, exposure, seen.settings.sign)
        for values, exposure in zip(seen.values, seen.exposure, strict=True)
    ]
    observed = np.concatenate([frequency for _, frequency in curves])
    rates = np.geomspace(observed.max(), observed.min() / _BEYOND, _FIT_POINTS)
    fitted = [Fitted.of(fit) for fit in fits]
    lines = [_fitted_levels(fit, seen, rates) for fit in fitted]

    ax, colours = axes_for(ax), _colours(len(curves))
    marks = "." if fits else {"storms": ".-", "values": "-"}[of]
    for curve, name, colour in zip(curves, lane_names(seen.lanes), colours, strict=True):
        ax.plot(
            *curve, marks, color=colour, markersize=4, linewidth=1, label=entry(name) or "observed"
        )
    for fit, levels, style in zip(fitted, lines, cycle(_FIT_STYLES)):
        own = colours if len(levels) > 1 else ["k"]
        for level, colour in zip(levels, own, strict=True):
            ax.plot(level, rates, style, color=colour, linewidth=1)
        name = fit.settings.dist + (", with a power" if fit.settings.power else "")
        ax.plot([], [], style, color="k", linewidth=1, label=name + fit.kind.label(None))
    side = "below" if seen.settings.minima else "above"
    ax.set(yscale="log", xlabel=value_label(seen.settings.variable, seen.lanes.attrs))
    ax.set_ylabel(f"{seen.measure} at or {side} the level")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.grid(alpha=0.3)
    if len(curves) + len(fits) > _NAMES_INSIDE:
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small")
    else:
        ax.legend(fontsize="small")
    return ax


def _curve(values: np.ndarray, exposure: float, sign: float) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct level, and the count of values that reach it over the `exposure`."""
    levels, counts = np.unique(sign * values, return_counts=True)
    return sign * levels, counts[::-1].cumsum()[::-1] / exposure


def _colours(count: int) -> list[ColorType]:
    """The ten usual colours, and then their pale forms."""
    pairs = require("matplotlib", "plot").colormaps["tab20"].colors
    return [*pairs[::2], *pairs[1::2]][:count]


def _few(lanes: xr.DataArray) -> xr.DataArray:
    if lanes.size > _MOST_CURVES:
        raise ValueError(
            f"This plot shows up to {_MOST_CURVES} curves, and there are {lanes.size} along "
            f"{list(lanes.dims)}. Select fewer, with `.isel` or `.sel`."
        )
    return lanes


def _storms(data: Data, options: Options) -> _Observed:
    has_rule = any(options.get(name) is not None for name in ("threshold", "quantile", "rate"))
    if kind_of(data) == "record" and not has_rule:
        options = {**options, "rate": _PEAKS_A_YEAR}
    sample = sample_of(data, "peaks", options)
    peaks = sample["value"].transpose(..., SECTOR, EVENT, missing_dims="ignore")
    lanes = _few(peaks.count(EVENT)).assign_attrs(peaks.attrs)
    found = xr.Dataset({"peaks": peaks, "years": sample["years"]}).compute()
    years = found["years"].broadcast_like(lanes).transpose(*lanes.dims).values.ravel()
    rows = found["peaks"].values.reshape(lanes.size, peaks.sizes[EVENT])
    settings = sample_settings(sample)
    measure = "storms a year" if settings.separation else "values a year"
    return _Observed(lanes, [row[np.isfinite(row)] for row in rows], years, settings, measure)


def _values(data: Data, options: Options) -> _Observed:
    record, left = record_of(data, options)
    months, minima = left.pop("months", None), flag("minima", left.pop("minima", False))
    if unused := [*left, *(["years"] if record.years is not None else [])]:
        raise ValueError(f"{unused[0]}= does not apply to of='values'. Leave it out.")
    lanes = record.lanes["_"].assign_attrs(record.attrs)
    if record.sectors:
        lanes = lanes.expand_dims({SECTOR: record.lanes[SECTOR].values}, axis=-1)
    _few(lanes)
    read = Values.of(record, months)
    codes = np.zeros(read.values.shape, np.uint8) if read.codes is None else read.codes
    valid = ~np.isnan(read.values) & (codes != NO_DIRECTION)
    sectors = lanes.size // valid.shape[1]
    values = [
        read.values[valid[:, cell] & (codes[:, cell] == sector), cell]
        for cell, sector in np.ndindex(valid.shape[1], sectors)
    ]
    settings = Settings(variable=record.name, minima=int(minima))
    return _Observed(lanes, values, valid.sum(axis=0).repeat(sectors), settings, "share of values")


def _levels_of_cells(kind: Kind, rates: np.ndarray, batch: Batch) -> Arrays:
    return {"level": batch.working.to_data(kind.curve(batch).level(rates))}


def _fitted_levels(fit: Fitted, seen: _Observed, rates: np.ndarray) -> np.ndarray:
    """The levels (lane, rate) of a fit, NaN below its threshold; one row if it has one site."""
    _refuse_unlike(fit, seen)
    of_cells = partial(_levels_of_cells, fit.kind, rates)
    found = fit.map(of_cells, fit.parameters(), {"level": ({PERIOD: rates.size}, float)})
    levels, lanes = xr.DataArray(found["level"], fit.coords, attrs=fit.source_attrs), seen.lanes
    if fit.settings.sampling == "blocks" and "rate" in fit.dataset:
        levels = levels.where(
            xr.DataArray(rates, dims=PERIOD) <= _MOST_A_BLOCK * fit.dataset["rate"]
        )
    # A selected site or sector picks its own curve from a fit of several.
    selected = [dim for dim in levels.indexes if dim in lanes.coords and not lanes[dim].ndim]
    lanes = lanes.expand_dims(selected)
    lone = [dim for dim, size in levels.sizes.items() if size == 1 and dim not in lanes.dims]
    levels = levels.squeeze(lone, drop=True)
    if extra := set(levels.dims) - {PERIOD, *lanes.dims}:
        raise ValueError(f"A fit has the dimensions {extra}, which the record lacks. Select one.")
    if levels.ndim > 1:
        levels = matched("fit", levels, lanes).broadcast_like(lanes).transpose(*lanes.dims, PERIOD)
    in_units = numbers_in("fit", levels.assign_attrs(fit.source_attrs), Units.of(lanes.attrs))
    return np.asarray(in_units).reshape(-1, rates.size)


def _refuse_unlike(fit: Fitted, seen: _Observed) -> None:
    """Refuse a fit whose rates are of something else than the observed ones."""
    ours, its = seen.settings, fit.settings
    if not ours.separation:
        raise ValueError(
            "A fit counts storms, and these curves count every value of each storm. Plot "
            "of='storms', with a separation."
        )
    if fit.kind.takes_at:
        raise ValueError("A fit with a trend has no one curve for the record. Fit without trend=.")
    sectors = 0 if SECTOR in fit.core else its.sectors
    unlike = {"minima=": its.minima != ours.minima}
    if fit.has_sample:  # published parameters do not say how they were sampled
        unlike["months="] = its.months != ours.months
        unlike["direction= and sectors="] = sectors != ours.sectors
    if names := [name for name, differs in unlike.items() if differs]:
        raise ValueError(f"A fit differs from these curves in {names[0]}. Give both the same.")
