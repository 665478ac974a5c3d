"""Speed classes by direction."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, cast

import numpy as np

from xr_extremes.inference.fit_options import Options
from xr_extremes.kernels.sampling.sectors import NO_DIRECTION
from xr_extremes.optional import require
from xr_extremes.plot.canvas import Data, compass_axes, one_site
from xr_extremes.plot.lanes import Values, record_of, value_label
from xr_extremes.plot.text import names_its_site
from xr_extremes.schema import SECTOR
from xr_extremes.units import Units, number_in, numbers_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.projections.polar import PolarAxes

# The default classes divide the speeds up to this quantile, so that the last can still be seen.
_TOP_QUANTILE, _MOST_CLASSES = 0.995, 6
# The share of its sector that a bar fills.
_BAR_WIDTH = 0.92


@names_its_site
def wind_rose(
    data: Data, classes: Sequence[float] | None, calm: float, ax: Axes | None, options: Options
) -> Axes:
    """A stack of bars for each sector."""
    record, left = record_of(data, options)
    one_site(record.lanes, [SECTOR])
    read, sectors = Values.of(record, left["months"]), record.sectors
    if sectors is None or read.codes is None:
        raise ValueError("A wind rose needs direction=: an array, or the name of a variable.")
    known = ~np.isnan(read.values)
    speed, code = read.values[known], read.codes[known]
    if (speed < 0).any():
        raise ValueError(
            f"A wind rose needs speeds, and these values go down to {speed.min():g}. Make speeds "
            f"from components with `xe.wind.speed_and_direction`, or mask codes with `.where`."
        )
    units = Units.of(record.attrs)
    calm = number_in("calm", calm, units)
    if not (isinstance(calm, int | float | np.number) and calm >= 0):
        raise ValueError(f"calm={calm!r} must be a speed of zero or more, such as 0.5.")
    # Limits get the precision of the data, in which a stored 0.1 is not above 0.1.
    is_calm = speed <= speed.dtype.type(calm)
    directed = ~is_calm & (code != NO_DIRECTION)
    if not directed.any():
        raise ValueError("This site has no wind with a direction to plot. Select another.")
    limits = _limits(numbers_in("classes", classes, units), speed[directed])
    drawn = directed & (code < len(sectors))
    counts = np.zeros((limits.size + 1, len(sectors)))
    speed_class = np.searchsorted(limits.astype(speed.dtype), speed[drawn], side="right")
    np.add.at(counts, (speed_class, code[drawn]), 1)
    total = np.count_nonzero(directed | is_calm)

    ax = compass_axes(ax)
    _draw_bars(ax, sectors.edges, 100 * counts / total, _class_names(limits))
    notes = {
        "calm": is_calm.sum() / total,
        "in no sector": (directed & ~drawn).sum() / total,
        "left out, without a direction": 1 - total / speed.size,
    }
    remarks = [f"{round(100 * share, 3):.3g}% {what}" for what, share in notes.items() if share]
    ax.set(title=value_label(record.name, record.attrs), xlabel="; ".join(remarks))
    ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1), fontsize="small", frameon=False)
    return ax


def _limits(classes: Sequence[float] | None, speed: np.ndarray) -> np.ndarray:
    """The speeds at which a new class starts."""
    if classes is None:
        top = np.quantile(speed, _TOP_QUANTILE)
        locator = require("matplotlib.ticker", "plot").MaxNLocator(
            _MOST_CLASSES, steps=[1, 2, 3, 4, 5, 10]
        )
        ticks = locator.tick_values(0, top).round(12)
        return np.asarray(ticks[(ticks > 0) & (ticks <= top)])
    limits = np.asarray(classes)
    is_list = limits.ndim == 1 and limits.size and limits.dtype.kind in "iuf"
    if not (is_list and (np.diff(limits.astype(float)) > 0).all()):
        raise ValueError("classes= must list the rising speeds that start a class, as [5, 10, 15].")
    # The first class starts at zero and the last is open, whether or not those edges are given.
    return np.asarray(limits[(limits > 0) & np.isfinite(limits)], float)


def _class_names(limits: np.ndarray) -> list[str]:
    if not limits.size:
        return ["all"]
    between = [f"{low:.4g} to {high:.4g}" for low, high in pairwise(limits)]
    return [f"under {limits[0]:.4g}", *between, f"{limits[-1]:.4g} and over"]


def _draw_bars(ax: Axes, edges: np.ndarray, shares: np.ndarray, names: list[str]) -> None:
    """Stack the `shares` (class, sector) between `edges` in degrees."""
    centres, widths = np.radians(edges[:-1] + edges[1:]) / 2, np.radians(np.diff(edges))
    colours = require("matplotlib", "plot").colormaps["YlGnBu"](np.linspace(0.2, 1, len(names)))
    bottoms = shares.cumsum(axis=0) - shares
    for share, bottom, name, colour in zip(shares, bottoms, names, colours, strict=True):
        ax.bar(centres, share, _BAR_WIDTH * widths, bottom, color=colour, label=name)
    ax.set_xticks(np.radians(np.arange(0, 360, 45)), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    ax.yaxis.set_major_locator(require("matplotlib.ticker", "plot").MaxNLocator(4))
    ax.yaxis.set_major_formatter("{x:g}%")
    # The labels of the rings go where the bars are shortest, between two compass points.
    emptiest = np.degrees(centres[shares.sum(axis=0).argmin()])
    cast("PolarAxes", ax).set_rlabel_position(45 * (emptiest // 45) + 22.5)
    rim = require("matplotlib.patheffects", "plot").withStroke(linewidth=2.5, foreground="w")
    for ring in ax.get_yticklabels():  # the inner ones lie on dark bars
        ring.set_path_effects([rim])
    ax.grid(alpha=0.3)
    ax.set_anchor("W")  # leaves the spare width to the legend
