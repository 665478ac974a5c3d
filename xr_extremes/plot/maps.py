"""Maps of grids, stations and regions."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np
import xarray as xr

from xr_extremes.geo.boundaries import BoundariesLike, read_boundaries
from xr_extremes.geo.crs import CRSLike
from xr_extremes.geo.outlines import OUTLINE, outline_sites
from xr_extremes.geo.sites import Sites, find_sites
from xr_extremes.inference.scaling.labels import with_timedeltas
from xr_extremes.optional import require
from xr_extremes.plot.canvas import BELOW, Data, Panels, one_variable, result_of
from xr_extremes.plot.mapping.colours import Classes, colours_of
from xr_extremes.plot.mapping.marks import Mark, blank_entry, failed_cells, marks_of
from xr_extremes.plot.mapping.outlines import region_paths
from xr_extremes.plot.mapping.panels import by_panel, columns_of, label_outer, map_axes
from xr_extremes.plot.mapping.plane import Plane, draw_boundaries
from xr_extremes.plot.names import (
    SELECTIONS,
    as_text,
    choice,
    name_coordinate,
    selection,
    site_name,
)
from xr_extremes.plot.scales import RATIOS, Style, scale_of
from xr_extremes.plot.text import plain_text

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.path import Path

Labels: TypeAlias = bool | str | Sequence[str] | None

_TIME_VERDICTS: Classes = {0: ("no change found", "0.85"), 1: ("changes in time", "tab:orange")}
_SPACE_VERDICTS: Classes = {
    -1: ("fewer extremes", "tab:blue"),
    0: ("its share", "0.85"),
    1: ("more extremes", "tab:orange"),
}
# From this many sites, large outlined dots would cover each other.
_CROWDED_SITES = 500
# Up to so many sites are named unasked: on a lone map, and in the smaller panels.
_NAMED_ALONE, _NAMED_IN_PANELS = 40, 15
# Above this many cells, a vector file gets large and slow.
_VECTOR_CELLS = 5000
# The share of their span that is left free round stations, for their dots and names.
_MARGIN = 0.1
_TITLE_LETTERS = 34


@dataclass(frozen=True)
class MapOptions:
    """What a map shows besides its values, as the arguments of `.plot.map`."""

    boundaries: BoundariesLike | None = None
    labels: Labels = None
    col: Hashable | None = None
    col_wrap: int | None = None
    fit: xr.Dataset | xr.DataArray | None = None


def _west_to_east(data: xr.DataArray, sites: Sites) -> tuple[xr.DataArray, Sites]:
    """The columns of a grid in the order that they are drawn in, which 0 to 360 is not."""
    if sites.layout != "grid" or (plane := Plane.of(sites)).is_mesh:
        return data, sites
    order = np.argsort(plane.x[0], kind="stable")
    in_order = replace(sites, x=sites.x[:, order], y=sites.y[:, order])
    return data.isel({sites.dims[1]: order}), in_order


def _names(data: xr.DataArray, sites: Sites, labels: Labels, most: int) -> list[str]:
    """A name for each site, or none at all."""
    if labels is False or (labels is None and (sites.layout != "points" or sites.x.size > most)):
        return []
    given: object = labels
    if labels is None or labels is True:
        given = name_coordinate(data)
        if given is None and len(sites.dims) == 1 and sites.dims[0] in data.coords:
            given = data[sites.dims[0]]
    elif isinstance(labels, str):
        given = data.coords.get(labels)
    if isinstance(given, xr.DataArray) and set(given.dims) == set(sites.dims):
        given = given.transpose(*sites.dims)
    if given is not None and np.size(names := np.asarray(given)) == sites.x.size:
        return [as_text(name) for name in names.ravel()]
    if labels is None:
        return []
    raise ValueError(
        f"labels= needs one name for each of the {sites.x.size} sites. Give a list of them, or "
        f"the name of a coordinate that holds them, from {list(data.coords)}."
    )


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


def _colour(ax: Axes, plane: Plane, values: np.ndarray, style: Style) -> Collection:
    """Cells or dots."""
    style = {"rasterized": values.size > _VECTOR_CELLS} | style
    if plane.is_mesh:
        return ax.pcolormesh(plane.x, plane.y, values, shading="nearest", **style)
    outlined: Style = {"s": 70, "edgecolors": "k", "linewidths": 0.4}
    dots = outlined if values.size < _CROWDED_SITES else {"s": 8}
    style = {"zorder": 2} | dots | style
    drawn = ax.scatter(plane.x, plane.y, c=values, **style)
    # Sites without a value count too, so that all panels show the same area.
    ax.update_datalim(plane.frame())
    ax.margins(_MARGIN)
    return drawn


def _name_sites(ax: Axes, plane: Plane, names: list[str], shown: np.ndarray) -> None:
    from xr_extremes.plot.mapping.labels import StationNames  # imports matplotlib

    shown = (shown & np.isfinite(plane.x + plane.y)).ravel()
    positions = np.column_stack([plane.x.ravel(), plane.y.ravel()])[shown]
    StationNames(ax, positions, [name for name, on in zip(names, shown, strict=True) if on])


def _add_titles(
    axes: list[Axes], data: xr.DataArray, col: Hashable | None, *, own: bool, lone: bool
) -> None:
    """Each panel says what sets it apart. What all share goes over a figure of our own."""
    shared = selection(data, [name for name in SELECTIONS if name != col])
    shared = ", ".join(filter(None, [site_name(data) if lone else "", shared]))
    if col is None:
        axes[0].set_title(shared)
        return
    if own and shared:
        axes[0].figure.suptitle(shared, parse_math=False)
    labelled = data.assign_coords({col: data[col]})  # a dimension without labels counts from 0
    for i, ax in enumerate(axes):
        parts = [choice(labelled.isel({col: i}), col), "" if own else shared]
        title = textwrap.fill(", ".join(filter(None, parts)), _TITLE_LETTERS)
        ax.set_title(title, fontsize="medium")


def _add_legend(axes: list[Axes], entries: list[Artist], *, own: bool) -> None:
    if not own:  # only a figure of our own makes room for a legend below the map
        axes[-1].legend(handles=entries, fontsize="small")
    elif len(axes) == 1:
        axes[0].legend(handles=entries, ncols=3, **BELOW)
    else:
        axes[0].figure.legend(handles=entries, loc="outside lower center", ncols=4, frameon=False)


def _marked(marks: list[Mark], shape: tuple[int, ...]) -> np.ndarray:
    return np.asarray(np.any([np.zeros(shape, bool), *(mark.where for mark in marks)], axis=0))


def _draw(
    data: xr.DataArray,
    sites: Sites,
    ax: Axes | Panels | None,
    style: Style,
    options: MapOptions,
    classes: Classes | None = None,
) -> Axes | np.ndarray:
    """All that can be refused is read before a figure is opened."""
    col = options.col
    data = by_panel(data, sites, col)
    count = 1 if col is None else data.sizes[col]
    columns, shape = columns_of(count, col, options.col_wrap), (count, *sites.x.shape)
    data, sites = _west_to_east(data, sites)
    names = _names(data, sites, options.labels, _NAMED_ALONE if count == 1 else _NAMED_IN_PANELS)
    paths, plane = region_paths(data, sites) if OUTLINE in data.coords else ([], Plane.of(sites))
    boundaries = [plane.pieces(lines) for lines in read_boundaries(options.boundaries)]
    colours = colours_of(data, style, classes)
    coloured = colours.values.reshape(shape)
    failed = None if options.fit is None else failed_cells(options.fit, data).reshape(shape)
    marks = marks_of(data.values.astype(float).reshape(shape), failed, colours.scale)
    shown = ~np.isnan(coloured) | _marked(marks, shape)

    axes, style = map_axes(ax, count, columns, plane), colours.style
    for i, panel in enumerate(axes):
        plane.label_axes(panel)
        values = coloured[i]
        drawn = (
            _fill(panel, paths, values.ravel(), style)
            if paths
            else _colour(panel, plane, values, style)
        )
        # One norm for all, so that a later change of limits reaches every panel.
        style = {k: v for k, v in style.items() if k not in ("vmin", "vmax")} | {"norm": drawn.norm}
        entries = [mark.draw(panel, plane, i) for mark in marks]
        for pieces in boundaries:
            draw_boundaries(panel, pieces)
        if names:
            _name_sites(panel, plane, names, shown[i])
    colours.add_bar(drawn, axes)
    _add_titles(axes, data, col, own=ax is None, lone=sites.x.size == 1)
    if ax is None:
        label_outer(axes, columns)
    if entries:
        has_blanks = plane.is_mesh and not shown.all()
        _add_legend(axes, [*entries, *[blank_entry()] * has_blanks], own=ax is None)
    return axes[0] if col is None else np.array(axes)


def _is_fit(data: Data) -> bool:
    return (
        isinstance(data, xr.Dataset)
        and data.attrs.get("extremes_kind") == "fit"
        and "status" in data
    )


def _default_variable(data: Data) -> str | None:
    """The status of a fit, and the ratio in the result of `probability_ratio`."""
    if _is_fit(data):
        return "status"
    has_ratio = isinstance(data, xr.Dataset) and "ratio" in data.data_vars
    return "ratio" if has_ratio and scale_of(data["ratio"]) == RATIOS else None


@plain_text
def result_map(
    data: Data,
    var: str | None,
    crs: CRSLike | None,
    ax: Axes | Panels | None,
    style: Style,
    options: MapOptions | None = None,
) -> Axes | np.ndarray:
    """Any result, in colour."""
    options = options or MapOptions()
    data = with_timedeltas(data) if "scaling" in data.attrs else data
    shown = one_variable(data, _default_variable(data) if var is None else var)
    if _is_fit(data) and options.fit is None and set(data["status"].dims) <= set(shown.dims):
        options = replace(options, fit=data)
    regions = outline_sites(shown.coords.to_dataset())
    return _draw(shown, regions or find_sites(shown, crs=crs, allow_local=True), ax, style, options)


@plain_text
def verdicts(
    data: Data, crs: CRSLike | None, ax: Axes | None, options: MapOptions | None = None
) -> Axes:
    """Where a homogeneity test rejects."""
    test = result_of(data, "xe.spatial.space_test` or `time_test", "significant", "pvalue")
    if "verdict" in test:  # only the space test says in which direction
        found, classes = test["verdict"], _SPACE_VERDICTS
    else:
        found, classes = test["significant"], _TIME_VERDICTS
    found = found.where(test["pvalue"].notnull())
    sites = find_sites(found, crs=crs, allow_local=True)
    return cast("Axes", _draw(found, sites, ax, {}, options or MapOptions(), classes))
