"""Axes, labels and input checks that all plots share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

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
        raise ValueError(f"This plot has {count} panels, so ax= must hold {count} axes.")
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
            f"This plot is for one site, and there are several along {many}. Select one first, "
            f"such as `.isel({selection})`, or `.sel(..., method='nearest')`."
        )
    return data.squeeze(others).compute()


def result_of(data: Any, source: str, *names: str) -> xr.Dataset:
    """`data`, if it has the variables that `source` gives."""
    if not isinstance(data, xr.Dataset) or not set(names) <= set(data.variables):
        raise ValueError(f"This plots the result of `{source}`. Call that first.")
    return data


def band(ax: Any, x: Any, y: xr.DataArray, name: str | None = None) -> Any:
    """A line, within its interval if it has one. A very wide side is cut short."""
    (line,) = ax.plot(x, y.sel(bound="estimate") if "bound" in y.dims else y, label=name)
    if "bound" in y.dims:
        # A wild bound must not flatten the line.
        middle = y.sel(bound="estimate")
        width = np.nan_to_num(abs(y - middle).max("bound").median(), nan=0.0, posinf=0.0)
        reach = max(8 * float(width), float(abs(middle).max()))
        lower, upper = (
            y.sel(bound=side).clip(middle - reach, middle + reach) for side in ("lower", "upper")
        )
        ax.fill_between(x, lower, upper, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.grid(alpha=0.3)
    return line
