"""Many sites: their maps, how their fits came out, and their levels one by one."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.geo.outlines import outline_sites
from xr_extremes.geo.sites import NoCrsError, NoPositionsError, Sites, find_sites
from xr_extremes.plot.mapping.panels import label_outer
from xr_extremes.plot.mapping.plane import Plane
from xr_extremes.plot.maps import MapOptions, result_map
from xr_extremes.plot.scales import Style
from xr_extremes.report.blocks import Block, Entry, Note, Picture, Table, Text
from xr_extremes.report.pictures import WIDTH, picture
from xr_extremes.report.sections.answer import by_site
from xr_extremes.report.study import Study
from xr_extremes.report.wording import capitalised, estimate
from xr_extremes.schema import BOUND, PERIOD, only
from xr_extremes.summary.cells import is_few, name_of, noun
from xr_extremes.summary.statuses import statuses

if TYPE_CHECKING:
    from collections.abc import Hashable

    from matplotlib.figure import Figure

MOST_ROWS = 150
_MOST_PANELS = 16
# In inches. Two maps fill a page, but many names of stations need more room.
_TALLEST_MAP, _TALLEST_NAMED, _TALLEST_PANELS = 4.2, 5.6, 8.5
_CROWDED_NAMES = range(20, 41)
# Widths that span more than this factor get logarithmic colours, lest a few wash out the rest.
_WIDE_RANGE = 20


def _sites(study: Study) -> Sites | NoPositionsError | NoCrsError:
    """Where the sites lie, or what is lacking."""
    levels = estimate(study.levels)
    try:
        regions = outline_sites(levels.coords.to_dataset())
        return regions or find_sites(levels, crs=study.request.crs, allow_local=True)
    except (NoPositionsError, NoCrsError) as lacking:
        return lacking


def why_no_maps(study: Study) -> str:
    """What keeps the levels from being mapped."""
    sites = _sites(study)
    if isinstance(sites, NoCrsError):
        return "There are no maps, as the data do not say what x and y are in. Give crs=."
    if isinstance(sites, NoPositionsError):
        return "There are no maps, as the sites have no positions. Give them lon and lat."
    if sites.x.size == 1:
        return "There are no maps, as all series lie in one place."
    return "" if study.levels.notnull().any() else "There is no level to map."


def _map(
    study: Study,
    data: xr.DataArray,
    col: Hashable | None,
    alt: str,
    told: str,
    style: Style | None = None,
) -> Picture:
    sites = _sites(study)
    assert isinstance(sites, Sites)
    plane, count = Plane.of(sites), 1 if col is None else data.sizes[col]
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3 if count <= 9 else 4
    rows = math.ceil(count / columns)
    across, up = (np.nanmax(one) - np.nanmin(one) for one in (plane.x, plane.y))
    shape = np.clip(plane.aspect * up / across if across and up else 1, 0.3, 1.4)
    height = rows * (shape * (WIDTH - 1.6) / columns + 0.3) + 0.6
    statuses = study.fit.dataset["status"].sel(
        {dim: data[dim] for dim in data.coords if dim in study.fit.dataset["status"].indexes}
    )
    if col not in (None, PERIOD):
        data = data.drop_vars(PERIOD)  # the caption has it, and each panel would repeat it
    options = MapOptions(study.request.boundaries, col=col, fit=statuses)

    def draw(figure: Figure) -> None:
        figure.set_layout_engine("compressed", w_pad=0.1, h_pad=0.08)
        axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
        result_map(data, None, study.request.crs, axes if col else axes[0], style or {}, options)
        label_outer(axes, columns)
        if (legend := axes[-1].get_legend()) is not None:  # where it would hide sites
            names = [text.get_text() for text in legend.get_texts()]
            handles = [handle for handle in legend.legend_handles if handle is not None]
            figure.legend(handles, names, loc="outside lower center", ncols=4)
            legend.remove()

    is_named = count == 1 and sites.layout == "points" and sites.x.size in _CROWDED_NAMES
    tallest = _TALLEST_PANELS if rows > 1 else _TALLEST_NAMED if is_named else _TALLEST_MAP
    return picture(draw, min(height, tallest), alt, told)


def maps(study: Study) -> list[Block]:
    """The level of the longest period, the width of its interval, and the other periods."""
    sites, levels = _sites(study), estimate(study.levels)
    assert isinstance(sites, Sites)
    further = [dim for dim in levels.dims if dim not in (PERIOD, *sites.dims)]
    col = max(further, key=lambda dim: levels.sizes[dim], default=None)
    chosen: dict[Hashable, int | slice] = {dim: 0 for dim in further if dim != col}
    blocks: list[Block] = []
    if any(levels.sizes[dim] > 1 for dim in chosen):
        first = name_of(levels, dict.fromkeys(chosen, 0))
        blocks.append(Note(f"The maps are for {first} only. Select from the fit for others."))
    if col is not None and levels.sizes[col] > _MOST_PANELS:
        chosen[col] = slice(_MOST_PANELS)
        blocks.append(Note(f"The maps show only the first {_MOST_PANELS} along {col}."))
    levels = levels.isel(chosen).assign_attrs(long_name="return level")
    told = f"The {study.level_name}. Red marks a failed fit, and a place without data is blank."
    blocks.append(
        _map(study, levels.isel({PERIOD: -1}), col, f"Map of the {study.level_name}", told)
    )
    blocks.append(_width(study, chosen, col))
    if col is None and len(study.periods) > 1:
        shorter = levels.isel({PERIOD: slice(-_MOST_PANELS - 1, -1)})
        alt = "Maps of the levels of the shorter return periods"
        blocks.append(
            _map(study, shorter, PERIOD, alt, "The shorter periods, on one colour scale.")
        )
    return blocks


def _width(study: Study, chosen: dict[Hashable, int | slice], col: Hashable | None) -> Block:
    if study.ci is None:
        return Note("There is no map of the intervals, as there are none.")
    bounded = study.bounded.isel({PERIOD: -1, **chosen})
    lower, upper = (bounded.sel({BOUND: side}, drop=True) for side in ("lower", "upper"))
    name = f"width of the {100 * study.ci:.10g}% interval"
    kept = only(bounded.attrs, "units", "grid_mapping", "scaling")
    width = lower.copy(data=upper.values - lower.values).rename("width")
    width.attrs = kept | {"long_name": name}
    told = f"The {name}: its upper end less its lower. Where it is large, the level is uncertain."
    if study.step > 1:
        told += f" To save time it is shown for {study.thinning}."
    known = width.values[np.isfinite(width.values)]
    style: Style = {"cmap": "YlGnBu"}  # without red, which marks a failed fit
    if known.size and 0 < _WIDE_RANGE * known.min() < known.max():
        style["norm"] = "log"
    return _map(study, width, col, f"Map of the {name} of the {study.level_name}", told, style)


def outcomes(study: Study) -> list[Block]:
    """The count of each status."""
    counts, cells = statuses(study.fit.dataset), noun(study.fit)
    total = sum(counts.values())
    rows: list[list[str | Entry]] = [
        [capitalised(words), Entry(f"{count:,}"), Entry(f"{100 * count / total:.3g}%")]
        for words, count in counts.items()
    ]
    told = (
        "A fitted site has a level, which does not prove that the model suits it. For the "
        "threshold, rival models, diagnostics and trend, select one site and make a report of that."
    )
    head = ["Outcome", "Count", "Share"]
    return [Table(f"How the fit came out at the {total:,} {cells}", head, rows), Text(told)]


def why_no_rows(study: Study) -> str:
    """What makes a table by site needless, or too long."""
    if is_few(study.fit):
        return "The table under the answer lists every site."
    if (count := study.fit.variable("status").size) > MOST_ROWS:
        return (
            f"{count:,} rows are too many to print. Export the levels with to_vector or to_geotiff."
        )
    return ""


def levels_by_site(study: Study) -> list[Block]:
    """Each site's levels."""
    return list(by_site(study))
