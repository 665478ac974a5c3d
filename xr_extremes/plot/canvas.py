"""Axes, labels and input checks that all plots share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.errors import choose
from xr_extremes.geo.georeference import attach_georeference
from xr_extremes.optional import require

_LONGEST_LABEL = 50


def axes_for(ax: Any, count: int = 1, *, stacked: bool = False, **subplot: Any) -> Any:
    """The given axes, or new ones: one, or an array of `count`."""
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot")
        grid, size = ((count, 1), (6.4, 2.2 * count)) if stacked else ((1, count), (4.2 * count, 4))
        options = {"figsize": size if count > 1 else None, "sharex": stacked, "subplot_kw": subplot}
        ax = pyplot.subplots(*grid, layout="constrained", **options)[1]
    if np.size(ax) != count:
        raise ValueError(f"ax= must hold one axes for each panel of this plot: {count}.")
    return np.ravel(ax) if count > 1 else np.ravel(ax)[0]


def label(data: Any, name: Any = None) -> str:
    """The name of a variable, with its units."""
    described = data.attrs.get("long_name", "")
    described = described if len(described) <= _LONGEST_LABEL else ""
    text = str(name or described or data.name or "value").replace("_", " ")
    units = data.attrs.get("units", "1")
    return text if units in ("", "1") else f"{text} [{units}]"


def one_site(data: Any, own: Iterable[Any]) -> Any:
    """`data` in memory, with no dimensions but its `own`."""
    others = [dim for dim in data.dims if dim not in own]
    if many := [dim for dim in others if data.sizes[dim] > 1]:
        selection = ", ".join(f"{dim}=0" for dim in many)
        raise ValueError(
            f"This plot shows one site or case, and there are several along {many}. Select one, "
            f"such as `.isel({selection})`, or `.sel(..., method='nearest')`."
        )
    return data.squeeze(others).compute()


def result_of(data: Any, source: str, *names: str) -> xr.Dataset:
    """`data`, if it has the variables that `source` gives."""
    if not isinstance(data, xr.Dataset) or not set(names) <= set(data.variables):
        raise ValueError(f"This plots the result of `{source}`. Call that first.")
    return data


def band(ax: Any, x: Any, y: xr.DataArray, name: str | None = None, colour: Any = None) -> Any:
    """A line, within its interval if it has one. A very wide side runs off the plot."""
    middle = y.sel(bound="estimate") if "bound" in y.dims else y
    (line,) = ax.plot(x, middle, label=name, color=colour)
    ax.grid(alpha=0.3)
    if "bound" not in y.dims:
        return line
    sides = y.sel(bound=["lower", "upper"]).transpose("bound", ...).values
    narrower = np.abs(sides - middle.values).min(axis=0)
    reach = 3 * np.median(narrower[np.isfinite(narrower)]) if np.isfinite(narrower).any() else 0.0
    far, near = (sides.clip(middle.values - r, middle.values + r) for r in (1e3 * reach, reach))
    limits = ax.dataLim.frozen()
    if ax.name == "polar":  # beyond the centre it would come out on the other side
        far = np.array([near[0], sides[1].clip(None, middle.values + 30 * reach)])
    ax.fill_between(x, *far, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.dataLim.set(limits)
    ax.update_datalim(np.column_stack([np.tile(x, 2), near.ravel()]))
    return line


def one_variable(data: xr.DataArray | xr.Dataset, var: Any = None) -> xr.DataArray:
    """The variable to plot."""
    if isinstance(data, xr.DataArray):
        return data
    data = attach_georeference(data)
    names = list(map(str, data.data_vars))
    if var is None and len(names) != 1:
        raise ValueError(f"This plots one variable, and the Dataset has {names}. Choose one.")
    return data[names[0] if var is None else choose("var", var, names)]
