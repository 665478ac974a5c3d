"""Axes, labels and input checks that all plots share."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, overload

import numpy as np
import xarray as xr

from xr_extremes.errors import choose
from xr_extremes.geo.georeference import attach_georeference
from xr_extremes.optional import require
from xr_extremes.plot.text import entry
from xr_extremes.schema import BOUND

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from matplotlib.typing import ColorType
    from numpy.typing import ArrayLike

Data: TypeAlias = xr.DataArray | xr.Dataset
Panels: TypeAlias = "Sequence[Axes] | np.ndarray"
DataT = TypeVar("DataT", xr.DataArray, xr.Dataset)

LONGEST_LABEL = 50
# A legend under the label of the x-axis, whatever the height of the axes.
BELOW: dict[str, Any] = {
    "loc": "upper center",
    "bbox_to_anchor": (0.5, 0),
    "borderaxespad": 4.5,
    "frameon": False,
    "fontsize": "small",
}
# The width and height of one panel among several, in inches.
_STACKED_PANEL, _SIDE_PANEL = (6.4, 2.2), (4.2, 4)
# A band counts for the axis limits up to this many times its typical half-width: its "reach".
_REACH = 3
# An infinite side cannot be filled, so it is cut off this many reaches out, far out of view.
_FAR, _FAR_POLAR = 1e3, 30


@overload
def axes_for(ax: Axes | None, *, projection: Literal["polar"] | None = None) -> Axes: ...
@overload
def axes_for(ax: Panels | None, count: int, *, stacked: bool = False) -> np.ndarray: ...
def axes_for(
    ax: Axes | Panels | None,
    count: int = 1,
    *,
    stacked: bool = False,
    projection: Literal["polar"] | None = None,
) -> Axes | np.ndarray:
    """The given axes, or new ones: one, or an array of `count`."""
    panels = np.ravel(np.asarray(_new_axes(count, stacked, projection) if ax is None else ax))
    if panels.size != count:
        raise ValueError(f"ax= must hold one axes for each panel of this plot: {count}.")
    return panels if count > 1 else panels[0]


def _new_axes(count: int, stacked: bool, projection: str | None) -> Axes | np.ndarray:
    rows, columns = (count, 1) if stacked else (1, count)
    width, height = _STACKED_PANEL if stacked else _SIDE_PANEL
    _, axes = require("matplotlib.pyplot", "plot").subplots(
        rows,
        columns,
        figsize=(width * columns, height * rows) if count > 1 else None,
        sharex=stacked,
        layout="constrained",
        subplot_kw={"projection": projection},
    )
    return axes


def label(data: xr.DataArray, name: str | None = None) -> str:
    """The name of a variable, with its units."""
    described = data.attrs.get("long_name", "")
    described = described if len(described) <= LONGEST_LABEL else ""
    text = str(name or described or data.name or "value").replace("_", " ")
    units = data.attrs.get("units", "1")
    return text if units in ("", "1") else f"{_without_units(text, str(units))} [{units}]"


def _without_units(name: str, units: str) -> str:
    """Such as "txx" for "txx degC". The units of a number stay, as in "waves at 10 m"."""
    words = name.split(" ")
    for kept in range(1, len(words)):
        follows_number = words[kept - 1].replace(".", "").isdigit()
        if not follows_number and _letters(" ".join(words[kept:])) == _letters(units):
            return " ".join(words[:kept])
    return name


def _letters(units: str) -> str:
    """The same for "m s-1", "m/s" and "(m s)", as a column's name can hold few signs."""
    return re.sub(r"-1|[ /()\[\]]", "", units).lower()


def wrapped(text: str, letters: int) -> str:
    """A label in lines of about so many letters. Its units stay in one piece."""
    if len(text) <= letters:
        return text
    name, bracket, units = text.partition(" [")
    lines = textwrap.wrap(name, letters)
    fits = len(lines[-1] + bracket + units) <= letters
    return "\n".join(lines) + (bracket if fits else bracket.replace(" ", "\n")) + units


def one_site(data: DataT, own: Iterable[Hashable]) -> DataT:
    """`data` in memory, with no dimensions but its `own`."""
    others = [dim for dim in data.dims if dim not in own]
    if many := [dim for dim in others if data.sizes[dim] > 1]:
        selection = ", ".join(f"{dim}=0" for dim in many)
        raise ValueError(
            f"This plot shows one site or case, and there are several along {many}. Select one, "
            f"such as `.isel({selection})`, or by its label with `.sel`."
        )
    return data.squeeze(others).compute()


def result_of(data: Data, source: str, *names: str) -> xr.Dataset:
    """`data`, if it has the variables that `source` gives."""
    if not isinstance(data, xr.Dataset) or not set(names) <= set(data.variables):
        raise ValueError(f"This plots the result of `{source}`. Call that first.")
    return data


def band(
    ax: Axes,
    x: ArrayLike,
    y: xr.DataArray,
    name: str | None = None,
    colour: ColorType | None = None,
) -> Line2D:
    """A line, within its interval if it has one. A very wide side runs off the plot."""
    middle = y.sel({BOUND: "estimate"}) if BOUND in y.dims else y
    (line,) = ax.plot(x, middle, label=entry(name), color=colour)
    ax.grid(alpha=0.3)
    if BOUND in y.dims:
        sides = y.sel({BOUND: ["lower", "upper"]}).transpose(BOUND, ...).values
        _shade(ax, np.asarray(x), middle.values, sides, line.get_color())
    return line


def _shade(
    ax: Axes, x: np.ndarray, middle: np.ndarray, sides: np.ndarray, colour: ColorType
) -> None:
    """Fill between `sides` (lower and upper, x), without letting a wide one set the limits."""
    # The upper side of a heavy tail may be huge or infinite, so the narrower one sets the scale.
    half_width = np.abs(sides - middle).min(axis=0)
    half_width = half_width[np.isfinite(half_width)]
    reach = _REACH * np.median(half_width) if half_width.size else 0.0
    in_view = sides.clip(middle - reach, middle + reach)
    if ax.name == "polar":  # beyond the centre it would come out on the other side
        lower, upper = in_view[0], sides[1].clip(None, middle + _FAR_POLAR * reach)
    else:
        lower, upper = sides.clip(middle - _FAR * reach, middle + _FAR * reach)
    # Filling widens the data limits to all that is drawn; keep only what should be in view.
    limits = ax.dataLim.frozen()
    ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
    ax.dataLim.set(limits)
    ax.update_datalim(np.column_stack([np.tile(x, 2), in_view.ravel()]))


def one_variable(data: Data, var: str | None = None) -> xr.DataArray:
    """The variable to plot."""
    if isinstance(data, xr.DataArray):
        return data
    data = attach_georeference(data)
    names = list(map(str, data.data_vars))
    if var is None and len(names) != 1:
        raise ValueError(f"This plots one variable, and the Dataset has {names}. Choose one.")
    return data[names[0] if var is None else choose("var", var, names)]


def compass_axes(ax: Axes | None) -> Axes:
    """The given polar axes, or new ones, with north up and angles clockwise."""
    ax = axes_for(ax, projection="polar")
    if ax.name != "polar":
        raise ValueError(
            "A rose needs polar axes: `plt.subplots(subplot_kw={'projection': 'polar'})`."
        )
    ax.set(theta_zero_location="N", theta_direction=-1)
    return ax
