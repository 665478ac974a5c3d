"""The panels of a map: their values, titles and axes."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.errors import choose
from xr_extremes.geo.sites import Sites
from xr_extremes.optional import require
from xr_extremes.plot.canvas import Panels, axes_for
from xr_extremes.plot.mapping.plane import Plane
from xr_extremes.schema import BOUND

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 48
# Up to so many panels stand in a row, and more are wrapped.
_IN_A_ROW = 4
# In inches: the longest side of a lone map and of a panel, and the room for text and the bar.
_LONE_SIDE, _PANEL_SIDE, _TITLE_ROOM, _AROUND = 5.6, 3.4, 0.45, (2.0, 1.1)
# The height of a panel's place over its width stays in this range.
_SHAPES = (0.45, 1.35)
_PAD = 0.1


def by_panel(data: xr.DataArray, sites: Sites, col: Hashable | None) -> xr.DataArray:
    """One value a site, in memory, after a first dimension `col` if there is one."""
    if col is not None:
        scalars = [name for name in data.coords if not data[name].ndim]
        if col not in scalars and (col not in data.dims or col in sites.dims):
            choose("col", col, [str(dim) for dim in data.dims if dim not in sites.dims])
        data = data if col in data.dims else data.expand_dims([col])
        if not 0 < data.sizes[col] <= _MOST_PANELS:
            raise ValueError(
                f"col={col!r} would give {data.sizes[col]} panels. Select from 1 to "
                f"{_MOST_PANELS} of them, with `.sel` or `.isel`."
            )
    if BOUND in data.dims and col != BOUND:
        data = data.sel({BOUND: "estimate"}, drop=True)
    shown = [*([] if col is None else [col]), *sites.dims]
    others = [dim for dim in data.dims if dim not in shown]
    if many := [dim for dim in others if data.sizes[dim] > 1]:
        panels = f" Or draw a panel for each, with col={many[0]!r}." if col is None else ""
        raise ValueError(
            f"A map shows one value a site. Select one along {many}: `.isel({many[0]}=0)`.{panels}"
        )
    return data.squeeze(others).transpose(*shown).compute()


def columns_of(count: int, col: Hashable | None, col_wrap: int | None) -> int:
    """How many panels stand side by side."""
    if col_wrap is None:
        return count if count <= _IN_A_ROW else 3 if count in (5, 6, 9) else _IN_A_ROW
    is_count = isinstance(col_wrap, int | np.integer) and not isinstance(col_wrap, bool)
    if col is None or not is_count or col_wrap < 1:
        raise ValueError(
            f"col_wrap={col_wrap!r} must be the number of panels in a row, and goes with col=, as "
            f"in col='return_period', col_wrap=2."
        )
    return min(int(col_wrap), count)


def map_axes(ax: Axes | Panels | None, count: int, columns: int, plane: Plane) -> list[Axes]:
    """The given axes, or a new figure in the shape of the map."""
    if ax is not None:
        return list(np.ravel(axes_for(np.ravel(np.asarray(ax)), count)))
    width, height = np.ptp(plane.frame(), axis=0)
    shape = float(np.clip(plane.aspect * height / width, *_SHAPES))
    side = _LONE_SIDE if count == 1 else _PANEL_SIDE
    width, rows = side / max(shape, 1) ** 0.5 / min(shape, 1) ** 0.3, -(-count // columns)
    size = columns * width + _AROUND[0], rows * (shape * width + _TITLE_ROOM) + _AROUND[1]
    figure = require("matplotlib.pyplot", "plot").figure(figsize=size, layout="compressed")
    # This layout misjudges the labels of a fixed aspect a little, which would cut them off.
    figure.get_layout_engine().set(w_pad=_PAD, h_pad=_PAD)
    return [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def label_outer(axes: list[Axes], columns: int) -> None:
    """Leave the scales to the panels on the left, and to those with none below them."""
    for i, ax in enumerate(axes):
        if i % columns:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
        if i + columns < len(axes):
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)
