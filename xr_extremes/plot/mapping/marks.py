"""Marks for what a colour cannot tell: failed fits, infinity and zero."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.cells import matched
from xr_extremes.inference.gaps import is_failure, reasons
from xr_extremes.inference.scaling.labels import with_timedeltas
from xr_extremes.optional import require
from xr_extremes.plot.mapping.plane import Plane
from xr_extremes.plot.scales import Scale, Style

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# In square points: all sites share this area for their marks, within limits for each.
_ALL_MARKS_AREA, _SMALLEST_MARK, _LARGEST_MARK = 2e4, 9, 45
# More marks than this, of one kind in one panel, would be a slow blur.
_MOST_MARKS = 1000


@dataclass(frozen=True)
class Mark:
    """Where a mark goes, as (panel, sites). Many cells get the colour `fill` instead, if any."""

    where: np.ndarray
    label: str
    style: Style
    fill: str | None = None

    @property
    def is_crowded(self) -> bool:
        """Whether some panel has too many to mark one by one."""
        return bool(self.where.reshape(len(self.where), -1).sum(axis=1).max() > _MOST_MARKS)

    def draw(self, ax: Axes, plane: Plane, panel: int) -> Artist:
        """Draw it in one panel, and give what stands for it in a legend."""
        where, style = self.where[panel], self.style
        size = np.clip(_ALL_MARKS_AREA / where.size, _SMALLEST_MARK, _LARGEST_MARK)
        x, y = plane.x[where], plane.y[where]
        if self.is_crowded and self.fill:
            if plane.is_mesh:
                cmap = require("matplotlib.colors", "plot").ListedColormap([self.fill])
                cells = np.where(where, 1.0, np.nan)
                ax.pcolormesh(
                    plane.x, plane.y, cells, cmap=cmap, shading="nearest", rasterized=True
                )
            else:
                ax.plot(x, y, "s", color=self.fill, markersize=2, mew=0, rasterized=True)
            return _patch(self.fill, self.label)
        if x.size > _MOST_MARKS:  # these cells have their colour, so some marks are enough
            some = np.random.default_rng(0).choice(x.size, _MOST_MARKS, replace=False)
            x, y = x[some], y[some]
        if x.size:
            ax.scatter(x, y, size, label=self.label, zorder=2.5, **style)
        handle: Artist = require("matplotlib.lines", "plot").Line2D(
            [], [], ls="", marker=style["marker"], label=self.label
        )
        handle.set(markerfacecolor=style["c"], markeredgecolor=style.get("edgecolors", style["c"]))
        return handle


def _patch(colour: str, name: str) -> Artist:
    patch: Artist = require("matplotlib.patches", "plot").Patch(label=name)
    patch.set(facecolor=colour, edgecolor="0.4", linewidth=0.5)
    return patch


def blank_entry() -> Artist:
    """What a legend says of the cells that have neither a colour nor a mark."""
    return _patch("white", "no data, or masked")


def failed_cells(fit: xr.Dataset | xr.DataArray, data: xr.DataArray) -> np.ndarray:
    """Where the fit behind `data` failed."""
    fit = with_timedeltas(fit) if "scaling" in getattr(fit, "attrs", {}) else fit
    statuses = fit.get("status") if isinstance(fit, xr.Dataset) else fit
    if not isinstance(statuses, xr.DataArray) or statuses.name != "status":
        raise ValueError("fit= takes the result of `.extremes.fit` that these values came from.")
    # A sector or member that was selected from the result picks its own fits.
    chosen = [dim for dim in statuses.indexes if dim in data.coords and not data[dim].ndim]
    like = data.expand_dims(chosen)
    statuses = matched("fit", statuses, like)
    statuses = statuses.squeeze([d for d, n in statuses.sizes.items() if n == 1], drop=True)
    if extra := [dim for dim in statuses.dims if dim not in like.dims]:
        raise ValueError(
            f"fit= has the dimension {extra[0]!r}, which the map lacks. Select the one that these "
            f"values came from, with `.sel` or `.isel`."
        )
    return is_failure(statuses.variable.set_dims(dict(like.sizes)).values).reshape(data.shape)


def marks_of(values: np.ndarray, failed: np.ndarray | None, scale: Scale | None) -> list[Mark]:
    """The marks that occur in `values`. A NaN of unknown cause gets none."""
    told_failed, unanswered = reasons(values)
    failed = told_failed if failed is None else told_failed | (failed & np.isnan(values))
    red: Style = {"c": "tab:red", "linewidths": 1}
    # A red fill would pass for the top of the scale of ratios.
    marks = [
        Mark(failed, "failed fit", red | {"marker": "x"}, "magenta"),
        Mark(unanswered, "the fit gives no value", red | {"c": "0.4", "marker": "+"}, "0.6"),
    ]
    if scale is None:
        marks.append(Mark(np.isinf(values), "infinite", red | {"marker": "^"}, "tab:red"))
    else:  # these lie on the dark colours of the ends
        white: Style = {"c": "w", "edgecolors": "k", "linewidths": 0.3}
        lowest = "zero" if scale.logarithmic else "minus infinity"
        marks.append(Mark(np.isposinf(values), "infinite", white | {"marker": "^"}))
        marks.append(Mark(scale.ends(values) & (values <= 0), lowest, white | {"marker": "v"}))
    return [mark for mark in marks if mark.where.any()]
