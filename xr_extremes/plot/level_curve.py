"""Levels that are already computed, against their return period."""

from __future__ import annotations

from typing import TYPE_CHECKING

from xr_extremes.plot.canvas import Data, axes_for, band, label, one_site, one_variable
from xr_extremes.plot.text import names_its_site
from xr_extremes.schema import BOUND, PERIOD

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@names_its_site
def level_curve(data: Data, var: str | None, ax: Axes | None) -> Axes:
    """A mark for each period, joined by a line, within the interval if there is one."""
    if PERIOD not in data.dims:
        raise ValueError("This plots levels of several periods. Call `return_level([10, 100])`.")
    levels, ax = one_site(one_variable(data, var), [PERIOD, BOUND]).sortby(PERIOD), axes_for(ax)
    periods, ci = levels[PERIOD].values, levels.attrs.get("ci")
    name = f"with its {100 * ci:.10g}% interval" if ci and BOUND in levels.dims else None
    band(ax, periods, levels, name).set_marker("o")
    ax.set(xscale="log", xlabel="return period [years]", ylabel=label(levels))
    if periods.size <= 10:
        ax.set_xticks(periods, [f"{period:,.10g}" for period in periods])
        ax.set_xticks([], minor=True)
    if name:
        ax.legend()
    return ax
