"""One scale of colours for all panels of a map, and its colour bar."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import xarray as xr

from xr_extremes.optional import require
from xr_extremes.plot.canvas import LONGEST_LABEL, label, wrapped
from xr_extremes.plot.scales import Scale, Style, scale_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

# The name and the colour of each value, in rising order.
Classes: TypeAlias = dict[int, tuple[str, str]]

_YES_NO: Classes = {0: ("no", "0.85"), 1: ("yes", "tab:orange")}
# These keep their colour from map to map. Any other class takes the next that is free.
_CLASS_COLOURS = {"ok": "#9ecae1", "no_data": "white", "no": "0.85"}
_OTHER_COLOURS = (
    *("tab:orange", "tab:red", "tab:purple", "tab:brown", "tab:pink", "tab:olive", "tab:green"),
    *("navy", "gold", "black", "tab:gray", "teal", "lime", "magenta"),
)
# Above this many cells the colours span these quantiles, lest a few wild ones wash out the rest.
_MANY_CELLS, _COLOUR_QUANTILES = 100, (0.01, 0.99)
# Which ends of a colour bar get an arrow, by whether values lie (below, above) its range.
_ARROWS = {
    (False, False): "neither",
    (True, False): "min",
    (False, True): "max",
    (True, True): "both",
}


@dataclass(frozen=True)
class Colours:
    """The numbers to colour, matplotlib's keywords for that, and what the bar says."""

    values: np.ndarray
    style: Style
    label: str
    names: list[str] = field(default_factory=list)
    scale: Scale | None = None
    given: Style = field(default_factory=dict)

    def add_bar(self, drawn: Collection, axes: list[Axes]) -> None:
        """One bar beside all `axes`, with an arrow where values pass an end."""
        known, norm = self.values[np.isfinite(self.values)], drawn.norm
        arrows = _ARROWS[bool((known < norm.vmin).any()), bool((known > norm.vmax).any())]
        name = wrapped(self.label, LONGEST_LABEL)
        beside = axes if len(axes) > 1 else axes[0]
        bar = axes[0].figure.colorbar(drawn, ax=beside, label=name, extend=arrows)
        if self.names:
            bar.set_ticks(range(len(self.names)), labels=self.names, parse_math=False)
        elif self.scale:
            self.scale.label_ticks(bar, self.given)
        elif not known.size:
            bar.set_ticks([])


def colours_of(data: xr.DataArray, style: Style, classes: Classes | None = None) -> Colours:
    """Classes for a flag, a scale of its own for a period, ratio or change, or a plain one."""
    if classes:
        return _of_classes(data, classes, style, "verdict of the test")
    if data.dtype.kind == "b":
        return _of_classes(data, _YES_NO, style, label(data))
    if {"flag_values", "flag_meanings"} <= set(data.attrs):
        return _of_classes(data, _flag_classes(data), style, label(data))
    scale = scale_of(data)
    return _of_scale(data, scale, style) if scale else _of_numbers(data, style)


def _flag_classes(data: xr.DataArray) -> Classes:
    """The classes of a CF flag, such as `status`, that occur in it."""
    flags = sorted(zip(np.ravel(data.flag_values), data.flag_meanings.split(), strict=True))
    present = [(value, name) for value, name in flags if (data == value).any()] or flags
    others = iter(np.resize(_OTHER_COLOURS, len(present)).tolist())
    return {
        value: (name.replace("_", " "), _CLASS_COLOURS.get(name) or next(others))
        for value, name in present
    }


def _of_classes(data: xr.DataArray, classes: Classes, style: Style, name: str) -> Colours:
    names, colours = zip(*classes.values(), strict=True)
    # Class values may be unevenly spaced; their ranks each fall in the middle of one colour.
    ranks = np.searchsorted(list(classes), data.values)
    ranks = np.where(np.isin(data.values, list(classes)), ranks, np.nan)
    cmap = require("matplotlib.colors", "plot").ListedColormap(colours)
    style = {"cmap": cmap, "vmin": -0.5, "vmax": len(names) - 0.5} | style
    return Colours(ranks, style, name, list(names))


def _of_numbers(data: xr.DataArray, given: Style) -> Colours:
    values = data.values.astype(float)
    known = values[np.isfinite(values)]
    style = {key: value for key, value in given.items() if value is not None}
    norm = style.get("norm")
    if norm is not None and not isinstance(norm, str):
        norm.autoscale_None(known)  # else the first panel alone would set its open limits
    elif known.size:
        usual = known[known > 0] if norm == "log" and (known > 0).any() else known
        trimmed = known.size > _MANY_CELLS and data.dtype.kind == "f"
        trimmed &= not {"vmin", "vmax", "norm"} & set(style)
        low, high = np.quantile(usual, _COLOUR_QUANTILES if trimmed else (0, 1))
        limits = {
            "vmin": min(low, style.get("vmax", low)),
            "vmax": max(high, style.get("vmin", high)),
        }
        style = limits | style
    described = str(data.attrs.get("long_name", ""))
    # A long name gives way to the variable's, which does not say that these are levels.
    is_long_level = len(described) > LONGEST_LABEL and described.endswith("return level")
    name = f"{data.name or ''} return level".strip() if is_long_level else None
    return Colours(values, style, label(data, name))


def _of_scale(data: xr.DataArray, scale: Scale, given: Style) -> Colours:
    """The ends of these scales also colour zero and infinity."""
    values = data.values.astype(float)
    scale = scale.suited_to(values, given)
    usual = values[~np.isnan(values) & ~scale.ends(values)]
    if usual.size > _MANY_CELLS:
        usual = np.quantile(usual, _COLOUR_QUANTILES)
    name = label(data) if len(data.attrs["long_name"]) <= LONGEST_LABEL else label(data, scale.name)
    return Colours(scale.drawable(values), scale.style(usual, given), name, [], scale, given)
