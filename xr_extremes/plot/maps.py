"""Maps of grids, stations and regions."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import xarray as xr

from xr_extremes.geo.axes import unbroken_longitudes
from xr_extremes.geo.crs import CRSLike, is_lonlat
from xr_extremes.geo.outlines import OUTLINE, outline_sites
from xr_extremes.geo.sites import Sites, find_sites
from xr_extremes.inference.scaling.labels import with_timedeltas
from xr_extremes.optional import require
from xr_extremes.plot.canvas import LONGEST_LABEL, Data, axes_for, label, one_variable, result_of
from xr_extremes.plot.outlines import region_paths
from xr_extremes.plot.scales import RATIOS, Scale, Style, scale_of
from xr_extremes.plot.spans import in_seconds, spoken
from xr_extremes.schema import BOUND, PERIOD, SECTOR

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.path import Path

_TITLES = {
    "duration": "{}",
    PERIOD: "{} years",
    "return_level": "level {}",
    SECTOR: "sector {}°",
    BOUND: "{}",
    "at": "at {}",
    "reference": "against {}",
}

# The name and the colour of each value, in rising order.
Classes: TypeAlias = dict[int, tuple[str, str]]

_YES_NO: Classes = {0: ("no", "0.85"), 1: ("yes", "tab:orange")}
_TIME_VERDICTS: Classes = {0: ("no change found", "0.85"), 1: ("changes in time", "tab:orange")}
_SPACE_VERDICTS: Classes = {
    -1: ("fewer extremes", "tab:blue"),
    0: ("its share", "0.85"),
    1: ("more extremes", "tab:orange"),
}

# A degree of longitude shrinks with the cosine of latitude; near a pole, stop following it.
_SMALLEST_COSINE = 0.2
# From this many sites, large outlined dots would cover each other.
_CROWDED_SITES = 500
# In square points: the marks for missing results share this area, up to a size for each.
_ALL_MARKS_AREA, _LARGEST_MARK = 2e4, 30
# Above this many cells the colours span these quantiles, lest a few wild ones wash out the rest.
_MANY_CELLS, _COLOUR_QUANTILES = 100, (0.01, 0.99)
# Which ends of a colour bar get an arrow, by whether values lie (below, above) its range.
_ARROWS = {
    (False, False): "neither",
    (True, False): "min",
    (False, True): "max",
    (True, True): "both",
}


def _one_map(data: xr.DataArray, sites: Sites) -> xr.DataArray:
    """One value a site, in memory."""
    if BOUND in data.dims:
        data = data.sel({BOUND: "estimate"}, drop=True)
    if many := [dim for dim in data.dims if dim not in sites.dims and data.sizes[dim] > 1]:
        raise ValueError(
            f"A map shows one value a site. Select one along {many}: `.isel({many[0]}=0)`."
        )
    others = [dim for dim in data.dims if dim not in sites.dims]
    return data.squeeze(others).transpose(*sites.dims).compute()


def _plane(sites: Sites, ax: Axes) -> tuple[np.ndarray, np.ndarray]:
    """Label the axes, and give the positions to draw at."""
    if not sites.crs.is_geographic:
        ax.set(xlabel="x [km]", ylabel="y [km]", aspect=1)
        km = sites.crs.axis_info[0].unit_conversion_factor / 1000
        return sites.x * km, sites.y * km
    x, y, kind = _degrees(sites)
    aspect = 1 / max(np.cos(np.radians(np.nanmean(y))), _SMALLEST_COSINE)
    ax.set(xlabel=f"{kind}longitude [°E]", ylabel=f"{kind}latitude [°N]", aspect=aspect)
    return x, y


def _degrees(sites: Sites) -> tuple[np.ndarray, np.ndarray, str]:
    """Longitudes and latitudes that keep the sites together, and a prefix for their labels."""
    lon, lat = sites.positions()
    if sites.layout == "grid" and is_lonlat(sites.crs):
        return _unbroken_rows(lon), lat, ""
    # Sites either side of the date line lie closer together on 0 to 360.
    if _span(lon % 360) < _span(lon):
        lon = lon % 360
    if sites.layout == "grid" and _jumps(lon):  # round a pole they jump wherever they are cut
        return _unbroken_rows(sites.x), sites.y, "rotated "
    return lon, lat, ""


def _span(lon: np.ndarray) -> int:
    """The range in whole degrees, so that rounding errors decide nothing."""
    return round(np.nanmax(lon) - np.nanmin(lon))


def _unbroken_rows(lon: np.ndarray) -> np.ndarray:
    """The longitudes of a regular grid, whose rows are alike, without a jump of 360."""
    return np.tile(unbroken_longitudes(lon[0]), (len(lon), 1))


def _jumps(lon: np.ndarray) -> bool:
    return not all((np.abs(np.diff(lon, axis=axis)) < 180).all() for axis in (0, 1))


def _draw(
    data: xr.DataArray, sites: Sites, ax: Axes | None, style: Style, scale: Scale | None = None
) -> tuple[Axes, Collection]:
    """The axes, and the coloured cells or dots in them."""
    own_figure = ax is None
    ax = axes_for(ax)
    values = data.values.astype(float)
    coloured = scale.drawable(values) if scale else values
    x, y = _plane(sites, ax)
    is_mesh = values.ndim == 2 and min(values.shape) > 1
    drawn: Collection
    if OUTLINE in data.coords:
        paths, x, y = region_paths(data, sites, partial(_plane, ax=ax))
        drawn = _fill(ax, paths, coloured.ravel(), style)
    # Across a jump in longitude, the cells of a mesh would smear over the whole map.
    elif is_mesh and not (sites.crs.is_geographic and _jumps(x)):
        drawn = ax.pcolormesh(x, y, coloured, shading="nearest", **style)
    else:
        outlined: Style = {"s": 70, "edgecolors": "k", "linewidths": 0.4}
        dots = outlined if values.size < _CROWDED_SITES else {"s": 8}
        drawn = ax.scatter(x, y, c=coloured, **dots | style)
    _mark(ax, x, y, _marks(values, scale), own_figure)
    ax.set_title(_title(data))
    return ax, drawn


def _fill(ax: Axes, paths: list[Path], values: np.ndarray, style: Style) -> Collection:
    """Colour the shapes of regions."""
    options: Style = {"edgecolors": "k", "linewidths": 0.4} | style
    limits = options.pop("vmin", None), options.pop("vmax", None)
    drawn: Collection = require("matplotlib.collections", "plot").PathCollection(paths, **options)
    drawn.set_array(np.ma.masked_invalid(values))
    drawn.set_clim(*limits)
    drawn.autoscale_None()
    ax.add_collection(drawn)
    ax.autoscale_view()
    return drawn


def _title(data: xr.DataArray) -> str:
    """What was selected to get this one map."""
    data = with_timedeltas(data) if "scaling" in data.attrs else data
    parts = []
    for name, form in _TITLES.items():
        if name not in data.coords or data[name].ndim:
            continue
        value = data[name].values
        if value.dtype.kind == "m":
            parts.append(form.format(spoken(float(in_seconds(value)))))
        elif name == "duration":  # a user's own, in units that we do not know
            continue
        elif value.dtype.kind in "iuf":
            parts.append(form.format(f"{value:,.10g}" if name == PERIOD else f"{value:g}"))
        else:
            parts.append(form.format(value.astype("M8[D]") if value.dtype.kind == "M" else value))
    return ", ".join(parts)


def _marks(values: np.ndarray, scale: Scale | None) -> list[tuple[np.ndarray, Style]]:
    """The values that a colour alone does not tell, and the mark of each."""
    red: Style = {"c": "tab:red", "linewidths": 0.8}
    marks = [(np.isnan(values), red | {"marker": "x", "label": "no result"})]
    if scale is None:
        return [*marks, (np.isinf(values), red | {"marker": "^", "label": "infinite"})]
    # These lie on the dark colours of the ends.
    white: Style = {"c": "w", "edgecolors": "k", "linewidths": 0.3}
    lowest = "zero" if scale.logarithmic else "minus infinity"
    return [
        *marks,
        (np.isposinf(values), white | {"marker": "^", "label": "infinite"}),
        (scale.ends(values) & (values <= 0), white | {"marker": "v", "label": lowest}),
    ]


def _mark(
    ax: Axes, x: np.ndarray, y: np.ndarray, marks: list[tuple[np.ndarray, Style]], own_figure: bool
) -> None:
    """Draw the marks that occur, with a legend."""
    # Only a figure of our own makes room for a legend below the map.
    below: Style = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 3}
    place = below if own_figure else {}
    size = np.clip(_ALL_MARKS_AREA / x.size, 1, _LARGEST_MARK)
    for where, mark in marks:
        if where.any():
            ax.scatter(x[where], y[where], size, **mark)
            ax.legend(markerscale=np.sqrt(_LARGEST_MARK / size), **place)


def _draw_classes(
    data: xr.DataArray, sites: Sites, ax: Axes | None, classes: Classes, style: Style
) -> Axes:
    """A colour for each class, named on the colour bar."""
    names, colours = zip(*classes.values(), strict=True)
    # Class values may be unevenly spaced; their ranks each fall in the middle of one colour.
    ranks = data.copy(data=np.searchsorted(list(classes), data.values)).where(data.notnull())
    cmap = require("matplotlib.colors", "plot").ListedColormap(colours)
    style = {"cmap": cmap, "vmin": -0.5, "vmax": len(names) - 0.5} | style
    ax, drawn = _draw(ranks, sites, ax, style)
    ax.figure.colorbar(drawn, ax=ax).set_ticks(range(len(names)), labels=names)
    return ax


def _flag_classes(data: xr.DataArray) -> Classes:
    """The classes of a CF flag, such as `status`, that occur in it."""
    flags = sorted(zip(data.flag_values, data.flag_meanings.split(), strict=True))
    present = [(value, name) for value, name in flags if (data == value).any()] or flags
    return {value: (name.replace("_", " "), f"C{i}") for i, (value, name) in enumerate(present)}


def _draw_numbers(data: xr.DataArray, sites: Sites, ax: Axes | None, style: Style) -> Axes:
    """A continuous scale of colours, with an arrow where values pass an end."""
    known = data.values[np.isfinite(data.values)]
    has_limits = {"vmin", "vmax", "norm"} & set(style)
    if known.size > _MANY_CELLS and data.dtype.kind == "f" and not has_limits:
        low, high = np.quantile(known, _COLOUR_QUANTILES)
        style = {"vmin": low, "vmax": high} | style
    ax, drawn = _draw(data, sites, ax, style)
    below, above = (known < drawn.norm.vmin).any(), (known > drawn.norm.vmax).any()
    ax.figure.colorbar(drawn, ax=ax, label=label(data), extend=_ARROWS[below, above])
    return ax


def _draw_scaled(
    data: xr.DataArray, sites: Sites, ax: Axes | None, scale: Scale, given: Style
) -> Axes:
    """Periods, ratios or changes on their own scale, whose ends also colour zero and infinity."""
    values = data.values.astype(float)
    scale = scale.suited_to(values, given)
    usual = values[~np.isnan(values) & ~scale.ends(values)]
    if usual.size > _MANY_CELLS:
        usual = np.quantile(usual, _COLOUR_QUANTILES)
    ax, drawn = _draw(data, sites, ax, scale.style(usual, given), scale)
    below, above = bool((values < drawn.norm.vmin).any()), bool((values > drawn.norm.vmax).any())
    name = label(data) if len(data.attrs["long_name"]) <= LONGEST_LABEL else label(data, scale.name)
    bar = ax.figure.colorbar(drawn, ax=ax, label=name, extend=_ARROWS[below, above])
    scale.label_ticks(bar, given)
    return ax


def _default_variable(data: Data) -> str | None:
    """The ratio, in the result of `probability_ratio`."""
    has_ratio = isinstance(data, xr.Dataset) and "ratio" in data.data_vars
    return "ratio" if has_ratio and scale_of(data["ratio"]) == RATIOS else None


def result_map(
    data: Data, var: str | None, crs: CRSLike | None, ax: Axes | None, style: Style
) -> Axes:
    """Any result, in colour."""
    data = one_variable(data, _default_variable(data) if var is None else var)
    regions = outline_sites(data.coords.to_dataset())
    sites = regions or find_sites(data, crs=crs, allow_local=True)
    data = _one_map(data, sites)
    if data.dtype.kind == "b":
        return _draw_classes(data, sites, ax, _YES_NO, style)
    if {"flag_values", "flag_meanings"} <= set(data.attrs):
        return _draw_classes(data, sites, ax, _flag_classes(data), style)
    if scale := scale_of(data):
        return _draw_scaled(data, sites, ax, scale, style)
    return _draw_numbers(data, sites, ax, style)


def verdicts(data: Data, crs: CRSLike | None, ax: Axes | None) -> Axes:
    """Where a homogeneity test rejects."""
    test = result_of(data, "xe.spatial.space_test` or `time_test", "significant", "pvalue")
    if "verdict" in test:  # only the space test says in which direction
        found, classes = test["verdict"], _SPACE_VERDICTS
    else:
        found, classes = test["significant"], _TIME_VERDICTS
    found = found.where(test["pvalue"].notnull())
    sites = find_sites(found, crs=crs, allow_local=True)
    return _draw_classes(_one_map(found, sites), sites, ax, classes, {})
